//! The figures that Jang and Rossignac give for their examples.

use std::collections::BTreeSet;

use super::{bar, document, listed, select};
use crate::{
    model::{
        Document, Selection,
        selection::{Digits, Scope},
    },
    resolve::{Hop, Resolved},
};

fn trail(resolved: &Resolved, text: &str) -> Vec<Hop> {
    resolved
        .all
        .locate(&Scope::new(resolved.document()).bind(resolved.root(), &text.parse().unwrap()).unwrap())
        .unwrap()
        .trail
}

fn inferred(resolved: &Resolved, picks: &[&str]) -> Selection {
    let trails: Vec<_> = picks.iter().map(|pick| trail(resolved, pick)).collect();
    resolved.all.blueprint.infer(&trails.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap()
}

fn digits(document: &Document, selection: &Selection) -> Digits {
    Digits::of(document, &document.root, selection.as_path().unwrap()).unwrap()
}

#[test]
fn pairs_of_the_120_chairs_give_16_masks_and_360_selections() {
    let (document, resolved) = (bar(), Resolved::new(&bar(), None).unwrap());
    let chairs: Vec<_> =
        listed(&select(&resolved, "**/@Chair")).iter().map(|chair| trail(&resolved, &chair.path)).collect();
    assert_eq!(chairs.len(), 120);
    let pairs = chairs.iter().flat_map(|first| chairs.iter().map(move |second| [first.as_slice(), second]));
    let spanned: Vec<Digits> =
        pairs.map(|pair| digits(&document, &resolved.all.blueprint.infer(&pair).unwrap())).collect();
    assert_eq!(spanned.iter().map(Digits::mask).collect::<BTreeSet<_>>().len(), 16);
    assert_eq!(spanned.iter().map(Digits::to_string).collect::<BTreeSet<_>>().len(), 360);
}

#[test]
fn two_picks_keep_the_indices_that_agree() {
    let (document, resolved) = (bar(), Resolved::new(&bar(), None).unwrap());
    for (picks, expected, mask, count) in
        [(["11304", "12304"], "1*304", "10111", 3), (["12304", "23304"], "**304", "00111", 6)]
    {
        let found = digits(&document, &inferred(&resolved, &picks));
        assert_eq!(
            (found.to_string().as_str(), found.mask().as_str(), select(&resolved, expected).count()),
            (expected, mask, count)
        );
    }
}

#[test]
fn four_seats_give_one_a_row_a_column_and_all() {
    let resolved = Resolved::new(&document(include_str!("../../../scenes/cabin.ron")), None).unwrap();
    let count = |second: &str| resolved.select(&inferred(&resolved, &["Row[3]/Seat[2]", second])).unwrap().count();
    // One of the 42 × 8 seats makes way for the exit.
    assert_eq!(["Row[3]/Seat[2]", "Row[3]/Seat[5]", "Row[20]/Seat[2]", "Row[20]/Seat[5]"].map(count), [1, 8, 42, 335]);
}

#[test]
fn picks_through_different_uses_fall_back_to_the_component_then_the_group() {
    let resolved = Resolved::new(&bar(), None).unwrap();
    assert_eq!(inferred(&resolved, &["2131", "21404"]).to_string(), "Floor[2]/Row[1]/Set[*]");
    assert_eq!(inferred(&resolved, &["21", "21404"]).to_string(), "Floor[2]/Row[1]");
    let rings = Resolved::new(&document(include_str!("../../../scenes/two_rings.ron")), None).unwrap();
    assert_eq!(inferred(&rings, &["Inner[1]", "Outer[2]"]).to_string(), "**/@Chair");
    assert_eq!(inferred(&rings, &["Table", "Outer[2]"]).to_string(), "Table | Outer[2]");
}

#[test]
fn digits_name_uses_by_position() {
    let resolved = Resolved::new(&bar(), None).unwrap();
    let path = |digits: &str| resolved.all.blueprint.path(&trail(&resolved, digits)).to_string();
    assert_eq!(path("21304"), "Floor[2]/Row[1]/Set[3]/Chair[4]");
    assert_eq!(path("2.1.3.1"), "Floor[2]/Row[1]/Set[3]/Table");
    assert_eq!(select(&resolved, "12*03 - 12103").count(), 3);
    let cabin = document(include_str!("../../../scenes/cabin.ron"));
    for text in ["12.", "12.*", "3.10", "95"] {
        let selection = Scope::new(&cabin).canonical(&cabin.root, &text.parse().unwrap()).unwrap();
        assert_eq!(digits(&cabin, &selection).to_string(), text);
    }
}
