//! The Joints tab: how parts fit, their graph, mating, features and views.

mod diagram;
mod features;
mod fit;
mod graph;
mod operators;

use std::sync::Arc;

use egui::Ui;

use super::{Editor, fields};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Subject {
    #[default]
    Fit,
    Graph,
    Operators,
    Features,
    Views,
}

#[derive(Default)]
pub(super) struct Joints {
    pub subject: Subject,
    operators: operators::State,
    features: features::State,
    diagram: Option<diagram::Drawn>,
}

impl Editor {
    pub(super) fn joints_panel(&mut self, ui: &mut Ui) {
        fields::subjects(
            ui,
            &mut self.joints.subject,
            &[
                (Subject::Fit, "Fit", "What collides, what touches, and what is connected to nothing"),
                (Subject::Graph, "Graph", "The components, the faces that connect them, and an order of building"),
                (Subject::Operators, "Mate and split", "Put face on face, take apart, split and merge"),
                (Subject::Features, "Features", "Holes, slots, bosses and brackets, to drop on a face"),
                (Subject::Views, "Views", "The same solid, divided in another way"),
            ],
        );
        match self.joints.subject {
            Subject::Fit => self.fit_panel(ui),
            Subject::Graph => self.graph_panel(ui),
            Subject::Operators => self.operator_panel(ui),
            Subject::Features => self.feature_panel(ui),
            Subject::Views => self.view_panel(ui),
        }
    }

    /// Shows what has been worked out in the background, greyed while it is out of date.
    fn show_latest<T>(
        &mut self,
        ui: &mut Ui,
        latest: Option<Arc<Result<T, String>>>,
        show: impl FnOnce(&mut Self, &mut Ui, &T),
    ) {
        match latest.as_deref() {
            None => fields::note(ui, "Working it out…"),
            Some(Err(error)) => fields::error(ui, &fields::sentence(error)),
            Some(Ok(result)) => _ = ui.add_enabled_ui(!self.session.is_checking_joints(), |ui| show(self, ui, result)),
        }
    }
}
