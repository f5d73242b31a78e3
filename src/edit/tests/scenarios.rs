//! Situations in which other pattern tools lose or misplace their users' exceptions.

use glam::DVec3;

use crate::{
    edit::{Edit, UseRef, Workspace},
    formats::ron::to_text,
    model::{Color, Frame, Pattern, Transform, Treatment, selection::Digits},
    resolve::{
        Idle,
        tests::{bar, document, listed, naive::Flat, select},
    },
};

const RED: Treatment = Treatment::Color(Color([255, 0, 0]));

struct Bench(Workspace);

impl Bench {
    fn bar() -> Self {
        Self(Workspace::new(&bar()).unwrap())
    }

    /// `All` repeats a unit cube that stands at `x`.
    fn of(x: f64, pattern: &str) -> Self {
        let text = format!(
            r#"Scene(version: 1, root: "All", components: {{ "Item": Part(shape: Box(size: (1, 1, 1))),
                "All": Assembly(uses: [(of: "Item", place: (translate: ({x}, 0, 0)), pattern: {pattern})]) }})"#
        );
        Self(Workspace::new(&document(&text)).unwrap())
    }

    fn treat_in(mut self, owner: &str, selection: &str, treat: Treatment) -> Self {
        self.0.perform(Edit::Treat { owner: owner.into(), select: selection.parse().unwrap(), treat }).unwrap();
        self
    }

    fn treat(self, selection: &str, treat: Treatment) -> Self {
        let root = self.0.document().root.clone();
        self.treat_in(&root, selection, treat)
    }

    fn edit(mut self, edit: Edit) -> Self {
        self.0.perform(edit).unwrap();
        self
    }

    fn formulas(self, text: &str) -> Self {
        self.edit(Edit::Formulas(text.into()))
    }

    fn reopened(self) -> Self {
        Self(Workspace::new(&document(&to_text(self.0.document()).unwrap())).unwrap())
    }

    fn count(&self, selection: &str) -> u64 {
        select(self.0.resolved(), selection).count()
    }

    fn parts(&self) -> Vec<Flat> {
        listed(&self.0.resolved().all)
    }

    fn paths(&self, wanted: impl Fn(&Flat) -> bool) -> Vec<String> {
        self.parts().into_iter().filter(wanted).map(|part| part.path).collect()
    }

    fn red_seats(&self) -> Vec<String> {
        self.paths(|part| part.color == Some(Color([255, 0, 0])) && ["Seat", "Item"].contains(&part.component.as_str()))
    }

    fn rules(&self, owner: &str) -> Vec<String> {
        self.0.document().assembly(owner).unwrap().exceptions.iter().map(|rule| rule.select.to_string()).collect()
    }

    fn first_rule_in_digits(&self) -> String {
        let document = self.0.document();
        let path = document.assembly(&document.root).unwrap().exceptions[0].select.as_path().unwrap();
        Digits::of(document, &document.root, path).unwrap().to_string()
    }

    fn angles(&self) -> Vec<f64> {
        self.parts()
            .iter()
            .map(|part| part.pose.translation.truncate().to_angle().to_degrees().round().rem_euclid(360.0))
            .collect()
    }
}

fn target(assembly: &str, name: &str) -> UseRef {
    UseRef { assembly: assembly.into(), name: name.into() }
}

#[test]
fn deleting_removes_exactly_the_selection() {
    for (selection, tables, chairs) in [("***01", 24, 96), ("11101", 24, 119), ("111", 23, 115), ("**304", 24, 114)] {
        let bar = Bench::bar().treat(selection, Treatment::Delete);
        assert_eq!((bar.count("**/@Table"), bar.count("**/@Chair")), (tables, chairs), "{selection}");
    }
}

#[test]
fn a_rule_out_of_range_lies_dormant_through_saving_and_comes_back() {
    let shrunk =
        Bench::of(0.0, "Linear(count: 24, step: (2, 0, 0))").treat("Item[20]", RED).formulas("All = 6 Item").reopened();
    assert_eq!((shrunk.0.resolved().idle("All", 0), shrunk.red_seats().len()), (Some(Idle::NoMatch), 0));
    let grown = shrunk.formulas("All = 24Item");
    assert_eq!((grown.0.resolved().idle("All", 0), grown.red_seats()), (None, vec!["Item[20]".into()]));
}

#[test]
fn a_gap_stays_in_its_row_and_column_when_the_grid_widens() {
    let grid = Bench::of(0.0, "Linear(count: 4, step: (2, 0, 0))")
        .formulas("Grid = 3 All")
        .treat("All[2]/Item[3]", Treatment::Delete);
    let wider = grid.formulas("All = 5 Item");
    assert_eq!((wider.count("All/Item"), wider.count("All[2]/Item[3]")), (14, 0));
}

