//! The transactions of a capture, as material for mutation.

use std::collections::HashSet;

use super::Target;
use crate::capture::{Capture, CaptureError};
use crate::decode::{Decoder, Record, Settings};
use crate::protocol::Message;
use crate::wire::Direction;

const MAX_SAMPLES: usize = 4096;

/// Each different sound request of the target's family that is for the target, or names nobody.
pub(crate) fn samples(
    mut capture: Capture,
    target: Target,
) -> Result<Vec<Vec<Message>>, CaptureError> {
    let Target { family, address, overrides, .. } = target;
    let (mut samples, mut known) = (Vec::new(), HashSet::new());
    let mut previous = None;
    let mut keep = |record: &Record<'_>| {
        let Some(frame) = record.frame().filter(|_| record.direction() == Direction::Host) else {
            return;
        };
        let is_ours = frame.family == family && frame.address.is_none_or(|it| it == address);
        if !is_ours || !frame.status.is_valid() || samples.len() == MAX_SAMPLES {
            return;
        }
        let message = family.fuzz_profile().fix_checksum(record.bytes.to_vec(), false, &overrides);
        // Data that does not open as a request does is a block, and needs the request before it.
        let start_byte = previous.replace(message.clone());
        let start_byte = start_byte.filter(|_| family.protocol().opening(record.bytes).is_err());
        if known.insert(message.bytes.clone()) {
            samples.push(start_byte.into_iter().chain([message]).collect());
        }
    };
    let capabilities = capture.capabilities();
    let mut decoder = Decoder::with(Settings { overrides, capabilities, ..Settings::default() });
    while let Some(chunk) = capture.next_chunk()? {
        decoder.feed(chunk, &mut keep);
    }
    decoder.finish(keep);
    Ok(samples)
}
