//! The readings of one value: their counts, their range and their chart.

use super::history::{Axis, Column, History, Point};
use super::reader::{DisplayOnLink, Origin, ValueKey};
use super::value::Value;
use crate::protocol::Command;
use crate::stats::{DisplayId, Position};

/// Bounds memory. Further texts are not told apart.
const MAX_TEXTS: usize = 16;

/// One value of one display.
pub(crate) struct Series {
    /// An index into [`ValueLog::links`].
    pub(crate) link: usize,
    pub(crate) display: DisplayId,
    /// The command that first carried it.
    pub(crate) command: Option<Command>,
    /// What the protocol calls it: `brightness`, `input 3`.
    pub(crate) name: String,
    /// The name that the controller gave an input.
    pub(crate) tag: Option<String>,
    pub(crate) unit: String,
    /// The number of the input, for a process value that the display only shows.
    pub(crate) input: Option<u8>,
    pub(crate) last: Value,
    pub(crate) last_at: Position,
    /// Where the last value first appeared.
    pub(crate) changed_at: Position,
    /// The lowest and the highest number.
    pub(crate) range: Option<[f64; 2]>,
    /// The first texts, with how often each was read.
    pub(crate) texts: Vec<(Value, u64)>,
    pub(crate) readings: u64,
    /// The readings in requests, and those in replies to queries.
    pub(crate) sent: u64,
    pub(crate) reported: u64,
    pub(crate) changes: u64,
    pub(crate) rises: u64,
    /// The readings since the last change, and the highest such count.
    pub(crate) repeats: u64,
    pub(crate) max_repeats: u64,
    history: History,
}

impl Series {
    /// A series without readings. `value` and `at` are those of the first one to be added.
    pub(super) fn new(
        ((link, display), key): &(DisplayOnLink, ValueKey),
        command: Option<Command>,
        value: &Value,
        at: Position,
        max_spans: usize,
    ) -> Self {
        Self {
            link: *link,
            display: *display,
            command,
            name: match key {
                ValueKey::Input(number) => format!("input {number}"),
                ValueKey::Named { name, index: None } => name.to_string(),
                ValueKey::Named { name, index: Some(index) } => format!("{name}, {index}"),
            },
            tag: None,
            unit: String::new(),
            input: if let ValueKey::Input(number) = key { Some(*number) } else { None },
            last: value.clone(),
            last_at: at,
            changed_at: at,
            range: None,
            texts: Vec::new(),
            readings: 0,
            sent: 0,
            reported: 0,
            changes: 0,
            rises: 0,
            repeats: 0,
            max_repeats: 0,
            history: History::new(max_spans),
        }
    }

    pub(super) fn set_labels(&mut self, [name, unit]: &[Option<String>; 2]) {
        (self.tag, self.unit) = (name.clone(), unit.clone().unwrap_or_default());
    }

    /// `brightness` or `Tank level (input 3)`.
    pub(crate) fn title(&self) -> String {
        self.tag.as_ref().map_or(self.name.clone(), |tag| format!("{tag} ({})", self.name))
    }

    /// `39.5 °C`
    pub(crate) fn with_unit(&self, value: &Value) -> String {
        match value {
            Value::Number(_) if !self.unit.is_empty() => format!("{value} {}", self.unit),
            _ => value.to_string(),
        }
    }

    /// The text at a point's level, unless there were too many to keep.
    pub(crate) fn text_at(&self, level: f64) -> Option<&Value> {
        self.texts.get(level as usize).map(|(text, _)| text)
    }

    pub(crate) fn has_too_many_texts(&self) -> bool {
        self.texts.len() == MAX_TEXTS
    }

    /// The levels at the bottom and the top of a chart.
    pub(crate) fn levels(&self) -> [f64; 2] {
        // The texts that were not kept share one more level.
        let count = self.texts.len() + usize::from(self.has_too_many_texts());
        self.range.unwrap_or([0.0, count.saturating_sub(1) as f64])
    }

    pub(crate) fn columns(&self, axis: &Axis, width: usize) -> Vec<Column> {
        self.history.columns(axis, width)
    }

    /// The reading that stands for a column, and whether it is a number. It is a text among numbers,
    /// or else the extreme that is further from the middle, so that both peaks and dips show.
    pub(crate) fn most_notable(&self, column: &Column) -> Option<(Point, bool)> {
        let [bottom, top] = self.levels();
        let [low, high] = column.texts.or(column.numbers)?;
        let point = if bottom + top - low.level > high.level { low } else { high };
        Some((point, column.texts.is_none()))
    }

    /// Returns whether the value is new or has changed.
    pub(super) fn add(&mut self, value: &Value, at: Position, origin: Origin) -> bool {
        let has_changed = *value != self.last;
        if has_changed {
            self.changes += 1;
            self.rises += u64::from(
                self.last.number().zip(value.number()).is_some_and(|(old, new)| new > old),
            );
            (self.last, self.changed_at, self.repeats) = (value.clone(), at, 0);
        }
        self.last_at = at;
        self.readings += 1;
        self.repeats += 1;
        self.max_repeats = self.max_repeats.max(self.repeats);
        self.sent += u64::from(origin == Origin::Sent);
        self.reported += u64::from(origin == Origin::Reported);
        let level = match value.number() {
            Some(number) => {
                let [low, high] = self.range.unwrap_or([number; 2]);
                self.range = Some([low.min(number), high.max(number)]);
                number
            }
            None => self.count_text(value) as f64,
        };
        self.history.add(Point { at, level }, value.number().is_some());
        has_changed || self.readings == 1
    }

    fn count_text(&mut self, text: &Value) -> usize {
        let place = self.texts.iter().position(|it| it.0 == *text).unwrap_or(self.texts.len());
        match self.texts.get_mut(place) {
            Some((_, count)) => *count += 1,
            None if place < MAX_TEXTS => self.texts.push((text.clone(), 1)),
            None => {}
        }
        place
    }
}
