//! What a pose does to a part besides turning and moving it: scaling, shearing and mirroring.
//!
//! A bill is read off groups of copies, so each group must be distorted alike. Rules that do nothing are added to a copy
//! of the document to split the groups: `[2]` of a mirror, say, or the listed poses that have one scale.

use glam::{DMat3, DVec3};
use indexmap::{IndexMap, IndexSet};

use crate::{
    model::{
        Document, Exception, Path, Pattern, Treatment, Use, rounded,
        selection::{IndexRange, Indices, Step},
    },
    product::attributes::SPLITTING_KEY,
    resolve::{Blueprint, Concern, Placement},
};

/// Scales are told apart to this many digits, which is above the noise of a rotation in a file.
const DIGITS: i32 = 6;
/// A pattern whose copies may all differ is split into them up to this many.
const MAX_SPLIT: u64 = 10_000;

/// A linear map, less the turn that follows it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Distortion {
    /// The bits of an upper triangular matrix with a positive diagonal: that diagonal, then its xy, xz and yz.
    entries: [u64; 6],
    pub is_mirrored: bool,
}

impl Distortion {
    pub fn of(map: DMat3) -> Self {
        let x = map.x_axis.normalize();
        let y = map.y_axis.reject_from_normalized(x).normalize();
        let diagonal = DVec3::new(x.dot(map.x_axis), y.dot(map.y_axis), x.cross(y).dot(map.z_axis).abs());
        let noise = 10f64.powi(1 - DIGITS);
        let even = diagonal.element_sum() / 3.0;
        let is_even = (diagonal - even).abs().max_element() <= noise * even;
        let scale = |factor: f64| if (factor - 1.0).abs() <= noise { 1.0 } else { rounded(factor, DIGITS) };
        let [a, b, c] = if is_even { [even; 3] } else { diagonal.to_array() }.map(scale);
        let shear = |entry: f64| if entry.abs() <= noise * even { 0.0 } else { rounded(entry, DIGITS) };
        let [d, e, f] = [x.dot(map.y_axis), x.dot(map.z_axis), y.dot(map.z_axis)].map(shear);
        Self { entries: [a, b, c, d, e, f].map(f64::to_bits), is_mirrored: map.determinant() < 0.0 }
    }

    pub fn none() -> Self {
        Self::of(DMat3::IDENTITY)
    }

    pub fn matrix(self) -> DMat3 {
        let [x, y, z, xy, xz, yz] = self.entries.map(f64::from_bits);
        let hand = DMat3::from_diagonal(DVec3::new(if self.is_mirrored { -1.0 } else { 1.0 }, 1.0, 1.0));
        hand * DMat3::from_cols(DVec3::X * x, DVec3::new(xy, y, 0.0), DVec3::new(xz, yz, z))
    }

    pub fn unmirrored(self) -> Self {
        Self { is_mirrored: false, ..self }
    }

    pub fn keeps_angles(self) -> bool {
        let [x, y, z, shears @ ..] = self.entries;
        x == y && y == z && shears == [0; 3]
    }

    /// Its scale and shear in words; `None` if it has neither.
    pub fn words(self) -> Option<String> {
        let [x, y, z, xy, xz, yz] = self.entries.map(f64::from_bits);
        let scale = if x == y && y == z { format!("scaled {x}") } else { format!("scaled {x} x {y} x {z}") };
        let shear = ([xy, xz, yz] != [0.0; 3]).then(|| format!("sheared {xy} x {xz} x {yz}"));
        let words: Vec<String> = ([x, y, z] != [1.0; 3]).then_some(scale).into_iter().chain(shear).collect();
        (!words.is_empty()).then(|| words.join(" "))
    }
}

/// A scene's document as a bill reads it.
pub(super) struct Divided {
    /// Without colours, and with the rules that split its groups.
    pub document: Document,
    /// What it must be resolved for.
    pub concern: Concern,
    /// False if a pattern was too long to split.
    pub is_complete: bool,
}

