//! A diagnosis as one self-contained HTML page, with no scripts and no network requests.

mod chart;
mod escape;
mod example;
mod lanes;

use std::fmt::{self, Formatter};
use std::io::Write;
use std::path::Path;

use self::escape::Escaped;
use super::figures::{self, Table};
use super::{Report, strings};
use crate::capture::create_file;
use crate::doctor::{Confidence, Diagnosis, Finding, IncidentKind};
use crate::report::cell;
use crate::report::{ExportError, TimeFormatter};
use crate::stats::{LinkStats, TrafficSummary};

impl Report<'_> {
    pub(crate) fn save_page(&self, path: &Path, force: bool) -> Result<(), ExportError> {
        let page = self.page(&TimeFormatter::local());
        let saved = create_file(path, force).and_then(|mut file| file.write_all(page.as_bytes()));
        saved.map_err(ExportError::at(path))
    }

    pub(crate) fn page(&self, clock: &TimeFormatter) -> String {
        fmt::from_fn(|f| self.write_page(f, &mut clock.clone())).to_string()
    }

    fn write_page(&self, f: &mut Formatter<'_>, clock: &mut TimeFormatter) -> fmt::Result {
        let Diagnosis { findings, incidents, limits, links, .. } = self.diagnosis;
        let default_title = format!("Link report: {}", self.source);
        let has_incidents = incidents.iter().any(|it| it.kind != IncidentKind::Marker);
        let severity = findings.iter().map(|finding| finding.confidence).max();
        let severity = severity.or(has_incidents.then_some(Confidence::Ambiguous));
        write!(
            f,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{style}</style>
<h1>{title}</h1>
<p class="source">{source}</p>
<header class="{severity}">{verdict}</header>
"#,
            title = Escaped(self.title.unwrap_or(&default_title)),
            style = include_str!("style.css"),
            source = Escaped(&self.period(clock)),
            severity = severity.map_or("clear", Confidence::name),
            verdict = Escaped(self.diagnosis.verdict()),
        )?;
        for line in self.note.iter().flat_map(|note| note.lines()) {
            writeln!(f, r#"<p class="note">{}</p>"#, Escaped(line))?;
        }
        if !links.is_empty() && self.diagnosis.strings.is_empty() {
            self.write_incidents(f, clock)?;
        }
        findings.iter().try_for_each(|finding| self.write_finding(f, finding))?;
        for (number, string) in (1..).zip(&self.diagnosis.strings) {
            let rows =
                strings::rows(string).into_iter().map(|(label, text)| format!("{label}: {text}"));
            write_list(f, &strings::heading(number, string), &rows.collect::<Vec<_>>())?;
        }
        write_list(f, strings::CHECKLIST_HEADING, &self.diagnosis.checklist)?;
        write_list(f, "Notes", &self.notes())?;
        write_list(f, "What could not be seen", limits)?;
        links.iter().try_for_each(|link| self.write_link(f, link, clock))?;
        writeln!(
            f,
            "<footer>Made by tapline {}. Frame numbers are those of <code>tapline decode</code>. \
             Frames that are known to hold a PIN or a password are not shown.</footer>\n</html>",
            env!("CARGO_PKG_VERSION")
        )
    }

    /// `site.pcapng, from 2026-09-21 22:00:00 +02:00 to 2026-09-22 06:00:00 +02:00`
    fn period(&self, clock: &TimeFormatter) -> String {
        let Diagnosis { start, end, .. } = self.diagnosis;
        match [start, end].map(|at| clock.date_and_time(at.time?)) {
            [Some(start), Some(end)] => format!("{}, from {start} to {end}", self.source),
            _ => self.source.into(),
        }
    }

    fn write_incidents(&self, f: &mut Formatter<'_>, clock: &mut TimeFormatter) -> fmt::Result {
        writeln!(f, "<section>\n<h2>What happened, and when</h2>")?;
        self.write_lanes(f, clock)?;
        writeln!(f, r#"<table class="incidents">"#)?;
        for incident in &self.diagnosis.incidents {
            let (kind, when) = (incident.kind.name(), self.when(incident, clock));
            let length = incident.duration().filter(|length| !length.is_zero());
            let length = length.map(cell::latency).unwrap_or_default();
            let what = Escaped(&self.what(incident)).to_string();
            writeln!(f, r#"<tr><th><i class="{kind}"></i>{when}<td>{length}<td>{what}"#)?;
        }
        writeln!(f, "</table>")?;
        if let Some(omitted) = self.omitted_incidents() {
            writeln!(f, "<p>{omitted}")?;
        } else if self.diagnosis.incidents.is_empty() {
            writeln!(f, "<p>No incident was seen.")?;
        }
        writeln!(f, "</section>")
    }

    fn write_finding(&self, f: &mut Formatter<'_>, finding: &Finding) -> fmt::Result {
        let (cause, confidence) = (finding.cause(), finding.confidence());
        let headline = format!("{}{}", finding.cause.headline(), self.on_link(&finding.link));
        writeln!(f, r#"<section class="finding {confidence}">"#)?;
        writeln!(f, "<h2>{}</h2>", Escaped(&headline))?;
        writeln!(f, r#"<p class="tags"><b>{confidence}</b> <code>{cause}</code></p>"#)?;
        writeln!(f, "<dl><dt>Evidence<dd>{}", Escaped(finding.evidence()))?;
        writeln!(f, r#"<dt>Fix<dd class="fix">{}"#, Escaped(finding.fix()))?;
        if let Some(frames) = figures::frames(finding) {
            writeln!(f, "<dt>Frames<dd>{frames}")?;
        }
        writeln!(f, "</dl>")?;
        finding.examples.iter().try_for_each(|example| example::write(f, example))?;
        writeln!(f, "</section>")
    }

    fn write_link(
        &self,
        f: &mut Formatter<'_>,
        link: &LinkStats,
        clock: &mut TimeFormatter,
    ) -> fmt::Result {
        writeln!(f, "<section>\n<h2>Traffic{}</h2>", Escaped(&self.on_link(&link.name)))?;
        write!(f, "<p>{}", Escaped(&figures::overview(link)))?;
        if let Some(busiest) = figures::busiest(link) {
            write!(f, "\n<p>Busiest commands: {}.", Escaped(&busiest))?;
        }
        if link.timeline.errors() > 0 {
            writeln!(f, "<h3>Errors over time</h3>")?;
            chart::errors(f, &link.timeline, clock)?;
        }
        // The table leaves out the displays that have nothing to report.
        let mut with_errors = link.clone();
        with_errors.displays.retain(|(_, TrafficSummary { counts, .. })| {
            counts.records() + counts.retries + counts.refusals > counts.valid()
        });
        write_table(f, &figures::outcomes(&with_errors))?;
        writeln!(
            f,
            "<details><summary>Figures for every display, and the time to reply</summary>"
        )?;
        if with_errors.displays.len() < link.displays.len() {
            write_table(f, &figures::outcomes(link))?;
        }
        if let Some((latency, table)) = link.figures.latency.as_ref().zip(figures::latencies(link))
        {
            writeln!(f, "<h3>Time to reply</h3>")?;
            chart::latency(f, latency)?;
            write_table(f, &table)?;
        }
        writeln!(f, "</details>\n</section>")
    }
}

fn write_list(f: &mut Formatter<'_>, heading: &str, items: &[String]) -> fmt::Result {
    if items.is_empty() {
        return Ok(());
    }
    writeln!(f, "<section>\n<h2>{heading}</h2>\n<ul>")?;
    items.iter().try_for_each(|item| writeln!(f, "<li>{}", Escaped(item)))?;
    writeln!(f, "</ul>\n</section>")
}

fn write_table(f: &mut Formatter<'_>, table: &Table) -> fmt::Result {
    write!(f, "\n<div class=\"wide\"><table class=\"figures\">")?;
    for (row, cells) in table.0.iter().enumerate() {
        write!(f, "\n<tr>")?;
        for (column, cell) in cells.iter().enumerate() {
            write!(f, "<{}>{}", if row == 0 || column == 0 { "th" } else { "td" }, Escaped(cell))?;
        }
    }
    writeln!(f, "\n</table></div>")
}
