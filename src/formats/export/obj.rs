//! Wavefront OBJ: an object for each part, with its colours in a material library beside it.

use std::{
    io::{self, Write},
    path::Path,
};

use indexmap::IndexSet;

use crate::{
    formats::{stem, write_atomically},
    model::{Color, Units, tidy},
    resolve::shared::Shared,
};

fn material(color: Option<Color>) -> String {
    color.map_or("plain".into(), |color| color.to_string().replace('#', "color_"))
}

/// Readers take a space as the end of a name, `#` as a comment and `\` as a continued line.
fn word(text: &str) -> String {
    text.replace(|letter: char| letter.is_whitespace() || "#\\".contains(letter), "_")
}

pub(super) fn write(shared: &Shared, units: Units, path: &Path, out: &mut impl Write) -> io::Result<()> {
    let colors: IndexSet<Option<Color>> =
        shared.shapes.iter().flat_map(|shape| &shape.coats).map(|coat| coat.0).collect();
    let library = (colors.iter().any(Option::is_some)).then(|| format!("{}.mtl", word(&stem(path))));
    writeln!(out, "# Octor UNITS={}", units.symbol())?;
    library.iter().try_for_each(|library| writeln!(out, "mtllib {library}"))?;
    let mut first_vertex = 1;
    shared.each_shape(&mut |number, pose, trail| {
        let shape = &shared.shapes[number];
        let name = if trail.is_empty() {
            shared.blueprint.name(shape.component).to_owned()
        } else {
            shared.blueprint.path(trail).to_string()
        };
        writeln!(out, "o {}", word(&name))?;
        for position in shape.positions() {
            let [x, y, z] =
                pose.transform_point3(position).to_array().map(|value| tidy(crate::model::rounded(value, 10)));
            writeln!(out, "v {x} {y} {z}")?;
        }
        for (color, ranges) in &shape.coats {
            library.iter().try_for_each(|_| writeln!(out, "usemtl {}", material(*color)))?;
            for corners in shape.triangles(ranges) {
                let [a, b, c] = corners.map(|corner| first_vertex + u64::from(corner));
                writeln!(out, "f {a} {b} {c}")?;
            }
        }
        first_vertex += shape.mesh.positions.len() as u64;
        io::Result::Ok(())
    })?;
    let definition = |color: &Option<Color>| {
        // A hair above the byte's value, so that readers which round down get it too.
        let [red, green, blue] =
            color.unwrap_or(Color::UNSET).0.map(|channel| (f64::from(channel) / 255.0 + 1e-5).min(1.0));
        format!("newmtl {}\nKd {red:.5} {green:.5} {blue:.5}\n", material(*color))
    };
    let definitions: String = colors.iter().map(definition).collect();
    library.map_or(Ok(()), |library| {
        write_atomically(&path.with_file_name(library), definitions.as_bytes()).map_err(io::Error::other)
    })
}
