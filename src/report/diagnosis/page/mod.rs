//! A diagnosis as one self-contained HTML page, with no scripts and no network requests.

mod chart;
mod escape;
mod example;

use std::fmt::{self, Formatter};
use std::io::Write;
use std::path::Path;

use self::escape::Escaped;
use super::figures::{self, Table};
use super::{Report, strings};
use crate::capture::create_file;
use crate::doctor::{Confidence, Finding};
use crate::report::{ExportError, TimeFormatter};
use crate::stats::LinkStats;

impl Report<'_> {
    pub(crate) fn save_page(&self, path: &Path, force: bool) -> Result<(), ExportError> {
        let page = self.page(&TimeFormatter::local());
        let saved = create_file(path, force).and_then(|mut file| file.write_all(page.as_bytes()));
        saved.map_err(ExportError::at(path))
    }

    pub(super) fn page(&self, clock: &TimeFormatter) -> String {
        fmt::from_fn(|f| self.write_page(f, &mut clock.clone())).to_string()
    }

    fn write_page(&self, f: &mut Formatter<'_>, clock: &mut TimeFormatter) -> fmt::Result {
        let (source, findings) = (Escaped(self.source), self.diagnosis.findings());
        let severity = findings.iter().map(|finding| finding.confidence).max();
        write!(
            f,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Link report: {source}</title>
<style>
{style}</style>
<header class="{severity}">
<p>Link report: {source}</p>
<h1>{verdict}</h1>
</header>
"#,
            style = include_str!("style.css"),
            severity = severity.map_or("clear", Confidence::name),
            verdict = Escaped(self.diagnosis.verdict()),
        )?;
        findings.iter().try_for_each(|finding| self.write_finding(f, finding))?;
        for (number, string) in (1..).zip(&self.diagnosis.strings) {
            let rows =
                strings::rows(string).into_iter().map(|(label, text)| format!("{label}: {text}"));
            write_list(f, &strings::heading(number, string), &rows.collect::<Vec<_>>())?;
        }
        write_list(f, strings::CHECKLIST_HEADING, &self.diagnosis.checklist)?;
        write_list(f, "Notes", &self.notes())?;
        self.diagnosis.links.iter().try_for_each(|link| self.write_link(f, link, clock))?;
        writeln!(
            f,
            "<footer>Made by tapline {}. Frame numbers are those of <code>tapline decode</code>. \
             Frames that are known to hold a PIN or a password are not shown.</footer>\n</html>",
            env!("CARGO_PKG_VERSION")
        )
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
        if let Some(start) = link.timeline.start.and_then(|start| clock.date_and_time(start)) {
            write!(f, "\n<p>The capture begins at {}.", Escaped(&start))?;
        }
        if let Some(busiest) = figures::busiest(link) {
            write!(f, "\n<p>Busiest commands: {}.", Escaped(&busiest))?;
        }
        write_table(f, &figures::outcomes(link))?;
        writeln!(f, "<h3>Errors over time</h3>")?;
        chart::errors(f, &link.timeline, clock)?;
        if let Some((latency, table)) = link.figures.latency.as_ref().zip(figures::latencies(link))
        {
            writeln!(f, "<h3>Time to reply</h3>")?;
            chart::latency(f, latency)?;
            write_table(f, &table)?;
        }
        writeln!(f, "</section>")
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
