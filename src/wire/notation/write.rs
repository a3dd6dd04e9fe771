//! Writes bytes for pasting into a control program.

use super::Notation;
use crate::wire::text::{Hex, is_printable};

impl Notation {
    /// Formats the bytes for Crestron, AMX, Extron or C source code. Any other notation gives hex.
    pub(crate) fn write(self, bytes: &[u8]) -> String {
        let escaped = |prefix: &str, is_plain: fn(u8) -> bool| -> String {
            let write_byte = |&byte: &u8| {
                if is_plain(byte) { char::from(byte).into() } else { format!("{prefix}{byte:02X}") }
            };
            bytes.iter().map(write_byte).collect()
        };
        match self {
            Self::Crestron => escaped("\\x", |byte| is_quotable(byte) && byte != b' '),
            // Extron gives several punctuation marks a meaning of their own.
            Self::Extron => escaped("%", |byte| byte.is_ascii_alphanumeric()),
            Self::Amx => {
                let runs = bytes.chunk_by(|&a, &b| is_quotable(a) && is_quotable(b));
                let items = runs.map(|run| match run {
                    [byte] if !is_quotable(*byte) => format!("${byte:02X}"),
                    _ => format!("'{}'", String::from_utf8_lossy(run)),
                });
                format!("\"{}\"", items.collect::<Vec<_>>().join(","))
            }
            // An array, because in a C string `\x010` is one character and not two.
            Self::C => {
                let items: Vec<_> = bytes.iter().map(|byte| format!("0x{byte:02X}")).collect();
                format!("{{{}}}", items.join(", "))
            }
            _ => Hex(bytes).to_string(),
        }
    }
}

fn is_quotable(byte: u8) -> bool {
    is_printable(byte) && !br#""'\"#.contains(&byte)
}
