//! Parses BEKA requests from text: `<CS><WTHello>`, `15 <RS>`, `clear screen`, `cyclic 21.5 0.25`.

use super::builder::{self, ONLY_UNIT, UnitSettings};
use super::names;
use crate::protocol::beka::grammar::{self, Token};
use crate::protocol::encoder::{BuildError, first_word};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Message, Overrides};
use crate::wire::text::{Escaped, Visible, hex_value};

/// A terminator that is written without its checksum chooses the mode.
const ENDINGS: [(&str, BekaMode); 7] = [
    ("<CI>", BekaMode::Batch),
    ("<CC>", BekaMode::Sum),
    ("<CC?>", BekaMode::Sum),
    ("<CC??>", BekaMode::Sum),
    ("<CR>", BekaMode::Crc),
    ("<CR??>", BekaMode::Crc),
    ("<CR????>", BekaMode::Crc),
];
const USAGE: &str =
    "try `beka '<CS><WTHello>'`, `beka 15 request status` or `tapline send beka --list`";

pub(super) fn requests(words: &str, overrides: &Overrides) -> Result<Vec<Message>, BuildError> {
    let (to, words) = match first_word(words) {
        (unit, rest) if unit.starts_with(|c: char| c.is_ascii_digit()) => {
            (builder::address(unit)?, rest.trim_end())
        }
        _ => (ONLY_UNIT, words.trim()),
    };
    let (words, mode) = without_ending(words);
    let written = names::as_written(words)?;
    // The name may be that of a terminator.
    let (words, named_mode) = written.as_deref().map_or((words, None), without_ending);
    let mode = named_mode.or(mode).or(overrides.beka_mode);
    if overrides.beka_mode.is_some_and(|given| Some(given) != mode) {
        return Err(BuildError(
            "the terminator does not match --beka-mode; give only one of them".into(),
        ));
    }
    let settings = UnitSettings::of(&Overrides { beka_mode: mode, ..*overrides });
    let requests = match first_word(words) {
        (verb, values) if verb.eq_ignore_ascii_case("cyclic") => {
            settings.download("<CD>", &settings.cyclic_data(&floats(values)?))
        }
        ("", _) if named_mode.is_some() => vec![settings.terminated(b"")],
        _ => settings.batch(&commands(words)?),
    };
    Ok([settings.select(None, to), requests].concat())
}

fn without_ending(words: &str) -> (&str, Option<BekaMode>) {
    let ending = ENDINGS.iter().find_map(|&(ending, mode)| {
        let (body, end) = words.split_at_checked(words.len().checked_sub(ending.len())?)?;
        end.eq_ignore_ascii_case(ending).then_some((body.trim_end(), Some(mode)))
    });
    ending.unwrap_or((words, None))
}

fn floats(words: &str) -> Result<Vec<f32>, BuildError> {
    let values = words.split([' ', ',']).filter(|word| !word.is_empty()).map(str::parse);
    let values = values.collect::<Result<Vec<_>, _>>().ok();
    values.filter(|values| (1..=8).contains(&values.len())).ok_or_else(|| {
        BuildError("`cyclic` takes one to eight numbers, such as `cyclic 21.5 0.25`".into())
    })
}

/// The commands without the spaces between them, which a checksum would include.
fn commands(words: &str) -> Result<Vec<u8>, BuildError> {
    if !words.is_ascii() {
        return Err(BuildError(format!(
            "`{}` is not ASCII; write other bytes as \\xB0, and ` for a degree sign",
            Visible(words)
        )));
    }
    let bytes = unescape(words.as_bytes());
    let (mut commands, mut rest) = (Vec::new(), &bytes[..]);
    while commands.is_empty() || !rest.is_empty() {
        let Ok((after, Token::Command { .. })) = grammar::token(rest) else {
            let problem = match rest {
                [] => "no command was given".to_owned(),
                _ if grammar::terminator(rest).is_ok() => "the terminator is added for you".into(),
                _ => format!("`{}` is not a BEKA command", Escaped(rest)),
            };
            return Err(BuildError(format!("{problem}; {USAGE}")));
        };
        commands.extend(&rest[..rest.len() - after.len()]);
        rest = after.trim_ascii_start();
    }
    Ok(commands)
}

/// Reads `\x0D`, `\r` and `\\`. Any other backslash stands for itself.
fn unescape(mut text: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(&first) = text.first() {
        let (byte, len) = match text {
            [b'\\', b'x', high, low, ..] => {
                hex_value(&[*high, *low]).map_or((first, 1), |byte| (byte as u8, 4))
            }
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', b'\\', ..] => (first, 2),
            _ => (first, 1),
        };
        bytes.push(byte);
        text = &text[len..];
    }
    bytes
}
