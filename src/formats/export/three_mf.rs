//! 3MF: an object for each shape and each group, with colours as base materials.

use std::io::{self, BufWriter, Seek, Write};

use glam::DVec3;
use indexmap::IndexSet;
use quick_xml::escape::escape;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{
    model::{Color, Units, rounded, tidy},
    resolve::shared::{Node, Shape, Shared},
};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const CONTENT_TYPES: &str = r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
</Types>"#;
const RELATIONSHIPS: &str = r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>"#;
/// The resource that holds the colours. Shapes follow it, then groups.
const MATERIALS: usize = 1;

pub(super) fn write(shared: &Shared, units: Units, out: &mut (impl Write + Seek)) -> io::Result<()> {
    let (mut package, options) = (ZipWriter::new(out), SimpleFileOptions::default());
    for (name, text) in [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        package.start_file(name, options)?;
        writeln!(package, "{DECLARATION}\n{text}")?;
    }
    package.start_file("3D/3dmodel.model", options)?;
    let mut model = BufWriter::with_capacity(1 << 16, &mut package);
    write_model(shared, units, &mut model)?;
    model.into_inner().map_err(io::IntoInnerError::into_error)?;
    package.finish()?;
    Ok(())
}

/// XML has no way to write these two, even escaped.
fn attribute(text: &str) -> String {
    escape(text.replace(['\u{fffe}', '\u{ffff}'], " ")).into_owned()
}

fn write_model(shared: &Shared, units: Units, out: &mut impl Write) -> io::Result<()> {
    let unit = match units {
        Units::Meters => "meter",
        Units::Centimeters => "centimeter",
        Units::Millimeters => "millimeter",
        Units::Inches => "inch",
        Units::Feet => "foot",
    };
    writeln!(out, "{DECLARATION}")?;
    writeln!(
        out,
        r#"<model unit="{unit}" xml:lang="en-US" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">"#
    )?;
    writeln!(out, "<metadata name=\"Application\">Octor</metadata>\n<resources>")?;
    let coats = shared.shapes.iter().filter(|shape| is_colored(shape)).flat_map(|shape| &shape.coats);
    let colors: IndexSet<Color> = coats.map(|coat| coat.0.unwrap_or(Color::UNSET)).collect();
    if !colors.is_empty() {
        writeln!(out, r#"<basematerials id="{MATERIALS}">"#)?;
        for color in colors.iter().map(|color| color.to_string().to_uppercase()) {
            writeln!(out, r#"<base name="{color}" displaycolor="{color}"/>"#)?;
        }
        writeln!(out, "</basematerials>")?;
    }
    let id = |node: Node| match node {
        Node::Shape(shape) => MATERIALS + 1 + shape,
        Node::Group(group) => MATERIALS + 1 + shared.shapes.len() + group,
    };
    let opening =
        |node: Node| format!(r#"<object id="{}" type="model" name="{}""#, id(node), attribute(shared.name(node)));
    for (number, shape) in shared.shapes.iter().enumerate() {
        write!(out, "{}", opening(Node::Shape(number)))?;
        write_mesh(shape, &colors, out)?;
    }
    for (number, group) in shared.groups.iter().enumerate() {
        writeln!(out, "{}><components>", opening(Node::Group(number)))?;
        for member in &group.members {
            let transform = member.pose.to_cols_array().map(|entry| tidy(rounded(entry, 12)).to_string()).join(" ");
            writeln!(out, r#"<component objectid="{}" transform="{transform}"/>"#, id(member.node))?;
        }
        writeln!(out, "</components></object>")?;
    }
    writeln!(out, "</resources>\n<build>")?;
    shared.root.iter().try_for_each(|root| writeln!(out, r#"<item objectid="{}"/>"#, id(*root)))?;
    writeln!(out, "</build>\n</model>")
}

fn is_colored(shape: &Shape) -> bool {
    shape.coats.iter().any(|coat| coat.0.is_some())
}

/// Goes on from within the object's opening tag.
fn write_mesh(shape: &Shape, colors: &IndexSet<Color>, out: &mut impl Write) -> io::Result<()> {
    let material = |color: Option<Color>| colors.get_index_of(&color.unwrap_or(Color::UNSET)).unwrap_or(0);
    if is_colored(shape) {
        write!(out, r#" pid="{MATERIALS}" pindex="{}""#, material(shape.coats[0].0))?;
    }
    writeln!(out, "><mesh><vertices>")?;
    for DVec3 { x, y, z } in shape.positions().map(|position| position.map(|value| tidy(rounded(value, 10)))) {
        writeln!(out, r#"<vertex x="{x}" y="{y}" z="{z}"/>"#)?;
    }
    writeln!(out, "</vertices><triangles>")?;
    for (position, (color, ranges)) in shape.coats.iter().enumerate() {
        let property =
            if position > 0 { format!(r#" pid="{MATERIALS}" p1="{}""#, material(*color)) } else { String::new() };
        for [a, b, c] in shape.triangles(ranges).filter(|[a, b, c]| a != b && b != c && c != a) {
            writeln!(out, r#"<triangle v1="{a}" v2="{b}" v3="{c}"{property}/>"#)?;
        }
    }
    writeln!(out, "</triangles></mesh></object>")
}
