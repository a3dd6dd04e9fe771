//! Splits a line into its time and the fields that may be bytes.

use std::ops::Range;

use super::direction::DirectionHint;
use crate::capture::text::hex_row;
use crate::capture::text::time_unit::TimeUnit;
use crate::capture::text::timestamp::{self, Timestamp};
use crate::wire::Time;
use crate::wire::notation::{self, Field, Style};

/// A label is at most this many bytes long. This bounds the work for each line.
pub(super) const MAX_LABEL: usize = 400;
/// The most fields of a line that are examined, unless they are clearly bytes.
const MAX_UNCLEAR_FIELDS: usize = 4;

pub(super) enum LineTime<'a> {
    Timestamp(Timestamp<'a>),
    Number(Time),
}

/// A field, and the template that it belongs to.
pub(super) struct Candidate {
    pub(super) field: Field,
    /// The text before the field, after that of the header line that it stands under.
    pub(super) label: String,
    pub(super) template: usize,
}

pub(super) struct LogLine<'a> {
    pub(super) time: Option<LineTime<'a>>,
    /// The line with blanks for its time, and without a dump's text column.
    pub(super) text: String,
    /// True if it has a time or a direction. Other lines continue the entry before them.
    pub(super) starts_entry: bool,
    pub(super) is_comment: bool,
    pub(super) candidates: Vec<Candidate>,
}

impl<'a> LogLine<'a> {
    pub(super) fn new(line: &'a str, unit: Option<TimeUnit>) -> Self {
        let (time, span) = find_time(line, unit).unzip();
        let mut text = line.to_owned();
        if let Some(span) = span {
            // Not all blanks, so that a row number before the time stays apart from what follows.
            text.replace_range(span.clone(), &format!("{:1$}", "~", span.len()));
        }
        Self { starts_entry: time.is_some(), time, text, is_comment: false, candidates: Vec::new() }
    }

    pub(super) fn text_of(&self, field: &Field) -> &str {
        &self.text[field.span.clone()]
    }

    /// The fields, without the numbers that are part of a sentence.
    pub(super) fn fields(&mut self, score: impl Fn(&[u8]) -> u32) -> Vec<Field> {
        self.cut_text_column();
        let mut fields = notation::fields(&self.text, score);
        // An offset or a row number stands directly before the bytes.
        let is_row_label = |two: &[Field]| {
            let between = &self.text[two[0].span.end..two[1].span.start];
            !two[0].is_clear
                && between.trim_matches([' ', '\t', ':', '|']).is_empty()
                && (two[1].is_clear || two[0].span.len() > 2 || between.contains(':'))
        };
        let mut are_labels = fields.windows(2).map(is_row_label).collect::<Vec<_>>().into_iter();
        fields.retain(|_| are_labels.next() != Some(true));
        let mut unclear = 0;
        fields.retain(|field| {
            let is_kept =
                field.is_clear || unclear < MAX_UNCLEAR_FIELDS && self.ends_cleanly(field);
            unclear += usize::from(is_kept && !field.is_clear);
            is_kept
        });
        fields
    }

    /// A dump's text column can look like more bytes, or like a direction.
    fn cut_text_column(&mut self) {
        let row = pattern!(
            r"(?:^|[\s:])(\h\h(?:\s{1,2}\h\h)*?|\h{4}(?: \h{4})*(?: \h\h)?)(?:\s\s+|\t|\s\|)"
        );
        if !self.text.trim_start_matches(['~', ' ']).contains("  ")
            && !self.text.contains(['\t', '|'])
        {
            return;
        }
        let starts =
            row.captures_iter(&self.text).filter_map(|found| found.get(1)).take(MAX_UNCLEAR_FIELDS);
        let end = starts.map(|found| hex_row::read(&self.text[found.start()..])).find_map(
            |(bytes, rest)| {
                hex_row::is_text_column_of(rest.trim(), &bytes)
                    .then_some(self.text.len() - rest.len())
            },
        );
        self.text.truncate(end.unwrap_or(self.text.len()));
    }

