//! The outliner. It has a row for each use and none for a copy: a field on the row chooses which
//! copy is meant, so a count of a million costs nothing.

use egui::{Align, Button, Layout, RichText, ScrollArea, Ui};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Command, Editor, Field, commands::entries, fields, viewport::click_with};
use crate::{
    edit::{Edit, UseRef},
    editor::session::Click,
    model::{Document, Path, Use, selection::Step},
    resolve::Resolved,
};

const ROW_HEIGHT: f32 = 20.0;
const FIRST_ROWS: usize = 16;
const CONTEXT_MENU: [Command; 9] = [
    Command::FrameSelection,
    Command::OpenComponent,
    Command::Rename,
    Command::Duplicate,
    Command::Reorder(-1),
    Command::Reorder(1),
    Command::Group,
    Command::Ungroup,
    Command::RemoveUse,
];

/// Rows are named by the uses that lead to them.
#[derive(Default)]
pub(super) struct Outliner {
    search: String,
    lists_components: bool,
    unfolded: FxHashSet<Vec<String>>,
    /// From 0.
    copies: FxHashMap<Vec<String>, u64>,
    /// The anchor that was last revealed.
    followed: Option<Path>,
    /// The assembly that the first rows were unfolded for.
    context: String,
}

struct Row<'a> {
    assembly: &'a str,
    /// Down to the row's own use.
    route: Vec<&'a Use>,
}

fn names(route: &[&Use]) -> Vec<String> {
    route.iter().map(|used| used.name().to_owned()).collect()
}

impl Outliner {
    fn path(&self, route: &[&Use]) -> Path {
        let copy = |level: usize| {
            self.copies
                .get(&names(&route[..=level]))
                .map_or(0, |copy| (*copy).min(route[level].count().saturating_sub(1)))
        };
        Path(route.iter().enumerate().map(|(level, used)| Step::through(used, Some(copy(level)))).collect())
    }

    /// The unfolded tree, or in a search every matching use once.
    fn rows<'a>(&self, resolved: &'a Resolved) -> Vec<Row<'a>> {
        let (document, wanted) = (resolved.document(), self.search.trim().to_lowercase());
        let below = |assembly: &'a str, above: &[&'a Use]| {
            document
                .uses(assembly)
                .iter()
                .rev()
                .map(|used| Row { assembly, route: [above, &[used]].concat() })
                .collect::<Vec<_>>()
        };
        let (mut rows, mut pending, mut searched) = (Vec::new(), below(resolved.root(), &[]), FxHashSet::default());
        while let Some(row) = pending.pop() {
            let used = row.route[row.route.len() - 1];
            if !wanted.is_empty() && searched.insert(&used.of) {
                pending.extend(below(&used.of, &row.route));
            } else if wanted.is_empty() && self.unfolded.contains(&names(&row.route)) {
                let standing =
                    resolved.all.locate(&self.path(&row.route)).ok().and_then(|found| found.components.last().copied());
                pending.extend(below(
                    standing.map_or(&used.of, |component| resolved.all.blueprint.name(component)),
                    &row.route,
                ));
            }
            if [used.name(), &used.of].iter().any(|name| name.to_lowercase().contains(&wanted)) {
                rows.push(row);
            }
        }
        rows
    }

    /// In a new context, unfolds level after level while the rows stay few.
    fn start(&mut self, resolved: &Resolved) {
        if self.context == resolved.root() {
            return;
        }
        *self = Self {
            context: resolved.root().to_owned(),
            search: std::mem::take(&mut self.search),
            lists_components: self.lists_components,
            ..Self::default()
        };
        let opens = |row: &Row| {
            resolved.document().assembly(&row.route[row.route.len() - 1].of).is_some_and(|assembly| !assembly.whole)
        };
        for _ in 0..FIRST_ROWS {
            let folded = self.unfolded.clone();
            self.unfolded.extend(self.rows(resolved).into_iter().filter(opens).map(|row| names(&row.route)));
            if self.rows(resolved).len() > FIRST_ROWS {
                return self.unfolded = folded;
            }
        }
    }

    /// Unfolds the way to a new anchor and shows its indices. Returns whether it was new.
    fn follow(&mut self, anchor: Option<Path>) -> bool {
        let is_new = self.followed != anchor;
        let mut route = Vec::new();
        for step in anchor.iter().flat_map(|anchor| &anchor.0).filter(|_| is_new) {
            self.unfolded.insert(route.clone());
            route.extend(step.use_name().map(str::to_owned));
            self.copies.insert(route.clone(), step.indices.single().map_or(0, |number| number.max(1) as u64 - 1));
        }
        self.followed = anchor;
        is_new
    }
}

