//! Finds NEC frames. A link teaches nothing that the next frame needs.

use super::grammar::{self, CONTROLLER, Kind, MESSAGE_AT, Parts};
use super::{salvage, tables};
use crate::protocol::framer::{After, FrameMatch, Framer, NeedMore, Scan, ScanInput, hex_byte};
use crate::protocol::{
    Address, CR, Check, Command, ETX, Family, Frame, FrameNote, Overrides, Role, Rule, SOH, STX,
    Status,
};
use crate::wire::Direction;

/// The message with which a display answers anything that it cannot or will not do.
const NULL: &[u8] = b"BE";

pub(super) struct NecFramer {
    family: Family,
}

impl NecFramer {
    pub(super) fn new(family: Family, _overrides: &Overrides) -> Self {
        Self { family }
    }

    fn scan_from_soh(&self, view: &ScanInput<'_>) -> Scan {
        let whole = match view.parse(0, grammar::frame) {
            // The sender has paused after a frame's tail: a length that promises more is wrong.
            Err(NeedMore) if view.after != After::More && ends_in_tail(view.bytes()) => None,
            whole => whole?,
        };
        if let Some(((header, message, _), len)) = whole {
            let parts =
                Parts { header: Some(header), message_at: MESSAGE_AT, message, closed: true };
            let found = self.identify(view.span(0, len), parts, view.wire, None);
            // A wrong length can happen to end where a later frame does.
            if found.frame.status == Status::Ok || !holds_opening(view, len)? {
                return Ok(Some(found));
            }
        }
        self.scan_damaged(view, 0)
    }

    fn scan_damaged(&self, view: &ScanInput<'_>, reach_back: usize) -> Scan {
        let Some(end) = salvage::end(&view.rewound(reach_back))?.filter(|&end| end > reach_back)
        else {
            return Ok(None);
        };
        let bytes = view.span(reach_back, end - reach_back);
        let parts = grammar::parts(bytes);
        let found = self.identify(bytes, parts, view.wire, Some(flaw(bytes, parts)));
        Ok(Some(FrameMatch { len: end - reach_back, reach_back, ..found }))
    }

    fn identify(
        &self,
        bytes: &[u8],
        parts: Parts<'_>,
        wire: Direction,
        flaw: Option<FrameNote>,
    ) -> FrameMatch {
        let mut frame = Frame::new(self.family, Role::Request);
        let at = parts.message_at + parts.message.len() + 1;
        if let Some(&received) = bytes.get(at).filter(|_| parts.closed) {
            // The check starts after SOH, if that is there.
            let from = usize::from(bytes[0] != CONTROLLER);
            frame = frame.checked(Check::new(Rule::Xor, bytes, from..at, at, received.into()));
        }
        if let Some(flaw) = flaw {
            frame = frame.malformed(flaw);
        }

        let kind = parts.header.and_then(|header| header.kind);
        let for_controller = parts.header.is_some_and(|header| header.destination == CONTROLLER);
        frame.sender = if for_controller { Direction::Device } else { Direction::Host };
        let is_null = for_controller && parts.message.eq_ignore_ascii_case(NULL);
        let mut is_request = kind.is_some_and(Kind::is_request) && !is_null;
        let is_intact = frame.status == Status::Ok || frame.lacks_only_line_end();
        if !is_intact {
            // Any byte may be the damaged one, so the wire knows better. Failing that, the header
            // says it twice: in the type, and in where the controller's address stands.
            let from_controller =
                bytes.iter().take(5).skip(2).position(|&c| c == CONTROLLER) != Some(0);
            let guess = match parts.header {
                Some(header) if for_controller == (header.source == CONTROLLER) => is_request,
                _ => from_controller,
            };
            frame.sender = wire.or(if guess { Direction::Host } else { Direction::Device });
            is_request = frame.sender == Direction::Host;
        }
        frame.role = if is_request { Role::Request } else { Role::Reply };
        frame.address = parts.header.and_then(|header| {
            grammar::address(if for_controller { header.source } else { header.destination })
        });

        let (command, result) = kind.map_or((None, None), |kind| subject(kind, parts.message));
        frame.command = command.filter(|_| !is_null);
        frame.refused = is_intact && (is_null || result.is_some_and(|code| code != 0));
        FrameMatch {
            expects_reply: frame.sender == Direction::Host
                && matches!(frame.address, Some(Address::Number(_))),
            // A request's type and its reply's are neighbours.
            match_key: kind.map_or(0, |kind| kind as u8 / 2),
            ..FrameMatch::new(frame, bytes.len())
        }
    }
}

impl Framer for NecFramer {
    fn scan(&self, view: &ScanInput<'_>) -> Scan {
        match view.bytes()[0] {
            SOH => self.scan_from_soh(view),
            STX => match salvage::header_before(view.noise()) {
                Some(header_len) => self.scan_damaged(view, header_len),
                None => Ok(None),
            },
            _ => Ok(None),
        }
    }
}

fn ends_in_tail(bytes: &[u8]) -> bool {
    matches!(bytes, [.., ETX, _, CR])
}

/// Whether another frame starts inside the message of one that is `len` long.
fn holds_opening(view: &ScanInput<'_>, len: usize) -> Result<bool, NeedMore> {
    for at in MESSAGE_AT..len - 3 {
        if view.opening(at)?.is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The command that a message is about, and its result code if it has one.
fn subject(kind: Kind, message: &[u8]) -> (Option<Command>, Option<u8>) {
    let parameter = |at: usize| match message.get(at..at + 4)? {
        &[a, b, c, d] => Command::new(&[a, b, b'-', c, d]),
        _ => None,
    };
    match kind {
        Kind::Get | Kind::Set => (parameter(0), None),
        Kind::GetReply | Kind::SetReply => {
            let result = hex_byte(message).ok();
            (parameter(2), result.map(|(_, code)| code))
        }
        Kind::Command => match tables::request(message) {
            Some(row) => (row.code(), None),
            None => (Command::new(message.get(..4).unwrap_or(message)), None),
        },
        Kind::CommandReply => match tables::reply(message) {
            Some(row) => (row.code(), row.result(message)),
            // Some commands are refused by sending their bare code back.
            None => match tables::request(message).and_then(|row| row.code()) {
                Some(code) if Command::new(message) == Some(code) => (Some(code), Some(1)),
                _ => (None, None),
            },
        },
    }
}

/// What is wrong with a frame that the grammar refuses.
fn flaw(bytes: &[u8], parts: Parts<'_>) -> FrameNote {
    let framed = bytes[0] == SOH && bytes.get(MESSAGE_AT - 1) == Some(&STX);
    let stated = parts.header.filter(|_| framed).map(|header| usize::from(header.length));
    let after_etx =
        bytes.len() - parts.message_at - parts.message.len() - usize::from(parts.closed);
    match stated {
        _ if !parts.closed && bytes.last() != Some(&CR) => FrameNote::CutShort,
        Some(length) if parts.closed && length != parts.message.len() + 2 => FrameNote::WrongLength,
        Some(_) if parts.closed && after_etx == 0 => FrameNote::CutShort,
        Some(_) if parts.closed && after_etx == 1 => FrameNote::NoLineEnd,
        _ => FrameNote::BadDelimiter,
    }
}
