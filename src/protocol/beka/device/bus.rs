//! BEKA units on one line: collects batches and blocks, and has the selected unit answer them.

use std::time::Duration;

use super::display::{self, Block, Sequel, Unit};
use crate::protocol::beka::encoder::builder::{Dialect, LONE};
use crate::protocol::beka::grammar::{self, Code, MAX_BLOCK_LEN, Terminator, Token};
use crate::protocol::device::Device;
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Address, Message};
use crate::wire::Time;

/// The gap that aborts a download. The guide gives none for a batch, which is dropped after it too.
pub(in crate::protocol::beka) const TIMEOUT: Duration = Duration::from_secs(2);
/// The gap which shows that the `>` after some text is not the first of two.
const END_OF_TEXT: Duration = Duration::from_millis(20);
const MAX_BATCH_LEN: usize = 4096;

pub(in crate::protocol::beka) struct Displays {
    dialect: Dialect,
    units: Vec<(Address, Unit)>,
    selected: Option<usize>,
    /// The bytes since the last terminator, and how many of them have been read as commands.
    held: Vec<u8>,
    read: usize,
    commands: Vec<(Code, Vec<u8>)>,
    /// The letter of the first fault in the batch.
    fault: Option<u8>,
    download: Option<Block>,
    last_byte: Time,
    refusing: bool,
}

impl Displays {
    pub(in crate::protocol::beka) fn new(addresses: &[Address], dialect: Dialect) -> Self {
        Self {
            dialect,
            units: addresses.iter().map(|&address| (address, Unit::new())).collect(),
            selected: addresses.iter().position(|&address| address == LONE),
            held: Vec::new(),
            read: 0,
            commands: Vec::new(),
            fault: None,
            download: None,
            last_byte: Time::default(),
            refusing: false,
        }
    }

    /// Reads as many commands as have come. Text that may go on is left until `text_is_over`.
    fn read_commands(&mut self, text_is_over: bool, answers: &mut Vec<Message>) {
        while let Some(skipped) = self.held[self.read..].iter().position(|&byte| byte == b'<') {
            self.read += skipped;
            if !text_is_over && self.ends_in_text() {
                return;
            }
            match grammar::token(&self.held[self.read..]) {
                Err(nom::Err::Incomplete(_)) => return,
                Err(_) => {
                    self.read += 1;
                    self.fault.get_or_insert(b'E');
                }
                Ok((rest, Token::Command { code, parameters })) => {
                    self.read = self.held.len() - rest.len();
                    self.fault = self.fault.or(display::fault(code, parameters));
                    self.commands.push((code, parameters.to_vec()));
                }
                Ok((rest, Token::Terminator(terminator))) => {
                    if !self.closes(terminator, &self.held[..self.read]) {
                        self.fault = Some(b'E');
                    }
                    self.read = self.held.len() - rest.len();
                    self.conclude(answers);
                    continue;
                }
            }
            if !self.dialect.mode.is_batched() {
                self.conclude(answers);
            }
        }
        self.read = self.held.len();
    }

    fn ends_in_text(&self) -> bool {
        let token = grammar::token(&self.held[self.read..]);
        matches!(token, Ok(([], Token::Command { code, .. })) if grammar::takes_text(code))
    }

    fn closes(&self, terminator: Terminator, body: &[u8]) -> bool {
        let mode = self.dialect.mode;
        terminator.mode == mode
            && mode.rule().is_none_or(|rule| rule.compute(body) == terminator.received)
    }

