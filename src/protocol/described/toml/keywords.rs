//! The words for each choice in a description, for both reading and printing.

use crate::protocol::described::description::ShapeRole;
use crate::protocol::number::{ByteOrder, Encoding};

pub(super) const ROLES: &[(&str, ShapeRole)] = &[
    ("request", ShapeRole::Request),
    ("one-way", ShapeRole::OneWay),
    ("reply", ShapeRole::Reply),
    ("interim", ShapeRole::Interim),
    ("refusal", ShapeRole::Refusal),
    ("unsolicited", ShapeRole::Unsolicited),
];
pub(super) const ORDERS: &[(&str, ByteOrder)] =
    &[("big", ByteOrder::Big), ("little", ByteOrder::Little)];
pub(super) const ENCODINGS: &[(&str, Encoding)] = &[
    ("binary", Encoding::Binary),
    ("hex", Encoding::Hex),
    ("decimal", Encoding::Decimal),
    ("text", Encoding::Text),
];
/// The values of a checksum's `over`, and whether each means hex digits.
pub(super) const COVERED: &[(&str, bool)] = &[("bytes", false), ("hex", true)];
/// In an `end` pattern, the word that stands for the checksum.
pub(super) const CHECKSUM: &str = "checksum";

pub(super) fn keyword<T: PartialEq>(keywords: &[(&'static str, T)], value: &T) -> &'static str {
    keywords.iter().find(|(_, it)| it == value).map_or("", |(word, _)| word)
}
