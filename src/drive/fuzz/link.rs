//! Exchanges requests and replies with the display, and tests with probes whether it still works.

use std::mem;
use std::time::Duration;

use super::symptom::Symptom;
use super::target::{FuzzOptions, Target};
use crate::drive::session::{Received, Session};
use crate::protocol::Message;
use crate::wire::{Chunk, Chunks, Direction};

/// The timeout for the first probes, before the display's latency is known.
const FIRST_TIMEOUT: Duration = Duration::from_secs(2);
/// The same if the user has set a shorter one, which may be too short for this display.
const MIN_FIRST_TIMEOUT: Duration = Duration::from_millis(500);
/// The shortest reply timeout. It leaves room for USB and scheduling delays.
const MIN_TIMEOUT: Duration = Duration::from_millis(250);
/// The reply timeout is this multiple of the first probe's latency, as other commands take longer.
const TIMEOUT_FACTOR: u32 = 8;
/// How many more probes are timed if the first is slow.
const LATENCY_SAMPLES: usize = 2;
/// The shortest wait after a reply: about two characters at 9600 baud.
const QUIET_TIME: Duration = Duration::from_millis(2);
/// Added to the wait for a second reply: one interval of a USB adapter.
const SECOND_REPLY_MARGIN: Duration = Duration::from_millis(16);
/// A display that is silent for this long is down, and not just slow or restarting.
pub(super) const MAX_SILENCE: Duration = Duration::from_secs(3);
/// A display is down only when it has missed this many probes, however short the timeout is.
const MIN_MISSED_PROBES: usize = 4;
/// How long a display may refuse. NEC's manuals allow the most: 15 s, after a change of power.
const MAX_BUSY: Duration = Duration::from_secs(20);
/// How often the first probes are sent to a display that refuses them.
const START_ROUNDS: usize = 10;
const START_PAUSE: Duration = Duration::from_millis(500);
/// Stop reading a reply after this many bytes, in case the display never stops sending.
const MAX_REPLY_LEN: usize = 1 << 16;
/// Also stop after this time, which is more than a screen upload takes at 300 baud.
const MAX_REPLY_TIME: Duration = Duration::from_secs(60);

/// Why fuzzing cannot start.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the display does not answer a harmless query")]
    Silent,
    #[error("the display refuses a harmless query, or its reply is not valid")]
    InvalidReply,
}

/// What the probes after a case have shown.
pub(super) enum Health {
    /// It accepts the probe, after this many that it never answered.
    Up {
        missed: usize,
    },
    Down(Symptom),
}

/// The link to a display that has answered a probe.
pub(super) struct Link<'a, 'b> {
    pub(super) session: &'a mut Session<'b>,
    target: Target,
    pub(super) probe: Message,
    /// The pause after each exchange, if the user has set one.
    pause: Option<Duration>,
    pub(super) timeout: Duration,
    /// A moving average of the time that the display takes to answer a probe.
    latency: Duration,
    has_echo: bool,
    /// A request got no reply in time, so the next reply may be for that one.
    may_get_late_reply: bool,
    /// Sends even if the session is stopped, to put the settings back.
    pub(super) ignores_stop: bool,
    /// The traffic since this was last emptied.
    pub(super) traffic: Chunks,
}

impl<'a, 'b> Link<'a, 'b> {
    pub(super) fn connect(
        session: &'a mut Session<'b>,
        target: Target,
        options: FuzzOptions,
    ) -> Result<Self, StartError> {
        let mut link = Self {
            session,
            target,
            probe: Message::default(),
            pause: options.pause,
            timeout: options.timeout.map_or(FIRST_TIMEOUT, |it| it.max(MIN_FIRST_TIMEOUT)),
            latency: Duration::ZERO,
            has_echo: false,
            may_get_late_reply: false,
            ignores_stop: false,
            traffic: Chunks::default(),
        };
        link.choose_probe()?;
        // One late reply must not lengthen the timeout for the whole run.
        let mut latency = link.latency;
        for _ in 0..LATENCY_SAMPLES {
            if latency * TIMEOUT_FACTOR > options.timeout.unwrap_or(MIN_TIMEOUT) {
                link.latency = Duration::ZERO;
                latency = if link.probe() { latency.min(link.latency) } else { latency };
            }
        }
        link.latency = latency;
        link.timeout = match options.timeout {
            Some(timeout) if timeout >= latency * 5 / 4 => timeout,
            Some(_) => {
                let (took, waits) = (latency.as_millis(), 2 * latency.as_millis());
                let warning =
                    format!("a reply took {took} ms, so --timeout is raised to {waits} ms");
                link.session.watcher.warn(&warning);
                latency * 2
            }
            None => MIN_TIMEOUT.max(latency * TIMEOUT_FACTOR),
        };
        log::debug!(
            "fuzz: the probe took {latency:?}; reply timeout {:?}, adapter echo: {}",
            link.timeout,
            link.has_echo
        );
        Ok(link)
    }

