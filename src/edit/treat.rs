//! Adding an exception. Treating a selection again updates its exception, where that comes to the same.

use glam::DAffine3;

use super::{Draft, EditError};
use crate::model::{
    Document, Exception, Frame, MAX_OCCURRENCES, Path, Selection, Transform, Treatment,
    selection::{Indices, Scope},
};

impl Draft {
    /// The exception with its paths checked, and written as Octor prints them.
    pub(super) fn canonical(&mut self, owner: &str, mut exception: Exception) -> Result<Exception, EditError> {
        self.assembly(owner)?;
        let scope = Scope::new(&self.document);
        exception.select = scope.canonical(owner, &exception.select)?;
        for frame in exception.treat.frames_mut() {
            if let Frame::Of(path) = frame {
                scope.canonical_path(owner, path)?;
                *path = scope.bind(owner, path)?;
            }
        }
        Ok(exception)
    }

    pub(super) fn treat(&mut self, owner: &str, exception: Exception) -> Result<(), EditError> {
        let mut new = self.canonical(owner, exception)?;
        let found = updatable(&self.document, owner, &new.select, &new.treat);
        let list = &mut self.assembly(owner)?.exceptions;
        let mut position = list.len();
        if let Some(index) = found {
            let old = list.remove(index);
            // A value that simply wins can move to the end when something later stands in its way.
            let in_the_way =
                new.treat != Treatment::Delete && list[index..].iter().any(|later| interferes(later, &new));
            position = if in_the_way { list.len() } else { index };
            new.select = old.select;
            if let (Treatment::Transform { by: first, .. }, Treatment::Transform { by, center, axes }) =
                (&old.treat, &mut new.treat)
            {
                *by = if by.fault().is_some() { *by } else { compose(first, by, center, axes) };
            }
        }
        if !matches!(&new.treat, Treatment::Transform { by, .. } if *by == Transform::default()) {
            list.insert(position, new.clone());
        }
        if let Treatment::Set(key, value) = &new.treat {
            self.explain_lock(owner, &new.select, key, value);
        }
        Ok(())
    }
}

/// The position of the exception of `owner` that treating `select` with `treat` would update.
pub(crate) fn updatable(document: &Document, owner: &str, select: &Selection, treat: &Treatment) -> Option<usize> {
    let list = &document.assembly(owner)?.exceptions;
    let wanted = Exception::new(without_stars(select), treat.clone());
    let alike = |old: &Exception| {
        !old.disabled && !old.unique && same_kind(&old.treat, treat) && old.treat.frames().eq(treat.frames())
    };
    let index = list.iter().rposition(|old| alike(old) && without_stars(&old.select) == wanted.select)?;
    match treat {
        Treatment::Transform { .. } if list[index + 1..].iter().any(|later| interferes(later, &wanted)) => None,
        // The first value of a locked key wins, so a second one must not replace it.
        Treatment::Set(key, _) if document.locked.contains(key) && list[index].treat != *treat => None,
        _ => Some(index),
    }
}

/// One transform that does `first` and then `second`, each in the given frames.
fn compose(first: &Transform, second: &Transform, center: &Frame, axes: &Frame) -> Transform {
    let (first, second) = (first.matrix(), second.matrix());
    let turn = DAffine3::from_mat3(first.matrix3);
    // An own centre has travelled with the first transform, and own axes have turned with it.
    Transform::from_matrix(match (*center == Frame::Own, *axes == Frame::Own) {
        (true, true) => first * second,
        (true, false) => DAffine3::from_translation(first.translation) * second * turn,
        (false, true) => turn * second * turn.inverse() * first,
        (false, false) => second * first,
    })
}

/// `Chair` and `Chair[*]` are the same selection.
fn without_stars(selection: &Selection) -> Selection {
    let mut bare = |path: &Path| {
        let mut path = path.clone();
        path.0.iter_mut().filter(|step| step.indices == Indices::All).for_each(|step| step.indices = Indices::Bare);
        Some(path.into())
    };
    selection.map_paths(&mut bare).unwrap_or_else(|| selection.clone())
}

fn same_kind(a: &Treatment, b: &Treatment) -> bool {
    match (a, b) {
        (Treatment::Set(a, _), Treatment::Set(b, _)) => a == b,
        _ => a.name() == b.name(),
    }
}

/// Whether the order of two exceptions could ever matter, whatever the counts become.
fn interferes(a: &Exception, b: &Exception) -> bool {
    // Transforms on different levels commute. A difference can select below the ends of its paths.
    let by_level =
        matches!(a.treat, Treatment::Transform { .. }) && !a.select.has_difference() && !b.select.has_difference();
    let others = b.select.paths();
    same_kind(&a.treat, &b.treat)
        && a.select.paths().iter().any(|path| others.iter().any(|other| may_meet(path, other, by_level)))
}

fn may_meet(a: &Path, b: &Path, by_level: bool) -> bool {
    let from_the_end =
        |indices: &Indices| matches!(indices, Indices::List(ranges) if ranges.iter().any(|range| range.from < 0));
    let overlap = |a: &Indices, b: &Indices| {
        from_the_end(a)
            || from_the_end(b)
            || a.within(MAX_OCCURRENCES).any(|a| b.within(MAX_OCCURRENCES).any(|b| a.intersect(&b).is_some()))
    };
    if !a.is_explicit() || !b.is_explicit() {
        return true;
    }
    (!by_level || a.0.len() == b.0.len())
        && a.0.iter().zip(&b.0).all(|(a, b)| a.target == b.target && overlap(&a.indices, &b.indices))
}
