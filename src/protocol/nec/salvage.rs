//! Finds the bounds of a damaged NEC frame, so that it costs none of its neighbours' bytes.

use super::grammar::{self, MAX_FRAME_LEN, MESSAGE_AT, fits_header};
use crate::protocol::framer::{NeedMore, ScanInput};
use crate::protocol::{CR, ETX, STX};

/// The fewest bytes that are called a frame.
const SHORTEST: usize = 4;
/// The most bytes between ETX and CR: a check code that a text encoder has replaced by three.
const MAX_CHECK_LEN: usize = 3;

/// The length of the header that `noise` ends in, if that has lost or spoilt only its SOH.
pub(super) fn header_before(noise: &[u8]) -> Option<usize> {
    let header = noise.last_chunk::<{ MESSAGE_AT - 2 }>()?;
    let stand_in =
        noise.len() > header.len() && !noise[noise.len() - header.len() - 1].is_ascii_graphic();
    let fits = header.iter().zip(1..).all(|(&byte, at)| fits_header(at, byte));
    fits.then_some(header.len() + usize::from(stand_in || noise.len() == header.len() + 1))
}

/// Where the damaged frame at the start of the view ends; `None` if it is no frame at all.
pub(super) fn end(view: &ScanInput<'_>) -> Result<Option<usize>, NeedMore> {
    // The end by the first ETX or CR, which stands if no intact tail turns up.
    let mut fallback = None;
    let (mut odd_bytes, mut at) = (0, 1);
    while at < MAX_FRAME_LEN {
        let past_fallback = fallback.is_some_and(|end| at >= end);
        let view = &if past_fallback { view.settled() } else { *view };
        let Some(byte) = view.get(at)? else { break };
        let is_own_stx = byte == STX && at.abs_diff(MESSAGE_AT - 1) <= 1;
        if !is_own_stx && view.opening(at)?.is_some() {
            break;
        }
        if view.parse(at, grammar::tail)?.is_some() && at >= SHORTEST {
            let plausible = odd_bytes <= 1 || has_header(view.span(0, at));
            return Ok(plausible.then_some(at + 3));
        }
        if fallback.is_none() && at >= MESSAGE_AT {
            fallback = match byte {
                ETX => Some(end_after_etx(view, at)?),
                // A check code of 0D may stand before the real CR.
                CR => Some(at + 1 + usize::from(view.settled().get(at + 1)? == Some(CR))),
                _ => None,
            };
        }
        odd_bytes += usize::from(!byte.is_ascii_hexdigit() && byte != STX && at > 3);
        at += 1;
        let is_hopeless = at > MESSAGE_AT && odd_bytes > 1 && !has_header(view.span(0, at));
        if is_hopeless || fallback.is_some_and(|end| at > end + 2 && odd_bytes > 4) {
            break;
        }
    }
    let end = fallback.unwrap_or(at);
    Ok((end >= SHORTEST && has_header(view.span(0, end))).then_some(end))
}

/// The end of a frame whose ETX is not followed by just a check code and CR.
fn end_after_etx(view: &ScanInput<'_>, etx: usize) -> Result<usize, NeedMore> {
    for at in etx + 1..=etx + 1 + MAX_CHECK_LEN {
        // Up to the place of CR, the frame is still in mid-flow.
        let view = &if at > etx + 2 { view.settled() } else { *view };
        if view.get(at)?.is_none() || view.opening(at)?.is_some() {
            return Ok(at.min(etx + 3));
        }
        if at > etx + 1 && view.get(at)? == Some(CR) {
            return Ok(at + 1);
        }
    }
    Ok(etx + 2)
}

/// Whether `bytes` start with a header that has at most one slip, or are a header's beginning.
fn has_header(bytes: &[u8]) -> bool {
    let is_beginning = |len| bytes.iter().zip(0..len).all(|(&byte, at)| fits_header(at, byte));
    grammar::message_start(bytes).is_some() || is_beginning(5) && bytes[2..].contains(&b'0')
}
