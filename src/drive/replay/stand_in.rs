//! Plays the device: answers each request of a real controller as it was answered in the capture.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::time::Duration;

use super::script::Script;
use super::{Pace, difference};
use crate::capture::CaptureError;
use crate::drive::session::{Seen, Session};
use crate::wire::Time;

/// The whole capture is held, since a controller may ask in any order. This bounds it.
const MOST_REQUESTS: usize = 1_000_000;
/// Once every request has been answered, this much silence ends the replay.
const FAREWELL: Duration = Duration::from_secs(2);

/// The replies to one request, each with the time that it took.
type Replies = Vec<(Duration, Vec<u8>)>;

/// What one request drew each time that it was made, and how often it has been made now.
#[derive(Default)]
struct Entry {
    occasions: Vec<Replies>,
    asked: usize,
}

pub(crate) struct StandIn {
    book: HashMap<Vec<u8>, Entry>,
    /// After its last occasion a request starts over, instead of getting the last reply again.
    loops: bool,
    /// The occasions that have not come up yet.
    left: usize,
    has_replies: bool,
    is_cut: bool,
    known: u64,
    unknown: u64,
}

impl StandIn {
    pub(crate) fn learn(
        script: &mut Script<'_>,
        pace: Pace,
        loops: bool,
    ) -> Result<Self, CaptureError> {
        let mut book = HashMap::<_, Entry>::new();
        let (mut left, mut has_replies) = (0, false);
        while left < MOST_REQUESTS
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
        Ok(Self { book, loops, left, has_replies, is_cut, known: 0, unknown: 0 })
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
        let mut outbox = VecDeque::<(Time, Vec<u8>)>::new();
        let mut last_word = session.now();
        while !session.is_stopped() {
            let next = outbox.front().map(|(due, _)| *due);
            let is_done = self.left == 0 && !self.loops && next.is_none();
            if is_done && session.now().since(last_word) >= FAREWELL {
                break;
            }
            let heard = session.listen(next.unwrap_or(session.now() + FAREWELL));
            if heard.chunks.iter().any(|chunk| !chunk.bytes().is_empty()) {
                last_word = session.now();
            }
            for request in heard.records {
                let replies = self.look_up(&request, session);
                outbox.extend(
                    replies.into_iter().map(|(latency, bytes)| (last_word + latency, bytes)),
                );
            }
            while let Some((_, bytes)) = outbox.pop_front_if(|(due, _)| *due <= session.now()) {
                session.send(&bytes);
                last_word = session.now();
            }
        }
        session.finish();
    }

    fn look_up(&mut self, request: &Seen, session: &mut Session<'_>) -> Replies {
        let Some(Entry { occasions, asked }) = self.book.get_mut(&request.bytes) else {
            self.unknown += 1;
            let said = difference::summary(request);
            session.watcher.report(&format!("unknown: the capture has no request like `{said}`"));
            return Replies::new();
        };
        let count = occasions.len();
        let replies =
            occasions[if self.loops { *asked % count } else { (count - 1).min(*asked) }].clone();
        self.left -= usize::from(*asked < count);
        *asked += 1;
        self.known += 1;
        session.watcher.progress(self.to_string());
        replies
    }
}

impl fmt::Display for StandIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { known, unknown, left, .. } = self;
        write!(f, "requests: {known} answered as recorded, {unknown} unknown, {left} never made")
    }
}
