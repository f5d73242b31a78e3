//! Ports, links and nets.

use egui::{Button, RichText, Ui};

use crate::{
    edit::{Change, Edit},
    editor::ui::{Editor, fields, memo::Memo},
    model::product::{Address, Link},
    product::{Finding, nets},
    resolve::ResolveError,
};

#[derive(Default)]
pub(super) struct State {
    new_port: String,
    /// The first end of a link, and the assembly that it was chosen in.
    started: Option<(Address, String)>,
    findings: Memo<(), Result<Vec<Finding>, ResolveError>>,
}

impl Editor {
    /// With nothing selected, the ports are those of the assembly being worked in.
    pub(super) fn net_panel(&mut self, ui: &mut Ui) {
        let scene = self.session.view.resolved.clone();
        let name = self.session.picked_component().unwrap_or_else(|| scene.root().to_owned());
        let (Some(picked), product) =
            (scene.document().components.get(&name), scene.document().components[scene.root()].product())
        else {
            return;
        };
        self.data.nets.started.take_if(|(_, context)| context != scene.root());
        fields::note(ui, format!("Ports of {name}"));
        picked.product().ports.iter().for_each(|port| self.port_row(ui, &name, port));
        ui.horizontal(|ui| {
            let port = &mut self.data.nets.new_port;
            fields::draft(ui, "Name of a port", port, 150.0);
            if ui.add_enabled(!port.trim().is_empty(), Button::new("Add port")).clicked() {
                self.session.perform(Edit::Product {
                    component: name.clone(),
                    change: Change::AddPort(std::mem::take(port).trim().into()),
                });
            }
        });
        if let Some((start, _)) = &self.data.nets.started {
            fields::note(
                ui,
                format!(
                    "Linking from {start}. Select the other end, or nothing for a port of {} itself.",
                    scene.root()
                ),
            );
        }
        ui.separator();
        fields::note(ui, format!("Links in {}", scene.root()));
        for (position, link) in product.links.iter().enumerate() {
            let remove = |ui: &mut Ui| {
                if fields::icon(ui, "🗑", &format!("Remove link {}", position + 1)) {
                    self.session.change_product(Change::RemoveLink(position));
                }
            };
            if fields::with_buttons(ui, remove, Button::new(link.to_string()).frame_when_inactive(false)) {
                let ends = link.clone().selections_mut().into_iter().map(|select| select.clone()).collect::<Vec<_>>();
                let all = ends.into_iter().reduce(|a, b| a.combined(crate::model::selection::Operator::Union, b));
                self.session.select_found(Ok::<_, String>(all));
            }
        }
        ui.separator();
        match &*self.data.nets.findings.get(&scene, (), |()| nets::audit(&scene)) {
            Ok(findings) => self.findings(ui, findings, "No port is open, and no link is broken."),
            Err(error) => fields::error(ui, &error.to_string()),
        }
    }

    fn port_row(&mut self, ui: &mut Ui, component: &str, port: &str) {
        let here = Address { select: self.session.selection(), name: Some(port.into()) };
        let buttons = |ui: &mut Ui| {
            if fields::icon(ui, "🗑", &format!("Remove the port {port}")) {
                self.session
                    .perform(Edit::Product { component: component.into(), change: Change::RemovePort(port.into()) });
            }
            let mut asks = |text: &str, purpose: String| fields::icon(ui, text, &purpose);
            if asks("Trace", format!("Trace the net of {port}")) {
                self.trace(port);
            }
            let link = match self.data.nets.started.clone().map(|(start, _)| start) {
                None if asks("Link…", format!("Start a link at {port}")) => {
                    return self.data.nets.started = Some((here, self.session.context().into()));
                }
                Some(start) if start == here && asks("Cancel", "Forget this link".into()) => {
                    return self.data.nets.started = None;
                }
                Some(start) if start != here => {
                    let is_several = self.session.view.selected.as_ref().is_some_and(|selected| selected.count() > 1);
                    let chain = start
                        .select
                        .clone()
                        .zip(start.name.clone())
                        .filter(|_| is_several && start.select == here.select);
                    let chain = chain.filter(|(_, from)| asks("Chain", format!("Link each {from} to the next {port}")));
                    let join = asks("Join", format!("Join it to {port}")).then(|| Link::Join(vec![start, here]));
                    chain.map(|(select, from)| Link::Chain { select, from, to: port.into() }).or(join)
                }
                _ => None,
            };
            if link.is_some_and(|link| self.session.change_product(Change::AddLink(link))) {
                self.data.nets.started = None;
            }
        };
        fields::with_buttons(
            ui,
            buttons,
            Button::new(RichText::new(port).strong()).frame(false).sense(egui::Sense::hover()),
        );
    }

    fn trace(&mut self, port: &str) {
        match nets::trace(&self.session.view.resolved, self.session.anchor().as_ref(), port) {
            Ok(net) => {
                self.session.select_found(Ok::<_, String>(net.select));
                let breaks = if net.breaks.is_empty() {
                    String::new()
                } else {
                    format!(", and breaks off at {} deleted ones", net.breaks.len())
                };
                self.session.tell(format!("The net has {} ports{breaks}.", fields::grouped(net.ports.len() as u64)));
            }
            Err(error) => self.session.complain(error),
        }
    }
}
