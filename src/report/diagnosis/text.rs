//! A diagnosis for a terminal.

use super::Report;
use crate::report::paint::Paint;
use crate::wire::text::Visible;

impl Report<'_> {
    pub(crate) fn text(&self, is_coloured: bool) -> String {
        let (start, end) = Paint::Strong.escapes(is_coloured);
        let mut text = format!("{start}{}{end}\n", Visible(self.diagnosis.verdict()));
        for finding in self.diagnosis.findings() {
            text += &format!("\n{start}{} ({}){end}\n", finding.cause(), finding.confidence());
            text += &format!("  {}\n  Fix: {}\n", Visible(finding.evidence()), finding.fix());
        }
        text
    }
}
