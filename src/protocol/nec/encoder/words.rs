//! Parses an NEC request from text: `1 set brightness 100`, `all power on`, `2 model`.

use jiff::civil::DateTime;

use super::builder::{self, INPUT, MAX_MESSAGE_LEN, MUTE, POWER, TEMPERATURE};
use super::data;
use crate::protocol::encoder::{
    BuildError, first_word, is_named, names_in, normalized, without_separator,
};
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::meaning::quiet_after;
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::table::Values;
use crate::protocol::{Address, Message};
use crate::wire::text::{Visible, hex_value};

/// Common names for parameters, besides those in the table.
pub(super) const ALIASES: [(&str, u16); 5] = [
    ("backlight", 0x0010),
    ("input", INPUT),
    ("mute", MUTE),
    ("power", POWER),
    ("temperature", TEMPERATURE),
];

/// The commands that are one word.
pub(super) const COMMANDS: [(&str, &[u8]); 7] = [
    ("save", &[0x0C]),
    ("timing", &[0x07]),
    ("diagnosis", &[0xB1]),
    ("clock", &[0xC2, 0x11]),
    ("serial", &[0xC2, 0x16]),
    ("model", &[0xC2, 0x17]),
    ("asset", &[0xC0, 0x0B, 0, 0x20]),
];

const USAGE: &str = "try `nec 1 get brightness`, `nec 1 set 00-10 100` or `nec 1 power on`";

type Built = Result<Message, BuildError>;

pub(super) fn request(words: &str) -> Built {
    let (id, rest) = first_word(words);
    if rest.is_empty() {
        return Err(BuildError(format!("give a monitor ID and a request; {USAGE}")));
    }
    let to = builder::address(id)?;
    let (is_set, subject) = match first_word(rest) {
        (verb, subject) if verb.eq_ignore_ascii_case("get") => (Some(false), subject),
        (verb, subject) if verb.eq_ignore_ascii_case("set") => (Some(true), subject),
        _ => (None, rest),
    };
    let short_form = command_or_parameter(to, subject, is_set);
    let command = named_command(rest, &[""]).or_else(|| match is_set {
        Some(false) => named_command(subject, &["read"]),
        Some(true) => named_command(subject, &["write"]),
        None => named_command(subject, &["read"])
            .filter(|(_, data)| data.is_empty())
            .or_else(|| named_command(subject, &["set", "write", "read"])),
    });
    let message = match (short_form, command) {
        // Its own error for a time or a power state says more.
        (Err(error), Some((row, data))) if is_short_value(row, data) => return Err(error),
        (Err(_), Some((row, data))) => {
            builder::request(to, MessageType::Command, &data::message(row, data)?)
        }
        (short_form, _) => short_form?,
    };
    Ok(Message { busy: quiet_after(&message.bytes).unwrap_or(message.busy), ..message })
}

/// Whether the data is a power state, or a time in one word. The short forms read those.
fn is_short_value(row: &CommandRow, data: &str) -> bool {
    match row.request_code {
        "C203D6" => !data.is_empty(),
        "C212" => data.split_whitespace().count() == 1,
        _ => false,
    }
}

/// The command whose name is one of `verbs` and the start of `words`, and the words after it.
fn named_command<'a>(words: &'a str, verbs: &[&str]) -> Option<(&'static CommandRow, &'a str)> {
    names_in(words).find_map(|(name, rest)| {
        let named = |verb: &&str| {
            let name = format!("{verb}{name}");
            let mut requests = tables::commands().iter().filter(|row| row.code().is_some());
            requests.find(|row| is_named(row.name, &name))
        };
        Some((verbs.iter().find_map(named)?, rest))
    })
}

/// A command or a parameter, with its value if it is to be set.
fn command_or_parameter(to: Address, words: &str, is_set: Option<bool>) -> Built {
    let (word, rest) = first_word(words);
    let word = word.to_ascii_lowercase();
    let (message, value) = match (parameter(words), word.as_str()) {
        (Some((code, value)), _) => (get_or_set(to, code, without_separator(value)), value),
        (None, "command") if !rest.is_empty() => (raw_command(to, rest), rest),
        (None, "clock") if !rest.is_empty() => (set_clock(to, rest.trim_end()), rest),
        (None, "asset") if !rest.is_empty() => (write_asset(to, rest), rest),
        (None, "key") if !rest.is_empty() => (press(to, rest), rest),
        (None, _) => match COMMANDS.iter().find(|(name, _)| *name == word) {
            Some((_, code)) if rest.is_empty() => (Ok(builder::command(to, code)), rest),
            Some(_) => return Err(BuildError(format!("`{word}` takes no value"))),
            None => return Err(unknown(words)),
        },
    };
    match (is_set, value.is_empty()) {
        (Some(true), true) => Err(BuildError(format!("`set` needs a value; {USAGE}"))),
        (Some(false), false) => Err(BuildError(format!("`get` takes no value; {USAGE}"))),
        _ => message,
    }
}

