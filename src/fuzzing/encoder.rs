//! Fuzzes the frame builders of `send` and of the console, and the device models.

use std::time::Duration;

use super::common::{assert_printable, overrides};
use crate::compose::compose;
use crate::decode::{Decoder, DecoderSettings, Record};
use crate::protocol::encoder::first_word;
use crate::protocol::{Family, Message, Overrides};
use crate::tui::send_text;
use crate::wire::{Chunk, Direction, Time};

/// Longer input is not decoded, because its frame may exceed the decoder's maximum length.
const MAX_DECODED_LEN: usize = 250;

/// Reads the input as words, as a line that is being typed, and as the values for a request.
pub fn words(data: &[u8]) {
    let text = String::from_utf8_lossy(data);
    composed(&text);
    // Completion is slow, so it waits for a Tab.
    text.strip_suffix('\t').into_iter().for_each(typed);
    built(data);
}

/// Asserts that the console's preview is safe to print, and that its completions have a valid place.
fn typed(text: &str) {
    assert_printable(&send_text::preview(text, &Overrides::default(), Default::default()).concat());
    assert!(text.is_char_boundary(send_text::complete(text, Default::default()).0));
}

/// Asserts that any text gives either bytes or an error that is safe to print, and that a frame
/// built from words is valid. The text that the console offers for editing it must build it again.
fn composed(text: &str) {
    let messages = match compose(text, &Overrides::default(), Default::default()) {
        Ok(composed) => composed.messages,
        Err(error) => return assert!(!error.to_string().contains(char::is_control), "{error:?}"),
    };
    assert!(!messages.is_empty() && messages.iter().all(|message| !message.bytes.is_empty()));
    let family = Family::named(first_word(text).0).filter(|_| text.len() <= MAX_DECODED_LEN);
    let Some(family) = family else { return };
    // Decode only the first message. If it announces a download, the next would be read as the
    // block.
    decode(&messages[..1], family, Overrides::default(), |record| {
        assert!(record.status().is_valid(), "{text:?}: {record:?}");
        let (overrides, families) = Default::default();
        let again = send_text::of_request(record, [].into_iter(), &overrides, families);
        assert_eq!(crate::build_frame(&again).as_deref(), Ok(record.bytes()), "{again}");
    });
}

/// Asserts that a built request decodes to the same address, command and values. `data` selects
/// them.
fn built(data: &[u8]) {
    let &[kind, id, a, b, c, d, ref text @ ..] = data else { return };
    let (overrides, number) = (overrides(kind / 5), u16::from_be_bytes([a, b]));
    let (monitor, set, unit) = (id % 100 + 1, format!("{id:02X}"), id % 247 + 1);
    let read = |words: String| DecodedRequest::of(&words, overrides);
    match kind % 5 {
        0 => {
            let code = format!("{c:02X}-{d:02X}");
            // Power has commands of its own.
            if code != "00-D6" {
                read(format!("nec {monitor} set {code} {number}")).assert_matches(monitor, &code);
            }
        }
        1 => {
            let decoded = read(format!("nec {monitor} set contrast {number}"));
            assert_eq!(
                decoded.assert_matches(monitor, "00-12").field("contrast"),
                number.to_string()
            );
        }
        2 => {
            let level = (number % 1000).to_string();
            let decoded = read(format!("pioneer {set} volume {level}"));
            assert_eq!(decoded.assert_matches(set, "VOL").field("volume"), level);
        }
        3 => {
            let text = text.iter().take(40).map(|byte| char::from(b' ' + byte % 95));
            let text: String = std::iter::once('A').chain(text).collect();
            let typed = text.replace('>', ">>").replace('\\', r"\\").replace('<', r"\x3C");
            assert_eq!(
                read(format!("beka {unit} <WT{typed}>")).assert_matches(unit, "WT").field("text"),
                text
            );
        }
        _ => {
            let value = f32::from_be_bytes([a, b, c, d]);
            let decoded = read(format!("beka {unit} cyclic 0 {value:e}"));
            let found: f32 =
                decoded.assert_matches(unit, "CD").field("value_2").parse().expect("a number");
            assert!(found == value || found.is_nan() && value.is_nan(), "{value} read as {found}");
        }
    }
}

