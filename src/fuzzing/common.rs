//! What several targets share.

use crate::protocol::Overrides;
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder, PioneerRule};

/// Asserts that a terminal would only show this text.
#[track_caller]
pub(super) fn assert_printable(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}

/// Maps a byte to overrides. The BEKA mode changes fastest.
pub(super) fn overrides(choice: u8) -> Overrides {
    fn nth<T: Copy>(all: &[T], choice: u8) -> Option<T> {
        all.iter().cycle().nth(choice.into()).copied()
    }
    Overrides {
        beka_mode: nth(&BekaMode::ALL, choice),
        beka_keys: nth(&BekaKeys::ALL, choice / 5),
        beka_float: nth(&FloatOrder::ALL, choice / 15),
        pioneer_rule: nth(&PioneerRule::ALL, choice),
    }
}

/// A file in `tests/fuzzed` once failed the target with which its name starts.
#[test]
fn inputs_that_once_failed_now_pass() {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fuzzed")).unwrap() {
        let path = file.unwrap().path();
        let name = path.file_name().unwrap().to_string_lossy();
        let target = match name.split('-').next().unwrap() {
            "beka" => super::decoder::beka,
            "packets" => super::capture::capture,
            other => panic!("add the target {other} to this list"),
        };
        println!("{name}");
        target(&std::fs::read(&path).unwrap());
    }
}
