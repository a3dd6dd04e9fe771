//! Formats captured bytes and untrusted text so that they are safe to display.

use std::fmt::{self, Write};

/// The two upper-case hex digits of a byte.
pub(crate) fn hex_digits(byte: u8) -> [u8; 2] {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    [DIGITS[usize::from(byte >> 4)], DIGITS[usize::from(byte & 0xF)]]
}

/// The value of up to eight hex digits, in either case.
pub(crate) fn hex_value(digits: &[u8]) -> Option<u32> {
    if digits.is_empty() || digits.len() > 8 {
        return None;
    }
    digits.iter().try_fold(0, |value, &digit| Some(value << 4 | char::from(digit).to_digit(16)?))
}

pub(crate) fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

/// The code and the name of a choice that is written as `17 (HDMI 1)`.
pub(crate) fn split_choice(text: &str) -> Option<(&str, &str)> {
    text.strip_suffix(')')?.split_once(" (")
}

/// Shows bytes as `01 30 41`.
pub(crate) struct Hex<'a>(pub(crate) &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, byte) in self.0.iter().enumerate() {
            write!(f, "{}{byte:02X}", if index == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}

/// Shows printable ASCII as it is and every other byte as `\x1B`, so no escape sequence gets through.
pub(crate) struct Escaped<'a>(pub(crate) &'a [u8]);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&byte| {
            if is_printable(byte) {
                f.write_char(char::from(byte))
            } else {
                write!(f, "\\x{byte:02X}")
            }
        })
    }
}

/// Shows untrusted text (a marker, a link's name, a path) with its letters intact, and with
/// control, invisible and direction-changing characters escaped.
pub(crate) struct Visible<'a>(pub(crate) &'a str);

impl fmt::Display for Visible<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '\0'..='\x1F' | '\x7F'..='\u{9F}' => write!(f, "\\x{:02X}", u32::from(c)),
            '\u{AD}'
            | '\u{61C}'
            | '\u{200B}'..='\u{200F}'
            | '\u{2028}'..='\u{202E}'
            | '\u{2060}'..='\u{206F}'
            | '\u{FEFF}' => {
                write!(f, "{}", c.escape_unicode())
            }
            _ => f.write_char(c),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(Escaped(b"a\x1B[2J\x9B\r").to_string(), r"a\x1B[2J\x9B\x0D");
        assert_eq!(Visible("é\x1B\u{9B}\u{202E}").to_string(), r"é\x1B\x9B\u{202e}");
    }

    #[test]
    fn hex_is_read_in_either_case_and_without_a_sign() {
        assert_eq!(hex_value(b"00fF"), Some(255));
        assert_eq!(hex_value(b"+1"), None);
        assert_eq!(hex_value(b""), None);
    }
}
