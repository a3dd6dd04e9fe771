//! `values` and `diff`, through the binary.

use serde_json::{Value, json};

use crate::common::{Folder, run};

const TANK: &str = "<DT1,=Level><DU1,%><CV1,21.7><CI><CV1,21.7><CV2,-3><CI><CV1,22><CV1,23><CI>";

#[test]
fn csv_has_a_column_for_each_value_and_changes_drop_the_repeats() {
    let csv = |more: &[&str]| {
        run(&[&["values", "--csv", "--text", TANK], more].concat()).success().text().to_owned()
    };
    let heading = "time,frame,BEKA unit =Level (input 1) [%],BEKA unit input 2\n";
    assert_eq!(csv(&[]), format!("{heading},1,21.7,\n,2,21.7,-3\n,3,22,\n,3,23,\n"));
    assert_eq!(csv(&["--changes"]), format!("{heading},1,21.7,\n,2,,-3\n,3,22,\n,3,23,\n"));
}

#[test]
fn a_described_family_has_values_too() {
    let volume_20 = "AA 12 01 01 14 28";
    let listed =
        run(&["values", "--changes", "--family", "samsung-mdc", "--text", volume_20]).success();
    assert!(listed.text().ends_with("1: volume = 20\n"), "{}", listed.text());
}

#[test]
fn diff_exits_with_1_only_if_the_captures_differ() {
    let folder = Folder::new();
    let capture = |name, level, count| folder.file(name, format!("<SB{level}><CI>").repeat(count));
    let (before, longer, dimmed) = (capture("a", 30, 5), capture("b", 30, 50), capture("c", 10, 8));
    assert!(run(&["diff", &before, &longer]).success().text().contains("No differences."));
    let differing = run(&["diff", &before, &dimmed, "--json"]);
    assert_eq!(differing.code, Some(1));
    let found = &serde_json::from_str::<Value>(differing.text()).unwrap()["differences"][0];
    let keys = ["kind", "family", "address", "command", "before", "after"];
    assert_eq!(
        json!(keys.map(|key| &found[key])),
        json!(["value", "beka", null, "SB", "30", "10"])
    );
    run(&["diff", &before, "COM3"]).refused(&["is a port"]);
}
