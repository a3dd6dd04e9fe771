//! Follows a link's exchanges for the `writer` thread: when the line is free, and which of the
//! display's bytes answer tapline's own request.
//!
//! It has a decoder of its own, because the pipeline's may be blocked by a slow terminal or disk.

use std::time::Duration;

use crate::decode::{Decoder, DecoderSettings, OwnedRecord, Record};
use crate::protocol::Role;
use crate::wire::{Chunk, Direction, Time};

/// How long a controller is taken to wait for a reply, once it has given up on one before.
const MIN_RETRY_WAIT: Duration = Duration::from_millis(300);
/// How long to wait for a reply to bytes of no known family.
const UNKNOWN_REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// A BEKA display gives up on an announced block after 2 s.
const BLOCK_TIMEOUT: Duration = Duration::from_millis(2500);

/// What to do with one record from the display.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Decision {
    pub(super) len: usize,
    /// It belongs to tapline's exchange, so the controller must not get it.
    pub(super) is_ours: bool,
}

pub(super) struct Exchanges {
    decoder: Decoder,
    state: State,
}

#[derive(Default)]
struct State {
    last_byte: Time,
    /// The controller's request that waits for a reply: its number, and when to stop waiting.
    open: Option<(u64, Time)>,
    max_latency: Duration,
    /// The controller has sent a request without having had the reply to its previous one.
    has_missed_reply: bool,
    /// The controller's latest valid request.
    last_request: Option<OwnedRecord>,
    /// The numbers of tapline's requests since it took the line.
    ours: Vec<u64>,
    /// The controller has sent nothing since tapline's latest request.
    is_our_turn: bool,
    is_answered: bool,
    decisions: Vec<Decision>,
}

impl Exchanges {
    pub(super) fn new(settings: DecoderSettings) -> Self {
        Self { decoder: Decoder::with(settings), state: State::default() }
    }

    /// Takes a chunk that the controller or the display sent.
    pub(super) fn observe(&mut self, chunk: Chunk<'_>) {
        if !chunk.bytes().is_empty() {
            self.state.last_byte = self.state.last_byte.max(chunk.time.unwrap_or_default());
            self.state.is_our_turn &= chunk.direction != Direction::Host;
        }
        self.decoder.feed(chunk, |record| self.state.observe(record));
    }

    /// Takes a request that tapline sent.
    pub(super) fn observe_sent(&mut self, chunk: Chunk<'_>) {
        chunk.with_sent_mark(|mark| self.observe(mark));
        self.observe(chunk);
        (self.state.is_our_turn, self.state.is_answered) = (true, false);
    }

    pub(super) fn advance(&mut self, now: Time) {
        self.decoder.advance(now, |record| self.state.observe(record));
    }

    /// The decisions since the last call, in the order of the display's bytes.
    pub(super) fn take_decisions(&mut self) -> Vec<Decision> {
        std::mem::take(&mut self.state.decisions)
    }

    /// Whether no exchange is under way, and the line has been silent for `quiet`.
    pub(super) fn is_free(&self, now: Time, quiet: Duration) -> bool {
        let quiet = if self.decoder.expects_raw_data() { BLOCK_TIMEOUT } else { quiet };
        self.state.open.is_none_or(|(_, until)| until <= now)
            && self.decoder.pending().next().is_none()
            && now.since(self.state.last_byte) >= quiet
    }

    /// Whether tapline's latest request has had a reply, and no more of it is being received.
    pub(super) fn is_answered(&self) -> bool {
        self.state.is_answered && self.decoder.pending().next().is_none()
    }

    pub(super) fn last_byte(&self) -> Time {
        self.state.last_byte
    }

    /// The controller's latest valid request.
    pub(super) fn last_request(&self) -> Option<&OwnedRecord> {
        self.state.last_request.as_ref()
    }

    /// Forgets tapline's earlier requests.
    pub(super) fn start_turn(&mut self) {
        self.state.ours.clear();
    }

    /// From now on, only a frame that answers one of tapline's requests is its own.
    pub(super) fn end_turn(&mut self) {
        self.state.is_our_turn = false;
    }
}

impl State {
    fn observe(&mut self, record: &Record<'_>) {
        match record.wire {
            _ if record.bytes.is_empty() => {}
            _ if record.pairing.is_sent => self.ours.push(record.n),
            Direction::Host => self.observe_controller(record),
            _ => self.observe_display(record),
        }
    }

