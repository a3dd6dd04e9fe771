//! Decides whether enough damaged messages have a [`Signature`] to report its cause.

use std::collections::BTreeSet;

use super::attribution::Attribution;
use super::group::CaseGroup;
use super::significance::beyond_chance;
use super::wording::list;
use crate::doctor::evidence::{DamageCase, Repeats, SensitiveByte, Signature, Strength, Support};
use crate::doctor::finding::Confidence;

/// A port setting may be changed during a capture. With this many matches, only the traffic
/// between the first and the last of them can rule the cause out.
const MIN_MATCHES_FOR_A_PERIOD: usize = 4;
/// Noise can create a byte that the cause would drop. One is tolerated for each of this many matches.
const MATCHES_PER_EXCEPTION: usize = 10;
/// This many matches, of which half are repeats, show a fault that strikes on every retry.
const MIN_REPEATED_MATCHES: usize = 4;
/// The affected commands are named if there are at most this many. More show no pattern.
const MAX_NAMED_COMMANDS: usize = 3;
/// With fewer matches for each command, the pattern could be chance.
const MIN_MATCHES_PER_COMMAND: usize = 4;

impl Attribution<'_> {
    /// Reports the signature's cause and claims its messages, if the matches are significant.
    pub(crate) fn try_signature(&mut self, signature: &Signature) {
        let Some(confidence) = confidence(self, signature) else { return };
        let group = self.claim(|case| case.has(signature));
        let evidence = format!("{} {}{}.", group.share(), signature.symptom, only_in(&group));
        let mut finding = group.finding(signature.cause, confidence, evidence, signature.fix);
        if confidence == Confidence::Ambiguous {
            finding.fix.push_str(" Too few to be sure: capture until it has happened five times.");
        }
        self.report(finding);
    }
}

fn confidence(link: &Attribution<'_>, signature: &Signature) -> Option<Confidence> {
    let Strength { support, false_match_rate, ruled_out_by, repeats, ignores_bit_flips } =
        signature.strength;
    let matches: Vec<_> = link.unclaimed.iter().copied().filter(|it| it.has(signature)).collect();
    if matches.is_empty() {
        return None;
    }
    let (name, symptom) = (signature.cause.name(), signature.symptom);
    if let Some(class) = ruled_out_by
        && arrivals(link, &matches, class) > matches.len() / MATCHES_PER_EXCEPTION
    {
        log::debug!("not {name}: {} messages match, but {class:?} bytes arrive", matches.len());
        return None;
    }

    let is_independent = |case: &DamageCase| match repeats {
        Repeats::Ignored => !case.message.is_repeat,
        Repeats::Counted => true,
        Repeats::Required => case.message.is_repeat,
    };
    let hits = matches.iter().filter(|case| is_independent(case)).count();
    let trials = link.count_unclaimed(|case| {
        !(ignores_bit_flips && case.has_flipped_bits())
            && (repeats == Repeats::Required || is_independent(case))
    });
    let is_most = link.is_most_damage(matches.len());
    let is_repeated = matches.len() >= MIN_REPEATED_MATCHES.max(hits * 2);
    let confidence = match beyond_chance(hits, trials.max(hits), false_match_rate) {
        None if is_most && is_repeated => Some(Confidence::Likely),
        None if is_most || link.has_found(signature.cause) => Some(Confidence::Ambiguous),
        significance => significance,
    };
    log::debug!(
        "{name}: {hits} of {trials} independent damaged messages {symptom}; \
         {false_match_rate} of them would by chance: {}",
        confidence.map_or("not significant", Confidence::name)
    );
    match support {
        Support::Circumstantial => confidence.min(Some(Confidence::Likely)),
        Support::Proof | Support::Pattern => confidence,
    }
}

/// How many messages from the sender of these matches contained a byte of this class.
fn arrivals(link: &Attribution<'_>, matches: &[&DamageCase], class: SensitiveByte) -> usize {
    let Some(first) = matches.first() else { return 0 };
    let sender = first.message.sender;
    let count = if matches.len() >= MIN_MATCHES_FOR_A_PERIOD {
        let last = matches.iter().rfind(|case| case.message.sender == sender).unwrap_or(first);
        last.sensitive_bytes.of(class).saturating_sub(first.sensitive_bytes.of(class))
    } else {
        link.damage.senders[sender as usize].sensitive_bytes.of(class)
    };
    count as usize
}

/// ` (only in 00-10)`, if a minority of the messages is damaged, and only in a few commands.
fn only_in(group: &CaseGroup<'_>) -> String {
    let commands: Option<BTreeSet<_>> =
        group.cases.iter().map(|case| case.message.frame?.command).collect();
    match commands {
        Some(commands)
            if group.count() * 2 < group.damage.messages(group.sender())
                && commands.len() <= MAX_NAMED_COMMANDS
                && group.cases.len() >= MIN_MATCHES_PER_COMMAND * commands.len() =>
        {
            format!(" (only in {})", list(commands.iter().map(ToString::to_string)))
        }
        _ => String::new(),
    }
}
