//! What became of sound requests: too soon, never answered, refused, or heard twice.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::chance::by_count;
use super::draft::{MAX_FRAMES, display_name, list, percent};
use super::exchanges::{Asked, Exchanges};
use super::pace::Pace;
use super::{Cause, Confidence, Finding};
use crate::protocol::{Address, Command, Family};
use crate::wire::Coverage;

pub(super) const ECHO_FIX: &str = "The adapter hears its own sending. Turn off echo on it (a jumper or a driver setting on two-wire RS-485), or have the controller skip its own bytes.";
const MAX_COMMANDS: usize = 16;
/// This many unanswered requests in a row mean that a display has gone away.
const LONG_SILENCE: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Answered,
    /// By the reply with this number.
    Refused(u64),
    Garbled,
    Unanswered,
}

/// A count, and the first records that it counts.
#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    pub(super) count: u64,
    pub(super) frames: Vec<u64>,
}

impl Tally {
    pub(super) fn add(&mut self, n: u64) {
        self.count += 1;
        self.frames.extend((self.frames.len() < MAX_FRAMES).then_some(n));
    }

    pub(super) fn absorb(&mut self, other: &Self) {
        self.count += other.count;
        self.frames.extend(&other.frames);
    }
}

/// One display's share of the exchanges.
#[derive(Clone, Debug, Default)]
pub(super) struct Display {
    /// Requests that drew any reply.
    pub(super) answered: u64,
    /// Requests that drew none, whether or not one was owed or could be heard.
    silent: Tally,
    expects_reply: u64,
    unanswered: Tally,
    refused: Tally,
    /// Failures of requests that had no check, and so may have been damaged unseen.
    unverified: u64,
    refused_commands: BTreeMap<Command, u64>,
    silent_run: u64,
    longest_silent_run: u64,
    pace: Pace,
}

impl Display {
    pub(super) fn add(&mut self, asked: &Asked) {
        self.expects_reply += u64::from(asked.expects_reply);
        if matches!(asked.outcome, None | Some(Outcome::Unanswered)) {
            self.silent.add(asked.n);
        } else {
            self.answered += 1;
            self.silent_run = 0;
        }
        match asked.outcome {
            None | Some(Outcome::Garbled) => return,
            Some(Outcome::Answered) => {}
            Some(_) if asked.is_excused && self.answered > 0 => return,
            Some(Outcome::Unanswered) => {
                self.unanswered.add(asked.n);
                self.silent_run += 1;
                self.longest_silent_run = self.longest_silent_run.max(self.silent_run);
            }
            Some(Outcome::Refused(_)) if asked.is_excused => return,
            Some(Outcome::Refused(reply)) => {
                self.refused.add(reply);
                let has_room = self.refused_commands.len() < MAX_COMMANDS;
                if let Some(command) =
                    asked.command.filter(|it| has_room || self.refused_commands.contains_key(it))
                {
                    *self.refused_commands.entry(command).or_default() += 1;
                }
            }
        }
        let failed = asked.outcome != Some(Outcome::Answered);
        self.unverified += u64::from(failed && !asked.is_verified);
        self.pace.add(asked.n, asked.timing, failed);
    }
}

/// The damage on a link, which casts doubt on requests that look sound.
#[derive(Clone, Copy)]
pub(super) struct Doubt {
    pub(super) damaged: u64,
    /// Requests that were damaged by chance. Others may have been, where no check shows it.
    pub(super) accidents: u64,
}

pub(super) fn findings(exchanges: &Exchanges, coverage: Coverage, doubt: Doubt) -> Vec<Finding> {
    let echo = echo(exchanges);
    let is_echo_untold = echo.as_ref().is_some_and(|_| exchanges.echoes.count == 0);
    let mut findings: Vec<Finding> = echo.into_iter().collect();
    if exchanges.replies == 0 && coverage != Coverage::BothWays && exchanges.echoes.count == 0 {
        findings.extend(
            one_sided(exchanges).filter(|_| {
                coverage == Coverage::Unknown && doubt.damaged * 4 <= exchanges.requests
            }),
        );
    } else if !is_echo_untold {
        findings.extend(Family::all().flat_map(|family| of_family(exchanges, family, doubt)));
    }
    findings
}

