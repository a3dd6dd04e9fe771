//! Explains commands and their echoes: groups of three characters, each a name or an argument.

use std::ops::Range;

use crate::protocol::pioneer::grammar::{self, Name};
use crate::protocol::pioneer::tables::{self, Argument, CommandRow};
use crate::protocol::value::FieldValue;
use crate::protocol::{Meaning, Role};
use crate::wire::text::Escaped;

/// Whether the command sets a value, rather than performs an action.
pub(super) fn has_value(row: &CommandRow) -> bool {
    row.arguments.first() != Some(&Argument::None)
}

pub(super) fn explain(role: Role, bytes: &[u8], span: Range<usize>, meaning: &mut Meaning) {
    let groups = bytes[span.clone()].as_chunks::<3>().0;
    let mut groups = groups.iter().zip(span.clone().step_by(3)).peekable();
    while let Some((group, at)) = groups.next() {
        let name = group.map(|c| c.to_ascii_uppercase());
        let row = tables::command(name);
        let argument = groups.next_if(|(next, _)| is_argument(row, next)).map(|(next, _)| next);
        meaning.put(if at == span.start { "" } else { "; " });
        match row {
            Some(row) => known(role, row, argument, at, meaning),
            None => unknown(role, name, argument, at, meaning),
        }
    }
}

fn argument_kind(argument: &Name) -> Argument {
    match argument.map(|c| c.to_ascii_uppercase()) {
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => Argument::Number,
        [b'S', b'0'..=b'9', b'0'..=b'9'] => Argument::Setting,
        [b'U', b'P', b'0'..=b'9' | b'F'] | [b'D', b'W', b'0'..=b'9' | b'F'] => Argument::Step,
        [b'F', b'W', b'D'] | [b'R', b'E', b'V'] => Argument::Turn,
        _ => Argument::Text,
    }
}

/// Whether `next` is an argument. Old sets accept several commands in one frame, so it may be the
/// next command.
fn is_argument(row: Option<&CommandRow>, next: &Name) -> bool {
    let is_accepted = row.is_some_and(|row| {
        row.arguments.contains(&argument_kind(next)) || row.arguments == [Argument::Text]
    });
    is_accepted || !tables::is_known(next.map(|c| c.to_ascii_uppercase()))
}

fn known(
    role: Role,
    row: &'static CommandRow,
    argument: Option<&Name>,
    at: usize,
    meaning: &mut Meaning,
) {
    let is_step = argument.is_some_and(|argument| argument_kind(argument) == Argument::Step);
    let is_query = role == Role::Request && grammar::is_query(row.name);
    match (role, has_value(row), argument) {
        _ if is_query => meaning.put("query ").escaped(&row.name).put(" ("),
        (Role::Request, true, None)
            if row.arguments.contains(&Argument::Setting) || row.name == *b"VOL" =>
        {
            meaning.put("get ")
        }
        (Role::Request, true, None) => meaning.put("select "),
        (Role::Request, true, Some(_)) if !is_step && is_state(row) => meaning.put("set "),
        (Role::Reply, has_value, _) if !has_value || is_step || argument.is_none() => {
            meaning.put("done: ")
        }
        _ => meaning,
    };
    meaning.put(row.title).put(if is_query { ")" } else { "" });
    meaning.field("command", at..at + 3, FieldValue::Coded(&row.name, row.title).in_full());
    if let Some(argument) = argument {
        let decoded = read(row, argument);
        let fits =
            row.arguments.contains(&argument_kind(argument)) || row.arguments == [Argument::Text];
        meaning.put(if is_step { ": " } else { " = " }).value(&decoded);
        let name = if fits && has_value(row) && !is_step { &row.field } else { "argument" };
        meaning.field(name, at + 3..at + 6, decoded.in_full());
        if !fits {
            meaning.fault(format_args!(
                "{} is not known to take {}",
                Escaped(&row.name),
                Escaped(argument)
            ));
        }
    }
    meaning.put(if row.confirmed { "" } else { " (unconfirmed meaning)" });
}

/// Whether the command sets lasting state. A key press or a page selection does not.
fn is_state(row: &CommandRow) -> bool {
    !matches!(&row.name, b"RMC" | b"DIT" | b"CHN" | [b'I', b'M', _])
}

fn read<'a>(row: &CommandRow, argument: &'a Name) -> FieldValue<'a> {
    let digit = |at: usize| u32::from(argument[at] - b'0');
    let choice = row
        .settings
        .choices()
        .iter()
        .find(|(key, _)| key.as_bytes().eq_ignore_ascii_case(argument));
    let step = || tables::command(argument.map(|c| c.to_ascii_uppercase()));
    match (choice, argument_kind(argument)) {
        _ if row.arguments == [Argument::Text] => FieldValue::Text(argument),
        (Some((_, name)), _) => FieldValue::Coded(argument, name),
        (None, Argument::Number) => FieldValue::Number(digit(0) * 100 + digit(1) * 10 + digit(2)),
        (None, Argument::Step) => {
            step().map_or(FieldValue::Raw(argument), |step| FieldValue::Coded(argument, step.title))
        }
        (None, _) => FieldValue::Raw(argument),
    }
}

fn unknown(role: Role, name: Name, argument: Option<&Name>, at: usize, meaning: &mut Meaning) {
    let is_query = grammar::is_query(name) && argument.is_none();
    meaning.put(if role == Role::Reply { "done: " } else { "" });
    meaning.put(if is_query { "query " } else { "command " }).append(Escaped(&name));
    meaning.field("command", at..at + 3, Escaped(&name));
    if let Some(argument) = argument {
        meaning.put(" ").append(Escaped(argument));
        meaning.field("argument", at + 3..at + 6, Escaped(argument));
    }
    meaning.note(format_args!(
        "unknown command {}: it may be real, since the lists are incomplete",
        Escaped(&name)
    ));
}
