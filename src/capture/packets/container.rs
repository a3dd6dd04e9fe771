//! The read loop that pcap and pcapng share, with its handling of truncated and damaged files.

use std::io;

use super::dissector::Dissector;
use crate::capture::input::CUT_SHORT;
use crate::capture::{Input, Output, ReadError, ReadStatus, Reader};

/// The longest block or packet. Wireshark's own limit for most link types is 256 KiB.
pub(super) const MAX_BLOCK: usize = 16 << 20;

/// A file format that holds packets.
pub(in crate::capture) trait Container: Send + 'static {
    /// Reads the block or record at the start of `bytes`, and returns its length.
    fn read(
        &mut self,
        bytes: &[u8],
        dissector: &mut Dissector,
        out: &mut Output,
    ) -> Result<usize, BlockError>;

    /// The length that the block at the start of `bytes` claims to have.
    fn claimed_length(&self, bytes: &[u8]) -> usize;
}

/// Why a block could not be read.
pub(in crate::capture) enum BlockError {
    /// The block needs this many bytes, and fewer have arrived.
    Incomplete(usize),
    Damaged(&'static str),
    Fatal(ReadError),
}

pub(in crate::capture) fn reader(container: impl Container, input: Input) -> Box<dyn Reader> {
    Box::new(PacketReader { container, input, dissector: Dissector::default() })
}

struct PacketReader<C> {
    container: C,
    input: Input,
    dissector: Dissector,
}

impl<C: Container> PacketReader<C> {
    fn end(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        self.input.warn_if_truncated(out);
        out.is_cut_short |= self.input.is_truncated();
        if !self.input.window().is_empty() {
            out.warn_once(CUT_SHORT);
            out.is_cut_short = true;
        }
        self.dissector.finish(out).map(|()| ReadStatus::End)
    }

    /// After a power cut, a file system may fill the end of a file with zeros. They can start at
    /// any byte of the damaged block. This reads on to the end of the file, or of the zeros.
    fn ends_in_zeros(&mut self) -> io::Result<bool> {
        let last_byte = self.container.claimed_length(self.input.window()).saturating_sub(1);
        if last_byte >= self.input.window().len() {
            return Ok(false);
        }
        self.input.consume(last_byte);
        while self.input.window().iter().all(|&byte| byte == 0) {
            self.input.consume(self.input.window().len());
            if !self.input.extend()? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn fail(&mut self, cause: ReadError, out: &mut Output) -> Result<ReadStatus, ReadError> {
        // Flush buffered data. `cause` is more useful than a "no serial data" error.
        self.dissector.finish(out).ok();
        Err(cause)
    }
}

impl<C: Container> Reader for PacketReader<C> {
    fn step(&mut self, out: &mut Output) -> Result<ReadStatus, ReadError> {
        let start = self.input.position();
        let stop = loop {
            match self.container.read(self.input.window(), &mut self.dissector, out) {
                Ok(length) => self.input.consume(length),
                Err(stop) => break stop,
            }
        };
        if !self.input.has_known_length() {
            self.dissector.serial.wires.decide_early(out);
        }
        let at = self.input.position();
        match stop {
            BlockError::Incomplete(length) if length > MAX_BLOCK => {
                let limit = MAX_BLOCK >> 20;
                let message = format!(
                    "the block at byte {at} claims {length} bytes, over the limit of {limit} MiB; \
                     the file is probably damaged, and `pcapfix` may repair it"
                );
                self.fail(ReadError::OverLimit(message), out)
            }
            BlockError::Incomplete(length) if at > start || self.input.require(length)? => {
                Ok(ReadStatus::More)
            }
            BlockError::Incomplete(_) => self.end(out),
            BlockError::Damaged(_) if self.ends_in_zeros()? => {
                out.warn(match at {
                    0 => "it is cut short: it holds only zeros, as after a power cut".into(),
                    _ => format!(
                        "it is cut short and ends in zeros, as after a power cut; everything \
                         before byte {at} was read"
                    ),
                });
                out.is_cut_short = true;
                // With no packet left, "no serial data" would name the wrong cause.
                self.dissector.counts.has_serial |= self.dissector.counts.is_empty();
                self.end(out)
            }
            BlockError::Damaged(what) => self.fail(ReadError::Damaged { at, what }, out),
            BlockError::Fatal(cause) => self.fail(cause, out),
        }
    }

    fn progress(&self) -> Option<f64> {
        self.input.progress()
    }
}