    fn choose_probe(&mut self) -> Result<(), StartError> {
        let probes = self.target.profile().probes(self.target.address, &self.target.overrides);
        for _ in 0..START_ROUNDS {
            let mut is_silent = true;
            // The first probe is tried twice, because earlier bytes on the line may corrupt it.
            for probe in probes.iter().chain(probes.first()) {
                self.probe = probe.clone();
                self.traffic.clear();
                let reply = self.query(probe);
                if self.accepts(probe, &reply) {
                    return Ok(());
                }
                is_silent &= reply.is_empty();
            }
            if is_silent {
                return Err(StartError::Silent);
            }
            self.listen(START_PAUSE);
        }
        Err(StartError::InvalidReply)
    }

    pub(super) fn is_stopped(&self) -> bool {
        !self.ignores_stop && self.session.is_stopped()
    }

    /// About how long a case without a reply takes.
    pub(super) fn case_time(&self) -> Duration {
        self.timeout + self.pause_after(&self.probe)
    }

    /// Probes until the display accepts, or has been silent for `max_silence`. `unblock` is the
    /// silence that ends a wait for the rest of a request. It comes late if the request
    /// `is_complete`, since it would hide a restart. The replies are added to `received`.
    pub(super) fn health(
        &mut self,
        max_silence: Duration,
        unblock: Duration,
        is_complete: bool,
        received: &mut Vec<u8>,
    ) -> Health {
        let probe = self.probe.clone();
        let start = self.session.now();
        let (mut last_valid, mut failed, mut missed) = (start, 0, 0);
        // The first probe may complete the request, and so start a download.
        let mut is_sure = is_complete || unblock.is_zero();
        let unblock_after: &[_] = if is_complete { &[MIN_MISSED_PROBES] } else { &[1, 3] };
        while !self.is_stopped() {
            let mut reply = self.query(&probe);
            if missed > 0 && !reply.is_empty() && failed == missed {
                reply.extend(self.listen(self.timeout));
                // A display that is only slow still answers the earlier requests.
                let accepted = self.verdicts(&probe.bytes, &reply).unwrap_or_default();
                if accepted.len() > 1 || accepted == [true] && !self.accepts(&probe, &reply) {
                    missed = 0;
                }
            }
            received.extend(&reply);
            let now = self.session.now();
            if self.accepts(&probe, &reply) {
                if mem::replace(&mut is_sure, true) {
                    break;
                }
            } else if self.verdicts(&probe.bytes, &reply).is_some_and(|it| !it.is_empty()) {
                (last_valid, failed) = (now, 0);
                if now.since(start) > MAX_BUSY {
                    return Health::Down(Symptom::Refuses);
                }
            } else {
                failed += 1;
                missed += usize::from(reply.is_empty());
                if !unblock.is_zero() && unblock_after.contains(&failed) {
                    let wait = Message { expects_reply: true, ..Message::default() };
                    let reply = self.exchange(&wait, self.second_reply_wait(), unblock, false);
                    // A display that reports the timeout has read the probes as data.
                    missed = if reply.is_empty() { missed } else { 0 };
                    received.extend(reply);
                    last_valid = self.session.now();
                } else if failed >= MIN_MISSED_PROBES && now.since(last_valid) >= max_silence {
                    let symptom =
                        if reply.is_empty() { Symptom::Silent } else { Symptom::Malformed };
                    return Health::Down(symptom);
                }
            }
        }
        Health::Up { missed }
    }

    pub(super) fn is_up(&mut self, max_silence: Duration) -> bool {
        matches!(self.health(max_silence, Duration::ZERO, true, &mut Vec::new()), Health::Up { .. })
    }

    /// Sends one probe, and returns whether the display accepts it.
    pub(super) fn probe(&mut self) -> bool {
        let probe = self.probe.clone();
        let reply = self.query(&probe);
        self.accepts(&probe, &reply)
    }

