//! "Did you mean": finds the known word that a mistyped one was meant to be.

/// Longer input is cut to this, since comparing takes quadratic time. No known word is as long.
const MAX_WORD_LEN: usize = 64;
/// One typo is allowed in any word, and one more for each this many characters.
const CHARS_PER_TYPO: usize = 4;
/// A shorter prefix matches too many words to be a useful suggestion.
const MIN_PREFIX_LEN: usize = 3;

/// The candidate closest to `word`, ignoring case. It is either a few typos away, or one of the
/// two is a prefix of the other.
pub(crate) fn nearest<T: AsRef<str>>(word: &str, candidates: impl Iterator<Item = T>) -> Option<T> {
    let word: String = word.chars().take(MAX_WORD_LEN).map(|c| c.to_ascii_lowercase()).collect();
    // In `field.volume` every candidate shares `field.`, so that part earns no typos.
    let last_part = word.rsplit('.').next().unwrap_or_default();
    let max_typos = 1 + last_part.len() / CHARS_PER_TYPO;
    let typos = |candidate: &str| {
        let candidate = candidate.to_ascii_lowercase();
        let typos = strsim::damerau_levenshtein(&word, &candidate);
        let is_prefix = candidate.len().min(word.len()) >= MIN_PREFIX_LEN
            && (word.starts_with(&candidate) || candidate.starts_with(&word));
        (typos <= max_typos || is_prefix).then_some(typos)
    };
    let near = candidates.filter_map(|candidate| Some((typos(candidate.as_ref())?, candidate)));
    near.min_by_key(|&(typos, _)| typos).map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typos_and_prefixes_get_a_suggestion_and_other_words_do_not() {
        let suggest = |word| nearest(word, ["decode", "doctor", "HDMI 1"].into_iter());
        assert_eq!(suggest("docter"), Some("doctor"));
        assert_eq!(suggest("DEC"), Some("decode"));
        assert_eq!(suggest("hdmi-1"), Some("HDMI 1"));
        assert_eq!(suggest("capture"), None);
    }
}
