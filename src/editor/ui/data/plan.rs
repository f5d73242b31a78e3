//! Build plans: their steps, what they miss, and the slider that plays them.

use egui::{Button, ComboBox, RichText, ScrollArea, Slider, Ui};

use crate::{
    edit::{Change, Edit},
    editor::{
        session::Lens,
        ui::{Editor, fields, memo::Memo},
    },
    model::{
        Transform,
        product::{Operation, Plan, StepNumber},
    },
    product::{
        ProductError,
        plan::{self, Account, Step},
    },
};

#[derive(Default)]
pub(super) struct State {
    pub chosen: Option<String>,
    /// The step that new ones follow.
    cursor: Option<StepNumber>,
    /// For a new tool, stage or plan.
    name: String,
    /// By the plan's name, and whether the scene has unsaved changes.
    account: Memo<(String, bool), Result<Account, ProductError>>,
}

impl Editor {
    pub(super) fn plan_panel(&mut self, ui: &mut Ui) {
        let scene = self.session.view.resolved.clone();
        let plans = &scene.document().components[scene.root()].product().plans;
        let mut name =
            (self.data.plan.chosen.clone()).or(plans.keys().next().cloned()).unwrap_or_else(|| Plan::USUAL_NAME.into());
        fields::row(ui, "Plan", |ui| {
            ComboBox::from_id_salt("plan").selected_text(&name).truncate().width(150.0).show_ui(ui, |ui| {
                for other in plans.keys().filter(|other| ui.selectable_label(**other == name, *other).clicked()) {
                    (self.data.plan.chosen, self.data.plan.cursor) = (Some(other.clone()), None);
                }
            });
            if plans.contains_key(&name) && fields::icon(ui, "🗑", "Remove this plan") {
                self.session.change_product(Change::RemovePlan(std::mem::take(&mut name)));
                self.data.plan.chosen = None;
            }
        });
        let session = &self.session;
        let account = self.data.plan.account.get(&scene, (name.clone(), session.view.is_unsaved), |(name, _)| {
            plan::account(&scene, name, session.saved_design(name).as_ref())
        });
        match &*account {
            _ if !plans.contains_key(&name) => {
                fields::note(ui, format!("Select what goes into {} first, and press Install.", scene.root()))
            }
            Err(error) => fields::error(ui, &error.to_string()),
            Ok(account) => {
                self.data.plan.cursor.take_if(|cursor| {
                    !account.steps.iter().any(|step| step.inside.is_none() && step.number == *cursor)
                });
                self.plan_slider(ui, &name, &account.steps);
                let rows = ScrollArea::vertical().id_salt("steps").max_height(260.0).min_scrolled_height(260.0);
                rows.show_rows(ui, 20.0, account.steps.len(), |ui, visible| {
                    account.steps[visible].iter().for_each(|step| self.step_row(ui, &name, step))
                });
                self.tool_place(ui, &name, &account.steps);
                self.findings(ui, &account.findings, "Every part is installed once.");
            }
        }
        ui.separator();
        self.step_form(ui, name);
    }

    /// It stops after each step that does something itself.
    fn plan_slider(&mut self, ui: &mut Ui, name: &str, steps: &[Step]) {
        let stops: Vec<&Step> = steps.iter().filter(|step| step.span.len() == 1).collect();
        let done = self.session.lens().playing.as_ref().map_or(steps.len(), |(_, done)| *done);
        let mut stop = stops.partition_point(|step| step.span.end <= done) as u64;
        let slider = fields::row(ui, "Play", |ui| {
            ui.spacing_mut().slider_width = ui.available_width() - 54.0;
            let range = 0..=stops.len() as u64;
            fields::named(ui.add(Slider::new(&mut stop, range.clone()).show_value(false)), "Play the build")
                | fields::whole_number(ui, "Steps done", &mut stop, range, 40.0)
        });
        if slider.changed() {
            let latest = stops.iter().take(stop as usize).next_back().map_or(0..0, |last| last.span.clone());
            self.session.look_through(Lens { playing: Some((name.into(), latest.end)), ..self.session.lens().clone() });
            self.session.select_steps(name, &latest);
        }
    }

