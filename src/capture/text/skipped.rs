//! Reports the lines that gave no bytes.

use crate::capture::{Output, ReadError};

/// How many characters of a line a warning quotes.
const MAX_QUOTED_CHARS: usize = 60;
/// How many lines without traffic the final warning lists.
const MAX_LISTED_LINES: usize = 5;

/// Why a line gave no bytes.
pub(super) enum SkipReason {
    /// The line should hold traffic, but could not be parsed.
    Unreadable,
    /// The line seems to be a status message.
    NotTraffic,
    /// Reading cannot continue.
    Fatal(ReadError),
}

#[derive(Default)]
pub(super) struct SkippedLines {
    first_unreadable: Option<u64>,
    non_traffic_lines: Vec<String>,
    non_traffic_count: u64,
}

impl SkippedLines {
    pub(super) fn add(
        &mut self,
        number: u64,
        text: &str,
        reason: SkipReason,
        out: &mut Output,
    ) -> Result<(), ReadError> {
        match reason {
            SkipReason::Unreadable => {
                out.capabilities.has_unread_lines = true;
                self.first_unreadable.get_or_insert(number);
                let quoted: String = text.trim().chars().take(MAX_QUOTED_CHARS).collect();
                out.warn(format_args!(
                    "line {number} was left out because it has no readable bytes: {quoted}"
                ));
            }
            SkipReason::NotTraffic => {
                self.non_traffic_count += 1;
                if self.non_traffic_lines.len() < MAX_LISTED_LINES {
                    self.non_traffic_lines.push(format!("line {number}"));
                }
            }
            SkipReason::Fatal(cause) => return Err(cause),
        }
        Ok(())
    }

    pub(super) fn finish(&self, out: &mut Output) -> Result<(), ReadError> {
        let named = self.non_traffic_lines.join(", ");
        match self.non_traffic_count - self.non_traffic_lines.len() as u64 {
            _ if named.is_empty() => {}
            0 => out.warn(format_args!("no traffic was seen in {named}")),
            more => out.warn(format_args!("no traffic was seen in {named} and {more} more")),
        }
        match self.first_unreadable {
            Some(number) if out.links().is_empty() => Err(ReadError::NoSerialData(format!(
                "no bytes could be read in it as `{}`, from line {number} on; --format names another format",
                out.format
            ))),
            _ => Ok(()),
        }
    }
}