impl Editor {
    pub(super) fn outliner_panel(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            for (lists_components, name) in [(false, "Structure"), (true, "Components")] {
                ui.selectable_value(
                    &mut self.outliner.lists_components,
                    lists_components,
                    RichText::new(name).size(14.0),
                );
            }
        });
        let search = fields::named(
            ui.add(
                egui::TextEdit::singleline(&mut self.outliner.search).hint_text("Search").desired_width(f32::INFINITY),
            ),
            "Search",
        );
        if self.takes_focus(Field::Search) {
            search.request_focus();
        }
        let resolved = self.session.view.resolved.clone();
        ui.spacing_mut().item_spacing = egui::vec2(3.0, 2.0);
        if self.outliner.lists_components {
            return self.component_list(ui, resolved.document());
        }
        let anchor = self.session.anchor();
        self.outliner.start(&resolved);
        let is_new = self.outliner.follow(anchor.clone());
        let rows = self.outliner.rows(&resolved);
        let is_anchor = |row: &Row| {
            anchor.as_ref().is_some_and(|anchor| {
                anchor.0.iter().map(Step::use_name).eq(row.route.iter().map(|used| Some(used.name())))
            })
        };
        ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW_HEIGHT, rows.len(), |ui, visible| {
            if let Some(position) = is_new.then(|| rows.iter().position(is_anchor)).flatten() {
                let top = ui.cursor().top()
                    + (position as f32 - visible.start as f32) * (ROW_HEIGHT + ui.spacing().item_spacing.y);
                ui.scroll_to_rect(egui::Rect::from_x_y_ranges(ui.max_rect().x_range(), top..=top + ROW_HEIGHT), None);
            }
            for row in &rows[visible] {
                ui.push_id(names(&row.route), |ui| ui.horizontal(|ui| self.outliner_row(ui, row, is_anchor(row))));
            }
        });
    }

    fn outliner_row(&mut self, ui: &mut Ui, row: &Row, is_anchor: bool) {
        let (key, used) = (names(&row.route), row.route[row.route.len() - 1]);
        let (name, target) = (used.name(), UseRef { assembly: row.assembly.to_owned(), name: used.name().to_owned() });
        let is_tree = self.outliner.search.trim().is_empty();
        ui.add_space(if is_tree { (9.0 * (key.len() - 1) as f32).min(ui.available_width() / 3.0) } else { 0.0 });
        let (icon, fold) = ui.allocate_exact_size(egui::vec2(14.0, ROW_HEIGHT), egui::Sense::click());
        if is_tree && !self.session.document().uses(&used.of).is_empty() {
            let is_unfolded = self.outliner.unfolded.contains(&key);
            ui.painter().text(
                icon.center(),
                egui::Align2::CENTER_CENTER,
                if is_unfolded { "⏷" } else { "⏵" },
                egui::FontId::proportional(12.0),
                ui.style().interact(&fold).text_color(),
            );
            if fields::named(fold, &format!("Unfold {name}")).clicked() && !self.outliner.unfolded.remove(&key) {
                self.outliner.unfolded.insert(key.clone());
            }
        }
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let is_hidden = self.session.is_hidden(&target);
            let eye = ui.add(
                Button::new(if is_hidden { RichText::new("⊗") } else { RichText::new("👁").weak() })
                    .frame(false)
                    .min_size(egui::vec2(16.0, 0.0)),
            );
            if fields::named(eye, &format!("Hide {name}")).on_hover_text("Hide or show it in the view").clicked() {
                self.session.toggle_hidden(target.clone());
            }
            if used.pattern.is_some() {
                ui.label(RichText::new(format!("/{}", used.count())).weak().small());
                let mut number = (self.outliner.copies.get(&key).unwrap_or(&0) + 1).min(used.count());
                if fields::whole_number(ui, &format!("Copy of {name}"), &mut number, 1..=used.count().max(1), 24.0)
                    .on_hover_text("Which copy a click on the row picks")
                    .changed()
                {
                    self.outliner.copies.insert(key.clone(), number.saturating_sub(1));
                }
            }
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                let text = RichText::new(if used.cut { format!("− {name}") } else { name.to_owned() });
                let text = if is_hidden { text.weak() } else { text };
                let label =
                    fields::named(ui.add(Button::selectable(is_anchor, text).truncate()), &format!("Pick {name}"));
                let click = if label.clicked() { click_with(ui.input(|input| input.modifiers)) } else { Click::Double };
                if label.clicked() || (label.secondary_clicked() && !is_anchor) {
                    self.session.click_exactly(self.outliner.path(&row.route), click);
                }
                label.context_menu(|ui| self.outliner_menu(ui, row, &target));
            });
        });
    }

    fn outliner_menu(&mut self, ui: &mut Ui, row: &Row, target: &UseRef) {
        if ui.button("Select every copy").clicked() {
            self.session.select_use(target);
        }
        if ui.button("Isolate this copy").clicked() {
            self.session.isolate(Some(self.outliner.path(&row.route).into()));
        }
        ui.separator();
        for command in CONTEXT_MENU {
            entries().filter(|(_, entry)| entry.command == command).for_each(|(_, entry)| self.menu_entry(ui, entry));
        }
    }

    fn component_list(&mut self, ui: &mut Ui, document: &Document) {
        let wanted = self.outliner.search.trim().to_lowercase();
        let (listed, used): (Vec<&str>, _) = (
            document.names().filter(|name| name.to_lowercase().contains(&wanted)).collect(),
            document.reachable([document.root.as_str()]),
        );
        let picked = self.session.target_use().map(|(_, used)| used.of);
        ScrollArea::vertical().id_salt("components").auto_shrink(false).show_rows(
            ui,
            ROW_HEIGHT,
            listed.len(),
            |ui, visible| {
                for &name in &listed[visible] {
                    let row = egui::vec2(ui.available_width(), ROW_HEIGHT);
                    ui.allocate_ui_with_layout(row, Layout::right_to_left(Align::Center), |ui| {
                        fields::named(
                            ui.menu_button("…", |ui| self.component_menu(ui, name)).response,
                            &format!("Actions for {name}"),
                        );
                        ui.weak(if name == document.root {
                            "root"
                        } else if used.contains(name) {
                            ""
                        } else {
                            "unused"
                        });
                        ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
                            let label = ui
                                .add(Button::selectable(picked.as_deref() == Some(name), name).truncate())
                                .on_hover_text("Select every occurrence");
                            if label.clicked() {
                                self.session
                                    .select(&Path::default().then_every(name).into())
                                    .unwrap_or_else(|error| self.session.complain(error));
                            }
                            label.context_menu(|ui| self.component_menu(ui, name));
                        });
                    });
                }
            },
        );
    }

    fn component_menu(&mut self, ui: &mut Ui, name: &str) {
        if ui.button(format!("Add one to {}", self.session.context())).clicked() {
            self.session.add_use(name);
        }
        if ui.button("Work in it").clicked() {
            self.session.open_component(Some(name));
        }
        if ui.add_enabled(self.session.document().assembly(name).is_some(), Button::new("Make it the root")).clicked() {
            self.session.make_root(name);
        }
        if ui.button("Remove its definition").clicked() {
            self.session.perform(Edit::RemoveComponent(name.to_owned()));
        }
    }
}
