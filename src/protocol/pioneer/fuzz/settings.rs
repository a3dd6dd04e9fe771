//! Reads and writes the settings of a Pioneer plasma that the cases change.

use super::allowlist::is_safe;
use super::probe::bodies;
use crate::protocol::Address;
use crate::protocol::fuzz::Setting;
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{ARGUMENT_LEN, CHECKSUM_LEN, Name};
use crate::protocol::pioneer::tables::{self, Argument, CommandRow, ReplyFormat};

/// The queries whose replies hold settings.
const REPORTS: [&Name; 7] = [b"QPI", b"QWB", b"QPS", b"QSU", b"GPI", b"GWB", b"GPS"];
/// The commands whose field in a report is not named as the command is.
const FIELDS: [(&Name, &str); 3] = [(b"VOL", "main_volume"), (b"CFR", "clock"), (b"CPH", "phase")];

/// A monitor gives a setting in a report, and a television when it gets the command alone.
pub(super) fn all(to: Address) -> Vec<Setting> {
    let mut all = Vec::new();
    for row in commands() {
        let renamed = FIELDS.iter().find(|(name, _)| **name == row.name);
        let field = renamed.map_or(&row.field[..], |(_, field)| field);
        let has_field = |query: &&Name| {
            let mut items = tables::replies_to(*query).flat_map(|reply| reply.layout.items());
            items.any(|item| item.name == field)
        };
        for query in REPORTS.into_iter().filter(has_field) {
            all.push(setting(to, row, query, move |data| report_field(query, data, field)));
        }
        all.push(setting(to, row, &row.name, |data| Some(data.into())));
    }
    all
}

/// The harmless commands that take a value, with the volume first.
pub(super) fn commands() -> Vec<&'static CommandRow> {
    let takes_value = |row: &&CommandRow| row.arguments[0] != Argument::None && is_safe(row.name);
    let mut rows: Vec<_> = tables::commands().iter().filter(takes_value).collect();
    rows.sort_by_key(|row| (row.name != *b"VOL", row.arguments[0] != Argument::Number));
    rows
}

/// `argument` takes the command's argument from what follows the name in the reply to `query`.
fn setting(
    to: Address,
    row: &'static CommandRow,
    query: &'static Name,
    argument: impl Fn(&[u8]) -> Option<Vec<u8>> + 'static,
) -> Setting {
    let request = move |command: &[u8]| vec![builder::request(to, command).expects_reply(true)];
    let read = move |received: &[u8]| {
        let value = argument(bodies(received).find_map(|body| body.strip_prefix(query))?)?;
        let is_argument = value.len() == ARGUMENT_LEN && value[1..].iter().all(u8::is_ascii_digit);
        is_argument.then_some(value)
    };
    Setting {
        name: row.title,
        code: Some(&row.name),
        query: request(query),
        read: Box::new(read),
        write: Box::new(move |value, _| request(&[&row.name, value].concat())),
    }
}

fn report_field(query: &Name, data: &[u8], field: &str) -> Option<Vec<u8>> {
    let len = data.len().checked_sub(CHECKSUM_LEN)?;
    let mut replies = tables::replies_to(query);
    let reply = replies.find(|it| it.format == ReplyFormat::Checked && it.layout.fits(len))?;
    match &data[reply.layout.cut(0..len).find(|(item, _)| item.name == field)?.1] {
        // Other single characters are numbered differently from the command's argument.
        &[switch] if field == "audio_mute" => Some(vec![b'S', b'0', switch]),
        value => Some(value.into()),
    }
}
