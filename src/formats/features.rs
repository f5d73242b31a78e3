//! The library of features. Each is a scene whose root is the feature; the user's own are in their settings folder.

use std::path::{Path, PathBuf};

use super::{FileError, Format, Reading, load, ron, save, stem};
use crate::model::{Document, suggestion};

const BUILT_IN: [(&str, &str); 5] = [
    ("rivet_hole", include_str!("../../assets/features/rivet_hole.ron")),
    ("countersunk_hole", include_str!("../../assets/features/countersunk_hole.ron")),
    ("slot", include_str!("../../assets/features/slot.ron")),
    ("boss", include_str!("../../assets/features/boss.ron")),
    ("l_bracket", include_str!("../../assets/features/l_bracket.ron")),
];

fn own_folder() -> Option<PathBuf> {
    Some(super::settings_folder()?.join("features"))
}

fn own_files() -> Vec<PathBuf> {
    let entries = own_folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let mut files: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|file| Format::of(file) == Some(Format::Scene)).collect();
    files.sort();
    files
}

/// The built-in ones come first.
pub(crate) fn names() -> Vec<String> {
    let all =
        BUILT_IN.iter().map(|(name, _)| (*name).to_owned()).chain(own_files().into_iter().map(|file| stem(&file)));
    all.collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

/// By its name in the library, where the user's own come first, or by the path to its file.
pub(crate) fn open(name: &str) -> Result<Document, FileError> {
    let is_named = |other: &str| other.eq_ignore_ascii_case(&name.replace([' ', '-'], "_")) || other == name;
    let file = (Format::of(name.as_ref()) == Some(Format::Scene)).then(|| PathBuf::from(name));
    let loaded = match file.or_else(|| own_files().into_iter().find(|file| is_named(&stem(file)))) {
        Some(file) => load(&file, Reading::default())?,
        None => {
            let hint = || suggestion(name, names().iter().map(String::as_str));
            let missing = || FileError::new(name.as_ref(), format!("the library has no such feature{}", hint()));
            ron::read(BUILT_IN.iter().find(|(other, _)| is_named(other)).ok_or_else(missing)?.1, name.as_ref())?
        }
    };
    let document = loaded.document.extract(&loaded.document.root);
    match document.feature(&document.root) {
        Some(_) => Ok(document),
        None => Err(FileError::new(name.as_ref(), format!("its root \"{}\" is no feature", document.root))),
    }
}

/// Where the user's library keeps a component.
pub(crate) fn own_file(component: &str) -> Option<PathBuf> {
    let name = component.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "_");
    Some(own_folder()?.join(format!("{name}.ron")))
}

/// Saves the root of `feature` to `file`, or else to the user's library under its name. An earlier form of the same
/// feature is replaced, and any other file only if it `may_replace`. Returns what to tell the user.
pub(crate) fn keep(feature: &Document, file: Option<&Path>, may_replace: bool) -> Result<String, FileError> {
    let in_library = || {
        let nowhere = || FileError::new(feature.root.as_ref(), "there is no folder for settings to keep it in");
        let file = own_file(&feature.root).ok_or_else(nowhere)?;
        let folder = super::folder_of(&file);
        std::fs::create_dir_all(folder)
            .map_err(|error| FileError::io(folder, "create the library's folder", &error))?;
        Ok(file)
    };
    let file = file.map_or_else(in_library, |file| Ok(file.to_owned()))?;
    let is_earlier_form = |old: Document| {
        old.root == feature.root
            && old.feature(&old.root).is_some()
            && old.reachable([&*old.root]).len() == old.components.len()
    };
    let existed = file.exists();
    if existed && !may_replace && !load(&file, Reading::default()).is_ok_and(|old| is_earlier_form(old.document)) {
        let remedy = "choose another name, or add --replace to lose it";
        return Err(FileError::new(
            &file,
            format!("it holds something else than the feature \"{}\"; {remedy}", feature.root),
        ));
    }
    save(feature, &file)?;
    Ok(format!("saved {}{}", file.display(), if existed { ", and replaced what was there" } else { "" }))
}
