//! The one list of commands. It feeds the menus, the shortcuts, the palette and the help.

use egui::{Key, KeyboardShortcut, Modifiers};

use super::{data::Topic, joints::Subject};
use crate::{
    editor::{
        gizmo::Tool,
        session::{DragTarget, NewPattern, NewShape},
    },
    geometry::Camera,
    model::Combine,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Command {
    New,
    Open,
    Sample(usize),
    Save,
    SaveAs,
    Import,
    Export,
    CancelExport,
    FindPatterns,
    Quit,
    Undo,
    Redo,
    Delete,
    Duplicate,
    Rename,
    Group,
    Ungroup,
    Reorder(isize),
    RemoveUse,
    EditFormulas,
    AddShape(NewShape),
    AddMesh,
    Pattern(NewPattern),
    RepeatAgain,
    CenterUse,
    CombineBy(Combine),
    Subtract,
    ShowOperands,
    ShowEvaluated,
    ToggleSection,
    Freeze,
    Separate,
    CancelEvaluation,
    ResumeEvaluation,
    MakeUnique,
    MergeBack,
    Bake,
    ShowData(Topic),
    ShowJoints(Subject),
    Mate,
    Decompose,
    Merge,
    ExportBom,
    ExportList,
    DropLens,
    SelectAll,
    Escape,
    StepUp,
    StepDown,
    MoveMask,
    TypeSelection,
    Search,
    UseTool(Tool),
    Drag(DragTarget),
    ToggleSnap,
    FrameSelection,
    FrameAll,
    /// Yaw and pitch.
    Look(f64, f64),
    Isolate,
    Hide,
    ShowAll,
    OpenComponent,
    CloseComponent,
    MakeRoot,
    SwitchTheme,
    Welcome,
    Palette,
    Help,
}

pub(in crate::editor) struct Entry {
    pub command: Command,
    pub label: &'static str,
    pub shortcut: Option<KeyboardShortcut>,
}

const fn plain(command: Command, label: &'static str) -> Entry {
    Entry { command, label, shortcut: None }
}

const fn keyed(command: Command, label: &'static str, modifiers: Modifiers, key: Key) -> Entry {
    Entry { command, label, shortcut: Some(KeyboardShortcut::new(modifiers, key)) }
}

const BARE: Modifiers = Modifiers::NONE;
const CTRL: Modifiers = Modifiers::COMMAND;
const SHIFT: Modifiers = Modifiers::SHIFT;
const CTRL_SHIFT: Modifiers = CTRL.plus(SHIFT);

/// Each menu's entries, in groups.
#[rustfmt::skip]
pub(super) const MENUS: [(&str, &[&[Entry]]); 11] = {
    use Command::*;
    [
        ("File", &[
            &[keyed(New, "New", CTRL, Key::N), keyed(Open, "Open…", CTRL, Key::O)],
            &[keyed(Save, "Save", CTRL, Key::S), keyed(SaveAs, "Save as…", CTRL_SHIFT, Key::S)],
            &[keyed(Import, "Import into this scene…", CTRL, Key::I), keyed(Export, "Export…", CTRL_SHIFT, Key::E)],
            &[plain(Welcome, "Samples and recent files")],
            &[keyed(Quit, "Quit", CTRL, Key::Q)],
        ]),
        ("Edit", &[
            &[keyed(Undo, "Undo", CTRL, Key::Z), keyed(Redo, "Redo", CTRL_SHIFT, Key::Z)],
            &[keyed(Delete, "Delete selected occurrences", BARE, Key::Delete), keyed(RemoveUse, "Remove use", SHIFT, Key::Delete)],
            &[keyed(Duplicate, "Duplicate use", CTRL, Key::D), keyed(Rename, "Rename", BARE, Key::F2),
              plain(Reorder(-1), "Move use up"), plain(Reorder(1), "Move use down")],
            &[keyed(Group, "Group", CTRL, Key::G), keyed(Ungroup, "Ungroup", CTRL_SHIFT, Key::G), plain(MakeRoot, "Make component the root")],
            &[keyed(MakeUnique, "Make unique", CTRL, Key::U), keyed(MergeBack, "Merge back", CTRL_SHIFT, Key::U),
              plain(Bake, "Bake exceptions into components")],
            &[keyed(EditFormulas, "Edit formulas", CTRL, Key::E)],
        ]),
        ("Add", &[
            &[plain(AddShape(NewShape::Box), "Box"), plain(AddShape(NewShape::Cylinder), "Cylinder"), plain(AddShape(NewShape::Cone), "Cone"),
              plain(AddShape(NewShape::Sphere), "Sphere"), plain(AddShape(NewShape::Torus), "Torus")],
            &[plain(AddShape(NewShape::Extrusion), "Extruded outline"), plain(AddShape(NewShape::Revolution), "Revolved outline"),
              plain(AddMesh, "Mesh file…")],
        ]),
        ("Pattern", &[
            &[plain(Pattern(NewPattern::Linear), "Linear pattern"), plain(Pattern(NewPattern::Circular), "Circular pattern"),
              plain(Pattern(NewPattern::Helix), "Helix or any step"), plain(Pattern(NewPattern::Mirror), "Mirror image"),
              plain(Pattern(NewPattern::Along), "Along a polyline"), plain(Pattern(NewPattern::Single), "No pattern")],
            &[keyed(RepeatAgain, "Group and repeat", CTRL, Key::R), plain(CenterUse, "Centre the pattern over the origin"), plain(FindPatterns, "Find patterns in listed copies…")],
        ]),
        ("Solid", &[
            &[keyed(Subtract, "Subtract, or stop subtracting", BARE, Key::Minus), keyed(CombineBy(Combine::Union), "Unite", BARE, Key::U),
              plain(CombineBy(Combine::Intersect), "Intersect"), plain(CombineBy(Combine::Collect), "Only collect")],
            &[keyed(ShowOperands, "Show operands, or the result", BARE, Key::X), keyed(ShowEvaluated, "Show every result", SHIFT, Key::X),
              keyed(ToggleSection, "Section plane on or off", BARE, Key::C)],
            &[plain(Freeze, "Freeze into a mesh"), plain(Separate, "Separate into its pieces")],
            &[plain(CancelEvaluation, "Cancel evaluation"), plain(ResumeEvaluation, "Evaluate now")],
        ]),
        ("Product", &[
            &[plain(ShowData(Topic::Attributes), "Attributes"), plain(ShowData(Topic::Bom), "Bill of materials"), plain(ShowData(Topic::Labels), "Labels"),
              plain(ShowData(Topic::Dimensions), "Dimensions and notes"), plain(ShowData(Topic::Plan), "Build plan"),
              plain(ShowData(Topic::Nets), "Ports and nets")],
            &[plain(ExportBom, "Save the bill of materials…"), plain(ExportList, "Save a list with labels…")],
        ]),
        ("Joints", &[
            &[keyed(ShowJoints(Subject::Fit), "Clashes and contacts", BARE, Key::K), plain(ShowJoints(Subject::Graph), "Graph of joints"), plain(ShowJoints(Subject::Views), "Design and production views")],
            &[keyed(Mate, "Mate two faces…", BARE, Key::J), keyed(ShowJoints(Subject::Features), "Place a feature…", SHIFT, Key::J)],
            &[plain(Decompose, "Decompose at the selected uses"), plain(ShowJoints(Subject::Operators), "Split by a plane…"), plain(Merge, "Merge two components")],
        ]),
        ("Select", &[
            &[keyed(SelectAll, "Select all", CTRL, Key::A), keyed(Escape, "Select nothing", BARE, Key::Escape)],
            &[keyed(StepUp, "Step up to the sub-assembly", BARE, Key::PageUp), keyed(StepDown, "Step down", BARE, Key::PageDown),
              keyed(MoveMask, "Move the mask to…", BARE, Key::M)],
            &[keyed(TypeSelection, "Type a selection", CTRL, Key::L), keyed(Search, "Search the structure", CTRL, Key::F)],
        ]),
        ("Gizmo", &[
            &[keyed(UseTool(Tool::Select), "No gizmo", BARE, Key::Q), keyed(UseTool(Tool::Move), "Move gizmo", BARE, Key::W),
              keyed(UseTool(Tool::Rotate), "Rotate gizmo", BARE, Key::E), keyed(UseTool(Tool::Scale), "Scale gizmo", BARE, Key::R)],
            &[plain(Drag(DragTarget::Selection), "Drag the selection"), plain(Drag(DragTarget::Placement), "Drag the use's placement"),
              plain(Drag(DragTarget::Step), "Drag the pattern's step")],
            &[keyed(ToggleSnap, "Snap on or off", BARE, Key::S)],
        ]),
        ("View", &[
            &[keyed(FrameSelection, "Frame the selection", BARE, Key::F), keyed(FrameAll, "Frame everything", BARE, Key::Home)],
            &[keyed(Look(Camera::HOME.0, Camera::HOME.1), "From above at an angle", BARE, Key::Num0), keyed(Look(0.0, 0.0), "Front", BARE, Key::Num1),
              keyed(Look(180.0, 0.0), "Back", BARE, Key::Num2), keyed(Look(90.0, 0.0), "Right", BARE, Key::Num3),
              keyed(Look(270.0, 0.0), "Left", BARE, Key::Num4), keyed(Look(0.0, 90.0), "Top", BARE, Key::Num7),
              keyed(Look(0.0, -90.0), "Bottom", BARE, Key::Num9)],
            &[keyed(Isolate, "Isolate, or stop isolating", BARE, Key::I), keyed(Hide, "Hide use", BARE, Key::H), keyed(ShowAll, "Show everything", SHIFT, Key::H)],
            &[keyed(OpenComponent, "Work in this component", BARE, Key::O), keyed(CloseComponent, "Back to the root", SHIFT, Key::O)],
            &[plain(SwitchTheme, "Light or dark theme")],
        ]),
        ("Help", &[&[keyed(Palette, "Find a command…", CTRL, Key::K), keyed(Help, "Mouse and keys", BARE, Key::F1)]]),
    ]
};

/// Keys that other programs use for the same.
pub(super) const ALIASES: [Entry; 3] = [
    keyed(Command::Redo, "", CTRL, Key::Y),
    keyed(Command::Palette, "", CTRL_SHIFT, Key::P),
    keyed(Command::Delete, "", BARE, Key::Backspace),
];

/// Every entry, with its menu's name.
pub(in crate::editor) fn entries() -> impl Iterator<Item = (&'static str, &'static Entry)> {
    MENUS.iter().flat_map(|(menu, groups)| groups.iter().flat_map(|group| *group).map(move |entry| (*menu, entry)))
}