fn unknown(words: &str) -> BuildError {
    let name = words.trim_end_matches(|c: char| c.is_ascii_digit() || c.is_whitespace());
    let name = if name.is_empty() { words } else { name };
    let parameters = tables::parameters().iter().map(|row| row.name);
    let commands = tables::commands().iter().map(|row| row.name);
    let short = ALIASES.map(|it| it.0).into_iter().chain(COMMANDS.map(|it| it.0));
    let hint = "`tapline send nec --list WORD` finds the names";
    BuildError::unknown(
        "NEC parameter or command",
        name,
        parameters.chain(short).chain(commands),
        hint,
    )
}

/// The parameter that the words start with, by its name or as `00-10`, and the words after it.
fn parameter(words: &str) -> Option<(u16, &str)> {
    names_in(words).find_map(|(name, rest)| {
        let alias = ALIASES.iter().find(|(alias, _)| *alias == name).map(|&(_, code)| code);
        let listed =
            || Some(tables::parameters().iter().find(|row| is_named(row.name, &name))?.code);
        let digits = name.strip_prefix("0x").unwrap_or(&name).as_bytes();
        let is_code = digits.len() == 4 && first_word(words).1.trim() == rest;
        let code = || hex_value(digits).filter(|_| is_code).map(|code| code as u16);
        Some((alias.or_else(listed).or_else(code)?, rest))
    })
}

fn get_or_set(to: Address, code: u16, word: &str) -> Built {
    let values = tables::parameter(code).map_or(&Values::Number, |row| &row.values);
    Ok(match (code, normalized(word).as_str()) {
        (POWER, _) if word.is_empty() => builder::read_power(to),
        _ if word.is_empty() => builder::get(to, code),
        (POWER, "on") => builder::set_power(to, true),
        (POWER, "off" | "standby") => builder::set_power(to, false),
        (POWER, _) => return Err(BuildError("power can be set to `on` or `off`".into())),
        (MUTE, "on") => builder::set(to, code, 1),
        (MUTE, "off") => builder::set(to, code, 2),
        _ => builder::set(to, code, value(values, word)?),
    })
}

/// A number in decimal or after `0x`, a quantity with its unit, or the name of a choice or of bits.
fn value(values: &Values, word: &str) -> Result<u16, BuildError> {
    let described = match values {
        Values::Scaled(scale) if word.parse::<u16>().is_err() => scale.steps(word),
        Values::Bits(names) => data::bits(names, word),
        _ => None,
    };
    if let Some(number) = described.and_then(|number| number.try_into().ok()) {
        return Ok(number);
    }
    let number = match word.strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16),
        None => word.parse(),
    };
    let named = |wanted: String| {
        let (key, _) = values.choices().iter().rfind(|(_, name)| normalized(name) == wanted)?;
        u16::from_str_radix(key, 16).ok()
    };
    let name = Some(normalized(word)).filter(|_| !word.starts_with('-'));
    let chosen = || named(name.clone()?).or_else(|| named(name? + "1"));
    number.ok().or_else(chosen).ok_or_else(|| {
        let names: Vec<_> = values.choices().iter().map(|(_, name)| *name).collect();
        let hint = match names.join(", ") {
            list if list.is_empty() => "give a number from 0 to 65535".to_owned(),
            list => format!("give a number, or one of: {list}"),
        };
        BuildError::unknown("value", word, names.into_iter(), &hint)
    })
}

fn raw_command(to: Address, words: &str) -> Built {
    let message = words.split_whitespace().collect::<String>().to_ascii_uppercase();
    if message.len() > MAX_MESSAGE_LEN || builder::unhex(message.as_bytes()).is_none() {
        return Err(BuildError(
            "`command` takes up to 126 pairs of hex digits, such as `command C216`".into(),
        ));
    }
    Ok(builder::request(to, MessageType::Command, message.as_bytes()))
}

fn set_clock(to: Address, text: &str) -> Built {
    let time = text.parse::<DateTime>().ok().filter(|time| (2000..2100).contains(&time.year()));
    let time = time.ok_or_else(|| {
        let text = Visible(text);
        BuildError(format!(
            "`{text}` is not a time from 2000 to 2099; write it as 2026-03-01T14:30"
        ))
    })?;
    let (year, weekday) = ((time.year() - 2000) as i8, time.weekday().to_sunday_zero_offset());
    let clock = [year, time.month(), time.day(), weekday, time.hour(), time.minute(), 0];
    Ok(builder::command(to, &[&[0xC2, 0x12], &clock.map(i8::unsigned_abs)[..]].concat()))
}

fn write_asset(to: Address, text: &str) -> Built {
    if text.len() > 32 || !text.bytes().all(crate::wire::text::is_printable) {
        return Err(BuildError("asset text is up to 32 ASCII characters".into()));
    }
    // The padding overwrites the rest of any longer text.
    Ok(builder::write_asset(to, format!("{text:\0<32}").as_bytes()))
}

fn press(to: Address, key: &str) -> Built {
    let field = tables::request(b"C210").and_then(|row| row.request.items().first());
    let [high, low] = value(field.map_or(&Values::Number, |key| &key.values), key)?.to_be_bytes();
    Ok(builder::command(to, &[0xC2, 0x10, high, low, 3]))
}
