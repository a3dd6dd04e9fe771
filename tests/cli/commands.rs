//! The command line itself: mistakes, completions and the manual page.

use crate::common::*;

#[test]
fn a_misspelt_command_is_not_taken_for_a_file() {
    run(&["decod", "demo"]).refused(&["did you mean `tapline decode`"]);
    run(&["--json", "decode", "demo"]).refused(&["decode"]);
}

#[test]
fn a_bad_value_is_refused_with_what_was_expected() {
    for (option, value, expected) in [
        ("--baud", "0", "such as 9600"),
        ("--line", "9X1", "such as 8N1"),
        ("--family", "foobar", "nec, pioneer, beka"),
        ("--family", "sony", "`sony-bravia`"),
        ("--duration", "soon", "90s"),
        ("--format", "docx", "raw"),
        ("--filter", "bda", "^"),
        ("--after", "1s", "--stop-on"),
        ("--ring", "1MB,2", "--write"),
    ] {
        run(&["decode", "demo", option, value]).refused(&[expected]);
    }
}

#[test]
fn control_characters_in_a_name_are_escaped_in_messages() {
    let finished = run(&["decode", "tcp://\x1B[2J"]);
    finished.refused(&[r"\x1B[2J"]);
    assert!(!finished.stderr.contains('\x1B'));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(run(&["completions", shell]).success().text().contains("pioneer-rule"), "{shell}");
    }
}

fn command_names() -> Vec<String> {
    let help = run(&["-h"]).success();
    let listed = help.text().lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|&name| name != "help").map(String::from).collect();
    assert!(commands.contains(&"decode".into()));
    commands
}

#[test]
fn each_short_help_fits_on_a_screen() {
    const MAX_LINES: usize = 35;
    const MAX_COLUMNS: usize = 100;
    let names = command_names();
    for args in names.iter().map(|name| vec![name, "-h"]).chain([vec!["-h"]]) {
        let help = run(&args).success();
        let widths = Vec::from_iter(help.text().lines().map(|line| line.chars().count()));
        assert!(widths.len() <= MAX_LINES, "{args:?} has {} lines", widths.len());
        assert!(widths.iter().all(|&width| width <= MAX_COLUMNS), "{args:?}: {widths:?}");
    }
}

#[test]
fn rare_options_are_only_in_the_long_help() {
    let lists_it = |flag| run(&["decode", flag]).success().text().contains("--beka-float");
    assert_eq!(["-h", "--help"].map(lists_it), [false, true]);
}

#[test]
fn the_manual_page_has_every_command_and_each_shared_option_once() {
    let page = run(&["man"]).success();
    for name in command_names() {
        assert!(page.text().contains(&format!("TAPLINE {}", name.to_uppercase())), "{name}");
    }
    assert_eq!(page.text().matches("Drop a private header").count(), 1);
}

#[test]
fn ports_lists_ports_or_says_that_there_are_none() {
    let listed = run(&["ports", "--json"]).success();
    assert!(listed.records().iter().all(|port| port["port"].is_string()));
    assert_eq!(listed.records().is_empty(), listed.stderr.starts_with("warning: no serial port"));
}
