//! Finds the stretches of a line that are text with escapes, such as `<STX>**PON<ETX>`.

use std::ops::Range;
use std::sync::LazyLock;

use regex::bytes::Regex;

use super::token::CONTROL_NAMES;

/// Matches an escape of any notation, a control character, or the start of a BEKA command.
static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
    let names = CONTROL_NAMES.join("|");
    let pattern = [
        r"\\+(?:[xX]\h\h|u00\h\h|u\{\h+\}|[0-3][0-7]{0,2}|[rn](?:\\[rn])?\b)|[$%]\h\h|\^[A-Z]",
        &format!(
            r"[<\[{{](?:{names}|(?i:soh|stx|etx|cr|lf)|0?x\h\h|\h\hh)[>\]}}]|\((?:SOH|STX|ETX)\)"
        ),
        // A number in brackets is often a tag, so it must touch the text.
        r"[<\[{](?:0\h|[12])[>\]}][0-9A-Za-z*]|[0-9A-Za-z][<\[{](?:0\h|13)[>\]}]",
        r"<\d\h>[0-9A-Za-z<]|<\d\h>$",
        r"[!#~@]0{1,2}[12]\S*[!#~@]0{1,2}[3Dd]|(?:^|\s)=0[12]\S*=0[3D]",
        r"[\x00-\x08\x0B-\x1F]|(?u:[␀-␟☺☻♥♪])",
        r"<WT|<(?:[A-QSU-Z][A-Z1-5]|[RT][A-WYZ])(?:[^A-Z0-9]|[0-9]+[,>]|[A-Z][a-z])|<C[CR]..?>",
        // As manuals write a frame, with spaces for layout.
        r"(?:\b(?:SOH|STX)|\b0x0[12]|\b0[12][hH]).{1,200}?(?:ETX|0x03|03[hH])(?:.{0,6}?(?:CR|0x0[Dd]|0[Dd][hH]))?",
    ];
    let pattern = format!("(?-u){}", pattern.join("|")).replace(r"\h", "[0-9A-Fa-f]");
    Regex::new(&pattern).expect("the pattern is valid")
});

/// The ways to write a byte that starts a frame, and one that ends it.
static OPENING: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?-u)^(?:(?i:\W*(?:SOH|STX|0x0[12]|0[12]h)|\W+(?:(?:x0|u000|00?)[12]|[12](?:\D|$)))|\^[AB]|<[A-Z]|[\x01\x02]|(?u:[␁␂☺☻]))";
    Regex::new(pattern).expect("the pattern is valid")
});
static CLOSING: LazyLock<Regex> = LazyLock::new(|| {
    let pattern =
        r"(?-u)(?:(?i:ETX|CR|LF|0[3AD]h?|\\[3rn]|15|13)\W?|\^[CJM]|[\x03\r>]|(?u:[␃␊␍♥♪]))$";
    Regex::new(pattern).expect("the pattern is valid")
});

/// A count or a remark after the text.
static TRAILER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)\s+(?:[(\[][\w =:,]*[)\]]\s*$|\w+=\S|\| )|\t").expect("the pattern is valid")
});

pub(super) struct Escaped {
    pub(super) span: Range<usize>,
    pub(super) escape_count: usize,
    /// True if it starts with a frame's first byte. Otherwise, words before it may belong to it.
    pub(super) has_opening: bool,
}

