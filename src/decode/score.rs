//! Scores how much some bytes look like frames. It is used to choose a file format, a notation or
//! a baud rate.

use super::{Decoder, DecoderSettings, Record};
use crate::protocol::described::Shipped;
use crate::protocol::{Families, Frame, Status};
use crate::wire::{Chunk, Direction};

/// Random data contains a few short frames without a checksum in each megabyte. A score below one
/// point in this many bytes is taken for such chance.
const BYTES_PER_CHANCE_POINT: usize = 128;

/// How strongly these bytes look like traffic of these families. Each byte of a frame scores 1 to
/// 4, depending on how well the frame is verified.
pub(crate) fn score(families: Families, bytes: &[u8]) -> u32 {
    let mut total = 0_u32;
    decode_whole(DecoderSettings::for_families(families), Direction::Unknown, bytes, |record| {
        let weight = match record.status() {
            Status::Ok => 4,
            Status::Unchecked => 2,
            Status::Bad => 1,
            // Logs often omit the CR. The checksum is still valid.
            Status::Malformed if record.frame().is_some_and(Frame::lacks_only_line_end) => 3,
            Status::Malformed | Status::Noise | Status::Event => 0,
        };
        total = total.saturating_add(weight * record.bytes.len() as u32);
    });
    if total as usize >= bytes.len() / BYTES_PER_CHANCE_POINT { total } else { 0 }
}

/// Whether a line of text, with its line end, is nothing but frames with right checksums. The
/// shipped descriptions count too, even if they are not among `families`.
pub(crate) fn is_checked_line(families: Families, line: &[u8]) -> bool {
    let mut is_checked = true;
    decode_whole(DecoderSettings::for_families(families), Direction::Unknown, line, |record| {
        is_checked &= record.bytes.is_empty() || record.status() == Status::Ok;
    });
    is_checked || Shipped::is_checked_line(line)
}

/// Who sent the valid frames in these bytes: `Unknown` if both sides did, `None` if there are none.
pub(crate) fn only_sender(families: Families, bytes: &[u8]) -> Option<Direction> {
    /// Damage can make a frame look like the other side's, but not one frame in this many.
    const FRAMES_PER_EXCEPTION: usize = 20;
    let mut counts = [0; Direction::ALL.len()];
    decode_whole(DecoderSettings::for_families(families), Direction::Unknown, bytes, |record| {
        let is_valid =
            record.status().is_valid() || record.frame().is_some_and(Frame::lacks_only_line_end);
        counts[record.direction() as usize] += usize::from(is_valid);
    });
    let total: usize = counts.iter().sum();
    let sent_all =
        |side: &Direction| total - counts[*side as usize] <= total / FRAMES_PER_EXCEPTION;
    (total > 0).then(|| Direction::ALL.into_iter().find(sent_all).unwrap_or(Direction::Unknown))
}

/// Decodes `bytes` with a new decoder.
pub(crate) fn decode_whole(
    settings: DecoderSettings,
    wire: Direction,
    bytes: &[u8],
    mut sink: impl FnMut(&Record<'_>),
) {
    let mut decoder = Decoder::with(settings);
    decoder.feed(Chunk::new(wire, None, bytes), &mut sink);
    decoder.finish(sink);
}
