//! The grammar of the commands for joints and features.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::{
    cli::{Rewrite, arguments::vector, product::Within},
    edit::joinery::Seat,
    model::product::Join,
};

#[derive(Subcommand)]
pub(in crate::cli) enum Command {
    /// Print the faces that abut, by pattern, and the parts that are connected to nothing
    Contacts(Surveying),
    /// Print the parts that overlap, by pattern
    Clashes(Surveying),
    /// Print the components in an order of building, and the faces that connect them
    Graph {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// Print an object a line: the groups, the nodes in order, then the arcs
        #[arg(long, conflicts_with_all = ["base", "plan"])]
        json: bool,
        /// Choose what the rest is built on
        #[arg(long, value_name = "SELECTION")]
        base: Option<String>,
        /// Write the order as the build plan of this name
        #[arg(long, value_name = "NAME")]
        plan: Option<String>,
        /// Replace a plan of that name, if there is one
        #[arg(long, requires = "plan")]
        replace: bool,
    },
    /// Say how two things are joined wherever they meet; with nothing to change, list the joints
    Joint {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// Two selections, each with :FACE if only that face is meant
        #[arg(num_args = 2, value_names = ["A", "B"], requires = "join")]
        ends: Vec<String>,
        /// virtual, touching, welded, glued, soldered, press-fit or fastened
        #[arg(long, requires = "ends")]
        join: Option<Join>,
        /// Remove the joint with this number
        #[arg(long, value_name = "N", conflicts_with = "ends", value_parser = clap::value_parser!(u32).range(1..))]
        remove: Option<u32>,
    },
    /// Move a use so that one of its faces lies on a face of another
    Compose {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// The face that moves, such as Lid:bottom
        moving: String,
        /// The face that stays, such as Crate:top
        fixed: String,
        #[command(flatten)]
        seating: Seating,
        /// A gap between the faces; a negative one sinks it in
        #[arg(long, value_name = "LENGTH", default_value_t = 0.0, allow_hyphen_values = true, value_parser = finite)]
        offset: f64,
        /// Sink it in until the faces are flush, and cut it away
        #[arg(long)]
        cut: bool,
        /// virtual, touching, welded, glued, soldered, press-fit or fastened
        #[arg(long, default_value = "touching", conflicts_with = "cut")]
        join: Join,
    },
    /// Separate some uses of an assembly from the rest, at real joints; nothing moves
    Decompose {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// The names of the uses on one side
        #[arg(required = true, value_name = "USE")]
        uses: Vec<String>,
    },
    /// Divide a part or a solid by a plane into two components with a virtual face between them
    Split {
        #[command(flatten)]
        files: Rewrite,
        /// The name of the part or solid
        #[arg(value_name = "COMPONENT")]
        name: String,
        /// The plane's normal, in the component's frame
        #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true)]
        normal: [f64; 3],
        /// A point of the plane
        #[arg(long, value_name = "X,Y,Z", value_parser = vector, allow_hyphen_values = true, default_value = "0,0,0")]
        point: [f64; 3],
    },
    /// Make one component of two that meet at virtual faces only
    Merge {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// The path to one, as `graph` prints it
        a: String,
        /// The path to the other
        b: String,
    },
    /// Add a view: a copy of a component that may be divided in another way, and that `check` holds against it
    View {
        #[command(flatten)]
        files: Rewrite,
        /// The view; if there is such a component already, it is declared one
        name: String,
        /// What it is a view of [default: the root]
        #[arg(long, value_name = "COMPONENT")]
        of: Option<String>,
    },
    /// List the library of features, and the sizes of each
    Features,
    /// Place a feature on a face, change its sizes, or make an assembly a feature
    Feature {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// With --on, a name in the library or a .ron file; otherwise a component of the scene
        name: String,
        /// Place it on this face, such as Plate:top
        #[arg(long, value_name = "FACE", conflicts_with_all = ["attach", "save"])]
        on: Option<String>,
        #[command(flatten)]
        seating: Seating,
        /// Such as diameter=8, or Bore.radius=diameter/2 to define what a size drives; may be repeated
        #[arg(long, value_name = "NAME=VALUE")]
        size: Vec<String>,
        /// Make it a feature that is attached by this face; may be repeated
        #[arg(long, value_name = "FACE")]
        attach: Vec<String>,
        /// Save it to your library, or to this file, and leave the scene as it is
        #[arg(long, value_name = "FILE.ron", num_args = 0..=1)]
        save: Option<Option<PathBuf>>,
        /// Replace that file, though it holds something else than this feature
        #[arg(long, requires = "save")]
        replace: bool,
    },
}

#[derive(Args)]
pub(in crate::cli) struct Surveying {
    /// A scene or a model
    pub file: PathBuf,
    #[command(flatten)]
    pub within: Within,
    /// Print an object for each pair, with a, b and its area or volume
    #[arg(long)]
    pub json: bool,
    /// Stop after this many lines
    #[arg(long, value_name = "N")]
    pub limit: Option<u64>,
    /// Faces that are this close touch [default: only the rounding of their meshes]
    #[arg(long, value_name = "LENGTH", value_parser = length)]
    pub gap: Option<f64>,
}

#[derive(Args)]
pub(in crate::cli) struct Seating {
    /// From the middle of the face, along it
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = shift, default_value = "0,0")]
    at: [f64; 2],
    /// About the face's normal
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_hyphen_values = true, value_parser = finite)]
    turn: f64,
}

impl Seating {
    pub fn seat(&self, offset: f64) -> Seat {
        Seat { shift: self.at, offset, turn: self.turn }
    }
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a finite number")
}

fn length(text: &str) -> Result<f64, &'static str> {
    finite(text).ok().filter(|length| *length >= 0.0).ok_or("expected a length that is not negative")
}

fn shift(text: &str) -> Result<[f64; 2], &'static str> {
    let numbers = text.split_once(',').and_then(|(x, y)| Some([finite(x).ok()?, finite(y).ok()?]));
    numbers.ok_or("expected two finite numbers, such as 10,-2.5")
}