fn of_family(exchanges: &Exchanges, family: Family, doubt: Doubt) -> Vec<Finding> {
    let Doubt { damaged, accidents } = doubt;
    let displays = exchanges.displays.iter().filter(|((it, _), _)| *it == family);
    let is_any_named = displays.clone().any(|((_, address), _)| address.is_some());
    // Damage can make up an address, but hardly the same one again and again. It can also hide one.
    let is_real = |address: Option<Address>, display: &Display| match address {
        None if is_any_named => false,
        _ if damaged == 0 => display.unanswered.count > 0,
        _ => display.unanswered.count > display.unverified.min(2 + damaged / 8),
    };
    let (absent, present): (Vec<_>, Vec<_>) = displays
        .filter(|&(&(_, address), display)| display.answered > 0 || is_real(address, display))
        .map(|(&(_, address), display)| (display_name(family, address), display))
        .partition(|(_, display)| display.answered == 0);

    let (mut pace, mut unanswered, mut refused) =
        (Pace::default(), Tally::default(), Tally::default());
    for (_, display) in &present {
        pace.absorb(&display.pace);
        unanswered.absorb(&display.unanswered);
        refused.absorb(&display.refused);
    }
    let hurry = pace.finding(family);
    let hurried = hurry.as_ref().map_or(0, |finding| finding.count);
    // For each accident that shows, another may have passed for sound, or struck beyond the tap.
    let unverified: u64 = present.iter().map(|(_, display)| display.unverified).sum();
    let hidden = unverified.min(accidents + accidents.min(2)).max(accidents.div_ceil(3));
    let is_own_cause = |count: u64, other: u64, spoilt: u64| {
        let left =
            count.saturating_sub(hurried.saturating_sub(if other > count { other } else { 0 }));
        left > hidden.max(spoilt) && left * 5 > hurried
    };

    let asked: u64 =
        present.iter().map(|(_, display)| display.answered + display.unanswered.count).sum();
    let mut silence = never_answered(family, &absent);
    if is_own_cause(unanswered.count, refused.count, damaged.div_ceil(8)) {
        let lapses = lapses(family, &present, &unanswered, asked);
        match &mut silence {
            Some(finding) => finding.merge(lapses),
            None => silence = Some(lapses),
        }
    }
    let refusals = is_own_cause(refused.count, unanswered.count, damaged.div_ceil(32))
        .then(|| refusals(family, &present, &refused, asked));
    // Beside damage, a stray failure or two is more likely a symptom than a second cause.
    let stands = |finding: &Finding| damaged == 0 || finding.confidence != Confidence::Ambiguous;
    [hurry, silence, refusals].into_iter().flatten().filter(stands).collect()
}

fn never_answered(family: Family, absent: &[(String, &Display)]) -> Option<Finding> {
    let count = absent.iter().map(|(_, display)| display.unanswered.count).reduce(|a, b| a + b)?;
    let names = list(absent.iter().map(|(name, _)| name.clone()));
    let evidence = format!("{count} sound requests to {names} got no answer, and none ever did.");
    let fix =
        format!("Check that it is switched on and connected. {}", family.info().silence_advice);
    let frames = absent.iter().flat_map(|(_, display)| display.unanswered.frames.iter().copied());
    Some(Finding::new(Cause::NoReply, by_count(count), count, evidence, fix).shown_by(frames))
}

/// Silence from displays that do answer at other times.
fn lapses(
    family: Family,
    present: &[(String, &Display)],
    unanswered: &Tally,
    asked: u64,
) -> Finding {
    let silent = present.iter().filter(|(_, display)| display.unanswered.count > 0);
    let run = silent.clone().map(|(_, display)| display.longest_silent_run).max().unwrap_or(0);
    let (count, names) = (unanswered.count, list(silent.map(|(name, _)| name.clone())));
    let (pattern, fix) = if run >= LONG_SILENCE {
        (
            format!("up to {run} in a row"),
            "The display went away for a time. Look for a power cut, a standby mode that turns its port off, or a loose connector.",
        )
    } else {
        (
            "here and there, whatever the gap before them".into(),
            "The requests are sound where the tap is. Tap at the display's end: if they arrive whole there, the display itself drops them.",
        )
    };
    let evidence = format!(
        "{count} of {asked} sound {} requests ({}) got no answer, {pattern}. They were for {names}.",
        family.info().title,
        percent(count, asked)
    );
    let confidence = by_count(count.saturating_sub(1)).min(if run >= LONG_SILENCE {
        Confidence::Certain
    } else {
        Confidence::Likely
    });
    Finding::new(Cause::NoReply, confidence, count, evidence, fix)
        .shown_by(unanswered.frames.clone())
}

