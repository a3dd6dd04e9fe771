//! Takes telnet's commands out of a stream, and reads RFC 2217's settings and line errors.

use std::mem;

use crate::capture::settings::{PortSettings, line_status_events};
use crate::wire::{LineEvent, StopBits};

const IAC: u8 = 0xFF;
const DONT: u8 = 0xFE;
const DO: u8 = 0xFD;
const WILL: u8 = 0xFB;
const BEGIN: u8 = 0xFA;
const BREAK: u8 = 0xF3;
const END: u8 = 0xF0;

const BINARY: u8 = 0;
const COM_PORT: u8 = 44;
const LAST_OPTION: u8 = 49;
/// No command that is read here is longer.
const MAX_COMMAND: usize = 8;

pub(super) enum Item {
    Bytes(Vec<u8>),
    Event(LineEvent),
}

#[derive(Default)]
enum State {
    /// The first bytes, which show whether this is telnet.
    #[default]
    Unopened,
    Opening(Vec<u8>),
    Data,
    AfterCr,
    Command,
    Negotiation(u8),
    Sub(Vec<u8>),
    SubCommand(Vec<u8>),
}

/// Both directions of a stream, which passes unchanged unless it shows itself to be telnet.
#[derive(Default)]
pub(super) struct Telnet {
    is_telnet: bool,
    states: [State; 2],
    /// Outside binary mode, a NUL follows each lone CR.
    is_binary: [bool; 2],
    settings: PortSettings,
}

impl Telnet {
    /// For a stream that was joined after its negotiation.
    pub(super) fn assume(&mut self) {
        (self.is_telnet, self.is_binary) = (true, [true; 2]);
    }

    pub(super) fn read(&mut self, side: usize, mut bytes: Vec<u8>) -> Vec<Item> {
        if !self.is_telnet {
            let is_opening = !matches!(self.states[side], State::Data);
            if let State::Opening(earlier) = mem::replace(&mut self.states[side], State::Data) {
                bytes.splice(..0, earlier);
            }
            match bytes[..] {
                [] | [IAC] | [IAC, BEGIN..=DONT] if is_opening => {
                    self.states[side] = State::Opening(bytes);
                    return Vec::new();
                }
                [IAC, BEGIN, COM_PORT, ..] => self.assume(),
                [IAC, WILL..=DONT, ..=LAST_OPTION, ..] if is_opening => self.is_telnet = true,
                _ => return vec![Item::Bytes(bytes)],
            }
        }
        bytes.splice(..0, self.take_opening(side));
        let mut items = Vec::new();
        for byte in bytes {
            let state = mem::take(&mut self.states[side]);
            self.states[side] = self.advance(side, state, byte, &mut items);
        }
        items
    }

    /// First bytes that were held in case more of a negotiation followed.
    pub(super) fn take_opening(&mut self, side: usize) -> Vec<u8> {
        match &mut self.states[side] {
            State::Opening(bytes) => mem::take(bytes),
            _ => Vec::new(),
        }
    }

    fn advance(&mut self, side: usize, state: State, byte: u8, items: &mut Vec<Item>) -> State {
        match (state, byte) {
            (State::Command, IAC) => self.data(IAC, items),
            (State::Command, BEGIN) => return State::Sub(Vec::new()),
            (State::Command, WILL..=DONT) => return State::Negotiation(byte),
            (State::Command, BREAK) => items.push(Item::Event(LineEvent::Break)),
            (State::Negotiation(verb), BINARY) => {
                let sender = if verb >= DO { 1 - side } else { side };
                self.is_binary[sender] = matches!(verb, WILL | DO);
            }
            (State::Command | State::Negotiation(_), _) | (State::AfterCr, 0) => {}
            (State::Sub(command), IAC) => return State::SubCommand(command),
            (State::SubCommand(command), END) => self.port_command(&command, items),
            (State::Sub(mut command) | State::SubCommand(mut command), _) => {
                command.extend((command.len() < MAX_COMMAND).then_some(byte));
                return State::Sub(command);
            }
            (_, IAC) => return State::Command,
            (_, _) => {
                self.data(byte, items);
                if byte == b'\r' && !self.is_binary[side] {
                    return State::AfterCr;
                }
            }
        }
        State::Data
    }

    fn data(&mut self, byte: u8, items: &mut Vec<Item>) {
        items.extend(self.settings.announce().map(Item::Event));
        match items.last_mut() {
            Some(Item::Bytes(bytes)) => bytes.push(byte),
            _ => items.push(Item::Bytes(vec![byte])),
        }
    }

    /// The server answers with a command's number plus 100. A value of zero only asks.
    fn port_command(&mut self, command: &[u8], items: &mut Vec<Item>) {
        let [COM_PORT, number, value @ ..] = command else { return };
        // A serial port's bytes are never text, whether or not binary mode was agreed.
        self.is_binary = [true; 2];
        match (number, value) {
            (1 | 101, &[a, b, c, d]) if value != [0; 4] => {
                self.settings.baud = Some(u32::from_be_bytes([a, b, c, d]))
            }
            (2 | 102, &[bits]) => self.settings.set_data_bits(bits),
            (3 | 103, &[code @ 1..=5]) => self.settings.set_parity(code - 1),
            (4 | 104, &[code @ 1..=3]) => {
                let kinds = [StopBits::One, StopBits::Two, StopBits::OneAndHalf];
                self.settings.format.stop_bits = kinds[usize::from(code - 1)];
            }
            (5, [5]) => items.push(Item::Event(LineEvent::Break)),
            (106, &[status]) => items.extend(line_status_events(status).map(Item::Event)),
            _ => {}
        }
    }
}
