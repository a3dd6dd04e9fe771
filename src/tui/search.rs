//! A search of the view, which may have to go through millions of records.

use std::ops::Range;
use std::time::Instant;

use memchr::memmem;

use super::store::{Landmark, Store};
use super::view::{BLOCK, View};
use crate::decode::Record;
use crate::protocol::Meaning;
use crate::wire::text::hex_value;

/// What a search looks for.
#[derive(Clone)]
pub(super) enum Target {
    Error,
    /// Words in the summary, the notes or the bytes, in any case; or the bytes that hex spells.
    Text {
        lower: String,
        hex: Option<Vec<u8>>,
    },
}

impl Target {
    pub(super) fn text(text: &str) -> Self {
        let byte = |pair: &[u8]| hex_value(pair).filter(|_| pair.len() == 2).map(|byte| byte as u8);
        let hex = text.split([' ', ':']).map(|pair| byte(pair.as_bytes())).collect();
        Self::Text { lower: text.to_lowercase(), hex }
    }

    fn is_in(&self, record: &Record<'_>, meaning: &mut Meaning) -> bool {
        let Self::Text { lower, hex } = self else { return record.is_error() };
        let says = |text: &str| text.to_lowercase().contains(lower);
        record.explain(meaning);
        says(meaning.summary())
            || meaning.notes().iter().any(|note| says(note))
            || memmem::find(&record.bytes.to_ascii_lowercase(), lower.as_bytes()).is_some()
            || hex.as_ref().is_some_and(|hex| memmem::find(record.bytes, hex).is_some())
    }
}

/// Goes once round the view, from the record beside the cursor to the cursor's own.
pub(super) struct Search {
    pub(super) target: Target,
    pub(super) is_forward: bool,
    /// What is left of the way to the end, and of the way on from the other end.
    legs: [Range<u64>; 2],
    total: u64,
}

pub(super) enum Found {
    At { n: u64, has_wrapped: bool },
    Nothing,
}

impl Search {
    pub(super) fn new(target: Target, is_forward: bool, from: u64, view: &View) -> Self {
        let Range { start, end } = view.numbers;
        let split = (from + u64::from(is_forward)).clamp(start, end);
        let legs = if is_forward { [split..end, start..split] } else { [start..split, split..end] };
        Self { target, is_forward, legs, total: end - start }
    }

    pub(super) fn progress(&self) -> f64 {
        let left: u64 = self.legs.iter().map(|leg| leg.end - leg.start).sum();
        1.0 - left as f64 / self.total.max(1) as f64
    }

    /// `None` if `deadline` came first.
    pub(super) fn run(&mut self, store: &Store, view: &View, deadline: Instant) -> Option<Found> {
        let mut meaning = Meaning::without_fields();
        let mut is_hit = |record: &Record<'_>| {
            view.sieve.as_ref().is_none_or(|sieve| sieve.passes(record))
                && self.target.is_in(record, &mut meaning)
        };
        for (index, leg) in self.legs.iter_mut().enumerate() {
            if matches!(self.target, Target::Error)
                && store.count(Landmark::Error, leg.clone()) == 0
            {
                leg.start = leg.end;
            }
            while !leg.is_empty() {
                let size = BLOCK.min(leg.end - leg.start);
                let hit = if self.is_forward {
                    leg.start += size;
                    store.records(leg.start - size..leg.start).find(&mut is_hit)
                } else {
                    leg.end -= size;
                    store.records(leg.end..leg.end + size).rfind(&mut is_hit)
                };
                if let Some(record) = hit {
                    return Some(Found::At { n: record.n, has_wrapped: index > 0 });
                } else if Instant::now() >= deadline {
                    return None;
                }
            }
        }
        Some(Found::Nothing)
    }
}
