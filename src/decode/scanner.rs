//! Offers each byte of a lane to the families in turn, until one finds a frame.

use super::Settings;
use super::lane::DirectionBuffer;
use crate::protocol::framer::{After, FrameMatch, Framer, NeedMore, Scan, ScanInput};
use crate::protocol::{Families, Family};
use crate::wire::Direction;

/// Endless noise is reported in runs of this length.
const MAX_NOISE_LEN: usize = 1024;
/// The end of a run that is kept back, because a frame may yet reach back into it.
const KEPT_NOISE: usize = 64;

/// What a lane starts with.
pub(super) enum Next {
    /// A frame, which lies after the lane's noise.
    Frame(FrameMatch),
    /// This many bytes that are noise for certain.
    Noise(usize),
    /// Bytes that cannot be told yet.
    Unknown,
}

/// One link's framers.
pub(super) struct Scanner {
    framers: Vec<(Family, Box<dyn Framer>)>,
    families: Families,
    last_family: Option<Family>,
    /// The framer that awaits binary data, and so is asked first.
    privileged: Option<usize>,
}

impl Scanner {
    pub(super) fn new(settings: &Settings) -> Self {
        let framer =
            |family: Family| (family, family.protocol().framer(family, &settings.overrides));
        Self {
            framers: settings.families.iter().map(framer).collect(),
            families: settings.families,
            last_family: None,
            privileged: None,
        }
    }

    pub(super) fn next(&self, lane: &mut DirectionBuffer, wire: Direction) -> Next {
        while lane.is_due() {
            let ((buffer, after), start) = (lane.horizon(), lane.noise());
            if start == MAX_NOISE_LEN + KEPT_NOISE {
                return Next::Noise(MAX_NOISE_LEN);
            }
            if start == buffer.len() {
                return if after == After::More { Next::Unknown } else { Next::Noise(start) };
            }
            let (strays, families, last_family) = (lane.strays(), self.families, self.last_family);
            match self.scan(&ScanInput {
                buffer,
                start,
                after,
                wire,
                strays,
                families,
                last_family,
            }) {
                Ok(Some(found)) => return Next::Frame(found),
                Ok(None) => lane.skip_byte(),
                Err(NeedMore) if lane.look_further() => {}
                Err(NeedMore) => break,
            }
        }
        Next::Unknown
    }

    /// The frame that a read starts with, on a wire that holds nothing before it.
    #[inline]
    pub(super) fn leading(&self, buffer: &[u8], wire: Direction) -> Scan {
        let (after, families, last_family) = (After::More, self.families, self.last_family);
        self.scan(&ScanInput { buffer, start: 0, after, wire, strays: &[], families, last_family })
    }

    pub(super) fn learn(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        self.last_family = Some(found.frame.family);
        self.privileged = None;
        for (index, (family, framer)) in self.framers.iter_mut().enumerate() {
            if *family == found.frame.family {
                framer.learn(found, bytes, wire);
                self.privileged = framer.expects_raw_data().then_some(index);
            }
        }
    }

    pub(super) fn excuses(&self, noise: &[u8], wire: Direction) -> bool {
        self.framers.iter().any(|(_, framer)| framer.excuses(noise, wire))
    }

    #[inline]
    fn scan(&self, view: &ScanInput<'_>) -> Scan {
        let privileged = self.privileged.map(|index| &self.framers[index]);
        for (_, framer) in privileged.into_iter().chain(&self.framers) {
            let scan = framer.scan(view);
            if !matches!(scan, Ok(None)) {
                return scan;
            }
        }
        Ok(None)
    }
}
