//! Imports Wavefront OBJ: a part for each object or group, with the diffuse colours of its materials.

use std::{cell::RefCell, collections::BTreeSet, io::Cursor, path::Path};

use glam::DVec3;
use indexmap::IndexMap;
use tobj::{LoadError, LoadOptions, MTLLoadResult};

use super::{
    FileError, GENERATOR, Loaded,
    articles::Articles,
    assemble::{Builder, Item, Triangles},
    folder_of,
    import::declared_units,
    read, stem, text,
};
use crate::model::{self, Color, Document, Units};

/// In Octor's exports an object is named by its path. A comment that starts so names its part, where the path does not.
pub(super) const PART_COMMENT: &str = "#part";

pub(super) fn import(decoded: &text::Decoded, path: &Path) -> Result<Loaded, FileError> {
    let source = &*decoded.text;
    // The names of materials must come out alike in both files.
    let encoding = Some(decoded.encoding).filter(|encoding| encoding.output_encoding() != encoding_rs::UTF_8);
    let mut left_out = BTreeSet::new();
    let is_own = source.starts_with(&format!("# {GENERATOR} "));
    let plain =
        simplified(source, is_own, &mut left_out).map_err(|(line, message)| FileError::at_line(path, line, message))?;
    let (notes, mut reader) = (RefCell::new(Vec::new()), Cursor::new(plain.as_bytes()));
    let library =
        |names: &Path| libraries(&names.to_string_lossy(), folder_of(path), encoding, &mut notes.borrow_mut());
    let (models, materials) = tobj::load_obj_buf(&mut reader, &LoadOptions::default(), library).map_err(|error| {
        FileError::at_line(
            path,
            plain.as_bytes()[..reader.position() as usize].iter().filter(|byte| **byte == b'\n').count(),
            error,
        )
    })?;
    let materials = materials.unwrap_or_default();

    let stem = stem(path);
    let name_of = |model: &'_ tobj::Model| match model.name.rsplit_once('#') {
        Some((name, _)) if !name.is_empty() => name.to_owned(),
        _ => stem.clone(),
    };
    let names: Vec<String> = models.iter().filter(|_| !is_own).map(name_of).collect();
    let articles = Articles::among(names.iter().map(String::as_str));
    let mut builder = if is_own { Builder::verbatim() } else { Builder::new(&articles) };
    let mut items = Vec::new();
    // A change of material starts a new model under the same name, which still belongs to the one part.
    for run in models.chunk_by(|a, b| a.name == b.name) {
        let mut by_color = IndexMap::<Option<Color>, Triangles>::new();
        for mesh in run.iter().map(|model| &model.mesh).filter(|mesh| !mesh.indices.is_empty()) {
            let material = mesh.material_id.and_then(|id| materials.get(id));
            left_out.extend(material.and_then(|material| material.diffuse_texture.as_ref()).map(|_| "textures"));
            let color = material
                .and_then(|material| material.diffuse)
                .map(|rgb| Color(rgb.map(|channel| (channel * 255.0).round() as u8)));
            by_color.entry(color).or_default().extend(triangles(mesh));
        }
        let name = articles.unmarked(&name_of(&run[0])).to_owned();
        items.extend(builder.painted_part(&name, "", by_color).map(|item| Item { name, ..item }));
    }
    if items.is_empty() {
        return Err(FileError::new(path, "the file holds no faces"));
    }
    let units = declared_units(source.lines().next().unwrap_or("").as_bytes()).unwrap_or(Units::Meters);
    let mut loaded = Loaded::leaving_out(Document { units, ..builder.finish(&stem, items) }, left_out);
    loaded.notes.extend(notes.into_inner());
    Ok(loaded)
}

/// The statements that matter, in the plain form that `tobj` takes, each on its own line still. Each
/// object's name is followed by `#` and its line, so that namesakes stay apart. Fails with a line and a message.
/// `is_own` says that Octor wrote the file.
fn simplified(source: &str, is_own: bool, left_out: &mut BTreeSet<&'static str>) -> Result<String, (usize, String)> {
    let (mut plain, mut statement, mut vertices) = (String::with_capacity(source.len()), String::new(), 0);
    let mut forward = None;
    for (line, text) in (1..).zip(text::lines(source)) {
        let is_continued = text.trim_end().ends_with('\\');
        statement += text.trim_end().trim_end_matches('\\');
        if is_continued {
            (statement, plain) = (statement + " ", plain + "\n");
            continue;
        }
        let (keyword, rest) = statement.trim().split_once(char::is_whitespace).unwrap_or((statement.trim(), ""));
        let words: Vec<&str> = rest.split('#').next().unwrap_or("").split_whitespace().collect();
        match keyword {
            "v" if words.len() < 3 || !words[..3].iter().all(|word| word.parse::<f32>().is_ok_and(f32::is_finite)) => {
                return Err((
                    line,
                    format!("a vertex needs three finite numbers, with points for decimals, not \"{}\"", rest.trim()),
                ));
            }
            "v" => {
                left_out.extend((words.len() >= 6).then_some("vertex colours"));
                vertices += 1;
                plain.extend(["v ", words[0], " ", words[1], " ", words[2]]);
            }
            "f" if words.len() < 3 => _ = left_out.insert("points and lines"),
            "f" => {
                plain.push('f');
                for word in words.iter().filter_map(|word| word.split('/').next()) {
                    let index = word.parse::<i64>().ok().filter(|index| *index != 0 && *index >= -vertices);
                    let index = index
                        .ok_or_else(|| (line, format!("\"{word}\" is not one of the {vertices} vertices so far")))?;
                    forward = forward.max((index > vertices).then_some((index, line)));
                    plain.extend([" ", word]);
                }
            }
            "o" if is_own => plain += &format!("o {}#{line}", last_step(rest.trim())),
            PART_COMMENT if is_own => {
                let name: String =
                    serde_json::from_str(rest).map_err(|_| (line, "the part's name is damaged".into()))?;
                plain += &format!("o {}#{line}", name.replace(char::is_control, " "));
            }
            "o" | "g" => plain += &format!("o {}#{line}", rest.trim()),
            "usemtl" | "mtllib" if !rest.trim().is_empty() => plain.extend([keyword, " ", rest.trim()]),
            "l" | "p" => _ = left_out.insert("points and lines"),
            "curv" | "curv2" | "surf" => _ = left_out.insert("free-form curves and surfaces"),
            _ => {}
        }
        plain.push('\n');
        statement.clear();
    }
    match forward {
        Some((index, line)) if index > vertices => {
            Err((line, format!("the face uses vertex {index}, but the file has only {vertices}")))
        }
        _ => Ok(plain),
    }
}

