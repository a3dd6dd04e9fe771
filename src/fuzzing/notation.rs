//! Fuzzes the parsers of pasted bytes.

use crate::wire::notation::{Notation, OutputNotation, readings, templates};

/// Asserts that plain text is always the last reading, that placeholders lie within the bytes, and
/// that writing and then reading a notation returns the same bytes.
pub fn notation(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    let plain = readings(&text);
    assert_eq!(plain.last().map(|reading| reading.notation), Some(Notation::Text));
    for reading in templates(&text) {
        assert!(reading.placeholders.is_sorted_by(|a, b| a < b));
        assert!(reading.placeholders.iter().all(|&offset| offset <= reading.bytes.len()));
    }
    for notation in Notation::ALL {
        assert!(notation.read(&text).is_none_or(|reading| reading.placeholders.is_empty()));
    }
    for notation in [Notation::Hex, Notation::C] {
        let read = notation.read(&notation.write(data));
        assert_eq!(read.map(|reading| reading.bytes).as_deref(), Some(data), "{notation}");
    }
    for notation in OutputNotation::ALL {
        assert!(!notation.write(data).contains(char::is_control), "{}", notation.name());
    }
    for notation in [Notation::Crestron, Notation::Extron] {
        assert_eq!(notation.unescape(&notation.write(data)), data, "{notation}");
    }
}

#[test]
fn random_notation_tokens_keep_the_invariants() {
    let pieces =
        r#"0x \x \ $ % 01 3 0D h ' " b' < > [ ] { } ( ) , = STX <CR> ?? BCC /* */ Chr( # é ␂ ^"#;
    let pieces: Vec<_> = pieces.split(' ').chain([" "]).collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let words = (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]);
        notation(words.collect::<String>().as_bytes());
    }
}

#[test]
fn a_placeholder_after_a_long_number_is_not_dropped() {
    notation(b"<<BCAC>6<BCC>]");
}
