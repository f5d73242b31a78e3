//! Binary STL: every triangle, in the scene's units.

use std::io::{self, Seek, SeekFrom, Write};

use glam::Vec3;

use crate::{model::Units, resolve::shared::Shared};

pub(super) fn write(shared: &Shared, units: Units, out: &mut (impl Write + Seek)) -> io::Result<()> {
    write!(out, "{:<80}\0\0\0\0", format!("Octor UNITS={}", units.symbol()))?;
    let (mut count, mut positions) = (0u32, Vec::<Vec3>::new());
    shared.each_shape(&mut |shape, pose, _| {
        let shape = &shared.shapes[shape];
        positions.clear();
        positions.extend(shape.positions().map(|position| pose.transform_point3(position).as_vec3()));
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
    out.write_all(&count.to_le_bytes())
}
