//! Builds conversations for tests, from the manuals' rules.

use crate::wire::{Chunk, Direction, Time};
use crate::{Decoder, Record};

/// An NEC frame. `header` is its destination, source and type.
pub(crate) fn nec(header: &str, message: &str) -> Vec<u8> {
    let covered = format!("0{header}{:02X}\x02{message}\x03", message.len() + 2);
    let check = covered.bytes().fold(0, |sum, byte| sum ^ byte);
    [&[1], covered.as_bytes(), &[check, b'\r']].concat()
}

#[derive(Default)]
pub(crate) struct Traffic {
    pub(crate) millis: i64,
    chunks: Vec<(i64, Direction, Vec<u8>)>,
}

impl Traffic {
    pub(crate) fn send(&mut self, side: Direction, bytes: &[u8]) {
        self.chunks.push((self.millis, side, bytes.into()));
    }

    /// One exchange, and the pause after it.
    pub(crate) fn exchange(&mut self, request: &[u8], reply: &[u8], latency: i64) {
        self.send(Direction::Host, request);
        self.millis += latency;
        self.send(Direction::Device, reply);
        self.millis += 700;
    }

    pub(crate) fn get(&mut self, monitor: u8, code: &str, value: u32, latency: i64) {
        let id = char::from(b'@' + monitor);
        let reply = nec(&format!("0{id}D"), &format!("00{code}00FFFF{value:04X}"));
        self.exchange(&nec(&format!("{id}0C"), code), &reply, latency);
    }

    pub(crate) fn set(&mut self, monitor: u8, code: &str, value: u32, latency: i64) {
        let id = char::from(b'@' + monitor);
        let reply = nec(&format!("0{id}F"), &format!("00{code}00FFFF{value:04X}"));
        self.exchange(&nec(&format!("{id}0E"), &format!("{code}{value:04X}")), &reply, latency);
    }

    pub(crate) fn decode(&self, mut decoder: Decoder, mut sink: impl FnMut(&Record<'_>)) {
        for (millis, side, bytes) in &self.chunks {
            let time = Time::from_nanos(millis * 1_000_000);
            decoder.feed(Chunk::new(*side, Some(time), bytes), &mut sink);
        }
        decoder.finish(sink);
    }
}
