//! The state of the values view. It reads the stored records in time slices, and only while it is
//! open, so it costs nothing until it is used.

use std::time::Instant;

use super::store::Store;
use super::view::BATCH_SIZE;
use crate::doctor::Incident;
use crate::stats::{Column, Point, Position, Series, ValueLog};

/// The widest chart that has a reading in each column.
const MAX_CHART_WIDTH: usize = 256;

pub(super) struct ValuesView {
    pub(super) log: ValueLog,
    /// The number of the next record to read.
    pub(super) next: u64,
    /// An index into the log's series. Until the user chooses, it is the first in the list.
    pub(super) chosen: Option<usize>,
    /// The chart's cursor: a column, or the last if `None`. It may be on one of the incidents there.
    pub(super) column: Option<usize>,
    pub(super) incident: Option<usize>,
}

impl Default for ValuesView {
    fn default() -> Self {
        Self {
            log: ValueLog::charted(MAX_CHART_WIDTH),
            next: 0,
            chosen: None,
            column: None,
            incident: None,
        }
    }
}

impl ValuesView {
    pub(super) fn read_until(&mut self, store: &Store, deadline: Instant) {
        let stored = store.numbers();
        self.next = self.next.max(stored.start);
        while self.next < stored.end {
            let block = self.next..stored.end.min(self.next + BATCH_SIZE);
            self.next = block.end;
            store.records(block).for_each(|record| self.log.observe(&record, |_| {}));
            if Instant::now() >= deadline {
                break;
            }
        }
    }

    /// The chosen value's chart, with those of `incidents` that concern its display or its link.
    pub(super) fn chart<'a>(
        &'a self,
        incidents: &'a [Incident],
        width: usize,
    ) -> Option<Chart<'a>> {
        let log = &self.log;
        let series = &log.series[self.chosen.or_else(|| Some(log.sorted().first()?.0))?];
        let concerns = |it: &&Incident| {
            it.link == log.links[series.link]
                && (it.displays.is_empty() || it.displays.contains(&series.display))
                && it.input.is_none_or(|input| series.input == Some(input))
        };
        let width = width.max(1);
        let place =
            |it: &'a Incident| ([it.start, it.end].map(|at| log.axis.column(at, width)), it);
        let incidents: Vec<_> = incidents.iter().filter(concerns).map(place).collect();
        let columns = series.columns(&log.axis, width);
        let incident = self.incident.filter(|&index| index < incidents.len());
        let latest = || columns.iter().rposition(|it| *it != Column::default()).unwrap_or(0);
        let cursor =
            incident.map(|index| incidents[index].0[0]).or(self.column).unwrap_or_else(latest);
        Some(Chart { series, columns, incidents, cursor: cursor.min(width - 1), incident })
    }
}

pub(super) struct Chart<'a> {
    pub(super) series: &'a Series,
    pub(super) columns: Vec<Column>,
    /// Each with its first and last column.
    pub(super) incidents: Vec<([usize; 2], &'a Incident)>,
    pub(super) cursor: usize,
    /// The index of the incident that the user went to.
    pub(super) incident: Option<usize>,
}

impl Chart<'_> {
    /// The incident under the cursor, and whether it starts there.
    pub(super) fn incident(&self) -> Option<(&Incident, bool)> {
        let starting = || self.incidents.iter().find(|it| it.0[0] == self.cursor);
        let running =
            || self.incidents.iter().find(|it| (it.0[0]..=it.0[1]).contains(&self.cursor));
        let &([start, _], incident) =
            self.incident.map(|index| &self.incidents[index]).or_else(starting).or_else(running)?;
        Some((incident, start == self.cursor))
    }

    /// The most notable reading under the cursor, or else the nearest one before it. The flag says
    /// whether it is a number.
    pub(super) fn reading(&self) -> Option<(Point, bool)> {
        let (before, after) = self.columns.split_at(self.cursor + 1);
        before.iter().rev().chain(after).find_map(|column| self.series.most_notable(column))
    }

    /// Where Enter goes.
    pub(super) fn target(&self) -> Option<Position> {
        match self.incident() {
            Some((incident, true)) => Some(incident.start),
            _ => self.reading().map(|(point, _)| point.at),
        }
    }
}
