//! Formats the names and numbers in findings.

use std::time::Duration;

use crate::doctor::evidence::DisplayOutcomes;
use crate::protocol::{Address, Command, Family};
use crate::wire::Direction;

/// A longer list is hard to read in a sentence.
const MAX_LISTED: usize = 4;

pub(crate) fn messages_from(sender: Option<Direction>) -> &'static str {
    match sender {
        Some(Direction::Host) => "requests",
        Some(Direction::Device) => "replies",
        _ => "messages",
    }
}

/// `NEC monitor 2`
pub(crate) fn display_name(family: Family, address: Option<Address>) -> String {
    let info = family.info();
    match address {
        Some(address) => format!("{} {} {address}", info.title, info.display),
        None => format!("the {} {}", info.title, info.display),
    }
}

/// `NEC monitor 1 and NEC monitor 2`
pub(crate) fn display_names(displays: &[&DisplayOutcomes]) -> String {
    list(displays.iter().map(|display| display_name(display.family, display.address)))
}

/// `"brightness" 00-10`, or only the code if the command has no name.
pub(crate) fn command_name(family: Family, command: Command) -> String {
    match family.device_model().command_name(command) {
        Some(name) => format!("\"{name}\" {command}"),
        None => command.to_string(),
    }
}

/// `150 ms`, `2.5 s` or `90 s`
pub(crate) fn duration(duration: Duration) -> String {
    match duration.as_millis() {
        millis @ ..1000 => format!("{millis} ms"),
        ..10_000 => format!("{:.1} s", duration.as_secs_f64()),
        _ => format!("{:.0} s", duration.as_secs_f64()),
    }
}

/// `25%`, `2.5%` or `0.025%`
pub(crate) fn percent(part: u64, whole: u64) -> String {
    let share = 100.0 * part as f64 / whole.max(part).max(1) as f64;
    format!("{share:.*}%", if share < 0.1 { 3 } else { usize::from(share < 10.0) })
}

/// `a, b and c`, or `a, b, c and 5 more`
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > MAX_LISTED {
        let more = items.drain(MAX_LISTED - 1..).count();
        items.push(format!("{more} more"));
    }
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
