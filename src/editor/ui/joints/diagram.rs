//! Lays the graph out in rows from the base down, with a box around each node group, and paints its arcs.

use std::collections::VecDeque;

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Shape, Stroke, Vec2, epaint::QuadraticBezierShape, vec2};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::product::joints::{Graph, Joining};

/// Of a large graph, so many nodes around the picked one are drawn.
const MAX_DRAWN: usize = 80;
const NODE: Vec2 = vec2(76.0, 22.0);
const GAP: Vec2 = vec2(10.0, 38.0);
/// Inside a group's box: beside its contents, and above them for its name.
const INSET: Vec2 = vec2(8.0, 18.0);

/// Rectangles from the top left corner of the diagram.
#[derive(Default)]
pub(super) struct Diagram {
    pub size: Vec2,
    pub nodes: IndexMap<usize, Rect>,
    pub groups: Vec<(usize, Rect)>,
}

/// With what it was laid out for: the graph and the width.
pub(super) type Drawn = ((usize, u32), std::sync::Arc<Diagram>);

impl Diagram {
    /// Of all nodes if they are few, and otherwise of the nearest that are connected to `focus`.
    pub fn new(graph: &Graph, focus: usize, width: f32) -> Self {
        let mut neighbours = vec![Vec::new(); graph.nodes.len()];
        for &Joining { ends: [a, b], .. } in &graph.arcs {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let (mut shown, mut waiting) = (std::collections::BTreeSet::new(), VecDeque::from([focus]));
        while let Some(node) = waiting.pop_front().filter(|_| shown.len() < MAX_DRAWN) {
            waiting.extend(neighbours.get(node).filter(|_| shown.insert(node)).into_iter().flatten());
        }
        shown.extend((0..graph.nodes.len()).filter(|_| graph.nodes.len() <= MAX_DRAWN));
        Self::of(graph, &neighbours, &Vec::from_iter(shown), 0, width)
    }

    /// `members` share `level` groups.
    fn of(graph: &Graph, neighbours: &[Vec<usize>], members: &[usize], level: usize, width: f32) -> Self {
        let mut units = IndexMap::<Result<usize, usize>, Vec<usize>>::new();
        members.iter().for_each(|&node| {
            units.entry(graph.nodes[node].groups.get(level).copied().ok_or(node)).or_default().push(node)
        });
        let (mut rows, mut row_of) = (Vec::<Vec<Self>>::new(), FxHashMap::<usize, usize>::default());
        for (group, nodes) in units {
            let row = nodes
                .iter()
                .flat_map(|&node| &neighbours[node])
                .filter_map(|other| row_of.get(other))
                .min()
                .map_or(0, |above| above + 1);
            row_of.extend(nodes.iter().map(|&node| (node, row)));
            let mut unit = Self::default();
            match group {
                Ok(group) => {
                    let inside =
                        crate::model::deeper(|| Self::of(graph, neighbours, &nodes, level + 1, width - 2.0 * INSET.x));
                    unit.size = inside.size + vec2(2.0 * INSET.x, INSET.x + INSET.y);
                    unit.groups.push((group, Rect::from_min_size(Pos2::ZERO, unit.size)));
                    unit.add(inside, INSET);
                }
                Err(node) => (unit.size, _) = (NODE, unit.nodes.insert(node, Rect::from_min_size(Pos2::ZERO, NODE))),
            }
            rows.resize_with(rows.len().max(row + 1), Vec::new);
            rows[row].push(unit);
        }
        let span = |line: &[Self]| line.iter().map(|unit| unit.size.x + GAP.x).sum::<f32>() - GAP.x;
        let mut lines = Vec::<Vec<Self>>::new();
        for (position, unit) in rows.into_iter().flat_map(|row| row.into_iter().enumerate()) {
            match lines.last_mut().filter(|line| position > 0 && span(line) + GAP.x + unit.size.x <= width) {
                Some(line) => line.push(unit),
                None => lines.push(vec![unit]),
            }
        }
        let mut all =
            Self { size: vec2(lines.iter().map(|line| span(line)).fold(0.0, f32::max), -GAP.y), ..Self::default() };
        for line in lines {
            let mut corner = vec2((all.size.x - span(&line)) / 2.0, all.size.y + GAP.y);
            for unit in line {
                let size = unit.size;
                all.add(unit, corner);
                (all.size.y, corner.x) = (all.size.y.max(corner.y + size.y), corner.x + size.x + GAP.x);
            }
        }
        all
    }

    fn add(&mut self, inner: Self, corner: Vec2) {
        self.nodes.extend(inner.nodes.into_iter().map(|(node, rect)| (node, rect.translate(corner))));
        self.groups.extend(inner.groups.into_iter().map(|(group, rect)| (group, rect.translate(corner))));
    }

    /// Real arcs are solid and virtual ones dashed. Those between the same nodes bend apart, and share one sign.
    pub fn paint_arcs(
        &self,
        graph: &Graph,
        painter: &Painter,
        corner: Vec2,
        color: impl Fn(&Joining) -> Color32,
        ground: Color32,
    ) {
        let mut signs = Vec::new();
        for bundle in graph.arcs.chunk_by(|a, b| a.ends == b.ends) {
            let [Some(&from), Some(&to)] = bundle[0].ends.map(|end| self.nodes.get(&end)) else { continue };
            let is_level = to.top() < from.bottom();
            let (start, end) =
                (from.center_bottom() + corner, if is_level { to.center_bottom() } else { to.center_top() } + corner);
            // One that would run through other nodes passes beside them.
            let is_blocked = self
                .nodes
                .values()
                .any(|other| other.translate(corner).shrink(1.0).intersects(Rect::from_two_pos(start, end)));
            let bend = match (is_level, is_blocked) {
                (true, _) => vec2(0.0, 30.0),
                (_, true) => vec2(1.5 * NODE.x, 0.0),
                _ => Vec2::ZERO,
            };
            let drawn = bundle.len().min(7);
            for (position, arc) in bundle.iter().take(drawn).enumerate() {
                let apart = (end - start).normalized().rot90() * (position as f32 - (drawn - 1) as f32 / 2.0);
                let points = [start + apart * 3.0, start.lerp(end, 0.5) + bend + apart * 9.0, end + apart * 3.0];
                let line = QuadraticBezierShape::from_points_stroke(points, false, Color32::TRANSPARENT, Stroke::NONE)
                    .flatten(Some(0.2));
                let stroke = Stroke::new(1.2, color(arc));
                painter.extend(if arc.is_virtual() {
                    Shape::dashed_line(&line, stroke, 4.0, 3.0)
                } else {
                    vec![Shape::line(line, stroke)]
                });
            }
            let sign = format!("{}{}", if bundle[0].cuts { "−" } else { "+" }, bundle.len());
            signs.push((start.lerp(end, 0.5) + bend / 2.0, sign, color(&bundle[0])));
        }
        for (at, sign, color) in signs {
            painter.circle_filled(at, 8.5, ground);
            painter.text(at, Align2::CENTER_CENTER, sign, FontId::monospace(11.0), color);
        }
    }
}
