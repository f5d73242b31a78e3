//! The grammar of the commands for product data.

use std::path::PathBuf;

use clap::{ArgAction, Args, Subcommand};

use crate::{
    cli::arguments::{Rewrite, pair},
    model::product::StepNumber,
};

#[derive(Subcommand)]
pub(in crate::cli) enum Command {
    /// Print a bill of materials as CSV
    Bom {
        /// A scene or a model
        file: PathBuf,
        #[command(flatten)]
        within: Within,
        /// Give each sub-assembly a row, with what it holds on the next level
        #[arg(long)]
        indented: bool,
        /// Count an assembly that is picked as one thing as one item
        #[arg(long)]
        whole: bool,
        /// Keep parts apart that differ in this attribute; may be repeated
        #[arg(long, value_name = "KEY")]
        by: Vec<String>,
        /// Add a column with the selection of each row's occurrences
        #[arg(long)]
        selections: bool,
    },
    /// Print the selection of the parts that have an attribute, or one value of it
    Find {
        /// A scene or a model
        file: PathBuf,
        /// Such as material=steel, or top:sealant
        #[arg(value_name = "KEY[=VALUE]")]
        attribute: String,
    },
    /// Print an occurrence's label, faces, ports and attributes, and where each value comes from
    Inspect {
        /// A scene or a model
        file: PathBuf,
        /// One occurrence
        path: String,
    },
    /// Set attributes of a component or a use; `apply --set` sets those of a selection
    Attribute {
        #[command(flatten)]
        files: Rewrite,
        /// A component, or a use as Assembly/Use
        holder: String,
        /// For one face, write FACE:KEY=VALUE
        #[arg(value_name = "KEY=VALUE", value_parser = pair, required_unless_present = "unset")]
        set: Vec<(String, String)>,
        /// Remove this attribute; may be repeated
        #[arg(long, value_name = "KEY")]
        unset: Vec<String>,
    },
    /// Make the first value of an attribute hold, so that nothing further out overrides it
    Lock {
        #[command(flatten)]
        files: Rewrite,
        /// The attribute
        key: String,
        /// Let the last value hold again
        #[arg(long)]
        release: bool,
    },
    /// Label occurrences by a template; `list --csv` prints the labels
    Label {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// The occurrences to label
        selection: String,
        /// Such as '{Row:A}{Seat}': a use's index in digits, padded (:03), or in letters (:A, :a)
        #[arg(required_unless_present = "remove", allow_hyphen_values = true)]
        template: Option<String>,
        /// Give deleted copies no number
        #[arg(long)]
        skip_deleted: bool,
        /// Remove the label that has this selection
        #[arg(long, conflicts_with_all = ["template", "skip_deleted"])]
        remove: bool,
    },
    /// Give occurrences their own copy of their component, with paths unchanged
    Unique {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// The occurrences
        selection: String,
        /// For the copy
        #[arg(long)]
        name: Option<String>,
        /// Give them the shared component again
        #[arg(long, conflicts_with = "name")]
        merge_back: bool,
    },
    /// Write an equivalent scene with no exceptions
    Bake {
        /// A scene or a model
        file: PathBuf,
        /// The scene to write
        #[arg(short, long, value_name = "OUT")]
        output: PathBuf,
    },
    /// Print the dimensions and notes, or change them
    Dimension {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        #[command(flatten)]
        change: DimensionFlags,
    },
    /// Print a build plan with what it misses or repeats, or change it
    Plan {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        /// Which plan [default: the first, or a new one called Build]
        #[arg(long)]
        name: Option<String>,
        /// Mark the steps that are affected by what has changed since this earlier design
        #[arg(long, value_name = "OLD", conflicts_with = "PlanFlags")]
        since: Option<PathBuf>,
        /// Print an object for each step and each finding
        #[arg(long, conflicts_with = "PlanFlags")]
        json: bool,
        /// Put the new step after this one, or at the end of this stage [default: at the end]
        #[arg(long, value_name = "STEP", requires = "PlanFlags")]
        after: Option<StepNumber>,
        #[command(flatten)]
        change: PlanFlags,
    },
    /// Print the ports on a net; with no port, print the open ports and broken links
    Net {
        /// A scene
        file: PathBuf,
        #[command(flatten)]
        within: Within,
        /// PATH:PORT, or :PORT for one of the assembly's own
        port: Option<String>,
    },
    /// Print a component's ports and links, or change them
    Link {
        #[command(flatten)]
        files: Rewrite,
        #[command(flatten)]
        within: Within,
        #[command(flatten)]
        change: LinkFlags,
    },
}

