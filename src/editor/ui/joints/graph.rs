//! The graph of the assembly in hand. Its nodes select in the view, and the view's selection marks them.

use std::sync::Arc;

use egui::{Align2, Button, ComboBox, FontId, ScrollArea, Sense, StrokeKind, Ui, vec2};

use super::diagram::Diagram;
use crate::{
    edit::{Change, Joinery},
    editor::{
        session::Click,
        ui::{Editor, Tab, data::Topic, fields, viewport::click_with},
    },
    model::{
        product::{Address, Join, Joint},
        rounded, unique_name,
    },
    product::joints::{Graph, Joining},
};

const MAX_BUNDLES: usize = 12;

impl Editor {
    pub(super) fn graph_panel(&mut self, ui: &mut Ui) {
        let graph = self.session.graph();
        self.show_latest(ui, graph, |editor, ui, graph| {
            if graph.nodes.is_empty() {
                return fields::note(ui, "There are no parts yet.");
            }
            let anchor = editor.session.located_anchor().map(|anchor| anchor.trail);
            let picked = anchor.and_then(|trail| graph.node_at(&trail).or_else(|| graph.nodes.iter().position(|node| node.trail.starts_with(&trail))));
            ui.horizontal_wrapped(|ui| {
                let selection = editor.session.selection();
                let base = ui.add_enabled(selection.is_some(), Button::new("Make it the base")).on_hover_text("Build the rest on the selection");
                if base.clicked() {
                    editor.session.change_product(Change::SetBase(selection));
                }
                if ui.button("Make a build plan").on_hover_text("Install the parts in the order of their numbers here").clicked() {
                    let plans = &editor.session.document().components[editor.session.context()].product().plans;
                    let name = unique_name("From the base", |name| plans.contains_key(name));
                    if editor.session.change_product(Change::SetPlan(name.clone(), graph.plan())) {
                        (editor.tab, editor.data.topic) = (Tab::Data, Topic::Plan);
                        editor.data.show_plan(name);
                    }
                }
            });
            ScrollArea::both().max_height(310.0).auto_shrink([false, true]).show(ui, |ui| editor.diagram(ui, graph, picked));
            match picked {
                Some(picked) => {
                    let bundles = graph.arcs.chunk_by(|a, b| a.ends == b.ends).filter(|bundle| bundle[0].ends.contains(&picked));
                    bundles.take(MAX_BUNDLES).for_each(|bundle| editor.bundle_row(ui, graph, bundle, picked));
                }
                None => fields::note(ui, "Numbers give the order of building. + adds and − cuts, at so many faces; dashes are virtual. Click a node for its joints."),
            }
        });
    }