#[test]
fn a_rotated_item_follows_its_pattern_when_the_spacing_changes() {
    let row = Bench::of(0.0, "Linear(count: 5, step: (10, 0, 0))")
        .treat("Item[3]", Treatment::moved(Transform::rotation([0.0, 0.0, 90.0])));
    let mut used = row.0.document().uses("All")[0].clone();
    used.pattern = Some(Pattern::Linear { count: 5, step: [15.0, 0.0, 0.0] });
    let pose = row.edit(Edit::SetUse { assembly: "All".into(), used }).parts()[2].pose;
    assert_eq!((pose.translation, pose.x_axis), (DVec3::new(30.0, 0.0, 0.0), DVec3::Y));
}

#[test]
fn deleting_changes_no_other_index() {
    for (deleted, left) in [(3, [1, 2, 4, 5, 6, 7]), (1, [2, 3, 4, 5, 6, 7])] {
        let row = Bench::of(0.0, "Linear(count: 5, step: (2, 0, 0))")
            .treat(&format!("Item[{deleted}]"), Treatment::Delete)
            .formulas("All = 7 Item");
        assert_eq!(row.paths(|_| true), left.map(|index| format!("Item[{index}]")));
    }
}

#[test]
fn turns_divide_their_span_and_never_double_the_first_copy() {
    assert_eq!(Bench::of(5.0, "Circular(count: 3, span: 90)").angles(), [0.0, 45.0, 90.0]);
    assert_eq!(Bench::of(5.0, "Circular(count: 4)").angles(), [0.0, 90.0, 180.0, 270.0]);
    assert_eq!(Bench::of(5.0, "Circular(count: 1, span: 0)").angles(), [0.0]);
    assert_eq!(Bench::of(5.0, "Circular(count: 0)").angles(), [0.0; 0]);
    let stair = Bench::of(5.0, "Step(count: 22, by: (translate: (0, 0, 0.2), rotate: (0, 0, 30)))");
    assert!(
        stair.parts()[21].pose.translation.distance(DVec3::new(0.0, -5.0, 4.2)) < 1e-12,
        "630° is three quarters past a full turn"
    );
}

#[test]
fn copies_along_a_line_are_evenly_spaced_and_can_follow_it() {
    let poses = |pattern: &str| {
        Bench::of(0.0, pattern)
            .parts()
            .iter()
            .map(|part| (part.pose.translation.to_array(), part.pose.x_axis.y))
            .collect::<Vec<_>>()
    };
    let open = poses("Along(count: 4, points: [(0, 0, 0), (4, 0, 0), (4, 2, 0)], turn: true)");
    assert_eq!(open, [([0.0, 0.0, 0.0], 0.0), ([2.0, 0.0, 0.0], 0.0), ([4.0, 0.0, 0.0], 1.0), ([4.0, 2.0, 0.0], 1.0)]);
    let closed = poses("Along(count: 3, points: [(0, 0, 0), (3, 0, 0), (3, 4, 0), (0, 0, 0)])");
    assert_eq!((closed[1].0, closed[2].1), ([3.0, 1.0, 0.0], 0.0));
    assert!(DVec3::from(closed[2].0).distance(DVec3::new(2.4, 3.2, 0.0)) < 1e-12);
}

#[test]
fn an_inserted_level_gets_a_wildcard() {
    let bar = Bench::bar().treat("1*304", RED).formulas("Row = 4 Group; Group = 3 Set");
    assert_eq!((bar.first_rule_in_digits().as_str(), bar.red_seats().len()), ("1*3*04", 9));
    let step = |assembly: &str| match bar.0.document().uses(assembly)[0].pattern {
        Some(Pattern::Linear { step: [x, 0.0, 0.0], .. }) => x,
        _ => panic!("{assembly} is no row along X"),
    };
    assert!(step("Row") > 3.0 * step("Group"), "the groups overlap");
}

#[test]
fn a_removed_level_loses_its_step_and_hands_its_rules_up() {
    let bar =
        Bench::bar().treat("*2304", RED).treat_in("Floor", "Row[1]/Set[1]", Treatment::Delete).formulas("Bar = 3 Row");
    assert_eq!(bar.rules("Bar"), ["Row[1]/Set[1]", "Row[2]/Set[3]/Chair[4]"]);
    assert_eq!(bar.0.document().uses("Bar")[0].pattern, Some(Pattern::Linear { count: 3, step: [0.0, 3.2, 0.0] }));
    let two_levels = Bench::bar().treat("*2304", RED).formulas("Bar = 4 Set");
    assert_eq!(two_levels.first_rule_in_digits(), "304");
}

