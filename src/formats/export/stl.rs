//! STL: every triangle, in the scene's units. It is binary, unless only text can hold the coordinates.

use std::io::{self, Seek, SeekFrom, Write};

use glam::{DVec3, Vec3};

use super::{NOTICEABLE_METERS, blur_note, blur_of, obj::decimal};
use crate::{
    formats::{GENERATOR, MAX_FILE_BYTES},
    resolve::{
        Occurrences,
        shared::{Extent, Poses, Shared},
    },
};

/// About what a triangle takes as text.
const TEXT_BYTES: f64 = 260.0;

/// Returns a note for the user if the coordinates are more than binary STL can hold.
pub(super) fn write(
    occurrences: &Occurrences,
    extent: &Extent,
    out: &mut (impl Write + Seek),
) -> io::Result<Option<String>> {
    let units = occurrences.blueprint.document.units;
    let title = format!("{GENERATOR} UNITS={}", units.symbol());
    let (shared, bounds) = (occurrences.shared(Poses::Affine), occurrences.rough_extent());
    let would_blur = bounds.reach() * f64::from(f32::EPSILON) / 2.0 * units.in_meters() > NOTICEABLE_METERS;
    if would_blur && bounds.is_remote() && extent.triangles * TEXT_BYTES <= MAX_FILE_BYTES as f64 {
        write_text(&shared, &title, out)?;
        return Ok(Some(
            "binary STL cannot hold coordinates so far from the origin, as it has single precision, so the file is text; \
             a program that reads it in single precision will distort it all the same"
                .into(),
        ));
    }
    Ok(blur_note("binary STL", write_binary(&shared, &title, out)?, units))
}

fn write_text(shared: &Shared, title: &str, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "solid {title}")?;
    shared.each_shape(&mut |shape, pose, _| {
        let shape = &shared.shapes[shape];
        let positions: Vec<DVec3> = shape.positions().map(|position| pose.transform_point3(position)).collect();
        for corners in shape.coats.iter().flat_map(|(_, ranges)| shape.triangles(ranges)) {
            let [a, b, c] = corners.map(|corner| positions[corner as usize]);
            let Vec3 { x, y, z } = (b - a).cross(c - a).normalize_or_zero().as_vec3();
            writeln!(out, "facet normal {x} {y} {z}\n outer loop")?;
            for [x, y, z] in [a, b, c].map(|corner| corner.to_array().map(decimal)) {
                writeln!(out, "  vertex {x} {y} {z}")?;
            }
            writeln!(out, " endloop\nendfacet")?;
        }
        io::Result::Ok(())
    })?;
    writeln!(out, "endsolid {title}")
}

/// Returns the farthest that a vertex has moved.
fn write_binary(shared: &Shared, title: &str, out: &mut (impl Write + Seek)) -> io::Result<f64> {
    write!(out, "{title:<80}\0\0\0\0")?;
    let mut blur = 0f64;
    let (mut count, mut positions) = (0u32, Vec::<Vec3>::new());
    shared.each_shape(&mut |shape, pose, _| {
        let shape = &shared.shapes[shape];
        positions.clear();
        for position in shape.positions().map(|position| pose.transform_point3(position)) {
            blur = blur.max(blur_of(position));
            positions.push(position.as_vec3());
        }
        for corners in shape.coats.iter().flat_map(|(_, ranges)| shape.triangles(ranges)) {
            let [a, b, c] = corners.map(|corner| positions[corner as usize]);
            // Single precision has made two corners one, so the triangles on either side now meet.
            if a == b || b == c || c == a {
                continue;
            }
            let mut record = [0; 50];
            let numbers = [(b - a).cross(c - a).normalize_or_zero(), a, b, c]
                .map(|vector| vector.to_array().map(f32::to_le_bytes));
            record[..48].copy_from_slice(numbers.as_flattened().as_flattened());
            out.write_all(&record)?;
            count += 1;
        }
        io::Result::Ok(())
    })?;
    out.seek(SeekFrom::Start(80))?;
    out.write_all(&count.to_le_bytes())?;
    Ok(blur)
}
