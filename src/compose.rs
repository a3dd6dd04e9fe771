//! Builds frames from what a user types: words, or pasted bytes with a placeholder for the
//! checksum.

use crate::decode::{Decoder, DecoderSettings, Record, score};
use crate::protocol::encoder::{BuildError, first_word};
use crate::protocol::{Families, Family, Message, Overrides, Status};
use crate::wire::notation::{self, Field, Notation, Reading};
use crate::wire::text::Visible;
use crate::wire::{Chunk, Direction};

/// Builds a frame, with its checksum, from the words that `tapline send` takes or from pasted bytes
/// in which `??` stands for the checksum.
///
/// A BEKA batch takes its mode from a last `<CI>`, `<CC>` or `<CR>`. Words that stand for several
/// messages, as a download does, give them one after the other.
///
/// ```
/// let frame = tapline::build_frame("nec 1 set brightness 100")?;
/// assert_eq!(frame, b"\x010A0E0A\x0200100064\x03\x77\r");
/// assert_eq!(tapline::build_frame("beka <CS><CR>")?, b"<CS><CR\x40\x80>");
/// # Ok::<(), tapline::BuildError>(())
/// ```
pub fn build_frame(words: &str) -> Result<Vec<u8>, BuildError> {
    build_frame_with_families(words, &[])
}

/// As [`build_frame`], for these described families too.
pub fn build_frame_with_families(words: &str, families: &[Family]) -> Result<Vec<u8>, BuildError> {
    let families = Families::built_in_and(families.iter().copied());
    let messages = compose(words, &Overrides::default(), families)?.messages;
    Ok(messages.into_iter().flat_map(|message| message.bytes).collect())
}

pub(crate) struct Composed {
    pub(crate) messages: Vec<Message>,
    /// Problems found in pasted bytes. The bytes are not corrected.
    pub(crate) warnings: Vec<String>,
}

pub(crate) fn compose(
    text: &str,
    overrides: &Overrides,
    families: Families,
) -> Result<Composed, BuildError> {
    let (word, rest) = first_word(text);
    let Some(family) = families.named(word) else {
        return from_pasted_bytes(text, overrides, families);
    };
    let mut messages = family.encoder().build(rest, overrides)?;
    messages.iter_mut().for_each(|message| message.busy = message.busy.max(family.info().pause));
    Ok(Composed { messages, warnings: Vec::new() })
}

/// Reads each line as `decode` does, and joins their bytes.
fn from_pasted_bytes(
    text: &str,
    overrides: &Overrides,
    families: Families,
) -> Result<Composed, BuildError> {
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let (mut bytes, mut warnings) = (Vec::new(), Vec::new());
    for line in &lines {
        let field = notation::payload(line, |bytes| score(families, bytes));
        // The first and last lines of an array, and comments, hold no bytes.
        if lines.len() > 1
            && (notation::is_comment(line)
                || !field.is_clear && line.ends_with(['{', '[', '(', ':']))
        {
            continue;
        }
        let reading = read_field(line, &field, overrides, families)?;
        warnings.extend(notation::hex_as_decimal(line, &field, &reading).map(String::from));
        bytes.extend(reading.bytes);
    }
    if bytes.is_empty() {
        return Err(not_bytes(text));
    }
    let mut composed = split_into_messages(bytes, overrides, families);
    composed.warnings.extend(warnings);
    Ok(composed)
}

fn read_field(
    line: &str,
    field: &Field,
    overrides: &Overrides,
    families: Families,
) -> Result<Reading, BuildError> {
    let text = &line[field.span.clone()];
    let mut readings = notation::exact(text);
    readings
        .retain(|it| it.notation != Notation::Manual || !notation::is_source_string(line, field));
    let is_plain_text = readings[0].notation == Notation::Text && !field.is_clear;
    let templates = notation::templates(text);
    let has_placeholders = !templates.is_empty();
    let fill =
        |it: Reading| it.filled(|before, after| checksum_with(before, after, overrides, families));
    let candidates = templates.into_iter().filter_map(fill).chain(readings);
    // Without a valid frame, plain text is probably mistyped words, unless it looks like BEKA.
    let is_usable = |bytes: &[u8]| {
        score(families, bytes) > 0
            || !has_placeholders && (!is_plain_text || bytes.starts_with(b"<"))
    };
    match notation::best(candidates.collect(), |bytes| score(families, bytes)) {
        Some(reading) if is_usable(&reading.bytes) => Ok(reading),
        _ if has_placeholders => Err(misplaced_placeholder(families)),
        _ => Err(not_bytes(line)),
    }
}

/// The checksum that belongs between these bytes, if any family has one there.
pub(crate) fn checksum(families: Families, before: &[u8], after: &[u8]) -> Option<Vec<u8>> {
    checksum_with(before, after, &Overrides::default(), families)
}

fn checksum_with(
    before: &[u8],
    after: &[u8],
    overrides: &Overrides,
    families: Families,
) -> Option<Vec<u8>> {
    families.iter().find_map(|it| it.encoder().checksum_between(before, after, overrides))
}

fn misplaced_placeholder(families: Families) -> BuildError {
    BuildError(match families.iter().find(|family| !family.is_built_in()) {
        Some(family) => format!(
            "the placeholder does not complete a frame of {}; check the start, the length and \
             where the checksum goes",
            family.name()
        ),
        None => "the placeholder is not where a checksum goes: after ETX for NEC, before ETX in a \
                 Pioneer reply, or after <CC or <CR for BEKA; for another protocol, add --family"
            .into(),
    })
}

