//! Product data by command.

use crate::{Desk, in_project, read_png};

fn desk_with(sample: &str) -> Desk {
    let desk = Desk::new();
    std::fs::copy(in_project(&format!("scenes/{sample}.ron")), desk.path("it.ron")).unwrap();
    desk
}

#[test]
fn the_bill_respects_deletes_and_keeps_names_as_text() {
    let desk = Desk::new();
    desk.run(&["apply", "bar.ron", "**304", "--delete"]);
    assert_eq!(desk.run(&["bom", "bar.ron", "--whole"]), "part,quantity\nTable,24\nChair,114");
    desk.run(&["edit", "bar.ron", "--rename", "Chair==1+1, \"é\""]);
    desk.run(&["attribute", "bar.ron", "Table", "cost=120", "note=@home", "offset=-5"]);
    let (bom, notes) = desk.exits(0, &["bom", "bar.ron", "--whole", "--by", "note", "--by", "offset"]);
    assert_eq!(
        bom,
        "\u{feff}part,quantity,note,offset,cost,total_cost\nTable,24,'@home,-5,120,2880\n\"'=1+1, \"\"é\"\"\",114,,,,"
    );
    assert!(notes.contains("the total cost is 2880") && notes.contains("has no cost"), "{notes}");
}

#[test]
fn the_farm_has_a_bill_whose_rows_select_their_parts() {
    let desk = desk_with("solar_farm");
    let bom = desk.run(&["bom", "it.ron", "--indented", "--selections"]);
    // 70 × 50 blocks less 78, each with 177 tables of 28 panels.
    let panels = bom.lines().find(|row| row.starts_with("Panel,")).unwrap();
    assert!(panels.starts_with(&format!("Panel,{},5,18.16,", (3500 - 78) * 177 * 28)), "{panels}");
    assert_eq!(desk.run(&["count", "it.ron", panels.rsplit(',').next().unwrap()]), panels.split(',').nth(1).unwrap());
}

#[test]
fn the_theatre_exports_its_seat_list_and_the_labels_follow_edits() {
    let desk = desk_with("theatre");
    let labels = |seats: &str| {
        Vec::from_iter(
            desk.run(&["list", "it.ron", seats, "--csv"])
                .lines()
                .skip(1)
                .map(|row| row.split(',').next().unwrap().to_owned()),
        )
    };
    let before = labels("Row/Seat");
    assert_eq!((before.len(), [0, 14, 50, 1999].map(|row| before[row].as_str())), (2000, ["A1", "A15", "B1", "AN50"]));
    assert_eq!(desk.json(&["list", "it.ron", "Row[2]/Seat[17]/Cushion"])[0]["label"], "B15");
    desk.run(&["edit", "it.ron", "Theatre = Stalls + Stage; Stalls = 40 Row"]);
    desk.run(&["edit", "it.ron", "--rename", "Row=Tier", "--rename", "Seat=Fauteuil"]);
    assert_eq!(labels("Stalls/Tier/Fauteuil"), before);
    desk.run(&["label", "it.ron", "Stalls/Tier/Fauteuil", "=R{Tier:02}/{Fauteuil}"]);
    assert_eq!(labels("Stalls/Tier[2]/Fauteuil[17]"), ["'=R02/17"]);
    assert!(desk.exits(1, &["label", "it.ron", "Stage", "{Teir}"]).1.contains("did you mean \"Tier\""));
    desk.run(&["label", "it.ron", "Stalls/Tier/Fauteuil", "--remove"]);
    assert!(desk.json(&["list", "it.ron", "--limit", "1"])[0].get("label").is_none());
}

#[test]
fn values_say_where_they_come_from_and_a_lock_says_why_it_holds() {
    let desk = desk_with("hydraulics");
    let (_, note) = desk.exits(0, &["apply", "it.ron", "sys_L", "--set", "material=brass"]);
    assert_eq!(
        note,
        "note: material is locked, so its first value holds: sys_L/module/base keeps \"steel\" from the part base"
    );
    let report = desk.run(&["inspect", "it.ron", "sys_L/module/B"]);
    for line in [
        "faces      bottom, side, top",
        "bottom:sealant = \"fuel-proof\" from exception 1 of assy\n    overrides \"standard\" from the part filter\n    overrides \"heat-proof\" from the use B in module",
        "\"brass\" from exception 2 of assy has no effect, since material is locked",
    ] {
        assert!(report.contains(line), "{report}");
    }
    assert_eq!(desk.run(&["find", "it.ron", "material=brass"]), "");
    desk.run(&["lock", "it.ron", "material", "--release"]);
    assert_eq!(desk.run(&["count", "it.ron", &desk.run(&["find", "it.ron", "material=brass"])]), "4");
    desk.run(&["attribute", "it.ron", "module/B", "--unset", "bottom:sealant"]);
    let legend = desk.run(&["render", "it.ron", "-o", "it.png", "--size", "300x200", "--color-by", "bottom:sealant"]);
    assert_eq!(legend, "#0072b2  fuel-proof  (1)\n#d55e00  standard  (3)\n#8a8d93  no value  (5)");
    assert!(read_png(&desk.path("it.png")).1.iter().filter(|[red, _, blue]| *red > 100 && *blue < 10).count() > 300);
    assert_eq!(
        desk.run(&["pick", "it.ron", "--origin", "257,0,500", "--direction", "0,0,-1", "--face"]),
        "sys_R/module/B:top"
    );
}

