//! The series of all values in a capture.

use foldhash::HashMap;

use super::history::{Axis, Column, History, Point};
use super::reader::{Found, Key, Origin, Owner, ValueReader};
use super::value::Value;
use crate::decode::Record;
use crate::protocol::Command;
use crate::stats::{DisplayId, MAX_DISPLAYS, Position};

/// These bound memory. Further series are left out, and further texts are not told apart.
pub(crate) const MAX_SERIES: usize = 4096;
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
    /// The readings since the last change, and the most there ever were.
    pub(crate) repeats: u64,
    pub(crate) most_repeats: u64,
    history: History,
}

impl Series {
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
    fn add(&mut self, value: &Value, at: Position, origin: Origin) -> bool {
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
        self.most_repeats = self.most_repeats.max(self.repeats);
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

/// A reading, as [`ValueLog::observe`] passes it on.
pub(crate) struct Reading<'a> {
    /// An index into [`ValueLog::series`].
    pub(crate) series: usize,
    pub(crate) value: &'a Value,
    /// It is the first reading, or differs from the one before.
    pub(crate) is_new: bool,
}

#[derive(Default)]
pub(crate) struct ValueLog {
    /// In the order in which they first appeared.
    pub(crate) series: Vec<Series>,
    pub(crate) links: Vec<String>,
    /// From the first record to the last.
    pub(crate) axis: Axis,
    /// Some values were left out, to bound memory.
    pub(crate) is_incomplete: bool,
    indexes: HashMap<(Owner, Key), usize>,
    /// The name and the unit of each input. They can come before its first value.
    labels: HashMap<(Owner, u8), [Option<String>; 2]>,
    reader: ValueReader,
    max_spans: usize,
}

impl ValueLog {
    /// A log whose series can be charted in up to `width` columns. The default keeps no charts.
    pub(crate) fn charted(width: usize) -> Self {
        Self { max_spans: 2 * width, ..Self::default() }
    }

    /// Takes the next record, and calls `each` for its readings. Damaged frames, refusals and echoes
    /// have none.
    pub(crate) fn observe(&mut self, record: &Record<'_>, mut each: impl FnMut(Reading<'_>)) {
        let at = Position::of(record);
        self.extend_axis(at);
        let Some(frame) = record.frame() else { return };
        if !frame.status.is_valid() && !frame.lacks_only_line_end()
            || frame.refused
            || record.pairing.echo
        {
            return;
        }
        let Some(link) = self.link_index(record.link) else { return };
        let owner = (link, DisplayId::of(frame));
        let Self { series, indexes, labels, reader, is_incomplete, max_spans, .. } = self;
        reader.read(record, frame, link, |found| {
            let (input, slot, text) = match found {
                Found::InputName(input, name) => (input, 0, name),
                Found::InputUnit(input, unit) => (input, 1, unit),
                Found::Reading { key, value, unit, origin, command } => {
                    let key = (owner, key);
                    let index = indexes.get(&key).copied().unwrap_or(series.len());
                    if index == MAX_SERIES {
                        return *is_incomplete = true;
                    } else if index == series.len() {
                        let mut new = Series { command, ..new_series(&key, value, at, *max_spans) };
                        if let Key::Input(input) = key.1 {
                            labels
                                .get(&(owner, input))
                                .into_iter()
                                .for_each(|it| label(&mut new, it));
                        }
                        series.push(new);
                        indexes.insert(key, index);
                    }
                    if series[index].range.is_none() && !unit.is_empty() {
                        series[index].unit = unit.into();
                    }
                    let is_new = series[index].add(value, at, origin);
                    return each(Reading { series: index, value, is_new });
                }
            };
            if labels.len() < MAX_SERIES {
                let both = labels.entry((owner, input)).or_default();
                both[slot] = Some(text.to_string().trim().to_owned()).filter(|it| !it.is_empty());
                if let Some(&index) = indexes.get(&(owner, Key::Input(input))) {
                    label(&mut series[index], both);
                }
            }
        });
    }

    /// The series by display, each with its index.
    pub(crate) fn sorted(&self) -> Vec<(usize, &Series)> {
        let mut all: Vec<_> = self.series.iter().enumerate().collect();
        all.sort_by_key(|(_, it)| (it.link, it.display, it.input.is_none(), it.input));
        all
    }

    /// The index of a link in [`links`](Self::links), to which it is added if there is room.
    pub(crate) fn link_index(&mut self, name: &str) -> Option<usize> {
        let index = self.links.iter().position(|it| it == name).unwrap_or(self.links.len());
        if index == MAX_DISPLAYS {
            self.is_incomplete = true;
            return None;
        } else if index == self.links.len() {
            self.links.push(name.into());
        }
        Some(index)
    }

    fn extend_axis(&mut self, at: Position) {
        let Axis { start, end } = &mut self.axis;
        if start.n == 0 {
            *start = at;
        }
        if start.time.is_none() || at.time.is_some() && at.time < start.time {
            start.time = at.time;
        }
        *end = Position { n: at.n.max(start.n), time: end.time.max(at.time) };
    }
}

fn label(series: &mut Series, [name, unit]: &[Option<String>; 2]) {
    (series.tag, series.unit) = (name.clone(), unit.clone().unwrap_or_default());
}

fn new_series(
    ((link, display), key): &(Owner, Key),
    value: &Value,
    at: Position,
    max_spans: usize,
) -> Series {
    Series {
        link: *link,
        display: *display,
        command: None,
        name: match key {
            Key::Input(number) => format!("input {number}"),
            Key::Named { name, index: None } => name.to_string(),
            Key::Named { name, index: Some(index) } => format!("{name}, {index}"),
        },
        tag: None,
        unit: String::new(),
        input: if let Key::Input(number) = key { Some(*number) } else { None },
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
        most_repeats: 0,
        history: History::new(max_spans),
    }
}
