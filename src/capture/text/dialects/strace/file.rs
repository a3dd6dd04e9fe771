//! Tracks one file descriptor, and decides whether it is a serial port.

use crate::capture::Output;
use crate::capture::frame_score::FrameScore;
use crate::capture::settings::PortSettings;
use crate::capture::text::groups;
use crate::wire::{Chunk, Chunks, Parity};

/// Longer paths are truncated, which bounds memory.
const MAX_PATH: usize = 256;
/// Enough to recognise the longest frame when it is read one byte at a time.
const MAX_BUFFERED_BYTES: usize = 8 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileKind {
    Port,
    /// A socket, or something opened before the trace began.
    Unknown,
    Other,
}

#[derive(Clone)]
pub(super) struct OpenFile {
    pub(super) name: String,
    pub(super) kind: FileKind,
    settings: PortSettings,
    /// Recent transfers, buffered until the descriptor is known to be a port.
    buffered: Chunks,
}

impl OpenFile {
    pub(super) fn unnamed(descriptor: u16, kind: FileKind) -> Self {
        Self::new(format!("fd{descriptor}"), kind)
    }

    fn new(name: String, kind: FileKind) -> Self {
        Self { name, kind, settings: PortSettings::default(), buffered: Chunks::default() }
    }

    pub(super) fn at(path: &[u8], flags: &str) -> Self {
        let name = String::from_utf8_lossy(&path[..path.len().min(MAX_PATH)]).into_owned();
        let is_port = pattern!(r"^/dev/(?:tty.|pts/|serial|cu\.|rfcomm)").is_match(&name)
            || flags.contains("O_RDWR|O_NOCTTY") && name != "/dev/tty";
        if is_port {
            log::debug!("{name:?} is a port, by its path or its open flags");
        }
        Self::new(name, if is_port { FileKind::Port } else { FileKind::Other })
    }

    /// Outputs a read or a write if this is a port. Otherwise buffers it until frames are found.
    pub(super) fn transfer(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        self.buffered.push(chunk);
        if self.kind == FileKind::Port
            || out.options.selects_link(&self.name)
            || self.has_frames(out)
        {
            self.kind = FileKind::Port;
            out.list_link(&self.name);
            if let Some(settings) = self.settings.take_change() {
                out.push(Chunk::event(chunk.direction, chunk.time, &settings).on(&self.name));
            }
            self.buffered.iter().for_each(|chunk| out.push(chunk.on(&self.name)));
        }
        if self.kind == FileKind::Port || self.buffered.memory_size() > MAX_BUFFERED_BYTES {
            self.buffered = Chunks::default();
        }
    }

    fn has_frames(&self, out: &Output) -> bool {
        let score = FrameScore::new(self.buffered.iter(), &out.options);
        if score.is_serial() {
            log::debug!("{:?} is a port: {score}", self.name);
        }
        score.is_serial()
    }

    /// Reads the line settings from a `TCSETS` call, which also shows that this is a port.
    pub(super) fn apply_ioctl(&mut self, arguments: &str) {
        let Some([baud, flags]) = groups(pattern!(r"TCSETS.*\bB(\d+)\b([\w|]*)"), arguments) else {
            return;
        };
        self.kind = FileKind::Port;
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
