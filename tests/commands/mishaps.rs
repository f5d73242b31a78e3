//! Saves that are killed or fail, and input that asks for too much.

use std::{
    collections::BTreeMap,
    fs,
    os::unix::{
        fs::{MetadataExt, PermissionsExt, symlink},
        process::{CommandExt, ExitStatusExt},
    },
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use crate::Desk;

/// `a.obj` and `b.obj` each hold several different meshes, and `scene.ron` is the first of them.
fn with_models() -> Desk {
    let desk = Desk::new();
    for (name, height) in [("a.obj", 1), ("b.obj", 2)] {
        let part = |number: usize| {
            format!("o part{number}\nv 0 0 0\nv {number} 0 0\nv 0 1 {height}\n{}", "f -3 -2 -1\n".repeat(20 * number))
        };
        desk.write(name, (1..=6).map(part).collect::<String>());
    }
    desk.run(&["convert", "a.obj", "scene.ron"]);
    desk
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { contents(&path) } else { [(path.clone(), fs::read(path).unwrap())].into() })
        .collect()
}

/// Runs the program under the shell's `limits`, expects it to fail cleanly, and returns its message.
fn fails_under(desk: &Desk, limits: &str, arguments: &[&str]) -> String {
    let mut shell = Command::new("bash");
    shell.args(["-c", &format!("ulimit {limits} && exec \"$@\""), "-", env!("CARGO_BIN_EXE_octor")]).args(arguments);
    let output = shell.current_dir(desk.path("")).env("RAYON_NUM_THREADS", "2").output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(1), "{}: {error}", arguments[1]);
    error
}

#[test]
fn a_save_that_is_killed_leaves_the_old_scene_or_the_new_one() {
    let desk = with_models();
    let state = || {
        let mut scene = octor::Scene::open(desk.path("scene.ron")).unwrap();
        (desk.read("scene.ron"), scene.measure(None).unwrap(), scene.take_notes())
    };
    let (old, files) = (state(), contents(&desk.path("")));
    let start = Instant::now();
    desk.run(&["convert", "b.obj", "scene.ron"]);
    let (mut duration, new) = (start.elapsed(), state());
    assert!(old.1 != new.1 && old.2.is_empty() && new.2.is_empty());

    let (mut kills, mut while_writing) = (0, 0);
    for round in 0.. {
        contents(&desk.path(""))
            .keys()
            .filter(|path| !files.contains_key(*path))
            .for_each(|path| fs::remove_file(path).unwrap());
        desk.write("scene.ron", &old.0);
        let mut save = desk.command(&["convert", "b.obj", "scene.ron"]).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(duration.mul_f64(0.5 + f64::from(round % 20) / 38.0));
        save.kill().unwrap();
        let (was_killed, now) = (save.wait().unwrap().signal().is_some(), state());
        assert!(now == old || now == new, "{now:?}");
        let has_begun = contents(&desk.path("")) != files;
        (kills, while_writing) = (kills + u32::from(was_killed), while_writing + u32::from(was_killed && has_begun));
        // The kills home in on the time of writing, however fast or busy the machine is.
        duration = duration.mul_f64(if !was_killed {
            0.9
        } else if has_begun {
            1.0
        } else {
            1.05
        });
        if kills >= 200 && while_writing >= 100 {
            break;
        }
        assert!(round < 5000, "only {while_writing} of {kills} kills came while it was writing");
    }
}

#[test]
fn a_disk_that_fills_up_changes_no_file() {
    let desk = with_models();
    let before = contents(&desk.path(""));
    // The first meshes fit in 3 KiB, and the later ones do not.
    assert!(fails_under(&desk, "-f 3", &["convert", "b.obj", "scene.ron"]).contains("cannot write it: File too large"));
    assert!(fails_under(&desk, "-f 3", &["convert", "b.obj", "new.ron"]).contains("cannot write it"));
    assert!(fails_under(&desk, "-f 1", &["apply", "bar.ron", "1", "--delete"]).contains("it is as it was"));
    assert!(contents(&desk.path("")) == before && !desk.path("new.meshes").exists());
}

