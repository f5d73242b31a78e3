//! The format's meaning, read as plainly as possible: every occurrence is a node of one big tree.
//! It shares the document's types with the product, and none of its arithmetic.

use std::collections::{BTreeMap, BTreeSet};

use glam::{DAffine3, DMat3, DVec3};

use crate::model::{
    Color, Component, Document, Exception, Frame, Path, Pattern, Selection, Transform, Treatment, Use,
    selection::{Indices, Operand, Operator, Step, Target},
    syntax::Quoted,
};

#[derive(Clone, Debug)]
pub(crate) struct Flat {
    pub path: String,
    pub component: String,
    pub pose: DAffine3,
    pub color: Option<Color>,
    pub attributes: BTreeMap<String, String>,
}

/// The (use, index) steps down from some node; indices count from 1.
type Address = Vec<(usize, u64)>;

pub(crate) struct Tree<'a> {
    document: &'a Document,
    component: &'a str,
    children: BTreeMap<(usize, u64), Tree<'a>>,
}

fn matrix(transform: &Transform) -> DAffine3 {
    let ([x, y, z], [xy, xz, yz]) = (transform.rotate.map(f64::to_radians), transform.shear);
    let shear = DMat3::from_cols_array_2d(&[[1.0, xy, xz], [0.0, 1.0, yz], [0.0, 0.0, 1.0]]).transpose();
    let rotation = DMat3::from_rotation_z(z) * DMat3::from_rotation_y(y) * DMat3::from_rotation_x(x);
    DAffine3::from_mat3_translation(
        rotation * shear * DMat3::from_diagonal(transform.scale.into()),
        transform.translate.into(),
    )
}

fn pose(used: &Use, k: u64) -> DAffine3 {
    let about = |point: [f64; 3], map: DMat3| {
        DAffine3::from_translation(point.into())
            * DAffine3::from_mat3(map)
            * DAffine3::from_translation(-DVec3::from(point))
    };
    let step = match &used.pattern {
        Some(Pattern::Linear { step, .. }) => DAffine3::from_translation(DVec3::from(*step) * (k - 1) as f64),
        Some(Pattern::Circular { count, axis, center, span }) if *count > 1 => {
            let angle = if span.abs() == 360.0 { span / *count as f64 } else { span / (count - 1) as f64 };
            about(
                *center,
                DMat3::from_axis_angle(DVec3::from(*axis).normalize(), (angle * (k - 1) as f64).to_radians()),
            )
        }
        Some(Pattern::Step { by, .. }) => (1..k).fold(DAffine3::IDENTITY, |all, _| all * matrix(by)),
        Some(Pattern::Mirror { normal, point }) if k == 2 => {
            let n = DVec3::from(*normal).normalize();
            about(*point, DMat3::IDENTITY - DMat3::from_cols(n * n.x, n * n.y, n * n.z) * 2.0)
        }
        Some(Pattern::Listed { poses }) => matrix(&poses[k as usize - 1]),
        Some(Pattern::Along { .. }) => unreachable!("random scenes have none"),
        _ => DAffine3::IDENTITY,
    };
    step * matrix(&used.place)
}

fn numbers(indices: &Indices, count: u64) -> BTreeSet<u64> {
    let Indices::List(ranges) = indices else { return (1..=count).collect() };
    let absolute = |number: i64| if number < 0 { count as i64 + 1 + number } else { number };
    let all = ranges.iter().flat_map(|range| {
        (absolute(range.from)..=range.to.map_or(count as i64, absolute)).step_by(range.stride as usize)
    });
    all.filter(|&number| 1 <= number && number <= count as i64).map(|number| number as u64).collect()
}

fn covered(address: &[(usize, u64)], set: &BTreeSet<Address>) -> bool {
    (1..=address.len()).any(|length| set.contains(&address[..length]))
}

impl<'a> Tree<'a> {
    pub fn of(document: &'a Document) -> Self {
        Self::grow(document, &document.root, &[])
    }

