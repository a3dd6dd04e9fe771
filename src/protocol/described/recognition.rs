//! Tells which shipped description some unknown traffic follows.
//!
//! Valid frames alone prove little, since some descriptions fit any text. So each different frame
//! counts for the bits that its marks, its checksum and a known command fix. Repeats count once.

use std::collections::HashSet;

use super::description::{Description, Shape};
use super::pattern::Pattern;
use super::shipped::Shipped;
use crate::protocol::byte_set::ByteSet;
use crate::wire::Direction;

/// The share of the bytes that must be in valid frames. A real link was seen to damage half.
const MIN_CHECKED_SHARE: f64 = 1.0 / 3.0;
/// Frames without a checksum are found in much foreign traffic, so more must fit.
const MIN_UNCHECKED_SHARE: f64 = 0.85;
/// The bits that all frames together must give.
const MIN_BITS: f64 = 16.0;
/// At least one frame in this many must give some, since a few lines of any text may.
const MAX_FRAMES_PER_PROOF: usize = 4;
/// A frame loses this many bits, because about 100 shapes are tried at several offsets.
const SEARCH_BITS: f64 = 10.0;
/// It loses this many without a checksum or a known command: many protocols share STX, CR and `OK`.
const COMMON_MARK_BITS: f64 = 24.0;
/// For each byte of a known command. A description names about one in 16 values of a byte.
const COMMAND_BYTE_BITS: f64 = 4.0;
/// Frames with checksums end exactly where the bytes do.
const EXACT_LENGTH_BITS: f64 = 8.0;
/// Fewer bytes than this have few different values in any protocol.
const MIN_LEN_TO_COUNT_VALUES: usize = 32;

impl Shipped {
    /// The description that the traffic of these wires plainly follows.
    pub(crate) fn recognise(wires: &[&[u8]]) -> Option<&'static Self> {
        let byte_bits = bits_in_a_byte(wires);
        let fitting = Self::all().iter().filter_map(|shipped| {
            let bits = evidence(shipped.parsed(), wires, byte_bits)?;
            log::debug!("the bytes fit {}, with {bits:.0} bits of evidence", shipped.name);
            (bits >= MIN_BITS).then_some((shipped, bits))
        });
        fitting.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(shipped, _)| shipped)
    }

    /// Whether this line of text is exactly one frame with a right checksum, as in NMEA.
    pub(crate) fn is_checked_line(line: &[u8]) -> bool {
        let is_checked = |shipped: &Self| {
            let found = shipped.parsed().valid_frame(line, Direction::Unknown, true);
            found.is_ok_and(|(rest, (_, fit))| rest.is_empty() && fit.sum.is_some())
        };
        // Such frames start with a mark. Testing that first saves parsing for most logs.
        line.first().is_some_and(u8::is_ascii_punctuation) && Self::all().iter().any(is_checked)
    }
}

/// What a right checksum of one byte is worth. Bytes that were read at a wrong rate have only a few
/// values, so their sum often fits by chance.
fn bits_in_a_byte(wires: &[&[u8]]) -> f64 {
    let bytes = wires.concat();
    if bytes.len() < MIN_LEN_TO_COUNT_VALUES {
        return 8.0;
    }
    f64::from(ByteSet::from_iter(bytes).count()).log2()
}

/// The bits of evidence for a description. `None` if too little of the traffic fits it.
fn evidence(description: &Description, wires: &[&[u8]], byte_bits: f64) -> Option<f64> {
    let (mut seen, mut bits) = (HashSet::new(), 0.0);
    let (mut frames, mut proofs, mut framed_len) = (0, 0, 0);
    for mut rest in wires.iter().copied() {
        while !rest.is_empty() {
            let Ok((after, (index, fit))) = description.valid_frame(rest, Direction::Unknown, true)
            else {
                rest = &rest[1..];
                continue;
            };
            let (shape, frame) = (&description.shapes[index], &rest[..fit.len]);
            let command = shape.command.and_then(|place| place.code(fit.content()));
            let is_known = command.is_some_and(|code| description.commands.contains_key(&code));
            let its_bits = frame_bits(shape, frame, is_known, byte_bits);
            // Without a checksum, other data is no new evidence.
            if seen.insert((index, command, fit.sum.is_some().then_some(frame))) {
                bits += its_bits;
            }
            proofs += usize::from(its_bits > 0.0);
            (frames, framed_len, rest) = (frames + 1, framed_len + fit.len, after);
        }
    }
    let len: usize = wires.iter().map(|bytes| bytes.len()).sum();
    let has_checksum = description.shapes.iter().any(|shape| shape.checksum.is_some());
    let min_share = if has_checksum { MIN_CHECKED_SHARE } else { MIN_UNCHECKED_SHARE };
    let fits = framed_len as f64 >= min_share * len as f64;
    let is_exact = has_checksum && framed_len == len;
    (fits && proofs > 0 && proofs * MAX_FRAMES_PER_PROOF >= frames)
        .then_some(bits + if is_exact { EXACT_LENGTH_BITS } else { 0.0 })
}

