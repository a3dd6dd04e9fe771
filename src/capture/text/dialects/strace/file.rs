//! What a descriptor stands for, and whether that is a serial line.

use crate::capture::Output;
use crate::capture::settings::PortSettings;
use crate::capture::text::groups;
use crate::wire::{Chunk, Chunks, Parity};

const MAX_PATH: usize = 256;
/// Enough for the longest of frames to be read a byte at a time, and then be known.
const MAX_HELD: usize = 8 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Port,
    /// A socket, or something opened before the trace began.
    Unknown,
    Other,
}

#[derive(Clone)]
pub(super) struct File {
    pub(super) name: String,
    pub(super) kind: Kind,
    settings: PortSettings,
    /// The latest calls on a descriptor that has yet to show what it is.
    held: Chunks,
}

impl File {
    pub(super) fn unnamed(descriptor: u16, kind: Kind) -> Self {
        Self::new(format!("fd{descriptor}"), kind)
    }

    fn new(name: String, kind: Kind) -> Self {
        Self { name, kind, settings: PortSettings::default(), held: Chunks::default() }
    }

    pub(super) fn at(path: &[u8], flags: &str) -> Self {
        let name = String::from_utf8_lossy(&path[..path.len().min(MAX_PATH)]).into_owned();
        let is_port = pattern!(r"^/dev/(?:tty.|pts/|serial|cu\.|rfcomm)").is_match(&name)
            || flags.contains("O_RDWR|O_NOCTTY") && name != "/dev/tty";
        Self::new(name, if is_port { Kind::Port } else { Kind::Other })
    }

    /// Passes on a read or a write if this is a port, or as soon as its frames show that it is.
    pub(super) fn transfer(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        self.held.push(chunk);
        if self.kind == Kind::Port
            || out.options.names(&self.name)
            || out.options.finds_frames_in(self.held.iter())
        {
            self.kind = Kind::Port;
            out.list(&self.name);
            if let Some(settings) = self.settings.announce() {
                out.push(Chunk::event(chunk.direction, chunk.time, &settings).on(&self.name));
            }
            self.held.iter().for_each(|chunk| out.push(chunk.on(&self.name)));
        }
        if self.kind == Kind::Port || self.held.memory_size() > MAX_HELD {
            self.held = Chunks::default();
        }
    }

    pub(super) fn set_up(&mut self, arguments: &str) {
        let Some([baud, flags]) = groups(pattern!(r"TCSETS.*\bB(\d+)\b([\w|]*)"), arguments) else {
            return;
        };
        self.kind = Kind::Port;
        self.settings.baud = baud.parse().ok();
        self.settings
            .set_data_bits((5..=7).find(|bits| flags.contains(&format!("CS{bits}"))).unwrap_or(8));
        self.settings.set_stop_bits(if flags.contains("CSTOPB") { 2 } else { 0 });
        self.settings.format.parity = match (flags.contains("PARENB"), flags.contains("PARODD")) {
            (false, _) => Parity::None,
            (true, true) => Parity::Odd,
            (true, false) => Parity::Even,
        };
    }
}
