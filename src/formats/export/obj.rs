//! Wavefront OBJ: an object for each part, with its colours in a material library beside it.

use std::{
    io::{self, Write},
    path::Path,
};

use indexmap::IndexSet;

use crate::{
    formats::{
        GENERATOR,
        obj::{PART_COMMENT, last_step},
        read, stem, write_atomically,
    },
    model::{Color, Units, rounded, tidy, unique_name},
    resolve::shared::Shared,
};

fn material(color: Option<Color>) -> String {
    color.map_or("plain".into(), |color| color.to_string().replace('#', "color_"))
}

/// Readers take a space as the end of a name, `#` as a comment and `\` as a continued line.
fn word(text: &str) -> String {
    text.replace(|letter: char| letter.is_whitespace() || "#\\".contains(letter), "_")
}

/// A coordinate with ten digits, or far from the origin with as many more as keep seven decimals.
pub(super) fn decimal(value: f64) -> f64 {
    tidy(rounded(value, (value.abs().log10().floor() as i32).saturating_add(8).clamp(10, 15)))
}

fn definition(color: Option<Color>) -> String {
    // A hair above the byte's value, so that readers which round down get it too.
    let [red, green, blue] =
        color.unwrap_or(Color::UNSET).0.map(|channel| (f64::from(channel) / 255.0 + 1e-5).min(1.0));
    format!("newmtl {}\nKd {red:.5} {green:.5} {blue:.5}\n", material(color))
}

/// The colours in the library at `path`, which are none if there is no such file. `None` if it is anything but a
/// library that Octor has written, and so must not be touched.
fn own_colors(path: &Path) -> Option<IndexSet<Option<Color>>> {
    if path.symlink_metadata().is_err() {
        return Some(IndexSet::new());
    }
    let text = String::from_utf8(read(path).ok()?).ok()?;
    let names = text.lines().filter_map(|line| line.strip_prefix("newmtl "));
    let colors: IndexSet<Option<Color>> = names.map(|name| name.strip_prefix("color_")?.parse().ok()).collect();
    (!colors.is_empty() && colors.iter().copied().map(definition).collect::<String>() == text).then_some(colors)
}

/// Returns a note if the material library could not have the model's name.
pub(super) fn write(shared: &Shared, units: Units, path: &Path, out: &mut impl Write) -> io::Result<Option<String>> {
    let colors: IndexSet<Option<Color>> =
        shared.shapes.iter().flat_map(|shape| &shape.coats).map(|coat| coat.0).collect();
    let usual = word(&stem(path));
    let is_taken = |name: &str| own_colors(&path.with_file_name(format!("{name}.mtl"))).is_none();
    let library = (colors.iter().any(Option::is_some)).then(|| format!("{}.mtl", unique_name(&usual, is_taken)));
    writeln!(out, "# {GENERATOR} UNITS={}", units.symbol())?;
    library.iter().try_for_each(|library| writeln!(out, "mtllib {library}"))?;
    let mut first_vertex = 1;
    shared.each_shape(&mut |number, pose, trail| {
        let shape = &shared.shapes[number];
        let component = shared.blueprint.name(shape.component);
        let name =
            word(&if trail.is_empty() { component.to_owned() } else { shared.blueprint.path(trail).to_string() });
        writeln!(out, "o {name}")?;
        if last_step(&name) != component {
            writeln!(out, "{PART_COMMENT} {}", serde_json::Value::from(component))?;
        }
        for position in shape.positions() {
            let [x, y, z] = pose.transform_point3(position).to_array().map(decimal);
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
    let Some(library) = library else { return Ok(None) };
    // Another model may use the same library, so it loses none of its colours.
    let file = path.with_file_name(&library);
    let all = colors.into_iter().chain(own_colors(&file).unwrap_or_default()).collect::<IndexSet<_>>();
    write_atomically(&file, all.into_iter().map(definition).collect::<String>().as_bytes())
        .map_err(io::Error::other)?;
    let is_renamed = library != format!("{usual}.mtl");
    Ok(is_renamed
        .then(|| format!("the colours are in {library}, since {usual}.mtl is another file and stays as it is")))
}
