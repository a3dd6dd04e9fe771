//! The user's options for reading a capture.

use crate::wire::{Direction, Families};

type FillChecksum = fn(Families, &[u8], &[u8]) -> Option<Vec<u8>>;

/// How to read a capture.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// Overrides detection.
    pub(crate) format: Option<Format>,
    /// The length of a private header to drop from each packet.
    pub(crate) skip: usize,
    /// The one link to read.
    pub(crate) link: Option<String>,
    /// The sender of all bytes, if the capture holds only one direction.
    pub(crate) direction: Direction,
    /// The families whose frames the functions below look for.
    pub(crate) families: Families,
    /// Scores how much of the data is valid frames. Used to choose notations and streams.
    pub(crate) score: fn(Families, &[u8]) -> u32,
    /// Who sent the valid frames in the data: `Unknown` if both sides did, `None` if it has none.
    pub(crate) only_sender: fn(Families, &[u8]) -> Option<Direction>,
    /// Whether a line of text, with its line end, is a frame with a right checksum.
    pub(crate) is_checked_line: fn(Families, &[u8]) -> bool,
    /// The checksum that belongs between two parts of a frame. It fills a pasted placeholder.
    pub(crate) checksum: FillChecksum,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: None,
            skip: 0,
            link: None,
            direction: Direction::Unknown,
            families: Families::BUILT_IN,
            score: |_, _| 0,
            only_sender: |_, _| None,
            is_checked_line: |_, _| false,
            checksum: |_, _, _| None,
        }
    }
}

impl Options {
    pub(super) fn score(&self, bytes: &[u8]) -> u32 {
        (self.score)(self.families, bytes)
    }

    pub(super) fn only_sender(&self, bytes: &[u8]) -> Option<Direction> {
        (self.only_sender)(self.families, bytes)
    }

    /// True if `--link` selects this link. A network link also matches the address, the port or the
    /// `address:port` of either end.
    pub(super) fn selects_link(&self, link: &str) -> bool {
        let Some(wanted) = self.link.as_deref() else { return false };
        let is_end = |end: &str| {
            end == wanted
                || end
                    .rsplit_once(':')
                    .is_some_and(|(address, port)| wanted == address || wanted == port)
        };
        link == wanted
            || link.split_once('-').is_some_and(|(host, device)| {
                host.contains(':') && (is_end(host) || is_end(device))
            })
    }
}

/// A name that `--format` accepts: a file format, a notation or a USB chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format(pub(super) &'static str);

impl Format {
    pub(crate) const RAW: Self = Self("raw");

    pub(crate) fn name(self) -> &'static str {
        self.0
    }
}
