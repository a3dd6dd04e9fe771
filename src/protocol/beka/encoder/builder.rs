//! Assembles BEKA batches, blocks and replies.

use std::time::Duration;

use crate::protocol::beka::form::{Form, RecordKind};
use crate::protocol::beka::grammar::{self, CHECKSUM_AT, Token};
use crate::protocol::encoder::BuildError;
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder};
use crate::protocol::{Address, Frame, Message, Overrides, Rule};
use crate::wire::text::Visible;

/// The address of the only unit on a line, which needs no `<MCn>`.
pub(crate) const ONLY_UNIT: Address = Address::Number(0);
/// The screen's width and height in pixels.
pub(crate) const SCREEN: (u32, u32) = (120, 64);
/// The length of the headers and the palette of a two-colour Windows BMP.
pub(crate) const PIXELS_AT: usize = 62;

/// An upload starts half a second after its reply. This adds a margin.
const UPLOAD_GAP: Duration = Duration::from_millis(800);

pub(crate) fn address(word: &str) -> Result<Address, BuildError> {
    word.parse().ok().filter(|&unit| unit <= 247).map(Address::Number).ok_or_else(|| {
        let word = Visible(word);
        BuildError(format!(
            "`{word}` is not a BEKA address; give 1 to 247, or 0 for the only unit on a line"
        ))
    })
}

/// The settings in a unit's menu that change what is sent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitSettings {
    pub(crate) mode: BekaMode,
    pub(crate) keys: BekaKeys,
    floats: FloatOrder,
}

impl UnitSettings {
    pub(crate) fn of(overrides: &Overrides) -> Self {
        Self {
            mode: overrides.beka_mode.unwrap_or(BekaMode::Immediate),
            keys: overrides.beka_keys.unwrap_or(BekaKeys::Digit),
            floats: overrides.beka_float.unwrap_or(FloatOrder::Big),
        }
    }

    /// Commands or a block, with this mode's terminator after them.
    pub(crate) fn terminated(self, body: &[u8]) -> Message {
        let mut message = Message::new([body, grammar::terminator_pattern(self.mode)].concat())
            .expects_reply(self.mode != BekaMode::Silent || body.eq_ignore_ascii_case(b"<RS>"));
        message.max_reply_gap = max_reply_gap(body);
        match self.mode.rule() {
            Some(rule) => {
                message.with_computed_checksum(rule, 0, body.len(), body.len() + CHECKSUM_AT)
            }
            None => message,
        }
    }

    /// One batch, or one message for each command in the modes that have no batches.
    pub(crate) fn batch(self, commands: &[u8]) -> Vec<Message> {
        if self.mode.is_batched() {
            return vec![self.terminated(commands)];
        }
        let mut messages = Vec::new();
        let mut from = 0;
        for (_, place) in grammar::tokens(commands) {
            messages.push(self.terminated(&commands[from..place.end]));
            from = place.end;
        }
        messages.extend((from < commands.len()).then(|| Message::new(&commands[from..])));
        messages
    }

    pub(crate) fn download(self, command: &str, block: &[u8]) -> Vec<Message> {
        vec![self.terminated(command.as_bytes()), self.terminated(block)]
    }

    pub(crate) fn select(self, from: Option<Address>, to: Address) -> Vec<Message> {
        if to == ONLY_UNIT || from == Some(to) {
            return Vec::new();
        }
        let release = from.map(|_| self.terminated(b"<RC>"));
        release.into_iter().chain([self.terminated(format!("<MC{to}>").as_bytes())]).collect()
    }

    /// The block of `<CD>`. An input without a value is marked bad.
    pub(crate) fn cyclic_data(self, values: &[f32]) -> Vec<u8> {
        let record = |input| {
            let value: Option<&f32> = values.get(input);
            let bits = value.map_or(0, |value| value.to_bits());
            let big = self.floats == FloatOrder::Big;
            let [a, b, c, d] = if big { bits.to_be_bytes() } else { bits.to_le_bytes() };
            [value.is_some().into(), a, b, c, d]
        };
        (0..8).flat_map(record).collect()
    }

    /// A reply with no key pressed. Its checksum also covers the upload that it closes, if any.
    pub(crate) fn reply(self, letter: u8, upload: &[u8]) -> Message {
        let keys: &[u8] = match self.keys {
            BekaKeys::Digit => b"0",
            BekaKeys::Bits => &[0x80],
            BekaKeys::Six => b"000000",
        };
        let mut message = Message::new([upload, &[letter], keys].concat());
        message.refusal = letter != b'K';
        let Some(rule) = self.mode.rule() else { return message };
        let at = message.bytes.len();
        message.bytes.resize(at + rule.wire_len(), 0);
        message.with_computed_checksum(rule, 0, at, at)
    }
}

/// Only `<MCn>` names a unit.
pub(crate) fn readdressed(frame: &Frame, bytes: &[u8], to: Address) -> Vec<u8> {
    let (mut new, mut end) = (Vec::new(), 0);
    let has_commands = Form::of(frame).kind == RecordKind::Commands;
    for (token, place) in grammar::tokens(bytes).filter(|_| has_commands) {
        match token {
            Token::Command { code: [b'M', b'C'], .. } => {
                new.extend(&bytes[end..place.start]);
                new.extend(format!("<MC{to}>").bytes());
            }
            Token::Terminator(_) if !new.is_empty() => {
                new.extend(&bytes[end..place.start + CHECKSUM_AT]);
                new.extend(checksum_after(&new).unwrap_or_default());
                new.push(b'>');
            }
            _ => continue,
        }
        end = place.end;
    }
    [&new, &bytes[end..]].concat()
}

/// The longest gap within the answer to these commands.
pub(crate) fn max_reply_gap(commands: &[u8]) -> Duration {
    if asks_for_upload(commands) { UPLOAD_GAP } else { Duration::ZERO }
}

pub(crate) fn asks_for_upload(commands: &[u8]) -> bool {
    grammar::tokens(commands).any(|(token, _)| {
        matches!(token, Token::Command { code, .. } if matches!(&code, b"US" | b"GE" | b"GL"))
    })
}

/// The checksum that follows, if `bytes` end in `<CC` or `<CR`.
pub(crate) fn checksum_after(bytes: &[u8]) -> Option<Vec<u8>> {
    let (body, frame_start) = bytes.split_last_chunk::<CHECKSUM_AT>()?;
    let rule = match &frame_start.map(|byte| byte.to_ascii_uppercase()) {
        b"<CC" => Rule::Sum,
        b"<CR" => Rule::Crc16,
        _ => return None,
    };
    let earlier = grammar::tokens(body).filter(|(token, _)| matches!(token, Token::Terminator(_)));
    let start = earlier.last().map_or(0, |(_, place)| place.end);
    Some(rule.on_wire(rule.compute(&body[start..])).collect())
}

/// A two-colour Windows BMP file, with each byte of its pixels from `pixels`.
pub(crate) fn bitmap((width, height): (u32, u32), pixels: impl FnMut() -> u8) -> Vec<u8> {
    let (start, len) = (PIXELS_AT as u32, width.div_ceil(32) * 4 * height);
    let one_plane_of_one_bit = 0x0001_0001;
    let file = [start + len, 0, start];
    let info = [40, width, height, one_plane_of_one_bit, 0, len, 0, 0, 2, 0];
    let palette = [0x00FF_FFFF, 0];
    let headers = file.into_iter().chain(info).chain(palette).flat_map(u32::to_le_bytes);
    let pixels = std::iter::repeat_with(pixels).take(len as usize);
    b"BM".iter().copied().chain(headers).chain(pixels).collect()
}
