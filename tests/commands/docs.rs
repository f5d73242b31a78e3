//! The manual says what the program does, and the code is laid out as the manual says.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use crate::{Desk, in_project};

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let files = files_in(in_project("docs").as_ref()).into_iter().chain([in_project("README.md").into()]);
    let pages = files.filter(|file| file.extension().is_some_and(|extension| extension == "md"));
    pages.map(|page| (page.clone(), fs::read_to_string(page).unwrap())).collect()
}

fn with_samples(folder: &str) -> Desk {
    let desk = Desk::new();
    fs::create_dir_all(desk.path(folder)).unwrap();
    for sample in files_in(in_project("scenes").as_ref()) {
        fs::copy(&sample, desk.path(folder).join(sample.file_name().unwrap())).unwrap();
    }
    desk
}

/// All that a line of shell prints, which must succeed.
fn typed(desk: &Desk, line: &str) -> String {
    let script = format!("octor() {{ \"$0\" \"$@\"; }}; exec 2>&1; {line}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_octor")])
        .current_dir(desk.path(""))
        .env("OCTOR_HOME", desk.path("settings"));
    let output = shell.output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{line}: {printed}");
    printed
}

#[test]
fn every_transcript_prints_what_it_shows() {
    let (mut commands, mut wrong) = (0, Vec::new());
    for (page, text) in pages() {
        let desk = with_samples("scenes");
        for transcript in text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            for (line, shown) in
                transcript.split("\n$ ").skip(1).map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
            {
                let printed = typed(&desk, line);
                wrong.extend(
                    (printed.trim_end() != shown.trim_end()).then(|| format!("{}: {line}\n{printed}", page.display())),
                );
                commands += 1;
            }
        }
        for scene in text.split("```ron\n").filter(|rest| rest.starts_with("Scene(")) {
            octor::Scene::from_ron(scene.split("```").next().unwrap()).unwrap();
        }
    }
    assert!(commands > 15 && wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn every_command_has_examples_that_run_and_a_place_in_the_manual() {
    let (desk, manual) = (with_samples(""), fs::read_to_string(in_project("docs/commands.md")).unwrap());
    let help = desk.run(&["--help"]);
    let listed = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap().lines();
    let commands: Vec<&str> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() > 30);
    for command in commands {
        assert!(manual.contains(&format!("`octor {command}")) || manual.contains(&format!("`{command}`")), "{command}");
        let help = desk.run(&[command, "--help"]);
        let examples: Vec<&str> = help.split("Examples:").nth(1).unwrap().lines().skip(1).collect();
        assert!(!examples.is_empty(), "{command}");
        examples.into_iter().for_each(|example| _ = typed(&desk, example));
    }
}

#[test]
fn every_link_leads_somewhere() {
    for (page, text) in pages() {
        for link in
            text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()).filter(|link| !link.contains("://"))
        {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let anchor =
                |line: &str| line.trim_start_matches(['#', ' ']).to_lowercase().replace(',', "").replace(' ', "-");
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let table = fs::read_to_string(in_project("docs/architecture.md")).unwrap();
    let rows = table.split("## Layout").nth(1).unwrap().split("\n## ").next().unwrap().lines();
    let layers: Vec<&str> = rows.filter_map(|row| row.strip_prefix("| `src/")?.split(['`', '.']).next()).collect();
    assert_eq!(layers.len(), 9);
    for file in files_in(in_project("src").as_ref()) {
        let name = file.strip_prefix(in_project("src")).unwrap().to_string_lossy().into_owned();
        let Some(own) = layers
            .iter()
            .position(|layer| name.split(['/', '.']).next() == Some(layer))
            .filter(|_| !name.contains("tests"))
        else {
            continue;
        };
        let text = fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lists = code.split("use crate::{").skip(1).map(|rest| rest.split(';').next().unwrap());
        let mut heads: Vec<&str> = code.split("crate::").skip(1).collect();
        heads.extend(
            lists.flat_map(|list| if list.starts_with('\n') { list.split("\n    ") } else { list.split(", ") }),
        );
        let later =
            layers[own + 1..].iter().find(|layer| heads.iter().any(|head| head.starts_with(&format!("{layer}::"))));
        assert_eq!(later, None, "{name}");
        assert!(layers[own] == "editor" || !(code.contains("bevy::") || code.contains("egui::")), "{name}");
    }
}
