//! Selections as automata over steps. A state is what remains to be matched (Brzozowski's
//! derivative of the selection), and equal remainders are one state.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::ResolveError;
use crate::model::{
    Path, Selection, deeper,
    selection::{Operand, Operator, Step, Target},
};

const MAX_OPERATOR_CHANGES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct State(u32);

impl State {
    /// Nothing here or below is selected.
    pub const NONE: Self = Self(0);
    /// This occurrence is selected.
    pub const ALL: Self = Self(1);
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    None,
    All,
    /// One step, then the rest.
    Step(Arc<Step>, State),
    /// `**`, then the rest.
    Descendants(State),
    /// Sorted, flat and with two members or more.
    Union(Arc<[State]>),
    Both(State, State),
    /// With [`State::ALL`] on the left, the children stand in for an occurrence that is cut into.
    Except(State, State),
}

struct Facts {
    /// The [`Term::Step`] states that the next step is tested against.
    atoms: Option<Arc<[State]>>,
    /// The successor when no atom matches.
    idle: Option<State>,
    has_difference: bool,
    /// A union of steps alone, whose successor follows from the matched ones.
    is_choice: bool,
}

#[derive(Default)]
pub(super) struct Automaton {
    terms: IndexSet<Term, FxBuildHasher>,
    facts: Vec<Facts>,
}

impl Automaton {
    pub fn new() -> Self {
        let mut automaton = Self::default();
        automaton.intern(Term::None);
        automaton.intern(Term::All);
        automaton
    }

    pub fn term(&self, state: State) -> &Term {
        &self.terms[state.0 as usize]
    }

    pub fn has_difference(&self, state: State) -> bool {
        self.facts[state.0 as usize].has_difference
    }

    fn intern(&mut self, term: Term) -> State {
        let (has_difference, is_choice) = match &term {
            Term::Except(..) => (true, false),
            Term::Both(a, b) => (self.has_difference(*a) || self.has_difference(*b), false),
            Term::Union(members) => (
                members.iter().any(|member| self.has_difference(*member)),
                members.iter().all(|member| matches!(self.term(*member), Term::Step(..))),
            ),
            _ => (false, false),
        };
        let (index, is_new) = self.terms.insert_full(term);
        if is_new {
            self.facts.push(Facts { atoms: None, idle: None, has_difference, is_choice });
        }
        State(index as u32)
    }

    pub fn union(&mut self, states: impl IntoIterator<Item = State>) -> State {
        let mut members = Vec::new();
        for state in states {
            match self.term(state) {
                Term::None => {}
                Term::All => return State::ALL,
                Term::Union(inner) => members.extend_from_slice(inner),
                _ => members.push(state),
            }
        }
        members.sort_unstable();
        members.dedup();
        match members[..] {
            [] => State::NONE,
            [only] => only,
            _ => self.intern(Term::Union(members.into())),
        }
    }

    pub fn both(&mut self, a: State, b: State) -> State {
        match (a, b) {
            (State::NONE, _) | (_, State::NONE) => State::NONE,
            (State::ALL, other) | (other, State::ALL) => other,
            _ => self.intern(Term::Both(a, b)),
        }
    }

    pub fn except(&mut self, kept: State, removed: State) -> State {
        match (kept, removed) {
            (State::NONE, _) | (_, State::ALL) => State::NONE,
            (_, State::NONE) => kept,
            _ => self.intern(Term::Except(kept, removed)),
        }
    }

    pub fn compile(&mut self, selection: &Selection) -> Result<State, ResolveError> {
        let mut state = self.operand(&selection.first)?;
        // A stretch of one operator becomes one node, so that long lists stay shallow.
        for (changes, stretch) in selection.rest.chunk_by(|a, b| a.0 == b.0).enumerate() {
            if changes > MAX_OPERATOR_CHANGES {
                return Err(ResolveError::TooIntricate);
            }
            let operands = stretch.iter().map(|(_, operand)| self.operand(operand)).collect::<Result<Vec<_>, _>>()?;
            state = match stretch[0].0 {
                Operator::Union => self.union(operands.into_iter().chain([state])),
                Operator::Intersection => operands.into_iter().fold(state, |state, other| self.both(state, other)),
                Operator::Difference => {
                    let removed = self.union(operands);
                    self.except(state, removed)
                }
            };
        }
        Ok(state)
    }

    fn operand(&mut self, operand: &Operand) -> Result<State, ResolveError> {
        match operand {
            Operand::Path(Path(steps)) => Ok(steps.iter().rev().fold(State::ALL, |rest, step| match step.target {
                Target::Descendants => self.intern(Term::Descendants(rest)),
                _ => self.intern(Term::Step(Arc::new(step.clone()), rest)),
            })),
            Operand::Group(group) => self.compile(group),
        }
    }

    pub fn atoms(&mut self, state: State) -> Arc<[State]> {
        if let Some(atoms) = &self.facts[state.0 as usize].atoms {
            return atoms.clone();
        }
        let (mut atoms, mut pending) = (Vec::new(), vec![state]);
        while let Some(next) = pending.pop() {
            match self.term(next) {
                Term::None | Term::All => {}
                Term::Step(..) => atoms.push(next),
                Term::Descendants(rest) => pending.push(*rest),
                Term::Union(members) => pending.extend_from_slice(members),
                Term::Both(a, b) | Term::Except(a, b) => pending.extend([a, b]),
            }
        }
        atoms.sort_unstable();
        atoms.dedup();
        self.facts[state.0 as usize].atoms.insert(atoms.into()).clone()
    }

    /// The state after a step that satisfies exactly the sorted atoms `matched`.
    pub fn advance(&mut self, state: State, matched: &[State]) -> State {
        let facts = &self.facts[state.0 as usize];
        if let (Some(idle), []) = (facts.idle, matched) {
            return idle;
        }
        let is_choice = facts.is_choice;
        let next = match *self.term(state) {
            Term::None | Term::All => state,
            Term::Step(_, rest) => matched.binary_search(&state).map_or(State::NONE, |_| rest),
            Term::Descendants(rest) => {
                let entered = deeper(|| self.advance(rest, matched));
                self.union([state, entered])
            }
            Term::Union(ref members) => {
                let members: Vec<State> = match is_choice {
                    true => matched.iter().copied().filter(|atom| members.binary_search(atom).is_ok()).collect(),
                    false => members.to_vec(),
                };
                let advanced: Vec<State> = members.into_iter().map(|member| self.advance(member, matched)).collect();
                self.union(advanced)
            }
            Term::Both(a, b) => {
                let [a, b] = deeper(|| [a, b].map(|side| self.advance(side, matched)));
                self.both(a, b)
            }
            Term::Except(a, b) => {
                let [a, b] = deeper(|| [a, b].map(|side| self.advance(side, matched)));
                self.except(a, b)
            }
        };
        if matched.is_empty() {
            self.facts[state.0 as usize].idle = Some(next);
        }
        next
    }
}
