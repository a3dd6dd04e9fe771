//! Finds the parts of a line that may be bytes: lists, strings and text with escapes.
//!
//! Only their form is used, so damaged frames and unknown protocols are found as well as valid ones.

use std::borrow::Cow;
use std::ops::Range;

use super::list::TokenList;
use super::runs::{self, Item, ItemKind};
use super::{escapes, inline};

/// Fewer bytes than this may be numbers in a sentence.
const MIN_CLEAR_BYTES: usize = 4;
/// One word of fewer hex digits may be an error code or an address.
const MIN_CLEAR_DIGITS: usize = 10;
/// A command line in JSON holds strings in a string in a string.
const MAX_DEPTH: usize = 3;
/// Chinese, Japanese and Korean characters start here.
const FIRST_CJK: char = '\u{2E80}';
/// A number after one of these words may name a display, and not be the first byte of a list.
const NUMBERED: [&str; 8] =
    ["display", "monitor", "device", "unit", "port", "panel", "screen", "id"];

/// How a field looks. A program writes all its traffic in one style.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Style {
    /// `01 30`, `$01,'0'`
    List,
    /// `01:30`, `01-30`
    Joined,
    /// `01304130`, or base64
    Word,
    /// Characters, with or without escapes.
    Text,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) span: Range<usize>,
    pub(crate) style: Style,
    /// True if it can hardly be anything but bytes. False for a short list, or text without escapes.
    pub(crate) is_clear: bool,
    pub(crate) is_quoted: bool,
    /// True for unquoted text that does not start as a frame does. It may start at an earlier word.
    pub(crate) is_open_at_start: bool,
}

impl Field {
    pub(crate) fn new(span: Range<usize>, style: Style, is_clear: bool) -> Self {
        Self { span, style, is_clear, is_quoted: false, is_open_at_start: false }
    }
}

/// The fields of a line, in order. They do not overlap.
pub(crate) fn fields(line: &str, score: impl Fn(&[u8]) -> u32) -> Vec<Field> {
    let mut fields = scan(&simplified(line), 0..line.len(), MAX_DEPTH);
    fields.retain(|field| line.get(field.span.clone()).is_some());
    for field in fields.iter_mut().filter(|field| field.is_clear && field.style == Style::List) {
        field.span.start += name_number(line, field, &score).unwrap_or(0);
    }
    fields
}

/// The length of the `1 ` in `Display 1 2 48 49`. `None` if a frame needs that number.
fn name_number(line: &str, field: &Field, score: impl Fn(&[u8]) -> u32) -> Option<usize> {
    let word =
        line[..field.span.start].strip_suffix(' ')?.rsplit(|c: char| !c.is_alphabetic()).next()?;
    NUMBERED.iter().find(|known| word.eq_ignore_ascii_case(known))?;
    let list = &line[field.span.clone()];
    let (number, rest) = list.split_once(' ')?;
    let best = |text| {
        let list = TokenList::of(text, false)?;
        list.notations().into_iter().filter_map(|it| Some(score(&list.read(it)?.bytes))).max()
    };
    let is_number = !number.starts_with('0') && number.parse::<u8>().is_ok();
    (is_number && best(rest) >= best(list)).then_some(number.len() + 1)
}

/// The line with plain marks for typographic ones, and blanks for comments and casts. Every offset
/// stays the same.
fn simplified(line: &str) -> Cow<'_, [u8]> {
    const PLAIN: [(&str, &str); 12] = [
        ("‘", "  '"),
        ("’", "'  "),
        ("“", "  \""),
        ("”", "\"  "),
        ("–", " - "),
        ("—", " - "),
        ("‐", " - "),
        ("\u{A0}", "  "),
        ("\u{202F}", "   "),
        ("\u{3000}", "   "),
        ("(byte)", "      "),
        ("(char)", "      "),
    ];
    if line.is_ascii() && !line.contains(['(', '*']) {
        return line.as_bytes().into();
    }
    let mut text = line.to_owned();
    for (mark, plain) in PLAIN.iter().filter(|(mark, _)| line.contains(mark)) {
        text = text.replace(mark, plain);
    }
    // Symbols, and scripts without spaces, would otherwise count as letters of the next number.
    let is_mark = |c: char| {
        c.len_utf8() == 3
            && (c >= FIRST_CJK || !c.is_alphabetic())
            && !matches!(c, '␀'..='␟' | '☺' | '☻' | '♥' | '♪')
    };
    let text = text.replace(is_mark, " : ");
    let (mut bytes, mut from) = (text.into_bytes(), 0);
    while let Some(start) = memchr::memmem::find(&bytes[from..], b"/* ").map(|at| from + at)
        && let Some(length) = memchr::memmem::find(&bytes[start..], b"*/")
    {
        from = start + length + 2;
        bytes[start..from].fill(b' ');
    }
    bytes.into()
}