/// How unlikely it is that foreign bytes form this valid frame.
fn frame_bits(shape: &Shape, frame: &[u8], is_known_command: bool, byte_bits: f64) -> f64 {
    // A frame that is mostly zeros often has a right sum by chance.
    if frame.iter().filter(|&&byte| byte != 0).count() <= 2 && !is_known_command {
        return 0.0;
    }
    let values = if frame.is_ascii() { 128.0 } else { 256.0 };
    let fixed = |pattern: &Pattern| -> f64 {
        pattern.0.iter().map(|set| (values / f64::from(set.count())).log2().max(0.0)).sum()
    };
    let endings = shape.endings.iter().map(|ending| fixed(&ending.before) + fixed(&ending.after));
    let marks = fixed(&shape.start) + endings.reduce(f64::min).unwrap_or(0.0);
    let checksum = shape.checksum.as_ref().map(|it| match it.algorithm.width() {
        8 => byte_bits,
        bits => f64::from(bits),
    });
    let command_len = shape.command.filter(|_| is_known_command).and_then(|place| place.len);
    let command = command_len.map(|len| len as f64 * COMMAND_BYTE_BITS);
    let cost = if checksum.or(command).is_some() { SEARCH_BITS } else { COMMON_MARK_BITS };
    (marks + checksum.unwrap_or(0.0) + command.unwrap_or(0.0) - cost).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::LineSettings;
    use crate::wire::uart::Uart;

    fn name(bytes: &[u8]) -> Option<&'static str> {
        Shipped::recognise(&[bytes]).map(|shipped| shipped.name)
    }

    #[test]
    fn each_description_is_recognised_from_its_examples() {
        for shipped in Shipped::all() {
            let Description { exchanges, shapes, .. } = shipped.parsed();
            let exchanged =
                exchanges.iter().flat_map(|it| [&it.request].into_iter().chain(&it.replies));
            let frames = exchanged.chain(shapes.iter().flat_map(|shape| &shape.examples));
            let bytes: Vec<u8> = frames.flatten().copied().collect();
            assert_eq!(name(&bytes), Some(shipped.name));
            assert_eq!(name(&bytes.repeat(5)[2..]), Some(shipped.name));
        }
    }

    #[test]
    fn random_bytes_are_not_recognised_even_if_they_repeat() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let bytes: Vec<u8> = (0..random.usize(1..40)).map(|_| random.u8(..)).collect();
            assert_eq!(name(&bytes), None, "{bytes:02X?}");
            assert_eq!(name(&bytes.repeat(3)), None, "{bytes:02X?}");
        }
    }

    #[test]
    fn bytes_that_were_read_at_a_wrong_rate_are_not_recognised() {
        let frames =
            (0..10).map(|n| format!("\x010A0E0A\x02001000{n}4\x03{n}\r\x02**VOL0{n}0\x03"));
        let sent: String = frames.collect();
        for baud in [2400, 4800, 19200, 38400] {
            let receiver = LineSettings { baud, ..LineSettings::default() };
            let received = Uart { receiver, ..Uart::default() }.receive(sent.as_bytes());
            let bytes: Vec<u8> = received.into_iter().map(|it| it.byte).collect();
            assert_eq!(name(&bytes), None, "{baud}");
        }
    }

    #[test]
    fn foreign_traffic_with_the_same_marks_is_not_recognised() {
        let foreign: [&[u8]; 6] = [
            b"AT+CSQ\r\nOK\r\nATDT5551\r\nERROR\r\n",
            b"SETPOINT\rOK 12\rREADTEMP\rERR 4\rWAIT\r",
            b"\x02WGT 12.5\x03\x02TAR 0.00\x03\x0201 NET\x03",
            b"\x010A0A06\x0201D6\x03\x74\r",
            b"\x01\x00\x00\x00\x00\x01",
            &[0; 64],
        ];
        for bytes in foreign {
            assert_eq!(name(&bytes.repeat(20)), None, "{}", bytes.escape_ascii());
        }
    }
}
