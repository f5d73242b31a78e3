//! The authored data of a scene: components, uses, patterns, selections and exceptions.

pub(crate) mod arithmetic;
mod color;
pub(crate) mod comment;
mod document;
mod exception;
mod mesh_file;
mod pattern;
pub(crate) mod product;
pub(crate) mod selection;
mod shape;
pub(crate) mod syntax;
mod transform;
mod validate;

pub(crate) use color::Color;
pub(crate) use document::{Assembly, Attributes, Combine, Component, Document, Part, Units, Use};
pub(crate) use exception::{Exception, Frame, Treatment};
pub(crate) use mesh_file::{ColorRun, MeshFile, Origin};
pub(crate) use pattern::Pattern;
pub(crate) use product::Product;
pub(crate) use selection::{Path, Selection};
pub(crate) use shape::Shape;
pub(crate) use transform::{Transform, Triple, rotation_about, rounded, sin_cos_degrees, tidy};
pub(crate) use validate::{Invalid, MAX_DEPTH, MAX_OCCURRENCES, validate};

/// Lets serde leave out a field that holds its default.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The "did you mean" clause for a name that is not among `known`; empty if nothing is known.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let wanted = name.to_lowercase();
    known
        .into_iter()
        .min_by_key(|other| strsim::damerau_levenshtein(&wanted, &other.to_lowercase()))
        .map_or_else(String::new, |nearest| format!("; did you mean \"{nearest}\"?"))
}

/// `base` if it is free, otherwise the first free one of `base_2`, `base_3`, …
pub(crate) fn unique_name(base: &str, taken: impl Fn(&str) -> bool) -> String {
    let mut name = base.to_owned();
    let mut number = 1;
    while taken(&name) {
        number += 1;
        name = format!("{base}_{number}");
    }
    name
}

/// Runs one level of a recursion whose depth the scene decides, on a larger stack if needed.
pub(crate) fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 * 1024, 8 * 1024 * 1024, level)
}
