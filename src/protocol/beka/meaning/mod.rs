//! Explains a BEKA record: its summary, fields and notes.

mod block;
mod command;
mod reply;
#[cfg(test)]
mod tests;

use super::form::{Form, RecordKind};
use super::grammar::{self, Token};
use super::tables;
use crate::protocol::value::FieldValue;
use crate::protocol::{Address, Command, Frame, Meaning};

const FIELDS: [&str; 6] = ["command", "parameters", "terminator", "reply", "keys", "data"];

pub(super) fn field_names() -> Vec<&'static str> {
    let parameters =
        tables::commands().iter().flat_map(|row| &row.parameters).map(|parameter| parameter.name);
    parameters.chain(FIELDS).chain(block::field_names()).collect()
}

pub(super) fn explain(frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
    if let Some(Address::Number(unit)) = frame.address {
        meaning.put("unit ").number(unit).put(": ");
    }
    let form = Form::of(frame);
    match form.kind {
        RecordKind::Commands => command::explain(bytes, meaning),
        RecordKind::Block(block) => block::explain(block, form, bytes, meaning),
        RecordKind::Reply => {
            if form.keys.and_then(|keys| reply::explain(keys, bytes, 0, meaning)).is_none() {
                meaning.put("damaged reply ").append(FieldValue::Text(bytes));
            }
        }
    }
}

pub(super) fn any_command(frame: &Frame, bytes: &[u8], test: &dyn Fn(Command) -> bool) -> bool {
    let passes = |(token, _)| matches!(token, Token::Command { code, .. } if Command::new(&code).is_some_and(test));
    frame.command.is_some_and(test)
        || Form::of(frame).kind == RecordKind::Commands && grammar::tokens(bytes).any(passes)
}
