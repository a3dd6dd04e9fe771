//! `tapline send FAMILY --list [WORD]`: prints the commands that `send` takes by name.

use std::io::{self, Write};

use crate::cli::{Failure, Notice, Outcome, Result};
use crate::protocol::encoder::{CommandInfo, first_word, normalized};
use crate::protocol::{Families, Family};
use crate::wire::nearest;
use crate::wire::text::Visible;

/// A longer name pushes its own values to the right, and does not widen every row.
const MAX_NAME_WIDTH: usize = 36;

/// `words` are an optional family, then the words to look for. Without a family, all are listed.
pub(super) fn print(
    known: Families,
    given: Option<Family>,
    words: &str,
    is_json: bool,
) -> Result<Outcome> {
    let (first, rest) = first_word(words);
    let (chosen, words) = known.named(first).map_or((given, words), |it| (Some(it), rest));
    let families = known.iter().filter(|&family| chosen.is_none_or(|it| it == family));
    let of = |family: Family| family.encoder().commands().into_iter().map(move |it| (family, it));
    let all: Vec<_> = families.flat_map(of).collect();
    let rows: Vec<_> = all.iter().filter(|(_, command)| mentions(command, words)).collect();
    if rows.is_empty() {
        let known = all.iter().flat_map(|(_, command)| command.name.split([' ', ',']));
        let hint = nearest(words, known).map(|word| format!("; did you mean `{word}`?"));
        let (words, hint) = (Visible(words), hint.unwrap_or_default());
        Notice::Note(format!("no command mentions `{words}`{hint}")).print();
        return Ok(Outcome::Fault);
    }
    let code_width = rows.iter().map(|(_, it)| it.code.len()).max().unwrap_or(0);
    let name_width = rows.iter().map(|(_, it)| names(it).len()).max().unwrap_or(0);
    let name_width = name_width.min(MAX_NAME_WIDTH);
    for (family, command) in rows {
        let CommandInfo { name, aliases, code, values, choices } = command;
        let line = if is_json {
            serde_json::json!({
                "family": family.name(), "code": code, "name": name, "aliases": aliases,
                "values": values, "choices": choices,
            })
            .to_string()
        } else {
            let family =
                if chosen.is_some() { "".into() } else { format!("{:7}  ", family.name()) };
            let names = Visible(&names(command)).to_string();
            format!("{family}{code:code_width$}  {names:name_width$}  {values}")
        };
        writeln!(io::stdout(), "{}", line.trim()).map_err(Failure::output)?;
    }
    Ok(Outcome::Done)
}

/// `brightness (or backlight)`
fn names(command: &CommandInfo) -> String {
    match &command.aliases[..] {
        [] => command.name.clone(),
        aliases => format!("{} (or {})", command.name, aliases.join(", ")),
    }
}

/// Whether each of the words is in the command's names, code or choices.
fn mentions(command: &CommandInfo, words: &str) -> bool {
    let CommandInfo { name, aliases, code, choices, .. } = command;
    let texts = [name.as_str(), code].into_iter().chain(aliases.iter().chain(choices).copied());
    let texts: Vec<_> = texts.map(normalized).collect();
    words.split_whitespace().map(normalized).all(|word| texts.iter().any(|it| it.contains(&word)))
}
