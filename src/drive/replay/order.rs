//! `replay --as device --strict`: the controller must make exactly the recorded requests, in their
//! order. The two sequences are compared at the end, as `diff` compares files, so that one mistake
//! is one finding.

use std::fmt;
use std::time::Duration;

/// How long the controller may take to start, unless the timeout is longer.
const FIRST_REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// Ends the run if the controller polls for ever, and never makes some recorded request.
const MAX_SURPLUS: usize = 16;
/// A request that comes at most this many places from its own is out of order. Further away, it is
/// dropped in one place and extra in another.
const MAX_MOVE: usize = 16;
/// The search for the fewest differences starts again after this many, to keep it fast.
const MAX_SEARCH_DEPTH: usize = 32;
/// The rest are only counted.
const MAX_FINDINGS: usize = 20;

/// One request of the capture.
struct Recorded {
    /// Equal requests have the same number.
    request: usize,
    n: u64,
    /// The longest pause before this request or a later one.
    longest_pause: Duration,
}

#[derive(Default)]
pub(super) struct OrderCheck {
    recorded: Vec<Recorded>,
    /// The summary of each different request, by its number.
    summaries: Vec<String>,
    /// The numbers of the live requests that the capture holds.
    live: Vec<usize>,
    unknown: usize,
    dropped: usize,
    extra: usize,
    out_of_order: usize,
}

impl OrderCheck {
    /// Adds record `n` of the capture. A new `request` must have the next free number.
    pub(super) fn expect(
        &mut self,
        request: usize,
        n: u64,
        pause: Duration,
        summary: impl FnOnce() -> String,
    ) {
        if request == self.summaries.len() {
            self.summaries.push(summary());
        }
        self.recorded.push(Recorded { request, n, longest_pause: pause });
    }

    /// Call it after the last [`expect`](Self::expect).
    pub(super) fn start(&mut self) {
        let mut longest = Duration::ZERO;
        for recorded in self.recorded.iter_mut().rev() {
            longest = longest.max(recorded.longest_pause);
            recorded.longest_pause = longest;
        }
    }

    /// Adds a live request. `None` is one that the capture does not hold.
    pub(super) fn receive(&mut self, request: Option<usize>) {
        match request {
            Some(request) => self.live.push(request),
            None => self.unknown += 1,
        }
    }

    /// How many more requests were made than recorded.
    pub(super) fn surplus(&self) -> usize {
        (self.live.len() + self.unknown).saturating_sub(self.recorded.len())
    }

    pub(super) fn has_too_many(&self) -> bool {
        self.surplus() > MAX_SURPLUS
    }

    /// The silence after which the remaining requests count as dropped.
    pub(super) fn max_silence(&self, timeout: Duration) -> Duration {
        let next = self.recorded.get(self.live.len()).or(self.recorded.last());
        let pause = next.map_or(Duration::ZERO, |next| next.longest_pause).saturating_add(timeout);
        if self.live.len() + self.unknown == 0 { FIRST_REQUEST_TIMEOUT.max(timeout) } else { pause }
    }

    /// Compares the two sequences, and returns the first findings.
    pub(super) fn finish(&mut self) -> Vec<String> {
        let Alignment { dropped, mut extra, .. } = self.align();
        let mut findings = Vec::new();
        for (index, live_index) in dropped {
            let Recorded { request, n, .. } = self.recorded[index];
            let from = extra.partition_point(|&at| at + MAX_MOVE < live_index);
            let mut near = extra[from..].iter().take_while(|&&at| at <= live_index + MAX_MOVE);
            let (count, what) = match near.position(|&at| self.live[at] == request) {
                Some(at) => {
                    extra.remove(from + at);
                    (&mut self.out_of_order, "out of order")
                }
                None => (&mut self.dropped, "dropped"),
            };
            *count += 1;
            if findings.len() < MAX_FINDINGS {
                let summary = &self.summaries[request];
                findings.push(format!("{what}: record {n} of the capture ({summary})"));
            }
        }
        self.extra = extra.len();
        let room = MAX_FINDINGS - findings.len();
        findings.extend(extra.iter().take(room).map(|&at| {
            format!(
                "extra: a request that the capture lacks at that place: {}",
                self.summaries[self.live[at]]
            )
        }));
        findings
    }

