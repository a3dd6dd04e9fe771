//! The notations that a user can ask for: those of control programs, and of programming languages.

use super::Notation;
use crate::wire::text::is_printable;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputNotation {
    Plain(Notation),
    /// `b"\x0201QST\x03"`
    Python,
    /// `Chr(2) & "01QST" & Chr(3)`
    VisualBasic,
    /// `printf '\00201QST\003'`
    Shell,
}

impl OutputNotation {
    pub(crate) const ALL: [Self; 9] = [
        Self::Plain(Notation::Hex),
        Self::Plain(Notation::Decimal),
        Self::Plain(Notation::Crestron),
        Self::Plain(Notation::Amx),
        Self::Plain(Notation::Extron),
        Self::Plain(Notation::C),
        Self::Python,
        Self::VisualBasic,
        Self::Shell,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Plain(notation) => notation.name(),
            Self::Python => "python",
            Self::VisualBasic => "vb",
            Self::Shell => "shell",
        }
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|notation| notation.name().eq_ignore_ascii_case(name))
    }

    pub(crate) fn write(self, bytes: &[u8]) -> String {
        match self {
            Self::Plain(notation) => notation.write(bytes),
            Self::Python => format!("b\"{}\"", Notation::Crestron.write(bytes)),
            Self::VisualBasic => {
                let is_text = |byte: u8| is_printable(byte) && byte != b'"';
                let runs = bytes.chunk_by(|&a, &b| is_text(a) && is_text(b));
                let items = runs.map(|run| match run {
                    [byte] if !is_text(*byte) => format!("Chr({byte})"),
                    _ => format!("\"{}\"", String::from_utf8_lossy(run)),
                });
                items.collect::<Vec<_>>().join(" & ")
            }
            // Octal, because only some shells know `\x`. A first `-` would be read as an option.
            Self::Shell => {
                let write_byte = |&byte: &u8| match is_printable(byte) && !br"'\%-".contains(&byte)
                {
                    true => char::from(byte).into(),
                    false => format!("\\{byte:03o}"),
                };
                format!("printf '{}'", bytes.iter().map(write_byte).collect::<String>())
            }
        }
    }
}

#[test]
fn characters_that_a_language_reserves_are_escaped() {
    let write = |name| OutputNotation::named(name).unwrap().write(b"\x02a\"'\\%\xA4");
    assert_eq!(write("python"), r#"b"\x02a\x22\x27\x5C%\xA4""#);
    assert_eq!(write("VB"), r#"Chr(2) & "a" & Chr(34) & "'\%" & Chr(164)"#);
    assert_eq!(write("shell"), r#"printf '\002a"\047\134\045\244'"#);
}
