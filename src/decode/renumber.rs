//! Numbers a selection of records from 1 again, as if they were a capture of their own.

use std::collections::VecDeque;

use super::{Attempt, Pairing, Record};

/// Each gap is remembered until this many more have followed. Replies and retries are far nearer.
const MAX_RUNS: usize = 256;

#[derive(Default)]
pub(crate) struct Renumbering {
    /// The latest runs of records without a gap: the old numbers, and the first new one.
    runs: VecDeque<(std::ops::Range<u64>, u64)>,
    count: u64,
}

impl Renumbering {
    /// Takes the next record. A reference to one that was left out is removed.
    #[inline]
    pub(crate) fn apply<'a>(&mut self, record: &Record<'a>) -> Record<'a> {
        self.count += 1;
        if self.count == record.n && self.runs.is_empty() {
            return *record;
        }
        if self.runs.is_empty() {
            self.runs.push_back((1..self.count, 1));
        }
        match self.runs.back_mut() {
            Some((old, _)) if old.end == record.n => old.end += 1,
            _ => self.runs.push_back((record.n..record.n + 1, self.count)),
        }
        self.runs.drain(..self.runs.len().saturating_sub(MAX_RUNS));
        let new = |n: u64| {
            let (old, first) = self.runs.iter().rfind(|(old, _)| old.contains(&n))?;
            Some(first + (n - old.start))
        };
        let Pairing { reply_to, retry_of, .. } = record.pairing;
        let (reply_to, retry_of) = (reply_to.and_then(new), retry_of.and_then(new));
        Record {
            n: self.count,
            pairing: Pairing { reply_to, retry_of, ..record.pairing },
            attempt: record.attempt.and_then(|it| Some(Attempt { n: new(it.n)?, ..it })),
            ..*record
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::sample;

    #[test]
    fn references_follow_the_new_numbers() {
        let mut numbers = Renumbering::default();
        let renumbered = [(1, 0), (5, 4), (6, 5), (9, 1)].map(|(n, request)| {
            let pairing =
                Pairing { reply_to: Some(request).filter(|&n| n > 0), ..Default::default() };
            let record = numbers.apply(&Record { n, pairing, ..sample::bad_reply() });
            (record.n, record.reply_to())
        });
        assert_eq!(renumbered, [(1, None), (2, None), (3, Some(2)), (4, Some(1))]);
    }
}
