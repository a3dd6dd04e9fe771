//! Bytes that arrive while nobody sends: `bus-bias`, `bit-errors`, or harmless.
//!
//! | The stray bytes | Frames | Result |
//! |---|---|---|
//! | are one or two, or one for each display that is switched on | | A note |
//! | touch frames, where a driver turns on or off | | `bus_bias` takes them |
//! | come at any time | are unharmed, since a driver holds the line | `bus-bias` |
//! | come at any time | are damaged too | `bit-errors` |
//!
//! A line end after a request is a note too.

use std::time::Duration;

use super::bus_bias;
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::{Attribution, CaseGroup, Detector};
use crate::doctor::evidence::{DamageCase, DisplayOutcomes, Exchange};
use crate::doctor::finding::{Cause, Confidence, Finding};
use crate::wire::Direction;

/// A longer run is more likely a garbled frame.
const MAX_STRAY_LEN: usize = 12;
/// A pulse on an idle line is a start bit and a few low bits. Text has fewer ones than this.
const MIN_ONES: Fraction = Fraction(1, 2);
/// A driver that is switched on or off gives at most this many bytes...
const MAX_HARMLESS_LEN: usize = 2;
/// ...and this many such events need no explanation.
const MAX_HARMLESS: u64 = 2;
/// A command with a quiet time this long switches a display on or off.
const MIN_BOOT_TIME: Duration = Duration::from_secs(5);
/// Fewer stray bytes show no pattern in time.
const MIN_SCATTERED: usize = 3;
/// Bytes from a driver's turnaround touch a frame at least this often.
const TOUCHING: Fraction = Fraction(2, 3);
/// With fewer valid frames for each stray message, the strays may be the garbled frames themselves.
const MIN_VALID_PER_STRAY: Fraction = Fraction(1, 20);
/// Frames occupy this share of the time even with a slow poll, so noise at all times damages that many.
const MIN_HARMED_BY_NOISE: Fraction = Fraction(1, 400);
/// Stray bytes often hold a start byte by chance, but seldom this many bytes of a frame.
const MIN_HARMED_LEN: usize = 4;
/// Up to this share of the stray messages look like something else by chance.
const MAX_UNTYPICAL: Fraction = Fraction(1, 4);
/// Without damaged frames among this many stray messages, noise is ruled out.
const MIN_STRAYS_FOR_CERTAIN: u64 = 100;

/// Counts the commands that switch a display on or off.
#[derive(Clone, Default)]
pub(super) struct StrayBytes {
    power_commands: u64,
}

impl Detector for StrayBytes {
    fn observe_exchange(&mut self, _display: usize, exchange: &Exchange) {
        self.power_commands += u64::from(exchange.needs_quiet >= Some(MIN_BOOT_TIME));
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        note_line_ends(link);
        let tiny = link.select(|case| is_tiny(case) && is_stray(case));
        let count = link.select(is_tiny).count();
        let is_turnaround = tiny.has_share(TOUCHING, |case| case.message.touches_valid_frame());
        let is_harmless =
            count == 1 || !is_turnaround && count <= MAX_HARMLESS.max(self.power_commands);
        if is_harmless && tiny.count() > 0 {
            note_tiny(link);
        }
        diagnose_scattered(link);
    }
}

/// Whether it is no part of a frame, as far as can be seen.
fn is_unframed(case: &DamageCase) -> bool {
    case.message.frame.is_none() && case.difference.is_none() && !case.is_one_bit_from_valid
}

fn is_tiny(case: &DamageCase) -> bool {
    is_unframed(case) && !case.is_partly_garbled && case.message.bytes.len() <= MAX_HARMLESS_LEN
}

fn is_stray(case: &DamageCase) -> bool {
    let bytes = &case.message.bytes;
    let not_zero = bytes.iter().filter(|&&byte| byte != 0);
    let ones: u32 = not_zero.clone().map(|byte| byte.count_ones()).sum();
    is_unframed(case)
        && bytes.len() <= MAX_STRAY_LEN
        && not_zero.clone().filter(|byte| byte.is_ascii_graphic()).count() * 2 <= bytes.len()
        && MIN_ONES.is_reached(ones as usize, 8 * not_zero.count())
}

