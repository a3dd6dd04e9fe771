//! Picks out garbage: damaged messages that do not resemble any frame, on a wire that has many.

use super::attribution::Attribution;
use super::group::CaseGroup;
use super::significance::Fraction;
use crate::doctor::evidence::{DamageCase, DamageTracker};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// Fewer bytes than this can resemble anything.
const MIN_BYTES: usize = 40;
/// One or two messages may be untypical, so this many are needed...
const MIN_MESSAGES: usize = 3;
/// ...unless they are this long, as in a raw file where no gaps separate the messages.
const MIN_BYTES_IN_FEW_MESSAGES: usize = 400;
/// Fewer damaged messages than this can be chance, whatever they look like.
const MIN_DAMAGED: u64 = 8;
/// Noise rarely damages this share of all messages. Another protocol does.
const TOO_MUCH_FOR_NOISE: Fraction = Fraction(1, 3);
/// A wrong baud rate does not give this many printable bytes.
const PRINTABLE_IN_TEXT: Fraction = Fraction(9, 10);

pub(crate) struct Garbage<'a> {
    pub(crate) cases: Vec<&'a DamageCase>,
    /// The bytes of the first cases.
    pub(crate) messages: Vec<&'a [u8]>,
    wires: Vec<Direction>,
}

impl<'a> Garbage<'a> {
    /// Takes both wires together: they are nearly always wrong in the same way.
    pub(crate) fn find(link: &Attribution<'a>) -> Option<Self> {
        let wires: Vec<_> = Direction::ALL.into_iter().filter(|&it| is_garbled(link, it)).collect();
        let group = link.select(|case| is_garbage(case, &wires));
        let messages = group.first_messages();
        (!messages.is_empty()).then_some(Self { cases: group.cases, messages, wires })
    }

    pub(crate) fn claim(&self, link: &mut Attribution<'a>) -> CaseGroup<'a> {
        link.claim(|case| is_garbage(case, &self.wires))
    }

    pub(crate) fn bytes(&self) -> impl Iterator<Item = u8> {
        self.messages.iter().copied().flatten().copied()
    }

    pub(crate) fn is_text(&self) -> bool {
        let printable = self.bytes().filter(|&it| is_printable(it) || it.is_ascii_whitespace());
        PRINTABLE_IN_TEXT.is_exceeded(printable.count(), self.bytes().count())
    }

    /// Whether there is too little of it to be sure of a cause.
    pub(crate) fn is_scarce(&self) -> bool {
        let len = self.bytes().count();
        len < MIN_BYTES || self.messages.len() < MIN_MESSAGES && len < MIN_BYTES_IN_FEW_MESSAGES
    }

    pub(crate) fn is_all_unrecognisable(&self, damage: &DamageTracker) -> bool {
        self.cases.iter().all(|case| is_unrecognisable(case, damage))
    }
}

fn is_garbage(case: &DamageCase, garbled_wires: &[Direction]) -> bool {
    garbled_wires.contains(&case.message.wire) && !case.is_understood()
}

/// Whether most of the damage on this wire is unrecognisable, and there is enough of it.
fn is_garbled(link: &Attribution<'_>, wire: Direction) -> bool {
    let damaged = link.count_unclaimed(|case| case.message.wire == wire) as u64;
    let unrecognisable = link
        .count_unclaimed(|case| case.message.wire == wire && is_unrecognisable(case, link.damage))
        as u64;
    let valid = link.damage.valid(Some(wire).filter(|&wire| wire != Direction::Unknown));
    // Without times, all the garbage between two valid frames is one message.
    let is_long = |case: &DamageCase| {
        let message = &case.message;
        message.wire == wire
            && message.time.is_none()
            && message.bytes.len() >= MIN_BYTES_IN_FEW_MESSAGES
            && is_unrecognisable(case, link.damage)
    };
    unrecognisable * 2 > damaged
        && (unrecognisable >= MIN_DAMAGED
            || link.count_unclaimed(is_long) > 0
            || unrecognisable * link.damage.sample.weight() > valid)
}

/// A message that has a checksum field, or is one bit from valid, came through a working receiver.
fn is_unrecognisable(case: &DamageCase, damage: &DamageTracker) -> bool {
    // Another protocol can also be one bit from a known one, but then in most of its messages.
    let damaged = damage.damaged(None);
    let may_be_noise = damage.is_family_confirmed
        || damaged < MIN_DAMAGED
        || !TOO_MUCH_FOR_NOISE.is_reached(damaged, damage.messages(None));
    let is_bit_error = may_be_noise && case.is_one_bit_from_valid;
    !case.is_understood()
        && !is_bit_error
        && !case.is_partly_garbled
        && case.message.frame.is_none_or(|frame| frame.check.is_none())
}
