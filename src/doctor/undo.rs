//! Undoes each fault that can be undone, and sees whether a sound frame comes out.

use super::burst::Burst;
use super::clue::Clue;
use crate::decode::score;
use crate::protocol::{CR, Check, Family, LF, Status, XOFF, XON};
use crate::wire::Direction;
use crate::wire::notation::{Notation, readings};
use crate::wire::text::{hex_value, is_printable};

/// Repairs that try every place are kept to messages of this length: in longer ones luck wins.
const MAX_SEARCHED_LEN: usize = 160;
/// Messages that end in a check byte and no delimiter are no longer than this.
const MAX_UNCLOSED_LEN: usize = 9;

type Repair = fn(&Attempt<'_>) -> Option<Vec<u8>>;

/// The faults that strike the same bytes every time.
pub(super) static STEADY: [(Clue, Repair); 14] = [
    (Clue::EvenParity, |it| it.seven_bits(|byte| byte.count_ones() % 2 == 0)),
    (Clue::OddParity, |it| it.seven_bits(|byte| byte.count_ones() % 2 == 1)),
    (Clue::MarkParity, |it| it.seven_bits(|byte| byte >= 0x80)),
    (Clue::Spelt, |it| it.spelt()),
    (Clue::Utf8, |it| it.utf8()),
    (Clue::Replaced, |it| it.replaced()),
    (Clue::QuestionMarks, |it| it.bytes.is_ascii().then(|| it.unknown_high_bytes(it.bytes))?),
    (Clue::HexCheck, |it| it.hex_check()),
    (Clue::CrBecameLf, |it| it.rewritten(&[LF], &[CR])),
    (Clue::CrAdded, |it| it.rewritten(&[CR, LF], &[LF])),
    (Clue::LfAdded, |it| it.rewritten(&[CR, LF], &[CR])),
    (Clue::XonXoffGone, |it| it.put_back(&[XON, XOFF])),
    (Clue::StopsAtNul, |it| it.after_nul()),
    (Clue::CrGone, |it| it.put_back(&[CR]).or_else(|| it.lost_two_crs())),
];

/// The faults that touch only the ends of a message.
pub(super) static AT_THE_ENDS: [(Clue, Repair); 3] = [
    (Clue::Stray, |it| it.without_strays()),
    (Clue::HighBitsSet, |it| it.high_bits_cleared()),
    (Clue::TailSpoilt, |it| it.one_byte_more()),
];

/// The bytes to be repaired, and what they should become.
pub(super) struct Attempt<'a> {
    bytes: &'a [u8],
    wire: Direction,
    family: Option<Family>,
    /// The bytes or their link have shown a known family. Otherwise a question mark or an accented
    /// letter is what another protocol meant to send.
    is_familiar: bool,
    /// The check of a binary block, which no framer would know again without the command before it.
    block_check: Option<Check>,
}

impl<'a> Attempt<'a> {
    pub(super) fn on(burst: &'a Burst) -> Self {
        // Where the wire has no direction, only a reply can be this short.
        let guess = if burst.bytes.len() <= 3 { Direction::Device } else { Direction::Unknown };
        let family = burst.frame.filter(|_| burst.is_one_frame).map(|frame| frame.family);
        let block_check =
            burst.frame.filter(|_| burst.is_one_frame && burst.is_block()).and_then(|it| it.check);
        let is_familiar = burst.frame.is_some() || burst.is_on_proven_link;
        Self { bytes: &burst.bytes, wire: burst.side.or(guess), family, is_familiar, block_check }
    }

    /// The message with one bit flipped back.
    pub(super) fn one_bit(&self) -> Option<Vec<u8>> {
        let mut bytes = self.searchable()?.to_vec();
        let mut flip = |bit: usize| {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let mended = self.status(&bytes).map(|_| bytes.clone());
            bytes[bit / 8] ^= 1 << (bit % 8);
            mended
        };
        (0..self.bytes.len() * 8).find_map(&mut flip)
    }

    /// `Ok` or `Unchecked`, if these bytes are one sound frame.
    fn status(&self, bytes: &[u8]) -> Option<Status> {
        if let Some(check) = self.block_check {
            let tail = &self.bytes[check.covered().end..];
            let holds = |block| check.rule.compute(block) == check.received;
            if bytes.strip_suffix(tail).is_some_and(holds) {
                return Some(Status::Ok);
            }
        }
        let families = Family::all().filter(|&family| self.family.is_none_or(|it| it == family));
        let mut frames = families.filter_map(|family| family.recognise(bytes, self.wire));
        frames.find(|frame| frame.status.is_valid()).map(|frame| frame.status)
    }

