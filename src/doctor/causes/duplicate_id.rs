//! `duplicate-id`: two displays answer to one ID. Their replies collide, or come one after the other.

use std::collections::BTreeMap;

use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::wording::display_name;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{DamageCase, DisplayOutcomes, Exchange, FrameCount, Outcome};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::Command;
use crate::wire::Direction;

impl Cause {
    pub(crate) const DUPLICATE_ID: Self = Self {
        name: "duplicate-id",
        headline: "two displays have the same ID",
        damage: FrameDamage::Systematic,
    };
}

/// Both displays answer every request, so at least this share of the replies shows it.
const MIN_AFFECTED: Fraction = Fraction(1, 3);
/// Fewer replies can be noise.
const MIN_REPLIES: u64 = 3;
/// A collision lasts longer than one reply, by the difference in the displays' reply times. Noise
/// and wrong clocks rarely add bytes. This share of the garbled replies must be too long.
const MIN_OVERLONG: Fraction = Fraction(1, 4);
/// The display that is first sends a valid start, which a wrong baud rate does not give.
const MIN_VALID_STARTS: Fraction = Fraction(1, 3);
/// Another display is unaffected if less than this share of its replies are garbled or doubled.
const UNAFFECTED: Fraction = Fraction(1, 10);
/// Bounds memory: the commands whose reply length is known, and the garbled replies of a display.
const MAX_KEPT: usize = 64;

/// A command and the length of its request.
type RequestKind = (Option<Command>, usize);

#[derive(Clone, Default)]
pub(super) struct DoubledReplies {
    /// By the index of the display.
    displays: Vec<ReplyCounts>,
    /// The length of a valid reply, from any display.
    valid_lens: Vec<(RequestKind, usize)>,
}

#[derive(Clone, Default)]
struct ReplyCounts {
    twice: FrameCount,
    twice_and_different: u64,
    garbled: u64,
    garbled_with_valid_start: u64,
    garbled_lens: Vec<(RequestKind, usize)>,
}

