//! Random choice, for simulated traffic and fuzz cases.

use fastrand::Rng;

/// One of `choices`, which must not be empty.
pub(crate) fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}
