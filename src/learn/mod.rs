//! Learns the description of an unknown protocol from bare bytes. [`learn`] is the entry point.
//!
//! | Step | File |
//! |---|---|
//! | Try the known families | `known.rs` |
//! | Find bytes that may be marks | `marks.rs` |
//! | Split the sample by a mark, a size or a length field | `split.rs`, `length.rs` |
//! | Or split it by a length field or a checksum alone | `walk.rs`, `unmarked.rs` |
//! | Find a checksum in each split | `checksum.rs`, `layout.rs`, `crc.rs` |
//! | Weigh it against chance | `checksum_fit.rs`, `chance.rs` |
//! | Make a shape of it, and find its escapes | `shape.rs`, `escape.rs` |
//! | Verify the shape on the sample | `coverage.rs` |
//! | Keep the best, and repeat on the bytes that are left | `search.rs`, `effort.rs` |
//! | Failing that, look for framing alone | `unchecked.rs` |
//! | Say why | `explanation.rs` |

mod chance;
mod checksum;
mod checksum_fit;
mod coverage;
mod crc;
mod effort;
mod escape;
mod explanation;
mod known;
mod layout;
mod length;
mod marks;
mod search;
mod shape;
mod split;
mod unchecked;
mod unmarked;
mod walk;

use self::explanation::EvidenceLine;
use self::known::KnownFamily;
pub(crate) use self::unchecked::is_text;
use crate::protocol::described::Description;

/// Only so many bytes of a sample are looked at.
pub(crate) const MAX_SAMPLE_LEN: usize = 128 * 1024;

pub(crate) struct Learnt {
    /// The name of the built-in or shipped family, if the sample is one.
    pub(crate) known: Option<&'static str>,
    /// It is ready to load. `None` only for a built-in family.
    pub(crate) description: Option<Description>,
    pub(crate) has_checksum: bool,
    /// The share of the sample that is in valid frames.
    pub(crate) share: f64,
    pub(crate) evidence: Vec<EvidenceLine>,
}

/// What protocol these bytes are. `None` if they show neither framing nor a checksum. Give it the
/// bytes of one wire after those of the other, not mixed. It can take a second.
pub(crate) fn learn(sample: &[u8]) -> Option<Learnt> {
    /// A learnt description replaces a known one only if it reads clearly more.
    const KNOWN_BONUS: f64 = 0.1;
    let sample = &sample[..sample.len().min(MAX_SAMPLE_LEN)];
    let Some(known) = known::best(sample) else { return learn_unknown(sample) };
    let is_better = |it: &Learnt| match known.has_checksum {
        true => it.has_checksum && it.share > known.share + KNOWN_BONUS,
        false => it.has_checksum && it.share > known.share - KNOWN_BONUS,
    };
    let is_certain = known.has_checksum && known.share >= 1.0 - KNOWN_BONUS;
    let learnt = if is_certain { None } else { learn_unknown(sample).filter(is_better) };
    learnt.or_else(|| Some(from_known(known, sample)))
}

fn from_known(known: KnownFamily, sample: &[u8]) -> Learnt {
    let KnownFamily { name, description, frames, share, has_checksum } = known;
    let advice = match description {
        Some(_) => format!("{name}, which comes with tapline; use --family {name}"),
        None => format!("{name}, which is built in and needs no description"),
    };
    let mut evidence = vec![("family", advice), explanation::frames(frames, share, sample.len())];
    if !has_checksum {
        evidence.push((
            "ambiguous",
            "these frames have no checksum, so a similar protocol would fit too".into(),
        ));
    }
    Learnt { known: Some(name), description, has_checksum, share, evidence }
}

/// As [`learn`], without trying the known families.
pub(crate) fn learn_unknown(sample: &[u8]) -> Option<Learnt> {
    let sample = &sample[..sample.len().min(MAX_SAMPLE_LEN)];
    let outcome = search::search(sample)?;
    let shapes = outcome.coverage.shapes.clone();
    let text = Description { name: "learnt".into(), shapes, ..Description::default() }.to_string();
    // Only parsing verifies a description.
    let parsed = Description::parse(&text).inspect_err(|error| log::debug!("learn: {error}"));
    Some(Learnt {
        known: None,
        description: Some(parsed.ok()?),
        has_checksum: !outcome.checksums.is_empty(),
        share: outcome.coverage.share(),
        evidence: explanation::lines(&outcome, sample),
    })
}
