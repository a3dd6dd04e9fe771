//! Byte-order marks, UTF-16 and code pages, dealt with once for every dialect.

use std::borrow::Cow;
use std::io;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::capture::Input;

/// How many bytes show whether a file is UTF-16.
const SAMPLE: usize = 256;
/// Without a mark, fewer characters than this could be chance.
const MIN_UNMARKED: usize = 8;

/// The input without its byte-order mark, and as UTF-8 if it was UTF-16.
pub(super) fn decoded(mut input: Input) -> io::Result<Input> {
    // A pipe is waited for only if it starts as a mark or as UTF-16 does.
    if input.is_whole() || matches!(input.window(), [0xEF | 0xFE | 0xFF | 0, ..] | [_] | [_, 0, ..])
    {
        input.require(if input.is_whole() { SAMPLE } else { 2 * MIN_UNMARKED })?;
    }
    let sample = &input.window()[..input.window().len().min(SAMPLE)];
    let (marked, mark) = Encoding::for_bom(sample).unzip();
    let (body, mark) = (&sample[mark.unwrap_or(0)..], mark.unwrap_or(0));
    let encoding = match marked {
        // A line's first bytes can be `FF FE` too.
        Some(encoding) => {
            Some(encoding).filter(|&encoding| encoding == UTF_8 || reads_as(encoding, body, 2))
        }
        None if body.len() < 2 * MIN_UNMARKED => None,
        None => [UTF_16LE, UTF_16BE].into_iter().find(|encoding| reads_as(encoding, body, 8)),
    };
    let Some(encoding) = encoding else { return Ok(input) };
    input.consume(mark);
    if encoding == UTF_8 {
        return Ok(input);
    }
    Ok(input.through(|rest| DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(rest)))
}

/// True if no more than one character in `tolerance` is anything but ASCII text.
fn reads_as(encoding: &'static Encoding, body: &[u8], tolerance: usize) -> bool {
    let (text, _) = encoding.decode_without_bom_handling(body);
    let odd = text.chars().filter(|c| !c.is_ascii_graphic() && !c.is_ascii_whitespace());
    odd.count() * tolerance <= body.len() / 2
}

/// A line as text: UTF-8 if it is that, and else in the Windows code page. Colours are removed.
pub(super) fn line_text(line: &[u8]) -> Cow<'_, str> {
    let text = str::from_utf8(line)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from);
    if text.contains(['\x1B', '\u{FEFF}']) {
        return pattern!(r"\x1B\[[0-9;]*m|\u{FEFF}").replace_all(&text, "").into_owned().into();
    }
    text
}
