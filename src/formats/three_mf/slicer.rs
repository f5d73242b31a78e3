//! What slicers say of a model in a file of their own beside it: which volumes are material, and what things are called.
//!
//! PrusaSlicer keeps an object's volumes in one mesh and lists their triangles. Bambu Studio and OrcaSlicer make each a
//! component. Either way the model alone shows a hole, or a zone of other settings, as more material.

use std::{io::BufRead, ops::RangeInclusive};

use rustc_hash::FxHashMap;

use super::xml::each_element;

/// The parts of a package that hold such settings, as `part_name` gives them.
pub(super) const PARTS: [&str; 2] = ["metadata/slic3r_pe_model.config", "metadata/model_settings.config"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Material,
    Negative,
    /// It changes how something is printed or supported, and is not printed itself.
    Modifier,
}

pub(super) enum Extent {
    Triangles(RangeInclusive<usize>),
    /// The components that refer to the object of this id.
    Component(u32),
}

pub(super) struct Volume {
    pub name: String,
    pub role: Role,
    pub extent: Extent,
}

#[derive(Default)]
pub(super) struct ObjectSettings {
    pub name: String,
    pub volumes: Vec<Volume>,
}

/// By the ids of the root model's objects.
pub(super) type Settings = FxHashMap<u32, ObjectSettings>;

impl Role {
    fn named(name: &str) -> Self {
        match name {
            "ModelPart" | "normal_part" => Self::Material,
            "NegativeVolume" | "negative_part" => Self::Negative,
            _ => Self::Modifier,
        }
    }
}

pub(super) fn read(source: impl BufRead) -> Result<Settings, String> {
    let mut settings = Settings::default();
    // The object that is being read, and whether its last volume is.
    let (mut object, mut is_in_volume) = (None::<(u32, ObjectSettings)>, false);
    each_element(source, |name, attributes| {
        match (name, attributes, &mut object) {
            ("object", Some(all), _) => object = Some((all.number("id")?, ObjectSettings::default())),
            ("object", None, _) => settings.extend(object.take()),
            ("volume" | "part", Some(all), Some((_, own))) => {
                let extent = match name {
                    "volume" => Extent::Triangles(all.number("firstid")?..=all.number("lastid")?),
                    _ => Extent::Component(all.number("id")?),
                };
                let role = all.text("subtype").map_or(Role::Material, Role::named);
                own.volumes.push(Volume { name: String::new(), role, extent });
                is_in_volume = true;
            }
            ("volume" | "part", None, _) => is_in_volume = false,
            ("metadata", Some(all), Some((_, own))) => {
                let volume = own.volumes.last_mut().filter(|_| is_in_volume);
                match (all.text("key").unwrap_or(""), all.text("value").unwrap_or(""), volume) {
                    ("name", value, Some(volume)) => value.clone_into(&mut volume.name),
                    ("name", value, None) => value.clone_into(&mut own.name),
                    ("volume_type", value, Some(volume)) => volume.role = Role::named(value),
                    ("modifier", "1", Some(volume)) if volume.role == Role::Material => volume.role = Role::Modifier,
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(settings)
}
