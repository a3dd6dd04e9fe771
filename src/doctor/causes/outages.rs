//! Displays that answer, and then fall silent for a time. Who is silent, and for how long, shows
//! the cause:
//!
//! | Silent | For | Cause |
//! |---|---|---|
//! | all IDs above one, together | any time | `chain-break` |
//! | one display | the same time on each occasion | `display-reboot` |
//! | all displays, together | varying times | `intermittent-link` |
//!
//! One outage of one display, or of all, may be a power cut. `no_reply` reports that.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::doctor::analysis::significance::{Fraction, beyond_chance};
use crate::doctor::analysis::wording::{display_name, display_names, duration};
use crate::doctor::analysis::{Attribution, FamilyFailures};
use crate::doctor::evidence::{DamageCase, DisplayOutcomes, Outage};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::wire::Direction;

impl Cause {
    pub(crate) const CHAIN_BREAK: Self = Self {
        name: "chain-break",
        headline: "the daisy chain is broken",
        damage: FrameDamage::None,
    };
    pub(crate) const DISPLAY_REBOOT: Self = Self {
        name: "display-reboot",
        headline: "a display keeps restarting",
        damage: FrameDamage::None,
    };
    pub(crate) const INTERMITTENT_LINK: Self = Self {
        name: "intermittent-link",
        headline: "the connection comes and goes",
        damage: FrameDamage::None,
    };
}

/// Two occasions make a pattern likely, and three certain.
const MIN_OCCASIONS: usize = 2;
const OCCASIONS_FOR_CERTAIN: usize = 3;
/// No display restarts faster, or slower.
const BOOT_TIMES: RangeInclusive<Duration> = Duration::from_secs(5)..=Duration::from_secs(300);
/// The time that a display needs to start varies by this factor at most.
const BOOT_TIME_SPREAD: f64 = 1.2;
/// An outage of the link includes most displays. A short one may end before all were polled.
const MOST_DISPLAYS: Fraction = Fraction(2, 3);
/// The start and the end of an outage can each damage a request and a reply.
const MAX_DAMAGE_PER_OUTAGE: usize = 4;
/// With damaged replies to this share of its unanswered requests, a display was not silent.
const GARBLED_REPLIES: Fraction = Fraction(3, 4);

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    for failures in link.failures().into_iter().filter(|it| !it.are_claimed()) {
        let is_silent = |it: &&DisplayOutcomes| has_outages(it) && !is_garbled(link, it);
        let silent: Vec<_> = failures.present.iter().copied().filter(is_silent).collect();
        if let Some((finding, displays)) = chain_break(&failures, &silent) {
            report(link, finding, displays);
        } else if let Some(finding) = intermittent_link(link, &failures, &silent) {
            report(link, finding, &failures.present);
        } else {
            for &display in &silent {
                if let Some(finding) = reboots(&failures, display) {
                    report(link, finding, &[display]);
                }
            }
        }
    }
}

/// Whether its unanswered requests come in longer runs than random losses would.
fn has_outages(display: &DisplayOutcomes) -> bool {
    let (runs, unanswered) = (display.outages.runs, display.outages.unanswered);
    let loss_rate = runs as f64 / (display.replied + 1) as f64;
    let longest = display.outages.longest_run as usize;
    outages(display).next().is_some()
        && (runs == 1
            || beyond_chance((unanswered - runs) as usize, unanswered as usize, loss_rate)
                .is_some()
            || beyond_chance(longest, longest, loss_rate).is_some() && unanswered >= 2 * runs)
}

/// Whether it did reply in its outages, but with bytes that are no frame.
fn is_garbled(link: &Attribution<'_>, display: &DisplayOutcomes) -> bool {
    let is_reply = |case: &&DamageCase| {
        case.message.sender != Direction::Host
            && case.message.display.is_none_or(|(_, address)| Some(address) == display.address)
            && outages(display).any(|outage| is_during(case, outage))
    };
    let sample = &link.damage.sample;
    let garbled = sample.cases.iter().filter(is_reply).count() as u64 * sample.weight();
    GARBLED_REPLIES.is_reached(garbled, outages(display).map(|it| it.requests).sum())
}

