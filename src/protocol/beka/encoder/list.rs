//! Lists the names of BEKA's commands.

use std::sync::LazyLock;

use crate::protocol::Command;
use crate::protocol::beka::tables::{self, CommandRow, Parameter, ParameterType};
use crate::protocol::encoder::{CommandInfo, FieldAlias};
use crate::protocol::table::snake_case;

/// A command with one parameter gives that parameter its name: `backlight` for `set backlight`.
pub(super) static FIELD_ALIASES: LazyLock<Vec<FieldAlias>> = LazyLock::new(|| {
    let alias = |row: &CommandRow| {
        let [parameter] = &row.parameters[..] else { return None };
        let name = snake_case(row.name.trim_start_matches("set "));
        Some(FieldAlias { name, field: parameter.name, command: Command::new(&row.code) })
    };
    tables::commands().iter().filter_map(alias).collect()
});

pub(super) fn commands() -> Vec<CommandInfo> {
    let command = |row: &CommandRow| CommandInfo {
        name: row.name.into(),
        code: format!("<{}>", row.code.escape_ascii()),
        values: match &row.code {
            b"CD" => "one to eight numbers".into(),
            _ => row.parameters.iter().map(describe).collect::<Vec<_>>().join("; "),
        },
        ..CommandInfo::default()
    };
    tables::commands().iter().map(command).collect()
}

fn describe(parameter: &Parameter) -> String {
    let takes = match &parameter.takes {
        ParameterType::Range(range) => format!("{} to {}", range.start(), range.end()),
        ParameterType::Whole => "a whole number".into(),
        ParameterType::Number => "a number".into(),
        ParameterType::Text => "text".into(),
    };
    let text = format!("{}: {takes}", parameter.label);
    if parameter.optional { format!("[{text}]") } else { text }
}
