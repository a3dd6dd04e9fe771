//! Pioneer's commands and the layouts of its query replies. The monitors' full command lists were
//! not available, so a name that is missing here may still be real.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::protocol::table::{Layout, Values, rows, snake_case};

const SETS: &str = include_str!("values.tsv");

/// In the order of their names.
static COMMANDS: LazyLock<Vec<CommandRow>> = LazyLock::new(|| {
    let mut all: Vec<_> = rows(include_str!("commands.tsv")).map(CommandRow::parse).collect();
    all.sort_by_key(|row| row.name);
    all
});
/// In the order of their names, and then of the table.
static REPLIES: LazyLock<Vec<ReplyRow>> = LazyLock::new(|| {
    let mut all: Vec<_> = rows(include_str!("replies.tsv")).map(ReplyRow::parse).collect();
    all.sort_by_key(|row| row.name);
    all
});
/// The layouts that hold a password.
pub(super) static SECRET_REPLIES: LazyLock<Vec<&ReplyRow>> =
    LazyLock::new(|| replies().iter().filter(|row| row.layout.holds_secret()).collect());

/// The kinds of argument that may follow a command's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Argument {
    /// No argument. If the command has a value, a television treats this as a query.
    None,
    /// `000` to `999`
    Number,
    /// `S00` to `S99`
    Setting,
    /// `UP1`, `DWF` and the like.
    Step,
    /// `FWD` or `REV`
    Turn,
    /// Any three characters.
    Text,
}

#[derive(Debug)]
pub(super) struct CommandRow {
    pub(super) name: [u8; 3],
    /// What it does (`power on`), sets (`volume`) or asks for (`status`).
    pub(super) title: &'static str,
    /// The title in snake case.
    pub(super) field: String,
    pub(super) arguments: Vec<Argument>,
    /// Choices are keyed by the whole argument: `S01`.
    pub(super) settings: Values,
    /// Whether a manual or a working driver shows it.
    pub(super) confirmed: bool,
}

impl CommandRow {
    fn parse([name, title, arguments, settings, source]: [&'static str; 5]) -> Self {
        let argument = |word| match word {
            "nnn" => Argument::Number,
            "Snn" => Argument::Setting,
            "step" => Argument::Step,
            "FWD" | "REV" => Argument::Turn,
            "ccc" => Argument::Text,
            _ => Argument::None,
        };
        Self {
            name: name_bytes(name),
            title,
            field: snake_case(title),
            arguments: arguments.split(' ').map(argument).collect(),
            settings: Values::parse(settings, SETS),
            confirmed: source == "manual",
        }
    }
}

/// What a query's reply holds besides its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ReplyFormat {
    /// Nothing: the oldest sets.
    Bare,
    /// The query's name before it.
    Named,
    /// The name before it and a checksum after.
    Checked,
}

/// One layout of a query's reply. A name can have several, which differ in length.
#[derive(Debug)]
pub(super) struct ReplyRow {
    pub(super) name: [u8; 3],
    pub(super) format: ReplyFormat,
    /// The data alone. Choices are keyed by their characters.
    pub(super) layout: Layout,
}

impl ReplyRow {
    fn parse([name, _models, form, layout]: [&'static str; 4]) -> Self {
        let format = match form {
            "bare" => ReplyFormat::Bare,
            "unchecked" => ReplyFormat::Named,
            _ => ReplyFormat::Checked,
        };
        Self { name: name_bytes(name), format, layout: Layout::parse(layout, SETS) }
    }
}

fn name_bytes(name: &str) -> [u8; 3] {
    name.as_bytes().try_into().expect("a name has three characters")
}

pub(super) fn commands() -> &'static [CommandRow] {
    &COMMANDS
}

pub(super) fn replies() -> &'static [ReplyRow] {
    &REPLIES
}

/// The layouts of this query's reply.
pub(super) fn replies_to(name: &[u8]) -> impl Iterator<Item = &'static ReplyRow> + Clone + use<> {
    let name = name.try_into().unwrap_or_default();
    let first = replies().partition_point(|row| key(row.name) < key(name));
    replies()[first..].iter().take_while(move |row| row.name == name)
}

/// A name as one number, which is quicker to compare.
fn key([a, b, c]: [u8; 3]) -> u32 {
    u32::from_be_bytes([0, a, b, c])
}

/// The command with this name, which is in upper case.
pub(super) fn command(name: [u8; 3]) -> Option<&'static CommandRow> {
    static BY_NAME: LazyLock<HashMap<u32, &CommandRow>> =
        LazyLock::new(|| commands().iter().map(|row| (key(row.name), row)).collect());
    BY_NAME.get(&key(name)).copied()
}

/// Whether this is a command, a step such as `UP5`, or one of the replies `ERR` and `XXX`.
pub(super) fn is_known(name: [u8; 3]) -> bool {
    command(name).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_and_refusals_are_known_names() {
        assert!([b"PON", b"UP5", b"DWF", b"ERR", b"XXX", b"QS2"].iter().all(|&&n| is_known(n)));
        assert!(!is_known(*b"AAA") && !is_known(*b"UPN"));
    }

    #[test]
    fn every_layout_belongs_to_a_query() {
        assert!(replies().iter().all(|row| is_known(row.name)));
        let status = replies().iter().find(|row| row.name == *b"QST").unwrap();
        assert!(status.layout.fits("54MPN*IN1IN2200041038027TESTSERIAL000010000001234".len()));
    }
}
