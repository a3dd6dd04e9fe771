//! Puts into words what was learnt, why, and what the sample leaves open.

use super::checksum_fit::ChecksumFit;
use super::search::Outcome;
use crate::protocol::checksum::algorithm::Algorithm;
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::described::description::{Extent, Shape};
use crate::protocol::number::{ByteOrder, Encoding, NumberFormat};
use crate::wire::text::Hex;

/// How many other checksums that fit are named.
const MAX_OTHERS: usize = 3;

/// One line of evidence: a topic, such as `checksum`, and a sentence.
pub(crate) type EvidenceLine = (&'static str, String);

pub(super) fn frames(count: usize, share: f64, sample_len: usize) -> EvidenceLine {
    (
        "frames",
        format!(
            "{count} valid, which hold {:.0}% of the {sample_len} bytes",
            (100.0 * share).floor()
        ),
    )
}

pub(super) fn lines(outcome: &Outcome, sample: &[u8]) -> Vec<EvidenceLine> {
    let Outcome { coverage, checksums, guesses, .. } = outcome;
    let mut lines = vec![frames(coverage.frames.len(), coverage.share(), sample.len())];
    lines.extend(coverage.shapes.iter().map(|shape| ("framing", framing(shape))));
    let mut ambiguities = Vec::new();
    for checksum in coverage.shapes.iter().filter_map(|shape| shape.checksum.as_ref()) {
        let line = ("checksum", checksum_words(checksum));
        let found = checksums.iter().find(|it| it[0].algorithm == checksum.algorithm);
        let Some(all) = found.filter(|_| !lines.contains(&line)) else { continue };
        let ChecksumFit { hits, trials, bits, .. } = all[0];
        let odds = (bits - (*guesses as f64).log2()) * std::f64::consts::LOG10_2;
        let chance = format!(
            "it fits {hits} different frames in {trials} tries; with all {guesses} guesses counted, the chance of that is below 1 in 10^{}",
            odds.floor()
        );
        lines.extend([line, ("evidence", chance)]);
        ambiguities.extend(other_checksums(all, checksum.from));
    }
    if checksums.is_empty() {
        let words = format!(
            "none found in {guesses} guesses; there is none, it is of another kind, or too few frames differ"
        );
        lines.push(("checksum", words));
        ambiguities
            .push("without a checksum, frames may start at another of their constant bytes".into());
    } else if outcome.is_boundary_guessed {
        ambiguities.push(
            "the constant bytes between two frames may divide differently into end and start"
                .into(),
        );
    }
    if coverage.shapes.iter().any(|shape| matches!(shape.extent, Extent::Size(_))) {
        ambiguities
            .push("a fixed size may be a length field that never changed in this sample".into());
    }
    if coverage.shapes.iter().any(|shape| shape.start.len() > 1) {
        ambiguities.push("the start may include an address or a command that never changed".into());
    }
    lines.extend(ambiguities.into_iter().map(|ambiguity| ("ambiguous", ambiguity)));
    lines
}

/// The checksums that fit as well as the first, which starts at the offset `from` of a frame.
fn other_checksums(all: &[ChecksumFit], from: usize) -> Option<String> {
    let (first, rest) = all.split_first()?;
    let start = first.layout.from - from as isize;
    let same_place = rest
        .iter()
        .filter(|it| (it.layout.end, it.layout.len) == (first.layout.end, first.layout.len));
    let mut others = Vec::new();
    for checksum in same_place.filter_map(|it| it.checksum(start)) {
        let words = format!("{} {}", algorithm(&checksum.algorithm), range(&checksum));
        // The same range with another algorithm of the same kind is only another way to write it.
        let is_same = checksum.from == from
            && checksum.skip == first.layout.skip
            && (std::mem::discriminant(&checksum.algorithm)
                == std::mem::discriminant(&first.algorithm)
                || checksum.algorithm.name() == "crc");
        if !is_same && !others.contains(&words) && others.len() < MAX_OTHERS {
            others.push(words);
        }
    }
    (!others.is_empty())
        .then(|| format!("the simplest checksum was taken; these fit too: {}", others.join("; ")))
}

fn framing(shape: &Shape) -> String {
    let mut parts = vec![match shape.start.is_empty() {
        true => "no start mark".into(),
        false => format!("starts with {}", shape.start),
    }];
    match shape.extent {
        Extent::Size(size) => parts.push(format!("{size} bytes")),
        Extent::Length { place, times, plus } => {
            let mask = place.mask.map_or(String::new(), |mask| format!(", mask {mask:X}"));
            let times = if times == 1 { String::new() } else { format!("{times} x ") };
            let number = number(place.format, place.len.unwrap_or(1));
            parts.push(format!(
                "length at offset {} ({number}{mask}); a frame has {times}length {plus:+} bytes",
                place.at
            ));
        }
        Extent::Mark => {}
    }
    for ending in &shape.endings {
        parts.extend(
            (!ending.before.is_empty()).then(|| format!("{} before the checksum", ending.before)),
        );
        parts.extend((!ending.after.is_empty()).then(|| format!("ends with {}", ending.after)));
    }
    parts.extend(
        shape.escape.0.iter().map(|(byte, pair)| format!("{byte:02X} is sent as {}", Hex(pair))),
    );
    parts.join("; ")
}

fn checksum_words(checksum: &Checksum) -> String {
    let sent = number(checksum.format, checksum.wire_len());
    format!("{} {}, sent as {sent}", algorithm(&checksum.algorithm), range(checksum))
}

fn algorithm(algorithm: &Algorithm) -> String {
    let name = algorithm.name();
    match algorithm {
        Algorithm::Sum { init: 1.., .. } | Algorithm::Xor { init: 1.. } => {
            format!("{name} starting at {:02X},", algorithm.start())
        }
        Algorithm::Crc(crc) if name == "crc" => {
            let it = crc.parameters;
            let reflected = if it.refin { ", reflected" } else { "" };
            format!(
                "CRC-{} (poly {:X}, init {:X}, xorout {:X}{reflected})",
                it.width, it.poly, it.init, it.xorout
            )
        }
        _ => name,
    }
}

fn range(checksum: &Checksum) -> String {
    let skip = if checksum.skip == 0 {
        String::new()
    } else {
        format!(" without the last {}", checksum.skip)
    };
    let bytes = if checksum.is_over_hex { "hex-decoded bytes" } else { "bytes" };
    format!("of the {bytes} from offset {}{skip}", checksum.from)
}

fn number(format: NumberFormat, len: usize) -> String {
    let order = if format.order == ByteOrder::Little { "low" } else { "high" };
    match (format.encoding, len) {
        (Encoding::Decimal, _) => format!("{len} decimal digits"),
        (Encoding::Hex, ..=2) => format!("{len} hex digits"),
        (Encoding::Hex, _) => format!("{len} hex digits, {order} byte first"),
        (_, 1) => "1 byte".into(),
        _ => format!("{len} bytes, {order} byte first"),
    }
}
