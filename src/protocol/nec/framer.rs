//! Finds NEC frames. Each frame is self-contained, so this framer keeps no link state.

use super::grammar::{self, CONTROLLER, DESTINATION_AT, MessageType, Parts};
use super::{recovery, tables};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::framer::{After, FrameMatch, Framer, NeedMore, Scan, ScanInput};
use crate::protocol::parse::hex_byte;
use crate::protocol::{
    Address, CR, Check, Command, ETX, Family, Frame, FrameNote, Overrides, Role, Rule, SOH, STX,
    Status,
};
use crate::wire::Direction;

/// The null message: a monitor's reply to any request that it does not carry out.
const NULL: &[u8] = b"BE";

pub(super) struct NecFramer {
    family: Family,
}

impl NecFramer {
    pub(super) fn new(family: Family, _overrides: &Overrides) -> Self {
        Self { family }
    }

    /// A frame that starts with SOH and is not valid, or not complete.
    #[cold]
    fn scan_from_soh(&self, input: &ScanInput<'_>) -> Scan {
        let whole = match input.parse(0, grammar::frame) {
            // The sender paused after ETX, checksum and CR, so a length field that asks for more is
            // wrong.
            Err(NeedMore) if input.after != After::More && ends_in_tail(input.bytes()) => None,
            whole => whole?,
        };
        if let Some((parts, len)) = whole {
            // A wrong length can end exactly where a later frame ends.
            if !recovery::contains_frame_start(input, len)? {
                return Ok(Some(self.identify(input.span(0, len), parts, input.wire, None)));
            }
        }
        self.scan_damaged(input, 0)
    }

    /// The damaged frame that starts `reach_back` bytes before the input.
    #[cold]
    fn scan_damaged(&self, input: &ScanInput<'_>, reach_back: usize) -> Scan {
        let Some(end) = recovery::end(&input.rewound(reach_back))?.filter(|&end| end > reach_back)
        else {
            return Ok(None);
        };
        let bytes = input.span(reach_back, end - reach_back);
        let parts = recovery::parts(bytes);
        let found = self.identify(bytes, parts, input.wire, Some(recovery::damage(bytes, parts)));
        Ok(Some(FrameMatch { len: end - reach_back, reach_back, ..found }))
    }

    /// Reads the checksum, direction, address and command of a frame, valid or damaged.
    #[inline(always)]
    fn identify(
        &self,
        bytes: &[u8],
        parts: Parts<'_>,
        wire: Direction,
        damage: Option<FrameNote>,
    ) -> FrameMatch {
        let mut frame = Frame::new(self.family, Role::Request);
        let at = parts.checksum_at();
        if let Some(&received) = bytes.get(at).filter(|_| parts.has_etx) {
            // The checksum starts after SOH, unless SOH was lost.
            let from = usize::from(bytes[0] != CONTROLLER);
            frame = frame.checked(Check::new(Rule::Xor, bytes, from..at, at, received.into()));
        }
        if let Some(damage) = damage {
            frame = frame.malformed(damage);
        }

        let kind = parts.kind();
        let for_controller = parts.header.is_some_and(|header| header.destination == CONTROLLER);
        frame.sender = if for_controller { Direction::Device } else { Direction::Host };
        let is_null = for_controller && parts.message.eq_ignore_ascii_case(NULL);
        let mut is_request = kind.is_some_and(MessageType::is_request) && !is_null;
        let is_intact = frame.status == Status::Ok || frame.lacks_only_line_end();
        if !is_intact {
            // Any byte may be damaged, so trust the wire's direction if it is known. Otherwise use
            // the position of the controller's address, or the type if that position is ambiguous.
            let from_controller = bytes.get(DESTINATION_AT) != Some(&CONTROLLER);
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

        let (command, result) =
            kind.map_or((None, None), |kind| command_and_result(kind, parts.message));
        frame.command = command.filter(|_| !is_null);
        frame.refused = is_intact && (is_null || result.is_some_and(|code| code != 0));
        FrameMatch {
            expects_reply: frame.sender == Direction::Host
                && matches!(frame.address, Some(Address::Number(_))),
            // Types A and B, C and D, and E and F are pairs of a request and its reply.
            match_key: kind.map_or(0, |kind| kind as u8 / 2),
            ..FrameMatch::new(frame, bytes.len())
        }
    }
}

impl Framer for NecFramer {
    fn first_bytes(&self) -> ByteSet {
        ByteSet::from_iter([SOH, STX])
    }

    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        let bytes = input.bytes();
        match bytes[0] {
            SOH => {
                if let Ok((rest, parts)) = grammar::frame(bytes)
                    && let found =
                        self.identify(&bytes[..bytes.len() - rest.len()], parts, input.wire, None)
                    && found.frame.status == Status::Ok
                {
                    return Ok(Some(found));
                }
                self.scan_from_soh(input)
            }
            STX if input.start > 0 => match recovery::header_before(input.noise()) {
                Some(header_len) => self.scan_damaged(input, header_len),
                None => Ok(None),
            },
            _ => Ok(None),
        }
    }
}

fn ends_in_tail(bytes: &[u8]) -> bool {
    matches!(bytes, [.., ETX, _, CR])
}

/// The command that a message is about, and its result code if it has one.
#[inline]
fn command_and_result(kind: MessageType, message: &[u8]) -> (Option<Command>, Option<u8>) {
    let parameter = |at: usize| match message.get(at..at + 4)? {
        &[a, b, c, d] => Command::new(&[a, b, b'-', c, d]),
        _ => None,
    };
    match kind {
        MessageType::Get | MessageType::Set => (parameter(0), None),
        MessageType::GetReply | MessageType::SetReply => {
            let result = hex_byte(message).ok();
            (parameter(2), result.map(|(_, code)| code))
        }
        MessageType::Command => match tables::request(message) {
            Some(row) => (row.code(), None),
            None => (Command::new(message.get(..4).unwrap_or(message)), None),
        },
        MessageType::CommandReply => match tables::reply(message) {
            Some(row) => (row.code(), row.result(message)),
            // Some commands are refused by sending their bare code back.
            None => match tables::request(message).and_then(|row| row.code()) {
                Some(code) if Command::new(message) == Some(code) => (Some(code), Some(1)),
                _ => (None, None),
            },
        },
    }
}
