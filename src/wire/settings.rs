//! Baud rate and character format, and their text form, such as `9600 8N1`.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A line's rate and character format, shown as `9600 8N1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LineSettings {
    pub(crate) baud: u32,
    pub(crate) format: CharFormat,
}

/// The data bits, parity and stop bits, shown as `8N1`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CharFormat {
    pub(crate) data_bits: u8,
    pub(crate) parity: Parity,
    pub(crate) stop_bits: StopBits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Parity {
    None,
    Odd,
    Even,
    Mark,
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum StopBits {
    One,
    OneAndHalf,
    Two,
}

const PARITY_LETTERS: [(Parity, char); 5] = [
    (Parity::None, 'N'),
    (Parity::Odd, 'O'),
    (Parity::Even, 'E'),
    (Parity::Mark, 'M'),
    (Parity::Space, 'S'),
];
const STOP_NAMES: [(StopBits, &str); 3] =
    [(StopBits::One, "1"), (StopBits::OneAndHalf, "1.5"), (StopBits::Two, "2")];

impl LineSettings {
    /// The rates that displays and their controllers offer, the most common first.
    pub(crate) const USUAL_RATES: [u32; 10] =
        [9600, 19200, 38400, 4800, 115_200, 57600, 2400, 1200, 600, 300];

    /// How long one character occupies the line.
    pub(crate) fn char_time(self) -> Duration {
        let format = self.format;
        let stop_bits = if format.stop_bits == StopBits::One { 1 } else { 2 };
        let bits =
            1 + u64::from(format.data_bits) + u64::from(format.parity != Parity::None) + stop_bits;
        Duration::from_secs(bits) / self.baud.max(1)
    }
}

impl Default for LineSettings {
    fn default() -> Self {
        Self { baud: 9600, format: CharFormat::default() }
    }
}

impl Default for CharFormat {
    fn default() -> Self {
        Self { data_bits: 8, parity: Parity::None, stop_bits: StopBits::One }
    }
}

impl fmt::Display for LineSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud, self.format)
    }
}

impl fmt::Display for CharFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, parity) = PARITY_LETTERS[self.parity as usize];
        let (_, stop_bits) = STOP_NAMES[self.stop_bits as usize];
        write!(f, "{}{parity}{stop_bits}", self.data_bits)
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "expected data bits (5 to 8), parity (N, E, O, M or S) and stop bits (1, 1.5 or 2), such as 8N1"
)]
pub(crate) struct BadSettings;

impl FromStr for CharFormat {
    type Err = BadSettings;

    fn from_str(text: &str) -> Result<Self, BadSettings> {
        let mut chars = text.chars();
        let data_bits =
            chars.next().filter(|bits| ('5'..='8').contains(bits)).ok_or(BadSettings)?;
        let letter = chars.next().ok_or(BadSettings)?.to_ascii_uppercase();
        let (parity, _) =
            PARITY_LETTERS.into_iter().find(|&(_, known)| known == letter).ok_or(BadSettings)?;
        let (stop_bits, _) =
            STOP_NAMES.into_iter().find(|&(_, name)| name == chars.as_str()).ok_or(BadSettings)?;
        Ok(Self { data_bits: data_bits as u8 - b'0', parity, stop_bits })
    }
}

impl FromStr for LineSettings {
    type Err = BadSettings;

    fn from_str(text: &str) -> Result<Self, BadSettings> {
        let (baud, format) = text.trim().split_once(' ').ok_or(BadSettings)?;
        Ok(Self { baud: baud.parse().map_err(|_| BadSettings)?, format: format.parse()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_read_back_as_written() {
        for text in ["9600 8N1", "19200 7E2", "300 5M1.5", "115200 8O1", "1200 6S2"] {
            assert_eq!(text.parse::<LineSettings>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn impossible_formats_are_refused() {
        for text in ["", "8", "9N1", "8X1", "8N3", "8N11", "éN1"] {
            assert_eq!(text.parse::<CharFormat>(), Err(BadSettings), "{text}");
        }
    }

    #[test]
    fn a_character_takes_ten_bits_at_8n1() {
        assert_eq!(LineSettings::default().char_time().as_micros(), 1041);
    }
}
