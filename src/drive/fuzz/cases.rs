//! Generates the fuzzer's test cases: the sweep, and then random ones. They depend only on the seed
//! and the options, never on the display's replies.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::time::Duration;

use fastrand::Rng;
use foldhash::quality::FixedState;

use super::sweep::{self, SEQUENCE, with_wrong_checksum};
use super::target::Target;
use crate::protocol::Message;
use crate::protocol::fuzz::{Case, WRONG_CHECKSUM};
use crate::protocol::random::pick;

/// Delimiters, control characters and boundary values, which parsers often mishandle.
const SPECIAL_BYTES: &[u8] = b"\x00\x01\x02\x03\r\n\x1B\x7F\x80\xFF<>,%*-";
/// The percentage of cases that the family generates. Samples from a capture are more realistic, so
/// with them more cases are mutations.
const GENERATED_PERCENT: u8 = 55;
const GENERATED_PERCENT_WITH_SAMPLES: u8 = 25;
/// The percentage of cases with a wrong checksum. It is small because they all test the same code.
const WRONG_CHECKSUM_PERCENT: u8 = 10;
/// One random case in this many is two cases with no probe between them.
const SEQUENCE_ONE_IN: u8 = 6;
/// A case after which the fuzzer waits this long is slow. Only one in `SLOW_ONE_IN` is kept.
const SLOW_WAIT: Duration = Duration::from_secs(2);
const SLOW_ONE_IN: u8 = 16;
/// If this many tries give no new case, a description has too few harmless requests for more.
const MAX_TRIES: usize = 2000;
/// Bounds the memory that prevents repeats. It is more than a week of cases at 9600 baud.
const MAX_REMEMBERED: usize = 1 << 23;

/// A series of different cases that are allowed for the target.
pub(crate) struct Cases {
    target: Target,
    sweep: std::vec::IntoIter<Case>,
    /// Transactions from a capture, to be mutated.
    samples: Vec<Vec<Message>>,
    /// The hash of each case so far.
    seen: HashSet<u64>,
    rng: Rng,
}

impl Cases {
    pub(crate) fn new(target: Target, samples: Vec<Vec<Message>>, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let sweep = sweep::cases(target, &mut rng).into_iter();
        Self { target, sweep, samples, seen: HashSet::new(), rng }
    }

    /// A valid transaction. If there is a capture, seven in eight come from it.
    fn sample(&mut self) -> Vec<Message> {
        let Target { family, address, overrides, .. } = self.target;
        let recorded = self.rng.choice(&self.samples).filter(|_| self.rng.u8(..8) > 0).cloned();
        recorded.unwrap_or_else(|| {
            family.device_model().sample_transaction(address, &overrides, &mut self.rng)
        })
    }

    fn generate(&mut self) -> Option<Case> {
        let Target { family, address, overrides, .. } = self.target;
        let generated = if self.samples.is_empty() {
            GENERATED_PERCENT
        } else {
            GENERATED_PERCENT_WITH_SAMPLES
        };
        let roll = self.rng.u8(..100);
        if roll < generated {
            return Some(family.fuzz_profile().case(address, &overrides, &mut self.rng));
        }
        let mut steps = self.sample();
        let mut last = steps.pop()?;
        let tactic = if roll < 100 - WRONG_CHECKSUM_PERCENT {
            let mut bytes = last.bytes.clone();
            let (tactic, update_length) = mutate(&mut bytes, &mut self.rng)?;
            let mutant = family.fuzz_profile().fix_checksum(bytes, update_length, &overrides);
            last = Some(mutant).filter(|it| !it.bytes.is_empty() && it.bytes != last.bytes)?;
            tactic
        } else {
            last = with_wrong_checksum(last, self.rng.u32(1..=0xFF))?;
            WRONG_CHECKSUM
        };
        steps.push(last);
        Some(Case::new(tactic, steps))
    }

    fn random(&mut self) -> Option<Case> {
        let mut case = self.generate()?;
        if self.rng.u8(..SEQUENCE_ONE_IN) == 0 {
            let second = if self.rng.u8(..4) == 0 { case.clone() } else { self.generate()? };
            case = Case::new(SEQUENCE, [case.steps, second.steps].concat());
        }
        let is_slow = case.steps.iter().any(|step| !step.max_reply_gap.is_zero())
            || self.target.profile().unblock(&case.bytes()).busy >= SLOW_WAIT
                && !self.target.is_complete(&case.steps);
        (!is_slow || self.rng.u8(..SLOW_ONE_IN) == 0).then_some(case)
    }

    fn is_new(&mut self, case: &Case) -> bool {
        if self.seen.len() == MAX_REMEMBERED {
            self.seen.clear();
        }
        let bytes = case.bytes();
        !bytes.is_empty() && self.seen.insert(FixedState::default().hash_one(bytes))
    }
}

impl Iterator for Cases {
    type Item = Case;

    fn next(&mut self) -> Option<Case> {
        (0..MAX_TRIES).find_map(|_| {
            // A capture shows what this display really gets, so its cases do not wait for the sweep.
            let is_random = !self.samples.is_empty() && !self.seen.is_empty() && self.rng.bool();
            let swept = if is_random { None } else { self.sweep.next() };
            let case = swept.or_else(|| self.random())?;
            (self.target.allows(&case) && self.is_new(&case)).then_some(case)
        })
    }
}

/// Applies one random mutation. Returns its name, and whether the frame's length field should be
/// updated to match.
fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) -> Option<(&'static str, bool)> {
    let mut place_of = |is_wanted: fn(&u8) -> bool| {
        let places: Vec<_> = (0..bytes.len()).filter(|&at| is_wanted(&bytes[at])).collect();
        rng.choice(places)
    };
    let delimiter = place_of(|byte| byte.is_ascii_control() || b"<>,".contains(byte));
    let (digit, anywhere) = (place_of(u8::is_ascii_digit), place_of(|_| true)?);
    Some(match rng.u8(..8) {
        0 => {
            bytes.remove(delimiter?);
            ("missing delimiter", rng.bool())
        }
        1 => {
            bytes.insert(delimiter?, bytes[delimiter?]);
            ("doubled delimiter", rng.bool())
        }
        2 => {
            bytes.truncate(anywhere);
            ("cut short", false)
        }
        3 => {
            bytes.drain(anywhere..bytes.len().min(anywhere + rng.usize(1..5)));
            ("bytes missing", true)
        }
        4 => {
            bytes.insert(anywhere, pick(rng, SPECIAL_BYTES));
            ("odd byte added", true)
        }
        5 => {
            bytes[anywhere] = pick(rng, SPECIAL_BYTES);
            ("odd byte", false)
        }
        6 => {
            let run = bytes[digit?..].iter_mut().take_while(|byte| byte.is_ascii_digit());
            let extreme = pick(rng, b"09F");
            run.for_each(|byte| *byte = extreme);
            ("extreme digits", false)
        }
        _ => {
            let at = digit.unwrap_or(anywhere);
            bytes.splice(at..at, vec![bytes[at]; pick(rng, &[1, 2, 17, 65, 200])]);
            ("stretched field", true)
        }
    })
}
