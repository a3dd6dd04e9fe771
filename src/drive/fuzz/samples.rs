//! Collects the requests of a capture for the fuzzer to mutate (`fuzz --from`).

use std::collections::HashSet;

use super::target::Target;
use crate::capture::{Capture, CaptureError};
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::protocol::{Families, Message};
use crate::wire::Direction;

/// Bounds the memory used for a large capture.
const MAX_SAMPLES: usize = 4096;

/// Returns each distinct valid request of the target's family that is addressed to the target or
/// has no address.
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
        let is_for_target = frame.family == family && frame.address.is_none_or(|it| it == address);
        if !is_for_target || !frame.status.is_valid() || samples.len() == MAX_SAMPLES {
            return;
        }
        let message = family.fuzz_profile().fix_checksum(record.bytes.to_vec(), false, &overrides);
        // Data that does not start like a request is a download block. Keep the request that
        // announced it.
        let request = previous.replace(message.clone());
        let request = request.filter(|_| family.protocol().frame_start(record.bytes).is_err());
        if known.insert(message.bytes.clone()) {
            samples.push(request.into_iter().chain([message]).collect());
        }
    };
    let families = Families::built_in_and([family]);
    let mut decoder =
        Decoder::with(DecoderSettings { families, overrides, ..DecoderSettings::default() });
    while let Some(chunk) = capture.next_chunk()? {
        decoder.feed(chunk, &mut keep);
    }
    decoder.finish(keep);
    Ok(samples)
}
