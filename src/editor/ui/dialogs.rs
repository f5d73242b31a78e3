//! Choosing files, and the question before unsaved work is discarded.

use std::path::{Path, PathBuf};

use egui::{Context, Modal};
use egui_file_dialog::{DialogState, FileDialog, Filter};

use super::{
    Editor, Tab,
    columns::{ColumnChoice, Destination},
    exchange::ExportChoice,
    fields,
};
use crate::{
    editor::session::Session,
    formats::{Format, Reading},
};

/// Something that ends the present session.
#[derive(Clone, Debug)]
pub(super) enum Discarding {
    New,
    Open(PathBuf),
    Sample(usize),
    /// The work that a crash left.
    Restore,
    Quit,
}

pub(super) enum Purpose {
    Open,
    /// With what is to follow a successful save.
    SaveAs(Option<Discarding>),
    AddMesh,
    Import,
    Export(ExportChoice),
    /// A CSV file: a word for its name, and what writes it.
    Sheet(&'static str, fn(&Editor, &Path) -> Result<(), String>),
}

#[derive(Default)]
pub(super) struct Dialogs {
    question: Option<Discarding>,
    file: Option<(FileDialog, Purpose)>,
    /// A model that was dropped on a scene, and may open or join it.
    dropped: Option<PathBuf>,
    pub export: Option<ExportChoice>,
    pub columns: Option<ColumnChoice>,
    /// A title and a message.
    failure: Option<(&'static str, String)>,
}

impl Dialogs {
    pub fn is_open(&self) -> bool {
        self.question.is_some()
            || self.file.is_some()
            || self.failure.is_some()
            || self.dropped.is_some()
            || self.export.is_some()
            || self.columns.is_some()
    }

    pub fn fail(&mut self, title: &'static str, message: String) {
        self.failure = Some((title, message));
    }
}

/// `typed` with `extension` added, unless it has one that `fits`.
pub(super) fn completed(typed: PathBuf, extension: &str, fits: fn(Format) -> bool) -> Result<PathBuf, String> {
    match typed.with_added_extension(extension) {
        _ if Format::of(&typed).is_some_and(fits) => Ok(typed),
        // The dialog has asked about overwriting only the name as it was typed.
        path if path.exists() => Err(format!("{} exists; choose it by its full name to overwrite it", path.display())),
        path => Ok(path),
    }
}

impl Editor {
    /// Asks first if there is unsaved work.
    pub(super) fn discard(&mut self, action: Discarding) {
        if self.session.view.is_unsaved { self.dialogs.question = Some(action) } else { self.proceed(action) }
    }

    fn proceed(&mut self, action: Discarding) {
        let opened = match action {
            Discarding::Quit => return self.has_quit = true,
            Discarding::Restore => self.restore(),
            Discarding::New => Session::empty(),
            Discarding::Open(path) => match Session::open(&path, Reading::default()) {
                Err(error) => return self.fail_to_read(&path, Destination::Opened, error),
                opened => opened,
            },
            Discarding::Sample(index) => Session::sample(index),
        };
        match opened {
            Ok(session) => self.start(session),
            Err(error) => self.dialogs.failure = Some(("The file was not opened", error)),
        }
    }

    pub(super) fn start(&mut self, session: Session) {
        (self.session, self.tab, self.outliner, self.formula_draft, self.view.hovered) =
            (session, Tab::Treat, Default::default(), None, None);
        (self.data, self.joints, self.shows_welcome) = Default::default();
    }

    pub(super) fn save(&mut self, then: Option<Discarding>) {
        match self.session.file.clone() {
            Some(path) => self.save_to(&path, then),
            None => self.choose_file(Purpose::SaveAs(then)),
        }
    }

    fn save_to(&mut self, path: &Path, then: Option<Discarding>) {
        match self.session.save_as(path) {
            Ok(()) => then.into_iter().for_each(|action| self.proceed(action)),
            Err(error) => self.dialogs.failure = Some(("The scene was not saved", error)),
        }
    }

    pub(super) fn choose_file(&mut self, purpose: Purpose) {
        let folder = self
            .session
            .file
            .as_ref()
            .and_then(|file| file.parent())
            .map(Path::to_owned)
            .or_else(|| std::env::current_dir().ok());
        let dialog = FileDialog::new()
            .initial_directory(folder.unwrap_or_default())
            .anchor(egui::Align2::CENTER_CENTER, [0.0, 0.0]);
        let reading = |dialog: FileDialog, kind: &str, fits: fn(Format) -> bool| {
            let mut dialog = dialog
                .add_file_filter(kind, Filter::new(move |path: &Path| Format::of(path).is_some_and(fits)))
                .default_file_filter(kind);
            dialog.pick_file();
            dialog
        };
        let writing = |dialog: FileDialog, ending: String| {
            let mut dialog = dialog.default_file_name(&format!("{}{ending}", self.session.name));
            dialog.save_file();
            dialog
        };
        let dialog = match purpose {
            Purpose::Open => reading(dialog.title("Open"), "Scenes and models", Format::is_read),
            Purpose::Import => reading(dialog.title("Import into this scene"), "Scenes and models", Format::is_read),
            Purpose::AddMesh => reading(dialog.title("Add a mesh"), "Meshes", Format::holds_meshes),
            Purpose::Export(choice) => writing(dialog.title("Export"), format!(".{}", choice.extension)),
            Purpose::Sheet(word, _) => writing(dialog.title("Save as CSV"), format!("_{word}.csv")),
            Purpose::SaveAs(_) => writing(dialog.title("Save as"), ".ron".into()),
        };
        self.dialogs.file = Some((dialog, purpose));
    }

