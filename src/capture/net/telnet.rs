//! Removes telnet commands from a stream, and reads RFC 2217 line settings and errors.

use std::mem;

use crate::capture::settings::{PortSettings, line_status_events};
use crate::wire::{LineEvent, StopBits};

// Telnet commands (RFC 854). `BEGIN` and `END` are SB and SE.
const IAC: u8 = 0xFF;
const DONT: u8 = 0xFE;
const DO: u8 = 0xFD;
const WILL: u8 = 0xFB;
const BEGIN: u8 = 0xFA;
const BREAK: u8 = 0xF3;
const END: u8 = 0xF0;

// Telnet options: binary mode (RFC 856) and COM port control (RFC 2217).
const BINARY: u8 = 0;
const COM_PORT: u8 = 44;
/// The highest option number that is accepted as the start of a negotiation.
const LAST_OPTION: u8 = 49;
/// Longer subnegotiations are truncated. The longest one used here has 6 bytes.
const MAX_COMMAND: usize = 8;

pub(super) enum TelnetItem {
    Bytes(Vec<u8>),
    Event(LineEvent),
}

#[derive(Default)]
enum TelnetState {
    /// No bytes have been read yet.
    #[default]
    Unopened,
    /// The first bytes, buffered until they show whether this is telnet.
    Opening(Vec<u8>),
    Data,
    AfterCr,
    Command,
    Negotiation(u8),
    Subnegotiation(Vec<u8>),
    SubnegotiationIac(Vec<u8>),
}

/// A telnet parser for both directions. Data passes unchanged until a negotiation is seen.
#[derive(Default)]
pub(super) struct Telnet {
    is_telnet: bool,
    states: [TelnetState; 2],
    /// Outside binary mode, a NUL follows each lone CR.
    is_binary: [bool; 2],
    settings: PortSettings,
}

impl Telnet {
    /// Treats the stream as binary telnet. For a capture that starts after the negotiation.
    pub(super) fn assume_telnet(&mut self) {
        (self.is_telnet, self.is_binary) = (true, [true; 2]);
    }

    pub(super) fn is_telnet(&self) -> bool {
        self.is_telnet
    }

    pub(super) fn read(&mut self, side: usize, mut bytes: Vec<u8>) -> Vec<TelnetItem> {
        if !self.is_telnet {
            let is_opening = !matches!(self.states[side], TelnetState::Data);
            if let TelnetState::Opening(earlier) =
                mem::replace(&mut self.states[side], TelnetState::Data)
            {
                bytes.splice(..0, earlier);
            }
            match bytes[..] {
                [] | [IAC] | [IAC, BEGIN..=DONT] if is_opening => {
                    self.states[side] = TelnetState::Opening(bytes);
                    return Vec::new();
                }
                [IAC, BEGIN, COM_PORT, ..] => self.assume_telnet(),
                [IAC, WILL..=DONT, ..=LAST_OPTION, ..] if is_opening => self.is_telnet = true,
                _ => return vec![TelnetItem::Bytes(bytes)],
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

    /// Takes the first bytes, if they are still buffered as a possible negotiation.
    pub(super) fn take_opening(&mut self, side: usize) -> Vec<u8> {
        match &mut self.states[side] {
            TelnetState::Opening(bytes) => mem::take(bytes),
            _ => Vec::new(),
        }
    }

    fn advance(
        &mut self,
        side: usize,
        state: TelnetState,
        byte: u8,
        items: &mut Vec<TelnetItem>,
    ) -> TelnetState {
        match (state, byte) {
            (TelnetState::Command, IAC) => self.data(IAC, items),
            (TelnetState::Command, BEGIN) => return TelnetState::Subnegotiation(Vec::new()),
            (TelnetState::Command, WILL..=DONT) => return TelnetState::Negotiation(byte),
            (TelnetState::Command, BREAK) => items.push(TelnetItem::Event(LineEvent::Break)),
            (TelnetState::Negotiation(verb), BINARY) => {
                let sender = if verb >= DO { 1 - side } else { side };
                self.is_binary[sender] = matches!(verb, WILL | DO);
            }
            (TelnetState::Command | TelnetState::Negotiation(_), _) | (TelnetState::AfterCr, 0) => {
            }
            (TelnetState::Subnegotiation(command), IAC) => {
                return TelnetState::SubnegotiationIac(command);
            }
            (TelnetState::SubnegotiationIac(command), END) => self.port_command(&command, items),
            (
                TelnetState::Subnegotiation(mut command)
                | TelnetState::SubnegotiationIac(mut command),
                _,
            ) => {
                command.extend((command.len() < MAX_COMMAND).then_some(byte));
                return TelnetState::Subnegotiation(command);
            }
            (_, IAC) => return TelnetState::Command,
            (_, _) => {
                self.data(byte, items);
                if byte == b'\r' && !self.is_binary[side] {
                    return TelnetState::AfterCr;
                }
            }
        }
        TelnetState::Data
    }

    fn data(&mut self, byte: u8, items: &mut Vec<TelnetItem>) {
        items.extend(self.settings.take_change().map(TelnetItem::Event));
        match items.last_mut() {
            Some(TelnetItem::Bytes(bytes)) => bytes.push(byte),
            _ => items.push(TelnetItem::Bytes(vec![byte])),
        }
    }

    /// Applies an RFC 2217 command. The server's reply has the command's number plus 100. A value
    /// of zero is a query.
    fn port_command(&mut self, command: &[u8], items: &mut Vec<TelnetItem>) {
        let [COM_PORT, number, value @ ..] = command else { return };
        // Serial data is binary, even if binary mode was not negotiated.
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
            (5, [5]) => items.push(TelnetItem::Event(LineEvent::Break)),
            (106, &[status]) => items.extend(line_status_events(status).map(TelnetItem::Event)),
            _ => {}
        }
    }
}
