//! The buffer that rows are written to, with a method for each kind of value.
//!
//! Rows are formatted for every record, so this folder has some fast paths. The gain beside each
//! is an instruction count from cachegrind, against the plain version, on `benches/traffic.py`'s
//! capture at opt-level 2 without LTO. Decoding and printing a row takes 10,000 to 13,000 in all.

use std::borrow::Cow;
use std::time::Duration;

use crate::protocol::Address;
use crate::wire::Time;
use crate::wire::text::{Visible, hex_digits, is_printable};

/// UTF-8 text. The allocation is reused from row to row.
#[derive(Default)]
pub(super) struct RowBuffer(pub(super) Vec<u8>);

impl RowBuffer {
    #[inline]
    pub(super) fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    /// `itoa` saves about 870 instructions a JSON row over `write!`.
    pub(super) fn number(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// Writes ASCII text, left-aligned in a column.
    pub(super) fn left(&mut self, text: &str, width: usize) -> &mut Self {
        self.put(text).spaces(width.saturating_sub(text.len()))
    }

    /// Writes ASCII text, right-aligned in a column.
    pub(super) fn right(&mut self, text: &str, width: usize) -> &mut Self {
        self.spaces(width.saturating_sub(text.len())).put(text)
    }

    pub(super) fn spaces(&mut self, count: usize) -> &mut Self {
        // A fixed-size copy is inlined, while `resize` calls memset. This saves about 150
        // instructions a text row (measured in isolation).
        let end = self.0.len() + count;
        while self.0.len() < end {
            self.0.extend_from_slice(&[b' '; 16]);
        }
        self.0.truncate(end);
        self
    }

    /// Writes `01 30 41`. Filling in place saves about 380 instructions a row over appending.
    pub(super) fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        let start = self.0.len();
        self.spaces(bytes.len() * 3);
        for ([high, low, _], &byte) in self.0[start..].as_chunks_mut().0.iter_mut().zip(bytes) {
            [*high, *low] = hex_digits(byte);
        }
        self.0.pop_if(|_| !bytes.is_empty());
        self
    }

    /// Avoiding `to_string` for the common addresses saves about 220 instructions a row.
    pub(super) fn address(&mut self, address: Address) -> &mut Self {
        match address {
            Address::Number(number) => self.number(number),
            Address::Pattern(pattern) => {
                self.0.extend(pattern);
                self
            }
            _ => self.put(&address.to_string()),
        }
    }

    /// Writes a timestamp in seconds, exactly. A float would lose the last digits.
    pub(super) fn seconds(&mut self, time: Time) -> &mut Self {
        let nanos = time.as_nanos();
        self.put(if nanos < 0 { "-" } else { "" }).decimal(nanos.unsigned_abs(), 1_000_000_000)
    }

    pub(super) fn milliseconds(&mut self, span: Duration) -> &mut Self {
        self.decimal(u64::try_from(span.as_nanos()).unwrap_or(u64::MAX), 1_000_000)
    }

    /// Writes `count / unit` exactly, with at least one decimal. `unit` must be a power of ten.
    fn decimal(&mut self, count: u64, unit: u64) -> &mut Self {
        // Adding `unit` keeps the fraction's leading zeros. Its digit 1 is then replaced by the
        // point.
        let point = self.number(count / unit).0.len();
        self.number(count % unit + unit).0[point] = b'.';
        while self.0.len() > point + 2 && self.0.ends_with(b"0") {
            self.0.pop();
        }
        self
    }
}

/// Escapes a link's name, which comes from the capture, so that it is safe to print.
/// Borrowing a name that needs no escapes saves about 330 instructions a row.
pub(super) fn escape_name(name: &str) -> Cow<'_, str> {
    if name.bytes().all(is_printable) { name.into() } else { Visible(name).to_string().into() }
}
