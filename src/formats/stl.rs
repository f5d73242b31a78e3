//! STL, in which a scene keeps its meshes.

use std::io::Cursor;

use glam::Vec3;

const HEADER_BYTES: usize = 80;
const TRIANGLE_BYTES: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Vec<[[f32; 3]; 3]>, String> {
    let declared =
        bytes.get(HEADER_BYTES..).and_then(|rest| rest.first_chunk()).map(|count| u32::from_le_bytes(*count) as usize);
    let needed = declared.map(|count| HEADER_BYTES + 4 + count * TRIANGLE_BYTES);
    // Binary files often start with "solid" too, so the size decides. Text read as a count asks for gigabytes.
    let normalised = if needed.is_some_and(|needed| needed <= bytes.len()) {
        [&[0; HEADER_BYTES], &bytes[HEADER_BYTES..]].concat()
    } else {
        let text = super::text::decode(bytes).to_lowercase();
        let mut lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
        if !lines.next().is_some_and(|first| first.starts_with("solid")) || text.contains('\0') {
            return Err("this is no STL file, or it is cut short".into());
        }
        // Several solids in one file become one.
        let facets = lines.filter(|line| !line.starts_with("solid") && !line.starts_with("endsolid"));
        ["solid mesh"].into_iter().chain(facets).chain(["endsolid mesh\n"]).collect::<Vec<_>>().join("\n").into_bytes()
    };
    let mut source = Cursor::new(normalised);
    let reader = stl_io::create_stl_reader(&mut source).map_err(|error| format!("this is no STL file: {error}"))?;
    let triangle = |(index, triangle): (usize, std::io::Result<stl_io::Triangle>)| {
        let corners =
            triangle.map_err(|error| format!("triangle {}: {error}", index + 1))?.vertices.map(|vertex| vertex.0);
        let finite = corners.as_flattened().iter().all(|number| number.is_finite());
        finite.then_some(corners).ok_or_else(|| format!("triangle {} holds a number that is not finite", index + 1))
    };
    let triangles: Vec<_> = reader.enumerate().map(triangle).collect::<Result<_, _>>()?;
    if triangles.is_empty() { Err("the file holds no triangles".into()) } else { Ok(triangles) }
}

pub(super) fn write(triangles: &[[[f32; 3]; 3]]) -> std::io::Result<Vec<u8>> {
    let facet = |corners: &[[f32; 3]; 3]| {
        let [a, b, c] = corners.map(Vec3::from);
        stl_io::Triangle {
            normal: stl_io::Normal::new((b - a).cross(c - a).normalize_or_zero().into()),
            vertices: corners.map(stl_io::Vertex::new),
        }
    };
    let mut bytes = Vec::new();
    stl_io::write_stl(&mut bytes, triangles.iter().map(facet))?;
    Ok(bytes)
}
