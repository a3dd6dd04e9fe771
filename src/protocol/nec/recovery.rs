//! Recovers damaged NEC frames: finds their bounds without taking bytes from their neighbours, and
//! says what is wrong.

use super::grammar::{self, MAX_FRAME_LEN, MESSAGE_AT, fits_header};
use crate::protocol::framer::{NeedMore, ScanInput};
use crate::protocol::{CR, ETX, STX};

/// Fewer bytes than this are reported as noise, because they could be anything.
const MIN_FRAME_LEN: usize = 4;
/// The most bytes between ETX and CR. A UTF-8 encoder can replace the checksum with three.
const MAX_CHECKSUM_LEN: usize = 3;

/// The length of the header at the end of `noise`, if its only error is a lost or corrupted SOH.
pub(super) fn header_before(noise: &[u8]) -> Option<usize> {
    let header = noise.last_chunk::<{ MESSAGE_AT - 2 }>()?;
    let has_corrupted_soh =
        noise.len() > header.len() && !noise[noise.len() - header.len() - 1].is_ascii_graphic();
    let fits = header.iter().zip(1..).all(|(&byte, at)| fits_header(at, byte));
    fits.then_some(header.len() + usize::from(has_corrupted_soh || noise.len() == header.len() + 1))
}

/// Where the damaged frame at the start of the input ends. `None` if it is not a frame.
///
/// It prefers an intact tail (ETX, checksum, CR), then the first ETX or CR, then the start of the
/// next frame.
pub(super) fn end(input: &ScanInput<'_>) -> Result<Option<usize>, NeedMore> {
    // The end according to the first ETX or CR. It is used if no intact tail is found.
    let mut fallback = None;
    let (mut non_hex, mut at) = (0, 1);
    while at < MAX_FRAME_LEN {
        let past_fallback = fallback.is_some_and(|end| at >= end);
        let input = &if past_fallback { input.ending_at_idle_gap() } else { *input };
        let Some(byte) = input.get(at)? else { break };
        let is_own_stx = byte == STX && at.abs_diff(MESSAGE_AT - 1) <= 1;
        if !is_own_stx && input.opening(at)?.is_some() {
            break;
        }
        if input.parse(at, grammar::tail)?.is_some() && at >= MIN_FRAME_LEN {
            let plausible = non_hex <= 1 || has_header(input.span(0, at));
            return Ok(plausible.then_some(at + 3));
        }
        if fallback.is_none() && at >= MESSAGE_AT {
            fallback = match byte {
                ETX => Some(end_after_etx(input, at)?),
                // A checksum of 0D may come before the real CR.
                CR => {
                    Some(at + 1 + usize::from(input.ending_at_idle_gap().get(at + 1)? == Some(CR)))
                }
                _ => None,
            };
        }
        non_hex += usize::from(!byte.is_ascii_hexdigit() && byte != STX && at > 3);
        at += 1;
        let is_not_a_frame = at > MESSAGE_AT && non_hex > 1 && !has_header(input.span(0, at));
        if is_not_a_frame || fallback.is_some_and(|end| at > end + 2 && non_hex > 4) {
            break;
        }
    }
    let end = fallback.unwrap_or(at);
    Ok((end >= MIN_FRAME_LEN && has_header(input.span(0, end))).then_some(end))
}

/// The end of a frame whose ETX is not followed by exactly a checksum and CR.
fn end_after_etx(input: &ScanInput<'_>, etx: usize) -> Result<usize, NeedMore> {
    for at in etx + 1..=etx + 1 + MAX_CHECKSUM_LEN {
        // Up to the position of CR the frame is incomplete, so an idle gap does not end it.
        let input = &if at > etx + 2 { input.ending_at_idle_gap() } else { *input };
        if input.get(at)?.is_none() || input.opening(at)?.is_some() {
            return Ok(at.min(etx + 3));
        }
        if at > etx + 1 && input.get(at)? == Some(CR) {
            return Ok(at + 1);
        }
    }
    Ok(etx + 2)
}

/// Whether `bytes` start with a header that has at most one error, or are a truncated header.
fn has_header(bytes: &[u8]) -> bool {
    let is_beginning = |len| bytes.iter().zip(0..len).all(|(&byte, at)| fits_header(at, byte));
    grammar::message_start(bytes).is_some() || is_beginning(5) && bytes[2..].contains(&b'0')
}
