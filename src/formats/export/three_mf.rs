//! 3MF: an object for each shape and each group, with colours as base materials.

use std::io::{self, BufWriter, Seek, Write};

use glam::{DAffine3, DVec3};
use indexmap::IndexSet;
use quick_xml::escape::escape;
use zip::{ZipWriter, write::SimpleFileOptions};

use super::obj::decimal;
use crate::{
    formats::GENERATOR,
    geometry::{HalfEdges, Mesh, is_collapsed},
    model::{Color, MeshFile, Units, rounded, tidy},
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
    write_package(out, units, |model| write_model(shared, model))
}

/// A package that holds `mesh` to the last digit and in its own order, for a scene to keep it in.
pub(in crate::formats) fn exact_mesh(mesh: &MeshFile, units: Units) -> io::Result<Vec<u8>> {
    let Mesh { positions, triangles, .. } = Mesh::from_triangles(mesh.triangles.iter().copied());
    let colors: IndexSet<Color> = mesh.colors.iter().filter_map(|run| run.color).collect();
    let material = |color: Option<Color>| colors.get_index_of(&color?);
    let materials = mesh.by_color().flat_map(|(color, list)| std::iter::repeat_n(material(color), list.len()));
    let mut bytes = io::Cursor::new(Vec::new());
    write_package(&mut bytes, units, |out| {
        write_materials(&colors, out)?;
        write!(out, r#"<object id="{}" type="model""#, MATERIALS + 1)?;
        // A triangle takes its object's colour unless it has one, so the object has none if any triangle is without.
        let usual = (!colors.is_empty() && mesh.colors.iter().all(|run| run.color.is_some())).then_some(0);
        write_mesh(positions.into_iter(), triangles.into_iter().zip(materials), usual, out)?;
        writeln!(out, "</resources>\n<build>\n<item objectid=\"{}\"/>\n</build>", MATERIALS + 1)
    })?;
    Ok(bytes.into_inner())
}

/// `write_contents` goes on from within the model's resources, to the end of its build.
fn write_package(
    out: &mut (impl Write + Seek),
    units: Units,
    write_contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (mut package, options) = (ZipWriter::new(out), SimpleFileOptions::default());
    for (name, text) in [("[Content_Types].xml", CONTENT_TYPES), ("_rels/.rels", RELATIONSHIPS)] {
        package.start_file(name, options)?;
        writeln!(package, "{DECLARATION}\n{text}")?;
    }
    package.start_file("3D/3dmodel.model", options)?;
    let mut model = BufWriter::with_capacity(1 << 16, &mut package);
    write_head(units, &mut model)?;
    write_contents(&mut model)?;
    writeln!(model, "</model>")?;
    model.into_inner().map_err(io::IntoInnerError::into_error)?;
    package.finish()?;
    Ok(())
}

/// XML has no way to write these two, even escaped.
fn attribute(text: &str) -> String {
    escape(text.replace(['\u{fffe}', '\u{ffff}'], " ")).into_owned()
}

fn write_head(units: Units, out: &mut impl Write) -> io::Result<()> {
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
    writeln!(out, "<metadata name=\"Application\">{GENERATOR}</metadata>\n<resources>")
}

fn write_materials(colors: &IndexSet<Color>, out: &mut dyn Write) -> io::Result<()> {
    if !colors.is_empty() {
        writeln!(out, r#"<basematerials id="{MATERIALS}">"#)?;
        for color in colors.iter().map(|color| color.to_string().to_uppercase()) {
            writeln!(out, r#"<base name="{color}" displaycolor="{color}"/>"#)?;
        }
        writeln!(out, "</basematerials>")?;
    }
    Ok(())
}

/// As an attribute, with a space before it.
fn transform(pose: DAffine3) -> String {
    let linear = pose.matrix3.to_cols_array().map(|entry| tidy(rounded(entry, 12)));
    let numbers = linear.into_iter().chain(pose.translation.to_array().map(|entry| tidy(rounded(entry, 14))));
    format!(r#" transform="{}""#, numbers.map(|number| number.to_string()).collect::<Vec<_>>().join(" "))
}

fn write_model(shared: &Shared, out: &mut dyn Write) -> io::Result<()> {
    let coats = shared.shapes.iter().filter(|shape| is_colored(shape)).flat_map(|shape| &shape.coats);
    let colors: IndexSet<Color> = coats.map(|coat| coat.0.unwrap_or(Color::UNSET)).collect();
    write_materials(&colors, out)?;
    let id = |node: Node| match node {
        Node::Shape(shape) => MATERIALS + 1 + shape,
        Node::Group(group) => MATERIALS + 1 + shared.shapes.len() + group,
    };
    let opening =
        |node: Node| format!(r#"<object id="{}" type="model" name="{}""#, id(node), attribute(shared.name(node)));
    for (number, shape) in shared.shapes.iter().enumerate() {
        write!(out, "{}", opening(Node::Shape(number)))?;
        write_shape(shape, &colors, out)?;
    }
    for (number, group) in shared.groups.iter().enumerate() {
        writeln!(out, "{}><components>", opening(Node::Group(number)))?;
        for member in &group.members {
            writeln!(out, r#"<component objectid="{}"{}/>"#, id(member.node), transform(member.pose))?;
        }
        writeln!(out, "</components></object>")?;
    }
    writeln!(out, "</resources>\n<build>")?;
    let place =
        if shared.origin == DVec3::ZERO { String::new() } else { transform(DAffine3::from_translation(shared.origin)) };
    shared.root.iter().try_for_each(|root| writeln!(out, r#"<item objectid="{}"{place}/>"#, id(*root)))?;
    writeln!(out, "</build>")
}

fn is_colored(shape: &Shape) -> bool {
    shape.coats.iter().any(|coat| coat.0.is_some())
}

/// 3MF wants exactly two triangles at every edge, so shells that touch get vertices of their own.
fn write_shape(shape: &Shape, colors: &IndexSet<Color>, out: &mut dyn Write) -> io::Result<()> {
    let material =
        |color: Option<Color>| colors.get_index_of(&color.unwrap_or(Color::UNSET)).filter(|_| is_colored(shape));
    let listed =
        shape.coats.iter().flat_map(|(color, ranges)| shape.triangles(ranges).map(|it| (it, material(*color))));
    let (mut triangles, materials): (Vec<[u32; 3]>, Vec<Option<usize>>) =
        listed.filter(|it| !is_collapsed(&it.0)).unzip();
    if shape.mesh.is_inverted() {
        triangles.iter_mut().for_each(|corners| corners.swap(1, 2));
    }
    let positions: Vec<DVec3> = shape.positions().collect();
    let (positions, pieces) = match HalfEdges::new(&positions, &triangles, false) {
        Some(edges) => edges.manifold(),
        None => (positions.clone(), triangles.iter().copied().enumerate().collect()),
    };
    let pieces = pieces.into_iter().map(|(whole, corners)| (corners, materials[whole]));
    write_mesh(positions.into_iter().map(|position| position.map(decimal)), pieces, material(shape.coats[0].0), out)
}

/// Goes on from within an object's opening tag. Each triangle comes with its material, and `usual` is the object's.
fn write_mesh(
    positions: impl Iterator<Item = DVec3>,
    triangles: impl Iterator<Item = ([u32; 3], Option<usize>)>,
    usual: Option<usize>,
    out: &mut dyn Write,
) -> io::Result<()> {
    if let Some(usual) = usual {
        write!(out, r#" pid="{MATERIALS}" pindex="{usual}""#)?;
    }
    writeln!(out, "><mesh><vertices>")?;
    for DVec3 { x, y, z } in positions {
        writeln!(out, r#"<vertex x="{x}" y="{y}" z="{z}"/>"#)?;
    }
    writeln!(out, "</vertices><triangles>")?;
    for ([a, b, c], material) in triangles {
        write!(out, r#"<triangle v1="{a}" v2="{b}" v3="{c}""#)?;
        if let Some(material) = material.filter(|own| Some(*own) != usual) {
            write!(out, r#" pid="{MATERIALS}" p1="{material}""#)?;
        }
        writeln!(out, "/>")?;
    }
    writeln!(out, "</triangles></mesh></object>")
}
