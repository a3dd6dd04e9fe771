//! The doctor's diagnosis as text, JSON or an HTML page.

pub(crate) mod figures;
mod json;
mod page;
mod strings;
#[cfg(test)]
mod tests;
mod text;

use crate::doctor::{Diagnosis, Finding};
use crate::wire::text::Visible;

pub(crate) struct Report<'a> {
    /// The name of the capture or the ports.
    pub(crate) source: &'a str,
    pub(crate) diagnosis: &'a Diagnosis,
}

impl Report<'_> {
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