#[test]
fn a_read_only_folder_changes_no_file() {
    let (desk, tools) = (with_models(), Desk::new());
    let mode = |path: PathBuf, mode: u32| fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    let mut command = desk.command(&[]);
    // Nothing is read-only to the superuser, so the program is then run as nobody, from where nobody can reach it.
    if desk.path("").metadata().unwrap().uid() == 0 {
        fs::copy(env!("CARGO_BIN_EXE_octor"), tools.path("octor")).unwrap();
        mode(tools.path(""), 0o755);
        command = Command::new("sh");
        // Another test's child may hold the copy open for writing for a moment, just after it is forked.
        let script =
            "for _ in 1 2 3 4 5; do \"$0\" --version >/dev/null 2>&1 && break; sleep 1; done; exec \"$0\" \"$@\"";
        command.args(["-c", script]).arg(tools.path("octor")).uid(65534).gid(65534).current_dir(desk.path(""));
    }
    let before = contents(&desk.path(""));
    mode(desk.path(""), 0o555);
    let output = command.args(["apply", "bar.ron", "1", "--delete"]).output().unwrap();
    mode(desk.path(""), 0o755);
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("bar.ron: cannot write it: Permission denied"),
        "{output:?}"
    );
    assert!(output.status.code() == Some(1) && contents(&desk.path("")) == before);
}

#[test]
fn a_link_leads_to_the_scene_and_to_its_meshes() {
    let desk = with_models();
    fs::create_dir(desk.path("desktop")).unwrap();
    for name in ["scene.ron", "future.ron"] {
        symlink(format!("../{name}"), desk.path("desktop").join(name)).unwrap();
    }
    assert_eq!(desk.exits(0, &["apply", "desktop/scene.ron", "part1", "--delete"]).1, "");
    desk.run(&["convert", "b.obj", "desktop/future.ron"]);
    assert_eq!(
        [desk.exits(0, &["count", "scene.ron"]), desk.exits(0, &["count", "future.ron"])],
        [("5".into(), String::new()), ("6".into(), String::new())]
    );
    assert!(fs::read_dir(desk.path("desktop")).unwrap().all(|entry| entry.unwrap().path().is_symlink()));
}

#[test]
fn each_limit_is_refused_by_name_within_two_gigabytes() {
    let desk = Desk::new();
    let scene = |components: &str| {
        format!(
            r#"Scene(version: 1, root: "Top", components: {{ "L0": Part(shape: Box(size: (1, 1, 1))), {components} }})"#
        )
    };
    let tower = |levels: usize, count: u64, rules: &str| {
        let level = |level| {
            format!(
                r#""L{level}": Assembly(uses: [(of: "L{}", name: "L", pattern: Linear(count: {count}, step: (1, 0, 0)))]),"#,
                level - 1
            )
        };
        scene(&format!(
            r#"{} "Top": Assembly(uses: [(of: "L{levels}", name: "L")], exceptions: [{rules}])"#,
            (1..=levels).map(level).collect::<String>()
        ))
    };
    let on_each_level = (1..=40).map(|level| {
        format!(r#"(select: "{}L[1]{}", treat: Set("k{level}", "v")),"#, "L/".repeat(level), "/L".repeat(41 - level))
    });
    let parentheses = format!(r#"(select: "{}L{}", treat: Delete)"#, "(".repeat(100_000), ")".repeat(100_000));
    let cases = [
        ("deep.ron", tower(50_000, 1, ""), "1000 levels"),
        ("many.ron", tower(19, 10, ""), "10^18"),
        ("variants.ron", tower(41, 2, &on_each_level.collect::<String>()), "500,000 different variants"),
        ("round.ron", scene(r#""Top": Part(shape: Sphere(radius: 1, segments: 4000000000))"#), "segments must be"),
        ("parentheses.ron", tower(1, 1, &parentheses), "100"),
        (
            "brackets.ron",
            scene(&format!(r#""Top": Assembly(plans: {{"a": [{}"#, r#"Stage(name: "a", steps: ["#.repeat(100_000))),
            "limit",
        ),
    ];
    for (file, text, limit) in cases {
        desk.write(file, text);
        let error = fails_under(&desk, "-v 2097152", &["list", file, "--json", "--limit", "1"]);
        assert!(error.contains(limit), "{file}: {error}");
    }
    fs::File::create(desk.path("huge.ron")).unwrap().set_len(3 << 30).unwrap();
    assert!(fails_under(&desk, "-v 2097152", &["count", "huge.ron"]).contains("2 GiB"));
    desk.write("tall.ron", tower(999, 1, ""));
    assert_eq!(desk.json(&["measure", "tall.ron"])[0]["volume"], 1.0);
}
