//! One row of a dump: an offset, then cells in one of the styles of xxd, hexdump and od.

use crate::capture::text::{groups, hex_row};
use crate::wire::notation::Notation;

pub(in crate::capture::text) struct Row<'a> {
    pub(in crate::capture::text) offset: &'a str,
    pub(in crate::capture::text) bytes: Vec<u8>,
    /// A text column shows the same bytes in the same order.
    pub(super) is_confirmed: bool,
}

impl Row<'_> {
    pub(super) fn is_first(&self) -> bool {
        self.offset.bytes().all(|digit| digit == b'0')
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture::text) enum DumpStyle {
    /// Hex digits in byte order, in groups of any width.
    Hex,
    /// Little-endian numbers of `size` bytes. `digits` is `None` where spaces pad them.
    Numbers { radix: u32, digits: Option<usize>, size: usize },
    /// Characters and escapes in columns of four, as with `od -c`.
    Characters,
}

/// Plain `hexdump`, and `od -x`.
const WORDS: DumpStyle = DumpStyle::Numbers { radix: 16, digits: Some(4), size: 2 };
/// How many cells `hexdump -c` has in a row. It fills a short row with blank ones.
const CHARACTER_CELLS: usize = 16;
const OD_OFFSET_DIGITS: usize = 7;

impl DumpStyle {
    /// All styles. On a tie, the earlier one is chosen.
    pub(super) const ALL: [Self; 9] = [
        WORDS,
        Self::Hex,
        Self::Numbers { radix: 16, digits: Some(8), size: 4 },
        Self::Numbers { radix: 8, digits: Some(6), size: 2 },
        Self::Numbers { radix: 8, digits: Some(3), size: 1 },
        Self::Numbers { radix: 10, digits: None, size: 1 },
        Self::Numbers { radix: 10, digits: Some(5), size: 2 },
        Self::Numbers { radix: 2, digits: Some(8), size: 1 },
        Self::Characters,
    ];

    /// How many bytes of the last row may be padding. The final offset gives the true length.
    pub(super) fn padding(self) -> usize {
        match self {
            Self::Hex => 0,
            Self::Numbers { size, .. } => size - 1,
            Self::Characters => CHARACTER_CELLS - 1,
        }
    }

    pub(in crate::capture::text) fn row(self, line: &str) -> Option<Row<'_>> {
        let [offset, colon, cells] = groups(pattern!(r"^\s*(?:0x)?(\h{4,16})h?(:?)(\s.*)"), line)?;
        // Without a colon, an offset must be wider than a cell, or seven digits as in od.
        let is_offset = offset.len() > cells.split_whitespace().next()?.len()
            || offset.len() == OD_OFFSET_DIGITS;
        let (bytes, text) = match self {
            _ if colon.is_empty() && !is_offset => return None,
            WORDS if !colon.is_empty() => return None,
            Self::Hex => hex_row::parse_with_comment(cells.trim_start())?,
            Self::Numbers { radix, digits, size } => numbers(cells, radix, digits, size)?,
            Self::Characters => (characters(cells)?, ""),
        };
        Some(Row { offset, is_confirmed: hex_row::is_text_column_of(text, &bytes), bytes })
    }
}

/// Parses the last line of a dump, which holds only the total length.
pub(super) fn final_offset(line: &str) -> Option<&str> {
    groups(pattern!(r"^\s*(\h{6,8})\s*$"), line).map(|[offset]| offset)
}

/// The cells' bytes, and the text column that shows them.
fn numbers(cells: &str, radix: u32, digits: Option<usize>, size: usize) -> Option<(Vec<u8>, &str)> {
    let (mut bytes, mut rest) = (Vec::new(), cells.trim());
    while !rest.is_empty() && !hex_row::is_text_column_of(rest, &bytes) {
        let (cell, after) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
        let size = match digits {
            Some(digits) if cell.len() == digits => size,
            // `xxd -e` leaves its last word short.
            Some(8) if radix == 16 && matches!(cell.len(), 2 | 4 | 6) => cell.len() / 2,
            None if cell == "0" || !cell.starts_with('0') => size,
            _ => return None,
        };
        let number = u64::from_str_radix(cell, radix).ok().filter(|n| n >> (8 * size) == 0)?;
        bytes.extend(&number.to_le_bytes()[..size]);
        rest = after.trim_start();
    }
    Some((bytes, rest))
}

fn characters(cells: &str) -> Option<Vec<u8>> {
    let byte = |cell: &[u8]| match *cell {
        [b' ', b' ', b' ', character] => Some(character),
        [b' ', b' ', b'\\', _] => {
            let [byte] = Notation::Crestron.unescape(str::from_utf8(&cell[2..]).ok()?)[..] else {
                return None;
            };
            Some(byte)
        }
        [b' ', _, _, _] => u8::from_str_radix(str::from_utf8(&cell[1..]).ok()?, 8).ok(),
        _ => None,
    };
    cells.as_bytes().chunks(4).map(byte).collect()
}
