//! Compares received bytes with the bytes that were meant to be sent.

use std::ops::Range;

/// Shorter messages that differ in two bytes are usually different commands.
const MIN_LEN_FOR_TWO_ERRORS: usize = 8;
/// Longer messages collect more errors, so one more is allowed for each this many bytes.
const BYTES_PER_ERROR: usize = 16;

/// One place where the two differ: `intended[self.intended]` arrived as `received[self.received]`.
/// An empty range on either side is a loss or an addition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub(crate) intended: Range<usize>,
    pub(crate) received: Range<usize>,
}

/// The changes that turn `intended` into `received`, in order. If the lengths are equal, each changed
/// byte is one change. Otherwise all between the common prefix and suffix is one change.
pub(crate) fn diff(intended: &[u8], received: &[u8]) -> Vec<Change> {
    if intended.len() == received.len() {
        let changed = (0..intended.len()).filter(|&at| intended[at] != received[at]);
        return changed.map(|at| Change { intended: at..at + 1, received: at..at + 1 }).collect();
    }
    let head = intended.iter().zip(received).take_while(|(a, b)| a == b).count();
    let ends = intended[head..].iter().rev().zip(received[head..].iter().rev());
    let tail = ends.take_while(|(a, b)| a == b).count();
    vec![Change { intended: head..intended.len() - tail, received: head..received.len() - tail }]
}

/// Whether `received` could be a damaged copy of `intended`: a few bytes changed, or one run of bytes
/// lost, added or replaced, with at least a third intact.
pub(crate) fn resembles(intended: &[u8], received: &[u8]) -> bool {
    let changes = diff(intended, received);
    let corrupted: usize = changes.iter().map(|c| c.intended.len().min(c.received.len())).sum();
    let intact = intended.len() - changes.iter().map(|change| change.intended.len()).sum::<usize>();
    let max_corrupted = 1
        + usize::from(intended.len() >= MIN_LEN_FOR_TWO_ERRORS)
        + intended.len() / BYTES_PER_ERROR;
    corrupted <= max_corrupted && intact * 3 >= intended.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changed_lost_and_added_bytes_are_located() {
        assert_eq!(diff(b"abcd", b"abXd"), [Change { intended: 2..3, received: 2..3 }]);
        assert_eq!(diff(b"abcd", b"ad"), [Change { intended: 1..3, received: 1..1 }]);
        assert_eq!(diff(b"aab", b"aaab"), [Change { intended: 2..2, received: 2..3 }]);
        assert_eq!(diff(b"same", b"same"), []);
    }

    #[test]
    fn a_different_message_does_not_count_as_a_damaged_copy() {
        assert!(resembles(b"<01VOL050>", b"<01VOL5>"));
        assert!(!resembles(b"<01VOL050>", b"<02INPS01>"));
    }
}
