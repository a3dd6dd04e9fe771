//! A diagnosis for a terminal.

use super::Report;
use super::figures::{self, Table};
use crate::report::Clock;
use crate::report::cell::{counted, level};
use crate::report::paint::Paint;
use crate::stats::{Link, Timeline};
use crate::wire::text::Visible;

const INDENT: &str = "  ";

impl Report<'_> {
    /// Prose is wrapped at `width` columns.
    pub(crate) fn text(&self, width: usize, is_coloured: bool) -> String {
        let mut sheet = Sheet { text: String::new(), width, is_coloured };
        let findings = self.diagnosis.findings();
        let paint = if findings.is_empty() { Paint::Strong } else { Paint::Fault };
        sheet.prose(paint, "", self.diagnosis.verdict());
        for finding in findings {
            let (cause, confidence) = (finding.cause(), finding.confidence());
            sheet.heading(&format!("{cause} ({confidence}){}", self.on_link(&finding.link)));
            sheet.prose(Paint::Plain, INDENT, finding.evidence());
            if let Some(frames) = figures::frames(finding) {
                sheet.prose(Paint::Faint, "  Frames: ", &frames);
            }
            sheet.prose(Paint::Good, "  Fix: ", finding.fix());
        }
        for link in &self.diagnosis.links {
            sheet.heading(&format!("Traffic{}", self.on_link(&link.name)));
            sheet.link(link);
        }
        sheet.text
    }
}

struct Sheet {
    text: String,
    width: usize,
    is_coloured: bool,
}

impl Sheet {
    fn link(&mut self, link: &Link) {
        self.prose(Paint::Plain, INDENT, &figures::overview(link));
        if let Some(busiest) = figures::busiest(link) {
            self.prose(Paint::Plain, "  Busiest: ", &busiest);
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

    fn table(&mut self, table: &Table) {
        self.text += "\n";
        for (row, line) in table.lines().iter().enumerate() {
            self.line(if row == 0 { Paint::Faint } else { Paint::Plain }, &format!("  {line}"));
        }
    }

    fn errors(&mut self, timeline: &Timeline) {
        let errors = || timeline.slots.iter().map(|slot| slot.errors);
        let most = errors().max().unwrap_or(0);
        let caption = format!(
            "Errors from {} on; a column is {}, and the tallest is {}:",
            figures::slot_start(timeline, 0, &mut Clock::local()),
            figures::slot_width(timeline),
            counted(most, "error"),
        );
        self.text += "\n";
        self.prose(Paint::Faint, INDENT, &caption);
        let bars = errors().map(|count| if count == 0 { "·" } else { level(count, most) });
        self.line(Paint::Plain, &format!("{INDENT}{}", bars.collect::<String>()));
    }

    fn heading(&mut self, text: &str) {
        self.text += "\n";
        self.line(Paint::Strong, text);
    }

    /// Later lines hang under the end of `lead`.
    fn prose(&mut self, paint: Paint, lead: &str, text: &str) {
        let hang = " ".repeat(lead.len());
        let options = textwrap::Options::new(self.width).initial_indent(lead);
        for line in textwrap::wrap(&Visible(text).to_string(), options.subsequent_indent(&hang)) {
            self.line(paint, &line);
        }
    }

    fn line(&mut self, paint: Paint, text: &str) {
        let (start, end) = paint.escapes(self.is_coloured);
        self.text.extend([start, text, end, "\n"]);
    }
}