    /// `outer` holds the Replace rules of the owners above, each with the way from its owner to here.
    fn grow(document: &'a Document, component: &'a str, outer: &[(&'a Exception, Vec<(&'a Use, u64)>)]) -> Self {
        let own = document.components[component]
            .exceptions()
            .iter()
            .filter(|rule| !rule.disabled)
            .map(|rule| (rule, Vec::new()));
        let rules: Vec<_> =
            own.chain(outer.iter().cloned()).filter(|(rule, _)| matches!(rule.treat, Treatment::Replace(_))).collect();
        let mut children = BTreeMap::new();
        for (slot, used) in document.uses(component).iter().enumerate() {
            for k in 1..=used.count() {
                let (mut standing, mut deeper) = (used.of.as_str(), Vec::new());
                for (rule, way) in &rules {
                    let way = [&way[..], &[(used, k)]].concat();
                    match &rule.treat {
                        Treatment::Replace(name) if rule.select.paths().iter().any(|path| spells(&path.0, &way)) => {
                            standing = name
                        }
                        _ => deeper.push((*rule, way)),
                    }
                }
                children.insert((slot, k), Self::grow(document, standing, &deeper));
            }
        }
        Self { document, component, children }
    }

    fn at(&self, address: &[(usize, u64)]) -> &Self {
        address.iter().fold(self, |node, step| &node.children[step])
    }

    fn way(&self, address: &[(usize, u64)]) -> Vec<(&'a Use, u64)> {
        (0..address.len())
            .map(|level| {
                (&self.document.uses(self.at(&address[..level]).component)[address[level].0], address[level].1)
            })
            .collect()
    }

    fn addresses(&self) -> Vec<Address> {
        let below = |(step, child): (&(usize, u64), &Self)| {
            [Vec::new()]
                .into_iter()
                .chain(child.addresses())
                .map(|rest| [&[*step], &rest[..]].concat())
                .collect::<Vec<_>>()
        };
        self.children.iter().flat_map(below).collect()
    }

    fn evaluate(&self, selection: &Selection) -> BTreeSet<Address> {
        let outermost = |set: BTreeSet<Address>| {
            set.iter().filter(|address| !covered(&address[..address.len() - 1], &set)).cloned().collect::<BTreeSet<_>>()
        };
        let operand = |operand: &Operand| match operand {
            Operand::Path(path) => {
                outermost(self.addresses().into_iter().filter(|address| spells(&path.0, &self.way(address))).collect())
            }
            Operand::Group(group) => self.evaluate(group),
        };
        selection.rest.iter().fold(operand(&selection.first), |left, (operator, right)| {
            let right = operand(right);
            outermost(match operator {
                Operator::Union => &left | &right,
                Operator::Intersection => left
                    .iter()
                    .filter(|a| covered(a, &right))
                    .chain(right.iter().filter(|b| covered(b, &left)))
                    .cloned()
                    .collect(),
                Operator::Difference => left.into_iter().flat_map(|address| self.remainder(address, &right)).collect(),
            })
        })
    }

    fn remainder(&self, address: Address, removed: &BTreeSet<Address>) -> Vec<Address> {
        if covered(&address, removed) {
            return Vec::new();
        }
        if !removed.iter().any(|other| other.starts_with(&address)) {
            return vec![address];
        }
        self.at(&address)
            .children
            .keys()
            .flat_map(|step| self.remainder([&address[..], &[*step]].concat(), removed))
            .collect()
    }

    pub fn matches_anything(&self, selection: &Selection) -> bool {
        !self.evaluate(selection).is_empty()
    }

    /// A frame in this owner's coordinates, for the occurrence at `address`. `None` if it names nothing.
    fn frame(&self, path: &Path, address: &[(usize, u64)]) -> Option<DAffine3> {
        let (way, mut component, mut together, mut frame) =
            (self.way(address), self.component, true, DAffine3::IDENTITY);
        for (level, step) in path.0.iter().enumerate() {
            let used = self.document.find_use(component, step.use_name()?)?;
            let first = *numbers(&step.indices, used.count()).first()?;
            let is_namesake = |other: &Use| {
                let holder = Treatment::Replace(self.at(&address[..level]).component.to_owned());
                let mut rules = self.document.components.values().flat_map(|component| component.exceptions());
                rules.any(|rule| rule.unique && rule.treat == holder) && other.name() == used.name()
            };
            together &= way.get(level).is_some_and(|(other, _)| std::ptr::eq(*other, used) || is_namesake(other));
            frame *= pose(used, if together && step.indices.is_all() { way[level].1 } else { first });
            component = &used.of;
        }
        Some(frame)
    }

    fn transformed(
        &self,
        address: &[(usize, u64)],
        local: DAffine3,
        by: &Transform,
        frames: [&Frame; 2],
    ) -> Option<DAffine3> {
        let parent = self
            .way(&address[..address.len() - 1])
            .into_iter()
            .fold(DAffine3::IDENTITY, |all, (used, k)| all * pose(used, k));
        let [center, axes] = frames.map(|frame| match frame {
            Frame::Own => Some(local),
            Frame::Owner => Some(parent.inverse()),
            Frame::Fixed(fixed) => Some(parent.inverse() * matrix(fixed)),
            Frame::Of(path) => Some(parent.inverse() * self.frame(path, address)?),
        });
        let frame = DAffine3::from_mat3_translation(axes?.matrix3, center?.translation);
        Some(frame * matrix(by) * frame.inverse() * local)
    }

    pub fn parts(&self) -> Vec<Flat> {
        self.flatten(
            self.addresses().into_iter().filter(|address| self.document.assembly(self.at(address).component).is_none()),
        )
    }

    /// Parts and sub-assemblies.
    pub fn occurrences(&self) -> Vec<Flat> {
        self.flatten(self.addresses().into_iter())
    }

    pub fn selected(&self, selection: &Selection) -> Vec<Flat> {
        self.flatten(self.evaluate(selection).into_iter())
    }

    /// Walks from each occurrence out to the root. Deleted ones drop out.
    fn flatten(&self, addresses: impl Iterator<Item = Address>) -> Vec<Flat> {
        let mut matched = BTreeMap::<(Address, usize), BTreeSet<Address>>::new();
        let mut flatten = |address: Address| {
            let (way, name) = (self.way(&address), self.at(&address).component);
            let component = &*self.document.components[name];
            let mut locals: Vec<DAffine3> = way.iter().map(|(used, k)| pose(used, *k)).collect();
            let mut color = if let Component::Part(part) = component { part.color } else { None };
            let mut values: Vec<(&String, &String)> = component.attributes().iter().collect();
            for level in (0..address.len()).rev() {
                let (owner, below) = (self.at(&address[..level]), &address[level..]);
                color = way[level].0.color.or(color);
                values.extend(&way[level].0.attributes);
                for (index, rule) in self.document.components[owner.component]
                    .exceptions()
                    .iter()
                    .enumerate()
                    .filter(|(_, rule)| !rule.disabled)
                {
                    let set = matched
                        .entry((address[..level].to_vec(), index))
                        .or_insert_with(|| owner.evaluate(&rule.select));
                    let Some(length) = (1..=below.len()).find(|&length| set.contains(&below[..length])) else {
                        continue;
                    };
                    match &rule.treat {
                        Treatment::Color(new) => color = Some(*new),
                        Treatment::Delete => return None,
                        Treatment::Transform { by, center, axes } => {
                            let local = &mut locals[level + length - 1];
                            *local = owner.transformed(&below[..length], *local, by, [center, axes]).unwrap_or(*local);
                        }
                        Treatment::Set(key, value) => values.push((key, value)),
                        Treatment::Replace(_) => {}
                    }
                }
            }
            let locked = values.iter().rev().filter(|(key, _)| self.document.locked.contains(key));
            let step = |(used, k): &(&Use, u64)| {
                format!("{}{}", Quoted(used.name()), used.pattern.as_ref().map_or(String::new(), |_| format!("[{k}]")))
            };
            Some(Flat {
                path: way.iter().map(step).collect::<Vec<_>>().join("/"),
                component: name.to_owned(),
                pose: locals.into_iter().fold(DAffine3::IDENTITY, |all, local| all * local),
                color: color.filter(|_| component.assembly().is_none()),
                attributes: values
                    .iter()
                    .chain(locked)
                    .map(|(key, value)| ((*key).clone(), (*value).clone()))
                    .collect(),
            })
        };
        addresses.filter_map(&mut flatten).collect()
    }
}

/// Whether the steps match the whole way.
fn spells(steps: &[Step], way: &[(&Use, u64)]) -> bool {
    let (Some((step, rest)), Some(((used, k), further))) = (steps.split_first(), way.split_first()) else {
        return steps.is_empty() && way.is_empty();
    };
    let named = match &step.target {
        Target::Descendants => return spells(rest, way) || spells(steps, further),
        Target::Use(name) => name == used.name(),
        Target::Component(name) => *name == used.of,
        Target::Slot(_) => false,
    };
    named && numbers(&step.indices, used.count()).contains(k) && spells(rest, further)
}
