//! The CP210x's event mode, in which the chip puts line errors into its data as escape sequences.
//! Linux turns it on when a program enables parity checking (`cp210x.c`).

use std::mem;

use super::request::ControlRequest;

/// Its value is the escape byte, or zero to turn the mode off.
const EMBED_EVENTS: [u8; 2] = [0x41, 0x15];
/// Disabling the port with a value of zero also turns the mode off.
const ENABLE_PORT: [u8; 2] = [0x41, 0x00];

// What follows the escape byte.
const LITERAL: u8 = 0;
const LINE_STATUS_AND_DATA: u8 = 1;
const LINE_STATUS: u8 = 2;
const MODEM_STATUS: u8 = 3;

#[derive(Default)]
pub(super) struct EventMode {
    escape: Option<u8>,
    /// An unfinished sequence, which may continue in the next transfer.
    sequence: Vec<u8>,
}

impl EventMode {
    pub(super) fn configure(&mut self, request: &ControlRequest) {
        match (request.code, request.value) {
            (EMBED_EVENTS | ENABLE_PORT, 0) => *self = Self::default(),
            (EMBED_EVENTS, escape) => self.escape = Some(escape as u8),
            _ => {}
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.escape.is_some()
    }

    /// Splits an IN transfer into parts, each as a line status and the data that follows it.
    pub(super) fn split(&mut self, transfer: &[u8]) -> Vec<(u8, Vec<u8>)> {
        let (mut parts, mut part) = (Vec::new(), (0, Vec::new()));
        for &byte in transfer {
            if self.sequence.is_empty() && Some(byte) != self.escape {
                part.1.push(byte);
                continue;
            }
            self.sequence.push(byte);
            match self.sequence[..] {
                [escape, LITERAL] => part.1.push(escape),
                [_, LINE_STATUS_AND_DATA, status, data] => {
                    parts.push(mem::replace(&mut part, (status, vec![data])));
                }
                [_, LINE_STATUS, status] => {
                    parts.push(mem::replace(&mut part, (status, Vec::new())));
                }
                [_] | [_, LINE_STATUS_AND_DATA..=MODEM_STATUS] | [_, LINE_STATUS_AND_DATA, _] => {
                    continue;
                }
                // A modem status, or an invalid sequence.
                _ => {}
            }
            self.sequence.clear();
        }
        parts.push(part);
        parts
    }
}
