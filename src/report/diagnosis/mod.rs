//! The doctor's conclusions as text, as JSON and as a page.

pub(crate) mod figures;
mod json;
mod page;
#[cfg(test)]
mod tests;
mod text;

use super::cell::grouped;
use crate::doctor::{Diagnosis, Finding};
use crate::wire::text::Visible;

/// How many of a finding's frames are named to people.
const FRAMES_NAMED: usize = 8;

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

/// `14, 52, 97…`
fn frames(finding: &Finding) -> Option<String> {
    let named: Vec<_> = finding.frames().iter().take(FRAMES_NAMED).map(u64::to_string).collect();
    let more = if finding.frames().len() > named.len() { "…" } else { "" };
    (!named.is_empty()).then(|| named.join(", ") + more)
}

/// `1 frame`, `1,204 frames`
fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}
