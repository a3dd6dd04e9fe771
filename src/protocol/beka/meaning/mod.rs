//! Explains a BEKA record: its summary, fields and notes.

mod block;
mod command;
#[cfg(test)]
mod tests;

use std::ops::Range;

use super::form::{Form, RecordKind};
use super::grammar::{self, Terminator, Token};
use super::tables;
use crate::protocol::overrides::{BekaKeys, BekaMode};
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
            if form.keys.and_then(|keys| reply(keys, bytes, 0, meaning)).is_none() {
                meaning.put("damaged reply ").say(FieldValue::Text(bytes));
            }
        }
    }
}

pub(super) fn any_command(frame: &Frame, bytes: &[u8], test: &dyn Fn(Command) -> bool) -> bool {
    let passes = |(token, _)| matches!(token, Token::Command { code, .. } if Command::new(&code).is_some_and(test));
    frame.command.is_some_and(test)
        || Form::of(frame).kind == RecordKind::Commands && grammar::tokens(bytes).any(passes)
}

fn terminator(terminator: Terminator, place: Range<usize>, meaning: &mut Meaning) {
    let words = match terminator.mode {
        BekaMode::Sum => "CC (mode 3, with a sum)",
        BekaMode::Crc => "CR (mode 4, with a CRC)",
        _ => "CI (mode 2, with no check)",
    };
    meaning.field("terminator", place, words);
}

/// Explains the reply at offset `at`, if there is one.
fn reply(keys: BekaKeys, bytes: &[u8], at: usize, meaning: &mut Meaning) -> Option<()> {
    let (_, (letter, status)) = grammar::reply(keys)(bytes.get(at..)?).ok()?;
    let verdict = match letter {
        b'K' => "accepted",
        b'E' => "error in a parameter or in the checksum",
        b'?' => "unknown command",
        b'X' => "receiver fault, such as parity or framing",
        b'S' => "a script is running",
        b'B' => "the script is busy",
        _ => "someone is in the local menu",
    };
    meaning.put(if letter == b'K' { "" } else { "refused: " }).put(verdict);
    meaning.field("reply", at..at + 1, FieldValue::Coded(&[letter], verdict).in_full());

    let is_pressed = |key: &u8| match keys {
        BekaKeys::Digit => status[0] == b'0' + key,
        BekaKeys::Bits => status[0] >> (key - 1) & 1 == 1,
        BekaKeys::Six => status[usize::from(key - 1)] == b'1',
    };
    let place = at + 1..at + 1 + status.len();
    if !(1..=6).any(|key| is_pressed(&key)) {
        meaning.field("keys", place, "none");
        return Some(());
    }
    let pressed: Vec<_> = (1..=6).filter(is_pressed).map(|key| key.to_string()).collect();
    let list = pressed.join(" + ");
    meaning.put(if pressed.len() == 1 { ", key " } else { ", keys " }).put(&list);
    meaning.field("keys", place, list);
    if keys == BekaKeys::Bits {
        meaning.note("the key numbers are inferred: bit 0 is taken as key 1");
    }
    Some(())
}
