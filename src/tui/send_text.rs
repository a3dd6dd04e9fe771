//! The text of the send prompt: its preview, its completions, and the text that gives a frame again.

use std::collections::HashSet;

use crate::compose::compose;
use crate::decode::Record;
use crate::protocol::encoder::{CommandInfo, first_word, is_named, normalized};
use crate::protocol::{Families, Family, Overrides};
use crate::wire::notation::Notation;
use crate::wire::text::{Escaped, Hex};

/// More frames than this would crowd out the list.
const MAX_PREVIEW_FRAMES: usize = 3;

/// The bytes of each frame and any warnings, or else what is missing from `text`.
pub(crate) fn preview(text: &str, overrides: &Overrides, families: Families) -> Vec<String> {
    let composed = match compose(text, overrides, families) {
        Ok(composed) => composed,
        Err(error) => return vec![error.to_string()],
    };
    let frames = composed.messages.iter().take(MAX_PREVIEW_FRAMES);
    let more = composed.messages.len().saturating_sub(MAX_PREVIEW_FRAMES);
    let missing_data = composed.messages.iter().filter_map(|message| {
        families.iter().find_map(|family| family.encoder().missing_data(&message.bytes))
    });
    let lines = frames.map(|message| format!("→ {}", Hex(&message.bytes)));
    lines
        .chain((more > 0).then(|| format!("and {more} more")))
        .chain(missing_data)
        .chain(composed.warnings)
        .collect()
}

/// Where the name that ends `text` starts, and what it could become: a family, a command or a value.
pub(crate) fn complete(text: &str, families: Families) -> (usize, Vec<String>) {
    let (name, words) = first_word(text);
    let (typed, names) = match families.named(name) {
        Some(family) if text.trim_start() != name => complete_command(family, words),
        _ => (text.trim_start(), families.iter().map(|family| family.name().into()).collect()),
    };
    let (wanted, mut seen) = (normalized(typed), HashSet::new());
    let fits = |name: &String| normalized(name).starts_with(&wanted) && seen.insert(name.clone());
    (text.len() - typed.len(), names.into_iter().filter(fits).collect())
}

/// The end of `words` that is being typed, and the names that could stand there.
fn complete_command(family: Family, words: &str) -> (&str, Vec<String>) {
    let (first, rest) = first_word(words);
    let words = match family.encoder().parse_address(first) {
        Ok(_) if first == words => return ("", Vec::new()),
        Ok(_) => rest,
        // BEKA's own commands, such as `<CS>`, have no names to complete.
        Err(_) if words.starts_with('<') => return ("", Vec::new()),
        Err(_) => words,
    };
    let commands = family.encoder().commands();
    let names = |command: &CommandInfo| -> Vec<String> {
        command.aliases.iter().map(|&alias| alias.into()).chain([command.name.clone()]).collect()
    };
    let verb = ["get ", "set "].iter().find_map(|verb| words.strip_prefix(verb));
    for words in verb.into_iter().chain([words]) {
        for (end, _) in words.rmatch_indices(' ') {
            let (name, value) = (normalized(&words[..end]), words[end..].trim_start());
            let is_it = |it: &&CommandInfo| names(it).iter().any(|it| is_named(it, &name));
            if let Some(command) = commands.iter().filter(is_it).find(|it| !it.choices.is_empty()) {
                return (value, command.choices.iter().map(|&choice| choice.into()).collect());
            }
        }
    }
    // Some names start with `get` or `set` themselves.
    let all = commands.iter().flat_map(names);
    match verb {
        Some(rest) => {
            let verb = &words[..words.len() - rest.len()];
            (
                rest,
                all.map(|name| name.strip_prefix(verb).map_or(name.clone(), Into::into)).collect(),
            )
        }
        None => (words, all.collect()),
    }
}

