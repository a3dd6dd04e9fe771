//! `echo`: the adapter receives its own transmissions.

use memchr::memmem;

use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::evidence::{DamagedMessage, ExchangeTracker, MessageTest, Signature, Strength};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::wire::Direction;

impl Cause {
    pub(crate) const ECHO: Self = Self {
        name: "echo",
        headline: "the adapter receives its own transmissions",
        damage: FrameDamage::None,
    };
}

const FIX: &str = "Turn off echo on the adapter (a jumper or a driver setting on two-wire RS-485), or make the controller skip its own bytes.";
/// Fewer bytes can occur in the previous frame by chance.
const MIN_COPY_LEN: usize = 5;
/// A real echo affects most requests. Below this share, the copies are more likely quick retries.
const MIN_ECHOED: Fraction = Fraction(1, 8);
/// Without timestamps, fewer doubled requests than this can be retries.
const MIN_DOUBLED: u64 = 3;
/// Without timestamps, this share of requests must appear exactly twice, and get a reply.
const NEARLY_ALL: Fraction = Fraction(8, 10);

pub(super) static UNFRAMED_COPY: [Signature; 1] = [Signature {
    cause: Cause::ECHO,
    tests: &[MessageTest::Unframed(is_copy_of_previous)],
    strength: Strength::DEFAULT,
    symptom: "are a copy of what the controller had just sent",
    fix: FIX,
}];

fn is_copy_of_previous(message: &DamagedMessage, previous: &[u8]) -> bool {
    message.sender != Direction::Host
        && message.frame.is_none()
        && message.bytes.len() >= MIN_COPY_LEN
        && memmem::find(previous, &message.bytes).is_some()
}

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    let exchanges = link.exchanges;
    let (echoes, requests) = (exchanges.echoes.count, exchanges.requests);
    if echoes > 0 && MIN_ECHOED.is_reached(echoes, requests) {
        let all = requests.max(echoes);
        let evidence = format!("{echoes} of {all} requests come back at once as an exact copy.");
        let finding = Finding::new(Cause::ECHO, by_count(echoes), echoes, evidence, FIX);
        link.report(finding.with_frames(exchanges.echoes.frames()));
    } else if let Some(finding) = doubled_requests(exchanges) {
        // If the decoder recognised no echo, it took each one for a request that got no reply.
        link.can_judge_replies &= echoes > 0;
        link.report(finding);
    }
}

/// Without timestamps or directions, an echo differs from a retry only in occurring every time.
fn doubled_requests(exchanges: &ExchangeTracker) -> Option<Finding> {
    let (runs, doubled) = (exchanges.runs, exchanges.runs.two_or_more);
    let is_echo = exchanges.is_untimed
        && doubled >= MIN_DOUBLED
        && NEARLY_ALL.is_reached(doubled - runs.three_or_more, runs.all)
        && NEARLY_ALL.is_reached(exchanges.replies, runs.all);
    is_echo.then(|| {
        let evidence = format!("{doubled} of {} requests appear twice before one reply.", runs.all);
        let frames = exchanges.displays().into_iter().flat_map(|it| it.without_reply.frames());
        Finding::new(Cause::ECHO, Confidence::Likely, doubled, evidence, FIX).with_frames(frames)
    })
}
