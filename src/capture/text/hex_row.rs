//! Parses the hex columns of a dump row. The text column after them can look like more hex.

use crate::wire::text::{hex_value, is_printable};

/// The most spaces between hex groups. More are the padding of a short row.
const MAX_GAP: usize = 2;
/// The widest row that can have a text column: the limit of `xxd -c`.
const MAX_ROW_BYTES: usize = 256;

/// Parses the hex at the start of `text`, and returns the bytes and the rest. No group may be wider
/// than the first.
pub(super) fn read(text: &str) -> (Vec<u8>, &str) {
    let (mut bytes, mut rest, mut width) = (Vec::new(), text, None);
    loop {
        let next = rest.trim_start();
        let gap = &rest[..rest.len() - next.len()];
        let digits = next.bytes().take_while(u8::is_ascii_hexdigit).count();
        let (group, after) = next.split_at(digits);
        let is_group = digits > 0 && digits % 2 == 0 && digits <= *width.get_or_insert(digits);
        // Some dumps put a dash in the middle of a row.
        let ends_cleanly =
            after.is_empty() || after.starts_with([' ', '\t', '-', ',', ';', '"', '\u{A0}']);
        let is_text_column = !bytes.is_empty()
            && (gap.chars().count() > MAX_GAP
                || (gap.len() > 1 || gap == "\t") && is_text_column_of(next, &bytes));
        if !is_group || !ends_cleanly || is_text_column {
            return (bytes, rest);
        }
        bytes.extend(group.as_bytes().chunks(2).filter_map(hex_value).map(|byte| byte as u8));
        rest = after.strip_prefix('-').filter(|_| bytes.len() == 8).unwrap_or(after);
    }
}

/// The bytes of a text that is hex and nothing else.
pub(super) fn parse_all(text: &str) -> Option<Vec<u8>> {
    let (bytes, rest) = read(text);
    rest.trim().is_empty().then_some(bytes)
}

/// Parses a row that has only a text column or a comment after its hex. Returns the bytes and that
/// text.
pub(super) fn parse_with_comment(text: &str) -> Option<(Vec<u8>, &str)> {
    let (bytes, rest) = read(text);
    let comment = rest.trim();
    let is_set_apart =
        rest.starts_with("  ") || rest.starts_with('\t') || comment.starts_with(['|', '>', '#']);
    (!bytes.is_empty()
        && (comment.is_empty() || is_set_apart || is_text_column_of(comment, &bytes)))
    .then_some((bytes, comment))
}

/// True if `text` is how a dump's text column shows these bytes, between bars or not.
pub(super) fn is_text_column_of(text: &str, bytes: &[u8]) -> bool {
    let shown =
        bytes.iter().map(|&byte| if is_printable(byte) { byte.to_ascii_lowercase() } else { b'.' });
    let is_same = |text: &str| {
        let text = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
        shown.clone().filter(|&byte| byte != b' ').eq(text.map(|byte| byte.to_ascii_lowercase()))
    };
    let framed = text.strip_prefix(['|', '>']).and_then(|text| text.strip_suffix(['|', '<']));
    (1..=MAX_ROW_BYTES).contains(&bytes.len()) && (is_same(text) || framed.is_some_and(is_same))
}

/// Where a very long list of numbers can be split: between numbers, or between pairs of digits.
pub(super) fn split_point(start: &[u8]) -> Option<usize> {
    let is_numbers =
        start.iter().all(|byte| byte.is_ascii_hexdigit() || b"xXhH$ \t,:-[{".contains(byte));
    let between = start.iter().rposition(|byte| b" \t,:-".contains(byte));
    is_numbers.then(|| between.map_or(start.len() & !1, |at| at + 1))
}