fn outages(display: &DisplayOutcomes) -> impl Iterator<Item = &Outage> {
    display.outages.iter().filter(|outage| !outage.follows_power_command)
}

fn are_together(one: &Outage, other: &Outage) -> bool {
    other.surrounds(*one.unanswered.start()) || one.surrounds(*other.unanswered.start())
}

fn shares(display: &DisplayOutcomes, outage: &Outage) -> bool {
    outages(display).any(|own| are_together(own, outage))
}

/// Claims the displays' failures, and the damage at the edges of their outages.
fn report(link: &mut Attribution<'_>, finding: Finding, displays: &[&DisplayOutcomes]) {
    for display in displays {
        // A display that is starting may refuse a request or two.
        let refusals = display.refused.count.min(2 * display.outages.runs);
        link.claim_failures(display.family, display.unanswered.count + refusals);
        for outage in outages(display) {
            if link.count_unclaimed(|case| is_during(case, outage)) <= MAX_DAMAGE_PER_OUTAGE {
                link.claim(|case| is_during(case, outage));
            }
        }
    }
    // A frame that is cut short can fit another cause by chance.
    let is_in_outage =
        |&n: &u64| displays.iter().flat_map(|it| outages(it)).any(|it| it.surrounds(n));
    let is_weak = |it: &Finding| {
        it.confidence == Confidence::Ambiguous
            || it.confidence == Confidence::Likely && it.cause == Cause::TAIL_CUT
    };
    link.findings.retain(|it| !is_weak(it) || !it.frames.iter().all(is_in_outage));
    let count = displays.iter().map(|display| display.outages.unanswered).sum();
    let frames = displays.iter().flat_map(|display| display.without_reply.frames());
    link.report_separately(Finding { count, ..finding }.with_frames(frames));
}

fn is_during(case: &DamageCase, outage: &Outage) -> bool {
    outage.surrounds(case.message.n)
}

fn by_occasions(occasions: usize, is_told_apart: bool) -> Confidence {
    let is_certain = occasions >= OCCASIONS_FOR_CERTAIN && is_told_apart;
    if is_certain { Confidence::Certain } else { Confidence::Likely }
}

/// Returns the displays behind the break too.
fn chain_break<'a>(
    failures: &'a FamilyFailures<'a>,
    silent: &[&DisplayOutcomes],
) -> Option<(Finding, &'a [&'a DisplayOutcomes])> {
    let (&last, displays) = (silent.last()?, &failures.present[..]);
    let outage = outages(last).max_by_key(|outage| outage.requests)?;
    let behind = displays.iter().rev().take_while(|display| shares(display, outage)).count();
    let (working, behind) = displays.split_at(displays.len() - behind);
    let (&before, &[first, _, ..]) = (working.last()?, behind) else { return None };
    let has_worked = |display: &&DisplayOutcomes| {
        !shares(display, outage) && display.last_request > *outage.unanswered.start()
    };
    if !working.iter().all(has_worked) {
        return None;
    }
    let [before, first] = [before, first].map(|it| display_name(it.family, it.address));
    let evidence = format!(
        "{} fell silent together{}, while the displays up to {before} went on answering.",
        display_names(behind),
        if outage.after.is_some() { " for a time" } else { " and stayed silent" },
    );
    let fix = format!(
        "Check the cable from {before} to {first}, and the power of {first}. If the silent displays share a power circuit, check that too: their power lights tell which it is."
    );
    let confidence = by_occasions(behind.len(), true);
    Some((Finding::new(Cause::CHAIN_BREAK, confidence, 0, evidence, fix), behind))
}

