//! Parses the families' built-in tables: tab-separated rows, field layouts and sets of values.
//!
//! Each table is parsed once, on first use. Each family's tests parse all its tables, so the
//! `expect` calls here cannot fail for a user.

use std::fmt;
use std::ops::Range;

/// The text shown in place of a PIN or a password, whatever its length.
pub(super) const MASK: &str = "****";

/// The rows under a table's heading.
pub(super) fn rows<const N: usize>(table: &'static str) -> impl Iterator<Item = [&'static str; N]> {
    table.lines().skip(1).map(|line| {
        let cells: Vec<_> = line.split('\t').collect();
        cells.try_into().expect("every row of a built-in table has all its columns")
    })
}

/// The words of a cell; none for `-`.
pub(super) fn words(cell: &'static str) -> impl Iterator<Item = &'static str> {
    cell.split(' ').filter(move |_| cell != "-")
}

/// A field name: `Red gain` becomes `red_gain`.
pub(super) fn snake_case(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_ascii_lowercase()
}

/// How the contents of a field are interpreted.
#[derive(Debug, PartialEq)]
pub(super) enum Values {
    /// `-`: a plain number.
    Number,
    /// `raw`: characters that are shown as they are.
    Raw,
    /// `secret`: never shown.
    Secret,
    /// `01=on; 02=off`, ending in `...` if other values are normal too.
    Choices { choices: Vec<(&'static str, &'static str)>, open: bool },
    /// `bits: daily; weekly`, from bit 0 up, with `-` for a bit that means nothing.
    Bits(Vec<&'static str>),
    /// `scale: STEP OFFSET UNIT`, or `signed:` for 16 bits in two's complement.
    Scaled(Scale),
}

impl Values {
    /// Parses a cell, in which `@name` refers to a row of the table `sets`.
    pub(super) fn parse(cell: &'static str, sets: &'static str) -> Self {
        if let Some(name) = cell.strip_prefix('@') {
            return Self::named(name, sets);
        }
        match (cell, cell.split_once(": ")) {
            ("-", _) => Self::Number,
            ("raw", _) => Self::Raw,
            ("secret", _) => Self::Secret,
            (_, Some(("bits", names))) => Self::Bits(names.split("; ").collect()),
            (_, Some(("scale", scale))) => Self::Scaled(Scale::parse(scale, false)),
            (_, Some(("signed", scale))) => Self::Scaled(Scale::parse(scale, true)),
            _ => Self::Choices {
                choices: cell.split("; ").filter_map(|choice| choice.split_once('=')).collect(),
                open: cell.ends_with("..."),
            },
        }
    }

    fn named(name: &str, sets: &'static str) -> Self {
        let set = sets.lines().find_map(|row| row.strip_prefix(name)?.strip_prefix('\t'));
        Self::parse(set.expect("a built-in table names only sets that exist"), sets)
    }

    /// Each value as the table writes it, with its meaning.
    pub(super) fn choices(&self) -> &[(&'static str, &'static str)] {
        match self {
            Self::Choices { choices, .. } => choices,
            _ => &[],
        }
    }
}

/// How a number on the wire becomes a quantity.
#[derive(Debug, PartialEq)]
pub(super) struct Scale {
    step: f64,
    offset: f64,
    decimals: usize,
    unit: &'static str,
    pub(super) signed: bool,
}

impl Scale {
    fn parse(cell: &'static str, signed: bool) -> Self {
        let mut words = cell.splitn(3, ' ');
        let [step, offset, unit] = [(); 3].map(|()| words.next().unwrap_or_default());
        let number = |word: &str| word.parse().expect("a built-in scale starts with two numbers");
        let decimals = step.split_once('.').map_or(0, |(_, digits)| digits.len());
        Self { step: number(step), offset: number(offset), decimals, unit, signed }
    }

    /// The number on the wire for a quantity, which may have its unit. `None` between two steps.
    pub(super) fn steps(&self, quantity: &str) -> Option<u32> {
        let number = quantity.strip_suffix(self.unit).unwrap_or(quantity).trim();
        let steps = (number.parse::<f64>().ok()? - self.offset) / self.step;
        let whole = steps.round() as u32;
        ((steps - f64::from(whole)).abs() < 1e-6).then_some(whole)
    }

    /// The quantity with its unit: `47.77 kHz`.
    pub(super) fn show(&self, steps: f64) -> impl fmt::Display {
        fmt::from_fn(move |f| {
            let quantity = steps * self.step + self.offset;
            // Whole numbers are most of the traffic, and far quicker to print as integers.
            match self.decimals {
                0 if quantity == quantity.trunc() => write!(f, "{}", quantity as i64),
                0 => write!(f, "{quantity}"),
                decimals => write!(f, "{quantity:.decimals$}"),
            }?;
            if self.unit.is_empty() { Ok(()) } else { write!(f, " {}", self.unit) }
        })
    }
}

/// How many characters a field takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    /// `2`
    Fixed(usize),
    /// `2?`: the last field, which may be absent.
    Optional(usize),
    /// `2*`: any number of times, to the end.
    Repeated(usize),
    /// `raw`: plain characters, to the end.
    Text,
    /// `hex`: two digits a character, to the end.
    HexText,
}

/// One field of a layout, written `name:width` or `name:width=set`.
#[derive(Debug, PartialEq)]
pub(super) struct LayoutField {
    pub(super) name: &'static str,
    /// The name as a summary shows it.
    pub(super) label: String,
    pub(super) width: Width,
    pub(super) values: Values,
}

impl LayoutField {
    fn parse(word: &'static str, sets: &'static str) -> Self {
        let (shape, values) = match word.split_once('=') {
            Some((shape, set)) => (shape, Values::named(set, sets)),
            None => (word, Values::Number),
        };
        let (name, width) = shape.split_once(':').expect("a built-in field has a width");
        let count = || width.trim_end_matches(['?', '*']).parse().expect("a width is a number");
        let width = match width {
            "raw" => Width::Text,
            "hex" => Width::HexText,
            _ if width.ends_with('?') => Width::Optional(count()),
            _ if width.ends_with('*') => Width::Repeated(count()),
            _ => Width::Fixed(count()),
        };
        Self { name, label: name.replace('_', " "), width, values }
    }
}

/// The fields of a message, in order and without separators.
#[derive(Debug, PartialEq)]
pub(super) struct Layout(Vec<LayoutField>);

impl Layout {
    pub(super) fn parse(cell: &'static str, sets: &'static str) -> Self {
        Self(words(cell).map(|word| LayoutField::parse(word, sets)).collect())
    }

    pub(super) fn items(&self) -> &[LayoutField] {
        &self.0
    }

    /// The total width of its fixed-width fields.
    pub(super) fn min_len(&self) -> usize {
        self.0.iter().map(|item| if let Width::Fixed(width) = item.width { width } else { 0 }).sum()
    }

    /// Whether data of this length fills every field exactly.
    pub(super) fn fits(&self, len: usize) -> bool {
        len.checked_sub(self.min_len()).is_some_and(|over| {
            match self.0.last().map(|item| item.width) {
                None | Some(Width::Fixed(_)) => over == 0,
                Some(Width::Optional(width)) => over == 0 || over == width,
                Some(Width::Repeated(width)) => over.is_multiple_of(width),
                Some(Width::HexText) => over.is_multiple_of(2),
                Some(Width::Text) => true,
            }
        })
    }

    pub(super) fn holds_secret(&self) -> bool {
        self.0.iter().any(|item| matches!(item.values, Values::Secret))
    }

    /// The offsets of each field that starts within `span`. The last may be truncated.
    pub(super) fn cut(
        &self,
        span: Range<usize>,
    ) -> impl Iterator<Item = (&LayoutField, Range<usize>)> {
        let mut at = span.start;
        self.0.iter().map_while(move |item| {
            let from = at;
            at = match item.width {
                Width::Fixed(width) | Width::Optional(width) => span.end.min(from + width),
                Width::Repeated(_) | Width::Text | Width::HexText => span.end,
            };
            (from < at).then_some((item, from..at))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETS: &str = "name\tvalues\nswitch\t00=off; 01=on\n";

    #[test]
    fn a_layout_splits_whole_and_truncated_data() {
        let layout = Layout::parse("enable:2=switch key:4 rest:2*", SETS);
        let cut = |span| layout.cut(span).map(|(item, at)| (item.name, at)).collect::<Vec<_>>();
        assert_eq!(cut(4..14), [("enable", 4..6), ("key", 6..10), ("rest", 10..14)]);
        assert_eq!(cut(4..7), [("enable", 4..6), ("key", 6..7)]);
        assert_eq!([5, 6, 7, 8].map(|len| layout.fits(len)), [false, true, false, true]);
        assert_eq!(layout.items()[0].values.choices(), [("00", "off"), ("01", "on")]);
    }

    #[test]
    fn a_quantity_has_the_decimals_of_its_step() {
        assert_eq!(Scale::parse("0.01 0 kHz", false).show(4777.0).to_string(), "47.77 kHz");
        assert_eq!(Scale::parse("100 2600 K", false).show(39.0).to_string(), "6500 K");
        assert_eq!(Scale::parse("1 2000", false).show(24.0).to_string(), "2024");
    }
}
