//! Recovers damaged Pioneer frames: a corrupted body, or a lost or corrupted STX or ETX.

use super::grammar::{
    self, BODY_AT, Body, CHECKSUM_LEN, ID_LEN, MAX_BODY_LEN, MAX_ECHO_LEN, NAME_LEN, is_body_byte,
};
use super::state::LinkState;
use crate::protocol::framer::{FrameMatch, NeedMore, Scan, ScanInput};
use crate::protocol::{Address, Check, Command, ETX, Frame, FrameNote, Role, Rule, STX, Status};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// A body with more unprintable bytes than this has run into other data.
const MAX_UNPRINTABLE: usize = 2;

/// The longest request body has 11 bytes. This allows for one added byte.
const MAX_DAMAGED_REQUEST_LEN: usize = 12;
/// Where a report's checksum can end at the earliest: after more text than any echo has.
const MIN_REPORT_END: usize = BODY_AT + MAX_ECHO_LEN + 1 + CHECKSUM_LEN;

/// Finds a frame that starts with STX, but that the grammar or the link's state rejects.
#[cold]
pub(super) fn scan_from_stx(link: &LinkState, input: &ScanInput<'_>) -> Scan {
    let trusted = link.is_confirmed || input.families.is_only(link.family);
    if !trusted && input.frame_start(0)?.is_none() {
        return Ok(None);
    }

    let text = input.bytes()[BODY_AT..].iter().take(MAX_BODY_LEN);
    let mut at = BODY_AT + text.take_while(|&&byte| is_body_byte(byte)).count();
    let (mut first_unprintable, mut unprintable) = (None, 0);
    while let Some(byte) = input.get(at)?.filter(|_| at <= BODY_AT + MAX_BODY_LEN) {
        // If more text and another ETX follow, this ETX is a corrupted or added byte.
        if byte == ETX && !has_later_etx(input, at + 1)? {
            let bytes = input.span(0, at + 1);
            let whole = identify(link, input, bytes)
                .filter(|found| unprintable == 0 || found.frame.status == Status::Bad);
            let damaged = || damaged(link, input, bytes, FrameNote::UnknownFormat);
            return Ok(whole.or_else(|| (at > BODY_AT).then(damaged)));
        }
        if input.frame_start(at)?.is_some() {
            break;
        }
        if !is_printable(byte) {
            unprintable += 1;
            first_unprintable.get_or_insert(at);
            if unprintable > MAX_UNPRINTABLE {
                break;
            }
        }
        at += 1;
    }
    // A single unprintable byte at the very end is a corrupted ETX.
    let end = first_unprintable.filter(|&first| first + 1 < at).unwrap_or(at);
    let end = end_without_etx(link, input, end).unwrap_or(end);
    Ok((end >= BODY_AT + NAME_LEN)
        .then(|| damaged(link, input, input.span(0, end), FrameNote::CutShort)))
}

/// Whether only text lies between this offset and another ETX.
fn has_later_etx(input: &ScanInput<'_>, from: usize) -> Result<bool, NeedMore> {
    let input = input.ending_at_idle_gap();
    let mut at = from;
    while at <= MAX_BODY_LEN && input.get(at)?.is_some_and(is_body_byte) {
        at += 1;
    }
    Ok(input.get(at)? == Some(ETX))
}

/// Where a reply that lost its ETX ends, if its checksum or its request shows that.
fn end_without_etx(link: &LinkState, input: &ScanInput<'_>, end: usize) -> Option<usize> {
    let text = input.span(0, end);
    let ends_in_checksum =
        |&len: &usize| link.checksum(&text[..len], len).is_some_and(Check::is_valid);
    let echoed = || {
        let total = |&len: &usize| Rule::Plain.compute(text.get(BODY_AT..len).unwrap_or_default());
        [BODY_AT + NAME_LEN, BODY_AT + MAX_ECHO_LEN]
            .into_iter()
            .find(|len| link.pending.is_some_and(|pending| total(len) == u16::from(pending.total)))
    };
    let is_report = matches!(text.get(BODY_AT), Some(b'G' | b'Q'));
    let found =
        (MIN_REPORT_END..=end).rev().filter(|_| is_report).find(ends_in_checksum).or_else(echoed);
    // One extra byte is a corrupted ETX, and stays in the frame. Several are other data.
    found.filter(|&len| len + 1 < end)
}

/// Finds a frame with a lost or corrupted STX, by searching back from its ETX.
#[cold]
pub(super) fn scan_from_etx(link: &LinkState, input: &ScanInput<'_>) -> Option<FrameMatch> {
    let noise = input.noise();
    let text = noise.iter().rev().take(MAX_BODY_LEN).take_while(|&&c| is_printable(c)).count();
    let is_valid = |&len: &usize| {
        let frame = [&[STX], input.span(len, 1)].concat();
        identify(link, input, &frame).is_some_and(|found| found.frame.status.is_valid())
    };
    let len =
        [text, text.saturating_sub(1)].into_iter().filter(|&len| len >= NAME_LEN).find(is_valid)?;
    let reach_back = if noise.len() == len + 1 { len + 1 } else { len };
    let found = damaged(link, input, input.span(reach_back, 1), FrameNote::BadDelimiter);
    Some(FrameMatch { len: 1, reach_back, ..found })
}

/// A malformed frame, with whatever role, address, command and checksum can still be read.
fn damaged(link: &LinkState, input: &ScanInput<'_>, bytes: &[u8], note: FrameNote) -> FrameMatch {
    let (from, body) = grammar::body(bytes);
    let named = |at| grammar::name(body.get(at..)?).ok().map(|(_, name)| name);
    let id = grammar::id(body).ok().map(|(_, id)| id).filter(|_| named(ID_LEN).is_some());
    let is_request = match input.wire {
        Direction::Unknown => {
            body.len() <= MAX_DAMAGED_REQUEST_LEN
                && (id.is_some() || named(0).is_none() && link.pending.is_none())
        }
        wire => wire == Direction::Host,
    };
    let mut frame = Frame::new(link.family, if is_request { Role::Request } else { Role::Reply });
    if is_request {
        frame.address = id.map(Address::Pattern);
        frame.command = id.and(named(ID_LEN)).and_then(|name| Command::new(&name));
    } else if let Some(name) = named(0) {
        frame.command = Command::new(&name);
        frame.check = link.checksum(bytes, from + body.len()).filter(|_| grammar::is_query(name));
    }
    FrameMatch::new(frame.malformed(note), bytes.len())
}

/// Identifies `bytes`, from STX through ETX, even if their text has unprintable bytes.
fn identify(link: &LinkState, input: &ScanInput<'_>, bytes: &[u8]) -> Option<FrameMatch> {
    link.identify(input, bytes, Body::of(&bytes[BODY_AT..bytes.len() - 1]))
}
