//! Runs one case on a display, and checks whether the display still works.

use std::fmt;
use std::mem;
use std::time::Duration;

use super::cases::WRONG_CHECKSUM;
use super::target::{FuzzOptions, Target};
use crate::drive::session::{Received, Session};
use crate::protocol::Message;
use crate::protocol::fuzz::Case;
use crate::wire::{Chunk, Chunks, Direction};

/// The timeout for the first probes, before the display's latency is known.
const FIRST_TIMEOUT: Duration = Duration::from_secs(2);
/// The shortest reply timeout. It leaves room for USB and scheduling delays.
const MIN_TIMEOUT: Duration = Duration::from_millis(250);
/// The reply timeout is this multiple of the first probe's latency, as other commands take longer.
const TIMEOUT_FACTOR: u32 = 8;
/// The quiet time after a reply until the latency is known: one USB adapter interval and a margin.
const FIRST_QUIET_TIME: Duration = Duration::from_millis(20);
/// Later it is half the latency, but at least about two characters at 9600 baud.
const MIN_QUIET_TIME: Duration = Duration::from_millis(2);
/// A working display may miss a probe or two, if it reads them as the rest of an unfinished frame.
const MAX_PROBES: usize = 4;
/// After this many missed probes, filler is sent to complete any unfinished frame or download.
const PROBES_BEFORE_UNBLOCKING: usize = 2;
/// Stop reading a reply after this many bytes, in case the display never stops sending.
const MAX_REPLY_LEN: usize = 1 << 16;
/// Also stop after this time, which is more than a screen upload takes at 300 baud.
const MAX_REPLY_TIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symptom {
    Silent,
    Malformed,
    AcceptedWrongChecksum,
}

impl fmt::Display for Symptom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Silent => "the display stops answering",
            Self::Malformed => "the display answers with a malformed frame",
            Self::AcceptedWrongChecksum => "the display accepts a frame whose checksum is wrong",
        })
    }
}

/// Why fuzzing cannot start.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum StartError {
    #[error("the display does not answer a harmless query")]
    Silent,
    #[error("the display refuses a harmless query, or its reply is not valid")]
    InvalidReply,
}

/// A display that has answered a probe.
pub(super) struct DeviceUnderTest<'a, 'b> {
    pub(super) session: &'a mut Session<'b>,
    target: Target,
    probe: Message,
    /// The pause after each exchange, if the user has set one.
    pause: Option<Duration>,
    timeout: Duration,
    /// How long to keep reading after a reply, in case another follows.
    quiet_time: Duration,
    has_echo: bool,
    /// The traffic of the last case, starting with the probe before it.
    pub(super) traffic: Chunks,
    /// The traffic of the last probe that was answered.
    last_good_probe: Chunks,
}

impl<'a, 'b> DeviceUnderTest<'a, 'b> {
    pub(super) fn connect(
        session: &'a mut Session<'b>,
        target: Target,
        options: FuzzOptions,
    ) -> Result<Self, StartError> {
        let mut device = Self {
            session,
            target,
            probe: Message::default(),
            pause: options.pause,
            timeout: options.timeout.unwrap_or(FIRST_TIMEOUT),
            quiet_time: FIRST_QUIET_TIME,
            has_echo: false,
            traffic: Chunks::default(),
            last_good_probe: Chunks::default(),
        };
        let probes = target.family.fuzz_profile().probes(target.address, &target.overrides);
        let mut error = StartError::Silent;
        // The first probe is tried twice, because earlier bytes on the line may corrupt it.
        for probe in probes.iter().chain(probes.first()) {
            device.probe = probe.clone();
            let mut received = Vec::new();
            if device.probe(&mut received) {
                let mut timestamps = device.last_good_probe.iter().filter_map(|chunk| chunk.time);
                let (asked, answered) = (timestamps.next(), timestamps.last());
                let latency =
                    answered.zip(asked).map_or(Duration::ZERO, |(to, from)| to.since(from));
                device.timeout =
                    options.timeout.unwrap_or(MIN_TIMEOUT.max(latency * TIMEOUT_FACTOR));
                device.quiet_time = (latency / 2).max(MIN_QUIET_TIME);
                log::debug!(
                    "fuzz: the probe took {latency:?}; reply timeout {:?}, adapter echo: {}",
                    device.timeout,
                    device.has_echo
                );
                return Ok(device);
            }
            error = if received.is_empty() { error } else { StartError::InvalidReply };
        }
        Err(error)
    }

