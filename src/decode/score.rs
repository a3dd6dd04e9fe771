//! Whether some bytes are frames, for the floors below that must choose how to read them.

use super::{Decoder, Record, Settings};
use crate::protocol::{Frame, Status};
use crate::wire::{Chunk, Direction};

/// How strongly these bytes look like traffic of a known family. A byte counts four times in a
/// frame whose check holds, twice in one that has no check, and once in any other whole frame.
pub(crate) fn score(bytes: &[u8]) -> u32 {
    let mut total = 0_u32;
    decode_whole(Settings::default(), Direction::Unknown, bytes, |record| {
        let memory_size = match record.status() {
            Status::Ok => 4,
            Status::Unchecked => 2,
            Status::Bad => 1,
            // Logs often drop the CR, which leaves the check as telling as ever.
            Status::Malformed if record.frame().is_some_and(Frame::lacks_only_line_end) => 3,
            Status::Malformed | Status::Noise | Status::Event => 0,
        };
        total = total.saturating_add(memory_size * record.bytes.len() as u32);
    });
    // Random bytes hold a few short unchecked frames a megabyte.
    if total as usize >= bytes.len() / 128 { total } else { 0 }
}

/// Decodes bytes that stand alone, with nothing learnt.
pub(crate) fn decode_whole(
    settings: Settings,
    wire: Direction,
    bytes: &[u8],
    mut sink: impl FnMut(&Record<'_>),
) {
    let mut decoder = Decoder::with(settings);
    decoder.feed(Chunk::new(wire, None, bytes), &mut sink);
    decoder.finish(sink);
}
