//! Handles byte-order marks (BOMs), UTF-16 and code pages for all dialects.

use std::borrow::Cow;
use std::io;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::capture::Input;

/// Bytes examined to detect UTF-16.
const SAMPLE_BYTES: usize = 256;
/// Without a BOM, shorter data could look like UTF-16 by chance.
const MIN_CHARS_WITHOUT_BOM: usize = 8;
/// UTF-16 may have one non-ASCII character in this many. A BOM is evidence, so it allows more.
const TOLERANCE_WITH_BOM: usize = 2;
const TOLERANCE_WITHOUT_BOM: usize = 8;

/// The input without its byte-order mark, and as UTF-8 if it was UTF-16.
pub(super) fn decoded(mut input: Input) -> io::Result<Input> {
    // Block on a pipe only if its first bytes could be a BOM or UTF-16.
    if input.has_known_length()
        || matches!(input.window(), [0xEF | 0xFE | 0xFF | 0, ..] | [_] | [_, 0, ..])
    {
        input.require(if input.has_known_length() {
            SAMPLE_BYTES
        } else {
            2 * MIN_CHARS_WITHOUT_BOM
        })?;
    }
    let sample = &input.window()[..input.window().len().min(SAMPLE_BYTES)];
    let (bom_encoding, bom_length) = Encoding::for_bom(sample).unzip();
    let (body, bom_length) = (&sample[bom_length.unwrap_or(0)..], bom_length.unwrap_or(0));
    let encoding = match bom_encoding {
        // Raw serial data can also start with `FF FE`, so the rest must be text.
        Some(encoding) => Some(encoding)
            .filter(|&encoding| encoding == UTF_8 || reads_as(encoding, body, TOLERANCE_WITH_BOM)),
        None if body.len() < 2 * MIN_CHARS_WITHOUT_BOM => None,
        None => [UTF_16LE, UTF_16BE]
            .into_iter()
            .find(|encoding| reads_as(encoding, body, TOLERANCE_WITHOUT_BOM)),
    };
    let Some(encoding) = encoding else { return Ok(input) };
    let reason =
        if bom_length > 0 { "it has a BOM" } else { "it is mostly ASCII when read that way" };
    log::debug!("encoding {}: {reason}", encoding.name());
    input.consume(bom_length);
    if encoding == UTF_8 {
        return Ok(input);
    }
    Ok(input
        .decode_with(|rest| DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(rest)))
}

/// True if at most one character in `tolerance` is not ASCII text.
fn reads_as(encoding: &'static Encoding, body: &[u8], tolerance: usize) -> bool {
    let (text, _) = encoding.decode_without_bom_handling(body);
    let non_ascii = text.chars().filter(|c| !c.is_ascii_graphic() && !c.is_ascii_whitespace());
    non_ascii.count() * tolerance <= body.len() / 2
}

/// Decodes a line as UTF-8, or else as Windows-1252. Removes ANSI colour codes.
pub(super) fn line_text(line: &[u8]) -> Cow<'_, str> {
    let text = str::from_utf8(line)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from);
    if text.contains(['\x1B', '\u{FEFF}']) {
        return pattern!(r"\x1B\[[0-9;]*m|\u{FEFF}").replace_all(&text, "").into_owned().into();
    }
    text
}
