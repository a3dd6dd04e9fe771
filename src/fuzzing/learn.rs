//! Fuzzes `learn`.

use crate::protocol::described::Description;
use crate::wire::Direction;

/// More bytes make each run slower, and reach little more code.
const MAX_LEN: usize = 400;

/// Asserts that the evidence is safe to print, and that the printed description loads and finds a
/// valid frame in the sample.
pub fn learn(data: &[u8]) {
    let sample = &data[..data.len().min(MAX_LEN)];
    let Some(learnt) = crate::learn::learn(sample) else { return };
    assert!(learnt.evidence.iter().all(|(_, words)| !words.contains(char::is_control)));
    let Some(description) = learnt.description else { return assert!(learnt.known.is_some()) };
    let printed = description.to_string();
    let loaded = Description::parse(&printed).expect(&printed);
    let is_frame = |at: usize| loaded.valid_frame(&sample[at..], Direction::Unknown, true).is_ok();
    assert!((0..sample.len()).any(is_frame), "{printed}");
}

#[test]
fn tiny_and_damaged_samples_keep_the_invariants() {
    let seed = include_bytes!("../../tests/fixtures/learn/length-and-sum");
    assert!(crate::learn::learn(seed).is_some_and(|it| it.has_checksum));
    (0..6).for_each(|len| learn(&seed[..len]));
    learn(&[0; 40]);
    learn(&[&seed[3..50], &seed[52..]].concat());
}
