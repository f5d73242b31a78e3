//! Ties the names and digits of a selection to the uses of a document.

use std::{cell::OnceCell, collections::BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::{Indices, Path, Selection, Step, Target};
use crate::model::{Document, Exception, Frame, Treatment, Use, product::Template, suggestion};

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum NameError {
    #[error("\"{parent}\" has no use named \"{name}\"{hint}")]
    NoUse { parent: String, name: String, hint: String },
    #[error("no use is named \"{name}\"{hint}")]
    NoUseAnywhere { name: String, hint: String },
    #[error("there is no component \"{name}\"{hint}")]
    NoComponent { name: String, hint: String },
    #[error("the digits ask for use {} of \"{parent}\", which has {uses}", slot + 1)]
    SlotOutOfRange { parent: String, slot: usize, uses: usize },
}

/// A document with the indexes that looking up many paths needs.
pub(crate) struct Scope<'a> {
    pub document: &'a Document,
    uses: FxHashMap<(&'a str, &'a str), &'a Use>,
    /// What Replace rules put in place, by the last step of their paths.
    replacements: FxHashMap<&'a Target, IndexSet<&'a str>>,
    /// Replacements that may stand at any use: a difference can select below the ends of its paths.
    unplaced: IndexSet<&'a str>,
    /// The names that are not ASCII, by their composed form (NFC).
    accented: OnceCell<FxHashMap<String, BTreeSet<&'a str>>>,
}

impl<'a> Scope<'a> {
    pub fn new(document: &'a Document) -> Self {
        let mut scope = Self {
            document,
            uses: FxHashMap::default(),
            replacements: FxHashMap::default(),
            unplaced: IndexSet::new(),
            accented: OnceCell::new(),
        };
        for (name, assembly) in document.assemblies() {
            scope.uses.extend(assembly.uses.iter().map(|used| ((name, used.name()), used)));
            for exception in &assembly.exceptions {
                if let Treatment::Replace(replacement) = &exception.treat {
                    scope.unplaced.extend(exception.select.has_difference().then_some(replacement.as_str()));
                    for step in exception.select.paths().into_iter().filter_map(|path| path.0.last()) {
                        scope.replacements.entry(&step.target).or_default().insert(replacement);
                    }
                }
            }
        }
        scope
    }

    /// For a document whose Replace rules cannot be relied on to say where they apply.
    pub fn with_replacements_anywhere(mut self) -> Self {
        self.unplaced.extend(self.replacements.values().flatten());
        self
    }