/// The escaped texts in `text[range]`. Escapes inside `taken`, which is sorted, are not counted.
pub(super) fn find(text: &[u8], range: Range<usize>, taken: &[Range<usize>]) -> Vec<Escaped> {
    let (text, mut from) = (&text[..range.end], range.start);
    let next_taken = |at: usize| taken.get(taken.partition_point(|span| span.end <= at));
    // A list's span leaves out its outer brackets.
    let is_free = |escape: &Range<usize>| {
        next_taken(escape.start)
            .is_none_or(|span| escape.start + 1 < span.start || escape.end > span.end + 1)
    };
    let mut escapes = ESCAPE
        .find_iter(&text[from..])
        .map(|found| {
            let blank = usize::from(found.as_bytes().starts_with(b" "));
            range.start + found.start() + blank..range.start + found.end()
        })
        .filter(is_free)
        .peekable();
    let mut found = Vec::new();
    while let Some(first) = escapes.next() {
        let start = word_start(text, from.min(first.start), first.start);
        let starts_with_escape = start == first.start;
        let (mut last, mut escape_count) = (first, 1);
        // Words between the end of one frame and the start of another are a label.
        let is_apart = |last: &Range<usize>, next: &Range<usize>| {
            text[last.end..next.start].trim_ascii().contains(&b' ')
                && is_closed(text, last)
                && OPENING.is_match(&text[next.start..])
        };
        while let Some(next) = escapes.next_if(|next| !is_apart(&last, next)) {
            (last, escape_count) = (next, escape_count + 1);
        }
        let limit = taken.iter().map(|span| span.start).find(|&at| at > word_end(text, &last));
        let end = if is_closed(text, &last) {
            word_end(text, &last)
        } else {
            let tail = &text[last.end..limit.unwrap_or(text.len())];
            let length = TRAILER.find(tail).map_or(tail.len(), |found| found.start());
            last.end + tail[..length].trim_ascii_end().len()
        };
        let span = without_brackets(text, start..end, last.end);
        let has_opening =
            OPENING.is_match(&text[span.clone()]) || starts_with_escape && escape_count > 1;
        found.push(Escaped { span, escape_count, has_opening });
        from = end;
        while escapes.next_if(|next| next.start < end).is_some() {}
    }
    found
}

fn is_closed(text: &[u8], escape: &Range<usize>) -> bool {
    // A match of a BEKA command is only its start.
    CLOSING.is_match(&text[escape.clone()]) || text[..word_end(text, escape)].ends_with(b">")
}

/// The start of the word that holds an escape, after any label such as `data=` or `RX:`.
fn word_start(text: &[u8], from: usize, escape: usize) -> usize {
    let before = &text[from..escape];
    let word = before.iter().rposition(|byte| b" \t".contains(byte)).map_or(0, |at| at + 1);
    let is_label_end =
        |&at: &usize| b"=:;,|>(".contains(&before[at]) && (at > word + 1 || before[at] == b'>');
    let mut label_ends = (word..before.len()).filter(is_label_end);
    let label_end = if OPENING.is_match(&text[escape..]) && !before[word..].starts_with(b"<") {
        label_ends.next_back()
    } else {
        label_ends.find(|&at| at > word + 1 && b"=:".contains(&before[at]))
    };
    from + label_end.map_or(word, |at| at + 1)
}

/// The end of the word that holds an escape, before any further column.
fn word_end(text: &[u8], escape: &Range<usize>) -> usize {
    let rest = &text[escape.end..];
    let word = &rest[..rest.iter().position(|byte| b" \t".contains(byte)).unwrap_or(rest.len())];
    // One character after ETX is a checksum, and may be any mark. After a line end there is none.
    let has_checksum = !ends_line(&text[escape.clone()]);
    let column =
        word.iter().skip(usize::from(has_checksum)).position(|byte| b",;|)".contains(byte));
    let is_beka = word.ends_with(b">");
    escape.end + column.filter(|_| !is_beka).map_or(word.len(), |at| at + usize::from(has_checksum))
}

fn ends_line(escape: &[u8]) -> bool {
    let escape = escape.to_ascii_uppercase();
    [&b"CR"[..], b"LF", b"0D", b"0A", b"\\R", b"\\N"]
        .iter()
        .any(|it| memchr::memmem::find(&escape, it).is_some())
}

/// Removes the brackets of `[\x02PON\x03]`.
fn without_brackets(text: &[u8], span: Range<usize>, last_escape_end: usize) -> Range<usize> {
    match text[span.clone()] {
        [b'[', next, .., b']'] | [b'(', next, .., b')'] | [b'{', next, .., b'}']
            if span.end > last_escape_end && !next.is_ascii_alphanumeric() =>
        {
            span.start + 1..span.end - 1
        }
        [b'(', b'\\' | b'<' | b'$' | b'%', ..] if text.get(span.end) == Some(&b')') => {
            span.start + 1..span.end
        }
        _ => span,
    }
}
