//! Recovers damaged NEC frames: finds their bounds without taking bytes from their neighbours, and
//! says what is wrong.

use super::grammar::{
    self, CONTROLLER, DELIMITERS_LEN, DESTINATION_AT, LENGTH_AT, MAX_FRAME_LEN, MESSAGE_AT, Parts,
    RESERVED_AT, STX_AT, TAIL_LEN, TYPE_AT, fits_header,
};
use crate::protocol::framer::{NeedMore, ScanInput};
use crate::protocol::parse::nearly_fits;
use crate::protocol::{CR, ETX, FrameNote, SOH, STX};

/// Fewer bytes than this are reported as noise, because they could be anything.
const MIN_FRAME_LEN: usize = 4;
/// The most bytes between ETX and CR. A UTF-8 encoder can replace the checksum with three.
const MAX_CHECKSUM_LEN: usize = 3;
/// A message is hex digits, and one error adds one other byte. With more than that, only a header
/// shows that the bytes are a frame.
const MAX_NON_HEX: usize = 1;
/// Past a possible end, this many bytes that are not hex digits stop the search for an intact tail.
/// It allows for one error and a whole tail.
const MAX_NON_HEX_AFTER_END: usize = MAX_NON_HEX + TAIL_LEN;
/// How far bytes added to the header may have moved STX.
const MAX_STX_SHIFT: usize = 4;

/// The length of the header at the end of `noise`, if its only error is a lost or corrupted SOH.
pub(super) fn header_before(noise: &[u8]) -> Option<usize> {
    let header = noise.last_chunk::<{ STX_AT - RESERVED_AT }>()?;
    let has_corrupted_soh =
        noise.len() > header.len() && !noise[noise.len() - header.len() - 1].is_ascii_graphic();
    let fits = header.iter().zip(RESERVED_AT..).all(|(&byte, at)| fits_header(at, byte));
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
        let is_own_stx = byte == STX && at.abs_diff(STX_AT) <= 1;
        if !is_own_stx && input.frame_start(at)?.is_some() {
            break;
        }
        if input.parse(at, grammar::tail)?.is_some() && at >= MIN_FRAME_LEN {
            let plausible = non_hex <= MAX_NON_HEX || has_header(input.span(0, at));
            return Ok(plausible.then_some(at + TAIL_LEN));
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
        non_hex += usize::from(!byte.is_ascii_hexdigit() && byte != STX && at >= TYPE_AT);
        at += 1;
        let is_not_a_frame =
            at > MESSAGE_AT && non_hex > MAX_NON_HEX && !has_header(input.span(0, at));
        if is_not_a_frame
            || fallback.is_some_and(|end| at >= end + TAIL_LEN && non_hex > MAX_NON_HEX_AFTER_END)
        {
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
        if input.get(at)?.is_none() || input.frame_start(at)?.is_some() {
            return Ok(at.min(etx + TAIL_LEN));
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
    message_start(bytes).is_some()
        || is_beginning(LENGTH_AT) && bytes[DESTINATION_AT..].contains(&CONTROLLER)
}

/// Whether another frame starts inside the message of a frame of `len` bytes.
pub(super) fn contains_frame_start(input: &ScanInput<'_>, len: usize) -> Result<bool, NeedMore> {
    for at in MESSAGE_AT..len - TAIL_LEN {
        if input.frame_start(at)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The parts of a frame, as far as they can be found in spite of any damage.
pub(super) fn parts(bytes: &[u8]) -> Parts<'_> {
    if let Ok(([], parts)) = grammar::frame(bytes) {
        return parts;
    }
    let stx = bytes.iter().take(MESSAGE_AT + MAX_STX_SHIFT).position(|&byte| byte == STX);
    let message_at =
        message_start(bytes).or(stx.map(|at| at + 1)).unwrap_or(MESSAGE_AT.min(bytes.len()));
    let rest = &bytes[message_at..];
    let etx = rest.iter().position(|&byte| byte == ETX);
    let message = &rest[..etx.unwrap_or(rest.len())];
    let in_place = message_at == MESSAGE_AT || bytes.get(STX_AT) != Some(&STX) && stx.is_none();
    let header = grammar::header(bytes).ok().filter(|_| in_place).map(|(_, header)| header);
    Parts { header, message_at, message, has_etx: etx.is_some() }
}

/// The offset of the message, if the frame starts with a header that has at most one error.
fn message_start(frame: &[u8]) -> Option<usize> {
    let near = |&len: &usize| {
        frame.get(..len).is_some_and(|start| nearly_fits(start, MESSAGE_AT, fits_header))
    };
    let lengths = || [MESSAGE_AT, MESSAGE_AT - 1, MESSAGE_AT + 1].into_iter().filter(near);
    lengths().find(|&len| frame[len - 1] == STX).or_else(|| lengths().next())
}

/// What is wrong with a frame that the grammar rejects.
pub(super) fn damage(bytes: &[u8], parts: Parts<'_>) -> FrameNote {
    let framed = bytes[0] == SOH && bytes.get(STX_AT) == Some(&STX);
    let stated = parts.header.filter(|_| framed).map(|header| usize::from(header.length));
    let after_etx =
        bytes.len() - parts.message_at - parts.message.len() - usize::from(parts.has_etx);
    match stated {
        _ if !parts.has_etx && bytes.last() != Some(&CR) => FrameNote::CutShort,
        Some(length) if parts.has_etx && length != parts.message.len() + DELIMITERS_LEN => {
            FrameNote::WrongLength
        }
        Some(_) if parts.has_etx && after_etx == 0 => FrameNote::CutShort,
        Some(_) if parts.has_etx && after_etx == 1 => FrameNote::NoLineEnd,
        _ => FrameNote::BadDelimiter,
    }
}
