//! The command line's grammar.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::{
    formats::{
        Reading, Up,
        table::Roles,
        text::{Encoding, encoding_named},
    },
    model::Units,
};

/// A 3D editor for things that repeat. With no command it opens the editor.
#[derive(Parser)]
#[command(name = "octor", version, args_conflicts_with_subcommands = true)]
pub(super) struct Arguments {
    /// The scene or model to open [default: the sample bar]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub import: Import,
    #[command(subcommand)]
    pub command: Option<Command>,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Reading a model")]
pub(super) struct Import {
    /// What its numbers are in: m, cm, mm, in or ft [default: as the file says]
    #[arg(long, global = true, value_parser = units)]
    units: Option<Units>,
    /// Its axis that points up: x, y or z [default: y for glTF, otherwise z]
    #[arg(long, global = true, value_name = "AXIS", value_parser = up)]
    up: Option<Up>,
    /// What each column of a table holds, such as part,y,x,z,skip or pnezd [default: by its header]
    #[arg(long, global = true, value_name = "ROLES", allow_hyphen_values = true)]
    columns: Option<Roles>,
    /// The encoding of a table or an OBJ file, such as cp1251, gbk or utf-8 [default: detected]
    #[arg(long, global = true, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// Find the copies and patterns in it
    #[arg(long, global = true)]
    pub recover: bool,
    /// The most that finding patterns may move anything [default: suits the model's size]
    #[arg(long, global = true, value_name = "LENGTH", requires = "recover")]
    pub tolerance: Option<f64>,
}

impl Import {
    pub fn reading(self) -> Reading {
        Reading { units: self.units, up: self.up, columns: self.columns, encoding: self.encoding, scene_units: None }
    }