    /// Runs the case, and returns the symptom if the display fails. Returns `None` if the session
    /// is stopped.
    pub(super) fn try_case(&mut self, case: &Case) -> Option<Symptom> {
        self.traffic = self.last_good_probe.clone();
        let (sent, mut received) = (case.bytes(), Vec::new());
        let mut last_accepted = false;
        let all_accepted = case.steps.iter().all(|step| {
            let answer = self.request(step);
            last_accepted = self.is_accepted(&step.bytes, &answer);
            received.extend(answer);
            last_accepted || !step.expects_reply
        });
        let is_alive = self.is_alive(&sent, &mut received);
        // A probe can complete an unfinished request. Read the late reply now, so that it does not
        // fail the next case.
        if let Some(max_reply_gap) =
            case.steps.iter().map(|step| step.max_reply_gap).find(|it| !it.is_zero())
        {
            received.extend(self.exchange(&Message::default(), max_reply_gap));
        }
        let symptom = if self.verdicts(&sent, &received).is_none() {
            Some(Symptom::Malformed)
        } else if !is_alive {
            Some(Symptom::Silent)
        } else {
            (case.tactic == WRONG_CHECKSUM && all_accepted && last_accepted)
                .then_some(Symptom::AcceptedWrongChecksum)
        };
        symptom.filter(|_| !self.session.is_stopped())
    }

    fn is_alive(&mut self, sent: &[u8], received: &mut Vec<u8>) -> bool {
        (0..MAX_PROBES).any(|attempt| {
            if attempt == PROBES_BEFORE_UNBLOCKING {
                let unblock = self.target.family.fuzz_profile().unblock(sent);
                received.extend(self.exchange(&unblock, unblock.busy.max(self.quiet_time)));
            }
            self.probe(received)
        })
    }

    /// Sends the probe, and returns whether the display accepts it. The reply is added to
    /// `received`.
    pub(super) fn probe(&mut self, received: &mut Vec<u8>) -> bool {
        let (probe, mut earlier) = (self.probe.clone(), mem::take(&mut self.traffic));
        let answer = self.request(&probe);
        self.traffic.iter().for_each(|chunk| earlier.push(chunk));
        let exchange = mem::replace(&mut self.traffic, earlier);
        let is_answered = self.is_accepted(&probe.bytes, &answer);
        if is_answered {
            self.last_good_probe = exchange;
        }
        received.extend(answer);
        is_answered
    }

    fn verdicts(&self, sent: &[u8], received: &[u8]) -> Option<Vec<bool>> {
        self.target.family.fuzz_profile().verdicts(sent, received, &self.target.overrides)
    }

    fn is_accepted(&self, sent: &[u8], received: &[u8]) -> bool {
        self.verdicts(sent, received).is_some_and(|verdicts| verdicts.contains(&true))
    }

    fn request(&mut self, request: &Message) -> Vec<u8> {
        let usual = request.busy.max(self.target.family.info().pause);
        self.exchange(
            request,
            self.pause.unwrap_or(usual).max(self.quiet_time).max(request.max_reply_gap),
        )
    }

    /// Sends a request, and returns all bytes received until `pause` after the reply.
    fn exchange(&mut self, request: &Message, pause: Duration) -> Vec<u8> {
        if self.session.is_stopped() {
            return Vec::new();
        }
        let start = self.session.now();
        let sent = self.session.send(&request.bytes).unwrap_or(start);
        if !request.bytes.is_empty() {
            self.traffic.push(Chunk::new(Direction::Host, Some(start), &request.bytes));
        }
        let mut received = Vec::new();
        let mut last_byte = sent;
        while !self.session.is_stopped() && received.len() < MAX_REPLY_LEN {
            let answer = self.without_echo(request, &received);
            let is_complete = match self.verdicts(&request.bytes, answer) {
                Some(verdicts) => !verdicts.is_empty() || !request.expects_reply,
                None => false,
            };
            let until = last_byte + if is_complete { pause } else { pause.max(self.timeout) };
            if self.session.now() >= until {
                break;
            }
            let Received { chunks, .. } = self.session.listen(until);
            for chunk in chunks.iter().filter(|chunk| !chunk.bytes().is_empty()) {
                self.traffic.push(chunk);
                received.extend(chunk.bytes());
                last_byte = self.session.now().clamp(sent, sent + MAX_REPLY_TIME);
            }
        }
        self.without_echo(request, &received).to_vec()
    }

    /// Removes the adapter's echo of `request`. Only an echoed probe proves that the adapter
    /// echoes: a case can be so short that a real reply starts with the same bytes.
    fn without_echo<'h>(&mut self, request: &Message, received: &'h [u8]) -> &'h [u8] {
        let answer = received.strip_prefix(&request.bytes[..]);
        self.has_echo |= answer.is_some() && *request == self.probe;
        answer.filter(|_| self.has_echo).unwrap_or(received)
    }
}