/// Asserts that a device model sends only whole frames with valid checksums, and that its timeouts
/// end. The first byte selects the model. In the rest, `FF n` is a pause of n tenths of a second,
/// and `FF FF` is one FF.
pub fn device(data: &[u8]) {
    let &[choice, ref input @ ..] = data else { return };
    let family = Family::all().cycle().nth(usize::from(choice % 3)).expect("there are families");
    let overrides = overrides(choice / 3);
    let mut device =
        family.device_model().displays(&[family.device_model().default_address()], &overrides);
    let (mut now, mut answers) = (Time::default(), Vec::new());
    let mut bytes = input.iter();
    while let Some(&byte) = bytes.next() {
        match (byte == 0xFF).then(|| bytes.next()).flatten() {
            None | Some(0xFF) => device.receive(byte, now, &mut answers),
            Some(&tenths) => now = now + Duration::from_millis(100) * u32::from(tenths),
        }
        if device.deadline().is_some_and(|deadline| deadline <= now) {
            device.time_out(&mut answers);
        }
    }
    // One timeout can start another: unfinished text ends, and then a download begins.
    for _ in 0..3 {
        if device.deadline().is_some() {
            device.time_out(&mut answers);
        }
    }
    assert_eq!(device.deadline(), None);
    let is_upload = |answer: &Message| matches!(answer.bytes[..], [b'B', b'M', ..] | [0, ..]);
    for answer in answers.iter().filter(|answer| !is_upload(answer)) {
        let verdicts = family.fuzz_profile().verdicts(b"", &answer.bytes, &overrides);
        assert!(matches!(verdicts.as_deref(), Some([_])), "{}", answer.bytes.escape_ascii());
    }
}

fn decode(
    requests: &[Message],
    family: Family,
    overrides: Overrides,
    mut sink: impl FnMut(&Record<'_>),
) {
    let families = [family].into_iter().collect();
    let mut decoder =
        Decoder::with(DecoderSettings { families, overrides, ..DecoderSettings::default() });
    for request in requests {
        decoder.feed(Chunk::new(Direction::Host, None, &request.bytes), &mut sink);
    }
    decoder.finish(sink);
}

/// The last request built from some words, as the decoder reads it.
#[derive(Default)]
struct DecodedRequest {
    words: String,
    address_and_command: [Option<String>; 2],
    fields: Vec<crate::Field>,
}

impl DecodedRequest {
    fn of(words: &str, overrides: Overrides) -> Self {
        let messages = compose(words, &overrides, Default::default()).expect(words).messages;
        let family = Family::named(first_word(words).0).expect(words);
        let (mut decoded, mut count) = (Self { words: words.into(), ..Self::default() }, 0);
        decode(&messages, family, overrides, |record| {
            assert!(record.status().is_valid(), "{words}: {record:?}");
            let address = record.frame_address().map(|address| address.to_string());
            decoded.address_and_command =
                [address, record.frame_command().map(|command| command.to_string())];
            decoded.fields = record.meaning().fields().to_vec();
            count += 1;
        });
        assert_eq!(count, messages.len(), "{words}");
        decoded
    }

    fn assert_matches(&self, address: impl ToString, command: &str) -> &Self {
        let expected = [Some(address.to_string()), Some(command.into())];
        assert_eq!(self.address_and_command, expected, "{}", self.words);
        self
    }

    fn field(&self, name: &str) -> &str {
        &self.fields.iter().find(|field| field.name == name).expect(&self.words).value
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::protocol::random::pick;

    #[test]
    fn random_words_keep_the_invariants() {
        let openings = ["nec 1 ", "nec 1 set ", "pioneer 01 ", "beka ", "beka 15 ", "nec ", ""];
        let pieces = r"all get power on brightness 00-10 100 -1 0x asset command C216 key clock
            2026-03-01T14:30 input é QST VOL UP1 *** AJY <CS> <WT > >> < \x01 \ <CC> <CR??> <CD> <ZZ>
            cyclic 1.5 nan 01 02 03 0D ?? BCC";
        let pieces: Vec<_> = pieces.split_whitespace().chain(["\n", "\t", "\x1B"]).collect();
        let rng = &mut Rng::with_seed(1);
        for _ in 0..1500 {
            let rest: Vec<_> = (0..rng.usize(..4)).map(|_| pick(rng, &pieces)).collect();
            let rest = rest.join(pick(rng, &[" ", " ", ""]));
            words([pick(rng, &openings), &rest].concat().as_bytes());
        }
    }

    #[test]
    fn a_built_request_decodes_to_its_inputs() {
        let rng = &mut Rng::with_seed(2);
        for _ in 0..1000 {
            built(&(0..rng.usize(6..20)).map(|_| rng.u8(..)).collect::<Vec<_>>());
        }
    }

    #[test]
    fn damaged_requests_get_only_valid_replies() {
        let rng = &mut Rng::with_seed(3);
        for (choice, family) in (0..=u8::MAX).zip(Family::all().cycle()) {
            let (overrides, mut data) = (overrides(choice / 3), vec![choice]);
            for _ in 0..8 {
                data.extend(
                    family
                        .fuzz_profile()
                        .case(family.device_model().default_address(), &overrides, rng)
                        .bytes(),
                );
                let at = rng.usize(..data.len()).max(1);
                data.insert(at, rng.u8(..));
                data.extend([0xFF, rng.u8(..40)]);
            }
            device(&data);
        }
    }
}
