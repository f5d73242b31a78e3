//! The selection as the user builds it: picks, the pattern that they span, and changes to its levels.

use crate::{
    model::{
        Path, Selection,
        selection::{IndexRange, Indices, Operator, Step, Target},
    },
    resolve::Occurrences,
};

/// What a click asks for, by the keys held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Click {
    Plain,
    /// Starts again.
    Double,
    /// Adds a pick to the inference.
    Extend,
    Add,
    Subtract,
}

/// Which indices one level of a path takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Level {
    One,
    All,
    Between,
    /// Every n-th, as the first and last pick are spaced, through the whole pattern.
    Spaced,
}

/// One occurrence, and the way on from it down to the part that was clicked.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pick {
    pub leaf: Path,
    pub depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Choice {
    /// What was selected before the current term, and how that joins it.
    earlier: Option<(Selection, Operator)>,
    /// What picks and the breadcrumb change.
    pub term: Selection,
    /// The first is the anchor. There may be none if the term was typed.
    pub picks: Vec<Pick>,
    /// Whether the next plain click may be a second pick.
    pub is_open: bool,
    /// The terms that stepping up has left, each with the depths of the picks.
    below: Vec<(Selection, Vec<usize>)>,
}

impl Pick {
    pub fn at(leaf: Path) -> Self {
        Self { depth: leaf.0.len(), leaf }
    }

    pub fn path(&self) -> Path {
        self.leaf.prefix(self.depth)
    }
}

impl Choice {
    pub fn one(pick: Pick) -> Self {
        Self { earlier: None, term: pick.path().into(), picks: vec![pick], is_open: true, below: Vec::new() }
    }

    /// A selection that was not clicked together; `anchor` is one of its occurrences.
    pub fn given(term: Selection, anchor: Option<Pick>) -> Self {
        Self { earlier: None, term, picks: anchor.into_iter().collect(), is_open: false, below: Vec::new() }
    }

    pub fn selection(&self) -> Selection {
        match &self.earlier {
            Some((earlier, operator)) => earlier.clone().combined(*operator, self.term.clone()),
            None => self.term.clone(),
        }
    }

    /// The choice after a click on `pick`. `alike` tells whether that is the anchor's component.
    pub fn after(&self, click: Click, pick: Pick, alike: bool, all: &Occurrences) -> Self {
        let joined =
            |operator| Self { earlier: Some((self.selection(), operator)), is_open: false, ..Self::one(pick.clone()) };
        let kept = match click {
            Click::Add => return joined(Operator::Union),
            Click::Subtract => return joined(Operator::Difference),
            Click::Extend => &self.picks[..],
            Click::Plain if alike && self.is_open => &self.picks[..self.picks.len().min(1)],
            Click::Plain | Click::Double => return Self::one(pick),
        };
        let mut picks: Vec<Pick> = kept
            .iter()
            .filter(|other| other.path() != pick.path() && all.locate(&other.path()).is_ok())
            .cloned()
            .collect();
        picks.push(pick);
        let trails: Vec<_> = picks.iter().filter_map(|pick| Some(all.locate(&pick.path()).ok()?.trail)).collect();
        let term = all
            .blueprint
            .infer(&trails.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .unwrap_or_else(|| self.term.clone());
        Self { earlier: self.earlier.clone(), term, picks, is_open: self.is_open, below: Vec::new() }
    }

    /// The same mask on another occurrence: levels that held one index take those of `pick`.
    pub fn moved_to(&self, pick: Pick) -> Self {
        let (Some(old), mut new) = (self.term.as_path(), pick.path()) else { return Self::one(pick) };
        if let Some(deep) = old.0.iter().position(|step| step.use_name().is_none()) {
            new.0.truncate(deep);
            new.0.extend_from_slice(&old.0[deep..]);
        }
        for (new, old) in new
            .0
            .iter_mut()
            .zip(&old.0)
            .filter(|(new, old)| old.indices.single().is_none() && new.indices != Indices::Bare)
        {
            match &old.indices {
                Indices::Bare => {}
                Indices::List(_) if new.target == old.target => new.indices = old.indices.clone(),
                _ => new.indices = Indices::All,
            }
        }
        Self { term: new.into(), ..Self::one(pick) }
    }

    /// The indices that `kind` gives the term's step `level`; `None` if the picks do not allow it.
    pub fn indices_for(&self, level: usize, kind: Level) -> Option<Indices> {
        let steps = &self.term.as_path()?.0[..=level];
        let index = |pick: &Pick| {
            let beside = pick
                .leaf
                .0
                .get(..=level)
                .filter(|own| own.iter().zip(steps).all(|(own, step)| own.target == step.target))?;
            beside[level].indices.single()
        };
        let (first, last) = (self.picks.first().and_then(index), self.picks.last().and_then(index));
        let spread = first
            .zip(last)
            .filter(|(first, last)| first != last)
            .map(|(first, last)| (first.min(last), first.max(last)));
        let range = match kind {
            Level::All => return Some(Indices::All),
            Level::One => {
                steps[level].indices.single().or(first).map(|only| IndexRange { from: only, to: Some(only), stride: 1 })
            }
            Level::Between => spread.map(|(low, high)| IndexRange { from: low, to: Some(high), stride: 1 }),
            Level::Spaced => {
                let apart = spread.filter(|(low, high)| high - low > 1);
                apart.map(|(low, high)| IndexRange {
                    from: (low - 1) % (high - low) + 1,
                    to: None,
                    stride: (high - low) as u64,
                })
            }
        };
        range.map(|range| Indices::List(vec![range]))
    }

    pub fn set_level(&mut self, level: usize, indices: Indices) {
        if let Some(mut path) = self.term.as_path().cloned() {
            path.0[level].indices = indices;
            (self.term, self.below) = (path.into(), Vec::new());
        }
    }

    /// The sub-assemblies that hold the term's occurrences; `None` at the top.
    pub fn stepped_up(&self) -> Option<Self> {
        let mut path = self.term.as_path()?.clone();
        path.0.pop();
        while path.0.pop_if(|step| step.target == Target::Descendants).is_some() {}
        let mut choice = Self { term: Some(path.clone()).filter(|path| !path.0.is_empty())?.into(), ..self.clone() };
        choice.below.push((self.term.clone(), self.picks.iter().map(|pick| pick.depth).collect()));
        for pick in &mut choice.picks {
            pick.depth = if path.is_explicit() { path.0.len().min(pick.depth) } else { (pick.depth - 1).max(1) };
        }
        Some(choice)
    }

    /// Back down the way that stepping up came, or on towards the part that was clicked.
    pub fn stepped_down(&self) -> Option<Self> {
        let mut choice = self.clone();
        if let Some((term, depths)) = choice.below.pop() {
            choice.picks.iter_mut().zip(depths).for_each(|(pick, depth)| pick.depth = depth);
            return Some(Self { term, ..choice });
        }
        let (mut path, anchor) = (self.term.as_path()?.clone(), self.picks.first()?);
        let depth = if path.is_explicit() { path.0.len() } else { anchor.depth };
        let next: &Step = anchor.leaf.0.get(depth)?;
        path.0.push(next.clone());
        choice.picks.iter_mut().for_each(|pick| pick.depth = (depth + 1).min(pick.leaf.0.len()));
        Some(Self { term: path.into(), ..choice })
    }
}
