//! The commands: arguments in, text out.

mod arguments;
mod check;
mod examples;
mod joints;
mod product;
mod progress;

use std::{
    io::{self, BufWriter, Write},
    ops::ControlFlow,
    path::Path,
    process::ExitCode,
};

use arguments::{Arguments, Command, Import, Query, Rewrite, TreatmentFlags};
use clap::{CommandFactory, FromArgMatches, error::ErrorKind};

use crate::{
    Error, Measurements, Occurrence, Scene, Treatment,
    edit::formula,
    formats::{self, Format, picture, sheet},
    model::{selection::Scope, suggestion},
    product::Labels,
    resolve::{Concern, Occurrences},
};

enum Failure {
    Input(Error),
    Output(io::Error),
}

impl<Cause: Into<Error>> From<Cause> for Failure {
    fn from(cause: Cause) -> Self {
        Self::Input(cause.into())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

/// Runs the `octor` program on the process's arguments.
pub fn run() -> ExitCode {
    let Arguments { file, import, command } =
        Arguments::from_arg_matches(&examples::added_to(Arguments::command()).get_matches())
            .unwrap_or_else(|error| error.exit());
    // A limit on the size of files is then an error of the write, which is reported, and not the end of the process.
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no handler, and no other thread runs yet.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    let mut out = BufWriter::new(io::stdout());
    let result = match command {
        Some(command) => execute(command, import, &mut out).and_then(|()| Ok(out.flush()?)),
        None => open_editor(file.as_deref(), import).map_err(Failure::Input),
    };
    match result {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => return ExitCode::SUCCESS,
        Err(Failure::Output(error)) => tell("error", &format!("cannot write the result: {error}")),
        Err(Failure::Input(error)) => tell("error", &error.0),
    }
    ExitCode::FAILURE
}

/// Unlike `eprintln!`, this does not panic when nothing listens.
fn tell(kind: &str, message: &str) {
    let _ = writeln!(io::stderr(), "{kind}: {message}");
}

#[cfg_attr(not(feature = "editor"), allow(unused_variables, reason = "only the editor imports"))]
fn open_editor(file: Option<&Path>, import: Import) -> Result<(), Error> {
    if let Some(word) = file.filter(|file| file.extension().is_none() && !file.exists()) {
        let (mut grammar, word) = (Arguments::command(), word.to_string_lossy());
        let hint = suggestion(&word, grammar.get_subcommands().map(clap::Command::get_name));
        grammar.error(ErrorKind::InvalidSubcommand, format!("\"{word}\" is neither a command nor a file{hint}")).exit();
    }
    #[cfg(feature = "editor")]
    return crate::editor::run(file, import.reading(), import.recover.then_some(import.tolerance)).map_err(Error);
    #[cfg(not(feature = "editor"))]
    Err(Error("this Octor was built without the editor; `octor --help` lists its commands".into()))
}

fn report_notes(scene: &mut Scene) {
    scene.take_notes().iter().for_each(|note| tell("note", note));
}

fn read(file: &Path, import: Import) -> Result<Scene, Error> {
    let mut scene = Scene::open_with(file, import.reading())?;
    if import.recover {
        scene.recover(import.tolerance)?;
    }
    report_notes(&mut scene);
    formats::warnings(scene.document())
        .iter()
        .for_each(|warning| tell("warning", &format!("{}: {warning}", file.display())));
    Ok(scene)
}

/// Opens a file, and warns of rules with misspelt names: they are kept, but match nothing.
fn open(file: &Path, import: Import) -> Result<Scene, Error> {
    let scene = read(file, import)?;
    Scope::new(scene.document())
        .misspelt()
        .iter()
        .for_each(|fault| tell("warning", &format!("{}: {fault}", file.display())));
    Ok(scene)
}

/// Evaluates every solid, and only warns of those that cannot be.
fn evaluate_leniently(scene: &Scene, concern: Concern) -> Result<Occurrences, Error> {
    let all = progress::shown(&scene.watch, || scene.evaluated(None, concern))?;
    all.faults().iter().for_each(|fault| tell("warning", fault));
    Ok(all)
}

fn execute(command: Command, import: Import, out: &mut impl Write) -> Result<(), Failure> {
    match command {
        Command::Count(Query { file, selection }) => {
            writeln!(out, "{}", open(&file, import)?.count(selection.as_deref())?)?
        }
        Command::List { query, csv: true, limit, .. } => {
            let scene = open(&query.file, import)?;
            let labels = Labels::new(&*scene.seen_from(None)?)?;
            sheet::write_list(
                &scene.select(query.selection.as_deref(), Concern::Everything)?,
                &labels,
                limit.unwrap_or(u64::MAX),
                out,
            )?
        }
        Command::List { query, json, limit, .. } => list(&query, import, json, limit.unwrap_or(u64::MAX), out)?,
        Command::Infer { file, paths, digits } => {
            let mut scene = open(&file, import)?;
            writeln!(out, "{}", if digits { scene.infer_digits(&paths)? } else { scene.infer(&paths)? })?;
            report_notes(&mut scene);
        }
        Command::Pick { file, origin, direction, face } => {
            let scene = open(&file, import)?;
            evaluate_leniently(&scene, Concern::Shapes)?;
            scene.pick_with(origin, direction, face)?.iter().try_for_each(|path| writeln!(out, "{path}"))?
        }
        Command::Apply { files, selection, treatment } => {
            rewrite(&files, import, |scene| scene.apply(&selection, treatment.into()))?
        }
        Command::Edit {
            files: Rewrite { file, output: None },
            formulas: None,
            root: None,
            rename,
            add,
            freeze,
            separate,
        } if rename.len() + add.len() + freeze.len() + separate.len() == 0 => {
            write!(out, "{}", open(&file, import)?.formulas())?;
        }
        Command::Edit { files, formulas, root, rename, add, freeze, separate } => {
            rewrite(&files, if add.is_empty() { import } else { import.for_host() }, |scene| {
                add.iter().try_for_each(|model| {
                    scene.add(model, import.reading(), import.recover.then_some(import.tolerance))
                })?;
                // Formulas may use the old name or the new one.
                let text = formulas.unwrap_or_default();
                let (late, early): (Vec<_>, _) =
                    rename.iter().partition(|(old, _)| formula::mentions(&text, &scene.spelt(old)));
                early.iter().try_for_each(|(old, new)| scene.rename(old, new))?;
                scene.edit(&text)?;
                late.iter().try_for_each(|(old, new)| scene.rename(old, new))?;
                freeze.iter().try_for_each(|solid| scene.freeze(solid))?;
                separate.iter().try_for_each(|solid| scene.separate(solid))?;
                root.iter().try_for_each(|root| scene.set_root(root))
            })?
        }
        Command::Check { file } => check::run(&file, import, out)?,
        Command::Measure { query, json } => {
            let scene = open(&query.file, import)?;
            let measured = progress::shown(&scene.watch, || scene.measure(query.selection.as_deref()))?;
            if json {
                print_json(&measured, out)?
            } else {
                print_measurements(&measured, scene.document().units.symbol(), out)?
            }
        }
        Command::Convert { input, output, select: None, gpu_instancing: false }
            if Format::of(&output) == Some(Format::Scene) =>
        {
            open(&input, import)?.save(output)?
        }
        Command::Convert { input, output, select, gpu_instancing } => {
            let mut scene = open(&input, import)?;
            progress::shown(&scene.watch, || scene.export_with(&output, select.as_deref(), gpu_instancing))?;
            report_notes(&mut scene);
        }
        Command::Joints(command) => joints::execute(command, import, out)?,
        Command::Completions { shell } => {
            // The generator panics if it cannot write.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "octor", &mut script);
            out.write_all(&script)?;
        }
        Command::Product(command) => product::execute(command, import, out)?,
        Command::Render { file, output, select, size, color_by } => {
            let mut scene = open(&file, import)?;
            color_by.iter().try_for_each(|key| product::color_by(&mut scene, key, out))?;
            let all = evaluate_leniently(&scene, Concern::Everything)?;
            let selected = select.map(|select| scene.evaluated(Some(&select), Concern::Everything)).transpose()?;
            picture::write(&all, selected.as_ref(), size, &output)?;
        }
    }
    Ok(())
}

impl From<TreatmentFlags> for Treatment {
    fn from(flags: TreatmentFlags) -> Self {
        let TreatmentFlags { color, translate, rotate, replace, set, delete: _ } = flags;
        let given = [
            color.map(Self::Color),
            translate.map(Self::Translate),
            rotate.map(Self::Rotate),
            replace.map(Self::Replace),
            set.map(|(key, value)| Self::Set(key, value)),
        ];
        // The grammar lets exactly one flag through.
        given.into_iter().flatten().next().unwrap_or(Self::Delete)
    }
}

fn rewrite(
    Rewrite { file, output }: &Rewrite,
    import: Import,
    change: impl FnOnce(&mut Scene) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut scene = open(file, import)?;
    if output.is_none() && Format::of(file) != Some(Format::Scene) {
        return Err(Error(format!(
            "{} is a model, which Octor does not rewrite; add -o and the name of a .ron file",
            file.display()
        )));
    }
    change(&mut scene)?;
    scene.save(output.as_ref().unwrap_or(file))?;
    report_notes(&mut scene);
    Ok(())
}

fn print_json(value: &impl serde::Serialize, out: &mut impl Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, value)?;
    writeln!(out)
}

fn list(query: &Query, import: Import, json: bool, mut remaining: u64, out: &mut impl Write) -> Result<(), Failure> {
    let scene = open(&query.file, import)?;
    let labels = Labels::new(&*scene.seen_from(None)?)?;
    let ended = scene
        .select(query.selection.as_deref(), if json { Concern::Everything } else { Concern::Counts })?
        .each(|visited| {
            let Some(fewer) = remaining.checked_sub(1) else { return ControlFlow::Break(Ok(())) };
            remaining = fewer;
            let written = if json {
                print_json(&Occurrence::of(visited, &labels), out)
            } else {
                writeln!(out, "{}", visited.blueprint.path(&visited.trail))
            };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(written) }
        });
    Ok(ended.break_value().unwrap_or(Ok(()))?)
}

