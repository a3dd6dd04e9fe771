//! Writes bytes for pasting into a control program.

use super::Notation;
use super::token::CONTROL_NAMES;
use crate::wire::text::{Hex, is_printable};

impl Notation {
    /// Formats the bytes so that this notation reads them back. One that cannot show every byte
    /// gives the nearest that can.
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
            Self::Dollar => escaped("$", |byte| is_quotable(byte) && !b" $".contains(&byte)),
            Self::Decimal => bytes.iter().map(u8::to_string).collect::<Vec<_>>().join(", "),
            Self::Names | Self::Manual | Self::Text | Self::Beka => {
                let write_byte = |&byte: &u8| match CONTROL_NAMES.get(usize::from(byte)) {
                    _ if is_printable(byte) => char::from(byte).into(),
                    _ if self == Self::Beka => format!("[{byte}]"),
                    // Other names may be BEKA commands.
                    Some(name) if matches!(byte, 1..=3 | b'\r') => format!("<{name}>"),
                    _ => format!("[{byte:02X}]"),
                };
                bytes.iter().map(write_byte).collect()
            }
            Self::Hex | Self::Binary | Self::Marked | Self::Base64 => Hex(bytes).to_string(),
        }
    }
}

fn is_quotable(byte: u8) -> bool {
    is_printable(byte) && !br#""'\"#.contains(&byte)
}
