//! The benchmark's scenes: three levels, `Layer/Row/Item`, of any size and of several kinds.

use std::{path::PathBuf, sync::Arc};

use crate::model::{Assembly, Color, Component, Document, Part, Pattern, Shape, Transform, Use};

pub enum Content {
    /// Cubes along the axes.
    Lattice,
    /// Every level is turned, and no step follows an axis.
    Rotated,
    /// Rings of cubes, in rings, in a helix.
    Circular,
    /// Turned cubes at a million listed poses, which larger scenes repeat.
    Listed,
    /// A lattice of an imported model.
    Imported(PathBuf),
}

/// SplitMix64, so that every run and every peer sees the same numbers.
pub struct Noise(pub u64);

impl Noise {
    /// From 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ (mixed >> 31)) >> 11) as f64 / (1u64 << 53) as f64
    }
}

impl Content {
    /// Anything but a kind's name is the path of a model.
    pub fn named(name: &str) -> Self {
        match name {
            "lattice" => Self::Lattice,
            "rotated" => Self::Rotated,
            "circular" => Self::Circular,
            "listed" => Self::Listed,
            model => Self::Imported(model.into()),
        }
    }

    pub fn scene(&self, parts: f64) -> Document {
        let (mut document, item, item_parts, pitch) = self.item();
        let side = (parts / item_parts).cbrt().round();
        let count = side as u64;
        let line = |count: u64, step: [f64; 3]| Pattern::Linear { count, step: step.map(|entry| entry * pitch) };
        let (still, out) = (Transform::default(), |radius: f64| Transform::translation([radius, 0.0, 0.0]));
        let levels = match self {
            Self::Lattice | Self::Imported(_) => {
                [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|step| (still, line(count, step)))
            }
            Self::Rotated => [
                (Transform::rotation([20.0, 35.0, 50.0]), line(count, [1.2, 0.1, 0.2])),
                (Transform::rotation([10.0, -8.0, 12.0]), line(count, [-0.3, 1.2, 0.15])),
                (Transform::rotation([-7.0, 9.0, 25.0]), line(count, [0.1, -0.2, 1.2])),
            ],
            Self::Circular => {
                let small = side * pitch / std::f64::consts::TAU;
                let helix = Transform { translate: [0.0, 0.0, 2.2 * small], rotate: [0.0, 0.0, 7.0], ..still };
                let upright = Transform { rotate: [90.0, 0.0, 0.0], ..out(4.0 * small) };
                [
                    (out(small), Pattern::ring(count, [0.0; 3])),
                    (upright, Pattern::ring(count, [0.0; 3])),
                    (still, Pattern::Step { count, by: helix }),
                ]
            }
            Self::Listed => {
                let (listed, mut noise) = (parts.min(1e6), Noise(1));
                let (width, repeats) = (listed.cbrt() * pitch, (parts / listed).sqrt().round() as u64);
                let mut triple = |scale: f64| [(); 3].map(|()| noise.unit() * scale);
                let poses = (0..listed as u64)
                    .map(|_| Transform { translate: triple(width), rotate: triple(360.0), ..still })
                    .collect();
                let apart = 1.1 * width / pitch;
                [
                    (still, Pattern::Listed { poses }),
                    (still, line(repeats, [apart, 0.0, 0.0])),
                    (still, line(repeats, [0.0, apart, 0.0])),
                ]
            }
        };
        let mut of = item;
        for ((place, pattern), (name, assembly)) in
            levels.into_iter().zip([("Item", "Row"), ("Row", "Layer"), ("Layer", "All")])
        {
            let used = Use { name: Some(name.into()), place, pattern: Some(pattern), ..Use::new(&of) };
            of = document.free_name(assembly, "");
            document.components.insert(of.clone(), Arc::new(Component::Assembly(Assembly::of(vec![used]))));
        }
        Document { root: of, ..document }
    }

    /// A document that holds what is repeated, then that component's name, its parts and its spacing.
    fn item(&self) -> (Document, String, f64, f64) {
        if let Self::Imported(model) = self {
            let document = crate::formats::load(model, Default::default()).expect("a readable model").document;
            let all = crate::resolve::Resolved::new(&document, None).expect("a model within the limits").all;
            let root = document.root.clone();
            return (document, root, all.count() as f64, all.extent().size().max_element() * 1.2);
        }
        let mut document = Document::empty("Cube");
        document.components[0] =
            Arc::new(Component::Part(Part::new(Shape::Box { size: [1.0; 3] }, Some(Color([0x7f, 0xb0, 0xd8])))));
        (document, "Cube".into(), 1.0, 1.5)
    }
}
