//! The scene as authored: a graph of components, each stored once.

use std::{borrow::Cow, collections::BTreeMap, sync::Arc};

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::{
    Color, Exception, MeshFile, Origin, Pattern, Product, Selection, Shape, Transform, Treatment, comment::Comment,
    is_default, product::Feature, syntax,
};

pub(crate) type Attributes = IndexMap<String, String>;

/// Cloning shares every component, so a snapshot for undo costs only what an edit then changes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Document {
    pub units: Units,
    pub root: String,
    /// Attributes whose first value wins, rather than the last.
    pub locked: Vec<String>,
    pub components: IndexMap<String, Arc<Component>>,
    /// By the `file` of the shapes that use them.
    pub meshes: BTreeMap<String, Arc<MeshFile>>,
    pub comments: Arc<[Comment]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Units {
    #[default]
    Meters,
    Centimeters,
    Millimeters,
    Inches,
    Feet,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Component {
    Part(Part),
    Assembly(Assembly),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub shape: Shape,
    pub color: Option<Color>,
    pub attributes: Attributes,
    pub product: Product,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Assembly {
    pub uses: Vec<Use>,
    pub combine: Combine,
    pub exceptions: Vec<Exception>,
    /// Picked as one thing.
    pub whole: bool,
    pub attributes: Attributes,
    /// Saved selections by name. Like exceptions, they start at this assembly's uses.
    pub selections: IndexMap<String, Selection>,
    pub product: Product,
}

/// What an assembly makes of the occurrences of its uses, before those that cut are taken away.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Combine {
    #[default]
    Collect,
    Union,
    Intersect,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Use {
    pub of: String,
    /// `None` when the use is named after its component; read it through [`Use::name`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub place: Transform,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pattern: Option<Pattern>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub color: Option<Color>,
    /// Taken away from the other uses.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cut: bool,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub attributes: Attributes,
    /// In a feature: numbers of the use and of its part, each with arithmetic on the feature's sizes.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub driven: IndexMap<String, String>,
}

impl Units {
    pub const ALL: [Self; 5] = [Self::Meters, Self::Centimeters, Self::Millimeters, Self::Inches, Self::Feet];

    /// By symbol or by name, in any case and either spelling.
    pub fn named(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase().replace("metre", "meter");
        let is_it = |units: &Self| {
            let plural = format!("{units:?}").to_lowercase();
            let singular = match units {
                Self::Inches => "inch",
                Self::Feet => "foot",
                _ => plural.trim_end_matches('s'),
            };
            [units.symbol(), &plural, singular].contains(&text.as_str())
        };
        Self::ALL.into_iter().find(is_it)
    }

    pub fn in_meters(self) -> f64 {
        match self {
            Self::Meters => 1.0,
            Self::Centimeters => 0.01,
            Self::Millimeters => 0.001,
            Self::Inches => 0.0254,
            Self::Feet => 0.3048,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Meters => "m",
            Self::Centimeters => "cm",
            Self::Millimeters => "mm",
            Self::Inches => "in",
            Self::Feet => "ft",
        }
    }
}

impl Use {
    pub fn new(of: &str) -> Self {
        let of = of.to_owned();
        Self {
            of,
            name: None,
            place: Transform::default(),
            pattern: None,
            color: None,
            cut: false,
            attributes: Attributes::new(),
            driven: IndexMap::new(),
        }
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.of)
    }

    pub fn set_name(&mut self, name: &str) {
        self.name = (name != self.of).then(|| name.to_owned());
    }

    pub fn count(&self) -> u64 {
        self.pattern.as_ref().map_or(1, Pattern::count)
    }
}

impl Part {
    pub fn new(shape: Shape, color: Option<Color>) -> Self {
        Self { shape, color, attributes: Attributes::new(), product: Product::default() }
    }
}

impl Assembly {
    pub fn of(uses: Vec<Use>) -> Self {
        Self { uses, ..Self::default() }
    }

    /// Whether its uses make one part. Those of a feature act on the solid around it instead.
    pub fn is_solid(&self) -> bool {
        self.product.feature.is_none() && (self.combine != Combine::Collect || self.uses.iter().any(|used| used.cut))
    }

    pub fn slot(&self, use_name: &str) -> Option<usize> {
        self.uses.iter().position(|used| used.name() == use_name)
    }

    /// `base`, or a numbered form of it, that no use here has.
    pub fn free_name(&self, base: &str) -> String {
        super::unique_name(base, |name| self.slot(name).is_some())
    }
}

impl Component {
    pub fn assembly(&self) -> Option<&Assembly> {
        match self {
            Self::Assembly(assembly) => Some(assembly),
            Self::Part(_) => None,
        }
    }

    pub fn uses(&self) -> &[Use] {
        self.assembly().map_or(&[], |assembly| &assembly.uses)
    }

    pub fn exceptions(&self) -> &[Exception] {
        self.assembly().map_or(&[], |assembly| &assembly.exceptions)
    }

    pub fn attributes(&self) -> &Attributes {
        match self {
            Self::Part(Part { attributes, .. }) | Self::Assembly(Assembly { attributes, .. }) => attributes,
        }
    }

    pub fn attributes_mut(&mut self) -> &mut Attributes {
        match self {
            Self::Part(Part { attributes, .. }) | Self::Assembly(Assembly { attributes, .. }) => attributes,
        }
    }

    pub fn product(&self) -> &Product {
        match self {
            Self::Part(Part { product, .. }) | Self::Assembly(Assembly { product, .. }) => product,
        }
    }

    pub fn product_mut(&mut self) -> &mut Product {
        match self {
            Self::Part(Part { product, .. }) | Self::Assembly(Assembly { product, .. }) => product,
        }
    }

    /// The components that this one holds directly, through a use or a replacement.
    pub fn dependencies(&self) -> impl Iterator<Item = &str> {
        let replacements = self.exceptions().iter().filter_map(|exception| match &exception.treat {
            Treatment::Replace(name) => Some(name.as_str()),
            _ => None,
        });
        self.uses().iter().map(|used| used.of.as_str()).chain(replacements)
    }
}

impl Document {
    /// A scene that holds nothing but an empty root assembly.
    pub fn empty(root: &str) -> Self {
        let components = IndexMap::from([(root.to_owned(), Arc::new(Component::Assembly(Assembly::default())))]);
        Self {
            units: Units::default(),
            root: root.to_owned(),
            locked: Vec::new(),
            components,
            meshes: BTreeMap::new(),
            comments: Arc::default(),
        }
    }

    /// Whether both would be saved alike, down to the order of components. Shared ones are not compared.
    pub fn is_identical(&self, other: &Self) -> bool {
        (self.units, &self.root, &self.locked) == (other.units, &other.root, &other.locked)
            && (Arc::ptr_eq(&self.comments, &other.comments) || self.comments == other.comments)
            && self.meshes.iter().all(|(file, mesh)| {
                other.meshes.get(file).is_none_or(|theirs| Arc::ptr_eq(mesh, theirs) || mesh == theirs)
            })
            && self.components.len() == other.components.len()
            && self
                .components
                .iter()
                .zip(&other.components)
                .all(|(a, b)| a.0 == b.0 && (Arc::ptr_eq(a.1, b.1) || a.1 == b.1))
    }

    pub fn assembly(&self, name: &str) -> Option<&Assembly> {
        self.components.get(name)?.assembly()
    }

    pub fn is_solid(&self, name: &str) -> bool {
        self.assembly(name).is_some_and(Assembly::is_solid)
    }

    pub fn assembly_mut(&mut self, name: &str) -> Option<&mut Assembly> {
        match Arc::make_mut(self.components.get_mut(name)?) {
            Component::Assembly(assembly) => Some(assembly),
            Component::Part(_) => None,
        }
    }

    pub fn component_mut(&mut self, name: &str) -> Option<&mut Component> {
        self.components.get_mut(name).map(Arc::make_mut)
    }

    pub fn assemblies(&self) -> impl Iterator<Item = (&str, &Assembly)> {
        self.components.iter().filter_map(|(name, component)| Some((name.as_str(), component.assembly()?)))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.components.keys().map(String::as_str)
    }

    /// The name of a component or a use that the user means by `typed`. That may be in the quotes that Octor prints, and
    /// may have its accents composed in another way than the stored name has. With no such name it is `typed`, unquoted.
    pub fn spelling<'a>(&'a self, typed: &'a str) -> Cow<'a, str> {
        let stored = || self.names().chain(self.components.values().flat_map(|it| it.uses()).map(Use::name));
        if (typed.is_ascii() && !typed.starts_with('\''))
            || self.components.contains_key(typed)
            || stored().any(|name| name == typed)
        {
            return typed.into();
        }
        let unquoted = syntax::parse_all(typed, syntax::name, "").map_or(Cow::Borrowed(typed), Cow::Owned);
        let alike = |name: &&str| name.nfc().eq(unquoted.nfc());
        stored().find(|name| *name == unquoted).or_else(|| stored().find(alike)).map_or(unquoted, Cow::Borrowed)
    }

    /// The uses of a component; none for a part or an unknown name.
    pub fn uses(&self, component: &str) -> &[Use] {
        self.components.get(component).map_or(&[], |component| component.uses())
    }

    pub fn find_use(&self, assembly: &str, use_name: &str) -> Option<&Use> {
        self.uses(assembly).iter().find(|used| used.name() == use_name)
    }

    /// `base`, or a numbered form of it, that neither a component nor a use in `assembly` has.
    pub fn free_name(&self, base: &str, assembly: &str) -> String {
        super::unique_name(base, |name| self.components.contains_key(name) || self.find_use(assembly, name).is_some())
    }

    /// The references to the mesh files of its parts that were not found.
    pub fn missing_meshes(&self) -> impl Iterator<Item = &str> {
        self.components.values().filter_map(|component| match &**component {
            Component::Part(Part { shape: Shape::Mesh { file }, .. })
                if self.meshes.get(file)?.origin == Origin::Missing =>
            {
                Some(file.as_str())
            }
            _ => None,
        })
    }

    pub fn feature(&self, name: &str) -> Option<&Feature> {
        self.components.get(name)?.product().feature.as_ref()
    }

    /// A scene of the component `root` and all that it needs. None of those is a view any more.
    pub fn extract(&self, root: &str) -> Self {
        let (needed, mut part) =
            (self.reachable([root]), Self { root: root.to_owned(), comments: Arc::default(), ..self.clone() });
        part.components.retain(|name, _| needed.contains(name.as_str()));
        part.redirect_views(|_| None);
        part
    }

    /// Makes each view one of the component that `to` gives for its present one, or no view.
    pub fn redirect_views(&mut self, to: impl Fn(&str) -> Option<String>) {
        for component in self.components.values_mut() {
            let new = component.product().view_of.as_deref().and_then(&to);
            if new != component.product().view_of {
                Arc::make_mut(component).product_mut().view_of = new;
            }
        }
    }

    /// The given components and every one that can occur inside them.
    pub fn reachable<'a>(&'a self, from: impl IntoIterator<Item = &'a str>) -> IndexSet<&'a str> {
        let mut found: IndexSet<&str> = from.into_iter().collect();
        let mut next = 0;
        while let Some(&name) = found.get_index(next) {
            found.extend(self.components.get(name).into_iter().flat_map(|component| component.dependencies()));
            next += 1;
        }
        found
    }
}
