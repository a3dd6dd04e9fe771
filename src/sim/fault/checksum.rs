//! Common programming mistakes in computing a checksum.

use crate::protocol::{Message, Rule};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChecksumMistake {
    /// The range starts one byte off: early where there is a byte before it, else late.
    WrongStart,
    /// The range stops one byte short.
    WrongEnd,
    /// A sum for an XOR, an XOR for a sum, or a CRC that starts from zero.
    OtherAlgorithm,
    /// The checksum's two bytes or digits are swapped.
    Swapped,
    /// Each raw byte of the checksum is sent as two hex characters.
    HexCharacters,
    /// The same value is sent in every frame.
    Constant,
}

impl ChecksumMistake {
    pub(super) const ALL: [Self; 6] = [
        Self::WrongStart,
        Self::WrongEnd,
        Self::OtherAlgorithm,
        Self::Swapped,
        Self::HexCharacters,
        Self::Constant,
    ];

    /// The message's bytes with this mistake. They are unchanged if the mistake does not apply to
    /// the checksum's rule.
    pub(super) fn apply(self, message: &Message) -> Vec<u8> {
        let mut bytes = message.bytes.clone();
        let Some(check) = message.check else { return bytes };
        let (rule, range) = (check.rule, check.covered());
        let over = |from: usize, to: usize| bytes.get(from..to).unwrap_or_default();
        let covered = over(range.start, range.end);
        let value = match (self, rule) {
            (Self::WrongStart, _) => {
                check.compute(over(range.start.checked_sub(1).unwrap_or(1), range.end))
            }
            (Self::WrongEnd, _) => check.compute(over(range.start, range.end.saturating_sub(1))),
            (Self::OtherAlgorithm, Rule::Xor) => Rule::Sum.compute(covered).into(),
            (Self::OtherAlgorithm, Rule::Crc16) => rule.advance(0, covered).into(),
            (Self::OtherAlgorithm, _) if check.rule_name() == "xor8" => {
                Rule::Sum.compute(covered).into()
            }
            (Self::OtherAlgorithm, _) => Rule::Xor.compute(covered).into(),
            (Self::Constant, _) => 0x5A5A,
            (Self::Swapped, _) => {
                bytes[check.place()].reverse();
                return bytes;
            }
            (Self::HexCharacters, _) if check.is_text() => return bytes,
            (Self::HexCharacters, _) => {
                bytes.splice(check.place(), check.show_computed().bytes());
                return bytes;
            }
        };
        message.clone().with_checksum(value).bytes
    }
}