fn intermittent_link(
    link: &Attribution<'_>,
    failures: &FamilyFailures<'_>,
    silent: &[&DisplayOutcomes],
) -> Option<Finding> {
    let displays = &failures.present;
    let is_of_link = |outage: &&Outage| {
        let sharing = displays.iter().filter(|display| shares(display, outage)).count();
        MOST_DISPLAYS.is_reached(sharing, displays.len()) && sharing >= displays.len().min(2)
    };
    let of_link = silent.iter().map(|it| outages(it).filter(is_of_link).collect::<Vec<_>>());
    let occasions = of_link.max_by_key(Vec::len)?;
    let is_alone = displays.len() == 1;
    let is_cut = |outage: &&&Outage| link.count_unclaimed(|case| is_during(case, outage)) > 0;
    let cut = occasions.iter().filter(is_cut).count();
    // A display whose other outages were too short to meet every poll still counts as hit.
    let are_all_hit = displays.iter().all(|display| display.outages.runs > 0);
    let varies = boot_time(&occasions).is_none();
    let ended = occasions.iter().filter(|outage| outage.after.is_some()).count();
    let is_repeated = match is_alone {
        true => ended >= MIN_OCCASIONS && varies,
        false => occasions.len() >= MIN_OCCASIONS || ended > 0 && cut > 0,
    };
    if !is_repeated || !are_all_hit {
        return None;
    }
    let who = if is_alone { display_names(displays) } else { "all displays together".into() };
    let mut evidence = format!("There were {} outages of {who}", occasions.len());
    let lengths = || occasions.iter().filter_map(|it| it.duration()).map(|it| midpoint(&it));
    if let Some((shortest, longest)) = lengths().min().zip(lengths().max()) {
        evidence += &format!(", of about {} to {}", duration(shortest), duration(longest));
    }
    evidence += &if cut > 0 { format!(". {cut} of them cut a frame short.") } else { ".".into() };
    let fix = "Look for a loose connector or a broken cable between the tap and the first display: move each in turn while tapline runs. A failing power supply looks the same, but then the picture goes too.";
    // Displays that sleep also lose requests together.
    let is_told_apart = varies && !is_alone && !link.has_found(Cause::SLEEPING_DISPLAY);
    let confidence = by_occasions(occasions.len(), is_told_apart);
    Some(Finding::new(Cause::INTERMITTENT_LINK, confidence, 0, evidence, fix))
}

fn reboots(failures: &FamilyFailures<'_>, display: &DisplayOutcomes) -> Option<Finding> {
    let occasions: Vec<_> = outages(display).filter(|it| it.duration().is_some()).collect();
    let boot_time = boot_time(&occasions).filter(|_| occasions.len() >= MIN_OCCASIONS)?;
    let others = || failures.present.iter().filter(|other| other.index != display.index);
    let is_only_one = others().next().is_some()
        && others().all(|other| occasions.iter().all(|outage| !shares(other, outage)));
    let evidence = format!(
        "{} was silent {} times, each for about {}, with no power command before.{}",
        display_name(display.family, display.address),
        occasions.len(),
        duration(boot_time),
        if is_only_one { " The other displays went on answering." } else { "" },
    );
    let fix = "The display seems to restart. Check its power supply, its temperature and its own schedule. Watch its picture at such a time: if that stays on, look for a loose connector.";
    let confidence = by_occasions(occasions.len(), is_only_one);
    Some(Finding::new(Cause::DISPLAY_REBOOT, confidence, 0, evidence, fix))
}

/// The one length that all these outages can have had, if a restart can take that long.
fn boot_time(outages: &[&Outage]) -> Option<Duration> {
    let durations = || outages.iter().filter_map(|outage| outage.duration());
    let least = durations().map(|it| *it.start()).max()?;
    let most = durations().map(|it| *it.end()).min()?;
    let length = midpoint(&(least..=most));
    (least <= most.mul_f64(BOOT_TIME_SPREAD) && BOOT_TIMES.contains(&length)).then_some(length)
}

fn midpoint(range: &RangeInclusive<Duration>) -> Duration {
    (*range.start() + *range.end()) / 2
}
