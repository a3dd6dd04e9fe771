//! Finds the lists in a line: runs of numbers, names and strings with like gaps between them.
//!
//! A count, a row number or an error code often stands next to a list. It is told apart by its
//! form, or by a gap unlike those inside the list.

use std::ops::Range;

use super::list::{self, Token};

/// One token that may belong to a list.
#[derive(Clone)]
pub(super) struct Item {
    pub(super) span: Range<usize>,
    pub(super) kind: ItemKind,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum ItemKind {
    /// Digits that may be hex or decimal.
    Bare,
    /// `0x02`, `$02`, `02h`, `Chr(2)`
    Marked,
    /// A control character's name, and its value.
    Name(u8),
    Placeholder,
    /// A string, and the span inside its quotes.
    Quoted(Range<usize>),
    /// `4G`: it belongs to the list, so that the list is refused and not read in part.
    Mistyped,
}

/// What stands between two items.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    Space,
    /// Several spaces or a tab.
    Wide,
    Mark(u8),
    None,
}

/// Words that make the number before them a count or a measurement.
const UNITS: [&[u8]; 5] = [b" byte", b" char", b" octet", b" ms", b" more"];
/// A run of this many items shows what its gaps and items look like.
const MIN_PATTERN: usize = 3;
/// The most items that are trimmed from each end of a list. A header has few columns.
const MAX_TRIMMED: usize = 8;
/// After a quote that does not close, later ones are tried only in a rest that is shorter than
/// this. Trying all would take quadratic time.
const MAX_LEN_TO_RETRY_QUOTES: usize = 1024;

/// The items of `text[range]`, in order.
pub(super) fn items(text: &[u8], range: Range<usize>) -> Vec<Item> {
    let (text, mut at) = (&text[..range.end], range.start);
    let (mut items, mut quotes_close) = (Vec::new(), true);
    while at < text.len() {
        let before = text[range.start..at].last().copied().unwrap_or(b' ');
        let item = match opening_quote(text, at, before).filter(|_| quotes_close) {
            Some(quote) => {
                let item = string_at(text, at, quote);
                quotes_close = item.is_some() || text.len() - at < MAX_LEN_TO_RETRY_QUOTES;
                item
            }
            None => token_at(text, at, before),
        };

        at = item
            .as_ref()
            .map_or_else(|| at + word_length(&text[at..]).max(1), |item| item.span.end);
        items.extend(item);
    }
    items
}

/// The length of a word, with the number in `192.0.2.1:7142` or `link.go:88`.
fn word_length(text: &[u8]) -> usize {
    let length = text.iter().take_while(|&&byte| is_in_word(byte)).count();
    match &text[length..] {
        [b':', b'1'..=b'9', rest @ ..] if text[..length].contains(&b'.') => {
            length + 2 + rest.iter().take_while(|byte| byte.is_ascii_digit()).count()
        }
        _ => length,
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'/' | 0x80..)
}

/// The offset of the quote, if a string starts here. An apostrophe in a word starts none.
fn opening_quote(text: &[u8], at: usize, before: u8) -> Option<usize> {
    let quote = at + usize::from(b"bBuL".contains(&text[at]));
    // After `<ETX>`, a quote is a checksum.
    let is_apart = b" \t=(,:[{;|+&-@\"".contains(&before)
        || before == b'>' && !text[..at].ends_with(b"ETX>") && !text[..at].ends_with(b"03>");
    (is_apart && matches!(text.get(quote), Some(b'\'' | b'"' | b'`'))).then_some(quote)
}

fn string_at(text: &[u8], start: usize, quote: usize) -> Option<Item> {
    let mut at = quote + 1;
    loop {
        let after = text.get(at + 1).copied().unwrap_or(b' ');
        let is_lone = at == quote + 1 && after == b'\'' && text.get(at + 2) != Some(&b'\'');
        match *text.get(at)? {
            b'\\' | b'\'' if is_lone && text[quote] == b'\'' => {}
            b'\\' => at += 1,
            // A program that does not escape its quotes may print one as data.
            byte if byte == text[quote] && !is_data_after_quote(after, byte) => {
                return Some(Item { span: start..at + 1, kind: ItemKind::Quoted(quote + 1..at) });
            }
            _ => {}
        }
        at += 1;
    }
}

fn is_data_after_quote(after: u8, quote: u8) -> bool {
    after.is_ascii_alphanumeric() || after == quote || b"\\<%".contains(&after)
}

