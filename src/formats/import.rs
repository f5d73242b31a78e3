//! Opens any file that Octor reads, by its extension, and sets a model upright in the right units.

use std::{ops::ControlFlow, path::Path};

use glam::{DAffine3, DMat3, DVec3};

use super::{FileError, Format, Loaded, assemble, gltf, obj, read, ron, stem, stl, table, text, three_mf};
use crate::{
    edit::moved,
    model::{Document, MeshFile, Origin, Units, validate},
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
    /// Of the scene that it is to join. A table of positions that names no units is in these.
    pub scene_units: Units,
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
    let (bytes, fault) = (read(path)?, |message: String| FileError::new(path, message));
    let Some(format) = Format::of(path).filter(|format| *format != Format::Usda) else {
        return Err(fault(format!(
            "Octor cannot read this kind of file; it reads {}",
            Format::listed(Format::is_read)
        )));
    };
    let mut loaded = match format {
        Format::Scene if (reading.units, reading.up) == (None, None) => {
            let mut loaded = ron::read(&text::decode(&bytes), path)?;
            loaded.notes.extend(text::doubt(&bytes));
            return Ok(loaded);
        }
        Format::Scene => Err(fault("a scene says its own units and has Z up; those can be given only for a model".into())),
        Format::Glb | Format::Gltf => gltf::import(&bytes, path).map_err(fault),
        Format::ThreeMf => three_mf::import(&bytes, path).map_err(fault),
        Format::Obj => obj::import(&text::decode(&bytes), path),
        Format::Csv => table::import(&text::decode(&bytes), path, reading.scene_units),
        Format::Stl => stl::read(&bytes).map_err(fault).map(|triangles| {
            let mut builder = assemble::Builder::default();
            let part = builder.part(&stem(path), triangles, None);
            let units = declared_units(&bytes[..bytes.len().min(80)]).unwrap_or(Units::Millimeters);
            Loaded::leaving_out(Document { units, ..builder.finish("Scene", vec![part]) }, [])
        }),
        Format::Step | Format::Usda => Err(fault(
            "this is a STEP file, whose exact surfaces Octor cannot read; export it from your CAD tool as glTF or 3MF, \
             which keep the assembly (FreeCAD does that for free)"
                .into(),
        )),
    }?;
    loaded.notes.extend(matches!(format, Format::Obj | Format::Csv).then(|| text::doubt(&bytes)).flatten());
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
pub(super) fn declared_units(head: &[u8]) -> Option<Units> {
    let head = String::from_utf8_lossy(head).to_lowercase();
    Units::named(head.split_once("units=")?.1.split(|letter: char| !letter.is_ascii_alphabetic()).next()?)
}

/// The triangles of a mesh file. A model of many parts gives them all as one mesh.
pub(crate) fn read_mesh(path: &Path) -> Result<MeshFile, FileError> {
    let triangles = match Format::of(path) {
        Some(Format::Stl) => stl::read(&read(path)?),
        Some(format) if format.holds_meshes() || format == Format::Step => {
            flatten(&load(path, Reading::default())?.document)
        }
        _ => Err(format!("a mesh file ends in one of {}", Format::listed(Format::holds_meshes))),
    };
    Ok(MeshFile {
        triangles: triangles.map_err(|message| FileError::new(path, message))?,
        origin: path.canonicalize().map_or(Origin::Made, Origin::File),
    })
}

/// Every part of an imported model as one list of triangles, facing outwards.
fn flatten(document: &Document) -> Result<assemble::Triangles, String> {
    let all = Resolved::new(document, None).map_err(|error| error.to_string())?.all;
    if all.extent_of_export().triangles > MAX_FLAT_TRIANGLES {
        return Err("as one mesh the model would have more than 20,000,000 triangles; import it as an assembly".into());
    }
    let mut triangles = Vec::new();
    let _ = all.each(|part| {
        for (mesh, triangle) in
            part.mesh().into_iter().flat_map(|mesh| (0..mesh.triangles.len()).map(move |index| (mesh, index)))
        {
            let [a, b, c] =
                mesh.corners(triangle).map(|corner| part.pose.transform_point3(corner).as_vec3().to_array());
            triangles.push(if part.pose.matrix3.determinant() < 0.0 { [a, c, b] } else { [a, b, c] });
        }
        ControlFlow::<()>::Continue(())
    });
    Ok(triangles)
}
