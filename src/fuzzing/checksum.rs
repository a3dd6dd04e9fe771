//! Computes checksums a second time, to check the status `ok` or `bad`. The arithmetic here is
//! written from the definitions, and shares no code with `protocol`.

use crate::decode::Record;
use crate::protocol::checksum::algorithm::{Algorithm, Sign};
use crate::protocol::checksum::catalog::CrcParameters;
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::described::Description;
use crate::protocol::described::description::Shape;
use crate::protocol::number::{ByteOrder, Encoding};
use crate::protocol::{FrameNote, Rule, Status};
use crate::wire::Direction;

const MODBUS: CrcParameters =
    CrcParameters { width: 16, poly: 0x8005, init: 0xFFFF, refin: true, refout: true, xorout: 0 };

/// Asserts that an `ok` frame has the right checksum and a `bad` frame a wrong one, and that the
/// record gives the true values. `earlier` are the bytes before it on its wire.
pub(super) fn assert_status(record: &Record<'_>, earlier: &[u8], described: Option<&Description>) {
    let Some(frame) = record.frame().filter(|it| matches!(it.status, Status::Ok | Status::Bad))
    else {
        return;
    };
    let (bytes, check) = (record.bytes(), frame.check.expect("it is ok or bad by its checksum"));
    let reported = (check.received_u32(), check.computed_u32());
    let built_in = |rule, unframed: &[u8]| built_in(rule, frame.sender, unframed, bytes);
    let values = match described.filter(|_| check.rule == Rule::Described) {
        Some(description) => {
            let (shape, place) = (&description.shapes[usize::from(frame.form)], check.place());
            let checksum = shape.checksum.as_ref().expect("the frame has one");
            let (start, rest) = bytes[..place.start].split_at(shape.start.len());
            let sent = match &bytes[place] {
                sent if sent.len() > checksum.wire_len() => unescaped(shape, sent),
                sent => sent.into(),
            };
            as_described(checksum, &[start, &unescaped(shape, rest)].concat(), &sent)
        }
        // The record does not say how many earlier bytes are covered, so any number will do.
        None if frame.note == Some(FrameNote::IncludesUnframed) => (0..earlier.len())
            .rev()
            .map(|from| built_in(check.rule, &earlier[from..]))
            .find(|&values| values == reported)
            .unwrap_or_else(|| built_in(check.rule, &[])),
        None => built_in(check.rule, &[]),
    };
    assert_eq!(reported, values, "received and computed, in {bytes:02X?}");
    assert_eq!(frame.status == Status::Ok, values.0 == values.1, "is {bytes:02X?} ok?");

    // A Pioneer frame that is bad only because of its display's rule must say so.
    if frame.status == Status::Bad && matches!(check.rule, Rule::Plain | Rule::Complement) {
        let fits_other_rule = (values.0 + values.1) % 256 == 0;
        assert_eq!(frame.note == Some(FrameNote::OtherRule), fits_other_rule, "{bytes:02X?}");
    }
}

/// The received and the computed checksum of a whole frame, by the manuals' layouts.
fn built_in(rule: Rule, sender: Direction, unframed: &[u8], frame: &[u8]) -> (u32, u32) {
    let len = frame.len();
    // A BEKA request ends in `<C?`, the checksum and `>`. A reply ends in the checksum alone.
    let beka = |width: usize| {
        let (before, after) = if sender == Direction::Host { (3, 1) } else { (0, 0) };
        let at = len - after - width;
        (little_endian(&frame[at..at + width]), [unframed, &frame[..at - before]].concat())
    };
    let pioneer = || (hex(&frame[len - 3..len - 1]).expect("hex digits"), sum(&frame[1..len - 3]));
    match rule {
        Rule::Xor => (frame[len - 2].into(), xor(&frame[1..len - 2])),
        Rule::Plain => (pioneer().0, pioneer().1 % 256),
        Rule::Complement => (pioneer().0, (256 - pioneer().1 % 256) % 256),
        Rule::Sum => (beka(1).0, sum(&beka(1).1) % 256),
        Rule::Crc16 => (beka(2).0, crc(MODBUS, &beka(2).1)),
        Rule::Described => unreachable!("a described family's frames come with its description"),
    }
}

