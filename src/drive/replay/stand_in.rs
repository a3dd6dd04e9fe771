//! Plays the device: answers each request of a real controller as it was answered in the capture.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::ops::Bound;
use std::time::Duration;

use super::script::Script;
use super::{Pace, difference};
use crate::capture::CaptureError;
use crate::drive::session::{Seen, Session};
use crate::wire::Time;

/// The whole capture is held, since a controller may ask in any order. This bounds it.
const MAX_REQUESTS: usize = 1_000_000;
/// Once every request has been answered, this much silence ends the replay.
const FAREWELL: Duration = Duration::from_secs(2);
/// After this silence, which is longer than a USB adapter's step, a known request is taken as whole.
const SETTLE: Duration = Duration::from_millis(25);

/// The replies to one request, each with the time that it took.
type Replies = Vec<(Duration, Vec<u8>)>;

/// What one request drew each time that it was made, and how often it has been made now.
#[derive(Default)]
struct Entry {
    occasions: Vec<Replies>,
    times: usize,
}

pub(crate) struct ReplayDevice {
    book: BTreeMap<Vec<u8>, Entry>,
    /// The replies that are not due yet.
    outbox: VecDeque<(Time, Vec<u8>)>,
    /// How many bytes have been answered that the decoder still holds.
    ahead: usize,
    /// After its last occasion a request starts over, instead of getting the last reply again.
    loops: bool,
    /// The occasions that have not come up yet.
    left: usize,
    has_replies: bool,
    is_cut: bool,
    known: u64,
    unknown: u64,
}

impl ReplayDevice {
    pub(crate) fn learn(
        script: &mut Script<'_>,
        pace: Pace,
        loops: bool,
    ) -> Result<Self, CaptureError> {
        let mut book = BTreeMap::<_, Entry>::new();
        let (mut left, mut has_replies) = (0, false);
        while left < MAX_REQUESTS
            && let Some(step) = script.next_step()?
        {
            let end = step.end().filter(|_| pace.wait.is_none());
            let timed = |reply: Seen| {
                let latency = reply.time.zip(end).map(|(time, end)| pace.scaled(time.since(end)));
                (latency.or(pace.wait).unwrap_or_default(), reply.bytes)
            };
            has_replies |= !step.replies.is_empty();
            let replies = step.replies.into_iter().map(timed).collect();
            book.entry(step.request.bytes).or_default().occasions.push(replies);
            left += 1;
        }
        let is_cut = !script.is_empty()?;
        let outbox = VecDeque::new();
        Ok(Self { book, outbox, ahead: 0, loops, left, has_replies, is_cut, known: 0, unknown: 0 })
    }

    pub(crate) fn has_replies(&self) -> bool {
        self.has_replies
    }

    /// Whether every request was one that the capture holds.
    pub(crate) fn is_clean(&self) -> bool {
        self.unknown == 0
    }

    pub(crate) fn serve(&mut self, session: &mut Session<'_>) {
        if self.is_cut {
            session.watcher.warn("only the first million requests are used; choose with --filter");
        }
        let (mut asked, mut last_word) = (session.now(), session.now());
        let mut settles = None;
        while !session.is_stopped() {
            let next = self.outbox.front().map(|(due, _)| *due).into_iter().chain(settles).min();
            let is_done = self.left == 0 && !self.loops && next.is_none();
            if is_done && session.now().since(last_word) >= FAREWELL {
                break;
            }
            let heard = session.listen(next.unwrap_or(session.now() + FAREWELL));
            if heard.chunks.iter().any(|chunk| !chunk.bytes().is_empty()) {
                (asked, last_word) = (session.now(), session.now());
                settles = Some(asked + SETTLE);
            }
            heard.records.iter().for_each(|request| self.take(request, asked, session));
            if settles.take_if(|settles| *settles <= session.now()).is_some() {
                self.take_undecided(asked, session);
            }
            while let Some((_, bytes)) = self.outbox.pop_front_if(|(due, _)| *due <= session.now())
            {
                session.send(&bytes);
                last_word = session.now();
            }
        }
        session.finish();
    }

    fn take(&mut self, request: &Seen, asked: Time, session: &mut Session<'_>) {
        let is_answered = request.bytes.len() <= self.ahead;
        self.ahead = self.ahead.saturating_sub(request.bytes.len());
        if !is_answered && !self.answer(&request.bytes, asked, session) {
            self.unknown += 1;
            let said = difference::summary(request);
            session.watcher.report(&format!("unknown: the capture has no request like `{said}`"));
        }
    }

    /// Where nothing marks the end of a request, the decoder waits for the reply to show it.
    fn take_undecided(&mut self, asked: Time, session: &mut Session<'_>) {
        while let Some(request) = session.undecided().get(self.ahead..).and_then(|rest| {
            let mut before = self.book.range::<[u8], _>((Bound::Unbounded, Bound::Included(rest)));
            before.next_back().map(|(known, _)| known).filter(|it| rest.starts_with(it)).cloned()
        }) {
            self.ahead += request.len();
            self.answer(&request, asked, session);
        }
    }

    /// False if the capture has no such request.
    fn answer(&mut self, request: &[u8], asked: Time, session: &mut Session<'_>) -> bool {
        let Some(Entry { occasions, times }) = self.book.get_mut(request) else { return false };
        let count = occasions.len();
        let replies = &occasions[if self.loops { *times % count } else { (count - 1).min(*times) }];
        self.outbox
            .extend(replies.iter().map(|(latency, bytes)| (asked + *latency, bytes.clone())));
        self.left -= usize::from(*times < count);
        *times += 1;
        self.known += 1;
        session.watcher.progress(self.to_string());
        true
    }
}

impl fmt::Display for ReplayDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { known, unknown, left, .. } = self;
        write!(f, "requests: {known} answered as recorded, {unknown} unknown, {left} never made")
    }
}
