//! Compares a damaged message with valid frames, to tell flipped bits, lost bytes and slips apart.

use std::cmp::Reverse;

use super::message::DamagedMessage;
use super::repair::MAX_SEARCHED_LEN;
use crate::protocol::FrameNote;
use crate::wire::diff::{Change, diff};
use crate::wire::uart::can_slip_into;

/// Frames this short often differ in one byte by design, so only a one-bit difference is damage.
const MAX_TINY_FRAME_LEN: usize = 3;
/// Noise is sparse: a copy may have one flipped bit, plus one for each of this many bytes.
const BYTES_PER_FLIP: usize = 16;
/// A valid frame may be this many times as long as its damaged copy. Less would match by chance.
const MAX_LENGTH_RATIO: usize = 4;
/// The longest loss that is looked for without an exact copy: one full 16550 UART FIFO.
const MAX_LOST_RUN: usize = 16;
/// A malformed frame below this length has probably lost bytes, since few frames are so short.
const MIN_USUAL_FRAME_LEN: usize = 8;
/// Similar frames share at least this many bytes. Fewer can be just the delimiters and the address.
const MIN_SHARED_BYTES: usize = 4;
/// They also share this fraction of their bytes, which leaves room for another value and checksum.
const MIN_SHARED_FRACTION: (usize, usize) = (2, 3);
/// Noise that garbles a frame changes its length by at most this many bytes, or by a quarter.
const MAX_GARBLED_LEN_CHANGE: usize = 2;
/// A garbled frame still starts or ends with this many bytes of a valid one, in all.
const MIN_INTACT_BYTES: usize = 3;

/// A shorter message can look like the parts of two frames by chance.
const MIN_JOINED_LEN: usize = 24;
/// The fraction of a joined message that agrees with valid frames. The rest is other values.
const MIN_JOINED_FRACTION: (usize, usize) = (4, 5);

/// A kind of random damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Difference {
    FlippedBits,
    LostBytes,
}

/// The random damage, if any, that turns the valid frame into the received bytes.
pub(super) fn difference(valid: &[u8], received: &[u8]) -> Option<Difference> {
    if valid.len() == received.len() {
        let flips = || valid.iter().zip(received).map(|(a, b)| a ^ b).filter(|&bits| bits != 0);
        let are_single_bits = || flips().all(u8::is_power_of_two);
        let is_sparse = match flips().count() {
            0 => false,
            1 => valid.len() > MAX_TINY_FRAME_LEN || are_single_bits(),
            changed => changed <= 1 + valid.len() / BYTES_PER_FLIP && are_single_bits(),
        };
        return is_sparse.then_some(Difference::FlippedBits);
    }
    let lacks_one_run = received.len() < valid.len()
        && received.len() * MAX_LENGTH_RATIO >= valid.len()
        && matches!(&diff(valid, received)[..], [Change { received, .. }] if received.is_empty());
    lacks_one_run.then_some(Difference::LostBytes)
}

pub(super) fn differing_bits(valid: &[u8], received: &[u8]) -> u32 {
    valid.iter().zip(received).map(|(a, b)| (a ^ b).count_ones()).sum()
}

/// Whether a receiver that misses start bits, but reads every level correctly, can get `received`.
pub(crate) fn is_slipped(valid: &[u8], received: &[u8]) -> bool {
    valid.len() <= MAX_SEARCHED_LEN
        && valid.first().zip(received.first()).is_some_and(|(a, b)| (a ^ b) & 0x7F == 0)
        && valid != received
        && has_similar_len(valid, received)
        && can_slip_into(valid, received)
}

/// Whether the message is partly like a valid frame, and partly what a receiver reads after it has
/// lost the start bit: bytes with framing errors, or binary bytes where text was sent.
pub(super) fn is_partly_garbled<'a>(
    mut valid: impl Iterator<Item = &'a [u8]>,
    message: &DamagedMessage,
) -> bool {
    let received = &message.bytes[..];
    valid.any(|valid| {
        let head = valid.iter().zip(received).take_while(|(a, b)| a == b).count();
        let tail =
            valid.iter().rev().zip(received.iter().rev()).take_while(|(a, b)| a == b).count();
        let high_bytes = received.iter().filter(|byte| !byte.is_ascii()).count();
        (message.line_errors > 0 || valid.is_ascii() && high_bytes > 1)
            && has_similar_len(valid, received)
            && head + tail >= MIN_INTACT_BYTES.min(valid.len() / 2).max(1)
    })
}

fn has_similar_len(valid: &[u8], received: &[u8]) -> bool {
    received.len() <= valid.len() + MAX_GARBLED_LEN_CHANGE
        && received.len() + MAX_GARBLED_LEN_CHANGE.max(valid.len() / 4) >= valid.len()
}

