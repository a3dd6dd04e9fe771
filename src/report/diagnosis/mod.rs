//! The doctor's conclusions as text, as JSON and as a page.

pub(crate) mod figures;
mod json;
mod page;
#[cfg(test)]
mod tests;
mod text;

use crate::doctor::Diagnosis;
use crate::wire::text::Visible;

pub(crate) struct Report<'a> {
    /// What to call the capture or the ports.
    pub(crate) source: &'a str,
    pub(crate) diagnosis: &'a Diagnosis,
}

impl Report<'_> {
    /// ` on link eth0`, where there is more than one.
    fn on_link(&self, name: &str) -> String {
        match self.diagnosis.links.len() {
            ..=1 => String::new(),
            _ => format!(" on link {}", Visible(name)),
        }
    }
}