/// The name of the use at the end of a path; any other text as it is.
pub(super) fn last_step(path: &str) -> String {
    let parsed = path.parse::<model::Path>().ok();
    parsed.as_ref().and_then(|path| path.0.last()?.use_name()).unwrap_or(path).to_owned()
}

/// `names` is one file, whose name may hold spaces, or else several. What cannot be read costs only its colours.
fn libraries(
    names: &str,
    folder: &Path,
    encoding: Option<&'static text::Encoding>,
    notes: &mut Vec<String>,
) -> MTLLoadResult {
    let find = |name: &str| {
        let name = name.trim_matches('"').replace('\\', "/");
        // A path from another computer is of no use here, and one such as //host/share would reach the network.
        let is_rooted = name.starts_with('/') || name.contains(':');
        let relative = if is_rooted { name.rsplit('/').next()? } else { &name };
        read(&folder.join(relative)).ok()
    };
    let files: Vec<Vec<u8>> =
        find(names).map_or_else(|| names.split_whitespace().filter_map(find).collect(), |file| vec![file]);
    if files.is_empty() {
        notes.push(format!("the colours are left out, since {names} is not beside the model"));
        return Err(LoadError::OpenFileFailed);
    }
    let mut plain = String::new();
    for line in files
        .iter()
        .flat_map(|file| text::lines(&text::detect(file, encoding).text).map(str::to_owned).collect::<Vec<_>>())
    {
        let (keyword, rest) = line.trim().split_once(char::is_whitespace).unwrap_or_default();
        let numbers: Vec<f32> = rest.split_whitespace().map_while(|word| word.parse().ok()).collect();
        match (keyword.to_lowercase().as_str(), &numbers[..]) {
            ("newmtl", _) => plain += &format!("newmtl {}\n", rest.trim()),
            ("map_kd", _) => plain += "map_Kd texture\n",
            ("kd", [grey]) => plain += &format!("Kd {grey} {grey} {grey}\n"),
            ("kd", [red, green, blue, ..]) => plain += &format!("Kd {red} {green} {blue}\n"),
            _ => {}
        }
    }
    tobj::load_mtl_buf(&mut plain.as_bytes())
}

fn triangles(mesh: &tobj::Mesh) -> Triangles {
    let corners: Vec<DVec3> =
        mesh.indices.iter().map(|&index| DVec3::from_array(mesh.positions.as_chunks().0[index as usize])).collect();
    if mesh.face_arities.is_empty() {
        return corners.as_chunks().0.to_vec();
    }
    let (mut triangles, mut rest) = (Vec::new(), &corners[..]);
    for polygon in mesh.face_arities.iter().filter_map(|&arity| rest.split_off(..arity as usize)) {
        triangles.extend(triangulated(polygon).into_iter().map(|corners| corners.map(|corner| polygon[corner])));
    }
    triangles
}

/// A convex polygon becomes a fan, and any other is cut into ears. Either way no corner is lost.
fn triangulated(polygon: &[DVec3]) -> Vec<[usize; 3]> {
    let count = polygon.len();
    let point = |corner: usize| polygon[corner % count] - polygon[0];
    let normal: DVec3 = (0..count).map(|corner| point(corner).cross(point(corner + 1))).sum();
    let turn =
        |corner: usize| (point(corner + 1) - point(corner)).cross(point(corner + 2) - point(corner + 1)).dot(normal);
    let Some(normal) = normal.try_normalize().filter(|_| (0..count).any(|corner| turn(corner) < 0.0)) else {
        return (2..count).map(|corner| [0, corner - 1, corner]).collect();
    };
    let (across, up) = normal.any_orthonormal_pair();
    let mut indices: Vec<usize> = Vec::new();
    earcut::Earcut::new().earcut(
        (0..count).map(|corner| [point(corner).dot(across), point(corner).dot(up)]),
        &[],
        &mut indices,
    );
    let facing = |&[a, b, c]: &[usize; 3]| {
        if (point(b) - point(a)).cross(point(c) - point(a)).dot(normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    let mut triangles: Vec<[usize; 3]> = indices.as_chunks().0.iter().map(facing).collect();
    // Corners in line may have been skipped. Slivers along those edges keep the surface closed against its neighbours.
    let mut is_used = vec![false; count];
    indices.iter().for_each(|&corner| is_used[corner] = true);
    let used: Vec<usize> = (0..count).filter(|&corner| is_used[corner]).collect();
    for (&from, &to) in
        used.iter().zip(used.iter().cycle().skip(1)).filter(|_| triangles.len() < count - 2).collect::<Vec<_>>()
    {
        let end = if to > from { to } else { to + count };
        triangles.extend((from + 1..end).map(|corner| [from, corner % count, (corner + 1) % count]));
    }
    triangles
}
