//! Tries the built-in families and the shipped descriptions on a sample.

use super::chance::share;
use super::coverage::Coverage;
use crate::decode::{DecoderSettings, decode_whole};
use crate::protocol::described::{Description, Shipped};
use crate::protocol::{Family, Status};
use crate::wire::Direction;

/// The share of a sample that must be in valid frames. A real link was seen to lose a third.
const MIN_CHECKED_SHARE: f64 = 0.5;
/// Frames without a checksum are found in much foreign traffic, so more must fit.
const MIN_UNCHECKED_SHARE: f64 = 0.85;

/// A known family that fits a sample.
pub(super) struct KnownFamily {
    pub(super) name: &'static str,
    /// `None` for a built-in family.
    pub(super) description: Option<Description>,
    pub(super) frames: usize,
    /// The share of the sample that is in those frames.
    pub(super) share: f64,
    pub(super) has_checksum: bool,
}

/// The family that fits best, if any fits.
pub(super) fn best(sample: &[u8]) -> Option<KnownFamily> {
    let fits = |it: &KnownFamily| {
        it.share >= if it.has_checksum { MIN_CHECKED_SHARE } else { MIN_UNCHECKED_SHARE }
    };
    let all =
        built_in(sample).into_iter().chain(Shipped::all().iter().map(|it| shipped(it, sample)));
    all.filter(fits)
        .reduce(|a, b| if (b.has_checksum, b.share) > (a.has_checksum, a.share) { b } else { a })
}

fn shipped(shipped: &Shipped, sample: &[u8]) -> KnownFamily {
    let description = shipped.description();
    let mut frames = Coverage::of(description.shapes.clone(), sample).distinct(sample);
    // A run of zeros is a valid frame of some families.
    frames.retain(|(frame, _)| frame.iter().filter(|&&byte| byte != 0).count() > 1);
    KnownFamily {
        name: shipped.name,
        frames: frames.iter().map(|(_, count)| count).sum(),
        share: share(frames.iter().map(|(frame, count)| frame.len() * count).sum(), sample.len()),
        has_checksum: description.shapes.iter().any(|shape| shape.checksum.is_some()),
        description: Some(description),
    }
}

/// The built-in family with the most bytes, and the share of all three, which may mix on a link.
fn built_in(sample: &[u8]) -> Option<KnownFamily> {
    let (mut lens, mut frames, mut checked_len) = ([0; Family::COUNT], 0, 0);
    decode_whole(DecoderSettings::default(), Direction::Unknown, sample, |record| {
        let index = Family::all().position(|it| Some(it) == record.family());
        if let Some(index) = index.filter(|_| record.status().is_valid()) {
            lens[index] += record.bytes.len();
            frames += 1;
            checked_len += if record.status() == Status::Ok { record.bytes.len() } else { 0 };
        }
    });
    let (family, _) = Family::all().zip(lens).max_by_key(|(_, len)| *len)?;
    let len = lens.iter().sum();
    let (share, has_checksum) = (share(len, sample.len()), 2 * checked_len > len);
    Some(KnownFamily { name: family.name(), description: None, frames, share, has_checksum })
}
