//! Lists the names of Pioneer's commands.

use std::sync::LazyLock;

use super::words::MUTE;
use crate::protocol::encoder::{CommandInfo, FieldAlias};
use crate::protocol::pioneer::tables::{self, Argument, CommandRow};

/// A setting's field is named after its title, and `send` takes its letters too.
pub(super) static FIELD_ALIASES: LazyLock<Vec<FieldAlias>> = LazyLock::new(|| {
    let settings = tables::commands().iter().filter(|row| row.arguments[0] != Argument::None);
    let named = |row: &'static CommandRow| {
        let names = aliases(row).into_iter().map(String::from).chain([code(row).to_lowercase()]);
        names.map(|name| FieldAlias { name, field: &row.field, command: None })
    };
    settings.flat_map(named).collect()
});

pub(super) fn commands() -> Vec<CommandInfo> {
    let is_request = |row: &&CommandRow| !matches!(&row.name, b"ERR" | b"XXX");
    tables::commands().iter().filter(is_request).map(command).collect()
}

fn code(row: &CommandRow) -> String {
    row.name.escape_ascii().to_string()
}

fn aliases(row: &CommandRow) -> Vec<&'static str> {
    Vec::from_iter((row.name == MUTE.1.as_bytes()).then_some(MUTE.0))
}

fn command(row: &'static CommandRow) -> CommandInfo {
    let mut choices: Vec<_> = row.settings.choices().iter().map(|(_, name)| *name).collect();
    choices.dedup();
    let has_names = !choices.is_empty();
    choices.extend(
        row.arguments.contains(&Argument::Step).then_some(["up", "down"]).into_iter().flatten(),
    );
    let ranges = row.arguments.iter().filter_map(|argument| match argument {
        Argument::Number => Some("0 to 999"),
        Argument::Setting if !has_names => Some("0 to 99"),
        Argument::Text => Some("three characters"),
        _ => None,
    });
    let values = ranges.chain(choices.iter().copied()).collect::<Vec<_>>().join(" | ");
    CommandInfo { name: row.title.into(), aliases: aliases(row), code: code(row), values, choices }
}
