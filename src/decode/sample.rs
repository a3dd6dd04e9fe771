//! Sample records for the tests of other modules.

use std::time::Duration;

use super::{Body, Pairing, Record};
use crate::protocol::{Address, Check, Command, Family, Frame, Role, Rule};
use crate::wire::{Direction, LineEvent, Time};

pub(crate) fn noise(bytes: &[u8]) -> Record<'_> {
    Record {
        n: 1,
        bytes,
        ..Record::bare("0", Direction::Unknown, None, Body::Noise { is_allowed: false })
    }
}

pub(crate) fn event(event: &LineEvent) -> Record<'_> {
    Record { body: Body::Line(event), ..noise(&[]) }
}

/// Pioneer's own example of a reply with one byte changed.
pub(crate) fn bad_reply() -> Record<'static> {
    let bytes = b"\x02GAA100328F5\x03";
    let frame = Frame {
        address: Some(Address::Pattern(*b"01")),
        command: Command::new(b"GAA"),
        ..Frame::new(Family::named("pioneer").unwrap(), Role::Reply)
    };
    Record {
        n: 7,
        time: Some(Time::from_nanos(1_790_000_003_250_000_000)),
        gap: Some(Duration::from_millis(20)),
        body: Body::Frame(frame.checked(Check::new(Rule::Plain, bytes, 1..10, 10, 0xF5))),
        pairing: Pairing {
            reply_to: Some(6),
            latency: Some(Duration::from_micros(28_100)),
            ..Pairing::default()
        },
        ..noise(bytes)
    }
}
