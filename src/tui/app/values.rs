//! Handles the keys of the values view.

use super::App;
use crate::tui::focus::Page;
use crate::tui::keys::{Action, Motion};
use crate::tui::values_view::Chart;

impl App {
    pub(crate) fn chart(&self, width: usize) -> Option<Chart<'_>> {
        self.values.chart(self.diagnosis.as_ref().map_or(&[], |it| &it.incidents), width)
    }

    pub(crate) fn is_reading_values(&self) -> bool {
        self.page == Page::Values && self.values.next < self.store.numbers().end
    }

    /// Returns `false` for an action that means the same here as elsewhere.
    pub(super) fn act_on_values(&mut self, action: Action) -> bool {
        match action {
            Action::Values => self.show_page(Page::Records),
            Action::Enter => self.go_to_charted_frame(),
            Action::NextError { is_forward } => self.go_to_incident(is_forward),
            Action::Value(index) => {
                (self.values.chosen, self.values.incident) = (Some(index), None)
            }
            Action::Column(column) => {
                (self.values.column, self.values.incident) = (Some(column), None)
            }
            _ => return false,
        }
        true
    }

    /// Up and down choose a value. Left, right, Home and End move along its chart.
    pub(super) fn move_in_values(&mut self, motion: Motion) {
        let width = self.screen_map.chart_width;
        let Some(cursor) = self.chart(width).map(|chart| chart.cursor) else { return };
        let values = &mut self.values;
        values.column = match motion {
            Motion::Last => None,
            Motion::First | Motion::Sideways(_) => Some(motion.apply(cursor, width, 0)),
            Motion::Lines(_) | Motion::HalfPages(_) => {
                let listed: Vec<_> =
                    values.log.sorted().into_iter().map(|(index, _)| index).collect();
                let from = listed.iter().position(|&it| Some(it) == values.chosen).unwrap_or(0);
                values.chosen =
                    Some(listed[motion.apply(from, listed.len(), self.screen_map.height)]);
                values.incident.map(|_| cursor).or(values.column)
            }
        };
        values.incident = None;
    }

    fn go_to_incident(&mut self, is_forward: bool) {
        let Some(chart) = self.chart(self.screen_map.chart_width) else { return };
        let count = chart.incidents.len();
        if count == 0 {
            return self.note("no incident concerns this value");
        }
        let earlier = chart.incidents.partition_point(|it| it.0[0] < chart.cursor);
        let next = match (chart.incident, is_forward) {
            (Some(index), true) => index + 1,
            (None, true) => earlier,
            (index, false) => index.unwrap_or(earlier) + count - 1,
        };
        self.values.incident = Some(next % count);
    }

    fn go_to_charted_frame(&mut self) {
        if let Some(at) = self.chart(self.screen_map.chart_width).and_then(|chart| chart.target()) {
            self.go_to(at.n).unwrap_or_else(|why| self.note(why));
        }
    }
}
