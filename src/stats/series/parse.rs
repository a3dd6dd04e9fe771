//! Finds the values in one frame's fields, and gives each a name that stands on its own.

use std::sync::Arc;

use foldhash::HashMap;

use super::value::Value;
use crate::protocol::device::Purpose;
use crate::protocol::{Command, Family, Field, Frame, Meaning, Role};
use crate::stats::values::{DisplayValue, is_value};

/// Fields that say which of several things a command means.
const INDEXES: [&str; 11] = [
    "register",
    "program",
    "offset",
    "which",
    "profile",
    "number",
    "string",
    "entry",
    "device",
    "target",
    "table_address",
];
/// Fields that mean nothing without their command's name.
const GENERIC: [&str; 7] = ["value", "values", "text", "mode", "enable", "level", "time"];
/// A value with one of these in its name is text, even if it has only digits.
const IDENTIFIERS: [&str; 6] = ["serial", "version", "revision", "model", "name", "address"];
/// Reading and setting one thing must give one name.
const VERBS: [&str; 4] = ["read ", "set ", "write ", "get "];
/// In a value's name, a longer command name is replaced by the command's code.
const MAX_SUBJECT_LEN: usize = 20;
/// These bound memory.
const MAX_TEXT_LEN: usize = 120;
const MAX_SUBJECTS: usize = 4096;

/// What one command of a frame carries.
pub(super) struct CommandValues {
    pub(super) command: Option<Command>,
    pub(super) purpose: Purpose,
    /// Such as `register 40`.
    pub(super) index: Option<Arc<str>>,
    pub(super) values: Vec<NamedValue>,
}

pub(super) struct NamedValue {
    pub(super) name: Arc<str>,
    pub(super) value: Value,
    pub(super) unit: Box<str>,
}

#[derive(Default)]
pub(super) struct FrameParser {
    meaning: Meaning,
    /// The commands' names, as frames gave them. Some replies do not repeat their command.
    subjects: HashMap<(Family, Command), String>,
}

impl FrameParser {
    pub(super) fn parse(&mut self, frame: &Frame, bytes: &[u8]) -> Box<[CommandValues]> {
        let Self { meaning, subjects } = self;
        let (protocol, model) = (frame.family.protocol(), frame.family.device_model());
        meaning.clear();
        protocol.explain(frame, bytes, meaning);
        let is_query = frame.role == Role::Request && protocol.is_query(bytes);
        let part = |fields: &[Field]| {
            let head = fields.first().filter(|it| it.name == "command").map(|it| &*it.value);
            let (code, title) = match head.map(|head| (head, head.split_once(" ("))) {
                Some((_, Some((code, title)))) => (Some(code), title.strip_suffix(')')),
                other => (other.map(|(code, _)| code), None),
            };
            let command = code.and_then(|code| Command::new(code.as_bytes())).or(frame.command);
            if let (Some(command), Some(title), true) =
                (command, title, subjects.len() < MAX_SUBJECTS)
            {
                subjects.entry((frame.family, command)).or_insert_with(|| title.into());
            }
            let purpose = command.map_or(Purpose::Value, |it| model.purpose(it));
            let is_kept = |it: &&Field| is_value(it) || it.name == "value";
            let mut fields: Vec<_> = fields.iter().filter(is_kept).collect();
            if purpose == Purpose::Action || fields.is_empty() {
                return None;
            }
            let index = take_index(&mut fields);
            fields.retain(|field| !is_query && !is_placeholder(&field.value));
            let known = command.and_then(|it| {
                let learnt = subjects.get(&(frame.family, it)).map(String::as_str);
                learnt.or_else(|| model.command_name(it))
            });
            let name = |field| name(field, fields.len() == 1, title.or(known), frame.command);
            let values = fields.iter().map(|&field| named_value(name(field), field)).collect();
            Some(CommandValues { command, purpose, index, values })
        };
        meaning.fields().chunk_by(|_, next| next.name != "command").filter_map(part).collect()
    }
}

fn take_index(fields: &mut Vec<&Field>) -> Option<Arc<str>> {
    // An input alone is the one that is shown. Before other fields, it is the one they are about.
    let is_index =
        |it: &&&Field| INDEXES.contains(&it.name) || it.name == "input" && fields.len() > 1;
    let DisplayValue { name, text, .. } = DisplayValue::of(fields.first().filter(is_index)?);
    fields.remove(0);
    fields.retain(|field| field.name != "count");
    Some(if text.starts_with(&name) { text } else { format!("{name} {text}") }.into())
}

/// Whether this stands where a value would, in a request that asks for the value.
fn is_placeholder(text: &str) -> bool {
    text.ends_with("(query)") || text.trim_end().bytes().all(|c| c == b'?' || c == b'#')
}

/// `brightness`, `model name` or `year (clock)`.
fn name(field: &Field, is_alone: bool, title: Option<&str>, command: Option<Command>) -> String {
    let words = field.name.replace('_', " ");
    let code = || command.map(|it| it.to_string());
    let subject = title.map(|it| VERBS.iter().find_map(|verb| it.strip_prefix(verb)).unwrap_or(it));
    let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let says_it = |subject: &str| {
        GENERIC.contains(&field.name) || letters(subject).contains(&letters(&words))
    };
    match subject {
        Some(subject) if is_alone && says_it(subject) => subject.into(),
        Some(subject) if subject.len() <= MAX_SUBJECT_LEN => format!("{words} ({subject})"),
        _ => code().map_or(words.clone(), |code| format!("{words} ({code})")),
    }
}

fn named_value(name: String, field: &Field) -> NamedValue {
    let read = DisplayValue::of(field);
    let is_identifier = IDENTIFIERS.iter().any(|word| name.contains(word));
    let (value, unit) = match read.number {
        Some(number) if !is_identifier => (Value::Number(number), read.unit()),
        _ => (Value::Text(read.text[..read.text.floor_char_boundary(MAX_TEXT_LEN)].into()), ""),
    };
    NamedValue { name: name.into(), value, unit: unit.into() }
}