    pub(super) fn verdicts(&self, sent: &[u8], received: &[u8]) -> Option<Vec<bool>> {
        self.target.profile().verdicts(sent, received, &self.target.overrides)
    }

    pub(super) fn accepts(&self, request: &Message, received: &[u8]) -> bool {
        self.verdicts(&request.bytes, received).is_some_and(|verdicts| verdicts.contains(&true))
            && self.target.profile().may_answer(&request.bytes, received)
    }

    /// Sends a step of a case. Unless it `is_complete`, it may get more than one reply.
    pub(super) fn step(&mut self, request: &Message, is_complete: bool) -> Vec<u8> {
        let more = if is_complete { Duration::ZERO } else { self.second_reply_wait() };
        self.exchange(request, self.pause_after(request).max(more), self.timeout, false)
    }

    /// Sends a valid request, and does not take a late reply to an earlier one as its answer.
    pub(super) fn query(&mut self, request: &Message) -> Vec<u8> {
        let is_in_doubt = mem::take(&mut self.may_get_late_reply);
        let more = if is_in_doubt { self.second_reply_wait() } else { Duration::ZERO };
        self.exchange(request, self.pause_after(request).max(more), self.timeout, true)
    }

    /// Returns what is received until the line has been quiet for `time`.
    pub(super) fn listen(&mut self, time: Duration) -> Vec<u8> {
        self.exchange(&Message::default(), time, time, false)
    }

    fn pause_after(&self, request: &Message) -> Duration {
        let usual = request.busy.max(self.target.family.info().pause);
        self.pause.unwrap_or(usual).max(QUIET_TIME).max(request.max_reply_gap)
    }

    /// How soon after one reply the display sends the next, if it has two requests.
    fn second_reply_wait(&self) -> Duration {
        (self.latency * 2 + SECOND_REPLY_MARGIN).min(self.timeout)
    }

    /// Sends a request, and returns all bytes received until `pause` after the reply.
    fn exchange(
        &mut self,
        request: &Message,
        pause: Duration,
        timeout: Duration,
        is_query: bool,
    ) -> Vec<u8> {
        if self.is_stopped() {
            return Vec::new();
        }
        let start = self.session.now();
        let sent = self.session.send(&request.bytes).unwrap_or(start);
        if !request.bytes.is_empty() {
            self.traffic.push(Chunk::new(Direction::Host, Some(start), &request.bytes));
        }
        let mut received = Vec::new();
        let (mut last_byte, mut has_looked) = (sent, false);
        while !self.is_stopped() && received.len() < MAX_REPLY_LEN {
            let reply = self.without_echo(request, &received);
            let wait = match self.verdicts(&request.bytes, reply).as_deref() {
                None => timeout,
                Some([]) if request.expects_reply => timeout,
                Some([]) => pause,
                _ if !is_query || self.accepts(request, reply) => pause,
                // A refusal does not say which request it is for.
                Some([.., false]) => self.second_reply_wait(),
                Some(_) => timeout,
            };
            let until = last_byte + wait.max(pause);
            // On a loaded computer the time may be over before the port has been read at all.
            if self.session.now() >= until && has_looked {
                break;
            }
            has_looked = true;
            let Received { chunks, .. } = self.session.listen(until);
            for chunk in chunks.iter().filter(|chunk| !chunk.bytes().is_empty()) {
                self.traffic.push(chunk);
                received.extend(chunk.bytes());
                last_byte = self.session.now().clamp(sent, sent + MAX_REPLY_TIME);
            }
        }
        let reply = self.without_echo(request, &received).to_vec();
        self.may_get_late_reply |= request.expects_reply && reply.is_empty();
        if *request == self.probe && self.accepts(request, &reply) {
            let latency = last_byte.since(sent);
            self.latency =
                if self.latency.is_zero() { latency } else { (self.latency * 3 + latency) / 4 };
        }
        reply
    }

    /// Removes the adapter's echo of `request`. Only an echoed probe proves that the adapter
    /// echoes: a case can be so short that a real reply starts with the same bytes.
    fn without_echo<'h>(&mut self, request: &Message, received: &'h [u8]) -> &'h [u8] {
        let answer = received.strip_prefix(&request.bytes[..]);
        self.has_echo |= answer.is_some() && *request == self.probe;
        answer.filter(|_| self.has_echo).unwrap_or(received)
    }
}