    fn step_row(&mut self, ui: &mut Ui, name: &str, step: &Step) {
        let is_current = step.inside.is_none() && self.data.plan.cursor.as_ref() == Some(&step.number);
        let is_to_come = self.session.lens().playing.as_ref().is_some_and(|(_, done)| step.span.start >= *done);
        let buttons = |ui: &mut Ui| {
            let (plan, number) = (name.to_owned(), step.number.clone());
            if is_current && fields::icon(ui, "🗑", "Remove this step") {
                self.session.change_product(Change::RemoveStep { plan: plan.clone(), number: number.clone() });
            }
            for (sign, purpose, by) in
                [("↓", "Do it later", 1), ("↑", "Do it earlier", -1)].into_iter().filter(|_| is_current)
            {
                if fields::icon(ui, sign, purpose)
                    && self.session.change_product(Change::MoveStep { plan: plan.clone(), number: number.clone(), by })
                {
                    let last = self.data.plan.cursor.as_mut().and_then(|cursor| cursor.0.last_mut());
                    last.into_iter().for_each(|position| *position = position.saturating_add_signed(by));
                }
            }
            if step.parts > 0 {
                ui.weak(fields::grouped(step.parts)).on_hover_text("Parts installed");
            }
            if step.is_affected {
                ui.colored_label(ui.visuals().warn_fg_color, "changed")
                    .on_hover_text("What it installs has changed since the scene was saved");
            }
        };
        let text =
            RichText::new(format!("{}{}  {}", "   ".repeat(step.number.0.len() - 1), step.number, step.operation));
        if fields::with_buttons(
            ui,
            buttons,
            Button::selectable(is_current, if is_to_come { text.weak() } else { text }),
        ) {
            self.data.plan.cursor = (step.inside.is_none() && !is_current).then(|| step.number.clone());
            self.session.select_steps(name, &step.span);
        }
    }

    fn tool_place(&mut self, ui: &mut Ui, name: &str, steps: &[Step]) {
        let current = steps.iter().find(|step| self.data.plan.cursor.as_ref() == Some(&step.number));
        let Some(Step { number, operation: Operation::PutIn { tool, mut place }, .. }) = current.cloned() else {
            return;
        };
        if self.session.document().components.contains_key(&tool)
            && fields::transform(ui, ["Tool at", "Turned", "Scaled"], &mut place, self.drag_speed())
        {
            let change = Change::SetStep { plan: name.into(), number, step: Operation::PutIn { tool, place } };
            self.session
                .preview(fields::gesture("tool"), Edit::Product { component: self.session.context().into(), change });
        }
    }

    fn step_form(&mut self, ui: &mut Ui, plan: String) {
        let (select, State { name, cursor, chosen, .. }, mut step) =
            (self.session.selection(), &mut self.data.plan, None);
        let picked =
            self.session.picked_component().and_then(|picked| self.session.document().components.get(&picked).cloned());
        ui.horizontal_wrapped(|ui| {
            if ui.add_enabled(select.is_some(), Button::new("Install the selection")).clicked() {
                step = select.clone().map(Operation::Install);
            }
            for own in picked.iter().flat_map(|picked| picked.product().plans.keys()) {
                if ui
                    .button(format!("Build each by {own}"))
                    .on_hover_text("Use the selected sub-assemblies' own plan")
                    .clicked()
                {
                    step = select.clone().map(|select| Operation::Each { select, plan: own.clone() });
                }
            }
        });
        fields::draft(ui, "Name of a tool, a stage or a plan", name, ui.available_width() - 8.0);
        ui.horizontal_wrapped(|ui| {
            let name = name.trim().to_owned();
            let mut asks = |text: &str| {
                ui.add_enabled(!name.is_empty(), Button::new(text))
                    .on_disabled_hover_text("Type a name first")
                    .clicked()
            };
            let named = [
                ("Put in", Operation::PutIn { tool: name.clone(), place: Transform::default() }),
                ("Take out", Operation::TakeOut(name.clone())),
                ("New stage", Operation::Stage { name: name.clone(), steps: Plan::default() }),
            ];
            named.into_iter().filter(|(text, _)| asks(text)).for_each(|(_, operation)| step = Some(operation));
            if asks("New plan") {
                (*chosen, *cursor) = (Some(name.clone()), None);
            }
        });
        fields::note(
            ui,
            "A new step follows the marked one, or joins the marked stage. Work in a sub-assembly to give it a plan.",
        );
        if let Some(step) = step {
            self.session.change_product(Change::AddStep { plan, after: cursor.clone(), step });
        }
    }
}
