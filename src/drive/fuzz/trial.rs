//! Tries one case on a display, and finds out whether it is still well.

use std::fmt;
use std::mem;
use std::time::Duration;

use super::cases::WRONG_CHECK;
use super::{Options, Target};
use crate::drive::session::{Heard, Session};
use crate::protocol::Message;
use crate::protocol::fuzz::Case;
use crate::wire::{Chunk, Chunks, Direction};

/// How long the first probes may take, before anything is known of the display.
const FIRST_TIMEOUT: Duration = Duration::from_secs(2);
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(250);
/// A sound display may lose a probe or two to what a case has left unfinished.
const PROBES: usize = 4;
const PROBES_BEFORE_UNBLOCKING: usize = 2;
/// More than this from a display, for one request, is babble.
const MAX_HEARD: usize = 1 << 16;
/// So is an answer that goes on for longer than a screen takes at 300 baud.
const MAX_REPLY_TIME: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symptom {
    Silent,
    Malformed,
    Obeyed,
}

impl fmt::Display for Symptom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Silent => "the display stops answering",
            Self::Malformed => "the display answers with a malformed frame",
            Self::Obeyed => "the display obeys a frame whose check is wrong",
        })
    }
}

/// Why fuzzing cannot start.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unfit {
    #[error("the display does not answer a harmless query")]
    Silent,
    #[error("the display refuses a harmless query, or its answer is not sound")]
    Unsound,
}

/// A display that has answered a probe.
pub(super) struct Subject<'a, 'b> {
    pub(super) session: &'a mut Session<'b>,
    target: Target,
    probe: Message,
    /// The gap after each exchange, if the user has chosen one.
    pause: Option<Duration>,
    timeout: Duration,
    /// How long to go on listening after an answer, in case there is another.
    afterword: Duration,
    has_echo: bool,
    /// The traffic of the last trial, from the probe before it on.
    pub(super) tape: Chunks,
    /// The traffic of the last probe that was answered.
    proof: Chunks,
}

impl<'a, 'b> Subject<'a, 'b> {
    pub(super) fn greet(
        session: &'a mut Session<'b>,
        target: Target,
        options: Options,
    ) -> Result<Self, Unfit> {
        let mut subject = Self {
            session,
            target,
            probe: Message::default(),
            pause: options.pause,
            timeout: options.timeout.unwrap_or(FIRST_TIMEOUT),
            afterword: Duration::from_millis(20),
            has_echo: false,
            tape: Chunks::default(),
            proof: Chunks::default(),
        };
        let probes = target.family.fuzz_profile().probes(target.address, &target.overrides);
        let mut unfit = Unfit::Silent;
        // The first may fall foul of whatever was on the line before.
        for probe in probes.iter().chain(probes.first()) {
            subject.probe = probe.clone();
            let mut heard = Vec::new();
            if subject.probe(&mut heard) {
                let mut stamps = subject.proof.iter().filter_map(|chunk| chunk.time);
                let (asked, answered) = (stamps.next(), stamps.last());
                let latency =
                    answered.zip(asked).map_or(Duration::ZERO, |(to, from)| to.since(from));
                subject.timeout = options.timeout.unwrap_or(SHORTEST_TIMEOUT.max(latency * 8));
                subject.afterword = (latency / 2).max(Duration::from_millis(2));
                return Ok(subject);
            }
            unfit = if heard.is_empty() { unfit } else { Unfit::Unsound };
        }
        Err(unfit)
    }

    /// What the case does to the display, if anything. A trial that is stopped shows nothing.
    pub(super) fn try_case(&mut self, case: &Case) -> Option<Symptom> {
        self.tape = self.proof.clone();
        let (sent, mut heard) = (case.bytes(), Vec::new());
        let mut is_obeyed = false;
        let is_followed = case.steps.iter().all(|step| {
            let answer = self.ask(step);
            is_obeyed = self.is_accepted(&step.bytes, &answer);
            heard.extend(answer);
            is_obeyed || !step.expects_reply
        });
        let is_alive = self.is_alive(&sent, &mut heard);
        // A probe can complete a request, whose late answer must not be blamed on the next case.
        if let Some(linger) = case.steps.iter().map(|step| step.linger).find(|it| !it.is_zero()) {
            heard.extend(self.exchange(&Message::default(), linger));
        }
        let symptom = if self.verdicts(&sent, &heard).is_none() {
            Some(Symptom::Malformed)
        } else if !is_alive {
            Some(Symptom::Silent)
        } else {
            (case.tactic == WRONG_CHECK && is_followed && is_obeyed).then_some(Symptom::Obeyed)
        };
        symptom.filter(|_| !self.session.is_stopped())
    }