    /// True if only closing marks, a remark in brackets or another column follow the field.
    fn ends_cleanly(&self, field: &Field) -> bool {
        let after = &self.text[field.span.end..];
        let is_enclosed = self.text[..field.span.start].contains(['[', '(', '<', '{']);
        field.is_quoted
            || after.is_empty()
            || after.starts_with(';') && self.text_of(field).starts_with("0x")
            || pattern!(r"^,?(?:\s*$|\s\s|[\t|]|\s+[^\w\s]|\s\w+=)").is_match(after)
            || is_enclosed && pattern!(r"^[\])>}]+[,;]?(?:\s*$|\s+[(+])").is_match(after)
    }

    /// False for `:0103` and `$GPS,1,2`, where the label is part of a text protocol's message.
    pub(super) fn is_apart_from_label(&self, field: &Field) -> bool {
        self.text[..field.span.start].chars().next_back().is_none_or(|c| " \t'\"`[({<=".contains(c))
    }

    /// The places where plain text may start: after the direction, and after each mark.
    pub(super) fn text_starts(&self, hint: Option<&DirectionHint>, end: usize) -> Vec<usize> {
        let text = &self.text[..self.text.floor_char_boundary(end.min(MAX_LABEL))];
        let after_time = text.find('~').filter(|_| self.time.is_some()).map_or(0, |at| at + 1);
        let from = hint.map_or(0, |hint| hint.end).max(after_time).min(text.len());
        let gap = if from > 0 { pattern!(r"^\s*[\])]?[:=,;|]?\s*") } else { pattern!(r"^\s*") };
        let first = from + gap.find(&text[from..]).map_or(0, |found| found.end());
        let marks = pattern!(r"[:=>|\])-][ \t]+|\t+|[a-z]{3}=").find_iter(&text[from..]);
        let starts =
            marks.map(|found| from + found.end()).filter(|&at| at > first && at < self.text.len());
        std::iter::once(first).chain(starts).collect()
    }

    /// The rest of the line as plain text, without a count after it.
    pub(super) fn rest(&self, start: usize) -> Option<Field> {
        let trailer = pattern!(r"\s+(?:[(\[][\w =:,]*\d[\w ]*[)\]]|(?:len|length|size)=\d+)\s*$");
        let end =
            trailer.find(&self.text[start..]).map_or(self.text.len(), |it| start + it.start());
        (!self.text[start..end].trim().is_empty())
            .then(|| Field::new(start..end, Style::Text, false))
    }
}

pub(super) fn has_timestamp(line: &str) -> bool {
    timestamp::find(line).is_some()
}

/// The number that a line starts with, if it may be a time.
pub(super) fn leading_number(line: &str) -> Option<Range<usize>> {
    let number = pattern!(
        r#"^(?:\d+:)?(?:[\s\[(+"]*|t\w*=)((?:\d+[.,]\d{3,}|\d+\.\d+|\d+)(?: ?(?:[mun]?s|µs))?)(?:[\s\]):,;|"]|$)"#
    );
    Some(number.captures(line)?.get(1)?.range())
}

fn find_time(line: &str, unit: Option<TimeUnit>) -> Option<(LineTime<'_>, Range<usize>)> {
    // A display may be told to show a time.
    let bytes = pattern!(r"\\x\h|[$%]0\h|[\x01-\x08]|<(?:SOH|STX|WT)");
    if let Some(timestamp) =
        timestamp::find(line).filter(|it| !bytes.is_match(&line[..it.span.start]))
    {
        let span = timestamp.span.clone();
        return Some((LineTime::Timestamp(timestamp), span));
    }
    let span = leading_number(line)?;
    let (number, rest) = (&line[span.clone()], &line[span.end..]);
    // A whole number is a count or a byte, unless it has a unit or is a Unix time.
    let is_time = unit.is_some()
        || number.contains(['.', 's'])
        || number.contains(',') && !rest.starts_with(',')
        || number.starts_with('1') && matches!(number.len(), 10 | 13 | 16 | 19);
    let time = TimeUnit::read(unit, number).filter(|_| is_time && !rest.trim().is_empty())?;
    Some((LineTime::Number(time), span))
}
