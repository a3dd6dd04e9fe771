//! The hex columns of a dump's row, told from the text column that may look like more hex.

use crate::wire::text::{hex_value, is_printable};

/// A wider gap is the padding of a short row.
const WIDEST_GAP: usize = 2;
/// No dump has wider rows, so no text column follows more bytes than this.
const WIDEST_ROW: usize = 256;

/// The bytes at the start of `text`, in groups no wider than the first, and what follows them.
pub(super) fn read(text: &str) -> (Vec<u8>, &str) {
    let (mut bytes, mut rest, mut width) = (Vec::new(), text, None);
    loop {
        let next = rest.trim_start();
        let gap = &rest[..rest.len() - next.len()];
        let digits = next.bytes().take_while(u8::is_ascii_hexdigit).count();
        let (group, after) = next.split_at(digits);
        let is_group = digits > 0 && digits % 2 == 0 && digits <= *width.get_or_insert(digits);
        // Some dumps put a dash in the middle of a row.
        let is_whole =
            after.is_empty() || after.starts_with([' ', '\t', '-', ',', ';', '"', '\u{A0}']);
        let is_text_column = !bytes.is_empty()
            && (gap.chars().count() > WIDEST_GAP
                || (gap.len() > 1 || gap == "\t") && shows(next, &bytes));
        if !is_group || !is_whole || is_text_column {
            return (bytes, rest);
        }
        bytes.extend(group.as_bytes().chunks(2).filter_map(hex_value).map(|byte| byte as u8));
        rest = after.strip_prefix('-').filter(|_| bytes.len() == 8).unwrap_or(after);
    }
}

/// The bytes of a text that is hex and nothing else.
pub(super) fn whole(text: &str) -> Option<Vec<u8>> {
    let (bytes, rest) = read(text);
    rest.trim().is_empty().then_some(bytes)
}

/// The bytes of a row, if all that follows them is set apart as a text column or a remark is.
pub(super) fn with_remark(text: &str) -> Option<(Vec<u8>, &str)> {
    let (bytes, rest) = read(text);
    let remark = rest.trim();
    let is_set_apart =
        rest.starts_with("  ") || rest.starts_with('\t') || remark.starts_with(['|', '>', '#']);
    (!bytes.is_empty() && (remark.is_empty() || is_set_apart || shows(remark, &bytes)))
        .then_some((bytes, remark))
}

/// True if `text` is how a dump's text column shows these bytes, between bars or not.
pub(super) fn shows(text: &str, bytes: &[u8]) -> bool {
    let shown =
        bytes.iter().map(|&byte| if is_printable(byte) { byte.to_ascii_lowercase() } else { b'.' });
    let is_same = |text: &str| {
        let text = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
        shown.clone().filter(|&byte| byte != b' ').eq(text.map(|byte| byte.to_ascii_lowercase()))
    };
    let framed = text.strip_prefix(['|', '>']).and_then(|text| text.strip_suffix(['|', '<']));
    (1..=WIDEST_ROW).contains(&bytes.len()) && (is_same(text) || framed.is_some_and(is_same))
}

/// Where an endless list of numbers can be cut: between two of them, or two pairs of digits.
pub(super) fn cut(start: &[u8]) -> Option<usize> {
    let is_numbers =
        start.iter().all(|byte| byte.is_ascii_hexdigit() || b"xXhH$ \t,:-[{".contains(byte));
    let between = start.iter().rposition(|byte| b" \t,:-".contains(byte));
    is_numbers.then(|| between.map_or(start.len() & !1, |at| at + 1))
}
