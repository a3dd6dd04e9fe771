//! Shows a damaged frame above the intended frame, byte by byte, with the differences marked.

use std::fmt::{self, Formatter};
use std::iter;

use super::escape::Escaped;
use crate::doctor::Example;
use crate::wire::diff::diff;
use crate::wire::text::is_printable;

/// The most common replies fit in one row.
const BYTES_PER_ROW: usize = 28;
/// A longer frame is shown only in part, to keep the page short.
const MAX_ROWS: usize = 3;

/// A received byte and the intended byte at the same position. One is `None` if a byte was lost or
/// added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct BytePair {
    received: Option<u8>,
    intended: Option<u8>,
}

impl BytePair {
    fn differs(&self) -> bool {
        self.received != self.intended
    }
}

pub(super) fn write(f: &mut Formatter<'_>, example: &Example) -> fmt::Result {
    write!(f, r#"<figure class="wide"><figcaption>Frame {}</figcaption>"#, example.n)?;
    let received = &example.received;
    let intended = example.intended.as_ref().unwrap_or(received);
    let pairs = align(received, intended);
    if pairs.iter().filter(|pair| !pair.differs()).count() * 3 >= intended.len() {
        write_rows(f, "received", &pairs)?;
    } else {
        // Under a third of the bytes match (hex sent as text, or a wrong baud rate), so a
        // byte-by-byte comparison would mean nothing.
        write_rows(f, "received", &align(received, received))?;
        write_rows(f, "intended", &align(intended, intended))?;
    }
    writeln!(f, "</figure>")
}

/// Writes the rows of a frame. A long frame starts at the row of its first difference.
fn write_rows(f: &mut Formatter<'_>, name: &str, pairs: &[BytePair]) -> fmt::Result {
    let rows: Vec<_> = pairs.chunks(BYTES_PER_ROW).collect();
    let is_damaged = |row: &&[BytePair]| row.iter().any(BytePair::differs);
    let first = rows.iter().position(is_damaged).unwrap_or(0);
    let first = first.min(rows.len().saturating_sub(MAX_ROWS));
    for row in rows.iter().skip(first).take(MAX_ROWS) {
        write!(f, r#"<table class="bytes">"#)?;
        write_side(f, name, row, |pair| pair.received)?;
        if is_damaged(row) {
            write_side(f, "intended", row, |pair| pair.intended)?;
        }
        writeln!(f, "</table>")?;
    }
    if rows.len() > MAX_ROWS {
        let (from, len) =
            (first * BYTES_PER_ROW, pairs.iter().filter_map(|it| it.received).count());
        writeln!(f, r#"<p class="tags">In part: from byte {from} of {len}.</p>"#)?;
    }
    Ok(())
}

fn write_side(
    f: &mut Formatter<'_>,
    name: &str,
    row: &[BytePair],
    side: fn(BytePair) -> Option<u8>,
) -> fmt::Result {
    write!(f, r#"<tr class="{name}"><th>{name}"#)?;
    for &pair in row {
        let tag = if pair.differs() { "mark" } else { "span" };
        let hex = side(pair).map_or("--".into(), |byte| format!("{byte:02X}"));
        let letter = side(pair).filter(|&byte| is_printable(byte)).map_or(' ', char::from);
        write!(f, "<td><{tag}>{hex}<small>{}</small></{tag}>", Escaped(&letter.to_string()))?;
    }
    Ok(())
}

fn align(received: &[u8], intended: &[u8]) -> Vec<BytePair> {
    let padded = |bytes: &[u8], is_meant: bool| {
        let mut side: Vec<_> = bytes.iter().copied().map(Some).collect();
        for change in diff(intended, received).into_iter().rev() {
            let longer = change.intended.len().max(change.received.len());
            let own = if is_meant { change.intended } else { change.received };
            side.splice(own.end..own.end, iter::repeat_n(None, longer - own.len()));
        }
        side
    };
    let pairs = iter::zip(padded(received, false), padded(intended, true));
    pairs.map(|(received, intended)| BytePair { received, intended }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_after_a_loss_or_an_addition_line_up_again() {
        let shown = |received: &str, intended: &str| {
            let pairs = align(received.as_bytes(), intended.as_bytes());
            let letter = |byte: Option<u8>| byte.map_or('_', char::from);
            pairs.iter().map(|it| (letter(it.received), letter(it.intended))).collect()
        };
        for (received, intended, lined_up) in
            [("ad", "abcd", ["a__d", "abcd"]), ("aXb", "ab", ["aXb", "a_b"]), ("", "a", ["_", "a"])]
        {
            let (top, bottom): (String, String) = shown(received, intended);
            assert_eq!([top, bottom], lined_up);
        }
    }
}
