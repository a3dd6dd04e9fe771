//! Each cause is planted in many installations, with untidy healthy ones as the control.
//! With `--nocapture`, this prints the table in the manual, and each trial that went wrong.
//!
//! | Seeds | Use |
//! |---|---|
//! | below 1,000,000 | Tuning: look at these failures as much as you like |
//! | from 1,000,000 | The test gate |
//! | from 2,000,000 | The figures in the manual |
//!
//! Never change the doctor to suit a seed from the last two ranges. Find the same failure among
//! the tuning seeds.

use std::iter::Sum;
use std::ops::Range;

use fastrand::Rng;

use super::setup::{TapSetup, family, random_plan, seeds_or};
use super::untidy::{Quirk, joined};
use crate::doctor::{Cause, Finding};
use crate::protocol::random::pick;
use crate::sim::fault::Fault;
use crate::sim::installation::{Conversation, Installation};

const GATE_SEED: u64 = 1_000_000;
/// A fault that affects fewer messages than this is drawn again: the doctor may call it ambiguous.
const MIN_AFFECTED: u64 = 5;
/// The exchanges in a short capture, and in a long one.
const FEW_EXCHANGES: Range<usize> = 5..21;
const MANY_EXCHANGES: Range<usize> = 30..120;
/// One draw in this many is short, and in one more the link works before the fault begins.
const SHAPES: u8 = 4;

/// An installation with these causes, in a form that this setup can show.
pub(super) fn plant(
    planted: &[Cause],
    setup: TapSetup,
    rng: &mut Rng,
) -> (Installation, Conversation) {
    let draw = |&cause: &Cause, rng: &mut Rng| {
        let mut variants = Fault::variants(cause);
        variants.retain(|&fault| setup.can_show(fault));
        let mut planted = pick(rng, &variants).planted(rng);
        if planted.rate < 1.0 {
            planted.rate *= 0.25 + 1.5 * rng.f64();
        }
        planted
    };
    loop {
        let faults = planted.iter().map(|cause| draw(cause, rng)).collect();
        let is_short = planted.len() < 2 && rng.u8(..SHAPES) == 0;
        let exchanges = rng.usize(if is_short { FEW_EXCHANGES } else { MANY_EXCHANGES });
        let mut plan = Installation { faults, exchanges, ..random_plan(rng) };
        if planted.contains(&Cause::STOP_BITS) {
            // No other family reports a framing error.
            plan.displays.retain(|&(it, _)| it == family("beka"));
        }
        let conversation = plan.run();
        if conversation.affected.iter().all(|&affected| affected >= MIN_AFFECTED) {
            return (plan, conversation);
        }
    }
}

/// Counts of trials, except for the last two, which count findings.
#[derive(Clone, Copy, Default)]
struct Score {
    trials: u64,
    /// The planted cause is named first, and no other is certain. A healthy link has no finding.
    right: u64,
    /// There is a finding that was not planted.
    false_alarms: u64,
    called_healthy: u64,
    certain: u64,
    certain_and_wrong: u64,
}

impl Score {
    fn of(planted: Option<Cause>, findings: &[Finding]) -> Self {
        let planted = planted.map(Cause::name);
        let is_wrong = |finding: &&Finding| Some(finding.cause()) != planted;
        let certain = findings.iter().filter(|finding| finding.confidence() == "certain");
        let certain_and_wrong = certain.clone().filter(is_wrong).count() as u64;
        Self {
            trials: 1,
            right: (findings.first().map(Finding::cause) == planted && certain_and_wrong == 0)
                .into(),
            false_alarms: findings.iter().any(|finding| is_wrong(&finding)).into(),
            called_healthy: (planted.is_some() && findings.is_empty()).into(),
            certain: certain.count() as u64,
            certain_and_wrong,
        }
    }
}

impl Sum for Score {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        scores.fold(Self::default(), |a, b| Self {
            trials: a.trials + b.trials,
            right: a.right + b.right,
            false_alarms: a.false_alarms + b.false_alarms,
            called_healthy: a.called_healthy + b.called_healthy,
            certain: a.certain + b.certain,
            certain_and_wrong: a.certain_and_wrong + b.certain_and_wrong,
        })
    }
}

