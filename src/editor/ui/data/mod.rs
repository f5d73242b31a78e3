//! The Data tab: the scene as a product. Each topic has a file, and draws its own marks over the view.

mod attributes;
mod bom;
mod dimensions;
mod labels;
mod nets;
mod plan;

use egui::{Button, Painter, RichText, Ui};
use glam::{DVec2, DVec3};

use super::{Editor, Tab, fields, memo::Memo};
use crate::{
    model::{Path, product::Address},
    product::Finding,
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Topic {
    #[default]
    Attributes,
    Bom,
    Labels,
    Dimensions,
    Plan,
    Nets,
}

/// What is typed in the tab, and what it has worked out.
#[derive(Default)]
pub(super) struct Data {
    pub topic: Topic,
    attributes: attributes::State,
    bom: bom::State,
    labels: labels::State,
    dimensions: dimensions::State,
    plan: plan::State,
    nets: nets::State,
    rims: [Memo<Address, std::sync::Arc<[[DVec3; 2]]>>; 2],
}

impl Data {
    pub fn show_plan(&mut self, name: String) {
        self.plan.chosen = Some(name);
    }
}

impl Editor {
    pub(super) fn data_panel(&mut self, ui: &mut Ui) {
        fields::subjects(
            ui,
            &mut self.data.topic,
            &[
                (
                    Topic::Attributes,
                    "Attributes",
                    "Material, mass, cost or anything else, on a part, a use or a selection",
                ),
                (Topic::Bom, "BOM", "The bill of materials"),
                (Topic::Labels, "Labels", "Row letters, seat numbers and the like"),
                (Topic::Dimensions, "Dimensions", "Distances, angles and notes"),
                (Topic::Plan, "Plan", "The order of building"),
                (Topic::Nets, "Nets", "Ports and their links"),
            ],
        );
        match self.data.topic {
            Topic::Attributes => self.attribute_panel(ui),
            Topic::Bom => self.bom_panel(ui),
            Topic::Labels => self.label_panel(ui),
            Topic::Dimensions => self.dimension_panel(ui),
            Topic::Plan => self.plan_panel(ui),
            Topic::Nets => self.net_panel(ui),
        }
    }

    pub(super) fn paint_data(&mut self, painter: &Painter, pointer: Option<DVec2>) {
        self.paint_labels(painter);
        self.paint_dimensions(painter);
        let session = &self.session;
        let address = |(path, face): (Path, String)| Address::new(path, Some(&face));
        let faces = match session.gathering() {
            Some(gathering) if gathering.on_faces => {
                [gathering.first.clone(), pointer.and_then(|pointer| session.face_at(pointer)).map(address)]
            }
            None if self.tab == Tab::Data && self.data.topic == Topic::Attributes => {
                [self.attributed_face().map(address), None]
            }
            _ => return,
        };
        for (face, memo) in faces.into_iter().zip(&mut self.data.rims).filter_map(|(face, memo)| Some((face?, memo))) {
            for edge in memo.get(&session.view.resolved, face, |face| session.rim_of(face)).iter() {
                if let [Some(from), Some(to)] = edge.map(|corner| session.camera.project(corner)) {
                    painter.line_segment([from, to].map(|end| self.view.in_window(end)), (2.5, super::overlays::MARK));
                }
            }
        }
    }

    /// Each selects its occurrences. With none, `all_is_well` is shown.
    pub(super) fn findings(&mut self, ui: &mut Ui, findings: &[Finding], all_is_well: &str) {
        if findings.is_empty() {
            fields::note(ui, all_is_well);
        }
        for finding in findings.iter().take(50) {
            let mut text = fields::sentence(&finding.text);
            if finding.count > 0 {
                text = format!("{} × {text}", fields::grouped(finding.count));
            }
            let button = Button::new(RichText::new(text).color(if finding.count > 0 {
                ui.visuals().error_fg_color
            } else {
                ui.visuals().warn_fg_color
            }))
            .wrap()
            .frame_when_inactive(false);
            if ui.add(button).clicked() && finding.select.is_some() {
                self.session.select_found(Ok::<_, String>(finding.select.clone()));
            }
        }
    }
}
