//! Small random scenes that use the whole format.

use std::sync::Arc;

use proptest::{
    prelude::{Rng, any},
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};

use crate::model::{
    Assembly, Color, Component, Document, Exception, Frame, Part, Path, Pattern, Selection, Shape, Transform,
    Treatment, Use,
    selection::{IndexRange, Indices, Operator, Step, Target},
};

pub(crate) struct Dice {
    rng: TestRng,
    /// Leaves Replace out of scenes.
    pub no_replacements: bool,
}

/// Runs `property` on the same seeds every time. `OCTOR_CASES` multiplies their number.
pub(crate) fn for_many_seeds(cases: u32, property: impl Fn(&mut Dice)) {
    let factor = std::env::var("OCTOR_CASES").map_or(1, |factor| factor.parse().unwrap());
    let config = Config { cases: cases * factor, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    let outcome = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha)).run(
        &any::<[u8; 32]>(),
        |seed| {
            property(&mut Dice { rng: TestRng::from_seed(RngAlgorithm::ChaCha, &seed), no_replacements: false });
            Ok(())
        },
    );
    outcome.unwrap();
}

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    pub fn one_of<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len())]
    }

    pub fn triple(&mut self, reach: f64) -> [f64; 3] {
        [(); 3].map(|()| (self.rng.random_range(-reach..reach) * 100.0).round() / 100.0)
    }

    pub fn color(&mut self) -> Color {
        Color(self.rng.random())
    }

    pub fn transform(&mut self) -> Transform {
        Transform {
            translate: if self.chance(0.8) { self.triple(4.0) } else { [0.0; 3] },
            rotate: match self.below(5) {
                0 => [0.0, 90.0 * self.below(4) as f64, 90.0],
                1 | 2 => self.triple(180.0),
                _ => [0.0; 3],
            },
            scale: if self.chance(0.2) { [(); 3].map(|()| *self.one_of(&[1.0, -1.0, 0.8, 1.25])) } else { [1.0; 3] },
            shear: if self.chance(0.08) { self.triple(0.3) } else { [0.0; 3] },
        }
    }

    pub fn pattern(&mut self, count: u64) -> Pattern {
        let axis = if self.chance(0.5) { [0.0, 0.0, 1.0] } else { self.triple(1.0).map(|entry| entry + 0.005) };
        match self.below(8) {
            0 => Pattern::Linear { count, step: [0.0, 2.0, 0.0] },
            1 | 2 => Pattern::Linear { count, step: self.triple(3.0) },
            3 | 4 => Pattern::Circular {
                count,
                axis,
                center: self.triple(3.0),
                span: *self.one_of(&[360.0, -360.0, 90.0, 630.0, 0.0]),
            },
            5 if count > 6 => Pattern::Step {
                count,
                by: Transform { scale: [*self.one_of(&[1.0, 1.01]); 3], shear: [0.0; 3], ..self.transform() },
            },
            5 => Pattern::Step { count, by: self.transform() },
            6 if count <= 6 => Pattern::Mirror { normal: axis, point: self.triple(2.0) },
            _ => Pattern::Listed { poses: (0..count).map(|_| self.transform()).collect() },
        }
    }

    /// Each assembly uses only what comes before it, and the last is the root.
    pub fn scene(&mut self) -> Document {
        let mut document = Document::empty("");
        document.components.clear();
        document.locked = vec!["material".into()];
        let shapes = [
            Shape::Box { size: [1.0, 0.6, 1.4] },
            Shape::Cylinder { radius: 0.6, height: 0.8, segments: 5 },
            Shape::Extrude { outline: vec![[0.2, 0.0], [1.5, 0.1], [0.3, 0.9]], height: 0.5 },
        ];
        for (name, shape) in ["Block", "Drum", "a wedge's tip"].into_iter().zip(shapes) {
            let part = Part {
                attributes: self.attribute().into_iter().collect(),
                ..Part::new(shape, self.chance(0.6).then(|| self.color()))
            };
            document.components.insert(name.into(), Arc::new(Component::Part(part)));
        }
        // One long pattern reaches the code for large counts, and keeps the expansion small.
        let mut long = self.chance(0.4).then(|| *self.one_of(&[20, 45, 80, 300]));
        for level in 0..if long.is_some() { 2 } else { 1 + self.below(3) } {
            let mut assembly = Assembly::default();
            for slot in 0..1 + self.below(3) {
                let known = document.components.len();
                let of = document
                    .components
                    .get_index(if slot == 0 { known - 1 } else { self.below(known) })
                    .unwrap()
                    .0
                    .clone();
                let count = long
                    .take_if(|count| self.chance(0.4) && (*count < 100 || level == 0))
                    .unwrap_or(*self.one_of(&[0, 1, 2, 2, 3, 3, 4, 5]));
                let mut used = Use {
                    place: self.transform(),
                    attributes: self.attribute().into_iter().collect(),
                    ..Use::new(&of)
                };
                (used.pattern, used.color) =
                    (self.chance(0.75).then(|| self.pattern(count)), self.chance(0.15).then(|| self.color()));
                used.set_name(&assembly.free_name(if self.chance(0.2) { "Shared" } else { &of }));
                assembly.uses.push(used);
            }
            document.root = format!("Level{level}");
            document.components.insert(document.root.clone(), Arc::new(Component::Assembly(assembly)));
            let owner = document.root.clone();
            let exceptions = (0..self.below(6)).map(|_| self.exception(&document, &owner)).collect();
            document.assembly_mut(&owner).unwrap().exceptions = exceptions;
        }
        document
    }

    fn attribute(&mut self) -> Option<(String, String)> {
        self.chance(0.3).then(|| ((*self.one_of(&["material", "finish"])).to_owned(), self.below(100).to_string()))
    }

    pub fn exception(&mut self, document: &Document, owner: &str) -> Exception {
        let mut select = self.selection(document, owner);
        let treat = match self.below(12) {
            0..=2 => Treatment::Color(self.color()),
            3 => Treatment::Delete,
            4 | 5 if !self.no_replacements => {
                // The naive tree is grown from the top, which decides only unions of paths.
                select = Selection::union_of(select.paths().into_iter().cloned()).unwrap();
                Treatment::Replace(
                    document
                        .components
                        .get_index(self.below(document.components.get_index_of(owner).unwrap().min(4)))
                        .unwrap()
                        .0
                        .clone(),
                )
            }
            6 => self.attribute().map_or(Treatment::Delete, |(key, value)| Treatment::Set(key, value)),
            _ => Treatment::Transform {
                by: self.transform(),
                center: self.frame(document, owner),
                axes: self.frame(document, owner),
            },
        };
        Exception { disabled: self.chance(0.05), ..Exception::new(select, treat) }
    }

    fn frame(&mut self, document: &Document, owner: &str) -> Frame {
        match self.below(7) {
            0 => Frame::Owner,
            1 => Frame::Fixed(self.transform().into()),
            2 | 3 => {
                let mut path = self.route(document, owner).0;
                for step in &mut path.0 {
                    step.indices = if self.chance(0.6) { Indices::Bare } else { Indices::one(self.below(2) as u64) };
                }
                Frame::Of(path)
            }
            _ => Frame::Own,
        }
    }

    /// A path of names that exist, and the component that it ends at.
    fn route(&mut self, document: &Document, owner: &str) -> (Path, String) {
        let (mut steps, mut component) = (Vec::new(), owner);
        while !document.uses(component).is_empty() && (steps.is_empty() || self.chance(0.7)) {
            let used = self.one_of(document.uses(component));
            steps.push(Step::named(used.name(), self.indices(used.count())));
            component = &used.of;
        }
        (Path(steps), component.to_owned())
    }

    fn indices(&mut self, count: u64) -> Indices {
        let range = |dice: &mut Self| {
            let from = (1 + dice.below(count as usize + 1)) as i64;
            match dice.below(5) {
                0 => IndexRange { from: -from, to: Some(-from), stride: 1 },
                1 => IndexRange {
                    from: *dice.one_of(&[1, 2, -from]),
                    to: None,
                    stride: *dice.one_of(&[1, 2, 3, 7, 19, 23]),
                },
                2 => IndexRange {
                    from,
                    to: Some(*dice.one_of(&[-1, -2, from + 2, from + 40])),
                    stride: 1 + dice.below(2) as u64,
                },
                _ => IndexRange { from, to: Some(from), stride: 1 },
            }
        };
        match self.below(8) {
            0..=2 => Indices::Bare,
            3 => Indices::All,
            4 => Indices::List(vec![range(self), range(self)]),
            _ => Indices::List(vec![range(self)]),
        }
    }

    pub fn selection(&mut self, document: &Document, owner: &str) -> Selection {
        let (mut path, component) = self.route(document, owner);
        if self.chance(0.2) {
            path.0.last_mut().unwrap().target = Target::Component(component);
        }
        if self.chance(0.25) {
            let to = self.below(path.0.len());
            path.0.splice(self.below(to + 1)..to, [Step { target: Target::Descendants, indices: Indices::Bare }]);
        }
        let mut selection = Selection::from(path);
        while self.chance(0.3) {
            let operator =
                *self.one_of(&[Operator::Union, Operator::Intersection, Operator::Difference, Operator::Difference]);
            selection = selection.combined(operator, self.selection(document, owner));
        }
        selection
    }
}
