//! Infers the selection that some picks span.

use super::{Blueprint, Hop};
use crate::model::{Path, Selection, selection::Step};

/// With more repeating levels than this, there are too many masks to tell apart on screen.
const MAX_MASKED_LEVELS: usize = 4;

impl Blueprint {
    /// The refinement set of a first pick: for each mask, a near occurrence whose pick gives that mask.
    /// Where there would be too many, only the masks that free a single level.
    pub fn neighbours(&self, pick: &[Hop], exists: impl Fn(&[Hop]) -> bool) -> Vec<Vec<Hop>> {
        let count = |level: usize| self.placement(pick[level].assembly, pick[level].slot).count;
        let beside = |level: usize| {
            let near = [1, -1, 2, -2].into_iter().filter_map(|offset| pick[level].index.checked_add_signed(offset));
            let moved = |index: u64| [&pick[..level], &[Hop { index, ..pick[level] }], &pick[level + 1..]].concat();
            near.filter(|&index| index < count(level)).find(|&index| exists(&moved(index))).map(|index| (level, index))
        };
        let levels: Vec<(usize, u64)> = (0..pick.len()).filter_map(beside).collect();
        let masks: Vec<Vec<(usize, u64)>> = match levels.len() {
            few @ ..=MAX_MASKED_LEVELS => (1..1 << few)
                .map(|mask: usize| (0..few).filter(|bit| mask >> bit & 1 == 1).map(|bit| levels[bit]).collect())
                .collect(),
            _ => levels.into_iter().map(|level| vec![level]).collect(),
        };
        let neighbour = |freed: Vec<(usize, u64)>| {
            let mut trail = pick.to_vec();
            freed.into_iter().for_each(|(level, index)| trail[level].index = index);
            trail
        };
        masks.into_iter().map(neighbour).filter(|trail| exists(trail)).collect()
    }

    /// `None` if there are no picks.
    pub fn infer(&self, picks: &[&[Hop]]) -> Option<Selection> {
        let first = *picks.first()?;
        let same_use = |a: &Hop, b: &Hop| self.use_at(a).name() == self.use_at(b).name();
        let shared =
            picks.iter().map(|pick| first.iter().zip(*pick).take_while(|(a, b)| same_use(a, b)).count()).min()?;
        let masked = |(level, hop): (usize, &Hop)| {
            let agreed = picks.iter().all(|pick| pick[level].index == hop.index);
            // After a replacement, uses of one name may differ in whether they are patterned.
            let patterned = picks.iter().map(|pick| self.use_at(&pick[level])).find(|used| used.pattern.is_some());
            Step::through(patterned.unwrap_or(self.use_at(hop)), agreed.then_some(hop.index))
        };
        let common = Path(first[..shared].iter().enumerate().map(masked).collect());
        if picks.iter().any(|pick| pick.len() == shared) {
            return Some(common.into());
        }
        let component = |pick: &[Hop]| pick.last().map(|hop| &self.use_at(hop).of);
        if picks.iter().all(|pick| component(pick) == component(first)) {
            return Some(common.then_every(component(first)?).into());
        }
        if shared > 0 {
            return Some(common.into());
        }
        let distinct: indexmap::IndexSet<Path> = picks.iter().map(|pick| self.path(pick)).collect();
        Selection::union_of(distinct)
    }
}
