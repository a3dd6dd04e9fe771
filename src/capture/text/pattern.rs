//! Regular expressions for the dialects.

use regex::{Regex, RegexBuilder};

/// A regular expression that is compiled on first use. It ignores case, and `\h` is a hex digit.
/// `\d`, `\w` and `\b` match only ASCII.
macro_rules! pattern {
    ($($part:expr),+ $(,)?) => {{
        static PATTERN: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| $crate::capture::text::pattern::compile(&[$($part),+].concat()));
        &*PATTERN
    }};
}

pub(super) fn compile(pattern: &str) -> Regex {
    let ascii = [(r"\h", "[0-9a-f]"), (r"\d", "[0-9]"), (r"\w", "[0-9a-z_]"), (r"\b", r"(?-u:\b)")];
    let pattern =
        ascii.iter().fold(pattern.to_owned(), |pattern, (class, set)| pattern.replace(class, set));
    RegexBuilder::new(&pattern).case_insensitive(true).build().expect("the pattern is valid")
}

/// The capture groups of a match. A group that did not match is an empty string.
pub(super) fn groups<'a, const N: usize>(pattern: &Regex, text: &'a str) -> Option<[&'a str; N]> {
    let found = pattern.captures(text)?;
    Some(std::array::from_fn(|index| found.get(index + 1).map_or("", |group| group.as_str())))
}