#[derive(Args)]
pub(in crate::cli) struct Within {
    /// Work in this component, where paths then start [default: the root]
    #[arg(long = "in", value_name = "NAME")]
    pub component: Option<String>,
}

#[derive(Args)]
#[group(multiple = false)]
pub(in crate::cli) struct DimensionFlags {
    /// Add a distance; each end is PATH or PATH:FACE
    #[arg(long, action = ArgAction::Set, num_args = 2, value_names = ["A", "B"])]
    pub distance: Vec<String>,
    /// Add an angle
    #[arg(long, action = ArgAction::Set, num_args = 2, value_names = ["A", "B"])]
    pub angle: Vec<String>,
    /// Add a note
    #[arg(long, action = ArgAction::Set, num_args = 2, value_names = ["AT", "TEXT"], allow_hyphen_values = true)]
    pub note: Vec<String>,
    /// Take the present value of dimension N as the right one
    #[arg(long, value_name = "N", value_parser = position)]
    pub accept: Option<usize>,
    /// Accept every stale dimension in the scene that still has a value
    #[arg(long)]
    pub accept_all: bool,
    /// Remove dimension N
    #[arg(long, value_name = "N", value_parser = position)]
    pub remove: Option<usize>,
}

#[derive(Args)]
#[group(multiple = false)]
pub(in crate::cli) struct PlanFlags {
    /// Add a step that installs these occurrences
    #[arg(long, value_name = "SELECTION")]
    pub install: Option<String>,
    /// Add a step that builds each of these sub-assemblies by its own plan
    #[arg(long, action = ArgAction::Set, num_args = 2, value_names = ["SELECTION", "PLAN"])]
    pub each: Vec<String>,
    /// Add a step that puts a tool in
    #[arg(long, value_name = "TOOL")]
    pub put_in: Option<String>,
    /// Add a step that takes a tool out
    #[arg(long, value_name = "TOOL")]
    pub take_out: Option<String>,
    /// Add a stage, to hold further steps
    #[arg(long, value_name = "NAME")]
    pub stage: Option<String>,
    /// Remove a step, such as 3 or 2.1
    #[arg(long, value_name = "STEP")]
    pub remove: Option<StepNumber>,
    /// Remove the whole plan
    #[arg(long)]
    pub remove_plan: bool,
}

#[derive(Args)]
#[group(multiple = false)]
pub(in crate::cli) struct LinkFlags {
    /// Declare a port; may be repeated
    #[arg(long, value_name = "NAME")]
    pub port: Vec<String>,
    /// Put these on one net; each is SELECTION:PORT, or :PORT for one of the component's own
    #[arg(long, num_args = 1.., value_name = "PORTS")]
    pub join: Vec<String>,
    /// Link the port FROM of each selected occurrence to the port TO of the next
    #[arg(long, action = ArgAction::Set, num_args = 3, value_names = ["SELECTION", "FROM", "TO"])]
    pub chain: Vec<String>,
    /// Remove link N
    #[arg(long, value_name = "N", value_parser = position)]
    pub remove: Option<usize>,
    /// Remove a port
    #[arg(long, value_name = "NAME")]
    pub remove_port: Option<String>,
}

/// From 0, for a number that counts from 1.
fn position(text: &str) -> Result<usize, &'static str> {
    text.parse::<usize>().ok().and_then(|number| number.checked_sub(1)).ok_or("expected a number from 1 up")
}
