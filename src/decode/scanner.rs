//! Finds the next frame in a buffer, by asking each protocol family about each byte in turn.

use std::array::from_fn;

use super::DecoderSettings;
use super::buffer::DirectionBuffer;
use crate::protocol::byte_set::ByteSet;
use crate::protocol::framer::{After, FrameMatch, Framer, NeedMore, Scan, ScanInput};
use crate::protocol::{Families, Family};
use crate::wire::Direction;

/// Long noise is split into records of this length, to bound the memory.
const MAX_NOISE_LEN: usize = 1024;
/// When long noise is reported, this many of its last bytes stay buffered. They may turn out to be
/// the damaged start of the next frame.
const KEPT_NOISE_LEN: usize = 64;

/// What a buffer starts with.
pub(super) enum ScanOutcome {
    /// A frame, which follows the buffer's noise.
    Frame(FrameMatch),
    /// This many bytes of noise.
    Noise(usize),
    /// More bytes, or a pause, are needed to decide.
    Unknown,
}

struct FamilyFramer {
    family: Family,
    framer: Box<dyn Framer>,
    first_bytes: ByteSet,
}

/// One link's framers. A framer finds the frames of one protocol family, such as NEC.
pub(super) struct Scanner {
    framers: Vec<FamilyFramer>,
    /// For each byte, the index of the first framer that can find a frame there.
    first_framer: [u8; 256],
    /// For each family, the index of its framer.
    framer_of: [u8; Family::MAX_COUNT],
    families: Families,
    last_family: Option<Family>,
    /// The index of a framer that expects a binary block. It is asked first, because the block may
    /// contain anything.
    raw_data_framer: Option<usize>,
}

impl Scanner {
    pub(super) fn new(settings: &DecoderSettings) -> Self {
        let framer = |family: Family| {
            let framer = family.protocol().framer(family, &settings.overrides);
            FamilyFramer { family, first_bytes: framer.first_bytes(), framer }
        };
        let framers: Vec<_> = settings.families.iter().map(framer).collect();
        let index_of = |is_wanted: &dyn Fn(&FamilyFramer) -> bool| {
            framers.iter().take_while(|it| !is_wanted(it)).count() as u8
        };
        Self {
            first_framer: from_fn(|byte| index_of(&|it| it.first_bytes.contains(byte as u8))),
            framer_of: from_fn(|family| index_of(&|it| it.family.index() == family)),
            framers,
            families: settings.families,
            last_family: None,
            raw_data_framer: None,
        }
    }

    /// Finds the first frame in the buffer, and marks the bytes before it as noise.
    pub(super) fn next(&self, buffer: &mut DirectionBuffer, wire: Direction) -> ScanOutcome {
        while buffer.needs_scan() {
            let ((window, after), start) = (buffer.scan_window(), buffer.noise_len());
            if start == MAX_NOISE_LEN + KEPT_NOISE_LEN {
                return ScanOutcome::Noise(MAX_NOISE_LEN);
            }
            if start == window.len() {
                return if after == After::More {
                    ScanOutcome::Unknown
                } else {
                    ScanOutcome::Noise(start)
                };
            }
            let (unframed_bytes, families, last_family) =
                (buffer.reported_noise(), self.families, self.last_family);
            match self.scan(&ScanInput {
                buffer: window,
                start,
                after,
                wire,
                unframed_bytes,
                families,
                last_family,
            }) {
                Ok(Some(found)) => return ScanOutcome::Frame(found),
                Ok(None) => buffer.skip_byte(),
                Err(NeedMore) if buffer.extend_scan_window() => {}
                Err(NeedMore) => break,
            }
        }
        ScanOutcome::Unknown
    }

    /// Scans the start of a read that has nothing buffered before it. It only handles the usual
    /// case: unless it finds a valid frame, the read must be buffered and given to `next`.
    #[inline(always)]
    pub(super) fn scan_unbuffered(&self, buffer: &[u8], wire: Direction) -> Scan {
        let (after, families, last_family) = (After::More, self.families, self.last_family);
        let input =
            ScanInput { buffer, start: 0, after, wire, unframed_bytes: &[], families, last_family };
        let mut scan = Ok(None);
        if let (Some(&first), None) = (buffer.first(), self.raw_data_framer) {
            let framers = &self.framers[usize::from(self.first_framer[usize::from(first)])..];
            for it in framers {
                scan = it.framer.scan(&input);
                if !matches!(scan, Ok(None)) {
                    break;
                }
            }
        }
        scan
    }

    pub(super) fn expects_raw_data(&self) -> bool {
        self.raw_data_framer.is_some()
    }

    /// Lets the frame's family update what it knows about the link.
    #[inline]
    pub(super) fn learn(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        self.last_family = Some(found.frame.family);
        let index = usize::from(self.framer_of[found.frame.family.index()]);
        let framer = &mut self.framers[index].framer;
        framer.learn(found, bytes, wire);
        self.raw_data_framer = framer.expects_raw_data().then_some(index);
    }

    /// Whether any protocol allows these bytes between frames.
    pub(super) fn allows_noise(&self, noise: &[u8], wire: Direction) -> bool {
        self.framers.iter().any(|it| it.framer.allows_noise(noise, wire))
    }

    /// Asks each framer in turn. The first that finds a frame, or needs more bytes, decides. But a
    /// described family may share its start with another, so its damaged frame gives way to a valid
    /// one.
    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        let raw_data_framer = self.raw_data_framer.map(|index| &self.framers[index]);
        let first = input.bytes()[0];
        let framers = raw_data_framer.into_iter().chain(&self.framers);
        for it in framers.filter(|it| it.first_bytes.contains(first)) {
            let scan = it.framer.scan(input);
            match &scan {
                Ok(None) => {}
                Ok(Some(found)) if !it.family.is_built_in() && !found.frame.status.is_valid() => {
                    return Ok(self.valid_frame_after(it.family, input)?.or(Some(*found)));
                }
                _ => return scan,
            }
        }
        Ok(None)
    }

    /// The valid frame that a family after this one finds.
    #[cold]
    fn valid_frame_after(&self, family: Family, input: &ScanInput<'_>) -> Scan {
        for it in self.framers.iter().skip_while(|it| it.family != family).skip(1) {
            if let Some(found) = it.framer.scan(input)?.filter(|it| it.frame.status.is_valid()) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}