impl Divided {
    /// With `has_whole_items`, the shapes of assemblies matter too.
    pub fn new(blueprint: &Blueprint, has_whole_items: bool) -> Self {
        let source = &blueprint.document;
        let rules = || source.assemblies().flat_map(|(owner, it)| it.exceptions.iter().map(move |rule| (owner, rule)));
        let moves = || {
            rules().filter_map(|(owner, rule)| match &rule.treat {
                Treatment::Transform { by, center, axes } => {
                    Some((owner, Distortion::of(by.matrix().matrix3), [center, axes]))
                }
                _ => None,
            })
        };
        let mut kinds = IndexMap::<(usize, usize), Vec<Indices>>::new();
        // Below an uneven scale, copies that are turned differently are distorted differently.
        let mut strained: IndexSet<&str> = moves().filter(|it| !it.1.keeps_angles()).map(|it| it.0).collect();
        let mut is_distorted = false;
        for assembly in 0..blueprint.len() {
            for (slot, used) in blueprint.uses(assembly).iter().enumerate() {
                let (distortions, sets) = sort_copies(used, blueprint.placement(assembly, slot));
                is_distorted |= distortions.iter().any(|own| *own != Distortion::none());
                if !distortions.iter().all(|own| own.keeps_angles()) {
                    strained.insert(&used.of);
                    strained.insert(blueprint.name(assembly));
                }
                kinds.extend(sets.map(|sets| ((assembly, slot), sets)));
            }
        }
        let strained = source.reachable(strained);
        let mut divided = Self { document: source.clone(), concern: Concern::Attributes, is_complete: true };
        for (id, name) in source.names().enumerate() {
            let mut splitting = Vec::new();
            for (slot, used) in blueprint.uses(id).iter().enumerate() {
                let may_turn = !matches!(used.pattern, None | Some(Pattern::Linear { .. }));
                let sets = kinds.swap_remove(&(id, slot)).filter(|_| !(may_turn && strained.contains(name)));
                divided.is_complete &= sets.is_some() || used.count() <= MAX_SPLIT;
                let singly = || (1..used.count()).take_while(|_| used.count() <= MAX_SPLIT).map(Indices::one).collect();
                splitting.extend(sets.unwrap_or_else(singly).into_iter().map(|indices| {
                    let select = Path(vec![Step::named(used.name(), indices)]).into();
                    Exception::new(select, Treatment::Set(SPLITTING_KEY.into(), String::new()))
                }));
            }
            let is_color = |rule: &Exception| matches!(rule.treat, Treatment::Color(_));
            if (!splitting.is_empty() || blueprint.component(id).exceptions().iter().any(is_color))
                && let Some(assembly) = divided.document.assembly_mut(name)
            {
                assembly.exceptions.retain(|rule| !is_color(rule));
                assembly.exceptions.append(&mut splitting);
            }
        }
        let has_shapes = has_whole_items || source.names().any(|name| source.is_solid(name));
        let may_differ = is_distorted
            || rules().any(|(_, rule)| !matches!(rule.treat, Treatment::Color(_) | Treatment::Set(..)))
            || source.components.values().any(|component| component.product().article.is_some());
        if (has_shapes && may_differ) || moves().any(|it| it.1 != Distortion::none()) {
            divided.concern = Concern::Everything;
        }
        divided
    }
}

/// The distortions among the copies of a use, and sets of indices that split the copies by those. There are no sets,
/// and only the first distortions, if each copy has its own.
fn sort_copies(used: &Use, placement: &Placement) -> (Vec<Distortion>, Option<Vec<Indices>>) {
    let distortion = |index: u64| Distortion::of(placement.pose(index).matrix3);
    let first_two = || (0..used.count().min(2)).map(distortion).collect::<Vec<_>>();
    match &used.pattern {
        Some(Pattern::Listed { poses }) => {
            let mut by_distortion = IndexMap::<Distortion, Vec<u64>>::new();
            let plain = Distortion::of(placement.place.matrix3);
            for (index, pose) in (0..).zip(poses.iter()) {
                let is_rigid = pose.scale == [1.0; 3] && pose.shear == [0.0; 3];
                by_distortion.entry(if is_rigid { plain } else { distortion(index) }).or_default().push(index);
            }
            let sets = by_distortion.values().skip(1).map(|indices| Indices::listing(indices)).collect();
            (by_distortion.into_keys().collect(), Some(sets))
        }
        Some(Pattern::Mirror { .. } | Pattern::Step { .. }) => {
            let step = Distortion::of(placement.step(1).matrix3);
            let every_other = Indices::List(vec![IndexRange { from: 2, to: None, stride: 2 }]);
            let sets = Vec::from_iter(step.is_mirrored.then_some(every_other));
            (first_two(), (step.unmirrored() == Distortion::none()).then_some(sets))
        }
        _ => (first_two(), Some(Vec::new())),
    }
}
