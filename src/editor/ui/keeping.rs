//! What the editor keeps between runs, and what it says when the user's work is at stake.

use std::{path::PathBuf, time::SystemTime};

use egui::{Label, RichText, Ui};

use super::{Editor, Layout, dialogs::Discarding, fields, solids::plate};
use crate::{
    editor::{keeper::Autosave, session::Session},
    formats::unsaved::Orphan,
};

const MAX_RECENT: usize = 6;

/// Empty until the editor is given a folder for its settings.
#[derive(Default)]
pub(super) struct Keeping {
    settings: Option<PathBuf>,
    autosave: Option<Autosave>,
    orphans: Vec<Orphan>,
    /// As it was last read or written.
    stored: Layout,
}

fn ago(time: SystemTime) -> String {
    match time.elapsed().map_or(0, |age| age.as_secs() / 60) {
        ..2 => "a moment ago".into(),
        minutes @ ..120 => format!("{minutes} minutes ago"),
        minutes @ ..2880 => format!("{} hours ago", minutes / 60),
        minutes => format!("{} days ago", minutes / 1440),
    }
}

impl Editor {
    /// Takes the layout and any work that a crash left from `settings`, and keeps both there from now on.
    pub fn remember_in(&mut self, settings: PathBuf) {
        self.layout = Layout::load(&settings);
        let (orphans, autosave) = (Orphan::all(&settings), Some(Autosave::start(settings.clone())));
        self.keeping = Keeping { orphans, autosave, stored: self.layout.clone(), settings: Some(settings) };
    }

    /// Between gestures.
    pub(super) fn keep_work(&mut self) {
        self.session.follow_disk();
        let Keeping { settings, autosave, stored, .. } = &mut self.keeping;
        if let Some(failure) =
            autosave.as_mut().and_then(|autosave| autosave.follow((!self.has_quit).then_some(&self.session)))
        {
            self.session.complain(format!("Unsaved work cannot be backed up, so save soon: {failure}"));
        }
        autosave.take_if(|_| self.has_quit);
        let recent = &mut self.layout.recent;
        if let Some(file) =
            self.session.file.as_ref().filter(|file| recent.first() != Some(file) && file.to_str().is_some())
        {
            recent.retain(|other| other != file);
            recent.insert(0, file.clone());
            recent.truncate(MAX_RECENT);
        }
        if let Some(settings) = settings.as_ref().filter(|_| *stored != self.layout) {
            self.layout.store(settings);
            *stored = self.layout.clone();
        }
    }

    /// Opens the newest work that a crash left.
    pub(super) fn restore(&mut self) -> Result<Session, String> {
        let session = Session::restore(self.keeping.orphans.first().ok_or("there is no work to restore")?)?;
        let orphan = self.keeping.orphans.remove(0);
        if let Some(autosave) = &mut self.keeping.autosave {
            autosave.take_over(orphan, &session);
        }
        Ok(session)
    }

    pub(super) fn keeping_banners(&mut self, ui: &mut Ui) {
        if let Some(Orphan { heading, time, .. }) = self.keeping.orphans.first() {
            let text = format!("Work on {} from {} was not saved.", heading.name, ago(*time));
            plate(ui, |ui| {
                let answers = ["Restore", "Discard", "Later"].map(|answer| ui.button(answer).clicked());
                ui.add(Label::new(text).wrap());
                match answers {
                    [true, ..] => self.discard(Discarding::Restore),
                    [_, true, _] => self.keeping.orphans.remove(0).locker.remove(),
                    [.., true] => _ = self.keeping.orphans.remove(0),
                    _ => {}
                }
            });
        }
        if self.session.disk.is_asking() {
            plate(ui, |ui| {
                if ui.button("Reload").on_hover_text("Undo brings your edits back").clicked() {
                    self.session.reload();
                }
                if ui.button("Keep mine").on_hover_text("Saving then keeps the other version beside it").clicked() {
                    self.session.keep_own_version();
                }
                ui.add(Label::new("The file has changed on disk, and you have unsaved edits.").wrap());
            });
        }
        if let Some(fault) = &self.session.disk.fault {
            let folder = self.session.file.as_ref().and_then(|file| file.parent()).unwrap_or("".as_ref());
            let fault = fault.trim_start_matches(&*folder.join("").to_string_lossy());
            plate(ui, |ui| {
                ui.vertical(|ui| {
                    fields::error(ui, fault);
                    fields::note(ui, "This is the last good scene. It follows the file again once that is mended.");
                })
            });
        }
        let missing = crate::formats::warnings(self.session.document());
        if let Some(first) = missing.first() {
            let more = if missing.len() > 1 { format!(" So are {} more.", missing.len() - 1) } else { String::new() };
            plate(ui, |ui| {
                ui.add(
                    Label::new(RichText::new(fields::sentence(first) + &more).color(ui.visuals().warn_fg_color)).wrap(),
                )
            });
        }
    }
}
