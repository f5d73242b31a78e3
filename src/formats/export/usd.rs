//! USD as text. Each shape and group is a prototype, and each copy an instanceable reference to one.

use std::{
    fmt::Display,
    io::{self, Write},
};

use glam::{DMat4, DVec3};

use super::Short;
use crate::{
    formats::assemble::Names,
    model::{Color, Units, tidy},
    resolve::shared::{Node, Shape, Shared},
};

const PROTOTYPES: &str = "Prototypes";

/// Older readers take ASCII identifiers only; the real name goes along as a display name.
fn identifier(name: &str) -> String {
    let letters: String = name
        .trim_end_matches(']')
        .chars()
        .map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' })
        .collect();
    if letters.starts_with(|letter: char| letter.is_ascii_alphabetic()) { letters } else { format!("_{letters}") }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn tuple(vector: DVec3) -> String {
    format!("({}, {}, {})", Short(vector.x), Short(vector.y), Short(vector.z))
}

fn linear(color: Option<Color>) -> String {
    tuple(color.unwrap_or(Color::UNSET).to_linear().into())
}

fn array(out: &mut impl Write, head: &str, items: impl Iterator<Item = impl Display>, tail: &str) -> io::Result<()> {
    write!(out, "            {head} = [")?;
    items.enumerate().try_for_each(|(position, item)| write!(out, "{}{item}", if position > 0 { ", " } else { "" }))?;
    writeln!(out, "]{tail}")
}

pub(super) fn write(shared: &Shared, units: Units, out: &mut impl Write) -> io::Result<()> {
    let Some(root) = shared.root else { return Ok(()) };
    let mut taken = Names::default();
    let nodes = (0..shared.shapes.len()).map(Node::Shape).chain((0..shared.groups.len()).map(Node::Group));
    let names: Vec<String> = nodes.clone().map(|node| taken.claim(&identifier(shared.name(node)))).collect();
    let name = |node: Node| match node {
        Node::Shape(shape) => &names[shape],
        Node::Group(group) => &names[shared.shapes.len() + group],
    };
    let root_name = if name(root) == PROTOTYPES { "Scene" } else { name(root) };
    writeln!(
        out,
        "#usda 1.0\n(\n    defaultPrim = \"{root_name}\"\n    metersPerUnit = {}\n    upAxis = \"Z\"\n)\n",
        units.in_meters()
    )?;

    let contents = |out: &mut _, node: Node, path: &str| match node {
        Node::Shape(shape) => write_shape(out, &shared.shapes[shape], path),
        Node::Group(group) => {
            let mut taken = Names::default();
            shared.groups[group].members.iter().try_for_each(|member| {
                let label = shared.label(&member.hop);
                write_copy(out, &taken.claim(&identifier(&label)), &label, name(member.node), member.pose.into())
            })
        }
    };
    writeln!(out, "def Xform \"{root_name}\" (displayName = {})\n{{", quoted(shared.name(root)))?;
    if shared.origin != DVec3::ZERO {
        let DVec3 { x, y, z } = shared.origin;
        writeln!(out, "        double3 xformOp:translate = ({x}, {y}, {z})")?;
        writeln!(out, "        uniform token[] xformOpOrder = [\"xformOp:translate\"]")?;
    }
    contents(&mut *out, root, &format!("/{root_name}"))?;
    writeln!(out, "}}\n\nclass Scope \"{PROTOTYPES}\"\n{{")?;
    for node in nodes.filter(|node| *node != root) {
        writeln!(out, "    def Xform \"{}\"\n    {{", name(node))?;
        contents(&mut *out, node, &format!("/{PROTOTYPES}/{}", name(node)))?;
        writeln!(out, "    }}")?;
    }
    writeln!(out, "}}")
}

fn write_copy(out: &mut impl Write, name: &str, label: &str, prototype: &str, pose: DMat4) -> io::Result<()> {
    let shown = if name == label { String::new() } else { format!("displayName = {}; ", quoted(label)) };
    writeln!(
        out,
        "        def Xform \"{name}\" ({shown}instanceable = true; prepend references = </{PROTOTYPES}/{prototype}>)"
    )?;
    // USD multiplies row vectors, so its rows are our columns.
    let rows = pose.to_cols_array_2d().map(|row| format!("({})", row.map(|entry| tidy(entry).to_string()).join(", ")));
    writeln!(out, "        {{\n            matrix4d xformOp:transform = ({})", rows.join(", "))?;
    writeln!(out, "            uniform token[] xformOpOrder = [\"xformOp:transform\"]\n        }}")
}

/// Viewers show the display colour, and renderers the materials. `path` is that of the prim around it.
fn write_shape(out: &mut impl Write, shape: &Shape, path: &str) -> io::Result<()> {
    const BINDS: &str = "(prepend apiSchemas = [\"MaterialBindingAPI\"])";
    let ranges = || shape.coats.iter().map(|coat| &coat.1[..]);
    let counts: Vec<usize> = ranges().map(|ranges| ranges.iter().map(ExactSizeIterator::len).sum()).collect();
    let bounds = crate::geometry::Aabb::of_points(shape.positions());
    writeln!(
        out,
        "        def Mesh \"Shape\" {BINDS}\n        {{\n            uniform token subdivisionScheme = \"none\""
    )?;
    array(out, "float3[] extent", [bounds.min, bounds.max].into_iter().map(tuple), "")?;
    array(out, "point3f[] points", shape.positions().map(tuple), "")?;
    array(out, "int[] faceVertexCounts", std::iter::repeat_n(3, counts.iter().sum()), "")?;
    array(out, "int[] faceVertexIndices", ranges().flat_map(|ranges| shape.triangles(ranges)).flatten(), "")?;
    array(
        out,
        "normal3f[] primvars:normals",
        shape.shaded().map(|[_, normal]| tuple(normal)),
        " (interpolation = \"faceVarying\")",
    )?;
    array(
        out,
        "int[] primvars:normals:indices",
        ranges().flat_map(|ranges| shape.shaded_triangles(ranges)).flatten(),
        "",
    )?;
    let colors = shape.coats.iter().map(|coat| linear(coat.0));
    match shape.coats[..] {
        [(None, _)] => return writeln!(out, "        }}"),
        [_] => {
            array(out, "color3f[] primvars:displayColor", colors, "")?;
            writeln!(out, "            rel material:binding = <{path}/Color_0>")?;
        }
        _ => {
            array(out, "color3f[] primvars:displayColor", colors, " (interpolation = \"uniform\")")?;
            let by_face = counts.iter().enumerate().flat_map(|(coat, count)| std::iter::repeat_n(coat, *count));
            array(out, "int[] primvars:displayColor:indices", by_face, "")?;
            writeln!(out, "            uniform token subsetFamily:materialBind:familyType = \"partition\"")?;
            let mut first = 0;
            for (coat, count) in counts.iter().enumerate() {
                writeln!(out, "            def GeomSubset \"Faces_{coat}\" {BINDS}\n            {{")?;
                writeln!(
                    out,
                    "            uniform token familyName = \"materialBind\"\n            rel material:binding = <{path}/Color_{coat}>"
                )?;
                array(out, "int[] indices", first..first + count, "\n            }")?;
                first += count;
            }
        }
    }
    writeln!(out, "        }}")?;
    shape.coats.iter().enumerate().try_for_each(|(coat, (color, _))| {
        writeln!(
            out,
            r#"        def Material "Color_{coat}"
        {{
            token outputs:surface.connect = <{path}/Color_{coat}/Surface.outputs:surface>
            def Shader "Surface"
            {{
                uniform token info:id = "UsdPreviewSurface"
                color3f inputs:diffuseColor = {}
                token outputs:surface
            }}
        }}"#,
            linear(*color)
        )
    })
}