    fn diagram(&mut self, ui: &mut Ui, graph: &Graph, picked: Option<usize>) {
        let width = ui.available_width() - 12.0;
        let identity = std::ptr::from_ref(graph) as usize ^ Arc::as_ptr(&graph.blueprint) as usize;
        // It stays as it is while the picked node is in it, so that nothing moves under the pointer.
        let is_current = |((of, wide), diagram): &super::diagram::Drawn| {
            (*of, *wide) == (identity, width as u32) && picked.is_none_or(|picked| diagram.nodes.contains_key(&picked))
        };
        self.joints.diagram.take_if(|drawn| !is_current(drawn));
        let lay_out = || ((identity, width as u32), Arc::new(Diagram::new(graph, picked.unwrap_or(0), width)));
        let diagram = self.joints.diagram.get_or_insert_with(lay_out).1.clone();

        let (room, _) = ui.allocate_exact_size(vec2(width.max(diagram.size.x), diagram.size.y + 22.0), Sense::hover());
        let (corner, visuals) =
            (room.min.to_vec2() + vec2((room.width() - diagram.size.x) / 2.0, 4.0), ui.visuals().clone());
        for (group, rect) in diagram.groups.iter().map(|(group, rect)| (&graph.groups[*group], rect.translate(corner)))
        {
            ui.painter().rect(
                rect,
                6.0,
                visuals.faint_bg_color,
                (1.0, visuals.weak_text_color().gamma_multiply(0.5)),
                StrokeKind::Inside,
            );
            let name = group.0.last().and_then(|step| step.use_name()).unwrap_or(self.session.context());
            let painter = ui.painter().with_clip_rect(rect);
            painter.text(
                rect.min + vec2(6.0, 2.0),
                Align2::LEFT_TOP,
                name,
                FontId::proportional(11.0),
                visuals.weak_text_color(),
            );
        }
        let color = |arc: &Joining| {
            if picked.is_some_and(|picked| arc.ends.contains(&picked)) {
                visuals.warn_fg_color
            } else {
                visuals.text_color()
            }
        };
        diagram.paint_arcs(graph, ui.painter(), corner, color, visuals.panel_fill);
        let mut canvas = ui.new_child(egui::UiBuilder::new().max_rect(room));
        for (&number, rect) in &diagram.nodes {
            let node = &graph.nodes[number];
            let last = crate::model::Path(node.path.0.last().cloned().into_iter().collect());
            let name = if node.trail.is_empty() { graph.name_of(node) } else { last.to_string() };
            let is_selected = self.session.view.selected.as_ref().is_some_and(|selected| selected.holds(&node.trail));
            let button = Button::new(format!("{} {name}", number + 1)).selected(is_selected).truncate();
            let response =
                fields::named(canvas.put(rect.translate(corner), button), &format!("Node {}", graph.name_of(node)));
            if response.on_hover_text(graph.name_of(node)).clicked() && !node.trail.is_empty() {
                let click = click_with(ui.input(|input| input.modifiers));
                self.session
                    .click_exactly(node.path.clone(), if click == Click::Plain { Click::Double } else { click });
            }
        }
        if diagram.nodes.len() < graph.nodes.len() {
            fields::note(
                ui,
                format!("{} of {} nodes. Pick a part to see those around it.", diagram.nodes.len(), graph.nodes.len()),
            );
        }
    }

    /// The arcs between `picked` and one other node.
    fn bundle_row(&mut self, ui: &mut Ui, graph: &Graph, bundle: &[Joining], picked: usize) {
        let (first, nodes) = (&bundle[0], bundle[0].ends.map(|end| graph.nodes[end].path.clone()));
        let other = nodes[usize::from(first.ends[0] == picked)].clone();
        let is_mixed = bundle.iter().any(|arc| arc.join != first.join);
        let buttons = |ui: &mut Ui| {
            if fields::icon(ui, "Merge", &format!("Merge it with {other}")) {
                self.session
                    .perform(Joinery::Merge { owner: self.session.context().into(), nodes: nodes.clone() }.into());
            }
            if let Some(join) = join_choice(ui, &format!("Joint with {other}"), Some(first.join).filter(|_| !is_mixed))
            {
                let [a, b] = nodes.clone().map(|path| Address::new(path, None));
                self.session.change_product(Change::SetJoint(Joint { a, b, join }));
            }
        };
        let title = Button::new(format!("{} {other}", if first.cuts { "−" } else { "+" })).frame_when_inactive(false);
        if fields::with_buttons(ui, buttons, title) {
            self.session.click_exactly(other.clone(), Click::Double);
        }
        let area = rounded(bundle.iter().map(|arc| arc.area).sum(), 6);
        let faces = format!(
            "{} {}, {area} {}²",
            bundle.len(),
            if bundle.len() == 1 { "face" } else { "faces" },
            self.session.document().units.symbol()
        );
        ui.indent(first.ends, |ui| fields::note(ui, if area > 0.0 { faces } else { "they overlap".into() }));
    }
}

/// Returns what the user chose.
pub(super) fn join_choice(ui: &mut Ui, name: &str, current: Option<Join>) -> Option<Join> {
    let text = current.map_or("several".into(), |join| join.to_string());
    let menu = ComboBox::from_id_salt(name).selected_text(text).width(84.0).show_ui(ui, |ui| {
        let clicked =
            Join::NAMES.map(|(join, name)| ui.selectable_label(current == Some(join), name).clicked().then_some(join));
        clicked.into_iter().flatten().next()
    });
    fields::named(menu.response, name);
    menu.inner.flatten()
}
