//! What each release promised, which every later one must keep. `tests/promises` has a folder for each.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::common::run;

#[path = "../promises/0.2.0/library.rs"]
mod library_0_2_0;

struct Release(PathBuf);

impl Release {
    fn all() -> Vec<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/promises");
        let all: Vec<_> =
            fs::read_dir(folder).unwrap().map(|it| Self(it.unwrap().path())).collect();
        assert!(!all.is_empty());
        all
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    fn recording(&self) -> String {
        self.0.join("recording.pcapng").display().to_string()
    }
}

/// Whether all that was promised is there. Keys and items may have been added.
fn keeps(actual: &Value, promised: &Value) -> bool {
    match (actual, promised) {
        (Value::Object(actual), Value::Object(promised)) => {
            promised.iter().all(|(key, value)| actual.get(key).is_some_and(|it| keeps(it, value)))
        }
        (Value::Array(actual), Value::Array(promised)) => {
            promised.iter().all(|item| actual.iter().any(|it| keeps(it, item)))
        }
        // Prose is promised only to be there.
        (Value::String(_), Value::String(promised)) if promised == "(prose)" => true,
        _ => actual == promised,
    }
}

#[test]
fn a_recording_opens_whole_and_gives_the_same_records() {
    for release in Release::all() {
        let finished = run(&["decode", "--json", "-v", &release.recording()]).success();
        assert!(!finished.stderr.contains("warning"), "{}", finished.stderr);
        let (records, promised) = (finished.records(), release.read("decode.jsonl"));
        assert_eq!(records.len(), promised.lines().count());
        for (record, promised) in records.iter().zip(promised.lines()) {
            assert!(keeps(record, &promised.parse().unwrap()), "{record}\nis not\n{promised}");
        }
    }
}

#[test]
fn the_doctor_keeps_its_keys_and_its_exit_status() {
    for release in Release::all() {
        let finished = run(&["doctor", "--json", &release.recording()]);
        assert_eq!(finished.code, Some(1));
        let (report, promised) = (finished.text().parse().unwrap(), release.read("doctor.json"));
        assert!(keeps(&report, &promised.parse().unwrap()), "{report}");
    }
}

#[test]
fn each_filter_selects_the_same_records() {
    for release in Release::all() {
        for line in release.read("filters.tsv").lines() {
            let (filter, promised) = line.split_once('\t').unwrap();
            let finished = run(&["decode", "--json", "-f", filter, &release.recording()]).success();
            let numbers: Vec<_> = finished.records().iter().map(|it| it["n"].to_string()).collect();
            assert_eq!(numbers.join(" "), promised, "{filter}");
        }
    }
}

/// Each line of `commands.tsv` has an exit status, a file of JSON or `-`, and the arguments. The
/// first release has no such list.
#[test]
fn each_listed_command_keeps_its_output_and_its_exit_status() {
    let values = |text: &str| -> Vec<Value> {
        serde_json::Deserializer::from_str(text).into_iter().map(Result::unwrap).collect()
    };
    for release in Release::all().into_iter().filter(|it| !it.0.ends_with("0.1.0")) {
        for line in release.read("commands.tsv").lines() {
            let in_folder = line.replace("\t./", &format!("\t{}/", release.0.display()));
            let [code, output, args @ ..] = &in_folder.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{line}");
            };
            let finished = run(args);
            assert_eq!(finished.code, code.parse().ok(), "{line}\n{}", finished.stderr);
            if *output != "-" {
                let (actual, promised) = (values(finished.text()), values(&release.read(output)));
                assert_eq!(actual.len(), promised.len(), "{line}");
                assert!(
                    actual.iter().zip(&promised).all(|(it, promised)| keeps(it, promised)),
                    "{line}"
                );
            }
        }
    }
}

#[test]
fn each_command_keeps_its_flags() {
    for release in Release::all() {
        for line in release.read("flags.tsv").lines() {
            let (command, flags) = line.split_once('\t').unwrap();
            let args: Vec<_> = command.split(' ').skip(1).chain(["--help"]).collect();
            let help = run(&args).success();
            let offered: Vec<_> = help.text().split([' ', ',', '\n']).collect();
            for flag in flags.split(' ') {
                assert!(offered.contains(&flag), "{command} has lost {flag}");
            }
        }
    }
}