fn scan(text: &[u8], range: Range<usize>, depth: usize) -> Vec<Field> {
    let items = runs::items(text, range.clone());
    let (mut fields, mut taken) = (Vec::new(), Vec::new());
    for run in runs::runs(text, &items) {
        if let [Item { span, kind: ItemKind::Quoted(inside) }] = run {
            taken.push(span.clone());
            fields.extend(in_string(text, inside.clone(), depth));
        } else if let Some(field) = list(text, run) {
            taken.extend(field.is_clear.then(|| field.span.clone()));
            fields.push(field);
        }
    }
    if taken.first() == Some(&range) {
        return fields;
    }
    let mut texts: Vec<_> = escapes::find(text, range.clone(), &taken)
        .into_iter()
        .map(|found| {
            let is_clear = found.escape_count > 1 || found.span.len() > MIN_CLEAR_BYTES + 1;
            Field {
                is_open_at_start: !found.has_opening,
                ..Field::new(found.span, Style::Text, is_clear)
            }
        })
        .collect();
    if texts.is_empty() && taken.is_empty() {
        texts.extend(base64_word(text, range));
    }
    // Numbers and quotes inside a text are part of it.
    let next_text = |at: usize| texts.get(texts.partition_point(|it| it.span.end <= at));
    fields.retain(|field| {
        next_text(field.span.start).is_none_or(|it| field.span.end <= it.span.start)
    });
    fields.extend(texts);
    fields.sort_by_key(|field| field.span.start);
    fields
}

/// The fields inside quotes. A string is one field, unless it is a message with bytes in it.
fn in_string(text: &[u8], inside: Range<usize>, depth: usize) -> Vec<Field> {
    let fields = if depth > 0 { scan(text, inside.clone(), depth - 1) } else { Vec::new() };
    let has_label = |field: &Field| {
        text[inside.start..field.span.start].ends_with(b" ") && !field.is_open_at_start
    };
    let whole = |style, is_clear| {
        vec![Field { is_quoted: true, ..Field::new(inside.clone(), style, is_clear) }]
    };
    match fields.iter().rfind(|field| field.style == Style::Text && !field.is_quoted) {
        Some(field) if fields.len() > 1 || !has_label(field) => whole(Style::Text, field.is_clear),
        _ => match &fields[..] {
            [field] if field.span == inside => whole(field.style, field.is_clear),
            _ if fields.iter().any(|field| field.is_clear) => fields,
            // `'[06]'`
            [field] if field.span.len() + 2 == inside.len() && text[inside.start] == b'[' => {
                whole(field.style, false)
            }
            _ => whole(Style::Text, false),
        },
    }
}

fn list(text: &[u8], run: &[Item]) -> Option<Field> {
    let span = run.first()?.span.start..run.last()?.span.end;
    run.iter().find(|item| {
        matches!(item.kind, ItemKind::Bare | ItemKind::Marked | ItemKind::Quoted(_))
    })?;
    // `\x01\x30` is text in which every byte happens to be escaped.
    if run.windows(2).any(|two| two[0].span.end == two[1].span.start) {
        return None;
    }
    let written = &text[span.clone()];
    if let [item] = run {
        let digits = written.strip_prefix(b"0x").unwrap_or(written);
        // Decimal digits alone are more often a time or a serial number.
        let is_hex = digits.starts_with(b"0")
            || digits.len() >= 2 * MIN_CLEAR_DIGITS
            || digits.iter().any(u8::is_ascii_alphabetic);
        let is_clear = digits.len() >= MIN_CLEAR_DIGITS
            && digits.len().is_multiple_of(2)
            && is_hex
            && !matches!(item.kind, ItemKind::Quoted(_));
        return Some(Field::new(span, if is_clear { Style::Word } else { Style::List }, is_clear));
    }
    let is_clear = run.len() >= MIN_CLEAR_BYTES
        || runs::has_strings(run)
        || written.len() > 2 * MIN_CLEAR_DIGITS;
    let style = if runs::is_joined(text, run) { Style::Joined } else { Style::List };
    // Longer groups between dashes are a date or a UUID.
    let is_identifier = style == Style::Joined
        && !runs::has_strings(run)
        && run.iter().any(|it| it.kind == ItemKind::Bare && it.span.len() > 3);
    (!is_identifier).then(|| Field::new(span, style, is_clear))
}

/// The last word of the range that looks like base64.
fn base64_word(text: &[u8], range: Range<usize>) -> Option<Field> {
    let mut end = range.end;
    for word in text[range].rsplit(|byte| !byte.is_ascii_alphanumeric() && !b"+/=".contains(byte)) {
        // Only padding may be `=`, so any other one ends a label.
        let unpadded = word.len() - word.iter().rev().take_while(|&&byte| byte == b'=').count();
        let label = word[..unpadded].iter().rposition(|&byte| byte == b'=').map_or(0, |at| at + 1);
        if inline::looks_like_base64(&word[label..]) {
            return Some(Field::new(end - word.len() + label..end, Style::Word, true));
        }
        end = end.saturating_sub(word.len() + 1);
    }
    None
}
