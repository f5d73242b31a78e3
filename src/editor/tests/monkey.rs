//! Does anything at all, and then undoes it.

use glam::DVec2;

use super::{Session, User};
use crate::{
    edit::{Edit, Joinery},
    editor::{
        session::{Click, Purpose},
        ui::{Command, entries},
    },
    formats::ron,
    resolve::tests::random::{Dice, for_many_seeds},
};

/// Commands that would leave the scene or wait for an answer.
fn is_left_out(command: Command) -> bool {
    use Command::*;
    matches!(
        command,
        New | Open
            | Save
            | SaveAs
            | Import
            | Export
            | Quit
            | AddMesh
            | ExportBom
            | ExportList
            | Palette
            | Help
            | FindPatterns
    )
}

fn act(user: &mut User, dice: &mut Dice, commands: &[Command]) {
    let editor = user.0.state_mut();
    let session = &mut editor.session;
    let (document, owner) = (session.document().clone(), session.context().to_owned());
    let name = |dice: &mut Dice| document.names().nth(dice.below(document.components.len())).unwrap().to_owned();
    let has_uses = !document.uses(&owner).is_empty();
    match dice.below(20) {
        0..=4 => {
            let [x, y, _] = dice.triple(0.25);
            let clicks =
                [Click::Plain, Click::Plain, Click::Plain, Click::Double, Click::Extend, Click::Add, Click::Subtract];
            session.click_at(session.camera.size * (DVec2::new(x, y) + 0.5), *dice.one_of(&clicks));
        }
        5 | 6 if has_uses => _ = session.select(&dice.selection(&document, &owner)),
        7 if has_uses => {
            let rule = dice.exception(&document, &owner);
            session.perform(Edit::Treat { owner, select: rule.select, treat: rule.treat });
        }
        8 => session.set_transform(dice.below(2) as u64, dice.transform()),
        9 => {
            _ = session.perform(Edit::Formulas(format!(
                "'{}' = {} '{}' + '{}'",
                name(dice),
                dice.below(4),
                name(dice),
                name(dice)
            )))
        }
        10 => match dice.below(5) {
            0 => session.rename(Edit::RenameComponent { from: name(dice), to: format!("N{}", dice.below(9)) }),
            1 => session.gather(dice.one_of(&[Purpose::Distance, Purpose::Feature("boss".into())]).clone(), true),
            2 => {
                _ = session.perform(
                    Joinery::Split {
                        component: name(dice),
                        point: Default::default(),
                        normal: dice.triple(1.0).into(),
                    }
                    .into(),
                )
            }
            3 => _ = session.perform(Edit::RemoveException { owner, index: dice.below(2) }),
            _ => session.cancel(),
        },
        _ => editor.run(*dice.one_of(commands)),
    }
}

#[test]
fn ten_thousand_random_actions_are_undone_exactly() {
    let commands: Vec<Command> =
        entries().map(|(_, entry)| entry.command).filter(|command| !is_left_out(*command)).collect();
    let steps = std::cell::Cell::new(0);
    for_many_seeds(100, |dice| {
        dice.no_replacements = true;
        let mut user = User::with(Session::sample(*dice.one_of(&[3, 11, 12])).unwrap());
        let text = |user: &User| ron::to_text(user.session().document()).unwrap();
        let start = text(&user);
        for _ in 0..100 {
            act(&mut user, dice, &commands);
            if dice.chance(0.2) {
                user.0.step();
            }
        }
        user.0.state_mut().session.commit();
        let (end, mut undone) = (text(&user), 0);
        while user.session().next_steps()[0].is_some() {
            user.0.state_mut().session.undo();
            undone += 1;
        }
        assert!(text(&user) == start && !user.session().view.is_unsaved);
        (0..undone).for_each(|_| user.0.state_mut().session.redo());
        assert_eq!(text(&user), end);
        steps.set(steps.get() + undone);
    });
    assert!(steps.get() > 1000, "{steps:?}");
}
