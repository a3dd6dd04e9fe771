//! The points from which a value is charted. Neighbouring readings are merged into spans, and each
//! span keeps its extremes, so that a single spike stays visible in a capture of any length.

use crate::stats::Position;

/// One reading. The level of a text is its place among the series' texts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) at: Position,
    pub(crate) level: f64,
}

/// The lowest and the highest of some readings, for numbers and for texts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Column {
    pub(crate) numbers: Option<[Point; 2]>,
    pub(crate) texts: Option<[Point; 2]>,
}

impl Column {
    fn merge(&mut self, other: Self) {
        for (own, other) in [(&mut self.numbers, other.numbers), (&mut self.texts, other.texts)] {
            let Some([low, high]) = other else { continue };
            let own = own.get_or_insert([low, high]);
            if low.level < own[0].level {
                own[0] = low;
            }
            if high.level > own[1].level {
                own[1] = high;
            }
        }
    }
}

/// The stretch of a capture that a chart covers: by time, or else by record number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Axis {
    pub(crate) start: Position,
    pub(crate) end: Position,
}

impl Axis {
    /// The column, of `width` in all, in which a position lies.
    pub(crate) fn column(&self, at: Position, width: usize) -> usize {
        let share = match at.since(self.start).zip(self.end.since(self.start)) {
            Some((part, whole)) if !whole.is_zero() => part.div_duration_f64(whole),
            _ => {
                at.n.saturating_sub(self.start.n) as f64 / (self.end.n - self.start.n).max(1) as f64
            }
        };
        ((share * width as f64) as usize).min(width.saturating_sub(1))
    }
}

struct Span {
    first: Position,
    last: Position,
    extremes: Column,
}

pub(super) struct History {
    spans: Vec<Span>,
    max_spans: usize,
    /// How many readings a span takes, and how many more fit in the last one.
    span_len: u64,
    room: u64,
}

impl History {
    /// `max_spans` must be even. With zero, nothing is kept.
    pub(super) fn new(max_spans: usize) -> Self {
        Self { spans: Vec::new(), max_spans, span_len: 1, room: 0 }
    }

    pub(super) fn add(&mut self, point: Point, is_number: bool) {
        if self.max_spans == 0 {
            return;
        }
        let extremes = Column {
            numbers: is_number.then_some([point; 2]),
            texts: (!is_number).then_some([point; 2]),
        };
        match self.spans.last_mut().filter(|_| self.room > 0) {
            Some(span) => {
                span.last = point.at;
                span.extremes.merge(extremes);
            }
            None => {
                if self.spans.len() == self.max_spans {
                    self.merge_pairs();
                }
                self.spans.push(Span { first: point.at, last: point.at, extremes });
                self.room = self.span_len;
            }
        }
        self.room -= 1;
    }

    fn merge_pairs(&mut self) {
        let merged = |[earlier, later]: &[Span; 2]| {
            let mut extremes = earlier.extremes;
            extremes.merge(later.extremes);
            Span { first: earlier.first, last: later.last, extremes }
        };
        self.spans = self.spans.as_chunks().0.iter().map(merged).collect();
        self.span_len *= 2;
    }

    /// A column is empty if no reading is known to lie in it.
    pub(super) fn columns(&self, axis: &Axis, width: usize) -> Vec<Column> {
        let mut columns = vec![Column::default(); width];
        for span in &self.spans {
            // Only the ends are filled, since a silence may lie between them.
            for at in [span.first, span.last] {
                if let Some(column) = columns.get_mut(axis.column(at, width)) {
                    column.merge(span.extremes);
                }
            }
        }
        columns
    }
}
