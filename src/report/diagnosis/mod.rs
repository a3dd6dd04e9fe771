//! The doctor's diagnosis as text, JSON or an HTML page.

pub(crate) mod figures;
mod json;
mod page;
mod strings;
#[cfg(test)]
mod tests;
mod text;

use std::time::Duration;

use super::cell::grouped;
use super::clock::TimeFormatter;
use crate::doctor::{Diagnosis, Finding, Incident, MAX_INCIDENTS};
use crate::wire::text::Visible;

const DAY: Duration = Duration::from_secs(86_400);

pub(crate) struct Report<'a> {
    /// The name of the capture or the ports.
    pub(crate) source: &'a str,
    pub(crate) diagnosis: &'a Diagnosis,
    /// The user's title and remark for the HTML page.
    pub(crate) title: Option<&'a str>,
    pub(crate) note: Option<&'a str>,
}

impl<'a> Report<'a> {
    pub(crate) fn new(source: &'a str, diagnosis: &'a Diagnosis) -> Self {
        Self { source, diagnosis, title: None, note: None }
    }

    /// `23:07:09-23:09:32`, `12.5-40.1 s` or `#14-#52`. A capture of a day or more gets dates.
    pub(crate) fn when(&self, incident: &Incident, clock: &mut TimeFormatter) -> String {
        let Some((start, end)) = incident.start.time.zip(incident.end.time) else {
            return range([incident.start, incident.end].map(|at| format!("#{}", at.n)));
        };
        let Some(date) = clock.date(start) else {
            return range([start, end].map(|time| clock.time(time)[..].to_owned())) + " s";
        };
        let [from, to] = [start, end].map(|it| clock.time(it).chars().take(8).collect::<String>());
        if self.diagnosis.end.since(self.diagnosis.start) < Some(DAY) {
            return range([from, to]);
        }
        match clock.date(end).filter(|&last| last != date) {
            Some(last) => format!("{date} {from} to {last} {to}"),
            None => format!("{date} {}", range([from, to])),
        }
    }

    /// An incident's summary, with its link if there are several.
    pub(crate) fn what(&self, incident: &Incident) -> String {
        match self.diagnosis.links.len() {
            ..=1 => incident.summary.clone(),
            _ => format!("Link {}: {}", incident.link, incident.summary),
        }
    }

    /// The sentence that ends a list of incidents that is not complete.
    pub(crate) fn omitted_incidents(&self) -> Option<String> {
        let count = Some(self.diagnosis.omitted_incidents).filter(|&count| count > 0)?;
        Some(format!(
            "And {} more. Only the {MAX_INCIDENTS} longest of each kind are listed.",
            grouped(count)
        ))
    }

    /// Each note as one paragraph.
    pub(crate) fn notes(&self) -> Vec<String> {
        let paragraph = |note: &Finding| {
            let (cause, link) = (note.cause(), self.on_link(&note.link));
            format!("{cause}{link}: {} {}", note.evidence(), note.fix()).trim_end().to_owned()
        };
        self.diagnosis.notes().iter().map(paragraph).collect()
    }

    /// ` on link eth0`, or nothing if there is only one link.
    fn on_link(&self, name: &str) -> String {
        match self.diagnosis.links.len() {
            ..=1 => String::new(),
            _ => format!(" on link {}", Visible(name)),
        }
    }
}

fn range([from, to]: [String; 2]) -> String {
    if from == to { from } else { format!("{from}-{to}") }
}
