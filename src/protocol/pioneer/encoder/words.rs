//! Parses a Pioneer request from text: `01 QST`, `** VOL 20`, `01 power on`, `2A input 3`.

use super::builder;
use crate::protocol::Message;
use crate::protocol::encoder::{
    BuildError, first_word, is_named, lacks_data, names_in, normalized, without_separator,
};
use crate::protocol::pioneer::grammar;
use crate::protocol::pioneer::tables::{self, Argument, CommandRow};
use crate::wire::text::{Visible, is_printable};

const USAGE: &str = "try `pioneer 01 QST`, `pioneer 01 VOL020` or `pioneer 01 power on`";
/// The words that a summary has before a command's title. They may be left out.
const VERBS: [&str; 4] = ["get", "set", "select", "query"];
/// A short name, and the command that it stands for.
pub(super) const MUTE: (&str, &str) = ("mute", "AMT");

pub(super) fn request(words: &str) -> Result<Message, BuildError> {
    let (id, rest) = match first_word(words) {
        // Manuals write the ID and the command as one word.
        (whole, "") if whole.len() >= 5 && whole.is_char_boundary(2) => whole.split_at(2),
        (_, "") => return Err(BuildError(format!("give an ID and a command; {USAGE}"))),
        parts => parts,
    };
    let to = builder::address(id)?;
    let rest = match first_word(rest) {
        _ if known_command(rest).is_some() => rest,
        (verb, rest) if VERBS.contains(&&*normalized(verb)) && !rest.is_empty() => rest,
        _ => rest,
    };
    let command = match known_command(rest) {
        Some((row, value)) => {
            [&row.name[..], argument(row, without_separator(value))?.as_bytes()].concat()
        }
        None => literal(rest).ok_or_else(|| {
            let titles = tables::commands().iter().map(|row| row.title);
            let hint = "`tapline send pioneer --list WORD` finds the names";
            BuildError::unknown("Pioneer command", rest, titles, hint)
        })?,
    };
    Ok(builder::request(to, &command))
}

pub(super) fn missing_data(request: &[u8]) -> Option<String> {
    let (_, name, argument) = grammar::request(grammar::body(request).1)?;
    let row = tables::command(name)?;
    let is_missing = argument.is_empty() && !row.arguments.contains(&Argument::None);
    lacks_data(row.title, is_missing.then_some("a value").into_iter())
}

/// The command that the words start with, by its name or what it does, and the words after it.
fn known_command(words: &str) -> Option<(&'static CommandRow, &str)> {
    names_in(words).find_map(|(name, rest)| {
        let name = if name == MUTE.0 { MUTE.1 } else { &name };
        let is_meant = |row: &&CommandRow| {
            row.name.eq_ignore_ascii_case(name.as_bytes()) || is_named(row.title, name)
        };
        // If a G and a Q query have the same title, take the newer Q query.
        let row = tables::commands().iter().rfind(is_meant)?;
        let is_batch = !rest.is_empty() && row.arguments == [Argument::None];
        (!is_batch).then_some((row, rest))
    })
}

fn argument(row: &CommandRow, word: &str) -> Result<String, BuildError> {
    let takes = |argument| row.arguments.contains(&argument);
    let choices = row.settings.choices();
    let chosen = choices.iter().find(|(_, name)| normalized(name) == normalized(word));
    Ok(match (word.parse::<u16>(), chosen, normalized(word).as_str()) {
        _ if word.is_empty() => String::new(),
        (Ok(number @ ..=999), ..) if takes(Argument::Number) => format!("{number:03}"),
        (Ok(number @ ..=99), ..) if takes(Argument::Setting) => format!("S{number:02}"),
        (_, Some((key, _)), _) => (*key).to_owned(),
        (.., "up") if takes(Argument::Step) => "UP1".to_owned(),
        (.., "down") if takes(Argument::Step) => "DW1".to_owned(),
        _ if word.len() == 3 && word.bytes().all(is_printable) => word.to_ascii_uppercase(),
        _ => {
            return Err(BuildError(format!(
                "`{}` is not a value for {}; give a number, or three characters such as S01 or UP1",
                Visible(word),
                row.title
            )));
        }
    })
}

/// A command that is not in the tables. They are incomplete, so any text with the format of a
/// request is accepted.
fn literal(words: &str) -> Option<Vec<u8>> {
    let command = match first_word(words) {
        (name, value) if name.len() == 3 && value.parse::<u16>().is_ok() => {
            format!("{name}{value:0>3}")
        }
        _ => words.split_whitespace().collect(),
    };
    let (rest, _) = grammar::name(command.as_bytes()).ok()?;
    // A misspelt word such as `volumr` has that format too.
    let is_word = !rest.is_empty() && command.bytes().all(|byte| byte.is_ascii_lowercase());
    let fits = matches!(rest.len(), 0 | 3 | 6) && rest.iter().copied().all(is_printable);
    (fits && !is_word).then(|| command.to_ascii_uppercase().into())
}