    pub(super) fn is_clean(&self) -> bool {
        self.dropped + self.extra + self.unknown + self.out_of_order == 0
    }

    /// Myers' algorithm: `paths` holds the longest alignment on each diagonal.
    fn align(&self) -> Alignment {
        let is_at_end =
            |it: &Alignment| it.recorded == self.recorded.len() || it.live == self.live.len();
        let length = |it: &Alignment| it.recorded + it.live;
        let mut all = Alignment::default();
        while !is_at_end(&all) {
            let start =
                Alignment { recorded: all.recorded, live: all.live, ..Alignment::default() };
            let mut paths = vec![self.past_equal(start)];
            while paths.len() < MAX_SEARCH_DEPTH && !paths.iter().any(is_at_end) {
                let longest = |diagonal: usize| {
                    let extra = paths.get(diagonal).cloned().map(Alignment::with_extra);
                    let dropped =
                        diagonal.checked_sub(1).map(|it| paths[it].clone().with_dropped());
                    extra.into_iter().chain(dropped).max_by_key(length)
                };
                paths =
                    (0..=paths.len()).filter_map(longest).map(|it| self.past_equal(it)).collect();
            }
            let best =
                paths.into_iter().max_by_key(|it| (is_at_end(it), length(it))).unwrap_or_default();
            (all.recorded, all.live) = (best.recorded, best.live);
            all.dropped.extend(best.dropped);
            all.extra.extend(best.extra);
        }
        all.dropped.extend((all.recorded..self.recorded.len()).map(|index| (index, all.live)));
        all.extra.extend(all.live..self.live.len());
        all
    }

    fn past_equal(&self, path: Alignment) -> Alignment {
        let pairs = self.recorded[path.recorded..].iter().zip(&self.live[path.live..]);
        let equal = pairs.take_while(|(recorded, live)| recorded.request == **live).count();
        Alignment { recorded: path.recorded + equal, live: path.live + equal, ..path }
    }
}

/// The differences between the starts of the two sequences.
#[derive(Clone, Default)]
struct Alignment {
    /// How many requests of each sequence it covers.
    recorded: usize,
    live: usize,
    /// The index in the capture, and the live index at which it was due.
    dropped: Vec<(usize, usize)>,
    /// Live indices.
    extra: Vec<usize>,
}

impl Alignment {
    fn with_dropped(mut self) -> Self {
        self.dropped.push((self.recorded, self.live));
        Self { recorded: self.recorded + 1, ..self }
    }

    fn with_extra(mut self) -> Self {
        self.extra.push(self.live);
        Self { live: self.live + 1, ..self }
    }
}

impl fmt::Display for OrderCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { dropped, out_of_order, unknown, .. } = self;
        let (recorded, made) = (self.recorded.len(), self.live.len() + unknown);
        let extra = self.extra + unknown;
        write!(
            f,
            "requests: {recorded} recorded, {made} made; {dropped} dropped, {extra} extra, \
             {out_of_order} out of order"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each letter is a request. Returns the counts of dropped, extra and out-of-order ones.
    fn compare(recorded: &str, live: &str) -> (usize, usize, usize) {
        let (mut check, number) = (OrderCheck::default(), |letter| usize::from(letter - b'a'));
        recorded.bytes().for_each(|it| check.expect(number(it), 1, Duration::ZERO, String::new));
        live.bytes().for_each(|it| check.receive(Some(number(it))));
        check.finish();
        (check.dropped, check.extra, check.out_of_order)
    }

    #[test]
    fn one_mistake_in_a_polling_loop_is_one_finding() {
        for (live, expected) in [
            ("abcabcabc", (0, 0, 0)),
            ("acabcabc", (1, 0, 0)),
            ("aabcabcabc", (0, 1, 0)),
            ("acbabcabc", (0, 0, 1)),
            ("abcabcacb", (0, 0, 1)),
            ("abca", (5, 0, 0)),
            ("", (9, 0, 0)),
            ("abcabcabcab", (0, 2, 0)),
        ] {
            assert_eq!(compare("abcabcabc", live), expected, "{live}");
        }
        assert_eq!(compare(&"abc".repeat(100), &"ab".repeat(100)), (100, 0, 0));
    }
}