    /// The components that `**` can lead to from `parents`.
    pub fn below(&self, parents: IndexSet<&'a str>) -> IndexSet<&'a str> {
        self.document.reachable(parents.into_iter().chain(self.replacements.values().flatten().copied()))
    }

    /// The components that may stand at a use: its own first, then those that may replace it.
    pub fn occupants(&self, used: &'a Use) -> IndexSet<&'a str> {
        let mut occupants = IndexSet::from([used.of.as_str()]);
        if !self.replacements.is_empty() {
            for target in [Target::Use(used.name().to_owned()), Target::Component(used.of.clone())] {
                occupants.extend(self.replacements.get(&target).into_iter().flatten());
            }
        }
        occupants.extend(&self.unplaced);
        occupants
    }

    /// The other components that may stand where `component` does, by a replacement of either. A path cannot tell
    /// their uses from its own if they have the same name.
    pub fn rivals(&self, component: &str) -> IndexSet<&'a str> {
        let uses = self.document.assemblies().flat_map(|(_, assembly)| &assembly.uses);
        let places = uses.map(|used| self.occupants(used)).filter(|occupants| occupants.contains(component));
        places.flatten().filter(|other| *other != component).collect()
    }

    /// The uses of `assembly` that a name or an `@` matches.
    pub fn matching(&self, assembly: &'a str, target: &Target) -> Vec<&'a Use> {
        match target {
            Target::Use(name) => self.uses.get(&(assembly, name.as_str())).copied().into_iter().collect(),
            _ => self.document.uses(assembly).iter().filter(|used| target.matches(used)).collect(),
        }
    }

    /// Turns digits into names, and spells accented names as the document does.
    pub fn bind(&self, owner: &str, path: &Path) -> Result<Path, NameError> {
        let mut parent = owner;
        let steps = path.0.iter().map(|step| {
            let Target::Slot(slot) = step.target else {
                let mut step = step.clone();
                if let Target::Use(name) | Target::Component(name) = &mut step.target
                    && !name.is_ascii()
                {
                    *name = self.spelling(name);
                }
                return Ok(step);
            };
            let uses = self.document.uses(parent);
            let used = uses.get(slot).ok_or(NameError::SlotOutOfRange {
                parent: parent.to_owned(),
                slot,
                uses: uses.len(),
            })?;
            parent = &used.of;
            Ok(Step::named(used.name(), usual_brackets(used, &step.indices)))
        });
        steps.collect::<Result<_, _>>().map(Path)
    }

    /// The stored name that differs from `name` at most in how its accents are composed, or else `name`.
    fn spelling(&self, name: &str) -> String {
        let accented = self.accented.get_or_init(|| {
            let stored = self.document.names().chain(self.uses.keys().map(|(_, name)| *name));
            let mut accented = FxHashMap::<String, BTreeSet<&str>>::default();
            for name in stored.filter(|name| !name.is_ascii()) {
                accented.entry(name.nfc().collect()).or_default().insert(name);
            }
            accented
        });
        let alike = accented.get(&name.nfc().collect::<String>()).filter(|alike| !alike.contains(name));
        alike.and_then(|alike| alike.first().copied()).unwrap_or(name).to_owned()
    }

    pub fn bind_all(&self, owner: &str, selection: &Selection) -> Result<Selection, NameError> {
        try_map(selection, |path| self.bind(owner, path))
    }

    /// Binds the path, checks that each step names something, and gives it the usual brackets.
    pub fn canonical_path(&self, owner: &'a str, path: &Path) -> Result<Path, NameError> {
        let mut path = self.bind(owner, path)?;
        let mut parents = IndexSet::from([owner]);
        let mut explicit = true;
        for step in &mut path.0 {
            if step.target == Target::Descendants {
                (parents, explicit) = (self.below(parents), false);
                continue;
            }
            let matches: Vec<&Use> = parents.iter().flat_map(|parent| self.matching(parent, &step.target)).collect();
            match (&step.target, &matches[..]) {
                (Target::Use(name), []) => self.explain_missing(name, &parents, explicit)?,
                (Target::Use(_), [used]) => step.indices = usual_brackets(used, &step.indices),
                (Target::Component(name), _) if !self.document.components.contains_key(name) => {
                    return Err(NameError::NoComponent {
                        name: name.clone(),
                        hint: suggestion(name, self.document.names()),
                    });
                }
                _ => {}
            }
            explicit &= step.use_name().is_some();
            parents = matches.into_iter().flat_map(|used| self.occupants(used)).collect();
        }
        Ok(path)
    }

    pub fn canonical(&self, owner: &'a str, selection: &Selection) -> Result<Selection, NameError> {
        try_map(selection, |path| self.canonical_path(owner, path))
    }

    /// Why a rule's selection or frame names something that is not there, if it does.
    pub fn fault(&self, owner: &'a str, exception: &Exception) -> Option<NameError> {
        let frames =
            exception.treat.frames().filter_map(|frame| if let Frame::Of(path) = frame { Some(path) } else { None });
        exception.select.paths().into_iter().chain(frames).find_map(|path| self.canonical_path(owner, path).err())
    }

    /// Fails if a place in the template names a use that is nowhere in the scene.
    pub fn check_template(&self, owner: &'a str, template: &Template) -> Result<(), NameError> {
        template.uses().try_for_each(|name| self.explain_missing(name, &IndexSet::from([owner]), false))
    }

    /// A message for each exception, saved selection, link, label and plan with such a fault.
    pub fn misspelt(&self) -> Vec<String> {
        let mut messages = Vec::new();
        for (owner, assembly) in self.document.assemblies() {
            let exceptions = (1..)
                .zip(&assembly.exceptions)
                .filter_map(|(number, exception)| Some((format!("exception {number}"), self.fault(owner, exception)?)));
            let saved = assembly.selections.iter().filter_map(|(name, selection)| {
                Some((format!("saved selection \"{name}\""), self.canonical(owner, selection).err()?))
            });
            let mut product = assembly.product.clone();
            // A dimension whose occurrence is gone is stale, which is reported with its old value.
            let data = product.selections_mut(false).into_iter();
            let data = data.filter_map(|(holder, selection)| Some((holder, self.canonical(owner, selection).err()?)));
            let templates = (1..).zip(&assembly.product.labels).filter_map(|(number, label)| {
                Some((format!("label {number}"), self.check_template(owner, &label.text).err()?))
            });
            messages.extend(
                exceptions
                    .chain(saved)
                    .chain(data)
                    .chain(templates)
                    .map(|(rule, fault)| format!("{rule} of \"{owner}\": {fault}")),
            );
        }
        messages
    }

    /// After `**` or `@`, a name that exists elsewhere in the scene merely matches nothing.
    fn explain_missing(&self, name: &str, parents: &IndexSet<&'a str>, explicit: bool) -> Result<(), NameError> {
        if let (true, Some(parent)) = (explicit, parents.first()) {
            let known = parents.iter().flat_map(|parent| self.document.uses(parent)).map(Use::name);
            return Err(NameError::NoUse {
                parent: (*parent).to_owned(),
                name: name.to_owned(),
                hint: suggestion(name, known),
            });
        }
        let known = || self.document.assemblies().flat_map(|(_, assembly)| &assembly.uses).map(Use::name);
        if known().any(|other| other == name) {
            return Ok(());
        }
        Err(NameError::NoUseAnywhere { name: name.to_owned(), hint: suggestion(name, known()) })
    }
}

/// A patterned use always has brackets. A plain use drops them, unless they say more than "it".
fn usual_brackets(used: &Use, indices: &Indices) -> Indices {
    match (&used.pattern, indices) {
        (Some(_), Indices::Bare) => Indices::All,
        (None, _) if indices.is_all() || indices.single() == Some(1) => Indices::Bare,
        _ => indices.clone(),
    }
}

fn try_map(selection: &Selection, map: impl Fn(&Path) -> Result<Path, NameError>) -> Result<Selection, NameError> {
    let mut failure = None;
    let mapped = selection
        .map_paths(&mut |path| map(path).map_err(|error| _ = failure.get_or_insert(error)).ok().map(Selection::from));
    match (failure, mapped) {
        (Some(error), _) => Err(error),
        (None, mapped) => Ok(mapped.unwrap_or_else(|| selection.clone())),
    }
}
