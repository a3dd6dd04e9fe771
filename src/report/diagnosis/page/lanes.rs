//! The chart that leads the page: a lane for each display, on one time axis.

use std::fmt::{self, Formatter};
use std::time::Duration;

use super::escape::Escaped;
use crate::doctor::{Diagnosis, Incident, IncidentKind};
use crate::report::TimeFormatter;
use crate::report::cell::counted;
use crate::report::diagnosis::{Report, figures};
use crate::stats::{DisplayActivity, LinkStats, Position, Timeline};
use crate::wire::Time;

/// More labels than this would touch on a narrow page.
const MAX_TICKS: u64 = 8;
/// Round steps between labels, in milliseconds. Longer ones are whole days.
const TICK_STEPS: [u64; 19] = [
    10, 100, 500, 1_000, 2_000, 5_000, 10_000, 15_000, 30_000, 60_000, 120_000, 300_000, 600_000,
    900_000, 1_800_000, 3_600_000, 7_200_000, 21_600_000, 43_200_000,
];
const DAY: u64 = 86_400_000;
/// Up to this many displays with nothing to report get a lane each. More share one.
const MAX_QUIET_LANES: usize = 1;

/// Places on the axis are milliseconds from `start`, or record numbers if there are no times.
struct Axis {
    start: Position,
    length: u64,
}

impl Axis {
    fn new(diagnosis: &Diagnosis) -> Self {
        let mut axis = Self { start: diagnosis.start, length: 0 };
        axis.length = axis.place(diagnosis.end).max(1);
        axis
    }

    fn place(&self, at: Position) -> u64 {
        match self.start.time {
            Some(_) => at.since(self.start).unwrap_or_default().as_millis() as u64,
            None => at.n.saturating_sub(self.start.n),
        }
    }

    fn percent(&self, place: u64) -> f64 {
        100.0 * place.min(self.length) as f64 / self.length as f64
    }

    /// The labels and their places, at round times of the day.
    fn ticks(&self, clock: &mut TimeFormatter) -> Vec<(u64, String)> {
        let min_step = self.length.div_ceil(MAX_TICKS);
        let Some(start) = self.start.time else {
            let step = min_step.next_multiple_of(10_u64.pow(min_step.ilog10()));
            let places = (0..=self.length).step_by(step as usize);
            return places.map(|place| (place, format!("#{}", self.start.n + place))).collect();
        };
        let step = TICK_STEPS.into_iter().find(|&step| step >= min_step);
        let step = step.unwrap_or(min_step.next_multiple_of(DAY));
        let round = step.min(DAY);
        let first = (round - clock.millis_of_day(start) % round) % round;
        let places =
            (0..=MAX_TICKS).map(|tick| first + tick * step).filter(|&it| it <= self.length);
        places
            .map(|place| (place, label(start + Duration::from_millis(place), step, clock)))
            .collect()
    }

    fn bar(
        &self,
        f: &mut Formatter<'_>,
        class: &str,
        [from, to]: [u64; 2],
        title: &str,
    ) -> fmt::Result {
        let (left, title) = (self.percent(from), Escaped(title));
        let width = (self.percent(to) - left).max(0.0);
        write!(
            f,
            r#"<i class="{class}" style="left:{left:.2}%;width:{width:.2}%" title="{title}"></i>"#
        )
    }

    fn errors(
        &self,
        f: &mut Formatter<'_>,
        timeline: &Timeline,
        outages: &[[u64; 2]],
    ) -> fmt::Result {
        let start = self.place(Position { n: timeline.first, time: timeline.start });
        for (index, slot) in timeline.slots.iter().enumerate().filter(|(_, it)| it.errors > 0) {
            let from = start + index as u64 * timeline.width;
            let to = from + timeline.width;
            // The timeouts of an outage would make it look wider than it was.
            if outages.iter().all(|&[start, end]| to <= start || end < from) {
                self.bar(f, "error", [from, to], &counted(slot.errors, "error"))?;
            }
        }
        Ok(())
    }
}

fn label(time: Time, step: u64, clock: &mut TimeFormatter) -> String {
    let text = clock.time(time);
    let whole_seconds = &text[..text.len() - ".000".len()];
    match (clock.date(time), step) {
        (None, ..1000) => format!("{text} s"),
        (None, _) => format!("{whole_seconds} s"),
        (Some(_), ..1000) => text.to_string(),
        (Some(_), ..60_000) => whole_seconds.into(),
        (Some(date), _) if text.starts_with("00:00") || step >= DAY => {
            date.strftime("%-d %b").to_string()
        }
        (Some(_), _) => text[.."09:14".len()].into(),
    }
}

struct Chart<'a> {
    axis: Axis,
    ticks: Vec<(u64, String)>,
    incidents: &'a [Incident],
}

