//! Opens any file that Octor reads, by its extension, and sets a model upright in the right units.

use std::{ops::ControlFlow, path::Path, sync::Arc};

use glam::{DAffine3, DMat3, DVec3};

use super::{
    FileError, Format, Loaded, assemble, gltf, obj, read, ron, stem, stl,
    table::{self, Roles},
    text::{self, Encoding},
    three_mf,
};
use crate::{
    edit::moved,
    geometry::{Aabb, solid::Watch},
    model::{Component, Document, MeshFile, Origin, Part, Shape, Units, rounded, validate},
    resolve::Resolved,
};

/// A model used as one mesh is expanded, so its size is bounded.
const MAX_FLAT_TRIANGLES: f64 = 2e7;

/// What the user knows better than a model's file does.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Reading {
    /// What its numbers are in.
    pub units: Option<Units>,
    pub up: Option<Up>,
    /// What each column of a table holds.
    pub columns: Option<Roles>,
    /// Of a table or an OBJ file.
    pub encoding: Option<&'static Encoding>,
    /// Of the scene that it is to join, if any. A table of positions that names no units is in these.
    pub scene_units: Option<Units>,
}

/// The axis that points up in a file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Up {
    X,
    Y,
    Z,
}

impl Up {
    /// What the format prescribes, or else what Octor assumes.
    pub fn of(format: Format) -> Self {
        if matches!(format, Format::Glb | Format::Gltf) { Self::Y } else { Self::Z }
    }

    fn to_z(self) -> DMat3 {
        match self {
            Self::X => DMat3::from_cols(DVec3::Z, DVec3::Y, DVec3::NEG_X),
            Self::Y => gltf::UPRIGHT,
            Self::Z => DMat3::IDENTITY,
        }
    }
}

pub(crate) fn load(path: &Path, reading: Reading) -> Result<Loaded, FileError> {
    let mut loaded = load_exactly(path, reading)?;
    if Format::of(path) != Some(Format::Scene) {
        let units = loaded.document.units;
        let stores_single = matches!(Format::of(path), Some(Format::Stl | Format::Glb | Format::Gltf));
        let steps =
            loaded.document.meshes.values().filter(|_| stores_single).filter_map(|mesh| coarse_step(mesh, units));
        loaded.notes.extend(steps.reduce(f64::max).map(|step| {
            format!(
                "the file has its vertices in single precision far from the origin, so they are known only to {step} mm"
            )
        }));
        for mesh in loaded.document.meshes.values_mut() {
            Arc::make_mut(mesh).narrow(units);
        }
    }
    Ok(loaded)
}

/// In millimetres, the steps of single precision where a mesh stands, if those are coarse and its vertices lie on them.
fn coarse_step(mesh: &MeshFile, units: Units) -> Option<f64> {
    let bounds = Aabb::of_points(mesh.triangles.as_flattened().iter().copied());
    let farthest = bounds.min.abs().max(bounds.max.abs()).max_element() as f32;
    let step = f64::from(farthest.next_up() - farthest) * units.in_meters() * 1000.0;
    (step > 0.1 && bounds.is_remote() && mesh.is_single()).then(|| rounded(step, 2))
}

/// As [`load`], with every digit of a model's vertices.
fn load_exactly(path: &Path, reading: Reading) -> Result<Loaded, FileError> {
    let (bytes, fault) = (read(path)?, |message: String| FileError::new(path, message));
    let Some(format) = Format::of(path).filter(|format| *format != Format::Usda) else {
        return Err(fault(format!(
            "Octor cannot read this kind of file; it reads {}",
            Format::listed(Format::is_read)
        )));
    };
    if reading.columns.is_some() && !format.is_table() {
        return Err(fault("columns can be chosen only for a table of positions".into()));
    }
    if reading.encoding.is_some() && !format.is_table() && format != Format::Obj {
        return Err(fault("an encoding can be chosen only for a table of positions or an OBJ file".into()));
    }
    let mut loaded = match format {
        Format::Scene if (reading.units, reading.up) == (None, None) => {
            let decoded = text::decode(&bytes);
            let mut loaded = ron::read(&decoded.text, path)?;
            loaded.notes.extend(decoded.doubt("save the file as UTF-8"));
            return Ok(loaded);
        }
        Format::Scene => Err(fault("a scene says its own units and has Z up; those can be given only for a model".into())),
        Format::Glb | Format::Gltf => gltf::import(&bytes, path).map_err(fault),
        Format::ThreeMf => three_mf::import(&bytes, path).map_err(fault),
        Format::Obj | Format::Csv | Format::Positions => {
            let decoded = text::detect(&bytes, reading.encoding);
            let mut loaded = match format {
                Format::Obj => obj::import(&decoded, path)?,
                _ => table::import(&decoded.text, path, reading)?,
            };
            loaded.notes.extend(decoded.doubt("choose another encoding (--encoding)"));
            Ok(Loaded { encoding: Some(decoded.encoding), ..loaded })
        }
        Format::Stl => stl::read(&bytes).map_err(fault).map(|triangles| {
            let mut builder = assemble::Builder::verbatim();
            let part = builder.part(&stem(path), "", MeshFile::plain(triangles), None);
            let units = declared_units(&bytes).unwrap_or(Units::Millimeters);
            Loaded::leaving_out(Document { units, ..builder.finish("Scene", vec![part]) }, [])
        }),
        Format::Step | Format::Usda => Err(fault(
            "this is a STEP file, whose exact surfaces Octor cannot read; export it from your CAD tool as glTF or 3MF, \
             which keep the assembly (FreeCAD does that for free)"
                .into(),
        )),
    }?;
    let document = &mut loaded.document;
    validate(document, None).map_err(|invalid| FileError::new(path, invalid))?;
    document.units = reading.units.unwrap_or(document.units);
    let turn = reading.up.unwrap_or(Up::of(format)).to_z() * Up::of(format).to_z().transpose();
    let root = document.root.clone();
    for used in document.assembly_mut(&root).into_iter().flat_map(|root| &mut root.uses) {
        *used = moved(used, DAffine3::from_mat3(turn));
    }
    Ok(loaded)
}

