//! Where a difference cuts into a sub-assembly, its children stand in for it. A change of levels
//! changes who those children are, which matters to a rule that acts on each in its own right.

use rustc_hash::FxHashSet;

use super::{Draft, UseRef, follow::Remap};
use crate::{
    model::{
        Document, Exception, Frame, Path, Selection, Treatment, Use,
        product::Aim,
        selection::{Operator, Step},
    },
    product::bom::SUMMED,
    resolve::Resolved,
};

/// A sub-assembly's children can take its colour or be deleted for it, but they have other frames, and cannot be
/// replaced for it.
pub(super) fn aim_of(treat: &Treatment) -> Aim {
    match treat {
        Treatment::Transform { center, axes, .. } if *center == Frame::Own || *axes == Frame::Own => Aim::Occurrence,
        Treatment::Replace(_) => Aim::Occurrence,
        Treatment::Set(key, _) if SUMMED.contains(&key.as_str()) => Aim::Amount,
        Treatment::Set(..) => Aim::Description,
        _ => Aim::Contents,
    }
}

/// The uses that the names lead through from `assembly`, but for the last.
fn upper_levels<'a>(
    document: &Document,
    assembly: &str,
    names: impl ExactSizeIterator<Item = &'a String>,
) -> Vec<UseRef> {
    let (mut assembly, upper) = (assembly.to_owned(), names.len() - 1);
    let level = |name: &String| {
        let below = document.find_use(&assembly, name)?.of.clone();
        Some(UseRef { assembly: std::mem::replace(&mut assembly, below), name: name.clone() })
    };
    names.take(upper).map_while(level).collect()
}

/// The occurrences of `levels` that a rule of `owner` selects; `None` if that cannot be said.
fn selected_levels(
    document: &Document,
    owner: &str,
    select: &Selection,
    levels: &FxHashSet<UseRef>,
) -> Option<Vec<Path>> {
    let is_level = |assembly: &str, used: &Use| {
        levels.contains(&UseRef { assembly: assembly.to_owned(), name: used.name().to_owned() })
    };
    Resolved::rooted_at(document, owner, None).ok()?.select(select).ok()?.spelt_out(is_level)
}

/// Whether it may matter to the rule if a difference selects a new level instead of its children.
fn is_sensitive(exception: &Exception) -> bool {
    let has_path_as_frame = exception.treat.frames().any(|frame| matches!(frame, Frame::Of(_)));
    exception.select.has_difference() && (has_path_as_frame || !aim_of(&exception.treat).children_will_do())
}

/// Whether a level that is going away stands in for something in this rule of the `old` document, whose children will not do.
pub(super) fn needs_removed_level(old: &Document, remap: &Remap, owner: &str, exception: &Exception) -> bool {
    let reroutes = remap.gone.iter().flat_map(|(gone, reroutes)| reroutes.iter().map(move |reroute| (gone, reroute)));
    let removed = || {
        reroutes
            .filter(|(_, reroute)| reroute.to.len() == 1)
            .flat_map(|(gone, reroute)| upper_levels(old, &gone.assembly, reroute.from.iter()))
            .collect()
    };
    exception.select.has_difference()
        && Some(removed()).filter(|levels: &FxHashSet<_>| !levels.is_empty()).is_some_and(|levels| {
            selected_levels(old, owner, &exception.select, &levels).is_none_or(|paths| !paths.is_empty())
        })
}

impl Draft {
    /// Makes rules select the contents of an inserted level wherever that level has come to stand in for them.
    pub(super) fn open_inserted_levels(&mut self, remap: &Remap) {
        let document = self.document.clone();
        let reroutes =
            remap.gone.iter().flat_map(|(gone, reroutes)| reroutes.iter().map(move |reroute| (gone, reroute)));
        let insertions = reroutes.filter(|(_, reroute)| reroute.from.len() == 1);
        let inserted: FxHashSet<UseRef> = insertions
            .flat_map(|(gone, reroute)| {
                upper_levels(&document, &gone.assembly, reroute.to.iter().map(|(name, _)| name))
            })
            .collect();
        for (owner, assembly) in document.assemblies().filter(|_| !inserted.is_empty()) {
            for (index, exception) in
                assembly.exceptions.iter().enumerate().filter(|(_, exception)| is_sensitive(exception))
            {
                match opened(&document, owner, exception.select.clone(), &inserted) {
                    Some(select) => {
                        self.exception(owner, index).into_iter().for_each(|rule| rule.select = select.clone())
                    }
                    None => self.notes.push(format!(
                        "exception {} of \"{owner}\" may now treat the new level as one thing",
                        index + 1
                    )),
                }
            }
        }
    }
}

fn opened(document: &Document, owner: &str, mut select: Selection, inserted: &FxHashSet<UseRef>) -> Option<Selection> {
    // Each round opens one of several levels that were inserted in a row.
    for _ in inserted {
        let levels = selected_levels(document, owner, &select, inserted)?;
        let contents = levels.iter().flat_map(|path| {
            let uses = inserted.iter().filter(|level| path.0.last().and_then(Step::use_name) == Some(&level.name));
            let children = uses
                .filter_map(|level| document.find_use(&level.assembly, &level.name))
                .flat_map(|used| document.uses(&used.of));
            children.map(|child| Path([&path.0[..], &[Step::through(child, None)]].concat()))
        });
        let Some((contents, levels)) = Selection::union_of(contents).zip(Selection::union_of(levels.iter().cloned()))
        else {
            break;
        };
        select = select.combined(Operator::Difference, levels).combined(Operator::Union, contents);
    }
    Some(select)
}
