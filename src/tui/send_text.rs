//! The text of the send prompt: its preview, its completions, and the text that gives a frame again.

use crate::compose::compose;
use crate::decode::Record;
use crate::protocol::{Family, Overrides};
use crate::wire::notation::Notation;
use crate::wire::text::{Escaped, Hex};

/// More frames than this would crowd out the list.
const MAX_PREVIEW_FRAMES: usize = 3;

/// The bytes of each frame and any warnings, or else what is missing from `text`.
pub(super) fn preview(text: &str, overrides: &Overrides) -> Vec<String> {
    let composed = match compose(text, overrides) {
        Ok(composed) => composed,
        Err(error) => return vec![error.to_string()],
    };
    let frames = composed.messages.iter().take(MAX_PREVIEW_FRAMES);
    let more = composed.messages.len().saturating_sub(MAX_PREVIEW_FRAMES);
    let lines = frames.map(|message| format!("→ {}", Hex(&message.bytes)));
    lines.chain((more > 0).then(|| format!("and {more} more"))).chain(composed.warnings).collect()
}

/// Where the word that ends `text` starts, and what it could become.
pub(super) fn complete(text: &str) -> (usize, Vec<String>) {
    let start = text.trim_end_matches(|c: char| !c.is_whitespace()).len();
    let names = Family::in_use().map(|family| family.name().to_owned());
    (start, names.filter(|name| start == 0 && name.starts_with(text)).collect())
}

/// The text that builds this request, in the form that is easiest to edit: what the user typed
/// `earlier`, words, or bytes with `??` for the checksum. Each is tried, so the bytes never differ.
pub(super) fn of_request<'a>(
    request: &Record<'_>,
    earlier: impl Iterator<Item = &'a str>,
    overrides: &Overrides,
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
        let address = request.address().map(|it| it.to_string()).unwrap_or_default();
        // A summary such as `monitor 1: set brightness = 100 (…)` is nearly the words.
        let meaning = request.meaning();
        let summary = meaning.summary().split_once(": ").map_or("", |(_, action)| action);
        let action = summary.split(" (").next().unwrap_or_default().replace(" = ", " ");
        let characters = bytes.iter().filter(|byte| !byte.is_ascii_control());
        let characters: String = characters.map(|&byte| char::from(byte)).collect();
        let command = characters.strip_prefix(&address).unwrap_or(&characters);
        texts.extend([
            format!("{family} {}", with_placeholder(|it| Escaped(it).to_string(), "??")),
            format!("{family} {address} {action}"),
            format!("{family} {address} {command}"),
        ]);
    }
    texts.push(with_placeholder(|it| Notation::Crestron.write(it), "??"));
    texts.push(with_placeholder(|it| Hex(it).to_string(), " ?? "));
    let gives_same_bytes = |text: &String| {
        compose(text, overrides)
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
                texts.push(of_request(record, ["nec 2 power"].into_iter(), &Overrides::default()));
            });
            assert_eq!(texts, [expected]);
        }
    }
}
