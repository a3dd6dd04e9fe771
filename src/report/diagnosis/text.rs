//! A diagnosis as text for a terminal.

use anstyle::Style;

use super::figures::{self, Table};
use super::{Report, strings};
use crate::doctor::StringReview;
use crate::report::TimeFormatter;
use crate::report::cell::{counted, level};
use crate::report::colour;
use crate::stats::{LinkStats, Timeline};
use crate::wire::text::Visible;

const INDENT: &str = "  ";

impl Report<'_> {
    /// Paragraphs are wrapped at `width` columns.
    pub(crate) fn text(&self, width: usize, is_coloured: bool) -> String {
        let mut report = TextReport { text: String::new(), width, is_coloured };
        let findings = self.diagnosis.findings();
        let style = if findings.is_empty() { colour::STRONG } else { colour::ERROR };
        report.paragraph(style, "", self.diagnosis.verdict());
        let reviews = &self.diagnosis.strings;
        (1..).zip(reviews).for_each(|(number, string)| report.string(number, string));
        let is_shown = |finding| reviews.iter().any(|it| it.finding.as_ref() == Some(finding));
        for finding in findings.iter().filter(|finding| !is_shown(finding)) {
            let (cause, confidence) = (finding.cause(), finding.confidence());
            report.heading(&format!("{cause} ({confidence}){}", self.on_link(&finding.link)));
            report.paragraph(colour::PLAIN, INDENT, finding.evidence());
            if let Some(frames) = figures::frames(finding) {
                report.paragraph(colour::FAINT, "  Frames: ", &frames);
            }
            report.paragraph(colour::GOOD, "  Fix: ", finding.fix());
        }
        self.write_incident_list(&mut report);
        report.list("Notes", &self.notes());
        report.list("What could not be seen", &self.diagnosis.limits);
        report.list(strings::CHECKLIST_HEADING, &self.diagnosis.checklist);
        for link in self.diagnosis.links.iter().filter(|_| reviews.is_empty()) {
            report.heading(&format!("Traffic{}", self.on_link(&link.name)));
            report.link(link);
        }
        report.text
    }

    fn write_incident_list(&self, report: &mut TextReport) {
        let (incidents, mut clock) = (&self.diagnosis.incidents, TimeFormatter::local());
        let Some(first) = incidents.first() else { return };
        report.heading(&match first.start.time.and_then(|time| clock.date(time)) {
            Some(date) => format!("Incidents, from {date} on (local time)"),
            None => "Incidents".into(),
        });
        let times: Vec<_> = incidents.iter().map(|it| self.when(it, &mut clock)).collect();
        let width = times.iter().map(String::len).max().unwrap_or(0).min(report.width / 3);
        for (incident, when) in incidents.iter().zip(times) {
            report.paragraph(colour::PLAIN, &format!("  {when:width$}  "), &self.what(incident));
        }
        if let Some(omitted) = self.omitted_incidents() {
            report.paragraph(colour::FAINT, INDENT, &omitted);
        }
    }
}

struct TextReport {
    text: String,
    width: usize,
    is_coloured: bool,
}

impl TextReport {
    fn string(&mut self, number: usize, string: &StringReview) {
        self.heading(&strings::heading(number, string));
        for (label, text) in strings::rows(string) {
            let lead = format!("{INDENT}{:<11}", format!("{label}:"));
            if strings::VERBATIM.contains(&label) {
                self.line(colour::PLAIN, &format!("{lead}{}", Visible(&text)));
            } else {
                self.paragraph(colour::PLAIN, &lead, &text);
            }
        }
    }

    fn link(&mut self, link: &LinkStats) {
        self.paragraph(colour::PLAIN, INDENT, &figures::overview(link));
        if let Some(busiest) = figures::busiest(link) {
            self.paragraph(colour::PLAIN, "  Busiest: ", &busiest);
        }
        self.table(&figures::outcomes(link));
        if let Some(latencies) = figures::latencies(link) {
            self.table(&latencies);
        }
        let timeline = link.timeline.within(self.width - INDENT.len());
        if timeline.errors() > 1 && timeline.slots.len() > 1 {
            self.errors(&timeline);
        }
    }

    fn list(&mut self, heading: &str, items: &[String]) {
        if !items.is_empty() {
            self.heading(heading);
            items.iter().for_each(|item| self.paragraph(colour::PLAIN, "  - ", item));
        }
    }

    fn table(&mut self, table: &Table) {
        self.text += "\n";
        for (row, line) in table.lines().iter().enumerate() {
            self.line(if row == 0 { colour::FAINT } else { colour::PLAIN }, &format!("  {line}"));
        }
    }

    fn errors(&mut self, timeline: &Timeline) {
        let errors = || timeline.slots.iter().map(|slot| slot.errors);
        let max = errors().max().unwrap_or(0);
        let caption = format!(
            "Errors from {} on; a column is {}, and the tallest is {}:",
            figures::slot_start(timeline, 0, &mut TimeFormatter::local()),
            figures::slot_width(timeline),
            counted(max, "error"),
        );
        self.text += "\n";
        self.paragraph(colour::FAINT, INDENT, &caption);
        let bars = errors().map(|count| if count == 0 { "·" } else { level(count, max) });
        self.line(colour::PLAIN, &format!("{INDENT}{}", bars.collect::<String>()));
    }

    fn heading(&mut self, text: &str) {
        self.text += "\n";
        self.line(colour::STRONG, text);
    }

    /// Writes `lead` and the wrapped text. Later lines are indented by the width of `lead`.
    fn paragraph(&mut self, style: Style, lead: &str, text: &str) {
        let hang = " ".repeat(lead.len());
        let options = textwrap::Options::new(self.width).initial_indent(lead);
        for line in textwrap::wrap(&Visible(text).to_string(), options.subsequent_indent(&hang)) {
            self.line(style, &line);
        }
    }

    fn line(&mut self, style: Style, text: &str) {
        let style = if self.is_coloured { style } else { colour::PLAIN };
        self.text += &format!("{style}{text}{style:#}\n");
    }
}