    fn first_sound(&self, candidates: impl IntoIterator<Item = Vec<u8>>) -> Option<Vec<u8>> {
        candidates.into_iter().find(|bytes| self.status(bytes).is_some())
    }

    /// As `first_sound`, for repairs with so many guesses that only a check can confirm one.
    fn first_ok(&self, candidates: impl IntoIterator<Item = Vec<u8>>) -> Option<Vec<u8>> {
        candidates.into_iter().find(|bytes| self.status(bytes) == Some(Status::Ok))
    }

    fn searchable(&self) -> Option<&[u8]> {
        (self.bytes.len() <= MAX_SEARCHED_LEN).then_some(self.bytes)
    }

    fn seven_bits(&self, fits: fn(u8) -> bool) -> Option<Vec<u8>> {
        let fitting = !self.bytes.is_ascii() && self.bytes.iter().all(|&byte| fits(byte));
        let cleared: Vec<u8> =
            fitting.then(|| self.bytes.iter().map(|byte| byte & 0x7F).collect())?;
        let is_frame = |family: Family| family.recognise(&cleared, self.wire).is_some();
        (score(&cleared) as usize > cleared.len() / 2
            || Family::all().any(is_frame) && cleared.len() < 10)
            .then_some(cleared)
    }

    fn spelt(&self) -> Option<Vec<u8>> {
        let text = str::from_utf8(self.bytes.trim_ascii()).ok()?;
        let has_escapes = text.contains(['\\', '$', '%', '[']) || text.contains("STX");
        let is_text = text.bytes().all(|byte| is_printable(byte) || byte.is_ascii_whitespace());
        if text.len() < 4 || !has_escapes && (!is_text || text.starts_with('<')) {
            return None;
        }
        // A long run was cut where it happened to fill a record, perhaps within a token.
        let slack = if text.len() > MAX_SEARCHED_LEN { 6 } else { 1 };
        let trims = (0..slack).flat_map(|head| (0..slack).map(move |tail| (head, tail)));
        let texts = trims.filter_map(|(head, tail)| text.get(head..text.len() - tail));
        let spelt = texts.flat_map(readings).filter(|reading| reading.notation != Notation::Text);
        spelt.map(|reading| reading.bytes).find(|bytes| {
            bytes.len() < text.len()
                && (self.status(bytes).is_some()
                    || score(bytes) as usize >= bytes.len().max(4) * 3 / 2)
        })
    }

    fn utf8(&self) -> Option<Vec<u8>> {
        let text = str::from_utf8(self.bytes).ok().filter(|text| !text.is_ascii())?;
        let wide =
            text.chars().filter(|&c| !c.is_ascii() && c != char::REPLACEMENT_CHARACTER).count();
        // A code page has other letters than Latin-1 for some bytes, which cannot be told here.
        let narrowed: Vec<u8> = text.chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
        let is_valid = wide > 1 && self.is_familiar || wide > 0 && self.status(&narrowed).is_some();
        if is_valid {
            Some(narrowed)
        } else {
            self.unknown_high_bytes(&narrowed).filter(|_| wide == 1)
        }
    }

    fn replaced(&self) -> Option<Vec<u8>> {
        let text = str::from_utf8(self.bytes)
            .ok()
            .filter(|text| text.contains(char::REPLACEMENT_CHARACTER))?;
        let marked = text.replace(char::REPLACEMENT_CHARACTER, "?").into_bytes();
        self.unknown_high_bytes(&marked).or(self.is_familiar.then_some(marked))
    }

    /// The message with its question mark mended. Several cannot be, and are telling by themselves.
    fn unknown_high_bytes(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let places: Vec<usize> = (1..bytes.len()).filter(|&at| bytes[at] == b'?').collect();
        let has_controls = || bytes.iter().any(|byte| *byte < b' ');
        match places[..] {
            [at] => self.first_sound((0x80..=0xFF).map(|high| spliced(bytes, at, 1, &[high]))),
            [_, _, ..] if self.family.is_some() || self.is_familiar && has_controls() => {
                Some(bytes.to_vec())
            }
            _ => None,
        }
    }

