//! Sees through what surrounds pasted bytes: quotes, an assignment, a call or a label.

use std::iter;
use std::sync::LazyLock;

use regex::Regex;

use super::Reading;
use super::token::control_named;

/// `name = call(b"...")` is three deep.
const MAX_DEPTH: usize = 4;
/// Fewer bytes after a label are more likely a number in a sentence.
const MIN_LABELLED: usize = 4;

/// A text, or what is left of it without some of its wrapping.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub(super) text: &'a str,
    /// Only words were taken off, so the whole may well be prose.
    pub(super) is_doubtful: bool,
}

impl Layer<'_> {
    pub(super) fn accept(&self, reading: Reading) -> Option<Reading> {
        (!self.is_doubtful || reading.bytes.len() >= MIN_LABELLED).then_some(reading)
    }
}

/// The text itself, then each thing inside it.
pub(super) fn layers(text: &str) -> Vec<Layer<'_>> {
    let whole = Layer { text, is_doubtful: false };
    iter::successors(Some(whole), |layer| {
        peel(layer.text.trim()).or_else(|| pick(layer.text.trim()))
    })
    .take(MAX_DEPTH)
    .collect()
}

fn peel(text: &str) -> Option<Layer<'_>> {
    static WRAPPINGS: LazyLock<[(Regex, bool); 3]> = LazyLock::new(|| {
        let quoted = r#"^(?:[A-Za-z_$][^"'\\%<]*[\s=(,:\[{]|[@\[{(])?[A-Za-z]{0,2}(?:"(.*?)"|'(.*?)'|“(.*?)”|`(.*?)`)(?:\.encode\([^)]*\))?[\s)\]},;]*(?:(?://|#|/\*).*)?$"#;
        let bracketed = r"^[A-Za-z_](?:[A-Za-z0-9_\s.*&:<>=()]|\[[0-9]*\])*?(?:[=(]\s*(\[.*)|(\{.*|\((?:\s*[0-9$].*)?))$";
        let labelled = r"^(?:[A-Za-z_][A-Za-z0-9_\s.$()/-]*?\s*(?::?=|:\s|\t)|(?:[A-Za-z]*[G-Zg-z][A-Za-z]*[,;]?\s)+)\s*(.+)$";
        [(bracketed, false), (quoted, false), (labelled, true)].map(|(pattern, is_doubtful)| {
            (Regex::new(pattern).expect("the pattern is valid"), is_doubtful)
        })
    });
    let first_word = text.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
    if text.starts_with(|c: char| c.is_ascii_digit())
        || matches!(control_named(first_word.as_bytes()), Some(1 | 2))
    {
        return None;
    }
    // `K0{` is a reply and its check, and not the start of an array.
    if matches!(text.as_bytes(), [b'A'..=b'Z', b'0'..=b'9', ..]) && !text.contains(' ') {
        return None;
    }
    WRAPPINGS.iter().find_map(|(pattern, is_doubtful)| {
        let inside = pattern.captures(text)?.iter().skip(1).flatten().next()?.as_str();
        // `Room (12)` is no call.
        let is_aside =
            inside.starts_with('(') && !inside.contains(['[', '{', ',']) && inside.len() > 1;
        Some(Layer { text: inside, is_doubtful: *is_doubtful || is_aside })
    })
}

/// A list or an escaped string that punctuation sets apart, in a line with no other sign of bytes:
/// a table's cell, a shell command's argument, an array in any language.
fn pick(text: &str) -> Option<Layer<'_>> {
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        let list = r"(?:0x[[:xdigit:]]{1,2}[, ]+){3,}0x[[:xdigit:]]{1,2}|(?:[[:xdigit:]]{2} ){3,}[[:xdigit:]]{2}";
        let escaped = r#"'([^']*\\[x0-3][^']*)'|"([^"]*\\[x0-3][^"]*)""#;
        let apart =
            format!(r"(?:^|[.:,;|=(\[{{`]\s*|<Buffer )({list})\s*(?:$|[,;|()\]}}>`])|{escaped}");
        let other_bytes =
            r"0x|\\|<[A-Z]{2}|\$[0-9]|(?-u:\b)[[:xdigit:]]{2}[ ,]+[[:xdigit:]]{2}(?-u:\b)";
        [&apart, other_bytes].map(|pattern| Regex::new(pattern).expect("the pattern is valid"))
    });
    if text.bytes().all(|byte| byte.is_ascii_hexdigit() || b" \t,x".contains(&byte)) {
        return None;
    }
    let [apart, other_bytes] = &*PATTERNS;
    let found = apart.captures(text)?.iter().skip(1).flatten().next()?;
    let around = [&text[..found.start()], &text[found.end()..]];
    let is_alone = !around.iter().any(|side| other_bytes.is_match(side));
    is_alone.then_some(Layer { text: found.as_str(), is_doubtful: true })
}
