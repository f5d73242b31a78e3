//! Turns the text of a scene file into a valid document.

use std::{collections::BTreeMap, fmt, marker::PhantomData, path::Path, sync::Arc};

use indexmap::IndexMap;
use ron::{Options, error::SpannedError, extensions::Extensions};
use serde::{
    Deserialize, Deserializer,
    de::{self, MapAccess, Visitor},
};

use super::VERSION;
use crate::{
    formats::{FileError, Loaded},
    model::{
        Assembly, Attributes, Color, Combine, Component, Document, Exception, Frame, Part, Product, Selection, Shape,
        Units, Use,
        product::{Dimension, Feature, Joint, Label, Link, Plan},
        selection::{NameError, Scope},
        suggestion, validate,
    },
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scene {
    version: u32,
    #[serde(default)]
    units: Units,
    root: String,
    #[serde(default)]
    locked: Vec<String>,
    #[serde(deserialize_with = "without_repeats")]
    components: IndexMap<String, Stored>,
}

/// Reads the version of a file whose other fields may be unknown.
#[derive(Deserialize)]
#[serde(rename = "Scene")]
struct Versioned {
    version: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename = "Component")]
#[expect(clippy::large_enum_variant, reason = "each is turned into a component at once")]
enum Stored {
    Part {
        shape: Shape,
        #[serde(default)]
        color: Option<Color>,
        #[serde(default, deserialize_with = "without_repeats")]
        attributes: Attributes,
        #[serde(default)]
        ports: Vec<String>,
        #[serde(default)]
        links: Vec<Link>,
        #[serde(default)]
        view_of: Option<String>,
        #[serde(default)]
        article: Option<String>,
    },
    Assembly {
        #[serde(default)]
        uses: Vec<Use>,
        #[serde(default)]
        combine: Combine,
        #[serde(default)]
        exceptions: Vec<Exception>,
        #[serde(default)]
        whole: bool,
        #[serde(default, deserialize_with = "without_repeats")]
        attributes: Attributes,
        #[serde(default, deserialize_with = "without_repeats")]
        selections: IndexMap<String, Selection>,
        #[serde(default)]
        ports: Vec<String>,
        #[serde(default)]
        links: Vec<Link>,
        #[serde(default)]
        labels: Vec<Label>,
        #[serde(default)]
        dimensions: Vec<Dimension>,
        #[serde(default, deserialize_with = "without_repeats")]
        plans: IndexMap<String, Plan>,
        #[serde(default)]
        joints: Vec<Joint>,
        #[serde(default)]
        base: Option<Selection>,
        #[serde(default)]
        feature: Option<Feature>,
        #[serde(default)]
        view_of: Option<String>,
        #[serde(default)]
        article: Option<String>,
    },
}

/// A map in which a repeated name is an error, where serde would silently keep the last.
fn without_repeats<'de, D: Deserializer<'de>, T: Deserialize<'de>>(input: D) -> Result<IndexMap<String, T>, D::Error> {
    struct Entries<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
        type Value = IndexMap<String, T>;

        fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
            out.write_str("names with their values, in braces")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self::Value, A::Error> {
            let mut map = IndexMap::new();
            while let Some(name) = entries.next_key::<String>()? {
                if map.contains_key(&name) {
                    return Err(de::Error::custom(format!("duplicate name: \"{name}\" is defined twice")));
                }
                map.insert(name, entries.next_value()?);
            }
            Ok(map)
        }
    }
    input.deserialize_map(Entries(PhantomData))
}

