//! Helpers for each family's tests of `explain`.

use super::Meaning;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::protocol::Family;
use crate::wire::{Chunk, Direction};

/// The meaning of each frame in these bytes. It asserts the invariants of every meaning.
pub(crate) fn meanings_with(settings: DecoderSettings, bytes: &[u8]) -> Vec<Meaning> {
    let mut all = Vec::new();
    let mut sink = |record: &Record<'_>| {
        if let Some(frame) = record.frame() {
            assert_invariants(record, frame.family);
            all.push(record.meaning());
        }
    };
    let mut decoder = Decoder::with(settings);
    decoder.feed(Chunk::new(Direction::Unknown, None, bytes), &mut sink);
    decoder.finish(sink);
    all
}

pub(crate) fn meanings(bytes: &[u8]) -> Vec<Meaning> {
    meanings_with(DecoderSettings::default(), bytes)
}

/// The meaning of the last frame.
#[track_caller]
pub(crate) fn last(bytes: &[u8]) -> Meaning {
    meanings(bytes).pop().expect("a frame")
}

fn assert_invariants(record: &Record<'_>, family: Family) {
    let (meaning, bytes) = (record.meaning(), record.bytes());
    let mut brief = Meaning::without_fields();
    record.explain(&mut brief);
    assert_eq!((brief.summary(), brief.notes()), (meaning.summary(), meaning.notes()));
    assert!(!meaning.summary().is_empty() && !meaning.all_text().contains(char::is_control));

    let names = [family.protocol().field_names(), Meaning::COMMON_FIELDS.into()].concat();
    let mut is_covered = vec![false; bytes.len()];
    for field in meaning.fields().iter().filter(|field| field.name != "covered") {
        assert!(names.contains(&field.name), "{field:?}");
        is_covered[field.place.clone()].fill(true);
    }
    assert!(!is_covered.contains(&false), "{meaning:?}");
}

/// `bytes` with each possible single error: a flipped bit, a lost or added byte, or truncation.
pub(crate) fn single_errors(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..bytes.len()).flat_map(move |at| {
        let (head, byte, tail) = (&bytes[..at], bytes[at], &bytes[at + 1..]);
        let flips = (0..8).map(move |bit| [head, &[byte ^ 1 << bit], tail].concat());
        flips.chain([[head, tail].concat(), [head, &[b'5', byte], tail].concat(), head.to_vec()])
    })
}

impl Meaning {
    /// The first field of this name, as its value and its place.
    #[track_caller]
    pub(crate) fn get(&self, name: &str) -> (&str, std::ops::Range<usize>) {
        let field = self.fields.iter().find(|field| field.name == name);
        field
            .map(|field| (&*field.value, field.place.clone()))
            .unwrap_or_else(|| panic!("no {name} in {self:?}"))
    }

    pub(crate) fn has_note(&self, words: &str) -> bool {
        self.notes.iter().any(|note| note.contains(words))
    }

    pub(crate) fn all_text(&self) -> String {
        let values = self.fields.iter().map(|field| &field.value);
        values.chain(&self.notes).fold(self.summary.clone(), |all, text| all + " | " + text)
    }
}