fn not_bytes(text: &str) -> BuildError {
    BuildError(format!(
        "`{}` is neither bytes nor words that start with a family; try `nec 1 power on`, \
         `pioneer 01 QST` or `beka '<CS>'`",
        Visible(text)
    ))
}

/// If all frames are valid, makes one message of each, so that each waits for its reply. Otherwise
/// all the bytes are one message.
fn split_into_messages(bytes: Vec<u8>, overrides: &Overrides, families: Families) -> Composed {
    let (mut messages, mut warnings) = (Vec::new(), Vec::new());
    let mut keep = |record: &Record<'_>| {
        warnings.extend(warning_for(record));
        messages.extend((!record.bytes.is_empty()).then(|| to_message(record)));
    };
    let mut decoder = Decoder::with(DecoderSettings {
        families,
        overrides: *overrides,
        ..DecoderSettings::default()
    });
    decoder.feed(Chunk::new(Direction::Unknown, None, &bytes), &mut keep);
    decoder.finish(keep);
    warnings.dedup();
    let messages = messages.into_iter().collect::<Option<_>>();
    let whole = || vec![Message { expects_reply: true, ..Message::new(bytes) }];
    Composed { messages: messages.unwrap_or_else(whole), warnings }
}

/// `None` unless the record is a valid frame.
fn to_message(record: &Record<'_>) -> Option<Message> {
    let frame = record.frame().filter(|frame| frame.status.is_valid())?;
    let quiet = frame.family.protocol().quiet_after(frame, record.bytes);
    Some(Message {
        expects_reply: record.pairing.expects_reply,
        busy: quiet.unwrap_or(frame.family.info().pause),
        ..Message::new(record.bytes)
    })
}

fn warning_for(record: &Record<'_>) -> Option<String> {
    match (record.status(), record.check()) {
        (Status::Bad, Some(check)) => Some(format!(
            "the checksum is {} and should be {}; write ?? in its place to have it filled in",
            check.show_received(),
            check.show_computed()
        )),
        (Status::Malformed | Status::Noise, _) => {
            Some("not all of these bytes are whole frames; `tapline decode --text` says why".into())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frames are the manuals' examples, or their checksums were computed with Python.
    #[test]
    fn words_give_the_documented_frames() {
        let cases: [(&str, &[u8]); 17] = [
            ("nec 1 set brightness 100", b"\x010A0E0A\x0200100064\x03\x77\r"),
            ("NEC 1 00-10 0x64", b"\x010A0E0A\x0200100064\x03\x77\r"),
            ("nec 1 power on", b"\x010A0A0C\x02C203D60001\x03\x73\r"),
            ("nec 1 set power off", b"\x010A0A0C\x02C203D60004\x03\x76\r"),
            ("nec 1 get power", b"\x010A0A06\x0201D6\x03\x74\r"),
            ("nec 1 get input", b"\x010A0C06\x020060\x03\x03\r"),
            ("nec 1 input hdmi1", b"\x010A0E0A\x0200600011\x03\x72\r"),
            ("nec all power on", b"\x010*0A0C\x02C203D60001\x03\x18\r"),
            ("nec 1 model", b"\x010A0A06\x02C217\x03\x70\r"),
            ("pioneer 01 qst", b"\x0201QST\x03"),
            ("pioneer **PON", b"\x02**PON\x03"),
            ("pioneer ** volume 50", b"\x02**VOL050\x03"),
            ("pioneer all input 1", b"\x02**INPS01\x03"),
            ("pioneer 1 AJY CNT UP5", b"\x0201AJYCNTUP5\x03"),
            ("beka <CS> <CC>", b"<CS><CC\x10>"),
            ("beka <WTHello World><CR??>", b"<WTHello World><CR\x1B\x72>"),
            ("beka 15 <WT\\r> <CI>", b"<MC15><CI><WT\r><CI>"),
        ];
        for (words, frame) in cases {
            assert_eq!(build_frame(words).as_deref(), Ok(frame), "{words}");
        }
    }

    #[test]
    fn a_placeholder_gets_the_checksum_of_its_family() {
        let cases: [(&str, &[u8]); 5] = [
            ("01 30 41 30 41 30 36 02 30 31 44 36 03 ?? 0D", b"\x010A0A06\x0201D6\x03\x74\r"),
            ("<SOH>0A0A06<STX>01D6<ETX><BCC><CR>", b"\x010A0A06\x0201D6\x03\x74\r"),
            (r"\x02GAA100128??\x03", b"\x02GAA100128F5\x03"),
            (r"\x02QAA100128??\x03", b"\x02QAA10012801\x03"),
            ("<CS><CC??><CS><CC??>", b"<CS><CC\x10><CS><CC\x10>"),
        ];
        for (text, frame) in cases {
            assert_eq!(build_frame(text).as_deref(), Ok(frame), "{text}");
        }
    }

    #[test]
    fn an_error_says_how_to_fix_the_input() {
        for (words, hint) in [
            ("nec 101 power on", "1 to 100"),
            ("nec 1 set brightnes 10", "did you mean `brightness`"),
            ("nec 1 set brightness", "needs a value"),
            ("nec 1 set brightness 65536", "0 to 65535"),
            ("nec 1 input scart", "HDMI 1"),
            ("pioneer 01 volumr", "did you mean `volume`"),
            ("pioneer G1 QST", "two hex digits"),
            ("beka <CS", "not a BEKA command"),
            ("beka 248 <CS>", "1 to 247"),
            ("01 ?? 30 41", "not where a checksum goes"),
            ("sony power on", "start with a family"),
        ] {
            let error = build_frame(words).expect_err(words).to_string();
            assert!(error.contains(hint), "{words}: {error}");
        }
    }
}