fn token_at(text: &[u8], at: usize, before: u8) -> Option<Item> {
    let rest = &text[at..];
    if !rest[0].is_ascii_alphanumeric() && !b"$%&\\#?-".contains(&rest[0]) {
        return None;
    }
    let (length, kind) = match list::item(rest, before) {
        Ok((after, token)) => {
            let written = &rest[..rest.len() - after.len()];
            let kind = match token {
                Token::Bare(_) | Token::Negative(_) => ItemKind::Bare,
                Token::Placeholder => ItemKind::Placeholder,
                Token::Marked(_, bytes) if written.iter().all(u8::is_ascii_alphabetic) => {
                    let is_hex = written.len() == 3 && written[2].eq_ignore_ascii_case(&b'h');
                    if is_hex && bytes[0] > 1 { ItemKind::Marked } else { ItemKind::Name(bytes[0]) }
                }
                Token::Marked(..) => ItemKind::Marked,
                Token::Quoted(_) => return None,
            };
            (written.len(), kind)
        }
        Err(_) => match rest {
            [a, b, ..] if a.is_ascii_digit() && b.is_ascii_alphabetic() => (2, ItemKind::Mistyped),
            [a, b, ..] if a.is_ascii_alphabetic() && b.is_ascii_digit() => (2, ItemKind::Mistyped),
            _ => return None,
        },
    };
    let after = &rest[length..];
    let is_whole = match after {
        [b'.', next, ..] => !next.is_ascii_alphanumeric(),
        [b'.'] | [] => true,
        [b'\\', ..] => rest[0] == b'\\',
        [next, ..] => !is_in_word(*next) && *next != b'=',
    };
    let has_unit =
        |unit: &&[u8]| after.get(..unit.len()).is_some_and(|it| it.eq_ignore_ascii_case(unit));
    (is_whole && !UNITS.iter().any(has_unit)).then(|| Item { span: at..at + length, kind })
}

/// Splits items into lists. An item that belongs to no list is a list of its own.
pub(super) fn runs<'a>(text: &[u8], items: &'a [Item]) -> Vec<&'a [Item]> {
    let mut runs = Vec::new();
    for chain in items.chunk_by(|left, right| gap(text, left, right).is_some()) {
        let kept = trimmed(text, chain);
        runs.extend(chain[..kept.start].chunks(1));
        let list = &chain[kept.clone()];
        if has_strings(list) && !is_expression(text, list) {
            let is_number = |item: &Item| !matches!(item.kind, ItemKind::Quoted(_));
            runs.extend(list.chunk_by(|left, right| is_number(left) && is_number(right)));
        } else {
            runs.push(list);
        }
        runs.extend(chain[kept.end..].chunks(1));
    }
    runs
}

pub(super) fn has_strings(run: &[Item]) -> bool {
    run.iter().any(|item| matches!(item.kind, ItemKind::Quoted(_)))
}

/// True for `01:30:41` and `01-30-41`, which is also how addresses and serial numbers are written.
pub(super) fn is_joined(text: &[u8], run: &[Item]) -> bool {
    matches!(run, [a, b, ..] if matches!(gap(text, a, b), Some(Gap::Mark(b':' | b'-'))))
}

fn gap(text: &[u8], left: &Item, right: &Item) -> Option<Gap> {
    let between = &text[left.span.end..right.span.start];
    match (between, between.trim_ascii()) {
        (b"", _) => Some(Gap::None),
        (b" ", _) => Some(Gap::Space),
        (_, b"") => Some(Gap::Wide),
        (b":", _) => Some(Gap::Mark(b':')),
        (_, [mark @ (b',' | b';' | b'-' | b'|' | b'&' | b'+')]) => Some(Gap::Mark(*mark)),
        (_, [b']', between @ .., b'['] | [b'>', between @ .., b'<'])
        | (_, [b'}', between @ .., b'{'] | [b')', between @ .., b'('])
            if matches!(between, b"" | b" ") =>
        {
            Some(Gap::Mark(b'['))
        }
        _ => None,
    }
}

