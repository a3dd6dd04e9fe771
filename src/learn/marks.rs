//! Finds the bytes and pairs of bytes that may mark the start or the end of a frame.

use super::chance::{count_values, share};
use crate::protocol::described::description::MAX_FRAME_LEN;

/// Fewer frames show no pattern.
pub(super) const MIN_FRAMES: usize = 4;
/// The most frequent pairs of bytes that are tried. Every single byte is tried.
const MAX_PAIRS: usize = 100;
/// End marks that many protocols use, each before any mark that it starts with.
pub(super) const USUAL_ENDS: [&[u8]; 8] =
    [b"\r\n", b"\n\r", b"\x10\x03", b"\r", b"\n", b"\x03", b"\x04", b"\x16"];

pub(super) struct Mark {
    pub(super) bytes: Vec<u8>,
    /// Its offsets in the sample, in order.
    pub(super) positions: Vec<usize>,
    /// How much more evenly it is spaced than a random byte, in standard deviations.
    pub(super) regularity: f64,
}

impl Mark {
    /// The most regular come first.
    pub(super) fn all(sample: &[u8]) -> Vec<Self> {
        let pairs = count_values(sample.windows(2).map(|pair| [pair[0], pair[1]]));
        let pairs = pairs.iter().take(MAX_PAIRS).map(|(pair, _)| pair.to_vec());
        let candidates = pairs.chain((0..=u8::MAX).map(|byte| vec![byte]));
        let mut marks = Vec::from_iter(candidates.map(|bytes| {
            let positions = Vec::from_iter(memchr::memmem::find_iter(sample, &bytes));
            Self { regularity: regularity(&positions), bytes, positions }
        }));
        marks.retain(|mark| mark.positions.len() >= MIN_FRAMES.max(sample.len() / MAX_FRAME_LEN));
        marks.sort_by(|a, b| b.regularity.total_cmp(&a.regularity));
        marks
    }

    /// Those that do not come in bursts, the most frequent first. Where polls repeat in a cycle,
    /// a byte of one poll is more regular than the true mark, but rarer.
    pub(super) fn most_frequent(marks: &[Self]) -> Vec<&Self> {
        const MIN_REGULARITY: f64 = 1.0;
        let mut marks = Vec::from_iter(marks.iter().filter(|it| it.regularity >= MIN_REGULARITY));
        marks.sort_by_key(|it| std::cmp::Reverse(it.positions.len() * it.bytes.len()));
        marks
    }

    /// Its positions from `at` on.
    #[inline]
    pub(super) fn positions_from(&self, at: usize) -> &[usize] {
        &self.positions[self.positions.partition_point(|&it| it < at)..]
    }

    /// Whether the two nearly always stand next to each other, as parts of one longer mark do.
    pub(super) fn goes_with(&self, other: &Self) -> bool {
        const MAX_DISTANCE: usize = 3;
        const MIN_SHARE: f64 = 0.85;
        let is_near = |at: &&usize| {
            let next = other.positions_from(at.saturating_sub(MAX_DISTANCE)).first();
            next.is_some_and(|&next| next <= **at + MAX_DISTANCE)
        };
        let most = self.positions.len().max(other.positions.len());
        share(self.positions.iter().filter(is_near).count(), most) >= MIN_SHARE
    }
}

/// Compares the log of the mean gap with the mean of the gaps' logs. They are equal for even gaps.
/// For a random byte they differ by Euler's constant, less a little since gaps are whole numbers.
fn regularity(positions: &[usize]) -> f64 {
    const RANDOM_DIFFERENCE: f64 = 0.55;
    const DEVIATION_OF_ONE_GAP: f64 = 0.8;
    let [first, .., last] = positions else { return 0.0 };
    let count = (positions.len() - 1) as f64;
    let logs: f64 = positions.windows(2).map(|pair| ((pair[1] - pair[0]) as f64).ln()).sum();
    let mean = (last - first) as f64 / count;
    let expected = RANDOM_DIFFERENCE * (1.0 - 1.0 / mean.sqrt());
    (expected - (mean.ln() - logs / count)) * count.sqrt() / DEVIATION_OF_ONE_GAP
}
