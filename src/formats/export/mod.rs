//! Writes occurrences for other programs, with every exception applied.

mod gltf;
mod obj;
mod stl;
mod table;
mod three_mf;
mod usd;

use std::{
    fmt,
    io::{self, Seek, Write},
    path::Path,
};

pub(super) use three_mf::exact_mesh;

use super::{
    FileError, Format, MAX_FILE_BYTES,
    atomic::{Out, stream_atomically},
};
use crate::{
    geometry::solid::Watch,
    model::{Units, rounded},
    resolve::{
        Occurrences,
        shared::{Extent, Poses, Shared},
    },
};

/// The user is told if a format moves a vertex by more than this many metres. A figure then keeps a tenth of a millimetre.
const NOTICEABLE_METERS: f64 = 5e-5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Target {
    Gltf { is_binary: bool, is_instanced: bool },
    ThreeMf,
    Usd,
    Stl,
    Obj,
    Table,
}

/// Passes bytes on, counting them as progress, and fails once the work is cancelled.
struct Watched<'a, 'b> {
    out: &'a mut Out<'b>,
    watch: &'a Watch,
    unreported: usize,
}

/// A number as short as single precision allows, which is all that readers of meshes keep.
struct Short(f64);

impl Target {
    fn of(path: &Path, is_instanced: bool) -> Option<Self> {
        Some(match Format::of(path)? {
            format @ (Format::Glb | Format::Gltf) => Self::Gltf { is_binary: format == Format::Glb, is_instanced },
            Format::ThreeMf => Self::ThreeMf,
            Format::Usda => Self::Usd,
            Format::Stl => Self::Stl,
            Format::Obj => Self::Obj,
            Format::Csv => Self::Table,
            Format::Scene | Format::Positions | Format::Step => return None,
        })
    }

    /// In bytes, before any compression.
    fn estimate(self, extent: &Extent) -> f64 {
        match self {
            Self::Gltf { is_instanced: false, .. } => 110.0 * extent.occurrences + 50.0 * extent.shared_triangles,
            Self::Gltf { is_instanced: true, .. } => 40.0 * extent.parts + 50.0 * extent.shared_triangles,
            Self::ThreeMf => 90.0 * extent.shared_members + 70.0 * extent.shared_triangles,
            Self::Usd => 260.0 * extent.shared_members + 90.0 * extent.shared_triangles,
            Self::Stl => 84.0 + 50.0 * extent.triangles,
            Self::Obj => 50.0 * extent.parts + 40.0 * extent.triangles,
            Self::Table => 110.0 * extent.parts,
        }
    }

    fn refusal(self, extent: &Extent) -> String {
        let others = [
            (Self::Gltf { is_binary: true, is_instanced: false }, ".glb"),
            (Self::Gltf { is_binary: true, is_instanced: true }, ".glb with GPU instancing"),
            (Self::ThreeMf, ".3mf"),
            (Self::Usd, ".usda"),
        ];
        let fitting = others.iter().filter(|(other, _)| other.estimate(extent) <= MAX_FILE_BYTES as f64);
        let fitting = fitting.map(|(other, name)| format!("{name} (about {})", bytes(other.estimate(extent))));
        format!(
            "the file would be about {}, and the limit is {}; export a selection, or keep the instancing with {}",
            bytes(self.estimate(extent)),
            bytes(MAX_FILE_BYTES as f64),
            fitting.chain([".ron".to_owned()]).collect::<Vec<_>>().join(" or ")
        )
    }
}