fn note_line_ends(link: &mut Attribution<'_>) {
    let line_ends = &link.damage.line_ends;
    if line_ends.count > 0 {
        let count = line_ends.count;
        let evidence =
            format!("{count} requests are followed by a CR or LF that is no part of them.");
        let fix = if link.exchanges.replies > 0 { "" } else { "Try without it." };
        let note =
            Finding::new(Cause::NEWLINE_TRANSLATION, Confidence::Likely, count, evidence, fix);
        link.notes.push(note.with_frames(line_ends.frames()));
    }
}

fn note_tiny(link: &mut Attribution<'_>) {
    // With hardly any other traffic, they may be all that is left of it.
    if link.damage.messages(None) <= 2 * link.select(is_tiny).count() {
        return;
    }
    let group = link.claim(|case| is_tiny(case) && is_stray(case));
    let times = if group.count() == 1 { "Once".into() } else { format!("{} times", group.count()) };
    let evidence = format!(
        "{times}, a stray byte or two came between frames, as when a display starts or a cable is plugged in."
    );
    link.notes.push(group.finding(Cause::BUS_BIAS, Confidence::Ambiguous, evidence, ""));
}

fn diagnose_scattered(link: &mut Attribution<'_>) {
    let strays = link.select(is_stray);
    if strays.cases.len() < MIN_SCATTERED
        || strays.has_share(TOUCHING, bus_bias::is_turnaround)
        || !is_beside_working_link(link, &strays)
    {
        return;
    }
    let displays = link.exchanges.displays();
    let is_harmed = |case: &DamageCase| is_harmed_frame(case, &displays);
    let harmed = link.count_unclaimed(is_harmed);
    let untypical = link.count_unclaimed(|case| !is_harmed(case) && !is_stray(case));
    let takes_all = !MAX_UNTYPICAL.is_exceeded(untypical, strays.cases.len());
    let is_idle_line_noise =
        |case: &DamageCase| is_stray(case) || is_tiny(case) || takes_all && !is_harmed(case);
    let strays = link.select(is_idle_line_noise);
    let count = strays.count();
    let seen = format!("{count} runs of stray bytes, such as FF and FE, come while nobody sends");
    let finding = if harmed > 0 && MIN_HARMED_BY_NOISE.is_reached(harmed, strays.cases.len()) {
        let harmed = harmed as u64 * link.damage.sample.weight();
        let evidence = format!("{seen}. A floating bus would not also damage {harmed} frames.");
        let fix = "Look for noise, a bad ground or missing termination. On RS-485, also check the bias resistors.";
        strays.finding(Cause::BIT_ERRORS, by_count(harmed).min(Confidence::Likely), evidence, fix)
    } else {
        let evidence = format!("{seen}, but the frames themselves are not damaged.");
        if count >= MIN_STRAYS_FOR_CERTAIN && harmed == 0 {
            strays.finding(Cause::BUS_BIAS, Confidence::Certain, evidence, bus_bias::FIX)
        } else {
            let rival = " Weak noise looks the same: if bias resistors do not stop the bytes, check the ground and the shield.";
            let fix = [bus_bias::FIX, rival].concat();
            strays.finding(Cause::BUS_BIAS, Confidence::Likely, evidence, &fix)
        }
    };
    link.claim(is_idle_line_noise);
    link.report(finding);
}

/// Whether it was a frame of this link. A repair proves nothing here, since some of many stray
/// bytes can be repaired into a short frame of any family.
fn is_harmed_frame(case: &DamageCase, displays: &[&DisplayOutcomes]) -> bool {
    let bytes = &case.message.bytes;
    let is_framed = case.message.frame.is_some_and(|frame| {
        displays.iter().any(|display| display.family == frame.family)
            && bytes.iter().filter(|byte| byte.is_ascii()).count()
                >= MIN_HARMED_LEN.min(bytes.len().max(2))
    });
    let has_similar = case.is_slipped || case.is_partly_garbled;
    is_framed || case.difference.is_some() || has_similar && !is_stray(case)
}

/// Whether valid frames pass on the wires of the stray bytes. At a wrong rate, none do.
fn is_beside_working_link(link: &Attribution<'_>, strays: &CaseGroup<'_>) -> bool {
    let passes = |sender| {
        let valid = strays.valid_meanwhile(sender);
        valid > 0 && MIN_VALID_PER_STRAY.is_reached(valid, strays.count())
    };
    // Without directions, short garbage may also be the replies to valid requests.
    let are_no_replies =
        link.exchanges.replies == 0 && strays.count() > 2 * link.exchanges.requests;
    match strays.sender() {
        Some(sender) => passes(sender),
        None => passes(Direction::Host) && (passes(Direction::Device) || are_no_replies),
    }
}
