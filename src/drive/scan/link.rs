//! Sends one request at a time, and says what came back: nothing, valid replies, or garbage.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use crate::drive::session::Session;
use crate::protocol::scan::Probe;
use crate::protocol::{CR, Family, Frame, LF, Message, Role};
use crate::wire::{Direction, LineSettings, Time};

/// A reply has ended after this much silence and three characters. USB adapters wait up to 16 ms.
const END_OF_REPLY: Duration = Duration::from_millis(30);
/// How long after one display's reply a second display's may start.
const SECOND_REPLY_WAIT: Duration = Duration::from_millis(150);
/// A wait is extended by the time of this many characters at most, so noise cannot stall a scan.
/// No reply to a probe is longer.
const MAX_REPLY_LEN: u32 = 130;
/// Bytes beyond this many are garbage, and are not kept.
const MAX_KEPT_LEN: usize = 2048;
/// How many requests are remembered, since their echo may come late.
const MAX_ECHO_LAG: usize = 16;
/// The bytes that a driver's switching or a terminal server puts around a reply.
const STRAY_BYTES: [u8; 4] = [0x00, 0xFF, CR, LF];
/// On each side of a reply. CR LF is the longest.
const MAX_STRAY_LEN: usize = 2;

pub(super) enum Answer {
    Silence,
    Valid(Replies),
    Garbage(Vec<u8>),
}

pub(super) struct Replies {
    pub(super) bytes: Vec<u8>,
    pub(super) count: usize,
    pub(super) is_accepted: bool,
    /// `None` if there are several, or if the reply cannot be read without its request.
    pub(super) frame: Option<Frame>,
}

/// What followed one request.
pub(super) struct Exchange {
    pub(super) answer: Answer,
    pub(super) sent: Time,
    /// From the end of the request to the last bytes that came back.
    pub(super) latency: Duration,
}

pub(super) struct Link<'a, 'b> {
    pub(super) session: &'a mut Session<'b>,
    pub(super) has_echoed: bool,
    line: LineSettings,
    /// When a family's displays at a line setting can take the next request.
    ready: HashMap<(Family, LineSettings), Time>,
    /// The latest requests, newest first.
    requests: VecDeque<Vec<u8>>,
}

impl<'a, 'b> Link<'a, 'b> {
    pub(super) fn new(session: &'a mut Session<'b>, line: LineSettings) -> Self {
        Self { session, has_echoed: false, line, ready: HashMap::new(), requests: VecDeque::new() }
    }

    pub(super) fn line(&self) -> LineSettings {
        self.line
    }

    /// False, after a warning, if the port does not take the settings.
    pub(super) fn switch_to(&mut self, line: LineSettings) -> bool {
        if line != self.line {
            match self.session.configure(line) {
                Ok(()) => self.line = line,
                Err(error) => self.session.watcher.warn(&format!("skipping {line}: {error}")),
            }
        }
        line == self.line
    }

    /// Sends a probe, and listens for the whole of `wait`.
    pub(super) fn probe(&mut self, family: Family, probe: &Probe, wait: Duration) -> Exchange {
        let sent = self.send(family, &probe.message);
        self.listen(family, probe, sent, sent + wait, false)
    }

    /// Sends a probe, and listens until its reply has come, or for `timeout`.
    pub(super) fn ask(&mut self, family: Family, probe: &Probe, timeout: Duration) -> Exchange {
        let sent = self.send(family, &probe.message);
        self.listen(family, probe, sent, sent + timeout, true)
    }

    /// Listens for a late reply to `probe`, or to the probes before it.
    pub(super) fn wait_for_late_reply(
        &mut self,
        family: Family,
        probe: &Probe,
        wait: Duration,
    ) -> Exchange {
        let now = self.session.now();
        self.listen(family, probe, now, now + wait, false)
    }

    fn send(&mut self, family: Family, message: &Message) -> Time {
        if let Some(ready) = self.ready.remove(&(family, self.line)) {
            self.session.wait(ready, drop);
        }
        self.requests.truncate(MAX_ECHO_LAG);
        self.requests.push_front(message.bytes.clone());
        let sent = if self.session.is_stopped() { None } else { self.session.send(&message.bytes) };
        sent.unwrap_or(self.session.now())
    }

    fn listen(
        &mut self,
        family: Family,
        probe: &Probe,
        sent: Time,
        mut until: Time,
        ends_at_reply: bool,
    ) -> Exchange {
        let char_time = self.line.char_time();
        let limit = until + END_OF_REPLY + char_time * MAX_REPLY_LEN;
        let (mut bytes, mut last, mut answer) = (Vec::new(), sent, Answer::Silence);
        while self.session.now() < until.min(limit) && !self.session.is_stopped() {
            let (received, old_len) = (self.session.listen(until.min(limit)), bytes.len());
            let new = received.chunks.iter().flat_map(|chunk| chunk.bytes());
            bytes.extend(new.take(MAX_KEPT_LEN - old_len));
            if bytes.len() > old_len {
                last = self.session.now();
                answer = read_answer(family, probe, self.without_echo(&bytes));
                until = match answer {
                    Answer::Silence => until,
                    Answer::Valid(_) if ends_at_reply => last + SECOND_REPLY_WAIT,
                    _ => until.max(last + END_OF_REPLY + char_time * 3),
                };
            }
        }
        let pause = family.info().pause;
        let ready = match answer {
            Answer::Valid(_) => last + pause,
            Answer::Garbage(_) => (last + pause).max(sent + probe.message.busy),
            Answer::Silence if ends_at_reply => sent + probe.message.busy.max(pause),
            // The wait after a probe is the pause, unless the user has shortened it.
            Answer::Silence => sent + probe.message.busy,
        };
        self.ready.insert((family, self.line), ready);
        Exchange { answer, sent, latency: last.since(sent) }
    }

    fn without_echo(&mut self, received: &[u8]) -> Vec<u8> {
        let mut bytes = received.to_vec();
        for request in &self.requests {
            if let Some(at) = memchr::memmem::find(&bytes, request) {
                bytes.drain(at..at + request.len());
            }
        }
        self.has_echoed |= bytes.len() < received.len();
        bytes
    }
}

fn read_answer(family: Family, probe: &Probe, bytes: Vec<u8>) -> Answer {
    if bytes.is_empty() {
        return Answer::Silence;
    }
    let is_stray = |byte: &&u8| STRAY_BYTES.contains(byte);
    let [before, after] = [
        bytes.iter().take_while(is_stray).take(MAX_STRAY_LEN).count(),
        bytes.iter().rev().take_while(is_stray).take(MAX_STRAY_LEN).count(),
    ];
    // A reply's own first or last byte may look like a stray one, so each cut is tried.
    let mut cuts = (0..=before).flat_map(|start| (0..=after).map(move |end| (start, end)));
    let replies = cuts.find_map(|(start, end)| {
        let bytes = bytes.get(start..bytes.len() - end)?;
        let verdicts = family.fuzz_profile().verdicts(&probe.message.bytes, bytes, &probe.mode)?;
        let frame = family.recognise(bytes, Direction::Device);
        let is_reply = frame.is_none_or(|frame| frame.role == Role::Reply);
        (is_reply && !verdicts.is_empty()).then(|| Replies {
            bytes: bytes.into(),
            count: verdicts.len(),
            is_accepted: verdicts[0],
            frame,
        })
    });
    replies.map_or(Answer::Garbage(bytes), Answer::Valid)
}
