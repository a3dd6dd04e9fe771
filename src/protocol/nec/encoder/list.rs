//! Lists the names of NEC's parameters and commands.

use std::sync::LazyLock;

use super::builder::{self, POWER};
use super::data;
use super::words::{ALIASES, COMMANDS};
use crate::protocol::Command;
use crate::protocol::encoder::{CommandInfo, FieldAlias};
use crate::protocol::nec::tables::{self, Access, CommandRow, ParameterRow};
use crate::protocol::table::{Layout, LayoutField, Values, Width, snake_case};

/// The commands whose main field has no telling name: an alias, the command and the field.
const MAIN_FIELDS: [(&str, &str, &str); 7] = [
    ("asset", "C00B", "text"),
    ("asset", "C00E", "text"),
    ("diagnosis", "B1", "fault"),
    ("model", "C217", "text"),
    ("serial", "C216", "text"),
    ("tv_channel", "C22C", "major"),
    ("tv_channel", "C22D", "major"),
];

pub(super) static FIELD_ALIASES: LazyLock<Vec<FieldAlias>> = LazyLock::new(|| {
    let parameters = ALIASES.iter().filter_map(|&(name, code)| {
        let field = &tables::parameter(code)?.field;
        Some(FieldAlias { name: name.into(), field, command: None })
    });
    let main_fields = MAIN_FIELDS.map(|(name, code, field)| FieldAlias {
        name: name.into(),
        field,
        command: Command::new(code.as_bytes()),
    });
    parameters.chain(main_fields).chain(tables::commands().iter().filter_map(subject)).collect()
});

/// For a command that reads or sets one value, the value's name: `time_zone` for `set time zone`.
fn subject(row: &'static CommandRow) -> Option<FieldAlias> {
    let only_field = |layout: &'static Layout| {
        let mut fields = layout.items().iter().filter(|field| field.name != "result");
        fields.next().filter(|_| fields.next().is_none())
    };
    let (name, field) = match row.name.split_once(' ')? {
        ("read", name) => (name, only_field(&row.reply)?),
        ("set" | "write", name) => (name, only_field(&row.request)?),
        _ => return None,
    };
    Some(FieldAlias { name: snake_case(name), field: field.name, command: row.code() })
}

pub(super) fn commands() -> Vec<CommandInfo> {
    let requests = tables::commands().iter().filter(|row| row.code().is_some());
    let mut list: Vec<_> =
        tables::parameters().iter().map(parameter).chain(requests.map(command)).collect();
    // A command has a row for each form of its reply.
    list.dedup();
    list
}

fn choices(values: &Values) -> Vec<&'static str> {
    values.choices().iter().map(|(_, name)| *name).collect()
}

fn parameter(row: &'static ParameterRow) -> CommandInfo {
    let (values, choices) = match (&row.values, row.access) {
        _ if row.code == POWER => ("on | off".into(), vec!["on", "off"]),
        (_, Access::Read) => ("read only".into(), Vec::new()),
        (Values::Scaled(scale), _) => (
            format!("a number: 0 is {}, 1 is {}, ...", scale.show(0.0), scale.show(1.0)),
            Vec::new(),
        ),
        (values, _) => (data::describe_names(values), choices(values)),
    };
    let [page, code] = row.code.to_be_bytes();
    CommandInfo {
        name: row.name.into(),
        aliases: ALIASES.iter().filter(|it| it.1 == row.code).map(|it| it.0).collect(),
        code: format!("{page:02X}-{code:02X}"),
        values,
        choices,
    }
}

fn command(row: &'static CommandRow) -> CommandInfo {
    let describe = |field: &LayoutField| {
        let text = format!("{}: {}", field.label, data::describe(field));
        let is_optional =
            data::default_of(field).is_some() || matches!(field.width, Width::Optional(_));
        if is_optional { format!("[{text}]") } else { text }
    };
    let fields = row.request.items().iter().filter(|field| field.name != "reserved");
    let is_alias = |bytes| builder::hex(bytes) == row.request_code.as_bytes();
    CommandInfo {
        name: row.name.into(),
        aliases: COMMANDS.iter().filter(|it| is_alias(it.1)).map(|it| it.0).collect(),
        code: row.request_code.into(),
        values: match row.request_code {
            "C203D6" => "on | off".into(),
            "C212" => "a time, such as 2026-03-01T14:30".into(),
            _ => fields.map(describe).collect::<Vec<_>>().join("; "),
        },
        choices: row.request.items().first().map_or(Vec::new(), |field| choices(&field.values)),
    }
}