/// The part of a chain that is the list, without the items at its ends that are something else.
fn trimmed(text: &[u8], chain: &[Item]) -> Range<usize> {
    let gaps: Vec<_> = chain.windows(2).filter_map(|two| gap(text, &two[0], &two[1])).collect();
    let Some(&usual) = gaps.get(gaps.len() / 2) else { return 0..1 };
    let (mut start, mut end) = (0, chain.len());
    let is_loose = |item: &Item, gap: Gap, rest: &[Item]| {
        let is_blank = |gap| matches!(gap, Gap::Space | Gap::Wide);
        // People group hex with extra spaces, and programs align decimal with them.
        let is_grouping = is_blank(gap) && is_blank(usual) && is_padded(&text[item.span.clone()]);
        let is_aligned = gap == Gap::Wide
            && gaps.iter().filter(|&&gap| gap == Gap::Wide).take(MIN_PATTERN).count()
                == MIN_PATTERN
            && is_blank(usual)
            && rest.iter().any(|item| item.span.len() % 2 == 1);
        item.kind == ItemKind::Bare && gap != usual && !is_grouping && !is_aligned
    };
    while end - start > 1 && start < MAX_TRIMMED {
        let (first, gap, rest) = (&chain[start], gaps[start], &chain[start + 1..end]);
        let is_columns = gap == Gap::Space && usual == Gap::Wide;
        if !(is_loose(first, gap, rest) && !is_columns || is_label(text, first, gap, rest)) {
            break;
        }
        start += 1;
    }
    while end - start > 1 && chain.len() - end < MAX_TRIMMED {
        let (last, gap, rest) = (&chain[end - 1], gaps[end - 2], &chain[start..end - 1]);
        let is_other_kind = rest.iter().all(|item| item.kind == ItemKind::Bare);
        let is_remark = match last.kind {
            ItemKind::Name(byte) => !matches!(byte, 0x03 | b'\r' | b'\n'),
            ItemKind::Placeholder => {
                text.get(last.span.end + 1).is_some_and(u8::is_ascii_alphanumeric)
            }
            ItemKind::Quoted(_) => {
                is_other_kind && rest.len() >= MIN_PATTERN && gap != Gap::Mark(b',')
            }
            ItemKind::Marked => gap != usual && is_other_kind,
            ItemKind::Mistyped => gap != usual || !is_other_kind,
            ItemKind::Bare => {
                let is_last_column = gap == Gap::Space && usual == Gap::Wide;
                is_loose(last, gap, rest) && !is_last_column
                    || gap == Gap::Space
                        && rest.len() >= MIN_PATTERN
                        && rest.iter().all(|item| item.kind == ItemKind::Marked)
            }
        };
        if !is_remark {
            break;
        }
        end -= 1;
    }
    start..end
}

/// True if the first item of a chain has another form than the list after it.
fn is_label(text: &[u8], first: &Item, gap: Gap, rest: &[Item]) -> bool {
    let written = &text[first.span.clone()];
    let is_column = !matches!(gap, Gap::Mark(b',' | b'&' | b'+' | b'-' | b'[') | Gap::None);
    let all = |kind: ItemKind| rest.iter().all(|item| item.kind == kind);
    let has_padded = || rest.iter().any(|item| is_padded(&text[item.span.clone()]));
    let is_pairs = || rest.iter().all(|item| item.kind == ItemKind::Bare && item.span.len() == 2);
    match &first.kind {
        ItemKind::Name(byte) => !matches!(byte, 0x01 | 0x02),
        ItemKind::Placeholder => true,
        // `O1` is a mistyped `01`, but `R1` is a name.
        ItemKind::Mistyped => !b"OolI".contains(&written[0]),
        ItemKind::Marked => is_column && rest.len() >= MIN_PATTERN && all(ItemKind::Bare),
        ItemKind::Quoted(inside) => {
            let is_word =
                text[inside.clone()].windows(3).any(|it| it.iter().all(u8::is_ascii_lowercase));
            is_word && rest.len() >= MIN_PATTERN && !has_strings(rest)
        }
        ItemKind::Bare if is_column && all(ItemKind::Marked) => true,
        // A count before pairs, or a dump's offset.
        ItemKind::Bare => {
            let is_offset = written.len() >= 4 && written.starts_with(b"00");
            is_column
                && is_pairs()
                && (is_offset || written.len() != 2 && !written.starts_with(b"0") && has_padded())
        }
    }
}

fn is_padded(digits: &[u8]) -> bool {
    matches!(digits, [b'0', _])
}

/// True if strings and numbers together make one message, as in `$02,'PON',$03`. False for the
/// arguments of a call, or the cells of a row.
fn is_expression(text: &[u8], run: &[Item]) -> bool {
    let is_marked = |item: &Item| matches!(item.kind, ItemKind::Marked | ItemKind::Name(_));
    let has_commas = run
        .windows(2)
        .any(|two| matches!(gap(text, &two[0], &two[1]), Some(Gap::Mark(b',' | b';' | b'|'))));
    let strings = run.iter().filter_map(|item| match &item.kind {
        ItemKind::Quoted(inside) => Some((text[inside.start - 1], &text[inside.clone()])),
        _ => None,
    });
    let is_all_strings = strings.clone().count() == run.len();
    let are_bytes = strings.clone().all(|(_, it)| it.len() == 1 || list::quoted_byte(it).is_some());
    // AMX writes `2,'PON',3`.
    let is_amx = !is_all_strings
        && !text[..run[0].span.start].ends_with(b"(")
        && strings.clone().all(|(quote, it)| quote == b'\'' && !it.contains(&b'\\'));
    run.len() == 1
        || run.iter().any(is_marked)
        || are_bytes && run.len() >= MIN_PATTERN
        || if has_commas {
            is_amx
        } else {
            is_all_strings && strings.clone().any(|(_, it)| it.contains(&b'\\'))
        }
}