/// `UNITS=mm` and the like, which some programs, and Octor, put at the head of files whose format has no units.
pub(super) fn declared_units(file: &[u8]) -> Option<Units> {
    let head = String::from_utf8_lossy(&file[..file.len().min(80)]).to_lowercase();
    Units::named(head.split_once("units=")?.1.split(|letter: char| !letter.is_ascii_alphabetic()).next()?)
}

/// The triangles of a mesh file, with their numbers as they are. A model of many parts gives them all as one mesh.
pub(crate) fn read_mesh(path: &Path) -> Result<MeshFile, FileError> {
    let (mut mesh, _) = read_mesh_and_units(path)?;
    // A use may scale the mesh, so its numbers are taken to be in the largest of the units.
    mesh.narrow(Units::Meters);
    Ok(MeshFile { origin: path.canonicalize().map_or(Origin::Made, Origin::File), ..mesh })
}

/// With the units of its numbers, if the file or its format says what they are.
pub(super) fn read_mesh_and_units(path: &Path) -> Result<(MeshFile, Option<Units>), FileError> {
    let fault = |message: String| FileError::new(path, message);
    match Format::of(path) {
        Some(Format::Stl) => {
            let bytes = read(path)?;
            Ok((MeshFile::plain(stl::read(&bytes).map_err(fault)?), declared_units(&bytes)))
        }
        Some(format) if format.holds_meshes() || format == Format::Step => {
            let document = load_exactly(path, Reading::default())?.document;
            let units = if format == Format::Obj { declared_units(&read(path)?) } else { Some(document.units) };
            Ok((flatten(&document).map_err(fault)?, units))
        }
        _ => Err(fault(format!("a mesh file ends in one of {}", Format::listed(Format::holds_meshes)))),
    }
}

/// Every part of an imported model as one mesh, facing outwards.
fn flatten(document: &Document) -> Result<MeshFile, String> {
    let mut resolved = Resolved::new(document, None).map_err(|error| error.to_string())?;
    if resolved.all.pending().evaluate(&Watch::default()) > 0 {
        resolved = Resolved::new(document, Some(&resolved)).map_err(|error| error.to_string())?;
    }
    if resolved.all.extent_of_export().triangles > MAX_FLAT_TRIANGLES {
        return Err("as one mesh the model would have more than 20,000,000 triangles; import it as an assembly".into());
    }
    let mut lists = Vec::new();
    let _ = resolved.all.each::<()>(|part| {
        let is_mirrored = part.pose.matrix3.determinant() < 0.0;
        let placed = |corners: [DVec3; 3]| {
            let [a, b, c] = corners.map(|corner| part.pose.transform_point3(corner));
            if is_mirrored { [a, c, b] } else { [a, b, c] }
        };
        // A part's own file has its triangles unwelded, as the numbers of its faces go by.
        let file = match part.blueprint.component(part.component) {
            Component::Part(Part { shape: Shape::Mesh { file }, .. }) => document.meshes.get(file).cloned(),
            _ => part.mesh().map(|mesh| Arc::new(mesh.to_file())),
        };
        if let Some(file) = file {
            for (color, triangles) in file.by_color() {
                lists.push((part.color.or(color), triangles.iter().copied().map(placed).collect()));
            }
        }
        ControlFlow::Continue(())
    });
    Ok(MeshFile::painted(lists))
}