    pub(super) fn show_dialogs(&mut self, context: &Context) {
        let was_open = self.dialogs.is_open();
        if let Some(dropped) = context.input(|input| Some(input.raw.dropped_files.first()?.path().to_owned())) {
            match self.session.document().uses(self.session.context()).is_empty()
                || !Format::of(&dropped).is_some_and(|format| format.is_read() && format != Format::Scene)
            {
                true => self.discard(Discarding::Open(dropped)),
                false => self.dialogs.dropped = Some(dropped),
            }
        }
        self.show_drop_question(context);
        self.show_export_choice(context);
        self.show_column_choice(context);
        self.show_file_dialog(context);
        self.show_question(context);
        if let Some((title, message)) = &self.dialogs.failure {
            let modal = Modal::new("failure".into()).show(context, |ui| {
                ui.set_width(480.0);
                ui.heading(*title);
                fields::error(ui, message);
                ui.button("OK").clicked()
            });
            self.dialogs.failure.take_if(|_| modal.inner || modal.should_close());
        }
        if was_open != self.dialogs.is_open() {
            context.request_repaint();
        }
    }

    fn show_file_dialog(&mut self, context: &Context) {
        let Some((mut dialog, purpose)) = self.dialogs.file.take() else { return };
        dialog.update(context);
        match (dialog.take_picked(), purpose) {
            (Some(path), Purpose::Open) => self.discard(Discarding::Open(path)),
            (Some(path), Purpose::AddMesh) => self.session.add_mesh(&path),
            (Some(path), Purpose::Import) => self.import(&path),
            (Some(path), Purpose::Export(choice)) => self.export_to(path, choice),
            (Some(path), Purpose::Sheet(_, write)) => {
                match completed(path, "csv", |format| format == Format::Csv)
                    .and_then(|path| write(self, &path).map(|()| path))
                {
                    Ok(path) => self.session.tell(format!("Saved {}", path.display())),
                    Err(error) => self.dialogs.fail("Nothing was saved", error),
                }
            }
            (Some(path), Purpose::SaveAs(then)) => match completed(path, "ron", |format| format == Format::Scene) {
                Ok(path) => self.save_to(&path, then),
                Err(error) => self.dialogs.fail("The scene was not saved", error),
            },
            (None, purpose) if *dialog.state() == DialogState::Open => self.dialogs.file = Some((dialog, purpose)),
            (None, _) => {}
        }
    }

    pub(in crate::editor) fn import(&mut self, path: &Path) {
        self.session
            .import(path, Reading::default())
            .unwrap_or_else(|error| self.fail_to_read(path, Destination::Added, error));
    }

    fn show_drop_question(&mut self, context: &Context) {
        let Some(path) = self.dialogs.dropped.take() else { return };
        let modal = Modal::new("dropped".into()).show(context, |ui| {
            ui.heading(path.file_name().unwrap_or_default().to_string_lossy());
            ui.add_space(6.0);
            ui.horizontal(|ui| ["Open it", "Add it to this scene", "Cancel"].map(|answer| ui.button(answer).clicked()))
                .inner
        });
        match modal.inner {
            [true, ..] => self.discard(Discarding::Open(path)),
            [_, true, _] => self.import(&path),
            [.., cancel] if cancel || modal.should_close() => {}
            _ => self.dialogs.dropped = Some(path),
        }
    }

    fn show_question(&mut self, context: &Context) {
        let Some(action) = self.dialogs.question.take() else { return };
        let modal = Modal::new("unsaved".into()).show(context, |ui| {
            ui.heading(format!("Save the changes to {}?", self.session.name));
            ui.label("They will be lost otherwise.");
            ui.add_space(6.0);
            ui.horizontal(|ui| ["Save", "Discard", "Cancel"].map(|answer| ui.button(answer).clicked())).inner
        });
        match modal.inner {
            [true, ..] => self.save(Some(action)),
            [_, true, _] => self.proceed(action),
            [.., cancel] if cancel || modal.should_close() => {}
            _ => self.dialogs.question = Some(action),
        }
    }
}
