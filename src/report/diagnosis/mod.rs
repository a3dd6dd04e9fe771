//! The doctor's conclusions as text, as JSON and as a page.

mod json;
mod text;

use crate::doctor::Diagnosis;

pub(crate) struct Report<'a> {
    /// What to call the capture or the ports.
    pub(crate) source: &'a str,
    pub(crate) diagnosis: &'a Diagnosis,
}
