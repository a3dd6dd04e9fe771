//! Strips the text around pasted bytes: quotes, an assignment, a call or a label.

use std::iter;
use std::sync::LazyLock;

use regex::Regex;

use super::Reading;
use super::token::control_named;

/// `name = call(b"...")` is three deep.
const MAX_DEPTH: usize = 4;
/// Fewer bytes after a label are more likely a number in a sentence.
const MIN_LABELLED_LEN: usize = 4;

/// A text with zero or more of its wrappers stripped.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub(super) text: &'a str,
    /// Only ordinary words were stripped, so the line may be a sentence and not data.
    pub(super) may_be_prose: bool,
}

impl Layer<'_> {
    /// Rejects a reading that is so short that it may be a number in a sentence.
    pub(super) fn accept(&self, reading: Reading) -> Option<Reading> {
        (!self.may_be_prose || reading.bytes.len() >= MIN_LABELLED_LEN).then_some(reading)
    }
}

/// The whole text, then what remains after each wrapper is stripped.
pub(super) fn layers(text: &str) -> Vec<Layer<'_>> {
    let whole = Layer { text, may_be_prose: false };
    iter::successors(Some(whole), |layer| {
        strip_wrapper(layer.text.trim()).or_else(|| find_embedded_bytes(layer.text.trim()))
    })
    .take(MAX_DEPTH)
    .collect()
}

/// Strips the outermost call, assignment, quotes or label.
fn strip_wrapper(text: &str) -> Option<Layer<'_>> {
    static WRAPPINGS: LazyLock<[(Regex, bool); 3]> = LazyLock::new(|| {
        let quoted = r#"^(?:[A-Za-z_$][^"'\\%<]*[\s=(,:\[{]|[@\[{(])?[A-Za-z]{0,2}(?:"(.*?)"|'(.*?)'|“(.*?)”|`(.*?)`)(?:\.encode\([^)]*\))?[\s)\]},;]*(?:(?://|#|/\*).*)?$"#;
        let bracketed = r"^[A-Za-z_](?:[A-Za-z0-9_\s.*&:<>=()]|\[[0-9]*\])*?(?:[=(]\s*(\[.*)|(\{.*|\((?:\s*[0-9$].*)?))$";
        let labelled = r"^(?:[A-Za-z_][A-Za-z0-9_\s.$()/-]*?\s*(?::?=|:\s|\t)|(?:[A-Za-z]*[G-Zg-z][A-Za-z]*[,;]?\s)+)\s*(.+)$";
        [(bracketed, false), (quoted, false), (labelled, true)].map(|(pattern, may_be_prose)| {
            (Regex::new(pattern).expect("the pattern is valid"), may_be_prose)
        })
    });
    let first_word = text.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
    if text.starts_with(|c: char| c.is_ascii_digit())
        || matches!(control_named(first_word.as_bytes()), Some(1 | 2))
    {
        return None;
    }
    // `K0{` is a BEKA reply with its checksum, not the start of an array.
    if matches!(text.as_bytes(), [b'A'..=b'Z', b'0'..=b'9', ..]) && !text.contains(' ') {
        return None;
    }
    WRAPPINGS.iter().find_map(|(pattern, may_be_prose)| {
        let inside = pattern.captures(text)?.iter().skip(1).flatten().next()?.as_str();
        // `Room (12)` is not a call.
        let is_remark =
            inside.starts_with('(') && !inside.contains(['[', '{', ',']) && inside.len() > 1;
        Some(Layer { text: inside, may_be_prose: *may_be_prose || is_remark })
    })
}

/// Finds a list or an escaped string between punctuation, such as a table cell, a shell argument or
/// an array. `None` if the rest of the line also seems to hold bytes.
fn find_embedded_bytes(text: &str) -> Option<Layer<'_>> {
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
    is_alone.then_some(Layer { text: found.as_str(), may_be_prose: true })
}