    fn hex_check(&self) -> Option<Vec<u8>> {
        let unspelt = |digits: usize| {
            let at = self.bytes.len().checked_sub(digits + 1)?;
            let [_, _, high, low] = hex_value(&self.bytes[at..at + digits])?.to_be_bytes();
            let orders =
                if digits == 2 { [&[low][..], &[low]] } else { [&[low, high][..], &[high, low]] };
            self.first_ok(orders.map(|check| spliced(self.bytes, at, digits, check)))
        };
        unspelt(2).or_else(|| unspelt(4))
    }

    /// The message with `found` turned back into `meant`: at one place, or at all of them.
    fn rewritten(&self, found: &[u8], meant: &[u8]) -> Option<Vec<u8>> {
        let places: Vec<usize> = memchr::memmem::find_iter(self.bytes, found).collect();
        let undo = |bytes: Vec<u8>, &at: &usize| spliced(&bytes, at, found.len(), meant);
        let all = places.iter().rev().fold(self.bytes.to_vec(), undo);
        let singly = places.iter().take(8).map(|at| undo(self.bytes.to_vec(), at));
        (!places.is_empty()).then(|| self.first_sound([all].into_iter().chain(singly)))?
    }

    /// The message with one of the `missing` bytes put back, which it must then hold no more of.
    fn put_back(&self, missing: &[u8]) -> Option<Vec<u8>> {
        let bytes = self.searchable().filter(|bytes| !bytes.iter().any(|b| missing.contains(b)))?;
        let places = (1..=bytes.len()).rev();
        self.first_ok(
            places.flat_map(|at| missing.iter().map(move |&b| spliced(bytes, at, 0, &[b]))),
        )
    }

    fn lost_two_crs(&self) -> Option<Vec<u8>> {
        self.first_ok([[self.bytes, &[CR, CR]].concat()]).filter(|_| !self.bytes.contains(&CR))
    }

    fn after_nul(&self) -> Option<Vec<u8>> {
        let ended = Family::all().map(|family| vec![0, family.info().end_byte]);
        let longer =
            Family::all().flat_map(|family| family.protocol().endings_after_nul(self.bytes));
        let rests = ended.chain([vec![0]]).chain(longer);
        (!self.bytes.contains(&0))
            .then(|| self.first_ok(rests.map(|rest| [self.bytes, &rest].concat())))?
    }

    fn without_strays(&self) -> Option<Vec<u8>> {
        let strays = |bytes: &mut dyn Iterator<Item = &u8>| {
            bytes.take(2).take_while(|&&b| is_stray(b)).count()
        };
        let (head, tail) = (strays(&mut self.bytes.iter()), strays(&mut self.bytes.iter().rev()));
        let trims = (0..=head).flat_map(|head| (0..=tail).map(move |tail| (head, tail))).skip(1);
        let trimmed =
            trims.filter_map(|(head, tail)| self.bytes.get(head..self.bytes.len() - tail));
        self.first_sound(trimmed.map(<[u8]>::to_vec))
    }

    fn high_bits_cleared(&self) -> Option<Vec<u8>> {
        let (&last, rest) = self.bytes.split_last()?;
        let kept = 0xFF_u8.checked_shr(last.leading_ones()).unwrap_or(0);
        let fits = |meant: &u8| *meant != last && meant & kept == last & kept;
        self.best_ending(rest, self.endings().filter(fits))
    }

    fn one_byte_more(&self) -> Option<Vec<u8>> {
        self.best_ending(self.bytes, self.endings())
    }

    fn endings(&self) -> impl Iterator<Item = u8> + Clone {
        let is_unclosed = self.bytes.len() <= MAX_UNCLOSED_LEN;
        let end_bytes: Vec<_> = Family::all().map(|family| family.info().end_byte).collect();
        (0..=255).filter(move |byte| is_unclosed || end_bytes.contains(byte))
    }

    fn best_ending(&self, start: &[u8], endings: impl Iterator<Item = u8>) -> Option<Vec<u8>> {
        self.first_sound(endings.map(|ending| [start, &[ending]].concat()))
    }
}

/// What a receiver makes of a line that nobody drives.
pub(super) fn is_stray(byte: u8) -> bool {
    matches!(byte, 0x00 | 0xFE | 0xFF)
}

fn spliced(bytes: &[u8], at: usize, removed: usize, added: &[u8]) -> Vec<u8> {
    [&bytes[..at], added, &bytes[at + removed..]].concat()
}