fn bytes(count: f64) -> String {
    const UNITS: [&str; 7] = ["bytes", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = ((count.max(1.0).log10() / 3.0) as usize).min(UNITS.len() - 1);
    let value = count / 1000f64.powi(power as i32);
    format!("{value:.*} {}", usize::from(value < 10.0 && power > 0), UNITS[power])
}

/// Fails at once, and says why, unless `occurrences` can be written to `path`. Solids need not be evaluated yet.
pub(crate) fn check(occurrences: &Occurrences, path: &Path, is_instanced: bool) -> Result<(), FileError> {
    checked(occurrences, path, is_instanced).map(drop)
}

fn checked(occurrences: &Occurrences, path: &Path, is_instanced: bool) -> Result<(Target, Extent), FileError> {
    let refuse = |message: &str| Err(FileError::new(path, message));
    let Some(target) = Target::of(path, is_instanced) else {
        if Format::of(path) == Some(Format::Scene) {
            return refuse("a scene is saved whole, with its patterns; a selection and GPU instancing are for exports");
        }
        return refuse(&format!(
            "Octor cannot write this kind of file; it writes .ron, {}",
            Format::listed(Format::is_exported)
        ));
    };
    let extent = occurrences.extent_of_export();
    match target {
        _ if target.estimate(&extent) > MAX_FILE_BYTES as f64 => refuse(&target.refusal(&extent)),
        Target::Gltf { .. } => Ok((target, extent)),
        _ if is_instanced => refuse("GPU instancing is for .glb and .gltf files"),
        _ => Ok((target, extent)),
    }
}

/// The solids among `occurrences` are evaluated. With `is_instanced`, glTF uses `EXT_mesh_gpu_instancing`.
/// Returns notes for the user.
pub(crate) fn write(
    occurrences: &Occurrences,
    path: &Path,
    is_instanced: bool,
    watch: &Watch,
) -> Result<Vec<String>, FileError> {
    let (target, extent) = checked(occurrences, path, is_instanced)?;
    if extent.triangles == 0.0 && target != Target::Table {
        return Err(FileError::new(path, "there is nothing to export"));
    }
    let units = occurrences.blueprint.document.units;
    let task = format!("Writing {}", path.file_name().unwrap_or_default().display());
    // How far a compressed file has got is not known from its size.
    let total = if target == Target::ThreeMf { 0 } else { target.estimate(&extent) as u64 };
    watch.update(|progress| (progress.task, progress.stage, progress.done, progress.total) = (task, "", 0, total));
    let mut notes = Vec::new();
    let outcome = stream_atomically(path, |out| {
        let out = &mut Watched { out, watch, unreported: 0 };
        match target {
            Target::Gltf { is_binary, is_instanced } => {
                let shared = occurrences.shared(Poses::Unsheared);
                let blur = gltf::write(&shared, units, is_binary, is_instanced, out)?;
                notes.extend(blur_note("glTF", blur.max(blur_of_vertices(&shared)), units));
            }
            Target::ThreeMf => three_mf::write(&occurrences.shared(Poses::SinglePrecision), units, out)?,
            Target::Usd => {
                let shared = occurrences.shared(Poses::Affine);
                usd::write(&shared, units, out)?;
                notes.extend(blur_note("USD", blur_of_vertices(&shared), units));
            }
            Target::Stl => notes.extend(stl::write(occurrences, &extent, out)?),
            Target::Obj => notes.extend(obj::write(&occurrences.shared(Poses::Affine), units, path, out)?),
            Target::Table => table::write(&occurrences.every_part(), out)?,
        }
        Ok(())
    });
    watch.update(|progress| *progress = Default::default());
    outcome.map(|()| notes)
}

/// How far single precision moves a point along any axis.
fn blur_of(point: glam::DVec3) -> f64 {
    (point.as_vec3().as_dvec3() - point).abs().max_element()
}

/// The farthest that single precision moves a vertex of any shape, in the scene's units.
fn blur_of_vertices(shared: &Shared) -> f64 {
    shared.shapes.iter().flat_map(|shape| shape.positions()).map(blur_of).fold(0.0, f64::max)
}

/// A note if `format` has moved points noticeably. `blur` is in `units`.
fn blur_note(format: &str, blur: f64, units: Units) -> Option<String> {
    let millimeters = rounded(blur * units.in_meters() * 1000.0, 2);
    (blur * units.in_meters() > NOTICEABLE_METERS).then(|| {
        format!("{format} holds positions in single precision, which moves some by up to {millimeters} mm; OBJ and 3MF keep every digit")
    })
}

impl Write for Watched<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.unreported += bytes.len();
        if self.unreported > 1 << 18 {
            self.watch.check().map_err(|_| io::Error::other("cancelled"))?;
            let written = std::mem::take(&mut self.unreported) as u64;
            self.watch.update(|progress| progress.done = (progress.done + written).min(progress.total));
        }
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Seek for Watched<'_, '_> {
    fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
        self.out.seek(position)
    }
}

impl fmt::Display for Short {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (crate::model::tidy(self.0) as f32).fmt(out)
    }
}