/// `path` is named in errors, and mesh files are found from its folder.
pub(crate) fn read(text: &str, path: &Path) -> Result<Loaded, FileError> {
    let options = Options::default().with_default_extension(Extensions::IMPLICIT_SOME);
    let parsed = options.from_str::<Scene>(text);
    let version = parsed
        .as_ref()
        .map(|scene| scene.version)
        .or_else(|_| options.from_str(text).map(|Versioned { version }| version));
    let at_component = |name: Option<&str>, message: String| FileError {
        path: path.to_owned(),
        place: name.and_then(|name| definition(text, name)),
        message,
    };
    match version {
        Ok(version) if version > VERSION => {
            return Err(at_component(
                None,
                format!(
                    "the scene is of format version {version}, but this Octor reads up to version {VERSION}; install a newer Octor"
                ),
            ));
        }
        Ok(0) => return Err(at_component(None, "there is no format version 0; the first is version 1".into())),
        _ => {}
    }
    let Scene { units, root, locked, components, .. } = parsed.map_err(|error| syntax_error(path, &error))?;
    let components = components.into_iter().map(|(name, stored)| (name, Arc::new(stored.into()))).collect();
    let mut document = Document {
        units,
        root,
        locked,
        components,
        meshes: BTreeMap::new(),
        comments: super::comments::take(text).into(),
    };
    for (name, component) in &document.components {
        if let Component::Part(Part { shape: Shape::Mesh { file }, .. }) = &**component
            && !document.meshes.contains_key(file)
        {
            let mesh = super::meshes::find(path, file, units)
                .map_err(|error| at_component(Some(name), format!("the mesh of \"{name}\": {error}")))?;
            document.meshes.insert(file.clone(), Arc::new(mesh));
        }
    }
    let document = bind_digits(&document)
        .map_err(|(owner, error)| at_component(Some(owner), format!("in \"{owner}\": {error}")))?;
    validate(&document, None).map_err(|invalid| at_component(invalid.component(), invalid.to_string()))?;
    Ok(Loaded::leaving_out(document, []))
}

impl From<Stored> for Component {
    fn from(stored: Stored) -> Self {
        match stored {
            Stored::Part { shape, color, attributes, ports, links, view_of, article } => Self::Part(Part {
                shape,
                color,
                attributes,
                product: Product { ports, links, view_of, article, ..Product::default() },
            }),
            Stored::Assembly {
                uses,
                combine,
                exceptions,
                whole,
                attributes,
                selections,
                ports,
                links,
                labels,
                dimensions,
                plans,
                joints,
                base,
                feature,
                view_of,
                article,
            } => {
                let product =
                    Product { ports, links, labels, dimensions, plans, joints, base, feature, view_of, article };
                Self::Assembly(Assembly { uses, combine, exceptions, whole, attributes, selections, product })
            }
        }
    }
}

fn syntax_error(path: &Path, error: &SpannedError) -> FileError {
    let message = match &error.code {
        ron::Error::NoSuchStructField { expected, found, .. } => {
            format!(
                "unknown field \"{found}\", where {} may stand{}",
                expected.join(", "),
                suggestion(found, expected.iter().copied())
            )
        }
        other => other.to_string(),
    };
    FileError { path: path.to_owned(), place: Some((error.span.start.line, error.span.start.col)), message }
}

/// The line and column at which a component is defined.
fn definition(text: &str, name: &str) -> Option<(usize, usize)> {
    let key = super::write::inline(&name).ok()?;
    let defines = |rest: &str| {
        rest.trim_start().strip_prefix(':').is_some_and(|value| value.trim_start().starts_with(['P', 'A']))
    };
    let (offset, _) = text.match_indices(&key).find(|(offset, _)| defines(&text[offset + key.len()..]))?;
    let place = crate::model::syntax::SyntaxError::at(text, offset, "");
    Some((place.line, place.column))
}

/// Digits count uses by position, so they are stored as names before any edit can reorder those.
fn bind_digits(document: &Document) -> Result<Document, (&str, NameError)> {
    let (scope, mut bound) = (Scope::new(document), document.clone());
    let selects =
        |assembly: &Assembly| assembly.exceptions.len() + assembly.selections.len() > 0 || !assembly.product.is_empty();
    for (owner, _) in document.assemblies().filter(|(_, assembly)| selects(assembly)) {
        let Some(assembly) = bound.assembly_mut(owner) else { continue };
        for selection in assembly
            .exceptions
            .iter_mut()
            .map(|exception| &mut exception.select)
            .chain(assembly.selections.values_mut())
            .chain(assembly.product.selections_mut(true).into_iter().map(|(_, selection)| selection))
        {
            *selection = scope.bind_all(owner, selection).map_err(|error| (owner, error))?;
        }
        for frame in assembly.exceptions.iter_mut().flat_map(|exception| exception.treat.frames_mut()) {
            if let Frame::Of(path) = frame {
                *path = scope.bind(owner, path).map_err(|error| (owner, error))?;
            }
        }
    }
    Ok(bound)
}
