//! Bounding hierarchies. `obvhs` chooses the grouping in `f32`; the boxes are then refitted in `f64`.

use glam::{DVec3, Vec3A};
use obvhs::ploc::{PlocBuilder, PlocSearchDistance, SortPrecision};

use super::{Aabb, Probe, Ray};

/// A binary tree over items, with parents before their children.
#[derive(Debug)]
pub(crate) struct Tree {
    spans: Vec<Span>,
    order: Vec<u32>,
}

/// A node's stretch of `order`, and its first child, or 0 for a leaf. The second child follows it.
#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    len: u32,
    children: u32,
}

pub(crate) enum Node<'a> {
    Inner([usize; 2]),
    Leaf(&'a [u32]),
}

impl Tree {
    pub const ROOT: usize = 0;

    pub fn new(boxes: &[Aabb], leaf_size: u32) -> Self {
        let count = boxes.len() as u32;
        let mut tree = Self { spans: vec![Span { start: 0, len: count, children: 0 }], order: (0..count).collect() };
        if count <= leaf_size {
            return tree;
        }
        let grouping = PlocBuilder::with_capacity(boxes.len()).build(
            PlocSearchDistance::VeryLow,
            &normalised(boxes),
            tree.order.clone(),
            SortPrecision::U64,
            2,
        );
        let children = |node: usize| {
            let node = &grouping.nodes[node];
            (!node.is_leaf()).then(|| [0, 1].map(|side| node.first_index as usize + side))
        };
        let mut parents_first = vec![0];
        for next in 0..grouping.nodes.len() {
            parents_first.extend(children(parents_first[next]).into_iter().flatten());
        }
        let mut sizes = vec![1; grouping.nodes.len()];
        for &node in parents_first.iter().rev() {
            sizes[node] = children(node).map_or(1, |[left, right]| sizes[left] + sizes[right]);
        }
        let mut pending = vec![(0, 0, Some(Self::ROOT))];
        while let Some((node, start, span)) = pending.pop() {
            let Some([left, right]) = children(node) else {
                tree.order[start as usize] = grouping.primitive_indices[grouping.nodes[node].first_index as usize];
                continue;
            };
            let first_child = span.filter(|_| sizes[node] > leaf_size).map(|span| {
                tree.spans[span].children = tree.spans.len() as u32;
                tree.spans.push(Span { start, len: sizes[left], children: 0 });
                tree.spans.push(Span { start: start + sizes[left], len: sizes[right], children: 0 });
                tree.spans.len() - 2
            });
            pending.push((right, start + sizes[left], first_child.map(|first| first + 1)));
            pending.push((left, start, first_child));
        }
        tree
    }

    pub fn node(&self, node: usize) -> Node<'_> {
        match self.spans[node].children as usize {
            0 => Node::Leaf(self.items(node)),
            first => Node::Inner([first, first + 1]),
        }
    }

    /// Every item below a node.
    pub fn items(&self, node: usize) -> &[u32] {
        let Span { start, len, .. } = self.spans[node];
        &self.order[start as usize..][..len as usize]
    }

    /// As [`BoxTree::cast`], with the box of each node from `bounds`.
    pub fn cast(
        &self,
        ray: &Ray,
        mut limit: f64,
        bounds: impl Fn(usize) -> Aabb,
        mut test: impl FnMut(usize, f64) -> f64,
    ) {
        let probe = Probe::of(ray);
        let mut pending = smallvec::SmallVec::<[(usize, f64); 32]>::from_slice(&[(Self::ROOT, 0.0)]);
        while let Some((node, enter)) = pending.pop() {
            match self.node(node) {
                _ if enter > limit => {}
                Node::Leaf(items) => limit = items.iter().fold(limit, |limit, &item| test(item as usize, limit)),
                Node::Inner([a, b]) => match (bounds(a).probe(&probe, limit), bounds(b).probe(&probe, limit)) {
                    (Some((first, _)), Some((second, _))) => {
                        let (near, far) =
                            if first <= second { ((a, first), (b, second)) } else { ((b, second), (a, first)) };
                        pending.push(far);
                        pending.push(near);
                    }
                    (Some((enter, _)), None) => pending.push((a, enter)),
                    (None, Some((enter, _))) => pending.push((b, enter)),
                    (None, None) => {}
                },
            }
        }
    }

    /// A value for each node, merged from those of its items.
    pub fn fold<T: Copy>(&self, empty: T, item: impl Fn(usize) -> T, merge: impl Fn(T, T) -> T) -> Vec<T> {
        let mut values = vec![empty; self.spans.len()];
        for node in (0..values.len()).rev() {
            values[node] = match self.node(node) {
                Node::Inner([left, right]) => merge(values[left], values[right]),
                Node::Leaf(items) => items.iter().map(|&index| item(index as usize)).fold(empty, &merge),
            };
        }
        values
    }
}

/// The boxes scaled into the unit cube. Each grows by a scrambled hair's breadth, because
/// clustering by nearest neighbours takes quadratic time when all distances tie.
fn normalised(boxes: &[Aabb]) -> Vec<obvhs::aabb::Aabb> {
    let all = boxes.iter().fold(Aabb::EMPTY, |all, &bounds| all.union(bounds));
    let scale = 1.0 / all.size().max_element().max(1e-300);
    let spacing = 0.2 / boxes.len() as f32;
    let unit = |point: DVec3| {
        let point = Vec3A::from(((point - all.min) * scale).as_vec3());
        if point.is_finite() { point } else { Vec3A::ZERO }
    };
    let convert = |(index, bounds): (usize, &Aabb)| {
        let scrambled = (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let noise = ((scrambled ^ (scrambled >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 48) as f32 / 65536.0;
        let (min, max) = (unit(bounds.min), unit(bounds.max));
        let hair = (spacing + 1e-6 + 0.01 * (max - min).max_element()) * (0.5 + noise);
        obvhs::aabb::Aabb::new(min - hair, max + hair)
    };
    boxes.iter().enumerate().map(convert).collect()
}

/// A tree with a box at each node.
#[derive(Debug)]
pub(crate) struct BoxTree {
    pub tree: Tree,
    pub bounds: Vec<Aabb>,
}

impl BoxTree {
    pub fn new(boxes: &[Aabb], leaf_size: u32) -> Self {
        let tree = Tree::new(boxes, leaf_size);
        Self { bounds: tree.fold(Aabb::EMPTY, |item| boxes[item], Aabb::union), tree }
    }

    /// The items of every leaf whose box meets `region`.
    pub fn near(&self, region: Aabb) -> impl Iterator<Item = usize> {
        let mut pending = smallvec::SmallVec::<[usize; 32]>::from_slice(&[Tree::ROOT]);
        let leaves = std::iter::from_fn(move || {
            loop {
                let node = pending.pop()?;
                match self.tree.node(node) {
                    _ if !self.bounds[node].meets(&region) => {}
                    Node::Inner(children) => pending.extend(children),
                    Node::Leaf(items) => return Some(items),
                }
            }
        });
        leaves.flatten().map(|&item| item as usize)
    }

    /// Offers `test` the items that the ray may hit before `limit`, near ones first. It returns the new limit.
    pub fn cast(&self, ray: &Ray, limit: f64, test: impl FnMut(usize, f64) -> f64) {
        self.tree.cast(ray, limit, |node| self.bounds[node], test);
    }
}
