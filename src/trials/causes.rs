//! Each cause is planted in many installations, with healthy ones as the control.
//! With `--nocapture`, this prints the table in the manual, and each trial that went wrong.

use fastrand::Rng;

use super::setup::{TapSetup, causes, random_plan, seeds};
use crate::doctor::Cause;
use crate::protocol::random::pick;
use crate::sim::fault::Fault;
use crate::sim::installation::{Conversation, Installation};
use crate::wire::CharFormat;

/// A fault that affects fewer messages than this is drawn again: the doctor may call it ambiguous.
const MIN_AFFECTED: u64 = 5;

/// An installation with these causes, in a form that this setup can show.
pub(super) fn plant(
    planted: &[Cause],
    setup: TapSetup,
    rng: &mut Rng,
) -> (Installation, Conversation) {
    let draw = |&cause: &Cause, rng: &mut Rng| {
        let mut planted = pick(rng, &Fault::variants(cause)).planted(rng);
        if planted.rate < 1.0 {
            planted.rate *= 0.25 + 1.5 * rng.f64();
        }
        planted
    };
    loop {
        let faults = planted.iter().map(|cause| draw(cause, rng)).collect();
        let plan = Installation { faults, ..random_plan(rng) };
        // A ninth bit changes no byte, and a raw file keeps no line errors.
        let is_ninth_bit =
            |fault| matches!(fault, Fault::ParityMismatch(CharFormat { data_bits: 8, .. }));
        if setup == TapSetup::Raw && plan.faults.iter().any(|planted| is_ninth_bit(planted.fault)) {
            continue;
        }
        let conversation = plan.run();
        if conversation.affected.iter().all(|&affected| affected >= MIN_AFFECTED) {
            return (plan, conversation);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct TrialScore {
    found: u64,
    missed: u64,
    /// Trials with a finding that was not planted.
    false_alarms: u64,
}

impl TrialScore {
    fn add(&mut self, other: Self) {
        self.found += other.found;
        self.missed += other.missed;
        self.false_alarms += other.false_alarms;
    }
}

fn trial(planted: Option<Cause>, setup: TapSetup, seed: u64) -> TrialScore {
    let index = Fault::CAUSES.into_iter().position(|cause| Some(cause) == planted);
    let mut rng = Rng::with_seed(seed << 8 | index.map_or(255, |index| index as u64));
    let (plan, conversation) = plant(planted.as_slice(), setup, &mut rng);
    let found = causes(&setup.diagnose(&conversation.chunks));
    let planted = planted.map(Cause::name);
    let is_found = found.first().copied() == planted;
    let is_false_alarm = found.iter().any(|&cause| Some(cause) != planted);
    if !is_found || is_false_alarm {
        println!("seed {seed}, {setup:?}: found {found:?} in {:?}", plan.faults);
    }
    TrialScore {
        found: is_found.into(),
        missed: (!is_found).into(),
        false_alarms: is_false_alarm.into(),
    }
}

/// `too-fast` needs timestamps, and one adapter on the pair receives each byte only once.
fn can_show(setup: TapSetup, cause: Cause) -> bool {
    match cause {
        Cause::TOO_FAST => setup != TapSetup::Raw,
        Cause::ECHO => setup == TapSetup::TwoWires,
        _ => true,
    }
}

/// Prints one row of the table, and returns its score in each setup.
fn row(planted: Option<Cause>, seeds: std::ops::Range<u64>) -> [TrialScore; 3] {
    let scores = TapSetup::ALL.map(|setup| {
        let mut score = TrialScore::default();
        if planted.is_none_or(|cause| can_show(setup, cause)) {
            seeds.clone().for_each(|seed| score.add(trial(planted, setup, seed)));
        }
        score
    });
    print_row(planted.map_or("none (healthy)", Cause::name), scores);
    scores
}

fn print_row(name: &str, scores: [TrialScore; 3]) {
    let cells = scores.map(|it| format!("{} / {} / {}", it.found, it.missed, it.false_alarms));
    println!("| {name} | {} |", cells.join(" | "));
}

#[test]
fn a_planted_cause_is_named_first_nineteen_times_in_twenty() {
    let mut totals = [TrialScore::default(); 3];
    for cause in Fault::CAUSES {
        let scores = row(Some(cause), seeds(1));
        totals.iter_mut().zip(scores).for_each(|(total, score)| total.add(score));
    }
    print_row("all 17", totals);
    assert!(totals.iter().all(|total| total.missed * 19 <= total.found));
}

#[test]
fn a_healthy_link_gets_no_finding() {
    assert!(row(None, seeds(12)).iter().all(|score| score.false_alarms == 0));
}

/// An encoder lengthens a binary block, whose end then spills out as noise with no frame in it.
#[test]
fn a_text_encoder_is_named_where_its_damage_lies_outside_frames() {
    for seed in 0..8 {
        assert_eq!(
            trial(Some(Cause::TEXT_ENCODING), TapSetup::TwoWires, seed).found,
            1,
            "seed {seed}"
        );
    }
}
