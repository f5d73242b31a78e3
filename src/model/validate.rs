//! The conditions that every document meets before anything else reads it.

use rustc_hash::FxHashSet;

use super::{Assembly, Component, Document, Frame, Shape, Treatment, suggestion};

/// Levels of nesting.
pub(crate) const MAX_DEPTH: usize = 1000;
/// Parts in a scene, and copies in a pattern.
pub(crate) const MAX_OCCURRENCES: u64 = 1_000_000_000_000_000_000;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Invalid {
    #[error("the root \"{name}\" is not a component{hint}")]
    UnknownRoot { name: String, hint: String },
    #[error("{name:?} cannot be a name: names are not blank and hold no control characters")]
    BadName { component: String, name: String },
    #[error("in \"{component}\": there is no component \"{name}\"{hint}")]
    UnknownComponent { component: String, name: String, hint: String },
    #[error("in \"{component}\": two uses are named \"{name}\"; give one of them another name")]
    DuplicateUse { component: String, name: String },
    #[error("in \"{component}\", {place}: {fault}")]
    BadValue { component: String, place: String, fault: String },
    #[error("a component cannot contain itself: {}", .0.join(" → "))]
    Cycle(Vec<String>),
    #[error("\"{component}\" is nested more than {MAX_DEPTH} levels deep, which is the limit")]
    TooDeep { component: String },
}

impl Invalid {
    /// The component in whose definition the fault lies.
    pub fn component(&self) -> Option<&str> {
        match self {
            Self::UnknownRoot { .. } => None,
            Self::Cycle(members) => members.first().map(String::as_str),
            Self::BadName { component, .. }
            | Self::UnknownComponent { component, .. }
            | Self::DuplicateUse { component, .. }
            | Self::BadValue { component, .. }
            | Self::TooDeep { component } => Some(component),
        }
    }
}

/// Checks `document`. The numbers of components shared with the valid `earlier` are not read again.
pub(crate) fn validate(document: &Document, earlier: Option<&Document>) -> Result<(), Invalid> {
    if !document.components.contains_key(&document.root) {
        let hint = suggestion(&document.root, document.names());
        return Err(Invalid::UnknownRoot { name: document.root.clone(), hint });
    }
    for (name, component) in &document.components {
        check_name(name, name)?;
        if let Some(missing) = component.dependencies().find(|other| !document.components.contains_key(*other)) {
            let hint = suggestion(missing, document.names());
            return Err(Invalid::UnknownComponent { component: name.clone(), name: missing.to_owned(), hint });
        }
        let before = earlier.and_then(|earlier| earlier.components.get(name));
        if before.is_some_and(|before| std::sync::Arc::ptr_eq(before, component)) {
            continue;
        }
        let product = component.product();
        product.ports.iter().chain(product.plans.keys()).try_for_each(|own| check_name(name, own))?;
        if let Some((place, fault)) = product.fault(component.assembly().is_none()) {
            bad_value(name, place, Some(fault))?;
        }
        match &**component {
            Component::Part(part) => {
                let unread = matches!(&part.shape, Shape::Mesh { file } if !document.meshes.contains_key(file));
                let fault = part.shape.fault().or(unread.then(|| "its mesh file has not been read".into()));
                bad_value(name, "shape".into(), fault)?;
            }
            Component::Assembly(assembly) => check_assembly(name, assembly)?,
        }
    }
    check_nesting(document)
}

fn check_name(component: &str, name: &str) -> Result<(), Invalid> {
    if name.trim().is_empty() || name.contains(char::is_control) {
        return Err(Invalid::BadName { component: component.to_owned(), name: name.to_owned() });
    }
    Ok(())
}

fn bad_value(component: &str, place: String, fault: Option<String>) -> Result<(), Invalid> {
    fault.map_or(Ok(()), |fault| Err(Invalid::BadValue { component: component.to_owned(), place, fault }))
}

fn check_assembly(name: &str, assembly: &Assembly) -> Result<(), Invalid> {
    let mut names = FxHashSet::default();
    for used in &assembly.uses {
        check_name(name, used.name())?;
        if !names.insert(used.name()) {
            return Err(Invalid::DuplicateUse { component: name.to_owned(), name: used.name().to_owned() });
        }
        let fault = used.place.fault().map(|fault| format!("its place {fault}"));
        bad_value(name, format!("use \"{}\"", used.name()), fault.or_else(|| used.pattern.as_ref()?.fault()))?;
    }
    for (index, exception) in assembly.exceptions.iter().enumerate() {
        if let Treatment::Transform { by, .. } = &exception.treat {
            let frame_fault = exception.treat.frames().find_map(|frame| match frame {
                Frame::Fixed(frame) => frame.fault().map(|fault| format!("its frame {fault}")),
                Frame::Of(path) if !path.can_be_frame() => {
                    Some(format!("its frame \"{path}\" must name one use a step, with at most one index"))
                }
                _ => None,
            });
            let fault = by.fault().map(|fault| format!("its transform {fault}"));
            bad_value(name, format!("exception {}", index + 1), fault.or(frame_fault))?;
        }
    }
    assembly.selections.keys().try_for_each(|saved| check_name(name, saved))
}

/// Finds cycles and excessive depth by a depth-first search on a stack of its own.
fn check_nesting(document: &Document) -> Result<(), Invalid> {
    #[derive(Clone, Copy)]
    enum Visit {
        Unseen,
        Open,
        Height(usize),
    }
    let name = |id: usize| document.components.get_index(id).map(|(name, _)| name.clone()).unwrap_or_default();
    let children =
        |id: usize| document.components[id].dependencies().filter_map(|name| document.components.get_index_of(name));
    let mut visits = vec![Visit::Unseen; document.components.len()];
    for start in 0..visits.len() {
        if !matches!(visits[start], Visit::Unseen) {
            continue;
        }
        visits[start] = Visit::Open;
        let mut stack = vec![(start, children(start), 0)];
        while let Some((id, remaining, height)) = stack.last_mut() {
            let Some(child) = remaining.next() else {
                let (id, height) = (*id, *height);
                if height > MAX_DEPTH {
                    return Err(Invalid::TooDeep { component: name(id) });
                }
                visits[id] = Visit::Height(height);
                stack.pop();
                if let Some((.., above)) = stack.last_mut() {
                    *above = (*above).max(height + 1);
                }
                continue;
            };
            match visits[child] {
                Visit::Height(below) => *height = (*height).max(below + 1),
                Visit::Open => {
                    let members = stack.iter().map(|entry| entry.0).skip_while(|&id| id != child);
                    return Err(Invalid::Cycle(members.chain([child]).map(name).collect()));
                }
                Visit::Unseen => {
                    visits[child] = Visit::Open;
                    stack.push((child, children(child), 0));
                }
            }
        }
    }
    Ok(())
}