fn print_measurements(measured: &Measurements, unit: &str, out: &mut impl Write) -> io::Result<()> {
    let closed = |value: Option<String>| value.unwrap_or_else(|| "undefined: a mesh is open".into());
    // Ten significant digits hide the rounding of long sums.
    let number = |value: f64| format!("{value:.9e}").parse().unwrap_or(value);
    let corner = |corner: Option<[f64; 3]>| {
        // Survey coordinates need more, to keep a tenth of a millimetre.
        let coordinate = |value: f64| if value.abs() < 1e5 { number(value) } else { crate::model::rounded(value, 13) };
        corner.map(|corner| corner.map(coordinate)).map_or("none".into(), |[x, y, z]| format!("{x},{y},{z} {unit}"))
    };
    let rows = [
        ("parts", measured.parts.to_string()),
        ("triangles", measured.triangles.to_string()),
        ("area", format!("{} {unit}²", number(measured.area))),
        ("volume", closed(measured.volume.map(|volume| format!("{} {unit}³", number(volume))))),
        ("shells", closed(measured.shells.map(|shells| shells.to_string()))),
        ("genus", closed(measured.genus.map(|genus| genus.to_string()))),
        ("min", corner(measured.min)),
        ("max", corner(measured.max)),
    ];
    rows.iter().try_for_each(|(name, value)| writeln!(out, "{name:<10} {value}"))
}
