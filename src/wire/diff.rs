//! How one byte string differs from the one that was meant.

use std::ops::Range;

/// One place where the two differ: `meant[self.meant]` arrived as `received[self.received]`.
/// An empty range on either side is a loss or an addition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub(crate) meant: Range<usize>,
    pub(crate) received: Range<usize>,
}

/// The changes that turn `meant` into `received`, in order. Bytes that were changed in place are
/// listed one by one; where the lengths differ, all between the common ends is one change.
pub(crate) fn diff(meant: &[u8], received: &[u8]) -> Vec<Change> {
    if meant.len() == received.len() {
        let changed = (0..meant.len()).filter(|&at| meant[at] != received[at]);
        return changed.map(|at| Change { meant: at..at + 1, received: at..at + 1 }).collect();
    }
    let head = meant.iter().zip(received).take_while(|(a, b)| a == b).count();
    let ends = meant[head..].iter().rev().zip(received[head..].iter().rev());
    let tail = ends.take_while(|(a, b)| a == b).count();
    vec![Change { meant: head..meant.len() - tail, received: head..received.len() - tail }]
}

/// Whether one is plausibly the other after an accident: a few bytes changed, or one run of
/// bytes lost, added or replaced, with a fair part of it intact.
pub(crate) fn resembles(meant: &[u8], received: &[u8]) -> bool {
    let changes = diff(meant, received);
    let spoilt: usize = changes.iter().map(|c| c.meant.len().min(c.received.len())).sum();
    let intact = meant.len() - changes.iter().map(|change| change.meant.len()).sum::<usize>();
    spoilt <= 1 + meant.len() / 16 + usize::from(meant.len() >= 8) && intact * 3 >= meant.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_losses_and_additions_are_placed() {
        assert_eq!(diff(b"abcd", b"abXd"), [Change { meant: 2..3, received: 2..3 }]);
        assert_eq!(diff(b"abcd", b"ad"), [Change { meant: 1..3, received: 1..1 }]);
        assert_eq!(diff(b"aab", b"aaab"), [Change { meant: 2..2, received: 2..3 }]);
        assert_eq!(diff(b"same", b"same"), []);
    }

    #[test]
    fn another_message_is_no_accident() {
        assert!(resembles(b"<01VOL050>", b"<01VOL5>"));
        assert!(!resembles(b"<01VOL050>", b"<02INPS01>"));
    }
}
