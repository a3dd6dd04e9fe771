//! Generates the fuzzer's test cases. They depend only on the seed and the options, never on the
//! display's replies.

use fastrand::Rng;

use super::target::Target;
use crate::protocol::Message;
use crate::protocol::fuzz::Case;
use crate::protocol::random::pick;

/// The tactic of cases whose only error is the checksum.
pub(super) const WRONG_CHECKSUM: &str = "wrong checksum";
/// Delimiters, control characters and boundary values, which parsers often mishandle.
const SPECIAL_BYTES: &[u8] = b"\x00\x01\x02\x03\r\n\x1B\x7F\x80\xFF<>,%*-";
/// The percentage of cases that the family generates. Samples from a capture are more realistic, so
/// with them more cases are mutations.
const GENERATED_PERCENT: u8 = 55;
const GENERATED_PERCENT_WITH_SAMPLES: u8 = 25;
/// The percentage of cases with a wrong checksum. It is small because they all test the same code.
const WRONG_CHECKSUM_PERCENT: u8 = 10;

/// An endless series of cases that are allowed for the target.
pub(crate) struct Cases {
    target: Target,
    /// Transactions from a capture, to be mutated.
    samples: Vec<Vec<Message>>,
    rng: Rng,
}

impl Cases {
    pub(crate) fn new(target: Target, samples: Vec<Vec<Message>>, seed: u64) -> Self {
        Self { target, samples, rng: Rng::with_seed(seed) }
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
            let wrong = last.check?.computed_u32() ^ u32::from(self.rng.u16(1..=0xFF));
            last = last.with_checksum(wrong);
            WRONG_CHECKSUM
        };
        steps.push(last);
        Some(Case { tactic, steps })
    }
}

impl Iterator for Cases {
    type Item = Case;

    fn next(&mut self) -> Option<Case> {
        let target = self.target;
        std::iter::repeat_with(|| self.generate()).flatten().find(|case| target.allows(case))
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
