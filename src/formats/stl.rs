//! STL, binary and as text. A scene keeps its plain meshes in the binary form.

use glam::DVec3;

use super::assemble::Triangles;

const HEADER_BYTES: usize = 80;
const TRIANGLE_BYTES: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Triangles, String> {
    let declared =
        bytes.get(HEADER_BYTES..).and_then(|rest| rest.first_chunk()).map(|count| u32::from_le_bytes(*count) as usize);
    // Binary files often start with "solid" too, so the size decides. Text read as a count asks for gigabytes.
    let triangles = match declared.and_then(|count| bytes[HEADER_BYTES + 4..].get(..count * TRIANGLE_BYTES)) {
        Some(records) => records.as_chunks().0.iter().map(binary_triangle).collect(),
        None => text_triangles(&super::text::decode(bytes).text.to_lowercase())?,
    };
    match triangles.iter().position(|corners| !corners.iter().all(|corner| corner.is_finite())) {
        Some(index) => Err(format!("triangle {} holds a number that is not finite", index + 1)),
        None if triangles.is_empty() => Err("the file holds no triangles".into()),
        None => Ok(triangles),
    }
}

/// A record is a normal, three corners and two spare bytes.
fn binary_triangle(record: &[u8; TRIANGLE_BYTES]) -> [DVec3; 3] {
    let words = record.as_chunks::<4>().0;
    [1, 2, 3].map(|vector| DVec3::from([0, 1, 2].map(|axis| f64::from(f32::from_le_bytes(words[3 * vector + axis])))))
}

/// Keeps every digit. Several solids in one file become one.
fn text_triangles(text: &str) -> Result<Triangles, String> {
    let mut lines = super::text::lines(text).map(str::trim).filter(|line| !line.is_empty());
    if !lines.next().is_some_and(|first| first.starts_with("solid")) || text.contains('\0') {
        return Err("this is no STL file, or it is cut short".into());
    }
    let facets = lines.filter(|line| !line.starts_with("solid") && !line.starts_with("endsolid"));
    let mut words = facets.flat_map(str::split_whitespace);
    let mut triangles = Vec::new();
    // Those of the facet that is being read, if one is.
    let mut corners: Option<Vec<DVec3>> = None;
    while let Some(word) = words.next() {
        let fault = |message: &str| format!("triangle {}: {message}", triangles.len() + 1);
        match (word, &mut corners) {
            ("facet", None) => corners = Some(Vec::new()),
            ("vertex", Some(corners)) => {
                let [Some(x), Some(y), Some(z)] = [(); 3].map(|()| words.next()?.parse().ok()) else {
                    return Err(fault("a vertex needs three numbers, with points for decimals"));
                };
                corners.push(DVec3::new(x, y, z));
            }
            ("endfacet", Some(read)) => {
                triangles.push(read[..].try_into().map_err(|_| fault("a facet needs three vertices"))?);
                corners = None;
            }
            ("facet", Some(_)) | (_, None) => return Err(fault(&format!("\"{word}\" is out of place"))),
            _ => {}
        }
    }
    match corners {
        Some(_) => Err(format!("triangle {}: the file is cut short", triangles.len() + 1)),
        None => Ok(triangles),
    }
}

/// In single precision.
pub(super) fn write(triangles: &[[DVec3; 3]]) -> std::io::Result<Vec<u8>> {
    let facet = |corners: &[DVec3; 3]| {
        let [a, b, c] = corners.map(|corner| corner.as_vec3());
        stl_io::Triangle {
            normal: stl_io::Normal::new((b - a).cross(c - a).normalize_or_zero().into()),
            vertices: [a, b, c].map(|corner| stl_io::Vertex::new(corner.into())),
        }
    };
    let mut bytes = Vec::new();
    stl_io::write_stl(&mut bytes, triangles.iter().map(facet))?;
    Ok(bytes)
}