    fn observe_controller(&mut self, record: &Record<'_>) {
        let frame = record.frame();
        if record.status().is_valid() {
            self.last_request = Some(record.into());
        } else {
            // Its reply could not be told from a late one to tapline, so the controller gets both.
            self.ours.clear();
        }
        // Noise and damaged frames may be answered too.
        if record.pairing.expects_reply || record.is_error() {
            self.has_missed_reply |= self.open.is_some();
            let timeout = frame.map_or(UNKNOWN_REPLY_TIMEOUT, |it| it.family.info().reply_timeout);
            let wait = match self.has_missed_reply {
                true => timeout.min(MIN_RETRY_WAIT.max(2 * self.max_latency)),
                false => timeout,
            };
            self.open = Some((record.n, self.last_byte + wait));
        }
    }

    fn observe_display(&mut self, record: &Record<'_>) {
        let is_ours = match (record.reply_to(), record.frame()) {
            (Some(request), _) => self.ours.contains(&request),
            // A valid frame that answers nothing is a notice that the controller may need.
            (None, Some(frame)) if frame.status.is_valid() && !record.pairing.echo => false,
            (None, _) => self.is_our_turn,
        };
        self.decisions.push(Decision { len: record.bytes.len(), is_ours });
        let is_reply = record.frame().is_none_or(|frame| frame.role == Role::Reply);
        if is_ours {
            let answers_latest = record.reply_to().is_none_or(|n| self.ours.last() == Some(&n));
            self.is_answered |= answers_latest && is_reply && record.frame().is_some();
        } else if is_reply {
            self.max_latency = self.max_latency.max(record.pairing.latency.unwrap_or_default());
            self.open.take_if(|(n, _)| record.reply_to().is_none_or(|request| request >= *n));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::Direction::{Device, Host};

    /// From NEC's manual: set brightness and get power, with their replies.
    const SET: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";
    const SET_REPLY: &[u8] = b"\x0100AF12\x020000100000640064\x03\x04\r";
    const GET: &[u8] = b"\x010A0A06\x0201D6\x03\x74\r";
    const GET_REPLY: &[u8] = b"\x0100AB12\x020200D60000040001\x03\x74\r";

    fn at(ms: u64) -> Time {
        Time::default() + Duration::from_millis(ms)
    }

    fn after(traffic: &[(u64, Direction, &[u8])]) -> Exchanges {
        let mut exchanges = Exchanges::new(DecoderSettings::default());
        for &(ms, side, bytes) in traffic {
            match side {
                Host | Device => exchanges.observe(Chunk::new(side, Some(at(ms)), bytes)),
                _ => exchanges.observe_sent(Chunk::new(Host, Some(at(ms)), bytes)),
            }
        }
        exchanges
    }

    fn is_free_at(ms: u64, traffic: &[(u64, Direction, &[u8])]) -> bool {
        let mut exchanges = after(traffic);
        exchanges.advance(at(ms));
        exchanges.is_free(at(ms), Duration::from_millis(20))
    }

    #[test]
    fn the_line_is_free_only_between_exchanges() {
        assert!(is_free_at(200, &[(0, Host, SET), (100, Device, SET_REPLY)]));
        assert!(!is_free_at(110, &[(0, Host, SET), (100, Device, SET_REPLY)]));
        assert!(!is_free_at(900, &[(0, Host, SET)]), "the reply is slow");
        assert!(!is_free_at(30, &[(0, Host, &SET[..9])]), "half of a request");
        assert!(!is_free_at(200, &[(0, Host, SET), (1, Host, GET), (99, Device, SET_REPLY)]));
        assert!(!is_free_at(900, &[(0, Host, b"<CD><CI>"), (50, Device, b"K0")]), "a block is due");
        assert!(is_free_at(1900, &[(0, Host, SET), (1000, Host, SET)]), "the display is silent");
    }

    #[test]
    fn a_late_reply_is_told_from_the_controllers() {
        let sent = (0, Direction::Unknown, GET);
        let mut exchanges =
            after(&[sent, (600, Host, SET), (700, Device, GET_REPLY), (800, Device, SET_REPLY)]);
        let ours = exchanges.take_decisions().into_iter().map(|decision| decision.is_ours);
        assert_eq!(ours.collect::<Vec<_>>(), [true, false]);
    }
}
