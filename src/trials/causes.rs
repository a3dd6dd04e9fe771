//! Each cause is planted in many installations, with untidy healthy ones as the control.
//! With `--nocapture`, this prints the table in the manual, and each trial that went wrong.
//!
//! | Seeds | Use |
//! |---|---|
//! | below 1,000,000 | Tuning: look at these failures as much as you like |
//! | from 1,000,000 | The test gate |
//! | from 2,000,000 | The figures in the manual. Each measurement takes a new million. |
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
use crate::sim::site::{Behaviour, Site};
use crate::wire::Chunks;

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

/// Whether the injector has a form of this cause that this setup can show.
fn can_inject(planted: Option<Cause>, setup: TapSetup) -> bool {
    planted.is_none_or(|cause| Fault::variants(cause).into_iter().any(|it| setup.can_show(it)))
}

/// The behaviours of a site that have this cause, and that this setup can show.
fn behaviours(planted: Option<Cause>, setup: TapSetup) -> Vec<Behaviour> {
    let faults = Behaviour::FAULTS.into_iter().filter(|it| Some(it.1) == planted).map(|it| it.0);
    let harmless = Behaviour::HARMLESS.into_iter().filter(|_| planted.is_none());
    let can_show = |behaviour: &Behaviour| match setup {
        TapSetup::TwoWires => true,
        TapSetup::OneWire => behaviour.fits_one_pair(),
        _ => false,
    };
    faults.chain(harmless).filter(can_show).collect()
}

/// A capture with injected faults, and its description.
fn installation(planted: Option<Cause>, setup: TapSetup, rng: &mut Rng) -> (Chunks, String) {
    let (plan, Conversation { mut chunks, .. }) = plant(planted.as_slice(), setup, rng);
    let begins_later =
        plan.faults.iter().all(|it| it.fault.changes_bytes()) && rng.u8(..SHAPES) == 0;
    if begins_later {
        let before = Installation { faults: Vec::new(), seed: rng.u64(..), ..plan.clone() };
        chunks = joined(&before.run().chunks, &chunks);
    }
    let families: Vec<_> = plan.displays.iter().map(|(family, _)| family.name()).collect();
    let from = if begins_later { " from halfway" } else { "" };
    (chunks, format!("{} exchanges of {families:?} with {:?}{from}", plan.exchanges, plan.faults))
}

/// A capture of a site with this behaviour, and its description.
fn site(behaviour: Behaviour, is_fault: bool, rng: &mut Rng) -> (Chunks, String) {
    loop {
        let site = Site::simulate(behaviour, rng);
        if !is_fault || site.affected >= MIN_AFFECTED {
            return (site.chunks, site.description);
        }
    }
}

fn trial(planted: Option<Cause>, setup: TapSetup, seed: u64) -> Score {
    // Made from the name, so that a new cause does not change the draws of the others.
    let name = planted.map_or("healthy", Cause::name);
    let mix = |seed: u64, byte: u8| seed.wrapping_mul(257).wrapping_add(byte.into());
    let mut rng = Rng::with_seed(name.bytes().chain(format!("{setup:?}").bytes()).fold(seed, mix));
    let behaviours = behaviours(planted, setup);
    let is_site = !behaviours.is_empty() && (!can_inject(planted, setup) || rng.bool());
    let (chunks, description) = if is_site {
        site(pick(&mut rng, &behaviours), planted.is_some(), &mut rng)
    } else {
        installation(planted, setup, &mut rng)
    };
    let quirk = pick(&mut rng, &Quirk::ALL);
    let diagnosis = setup.diagnose(&quirk.apply(&chunks, &mut rng));
    let score = Score::of(planted, diagnosis.findings());
    if score.right == 0 || score.false_alarms > 0 {
        let found =
            diagnosis.findings().iter().map(|it| format!("{} ({})", it.cause(), it.confidence()));
        let found: Vec<_> = found.collect();
        println!("{name}, seed {seed}, {setup:?}, {quirk:?}: found {found:?} in {description}");
        diagnosis.findings().iter().for_each(|it| println!("    {}", it.evidence()));
    }
    score
}

/// Prints one row of the table, and returns its score in each setup.
fn row(planted: Option<Cause>, seeds: &Range<u64>) -> [Score; 3] {
    let scores = TapSetup::ALL.map(|setup| {
        let can_show = can_inject(planted, setup) || !behaviours(planted, setup).is_empty();
        // Each seed is used for one setup, in turn, starting at another one for each cause.
        let turn = planted.map_or(0, |cause| cause.name().len() as u64);
        let is_used = |seed: &u64| TapSetup::ALL[((seed + turn) % 3) as usize] == setup;
        let seeds = seeds.clone().filter(is_used).filter(|_| can_show);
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
    let mut causes: Vec<_> = Fault::all_causes().collect();
    for (_, cause) in Behaviour::FAULTS {
        if !causes.contains(&cause) {
            causes.push(cause);
        }
    }
    let rows: Vec<_> = causes.into_iter().map(|cause| row(Some(cause), &seeds)).collect();
    let totals = [0, 1, 2].map(|setup| rows.iter().map(|row| row[setup]).sum::<Score>());
    print_row("all", totals);
    let all: Score = totals.into_iter().sum();
    let Score { trials, right, false_alarms, called_healthy, certain, certain_and_wrong } = all;
    println!(
        "{right} of {trials} right, {false_alarms} with a false alarm, {called_healthy} called healthy; \
         {certain_and_wrong} of {certain} certain findings are wrong"
    );
    // These limits catch a regression in about 60 trials. They are looser than the doctor's aims.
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
