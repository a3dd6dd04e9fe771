//! The decoder's output: one frame, run of noise or event.

use std::time::Duration;

use super::Event;
use crate::protocol::{Address, Check, Command, Family, Frame, Meaning, Status};
use crate::wire::{Direction, LineEvent, SourceCapabilities, Time};

/// A frame, a run of noise or an event. Each byte given to the decoder is in exactly one record.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Record<'a> {
    pub(crate) n: u64,
    pub(crate) link: &'a str,
    /// The direction as the source gave it.
    pub(crate) wire: Direction,
    pub(crate) time: Option<Time>,
    /// The silence on the link before the first byte.
    pub(crate) gap: Option<Duration>,
    pub(crate) bytes: &'a [u8],
    pub(crate) body: Body<'a>,
    pub(crate) pairing: Pairing,
    /// The bytes of an earlier, damaged attempt at this same frame.
    pub(crate) attempt: Option<Attempt<'a>>,
    /// What the source could show when this record was decoded.
    pub(crate) capabilities: &'a SourceCapabilities,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Body<'a> {
    Frame(Frame),
    /// Bytes outside any frame. The flag is set where the protocol allows them, as with free text.
    Noise {
        is_allowed: bool,
    },
    Line(&'a LineEvent),
    /// This request expected a reply and got none.
    Unanswered(Frame),
}

/// How a record relates to earlier ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pairing {
    pub(crate) reply_to: Option<u64>,
    pub(crate) latency: Option<Duration>,
    pub(crate) retry_of: Option<u64>,
    /// A request for which the protocol requires a reply.
    pub(crate) expects_reply: bool,
    /// An exact copy of the previous request, as from an adapter that receives what it sends.
    pub(crate) echo: bool,
    /// tapline itself sent it, from the UI.
    pub(crate) is_sent: bool,
}

/// Another record that should have had the same bytes. One of the two is damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt<'a> {
    pub(crate) n: u64,
    pub(crate) bytes: &'a [u8],
}

impl<'a> Record<'a> {
    /// A record with no number, bytes or pairing yet.
    pub(crate) fn bare(link: &'a str, wire: Direction, time: Option<Time>, body: Body<'a>) -> Self {
        Self {
            n: 0,
            link,
            wire,
            time,
            gap: None,
            bytes: &[],
            body,
            pairing: Pairing::default(),
            attempt: None,
            capabilities: &SourceCapabilities::UNKNOWN,
        }
    }

    /// The record's number, counted from 1.
    pub fn n(&self) -> u64 {
        self.n
    }

    /// The timestamp of the read that held the first byte.
    pub fn time(&self) -> Option<Time> {
        self.time
    }

    /// The name of the connection or port.
    pub fn link(&self) -> &'a str {
        self.link
    }

    /// Who sent it. If the source does not show that, it is taken from the frame.
    pub fn direction(&self) -> Direction {
        match self.body {
            Body::Frame(frame) => self.wire.or(frame.sender),
            _ => self.wire,
        }
    }

    /// The bytes; none for an event.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Whether it is a valid frame, a damaged frame, noise or an event.
    pub fn status(&self) -> Status {
        match self.body {
            Body::Frame(frame) => frame.status,
            Body::Noise { .. } => Status::Noise,
            Body::Line(_) | Body::Unanswered(_) => Status::Event,
        }
    }

    /// The family of the frame, or of the request that went unanswered.
    pub fn family(&self) -> Option<Family> {
        self.subject().map(|frame| frame.family)
    }

    /// The received and the computed checksum.
    pub fn check(&self) -> Option<Check> {
        self.frame()?.check
    }

    /// The number of the request that this answers, or that went unanswered.
    pub fn reply_to(&self) -> Option<u64> {
        self.pairing.reply_to
    }

    /// The display that the frame is for or from, as in JSON: `2`, `0A` or `all`. A reply that
    /// names none has its request's, and so has an `unanswered` event.
    pub fn address(&self) -> Option<String> {
        self.frame_address().map(|address| address.to_string())
    }

    /// The command's code, as in JSON: `00-10` or `QST`. It is inherited as the address is.
    pub fn command(&self) -> Option<String> {
        self.frame_command().map(|command| command.to_string())
    }

    /// For a reply: the time from its request's last byte to its own first byte.
    pub fn latency(&self) -> Option<Duration> {
        self.pairing.latency
    }

    /// For a request that repeats a failed one: the number of that attempt.
    pub fn retry_of(&self) -> Option<u64> {
        self.pairing.retry_of
    }

    /// Whether it is a reply that refuses its request.
    pub fn is_refusal(&self) -> bool {
        self.frame().is_some_and(|frame| frame.refused)
    }

    /// The name of the event, as in JSON: `unanswered`, `parity` and others.
    pub fn event(&self) -> Option<&'static str> {
        self.event_kind().map(Event::name)
    }

    /// The summary, notes and fields. They are computed on each call.
    pub fn meaning(&self) -> Meaning {
        let mut meaning = Meaning::default();
        self.explain(&mut meaning);
        meaning
    }

    pub(crate) fn frame(&self) -> Option<&Frame> {
        match &self.body {
            Body::Frame(frame) => Some(frame),
            _ => None,
        }
    }

    pub(crate) fn frame_address(&self) -> Option<Address> {
        self.subject()?.address
    }

    pub(crate) fn frame_command(&self) -> Option<Command> {
        self.subject()?.command
    }

    pub(crate) fn event_kind(&self) -> Option<Event> {
        match self.body {
            Body::Line(event) => Some(event.into()),
            Body::Unanswered(_) => Some(Event::Unanswered),
            Body::Frame(_) | Body::Noise { .. } => None,
        }
    }

    /// What the filter word `errors` matches.
    pub(crate) fn is_error(&self) -> bool {
        self.event_kind().map_or(!self.status().is_valid(), Event::is_fault)
    }

    /// The frame itself, or the request that went unanswered.
    pub(crate) fn subject(&self) -> Option<&Frame> {
        match &self.body {
            Body::Frame(frame) | Body::Unanswered(frame) => Some(frame),
            Body::Noise { .. } | Body::Line(_) => None,
        }
    }
}
