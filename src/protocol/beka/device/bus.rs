//! BEKA units on one line: collects batches and blocks, and has the selected unit answer them.

use std::time::Duration;

use super::display::{self, Download, Transfer, Unit};
use crate::protocol::beka::encoder::builder::{ONLY_UNIT, UnitSettings};
use crate::protocol::beka::grammar::{self, Code, MAX_BATCH_LEN, MAX_BLOCK_LEN, Terminator, Token};
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Address, Message};
use crate::wire::Time;

/// The gap that aborts a download. The guide gives none for a batch, so this is used for both.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(2);
/// The gap which shows that the `>` after some text is not the first of two.
const END_OF_TEXT: Duration = Duration::from_millis(20);

pub(crate) struct Displays {
    settings: UnitSettings,
    units: Vec<(Address, Unit)>,
    selected: Option<usize>,
    /// The bytes since the last terminator, and how many of them have been read as commands.
    buffer: Vec<u8>,
    read: usize,
    commands: Vec<(Code, Vec<u8>)>,
    /// The letter of the first fault in the batch.
    fault: Option<u8>,
    download: Option<Download>,
    last_byte: Time,
    refusing: bool,
}

impl Displays {
    pub(crate) fn new(addresses: &[Address], settings: UnitSettings) -> Self {
        Self {
            settings,
            units: addresses.iter().map(|&address| (address, Unit::new())).collect(),
            selected: addresses.iter().position(|&address| address == ONLY_UNIT),
            buffer: Vec::new(),
            read: 0,
            commands: Vec::new(),
            fault: None,
            download: None,
            last_byte: Time::default(),
            refusing: false,
        }
    }

    /// Parses the commands received so far. A text command that may continue is left until
    /// `text_is_over`.
    fn read_commands(&mut self, text_is_over: bool, replies: &mut Vec<Message>) {
        while let Some(skipped) = self.buffer[self.read..].iter().position(|&byte| byte == b'<') {
            self.read += skipped;
            if !text_is_over && self.ends_in_text() {
                return;
            }
            match grammar::token(&self.buffer[self.read..]) {
                Err(nom::Err::Incomplete(_)) => return,
                Err(_) => {
                    self.read += 1;
                    self.fault.get_or_insert(b'E');
                }
                Ok((rest, Token::Command { code, parameters })) => {
                    self.read = self.buffer.len() - rest.len();
                    self.fault = self.fault.or(display::fault(code, parameters));
                    self.commands.push((code, parameters.to_vec()));
                }
                Ok((rest, Token::Terminator(terminator))) => {
                    if !self.closes(terminator, &self.buffer[..self.read]) {
                        self.fault = Some(b'E');
                    }
                    self.read = self.buffer.len() - rest.len();
                    self.end_batch(replies);
                    continue;
                }
            }
            if !self.settings.mode.is_batched() {
                self.end_batch(replies);
            }
        }
        self.read = self.buffer.len();
    }

    fn ends_in_text(&self) -> bool {
        let token = grammar::token(&self.buffer[self.read..]);
        matches!(token, Ok(([], Token::Command { code, .. })) if grammar::takes_text(code))
    }

    fn closes(&self, terminator: Terminator, body: &[u8]) -> bool {
        let mode = self.settings.mode;
        terminator.mode == mode
            && mode.rule().is_none_or(|rule| rule.compute(body) == terminator.received)
    }