#[test]
fn check_reports_a_stale_dimension_until_it_is_accepted() {
    let desk = desk_with("hydraulics");
    desk.run(&["dimension", "it.ron", "--angle", "tee:top", "sys_R/module/A:top"]);
    desk.run(&["apply", "it.ron", "sys_R/module", "--translate", "15,0,0"]);
    let warning = desk.exits(0, &["check", "it.ron"]).1;
    assert!(
        warning.starts_with("warning: dimension 1 of \"assy\"")
            && warning.ends_with("stale: was 280 mm, is now 295 mm"),
        "{warning}"
    );
    desk.run(&["dimension", "it.ron", "--accept-all"]);
    assert_eq!(desk.exits(0, &["check", "it.ron"]).1, "");
    assert!(desk.run(&["dimension", "it.ron"]).ends_with("): 0°"));
    assert!(desk.exits(1, &["dimension", "it.ron", "--remove", "3"]).1.contains("has no dimension 3"));
}

#[test]
fn a_plan_is_changed_compared_and_follows_edits() {
    let desk = desk_with("hydraulics");
    assert!(
        desk.run(&["plan", "it.ron"])
            .ends_with("5  Install **/module/B (2 parts)\n6  Take out stand\nevery part is installed once")
    );
    desk.run(&["apply", "it.ron", "sys_R/module/A", "--translate", "0,0,5", "-o", "new.ron"]);
    desk.run(&["edit", "new.ron", "--rename", "module=unit", "--rename", "stand=jig", "--rename", "tee=junction"]);
    let steps = desk.json(&["plan", "new.ron", "--since", "it.ron"]);
    assert_eq!(
        Vec::from_iter(steps.iter().filter(|step| step["affected"] == true).map(|step| &step["step"])),
        ["3.2.2"]
    );
    assert_eq!((&steps[0]["text"], desk.exits(0, &["check", "new.ron"]).1), (&"Put in jig".into(), String::new()));

    desk.run(&["plan", "it.ron", "--remove", "5"]);
    desk.run(&["plan", "it.ron", "--install", "sys_L", "--after", "4"]);
    let report = desk.run(&["plan", "it.ron"]);
    assert!(
        report.contains(
            "never installed (1): sys_R/module/B\ninstalled twice, by steps 3.1.1 and 4.3 (1): sys_L/module/base"
        ),
        "{report}"
    );
    let (_, note) = desk.exits(0, &["edit", "it.ron", "assy = sys_L + sys_R"]);
    assert!(
        note.contains("removed the step \"Install tee\"") && note.contains("removed the link to tee:left"),
        "{note}"
    );
}

#[test]
fn a_string_is_linked_traced_and_broken() {
    let desk = Desk::new();
    desk.run(&["link", "bar.ron", "--in", "Table", "--port", "in", "--port", "out"]);
    desk.run(&["link", "bar.ron", "--in", "Table", "--join", ":in", ":out"]);
    desk.run(&["link", "bar.ron", "--in", "Row", "--chain", "Set/Table", "out", "in"]);
    assert_eq!(
        desk.run(&["net", "bar.ron"]),
        "the port in of Table is open (6): Floor[*]/Row[*]/Set[1]/Table\nthe port out of Table is open (6): Floor[*]/Row[*]/Set[4]/Table"
    );
    desk.run(&["apply", "bar.ron", "112", "--delete"]);
    let (ports, warning) = desk.exits(0, &["net", "bar.ron", "1111:in"]);
    assert_eq!(ports, "Floor[1]/Row[1]/Set[1]/Table:in\nFloor[1]/Row[1]/Set[1]/Table:out");
    assert!(warning.contains("breaks off at Floor[1]/Row[1]/Set[2]/Table:in"), "{warning}");
    assert!(desk.exits(1, &["link", "bar.ron", "--join", "Floor", ":x"]).1.contains("names no port"));
}

#[test]
fn occurrences_are_made_unique_merged_back_and_baked() {
    let desk = Desk::new();
    let before = desk.read("bar.ron");
    desk.run(&["unique", "bar.ron", "1*304", "--name", "Throne"]);
    assert!(desk.run(&["bom", "bar.ron", "--whole"]).ends_with("Chair,117\nThrone,3"));
    desk.run(&["bake", "bar.ron", "-o", "baked.ron"]);
    assert!(!desk.read("baked.ron").contains("exceptions") && desk.run(&["count", "baked.ron", "**/@Throne"]) == "3");
    desk.run(&["unique", "bar.ron", "1*304", "--merge-back"]);
    assert_eq!(desk.read("bar.ron"), before);
}