    /// For the scene that a model is added to, since the units and the axis are then the model's.
    pub fn for_host(self) -> Self {
        Self { units: None, up: None, columns: None, encoding: None, recover: false, ..self }
    }
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Print the number of selected occurrences, or of all parts
    Count(Query),
    /// Print the selected occurrences, or all parts, a line each
    List {
        #[command(flatten)]
        query: Query,
        /// Print objects with path, component, color, matrix, attributes and any label
        #[arg(long)]
        json: bool,
        /// Print a table with labels, positions and attributes, for a spreadsheet
        #[arg(long, conflicts_with = "json")]
        csv: bool,
        /// Stop after this many
        #[arg(long, value_name = "N")]
        limit: Option<u64>,
    },
    /// Print the selection that two or more occurrences span
    Infer {
        /// A scene or a model
        file: PathBuf,
        /// Occurrences, by names or in digits
        #[arg(required = true, num_args = 2.., value_name = "PATH")]
        paths: Vec<String>,
        /// Print it in the OCTOR paper's digits
        #[arg(long)]
        digits: bool,
    },
    /// Print the path of the first part that a ray hits
    Pick {
        /// A scene or a model
        file: PathBuf,
        /// Where the ray starts
        #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
        origin: [f64; 3],
        /// Where it points
        #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
        direction: [f64; 3],
        /// Name the face too, as PATH:FACE
        #[arg(long)]
        face: bool,
    },
    /// Add an exception to the root
    Apply {
        #[command(flatten)]
        files: Rewrite,
        /// The occurrences to treat
        selection: String,
        #[command(flatten)]
        treatment: TreatmentFlags,
    },
    /// Redefine components by formulas; with nothing to change, print the formulas
    Edit {
        #[command(flatten)]
        files: Rewrite,
        /// Such as 'Row = 4 Group; Group = 3 Set'
        formulas: Option<String>,
        /// Make this component the root
        #[arg(long, value_name = "NAME")]
        root: Option<String>,
        /// Rename a component, or a use (Assembly/Use=New); may be repeated
        #[arg(long, value_name = "OLD=NEW", value_parser = pair)]
        rename: Vec<(String, String)>,
        /// Add a model or a scene to the root, before any formulas; may be repeated
        #[arg(long, value_name = "MODEL")]
        add: Vec<PathBuf>,
        /// Turn this solid into a mesh part; may be repeated
        #[arg(long, value_name = "NAME")]
        freeze: Vec<String>,
        /// Turn this solid into an assembly of its pieces; may be repeated
        #[arg(long, value_name = "NAME")]
        separate: Vec<String>,
    },
    /// Validate a file, and warn of dormant exceptions, stale dimensions, gaps in plans and nets, and hanging features
    Check {
        /// A scene or a model
        file: PathBuf,
    },
    /// Print parts, triangles, area, volume, shells, genus and bounds
    Measure {
        #[command(flatten)]
        query: Query,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Write a scene or a model as .ron, .glb, .gltf, .3mf, .usda, .stl, .obj or .csv
    Convert {
        /// A scene or a model
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// The file to write
        #[arg(value_name = "OUT")]
        output: PathBuf,
        /// Export only these occurrences
        #[arg(long, value_name = "SELECTION")]
        select: Option<String>,
        /// In glTF, list the copies of each part under one node, by EXT_mesh_gpu_instancing
        #[arg(long)]
        gpu_instancing: bool,
    },
    /// Draw a picture, with no window and no graphics driver
    Render {
        /// A scene or a model
        file: PathBuf,
        /// The PNG file to write
        #[arg(short, long, value_name = "OUT.png")]
        output: PathBuf,
        /// Occurrences to highlight
        #[arg(long, value_name = "SELECTION")]
        select: Option<String>,
        /// In pixels
        #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = picture_size, default_value = "1280x720")]
        size: [u32; 2],
        /// Colour each part by its value of this attribute, and print the legend
        #[arg(long, value_name = "KEY")]
        color_by: Option<String>,
    },
    #[command(flatten)]
    Product(super::product::Command),
    #[command(flatten)]
    Joints(super::joints::Command),
    /// Print a script that completes Octor's commands in a shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct Query {
    /// A scene or a model
    pub file: PathBuf,
    /// Such as 'Floor[1]/Row/Set[3]/Chair[4]' or '1*304' [default: all parts]
    pub selection: Option<String>,
}

#[derive(Args)]
pub(super) struct Rewrite {
    /// A scene or a model
    pub file: PathBuf,
    /// Write the result here, and leave FILE as it is
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(super) struct TreatmentFlags {
    /// Colour them
    #[arg(long, value_name = "#RRGGBB")]
    pub color: Option<String>,
    /// Delete them
    #[arg(long)]
    pub delete: bool,
    /// Move each along its own axes
    #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
    pub translate: Option<[f64; 3]>,
    /// Turn each about its own axes, in degrees
    #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
    pub rotate: Option<[f64; 3]>,
    /// Put another component in their place
    #[arg(long, value_name = "NAME")]
    pub replace: Option<String>,
    /// Set an attribute
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Option<(String, String)>,
}

pub(super) fn vector(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split(',').map(|number| number.trim().parse().ok().filter(|number: &f64| number.is_finite())).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("expected three finite numbers, such as 1,0,-2.5")
}

fn units(text: &str) -> Result<Units, &'static str> {
    Units::named(text).ok_or("expected m, cm, mm, in or ft")
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    encoding_named(text)
        .ok_or("expected an encoding such as utf-8, utf-16, cp1250, cp1251, cp1252, gbk, big5, cp932 or cp949")
}

fn up(text: &str) -> Result<Up, &'static str> {
    match text.to_lowercase().as_str() {
        "x" => Ok(Up::X),
        "y" => Ok(Up::Y),
        "z" => Ok(Up::Z),
        _ => Err("expected x, y or z"),
    }
}

pub(super) fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (left, right) =
        text.split_once('=').filter(|(left, _)| !left.is_empty()).ok_or("expected two sides with = between them")?;
    Ok((left.to_owned(), right.to_owned()))
}

fn picture_size(text: &str) -> Result<[u32; 2], &'static str> {
    let side = |side: &str| side.parse().ok().filter(|pixels| (1..=8192).contains(pixels));
    let sides = text.split_once(['x', 'X']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides.ok_or("expected a size such as 1280x720, with each side from 1 to 8192")
}