impl Detector for DoubledReplies {
    fn observe_exchange(&mut self, display: usize, exchange: &Exchange) {
        if display >= self.displays.len() {
            self.displays.resize_with(display + 1, ReplyCounts::default);
        }
        let counts = &mut self.displays[display];
        let kind = (exchange.request.command, exchange.content.len);
        if let Some(reply) = exchange.reply {
            let lens = &mut self.valid_lens;
            if lens.len() < MAX_KEPT && lens.iter().all(|it| it.0 != kind) {
                lens.push((kind, reply.content.len));
            }
            if let Some(second) = exchange.second_reply.filter(|_| exchange.mode_mismatch.is_none())
            {
                counts.twice.add(second.n);
                counts.twice_and_different += u64::from(second.content != reply.content);
            }
        } else if exchange.answer_len > 0 && exchange.outcome != Some(Outcome::Unanswered) {
            counts.garbled += 1;
            counts.garbled_with_valid_start += u64::from(exchange.has_reply());
            if counts.garbled_lens.len() < MAX_KEPT {
                counts.garbled_lens.push((kind, exchange.answer_len));
            }
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let displays = link.exchanges.displays();
        let is_unaffected = |display: &&DisplayOutcomes| {
            let counts = &self.displays[display.index];
            display.replied >= MIN_REPLIES
                && !UNAFFECTED.is_reached(counts.garbled + counts.twice.count, display.replied)
        };
        let has_control = displays.iter().any(is_unaffected);
        // Several displays may answer a request to all of them.
        for display in displays.iter().filter(|it| it.address.is_none_or(|it| !it.is_wildcard())) {
            let counts = &self.displays[display.index];
            let collisions = self.collisions(link, display, has_control);
            let is_new =
                |it: &Finding| it.confidence > Confidence::Ambiguous || link.findings.is_empty();
            let twice = counts.twice(display, has_control).filter(is_new);
            for finding in [collisions, twice].into_iter().flatten() {
                link.report(finding);
            }
        }
    }
}

impl DoubledReplies {
    fn collisions(
        &self,
        link: &mut Attribution<'_>,
        display: &DisplayOutcomes,
        has_control: bool,
    ) -> Option<Finding> {
        let (counts, requests) = (&self.displays[display.index], display.requests());
        let is_its_reply = |case: &DamageCase| {
            let is_its =
                |(family, address)| (family, Some(address)) == (display.family, display.address);
            case.message.sender != Direction::Host
                && (!has_control || case.message.display.is_none_or(is_its))
        };
        let is_garbled = |case: &DamageCase| is_its_reply(case) && case.original.is_none();
        let garbled = link.count_unclaimed(is_garbled) as u64 * link.damage.sample.weight();
        let (overlong, measured) = (self.overlong(counts), counts.garbled_lens.len());
        let is_collision = counts.garbled >= MIN_REPLIES
            && MIN_AFFECTED.is_reached(counts.garbled.min(garbled), requests)
            && MIN_OVERLONG.is_reached(overlong, measured)
            && (has_control
                || MIN_VALID_STARTS.is_reached(counts.garbled_with_valid_start, counts.garbled));
        if !is_collision {
            return None;
        }
        let evidence = format!(
            "{} of {requests} requests to {} got a garbled reply, often a too long one, as when two replies collide.{}",
            counts.garbled,
            display_name(display.family, display.address),
            if has_control { " Other displays' replies are valid." } else { "" },
        );
        // A damaged reply may name another display.
        let is_only_damage = link.is_most_damage(link.count_unclaimed(is_its_reply));
        let group = link.claim(|case| {
            is_its_reply(case) || is_only_damage && case.message.sender != Direction::Host
        });
        let is_told_apart = has_control && overlong * 2 > measured;
        let confidence = if is_told_apart { by_count(counts.garbled) } else { Confidence::Likely };
        Some(group.finding(Cause::DUPLICATE_ID, confidence, evidence, &fix(display)))
    }

    /// How many garbled replies are longer than a valid one, or else than the shortest of their kind.
    fn overlong(&self, counts: &ReplyCounts) -> usize {
        let mut usual = BTreeMap::new();
        for &(kind, len) in &counts.garbled_lens {
            usual.entry(kind).and_modify(|it: &mut usize| *it = len.min(*it)).or_insert(len);
        }
        // Garbage varies in length by a byte or two, so the shortest is no exact measure.
        usual.values_mut().for_each(|len| *len += *len / 4);
        usual.extend(self.valid_lens.iter().copied());
        counts.garbled_lens.iter().filter(|(kind, len)| usual.get(kind) < Some(len)).count()
    }
}

impl ReplyCounts {
    fn twice(&self, display: &DisplayOutcomes, has_control: bool) -> Option<Finding> {
        let (count, different) = (self.twice.count, self.twice_and_different);
        // Exact copies from every display may come from the line, not from a second display.
        let confidence = match different {
            _ if count < MIN_REPLIES || !MIN_AFFECTED.is_reached(count, display.replied) => None,
            0 if has_control => Some(Confidence::Likely),
            0 => Some(Confidence::Ambiguous),
            _ => Some(by_count(different).max(Confidence::Likely)),
        }?;
        let evidence = format!(
            "{count} of {} requests to {} got two replies, which differed in {different} cases.",
            display.requests(),
            display_name(display.family, display.address),
        );
        let finding = Finding::new(Cause::DUPLICATE_ID, confidence, count, evidence, fix(display));
        Some(finding.with_frames(self.twice.frames()))
    }
}

fn fix(display: &DisplayOutcomes) -> String {
    format!(
        "Give each display its own ID. To be sure, disconnect the display that should be {}: if replies still come, another has its ID.",
        display_name(display.family, display.address)
    )
}