fn refusals(
    family: Family,
    present: &[(String, &Display)],
    refused: &Tally,
    asked: u64,
) -> Finding {
    let refusing = present.iter().filter(|(_, display)| display.refused.count > 0);
    let mut commands = BTreeMap::new();
    for (&command, count) in refusing.clone().flat_map(|(_, display)| &display.refused_commands) {
        *commands.entry(command).or_insert(0) += count;
    }
    let mut commands: Vec<(Command, u64)> = commands.into_iter().collect();
    commands.sort_by_key(|&(_, count)| Reverse(count));
    let commands =
        list(commands.into_iter().map(|(command, count)| format!("{command} ({count})")));
    let (count, names) = (refused.count, list(refusing.map(|(name, _)| name.clone())));
    let evidence =
        format!("{count} of {asked} sound requests were refused by {names}: {commands}.");
    let fix = format!("The line works; the display says no. {}", family.info().refusal_advice);
    Finding::new(Cause::Refused, by_count(count), count, evidence, fix)
        .shown_by(refused.frames.clone())
}

/// No reply was heard, and perhaps none could be. Only the controller's retries tell the two apart.
fn one_sided(exchanges: &Exchanges) -> Option<Finding> {
    let (runs, requests) = (exchanges.runs, exchanges.requests);
    let expects_reply: u64 = exchanges.displays.values().map(|display| display.expects_reply).sum();
    let confidence = if runs.doubled >= 3 && runs.doubled * 10 >= runs.all * 7 {
        Confidence::Likely
    } else if expects_reply >= 4 && runs.all * 3 <= requests {
        Confidence::Ambiguous
    } else {
        return None;
    };
    let names =
        list(exchanges.displays.keys().map(|&(family, address)| display_name(family, address)));
    let repeats = requests - runs.all;
    let evidence = format!(
        "Nothing answers {requests} sound requests to {names}, and {repeats} of them repeat the one before, as a controller does when it gets no answer."
    );
    let (&(family, _), _) = exchanges.displays.first_key_value()?;
    let fix = format!(
        "{} If this tap hears only the controller's wire, capture the display's too.",
        family.info().silence_advice
    );
    let frames =
        exchanges.displays.values().flat_map(|display| display.silent.frames.iter().copied());
    Some(Finding::new(Cause::NoReply, confidence, requests, evidence, fix).shown_by(frames))
}

fn echo(exchanges: &Exchanges) -> Option<Finding> {
    let (echoes, runs) = (&exchanges.echoes, exchanges.runs);
    if echoes.count > 0 && echoes.count * 8 >= exchanges.requests {
        let evidence = format!(
            "{} of {} requests come back at once as an exact copy.",
            echoes.count,
            exchanges.requests.max(echoes.count)
        );
        return Some(
            Finding::new(Cause::Echo, by_count(echoes.count), echoes.count, evidence, ECHO_FIX)
                .shown_by(echoes.frames.clone()),
        );
    }
    // Without times or directions, a copy shows only by being there every time.
    let is_doubled = exchanges.is_untimed
        && runs.doubled >= 3
        && (runs.doubled - runs.tripled) * 10 >= runs.all * 8
        && exchanges.replies * 10 >= runs.all * 8;
    let evidence =
        format!("{} of {} requests appear twice before their one reply.", runs.doubled, runs.all);
    let frames =
        exchanges.displays.values().flat_map(|display| display.silent.frames.iter().copied());
    is_doubled.then(|| {
        Finding::new(Cause::Echo, Confidence::Likely, runs.doubled, evidence, ECHO_FIX)
            .shown_by(frames)
    })
}