/// The received and the computed checksum, given the checksum's own bytes and all those `before`
/// it, both without escapes.
pub(super) fn as_described(checksum: &Checksum, before: &[u8], sent: &[u8]) -> (u32, u32) {
    let from_hex = |digits: &[u8]| -> Vec<u8> {
        let byte = |pair: &[u8]| hex(pair).map_or(pair.into(), |byte| vec![byte as u8]);
        digits.chunks(2).flat_map(byte).collect()
    };
    let in_order = |mut bytes: Vec<u8>| {
        if checksum.format.order == ByteOrder::Big {
            bytes.reverse();
        }
        little_endian(&bytes)
    };
    let received = match checksum.format.encoding {
        Encoding::Decimal => String::from_utf8_lossy(sent).trim().parse().expect("digits"),
        Encoding::Hex => in_order(from_hex(sent)),
        Encoding::Binary | Encoding::Text => in_order(sent.into()),
    };
    let covered = &before[checksum.from..before.len() - checksum.skip];
    let covered = if checksum.is_over_hex { &from_hex(covered) } else { covered };
    let computed = match checksum.algorithm {
        Algorithm::Sum { bits, init, sign } => {
            let total = i64::from(init) + i64::from(sum(covered));
            let signed = match sign {
                Sign::Plain => total,
                Sign::Negated => -total,
                Sign::Inverted => -total - 1,
            };
            signed.rem_euclid(1 << bits) as u32
        }
        Algorithm::Xor { init } => xor(covered) ^ u32::from(init),
        Algorithm::Fletcher8 => ((sum(covered) % 256) << 8) + sum_of_sums(covered, 256),
        Algorithm::Fletcher16 => (sum_of_sums(covered, 255) << 8) + sum(covered) % 255,
        Algorithm::Crc(ref table) => crc(table.parameters, covered),
    };
    (received, computed)
}

fn unescaped(shape: &Shape, mut sent: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while let Some(&first) = sent.first() {
        let pair = shape.escape.0.iter().find(|(_, pair)| sent.starts_with(pair));
        plain.push(pair.map_or(first, |&(byte, _)| byte));
        sent = &sent[if pair.is_some() { 2 } else { 1 }..];
    }
    plain
}

fn sum(bytes: &[u8]) -> u32 {
    bytes.iter().map(|&byte| u32::from(byte)).sum()
}

/// Fletcher's second sum, in which the last byte counts once, the one before it twice, and so on.
fn sum_of_sums(bytes: &[u8], modulus: u32) -> u32 {
    let terms = bytes.iter().rev().zip(1..).map(|(&byte, times)| u32::from(byte) * times % modulus);
    terms.sum::<u32>() % modulus
}

fn xor(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |xor, &byte| xor ^ u32::from(byte))
}

/// One bit at a time, with no table.
fn crc(parameters: CrcParameters, bytes: &[u8]) -> u32 {
    let CrcParameters { width, poly, init, refin, refout, xorout } = parameters;
    let (top, mut register) = (width - 1, init);
    for &byte in bytes {
        for bit in 0..8 {
            let input = u32::from(byte >> if refin { bit } else { 7 - bit });
            let feedback = (register >> top ^ input) & 1;
            register = (register << 1 ^ (feedback * poly)) & u32::MAX >> (31 - top);
        }
    }
    (if refout { register.reverse_bits() >> (31 - top) } else { register }) ^ xorout
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value * 16 + char::from(digit).to_digit(16)?))
}

fn little_endian(bytes: &[u8]) -> u32 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::sample::bad_reply;

    #[test]
    #[should_panic(expected = "received and computed")]
    fn a_right_frame_that_is_called_bad_is_caught() {
        assert_status(&Record { bytes: b"\x02GAA100128F5\x03", ..bad_reply() }, &[], None);
    }

    #[test]
    fn both_calculations_agree_for_every_named_algorithm() {
        let bytes = b"\xFF\x00 any \x80 bytes will do";
        for name in Algorithm::names() {
            let (algorithm, format) = (Algorithm::named(&name).unwrap(), Default::default());
            let checksum = Checksum { algorithm, format, from: 0, skip: 0, is_over_hex: false };
            assert_eq!(as_described(&checksum, bytes, &[]).1, checksum.compute(bytes), "{name}");
        }
    }
}