impl Report<'_> {
    pub(super) fn write_lanes(
        &self,
        f: &mut Formatter<'_>,
        clock: &mut TimeFormatter,
    ) -> fmt::Result {
        let (axis, incidents) = (Axis::new(self.diagnosis), &self.diagnosis.incidents);
        let chart = Chart { ticks: axis.ticks(clock), axis, incidents };
        writeln!(f, r#"<figure class="lanes">"#)?;
        for link in &self.diagnosis.links {
            if self.diagnosis.links.len() > 1 {
                writeln!(f, "<h3>Link {}</h3>", Escaped(&link.name))?;
            }
            chart.link(f, link)?;
        }
        write!(f, r#"<span></span><div class="ticks">"#)?;
        for (place, label) in &chart.ticks {
            write!(f, r#"<span style="left:{:.2}%">{label}</span>"#, chart.axis.percent(*place))?;
        }
        write!(f, "</div>\n<figcaption>")?;
        let has = |kind| incidents.iter().any(|it| it.kind == kind);
        for (is_shown, class, meaning) in [
            (true, "traffic", "traffic"),
            (has(IncidentKind::Outage), "outage", "no answer"),
            (self.diagnosis.links.iter().any(|it| it.timeline.errors() > 0), "error", "errors"),
            (has(IncidentKind::Value), "value", "bad value"),
            (has(IncidentKind::ControllerSilent), "controller-silent", "controller silent"),
            (has(IncidentKind::Disconnected), "disconnected", "disconnected"),
            (has(IncidentKind::Marker), "marker", "marker"),
        ] {
            if is_shown {
                write!(f, r#"<span><i class="{class}"></i>{meaning}</span> "#)?;
            }
        }
        writeln!(f, "</figcaption></figure>")
    }
}

impl Chart<'_> {
    fn link(&self, f: &mut Formatter<'_>, link: &LinkStats) -> fmt::Result {
        let incidents = || self.incidents.iter().filter(|it| it.link == link.name);
        // What stops the whole link is drawn across every lane.
        let shared = || {
            let kinds =
                [IncidentKind::ControllerSilent, IncidentKind::Disconnected, IncidentKind::Marker];
            incidents().filter(move |it| kinds.contains(&it.kind))
        };
        let (mut own, mut quiet): (Vec<_>, Vec<_>) = link.activity.iter().partition(|lane| {
            lane.errors.errors() > 0 || incidents().any(|it| it.displays.contains(&lane.display))
        });
        if quiet.len() <= MAX_QUIET_LANES {
            own.append(&mut quiet);
        }
        for lane in &own {
            let its = incidents().filter(|it| it.displays.contains(&lane.display));
            self.lane(
                f,
                &lane.display.to_string(),
                &[lane],
                Some(&lane.errors),
                its.chain(shared()),
            )?;
        }
        if !quiet.is_empty() {
            let other = if own.is_empty() { "" } else { " other" };
            self.lane(f, &format!("{}{other} displays", quiet.len()), &quiet, None, shared())?;
        }
        let placed: u64 = own.iter().map(|lane| lane.errors.errors()).sum();
        if link.timeline.errors() > placed || link.activity.is_empty() {
            let all: Vec<_> = link.activity.iter().collect();
            self.lane(f, "Whole link", &all, Some(&link.timeline), shared())?;
        }
        if !quiet.is_empty() {
            let names = figures::display_names(quiet.iter().map(|lane| lane.display));
            writeln!(f, r#"<p class="quiet">No errors and no outages: {}.</p>"#, Escaped(&names))?;
        }
        Ok(())
    }

    fn lane<'a>(
        &self,
        f: &mut Formatter<'_>,
        name: &str,
        displays: &[&DisplayActivity],
        errors: Option<&Timeline>,
        incidents: impl Iterator<Item = &'a Incident>,
    ) -> fmt::Result {
        let axis = &self.axis;
        write!(f, r#"<span>{}</span><div class="lane">"#, Escaped(name))?;
        let from = displays.iter().map(|it| axis.place(it.first)).min();
        if let Some((from, to)) = from.zip(displays.iter().map(|it| axis.place(it.last)).max()) {
            axis.bar(f, "traffic", [from, to], "traffic")?;
        }
        for (place, _) in &self.ticks {
            write!(f, r#"<b style="left:{:.2}%"></b>"#, axis.percent(*place))?;
        }
        let incidents: Vec<_> = incidents.filter(|it| it.kind != IncidentKind::Errors).collect();
        let span = |incident: &Incident| [incident.start, incident.end].map(|at| axis.place(at));
        let outages = incidents.iter().filter(|it| it.kind == IncidentKind::Outage);
        let outages: Vec<_> = outages.map(|outage| span(outage)).collect();
        errors.map_or(Ok(()), |errors| axis.errors(f, errors, &outages))?;
        for incident in incidents {
            axis.bar(f, incident.kind.name(), span(incident), &incident.summary)?;
        }
        writeln!(f, "</div>")
    }
}