    /// Carries out the batch, unless any of it is faulty, and answers it.
    fn end_batch(&mut self, replies: &mut Vec<Message>) {
        self.buffer.drain(..std::mem::take(&mut self.read));
        let commands = std::mem::take(&mut self.commands);
        let mut outcome = self.fault.take().or(self.refusing.then_some(b'P')).map_or(Ok(None), Err);
        let mut replying_unit = self.selected;
        for (code, parameters) in &commands {
            outcome = outcome.and_then(|earlier| Ok(self.sequence(*code, parameters)?.or(earlier)));
            // The unit that `<RC>` releases still acknowledges it.
            replying_unit = if code == b"RC" { replying_unit } else { self.selected };
        }
        if replying_unit.is_none() {
            return;
        }
        let is_silent = self.settings.mode == BekaMode::Silent;
        if !is_silent || commands.iter().any(|(code, _)| code == b"RS") {
            replies.push(self.settings.reply(*outcome.as_ref().err().unwrap_or(&b'K'), &[]));
        }
        match outcome {
            Ok(Some(Transfer::Download(block))) => self.download = Some(block),
            Ok(Some(Transfer::Upload(bytes, delay))) => {
                let upload =
                    if is_silent { Message::new(bytes) } else { self.settings.reply(b'K', &bytes) };
                replies.push(Message { delay, ..upload });
            }
            Ok(None) | Err(_) => {}
        }
    }

    fn sequence(&mut self, code: Code, parameters: &[u8]) -> Result<Option<Transfer>, u8> {
        let is_only_unit = self.selected.is_some_and(|index| self.units[index].0 == ONLY_UNIT);
        match (&code, self.selected) {
            (b"RC", _) if is_only_unit => return Err(b'E'),
            (b"RC", _) => self.selected = None,
            (b"MC", _) if !is_only_unit => {
                let wanted = display::number(parameters).map(Address::Number);
                self.selected = self.units.iter().position(|(address, _)| Some(*address) == wanted);
            }
            (_, Some(index)) => return self.units[index].1.sequence(code),
            (_, None) => {}
        }
        Ok(None)
    }

    /// Ends the download once a terminator arrives at or after the block's expected end.
    fn read_block(&mut self, block: Download, replies: &mut Vec<Message>) {
        let mode = self.settings.mode;
        let Some(len) = self.buffer.len().checked_sub(grammar::terminator_pattern(mode).len())
        else {
            return;
        };
        let (body, tail) = self.buffer.split_at(len);
        let expected = block.len(body);
        let is_valid = match grammar::terminator(tail) {
            _ if expected.is_some_and(|expected| len < expected) => return,
            Ok((_, terminator)) => expected == Some(len) && self.closes(terminator, body),
            Err(_) if expected == Some(len) && !mode.is_batched() => true,
            Err(_) => return,
        };
        let unit = self.selected.filter(|_| is_valid).map(|index| &mut self.units[index].1);
        let is_accepted = unit.is_some_and(|unit| unit.take(block, body));
        self.end_download(if is_accepted { b'K' } else { b'E' }, replies);
    }

    fn end_download(&mut self, letter: u8, replies: &mut Vec<Message>) {
        self.reset();
        replies.extend(
            (self.settings.mode != BekaMode::Silent).then(|| self.settings.reply(letter, &[])),
        );
    }

    fn reset(&mut self) {
        self.buffer.clear();
        self.commands.clear();
        (self.read, self.fault, self.download) = (0, None, None);
    }

    fn awaits_end_of_text(&self) -> bool {
        self.download.is_none() && !self.settings.mode.is_batched() && self.ends_in_text()
    }
}

impl Device for Displays {
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>) {
        self.last_byte = now;
        self.buffer.push(byte);
        match self.download {
            Some(_) if self.buffer.len() > 2 * MAX_BLOCK_LEN => self.end_download(b'E', replies),
            Some(block) => self.read_block(block, replies),
            None if self.buffer.len() > MAX_BATCH_LEN => {
                self.reset();
                self.fault = self.settings.mode.is_batched().then_some(b'E');
            }
            None => self.read_commands(false, replies),
        }
    }

    fn deadline(&self) -> Option<Time> {
        let timeout = if self.awaits_end_of_text() { END_OF_TEXT } else { TIMEOUT };
        (self.download.is_some() || !self.buffer.is_empty()).then(|| self.last_byte + timeout)
    }

    fn time_out(&mut self, replies: &mut Vec<Message>) {
        if self.awaits_end_of_text() {
            self.read_commands(true, replies);
        } else if self.download.is_some() {
            self.end_download(b'E', replies);
        } else {
            self.reset();
        }
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }
}