#[test]
fn a_new_top_level_repeats_the_exceptions_in_each_copy() {
    let mall = Bench::bar().treat("1*304", RED).formulas("Mall = 7 Bar");
    assert_eq!((mall.0.document().root.as_str(), mall.red_seats().len()), ("Mall", 21));
}

#[test]
fn siblings_and_names_change_nothing_that_a_rule_means() {
    let marked = || Bench::bar().treat("1*304", RED);
    assert_eq!(marked().formulas("Set = 5 Chair + 6 Chair as Outer + Table").red_seats(), marked().red_seats());
    assert_eq!(marked().formulas("Set = Table + 6 Chair + 5 Chair").red_seats(), marked().red_seats());
    let renamed = marked().edit(Edit::RenameComponent { from: "Chair".into(), to: "Bar stool".into() });
    let renamed = renamed.edit(Edit::RenameUse { target: target("Floor", "Row"), to: "Aisle".into() }).reopened();
    assert_eq!(
        (renamed.rules("Bar"), renamed.red_seats().len()),
        (vec!["Floor[1]/Aisle[*]/Set[3]/'Bar stool'[4]".into()], 3)
    );
    assert_eq!(marked().formulas("Set = Table + 5 Chair as Inner").rules("Bar"), ["Floor[1]/Row[*]/Set[3]/Inner[4]"]);
}

#[test]
fn frames_and_saved_selections_follow() {
    let about_table = Treatment::Transform {
        by: Transform::rotation([0.0, 0.0, 20.0]),
        center: Frame::Of("Floor/Row/Set/Table".parse().unwrap()),
        axes: Frame::Own,
    };
    let saved = Edit::SaveSelection {
        owner: "Bar".into(),
        name: "Corner".into(),
        select: Some("114 | **/Set[1]/@Table".parse().unwrap()),
    };
    let bar = Bench::bar().treat("**/@Chair", about_table).edit(saved).formulas("Row = 4 Group; Group = 3 Set");
    let root = bar.0.document().assembly("Bar").unwrap();
    assert_eq!(root.exceptions[0].select.to_string(), "**/@Chair");
    assert_eq!(
        root.exceptions[0].treat.frames().next(),
        Some(&Frame::Of("Floor[*]/Row[*]/Group[*]/Set[*]/Table".parse().unwrap()))
    );
    assert_eq!(
        root.selections["Corner"].to_string(),
        "Floor[1]/Row[1]/Group[4]/Set[*] | Floor[*]/Row[*]/Group[1]/Set[*]/Table"
    );
}

#[test]
fn removing_a_use_removes_its_rules_and_says_so_until_undone() {
    let mut bar = Bench::bar().treat("1*304", RED).treat("2131 | 21302", Treatment::Delete);
    let notes = bar.0.perform(Edit::RemoveUse(target("Set", "Chair"))).unwrap();
    assert_eq!(bar.rules("Bar"), ["Floor[2]/Row[1]/Set[3]/Table"]);
    assert!(
        matches!(&notes[..], [only] if only.contains("Color exception on Floor[1]/Row[*]/Set[3]/Chair[4]")),
        "{notes:?}"
    );
    bar.0.undo();
    assert_eq!((bar.rules("Bar").len(), bar.red_seats().len()), (2, 3));
}

#[test]
fn treating_a_selection_again_updates_its_exception() {
    let step = || Treatment::moved(Transform::translation([0.0, 0.0, 0.1]));
    let bar = Bench::bar()
        .treat("1*304", Treatment::Color(Color([0, 0, 9])))
        .treat("1*304", step())
        .treat("Floor[1]/Row/Set[3]/Chair[4]", RED)
        .treat("1*304", step());
    let treatments: Vec<_> =
        bar.0.document().assembly("Bar").unwrap().exceptions.iter().map(|rule| rule.treat.clone()).collect();
    assert_eq!(treatments, [RED, Treatment::moved(Transform::translation([0.0, 0.0, 0.2]))]);
}

#[test]
fn formula_errors_point_at_their_place_and_change_nothing() {
    let mut workspace = Bench::bar().0;
    for (text, expected) in [
        ("Set = Table + 5 Chiar", "did you mean \"Chair\"? (column 17)"),
        ("Row = 4 Set\nSet = Table +", "(line 2, column 14)"),
        ("Set = 2.5 Chair", "(column 8)"),
        ("Set = 5 Row", "Set → Row → Set"),
        ("Chair = 3 Post", "follows from its mirror"),
    ] {
        let error = workspace.perform(Edit::Formulas(text.into())).unwrap_err().to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
    assert!(workspace.document().is_identical(&bar()));
}
