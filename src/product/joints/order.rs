//! An order of building: outwards from the base, each node on one before it, each solid finished before the
//! next is begun, and in a solid all that is added before what is cut.

use std::collections::VecDeque;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Joining, pieces::Piece};
use crate::model::deeper;

/// Whether the base does not reach it, and how many parts lie between it and its root.
type Wave = (bool, usize);

struct Arranger<'a> {
    pieces: &'a [Piece<'a>],
    neighbours: Vec<Vec<usize>>,
    is_base: &'a [bool],
    is_placed: Vec<bool>,
    order: Vec<(usize, Wave)>,
}

/// The numbers of the pieces in order. With no base, the largest is taken.
pub(super) fn arrange(pieces: &[Piece], arcs: &[Joining], is_base: &[bool]) -> Vec<(usize, Wave)> {
    let mut neighbours = vec![Vec::new(); pieces.len()];
    for &Joining { ends: [a, b], .. } in arcs.iter().filter(|arc| !arc.cuts) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut arranger =
        Arranger { pieces, neighbours, is_base, is_placed: vec![false; pieces.len()], order: Vec::new() };
    arranger.place((0..pieces.len()).collect(), 0, None);
    arranger.order
}

impl Arranger<'_> {
    /// `members` share `level` solids. Inside one, all have its `wave`.
    fn place(&mut self, members: Vec<usize>, level: usize, wave: Option<Wave>) {
        let (pieces, mut units) = (self.pieces, IndexMap::<_, Vec<usize>>::new());
        let (cutters, kept): (Vec<usize>, _) =
            members.into_iter().partition(|&it| pieces[it].cuts && pieces[it].solids.len() == level);
        kept.into_iter()
            .for_each(|it| units.entry(pieces[it].solid(level).unwrap_or(&pieces[it].trail)).or_default().push(it));
        let units: Vec<Vec<usize>> = units.into_values().collect();
        let unit_of: FxHashMap<usize, usize> =
            (0..).zip(&units).flat_map(|(unit, all)| all.iter().map(move |&it| (it, unit))).collect();

        let starts = |&it: &usize| self.is_base[it] || self.neighbours[it].iter().any(|&other| self.is_placed[other]);
        let mut is_reached: Vec<bool> = units.iter().map(|unit| unit.iter().any(starts)).collect();
        let mut waiting: VecDeque<_> =
            (0..units.len()).filter(|&unit| is_reached[unit]).map(|unit| (unit, (false, 0))).collect();
        // Rounded, so that of equal ones the first is taken.
        let size = |&it: &usize| (pieces[it].bounds().size().element_product() as f32).to_bits() >> 6;
        let mut largest: Vec<usize> = (0..units.len()).collect();
        largest.sort_by_cached_key(|&unit| {
            std::cmp::Reverse(units[unit].iter().filter(|&&it| !pieces[it].cuts).map(size).max())
        });
        let mut roots = largest.into_iter();
        while let Some((unit, own)) =
            waiting.pop_front().or_else(|| Some((roots.find(|&unit| !is_reached[unit])?, (!self.order.is_empty(), 0))))
        {
            is_reached[unit] = true;
            match units[unit][..] {
                [only] => self.push(only, wave.unwrap_or(own)),
                _ => deeper(|| self.place(units[unit].clone(), level + 1, wave.or(Some(own)))),
            }
            for &next in units[unit].iter().flat_map(|&it| &self.neighbours[it]).filter_map(|other| unit_of.get(other))
            {
                if !std::mem::replace(&mut is_reached[next], true) {
                    waiting.push_back((next, (own.0, own.1 + 1)));
                }
            }
        }
        cutters.into_iter().for_each(|cutter| self.push(cutter, wave.unwrap_or_default()));
    }

    fn push(&mut self, piece: usize, wave: Wave) {
        self.is_placed[piece] = true;
        self.order.push((piece, wave));
    }
}
