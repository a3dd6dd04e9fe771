//! The review of pasted strings, as rows for the text and the page, and as JSON.

use serde_json::{Value, json};

use crate::doctor::StringReview;
use crate::wire::text::Visible;

pub(super) const CHECKLIST_HEADING: &str = "If the display does not answer";
/// The labels of the rows that hold a string, which must stay on one line to be copied.
pub(super) const VERBATIM: [&str; 2] = ["String", "Corrected"];

/// `String 2: bad-request (certain)`
pub(super) fn heading(number: usize, string: &StringReview) -> String {
    let state = match &string.finding {
        Some(finding) => format!("{} ({})", finding.cause(), finding.confidence()),
        None => if string.is_valid { "valid" } else { "not valid" }.into(),
    };
    format!("String {number}: {state}")
}

/// Each row's label and text.
pub(super) fn rows(string: &StringReview) -> Vec<(&'static str, String)> {
    let text = string.text.as_deref().unwrap_or("(not shown: it may hold a PIN or a password)");
    let mut rows = vec![("String", text.to_owned())];
    rows.extend(
        string.family.map(|it| ("Means", format!("{} {}", it.info().title, string.meaning))),
    );
    rows.extend(string.problems.iter().map(|problem| ("Wrong", problem.clone())));
    rows.extend(string.notes.iter().map(|note| ("Note", note.clone())));
    rows.extend(string.corrected.clone().map(|corrected| ("Corrected", corrected)));
    rows.extend(string.advice.map(|advice| ("Fix", advice.to_owned())));
    rows
}

pub(super) fn json(string: &StringReview) -> Value {
    let escaped = |text: &String| Visible(text).to_string();
    json!({
        "text": string.text.as_ref().map(escaped),
        "frames": string.frames,
        "family": string.family.map(|family| family.name()),
        "valid": string.is_valid,
        "cause": string.finding.as_ref().map(|finding| finding.cause()),
        "meaning": string.family.map(|_| escaped(&string.meaning)),
        "problems": Value::from_iter(string.problems.iter().map(escaped)),
        "notes": Value::from_iter(string.notes.iter().map(escaped)),
        "corrected": string.corrected.as_ref().map(escaped),
    })
}
