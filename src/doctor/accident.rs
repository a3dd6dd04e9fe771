//! Tells flipped bits from lost bytes, by setting a damaged message beside sound ones.

use std::cmp::Reverse;

use super::burst::Burst;
use super::clue::Clue;
use crate::protocol::FrameNote;
use crate::wire::diff::{Change, diff};

/// The longest run of lost bytes that is looked for without an exact copy.
const MAX_RUN_LEN: usize = 16;

/// The random accident, if any, that turns a sound frame into the one received.
pub(super) fn accident(sound: &[u8], received: &[u8]) -> Option<Clue> {
    if sound.len() == received.len() {
        let flips = || sound.iter().zip(received).map(|(a, b)| a ^ b).filter(|&bits| bits != 0);
        let is_sparse = match flips().count() {
            0 => false,
            1 => sound.len() > 3 || flips().all(u8::is_power_of_two),
            changed => changed <= 1 + sound.len() / 16 && flips().all(u8::is_power_of_two),
        };
        return is_sparse.then_some(Clue::Flipped);
    }
    let is_lost = received.len() < sound.len()
        && received.len() * 4 >= sound.len()
        && matches!(&diff(sound, received)[..], [Change { received, .. }] if received.is_empty());
    is_lost.then_some(Clue::Lost)
}

pub(super) fn bits_between(sound: &[u8], received: &[u8]) -> u32 {
    sound.iter().zip(received).map(|(a, b)| (a ^ b).count_ones()).sum()
}

/// Whether a frame has lost bytes, going by its own length and delimiters.
pub(super) fn looks_short(burst: &Burst) -> bool {
    // A check that holds shows that the sender meant these very bytes.
    let frame = burst.frame.filter(|frame| frame.check.is_none_or(|check| !check.holds()));
    match frame.and_then(|frame| frame.remark) {
        Some(FrameNote::CutShort | FrameNote::TimedOut | FrameNote::WrongLength) => true,
        Some(FrameNote::BadShape | FrameNote::BadDelimiter) => burst.bytes.len() < 8,
        _ => false,
    }
}

/// Whether the sound frame that is most like these bytes, as the same reply with other values would
/// be, is longer than they are.
pub(super) fn has_longer_kin<'a>(sound: impl Iterator<Item = &'a [u8]>, received: &[u8]) -> bool {
    let rank = |sound: &[u8]| {
        let run = sound.len().checked_sub(received.len()).filter(|&run| run <= MAX_RUN_LEN)?;
        Some((shared_around_a_gap(sound, received), Reverse(run)))
    };
    let best = sound.filter_map(rank).max();
    best.is_some_and(|(shared, Reverse(run))| run > 0 && shared >= 4.max(received.len() * 2 / 3))
}

/// How many bytes agree, if the bytes that `received` lacks are missing at the place that fits best.
fn shared_around_a_gap(sound: &[u8], received: &[u8]) -> usize {
    let late = &sound[sound.len() - received.len()..];
    let mut shared = late.iter().zip(received).filter(|(a, b)| a == b).count();
    let mut most = shared;
    for (at, &byte) in received.iter().enumerate() {
        shared = shared + usize::from(sound[at] == byte) - usize::from(late[at] == byte);
        most = most.max(shared);
    }
    most
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_shows_beside_a_frame_with_other_values() {
        let sound = [&b"<QST12345678AA>"[..], b"<VOL050>"];
        assert!(has_longer_kin(sound.into_iter(), b"<QS345679AB>"));
        assert!(!has_longer_kin(sound.into_iter(), b"<QST12345679AB>"));
        assert!(!has_longer_kin(sound.into_iter(), b"unrelated"));
    }
}