/// The text that builds this request, in the form that is easiest to edit: what the user typed
/// `earlier`, words, or bytes with `??` for the checksum. Each is tried, so the bytes never differ.
pub(crate) fn of_request<'a>(
    request: &Record<'_>,
    earlier: impl Iterator<Item = &'a str>,
    overrides: &Overrides,
    families: Families,
) -> String {
    let bytes = request.bytes;
    let mut texts: Vec<String> = earlier.map(Into::into).collect();
    let (before, after) = match request.check().filter(|check| check.is_valid()) {
        Some(check) => (&bytes[..check.place().start], Some(&bytes[check.place().end..])),
        None => (bytes, None),
    };
    let with_placeholder = |write: fn(&[u8]) -> String, placeholder| match after {
        Some(after) => format!("{}{placeholder}{}", write(before), write(after)),
        None => write(before),
    };
    if let Some(family) = request.family().map(Family::name) {
        let address = request.frame_address().map(|it| it.to_string()).unwrap_or_default();
        // A summary such as `monitor 1: set brightness = 100 (…)` is nearly the words.
        let meaning = request.meaning();
        let summary = meaning.summary().split_once(": ").map_or("", |(_, action)| action);
        let action = summary.split(" (").next().unwrap_or_default().replace(" = ", " ");
        let characters = bytes.iter().filter(|byte| !byte.is_ascii_control());
        let characters: String = characters.map(|&byte| char::from(byte)).collect();
        let command = characters.strip_prefix(&address).unwrap_or(&characters);
        texts.extend([
            format!("{family} {}", with_placeholder(|it| Escaped(it).to_string(), "??")),
            format!("{family} {address} {command}"),
            format!("{family} {address} {action}"),
        ]);
    }
    texts.push(with_placeholder(|it| Notation::Crestron.write(it), "??"));
    texts.push(with_placeholder(|it| Hex(it).to_string(), " ?? "));
    let gives_same_bytes = |text: &String| {
        compose(text, overrides, families)
            .is_ok_and(|it| matches!(&it.messages[..], [it] if it.bytes == bytes))
    };
    texts.into_iter().find(gives_same_bytes).unwrap_or_else(|| Hex(bytes).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::{DecoderSettings, decode_whole};
    use crate::wire::Direction;

    #[test]
    fn families_commands_and_values_are_completed() {
        for (text, completed) in [
            ("pi", "pioneer"),
            ("nec 1 set brigh", "nec 1 set brightness"),
            ("nec 1 get  brigh", "nec 1 get brightness"),
            ("nec 1 input hdmi1", "nec 1 input HDMI 1"),
            ("pioneer 01 volu", "pioneer 01 volume"),
            ("beka clear sc", "beka clear screen"),
            ("beka 15 clear sc", "beka 15 clear screen"),
        ] {
            let (start, names) = complete(text, Families::BUILT_IN);
            let texts: Vec<_> = names.iter().map(|name| text[..start].to_owned() + name).collect();
            assert!(texts.iter().any(|text| text == completed), "{text}: {texts:?}");
        }
        for text in ["nec 1", "01 30 ", "beka <C", "nec 1 é\u{A0}é"] {
            assert_eq!(complete(text, Families::BUILT_IN).1, [""; 0], "{text}");
        }
    }

    #[test]
    fn a_request_is_edited_as_words_where_they_give_the_same_bytes() {
        let cases: [(&[u8], &str); 5] = [
            (b"\x010A0E0A\x0200100064\x03\x77\r", "nec 1 set brightness 100"),
            (b"\x0201QST\x03", "pioneer 01 QST"),
            (b"<WTHello World><CR\x1B\x72>", "beka <WTHello World><CR??>"),
            // A wrong checksum is kept.
            (b"\x010A0E0A\x0200100074\x03\x77\r", r"\x010A0E0A\x0200100074\x03w\x0D"),
            (b"\xFF\xFE", r"\xFF\xFE"),
        ];
        for (bytes, expected) in cases {
            let mut texts = Vec::new();
            decode_whole(DecoderSettings::default(), Direction::Host, bytes, |record| {
                texts.push(of_request(
                    record,
                    ["nec 2 power"].into_iter(),
                    &Overrides::default(),
                    Families::BUILT_IN,
                ));
            });
            assert_eq!(texts, [expected]);
        }
    }
}