    /// Carries out the batch, unless any of it is faulty, and answers it.
    fn conclude(&mut self, answers: &mut Vec<Message>) {
        self.held.drain(..std::mem::take(&mut self.read));
        let commands = std::mem::take(&mut self.commands);
        let mut outcome = self.fault.take().or(self.refusing.then_some(b'P')).map_or(Ok(None), Err);
        let mut speaker = self.selected;
        for (code, parameters) in &commands {
            outcome = outcome
                .and_then(|is_continuation| Ok(self.run(*code, parameters)?.or(is_continuation)));
            // The unit that is released still acknowledges that.
            speaker = if code == b"RC" { speaker } else { self.selected };
        }
        if speaker.is_none() {
            return;
        }
        let is_silent = self.dialect.mode == BekaMode::Silent;
        if !is_silent || commands.iter().any(|(code, _)| code == b"RS") {
            answers.push(self.dialect.reply(*outcome.as_ref().err().unwrap_or(&b'K'), &[]));
        }
        match outcome {
            Ok(Some(Sequel::Download(block))) => self.download = Some(block),
            Ok(Some(Sequel::Upload(bytes, delay))) => {
                let upload =
                    if is_silent { Message::new(bytes) } else { self.dialect.reply(b'K', &bytes) };
                answers.push(Message { delay, ..upload });
            }
            Ok(None) | Err(_) => {}
        }
    }

    fn run(&mut self, code: Code, parameters: &[u8]) -> Result<Option<Sequel>, u8> {
        let is_lone = self.selected.is_some_and(|index| self.units[index].0 == LONE);
        match (&code, self.selected) {
            (b"RC", _) if is_lone => return Err(b'E'),
            (b"RC", _) => self.selected = None,
            (b"MC", _) if !is_lone => {
                let wanted = display::number(parameters).map(Address::Number);
                self.selected = self.units.iter().position(|(address, _)| Some(*address) == wanted);
            }
            (_, Some(index)) => return self.units[index].1.run(code),
            (_, None) => {}
        }
        Ok(None)
    }

    /// Ends the download once a terminator stands at or after the place where the block should end.
    fn read_block(&mut self, block: Block, answers: &mut Vec<Message>) {
        let mode = self.dialect.mode;
        let Some(len) = self.held.len().checked_sub(grammar::terminator_pattern(mode).len()) else {
            return;
        };
        let (body, tail) = self.held.split_at(len);
        let due = block.len(body);
        let is_valid = match grammar::terminator(tail) {
            _ if due.is_some_and(|due| len < due) => return,
            Ok((_, terminator)) => due == Some(len) && self.closes(terminator, body),
            Err(_) if due == Some(len) && !mode.is_batched() => true,
            Err(_) => return,
        };
        let unit = self.selected.filter(|_| is_valid).map(|index| &mut self.units[index].1);
        let is_taken = unit.is_some_and(|unit| unit.take(block, body));
        self.end_download(if is_taken { b'K' } else { b'E' }, answers);
    }

    fn end_download(&mut self, letter: u8, answers: &mut Vec<Message>) {
        self.forget();
        answers.extend(
            (self.dialect.mode != BekaMode::Silent).then(|| self.dialect.reply(letter, &[])),
        );
    }

    fn forget(&mut self) {
        self.held.clear();
        self.commands.clear();
        (self.read, self.fault, self.download) = (0, None, None);
    }

    fn awaits_end_of_text(&self) -> bool {
        self.download.is_none() && !self.dialect.mode.is_batched() && self.ends_in_text()
    }
}

impl Device for Displays {
    fn receive(&mut self, byte: u8, now: Time, answers: &mut Vec<Message>) {
        self.last_byte = now;
        self.held.push(byte);
        match self.download {
            Some(_) if self.held.len() > 2 * MAX_BLOCK_LEN => self.end_download(b'E', answers),
            Some(block) => self.read_block(block, answers),
            None if self.held.len() > MAX_BATCH_LEN => {
                self.forget();
                self.fault = self.dialect.mode.is_batched().then_some(b'E');
            }
            None => self.read_commands(false, answers),
        }
    }

    fn deadline(&self) -> Option<Time> {
        let reply_timeout = if self.awaits_end_of_text() { END_OF_TEXT } else { TIMEOUT };
        (self.download.is_some() || !self.held.is_empty()).then(|| self.last_byte + reply_timeout)
    }

    fn time_out(&mut self, answers: &mut Vec<Message>) {
        if self.awaits_end_of_text() {
            self.read_commands(true, answers);
        } else if self.download.is_some() {
            self.end_download(b'E', answers);
        } else {
            self.forget();
        }
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }
}
