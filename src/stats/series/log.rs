//! The series of all values in a capture.

use foldhash::HashMap;

use super::history::Axis;
use super::reader::{DisplayOnLink, FrameItem, ValueKey, ValueReader};
use super::readings::Series;
use super::value::Value;
use crate::decode::Record;
use crate::stats::{DisplayId, MAX_DISPLAYS, Position};

/// These bound memory. Further series and links are left out.
pub(crate) const MAX_SERIES: usize = 4096;
const MAX_LINKS_WITH_VALUES: usize = MAX_DISPLAYS;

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
    indexes: HashMap<(DisplayOnLink, ValueKey), usize>,
    /// The name and the unit of each input. They can come before its first value.
    labels: HashMap<(DisplayOnLink, u8), [Option<String>; 2]>,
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
                FrameItem::InputName(input, name) => (input, 0, name),
                FrameItem::InputUnit(input, unit) => (input, 1, unit),
                FrameItem::Reading { key, value, unit, origin, command } => {
                    let key = (owner, key);
                    let index = indexes.get(&key).copied().unwrap_or(series.len());
                    if index == MAX_SERIES {
                        *is_incomplete = true;
                        return;
                    } else if index == series.len() {
                        let mut new = Series::new(&key, command, value, at, *max_spans);
                        if let Some(both) = new.input.and_then(|it| labels.get(&(owner, it))) {
                            new.set_labels(both);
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
            if labels.len() < MAX_SERIES || labels.contains_key(&(owner, input)) {
                let both = labels.entry((owner, input)).or_default();
                both[slot] = Some(text.to_string().trim().to_owned()).filter(|it| !it.is_empty());
                if let Some(&index) = indexes.get(&(owner, ValueKey::Input(input))) {
                    series[index].set_labels(both);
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
        if index == MAX_LINKS_WITH_VALUES {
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