fn trial(planted: Option<Cause>, setup: TapSetup, seed: u64) -> Score {
    // Made from the name, so that a new cause does not change the draws of the others.
    let name = planted.map_or("healthy", Cause::name);
    let mix = |seed: u64, byte: u8| seed.wrapping_mul(257).wrapping_add(byte.into());
    let mut rng = Rng::with_seed(name.bytes().chain(format!("{setup:?}").bytes()).fold(seed, mix));
    let (plan, Conversation { mut chunks, .. }) = plant(planted.as_slice(), setup, &mut rng);
    let begins_later =
        plan.faults.iter().all(|it| it.fault.changes_bytes()) && rng.u8(..SHAPES) == 0;
    if begins_later {
        let before = Installation { faults: Vec::new(), seed: rng.u64(..), ..plan.clone() };
        chunks = joined(&before.run().chunks, &chunks);
    }
    let quirk = pick(&mut rng, &Quirk::ALL);
    let diagnosis = setup.diagnose(&quirk.apply(&chunks, &mut rng));
    let score = Score::of(planted, diagnosis.findings());
    if score.right == 0 || score.false_alarms > 0 {
        let found =
            diagnosis.findings().iter().map(|it| format!("{} ({})", it.cause(), it.confidence()));
        let families = plan.displays.iter().map(|(family, _)| family.name());
        println!(
            "{name}, seed {seed}, {setup:?}, {quirk:?}: found {:?} in {} exchanges of {:?} with {:?}{}",
            found.collect::<Vec<_>>(),
            plan.exchanges,
            families.collect::<Vec<_>>(),
            plan.faults,
            if begins_later { " from halfway" } else { "" },
        );
    }
    score
}

/// Prints one row of the table, and returns its score in each setup.
fn row(planted: Option<Cause>, seeds: &Range<u64>) -> [Score; 3] {
    let scores = TapSetup::ALL.map(|setup| {
        let can_show = |cause| Fault::variants(cause).into_iter().any(|it| setup.can_show(it));
        // Each seed is used for one setup, in turn, starting at another one for each cause.
        let turn = planted.map_or(0, |cause| cause.name().len() as u64);
        let is_used = |seed: &u64| TapSetup::ALL[((seed + turn) % 3) as usize] == setup;
        let seeds = seeds.clone().filter(is_used).filter(|_| planted.is_none_or(can_show));
        seeds.map(|seed| trial(planted, setup, seed)).sum()
    });
    print_row(&planted.map_or("none (healthy)".into(), |it| format!("`{}`", it.name())), scores);
    scores
}

fn print_row(name: &str, scores: [Score; 3]) {
    let cells = scores.map(|it| match it.trials {
        0 => "cannot show".into(),
        _ => format!("{} / {} / {}", it.right, it.trials - it.right, it.false_alarms),
    });
    println!("| {name} | {} |", cells.join(" | "));
}

#[test]
fn planted_causes_are_named_and_certain_findings_are_right() {
    let seeds = seeds_or(GATE_SEED..GATE_SEED + 2);
    let rows: Vec<_> = Fault::all_causes().map(|cause| row(Some(cause), &seeds)).collect();
    let totals = [0, 1, 2].map(|setup| rows.iter().map(|row| row[setup]).sum::<Score>());
    print_row("all", totals);
    let all: Score = totals.into_iter().sum();
    let Score { trials, right, false_alarms, called_healthy, certain, certain_and_wrong } = all;
    println!(
        "{right} of {trials} right, {false_alarms} with a false alarm, {called_healthy} called healthy; \
         {certain_and_wrong} of {certain} certain findings are wrong"
    );
    // The limits leave room for chance in a sample of this size.
    assert!(right * 100 >= trials * 90);
    assert!(false_alarms * 100 <= trials * 12);
    assert!(called_healthy * 100 <= trials * 2);
    assert!(certain_and_wrong * 100 <= certain * 2);
}

#[test]
fn an_untidy_healthy_link_gets_no_finding() {
    let scores = row(None, &seeds_or(GATE_SEED..GATE_SEED + 30));
    assert!(scores.iter().all(|score| score.false_alarms == 0));
}
