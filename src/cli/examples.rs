//! The examples under each command's help. They run in this order among the sample scenes.

const OVERVIEW: &str = "\
Examples:
  octor                                        open the editor on the sample bar
  octor infer bar.ron 11304 12304              the pattern that two chairs span
  octor apply bar.ron '1*304' --color '#dd3333'
  octor convert arm.glb arm.ron --recover      find the patterns in a model

`octor COMMAND --help` has more for each.";

const EXAMPLES: &str = "\
count bar.ron
count bar.ron '**/@Chair - Floor[1]'
list bar.ron 'Floor[1]/Row/Set/Table' --json --limit 3
list theatre.ron Row/Seat --csv
infer bar.ron 11304 12304
pick bar.ron --origin 0,0,9 --direction 0,0,-1 --face
apply bar.ron '1*304' --color '#dd3333' -o red.ron
apply red.ron 'Floor[2]/Row[1..:2]' --delete
edit bar.ron 'Row = 4 Group; Group = 3 Set' -o wide.ron
edit fuselage_plate.ron 'Plate = Blank - 3 Ring' -o plate.ron
check hydraulics.ron
measure fuselage_plate.ron --json
convert bar.ron bar.glb
convert bar.glb found.ron --recover
render bar.ron -o bar.png --select '1*304'
bom hydraulics.ron --indented
find hydraulics.ron mass
inspect hydraulics.ron sys_L/module/B
attribute red.ron Table material=oak
lock red.ron material
label red.ron Floor/Row/Set '{Row:A}{Set}'
unique red.ron 11304 --name Throne
bake red.ron -o plain.ron
dimension red.ron --distance 1111 1121
plan hydraulics.ron
plan red.ron --install 'Floor[1]'
net hydraulics.ron tee:left
link red.ron --in Table --port power
contacts mortise_and_tenon.ron --json
clashes bar.ron
graph mortise_and_tenon.ron
graph mortise_and_tenon.ron --base Tenon --plan 'Glue up' -o joint.ron
joint joint.ron Mortise Tenon --join press-fit
compose joint.ron Tenon/E:top Mortise/A:front --turn 90 --join glued
decompose joint.ron Tenon
split joint.ron A --normal 0,0,1
merge joint.ron Mortise/A/A_1 Mortise/A/A_2
view joint.ron Workshop
features
feature plate.ron slot --on Blank:top --at 150,0 --size length=80
feature plate.ron Slot --size width=12
completions bash";

pub(super) fn added_to(grammar: clap::Command) -> clap::Command {
    grammar.after_help(OVERVIEW).mut_subcommands(|command| {
        let own = EXAMPLES.lines().filter(|line| line.split(' ').next() == Some(command.get_name()));
        let text = own.fold("Examples:".to_owned(), |text, line| format!("{text}\n  octor {line}"));
        command.after_help(text)
    })
}