/// Whether a frame's own length field and delimiters suggest that it lost bytes.
pub(super) fn looks_short(message: &DamagedMessage) -> bool {
    match message.defect() {
        Some(FrameNote::CutShort | FrameNote::TimedOut | FrameNote::WrongLength) => true,
        Some(FrameNote::UnknownFormat | FrameNote::BadDelimiter) => {
            message.bytes.len() < MIN_USUAL_FRAME_LEN
        }
        _ => false,
    }
}

/// Whether the most similar valid frame, such as the same reply with another value, is longer.
pub(super) fn is_shorter_than_similar<'a>(
    valid: impl Iterator<Item = &'a [u8]>,
    received: &[u8],
) -> bool {
    let rank = |valid: &[u8]| {
        let lost = valid.len().checked_sub(received.len()).filter(|&lost| lost <= MAX_LOST_RUN)?;
        Some((shared_around_gap(valid, received), Reverse(lost)))
    };
    let (numerator, denominator) = MIN_SHARED_FRACTION;
    let min_shared = MIN_SHARED_BYTES.max(received.len() * numerator / denominator);
    let best = valid.filter_map(rank).max();
    best.is_some_and(|(shared, Reverse(lost))| lost > 0 && shared >= min_shared)
}

/// Whether it is the start of one frame and the end of another, or of the same one. A loss of any
/// length leaves that, even if it takes the mark between two frames.
pub(super) fn is_start_joined_to_end<'a>(
    valid: impl Iterator<Item = &'a [u8]> + Clone,
    received: &[u8],
) -> bool {
    let len = received.len();
    let is_most = |shared: usize| shared * MIN_JOINED_FRACTION.1 >= len * MIN_JOINED_FRACTION.0;
    // A frame with changed or added bytes has a valid start and end too.
    let is_whole_in_it =
        |valid: &[u8]| valid.len() <= len && is_most(shared_around_gap(received, valid));
    if len < MIN_JOINED_LEN || valid.clone().any(is_whole_in_it) {
        return false;
    }
    let starts = most_shared(valid.clone().map(|it| it.iter().zip(received)), len);
    let ends = most_shared(valid.map(|it| it.iter().rev().zip(received.iter().rev())), len);
    let (starts, ends) = (starts.into_iter(), ends.into_iter().rev());
    starts.zip(ends).any(|(start, end)| start.min(end) >= MIN_SHARED_BYTES && is_most(start + end))
}

/// For each count up to `len`, how many of that many first pairs agree, in the best of the lists.
fn most_shared<'a, 'b>(
    lists: impl Iterator<Item = impl Iterator<Item = (&'a u8, &'b u8)>>,
    len: usize,
) -> Vec<usize> {
    let mut most = vec![0; len + 1];
    for pairs in lists {
        let mut shared = 0;
        for (most, (a, b)) in most[1..].iter_mut().zip(pairs) {
            shared += usize::from(a == b);
            *most = shared.max(*most);
        }
    }
    most
}

/// How many bytes agree if `received` lacks one run of bytes, at the position that fits best.
fn shared_around_gap(valid: &[u8], received: &[u8]) -> usize {
    let end_aligned = &valid[valid.len() - received.len()..];
    let mut shared = end_aligned.iter().zip(received).filter(|(a, b)| a == b).count();
    let mut best = shared;
    for (at, &byte) in received.iter().enumerate() {
        shared = shared + usize::from(valid[at] == byte) - usize::from(end_aligned[at] == byte);
        best = best.max(shared);
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_across_two_frames_shows_and_other_damage_does_not() {
        let valid = [&b"#TEMP,inlet,21.5,outlet,30.2,C;"[..], b"#FLOW,pump two,0012,litres;"];
        let is_joined = |received: &[u8]| is_start_joined_to_end(valid.into_iter(), received);
        assert!(is_joined(b"#TEMP,inlet,21.7,ouump two,0013,litres;"));
        assert!(!is_joined(b"#TEMP,inlet,21.5,o?tlet,30.2,C;"));
        assert!(!is_joined(b"#TEMP,inlet,21.5,ou??tlet,30.2,C;"));
        assert!(!is_joined(b"#TEMP and some text that fits nothing, litres;"));
    }

    #[test]
    fn lost_bytes_show_beside_a_frame_with_other_values() {
        let valid = [&b"<QST12345678AA>"[..], b"<VOL050>"];
        assert!(is_shorter_than_similar(valid.into_iter(), b"<QS345679AB>"));
        assert!(!is_shorter_than_similar(valid.into_iter(), b"<QST12345679AB>"));
        assert!(!is_shorter_than_similar(valid.into_iter(), b"unrelated"));
    }
}