    fn is_alive(&mut self, sent: &[u8], heard: &mut Vec<u8>) -> bool {
        (0..PROBES).any(|attempt| {
            if attempt == PROBES_BEFORE_UNBLOCKING {
                let unblock = self.target.family.fuzz_profile().unblock(sent);
                heard.extend(self.exchange(&unblock, unblock.busy.max(self.afterword)));
            }
            self.probe(heard)
        })
    }

    /// Whether the display answers the harmless query. What it says is added to `heard`.
    pub(super) fn probe(&mut self, heard: &mut Vec<u8>) -> bool {
        let (probe, mut earlier) = (self.probe.clone(), mem::take(&mut self.tape));
        let answer = self.ask(&probe);
        self.tape.iter().for_each(|chunk| earlier.push(chunk));
        let exchange = mem::replace(&mut self.tape, earlier);
        let is_answered = self.is_accepted(&probe.bytes, &answer);
        if is_answered {
            self.proof = exchange;
        }
        heard.extend(answer);
        is_answered
    }

    fn verdicts(&self, sent: &[u8], heard: &[u8]) -> Option<Vec<bool>> {
        self.target.family.fuzz_profile().verdicts(sent, heard, &self.target.overrides)
    }

    fn is_accepted(&self, sent: &[u8], heard: &[u8]) -> bool {
        self.verdicts(sent, heard).is_some_and(|verdicts| verdicts.contains(&true))
    }

    fn ask(&mut self, request: &Message) -> Vec<u8> {
        let usual = request.busy.max(self.target.family.info().pause);
        self.exchange(request, self.pause.unwrap_or(usual).max(self.afterword).max(request.linger))
    }

    /// Sends, and gives all that is heard up to the end of the pause after the answer.
    fn exchange(&mut self, request: &Message, pause: Duration) -> Vec<u8> {
        if self.session.is_stopped() {
            return Vec::new();
        }
        let start = self.session.now();
        let sent = self.session.send(&request.bytes).unwrap_or(start);
        if !request.bytes.is_empty() {
            self.tape.push(Chunk::new(Direction::Host, Some(start), &request.bytes));
        }
        let mut heard = Vec::new();
        let mut last_byte = sent;
        while !self.session.is_stopped() && heard.len() < MAX_HEARD {
            let answer = self.without_echo(request, &heard);
            let is_whole = match self.verdicts(&request.bytes, answer) {
                Some(verdicts) => !verdicts.is_empty() || !request.expects_reply,
                None => false,
            };
            let until = last_byte + if is_whole { pause } else { pause.max(self.timeout) };
            if self.session.now() >= until {
                break;
            }
            let Heard { chunks, .. } = self.session.listen(until);
            for chunk in chunks.iter().filter(|chunk| !chunk.bytes().is_empty()) {
                self.tape.push(chunk);
                heard.extend(chunk.bytes());
                last_byte = self.session.now().clamp(sent, sent + MAX_REPLY_TIME);
            }
        }
        self.without_echo(request, &heard).to_vec()
    }

    /// An adapter that hears itself is not the display's fault. Only a probe can show that it does,
    /// since a case may be so short that an answer starts with it too.
    fn without_echo<'h>(&mut self, request: &Message, heard: &'h [u8]) -> &'h [u8] {
        let answer = heard.strip_prefix(&request.bytes[..]);
        self.has_echo |= answer.is_some() && *request == self.probe;
        answer.filter(|_| self.has_echo).unwrap_or(heard)
    }
}
