//! The list of families, and the methods of [`Family`] that look one up in it.

use std::fmt;
use std::sync::OnceLock;

use super::device::DeviceModel;
use super::encoder::Encoder;
use super::framer::{After, Framer, ScanInput};
use super::fuzz::FuzzProfile;
use super::scan::ScanProfile;
use super::slots::Slots;
use super::{Families, Family, FamilyInfo, Frame, Overrides, Protocol, beka, nec, pioneer};
use crate::wire::{Direction, LineSettings};

/// In the order in which they scan. NEC comes before Pioneer, because an NEC frame contains
/// Pioneer's delimiters.
static FAMILIES: [&dyn Protocol; Family::COUNT] = [&nec::Nec, &pioneer::Pioneer, &beka::Beka];

/// The families that were loaded from descriptions. Their numbers follow the built-in ones.
static DESCRIBED: Slots<&dyn Protocol, { Family::MAX_COUNT - Family::COUNT }> = Slots::new();

/// The length of BEKA's `<CRnn>`, the longest ending by which a frame is recognised.
const MAX_TERMINATOR_LEN: usize = 6;

impl Family {
    /// The built-in family that has this name, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Families::BUILT_IN.named(name)
    }

    /// Gives a described family its number. `None` if there are too many.
    pub(super) fn register(protocol: &'static dyn Protocol) -> Option<Self> {
        DESCRIBED.add(protocol, |_, _| false).map(|index| Self(index + Self::COUNT as u8))
    }

    /// The name used in JSON, in filters and on the command line.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    pub(crate) fn info(self) -> &'static FamilyInfo {
        self.protocol().info()
    }

    pub(crate) fn encoder(self) -> &'static dyn Encoder {
        self.protocol().encoder()
    }

    pub(crate) fn device_model(self) -> &'static dyn DeviceModel {
        self.protocol().device_model()
    }

    pub(crate) fn fuzz_profile(self) -> &'static dyn FuzzProfile {
        self.protocol().fuzz_profile()
    }

    pub(crate) fn scan_profile(self) -> &'static dyn ScanProfile {
        self.protocol().scan_profile()
    }

    pub(crate) fn protocol(self) -> &'static dyn Protocol {
        match FAMILIES.get(self.index()) {
            Some(&built_in) => built_in,
            None => *DESCRIBED.get(self.0 - Self::COUNT as u8),
        }
    }

    /// The frame that consists of exactly these bytes, scanned with no link state.
    pub(crate) fn recognise(self, bytes: &[u8], wire: Direction) -> Option<Frame> {
        static FRESH_FRAMERS: [OnceLock<Box<dyn Framer>>; Family::MAX_COUNT] =
            [const { OnceLock::new() }; Family::MAX_COUNT];
        let framer = FRESH_FRAMERS[self.index()]
            .get_or_init(|| self.protocol().framer(self, &Overrides::default()));
        let (after, families) = (After::End, [self].into_iter().collect());
        let input = ScanInput {
            buffer: bytes,
            start: 0,
            after,
            wire,
            unframed_bytes: &[],
            families,
            last_family: None,
        };
        let scan = |start| Some((start, framer.scan(&ScanInput { start, ..input }).ok()??));
        // A binary block has no start delimiter, so it is found from the terminator at its end.
        let tail = bytes.len().saturating_sub(MAX_TERMINATOR_LEN).max(1)..bytes.len();
        let mut starts = (0..bytes.len().min(1))
            .chain(tail.filter(|&at| Some(bytes[at]) == self.info().start_byte));
        let (start, found) = starts.find_map(scan)?;
        (found.reach_back == start && start + found.len == bytes.len()).then_some(found.frame)
    }
}

impl Families {
    /// The one that has this name, in any case.
    pub(crate) fn named(self, name: &str) -> Option<Family> {
        self.iter().find(|family| family.name().eq_ignore_ascii_case(name))
    }

    /// The line settings to use if the user gives none: those of a description, or 9600 8N1.
    pub(crate) fn usual_line(self) -> LineSettings {
        self.iter().find_map(|family| family.protocol().line()).unwrap_or_default()
    }

    pub(crate) fn has_secret_fields(self) -> bool {
        self.iter().any(|family| family.encoder().has_secret_fields())
    }

    /// The width of a column of their titles.
    pub(crate) fn longest_title(self) -> usize {
        self.iter().map(|family| family.info().title.len()).max().unwrap_or(0)
    }

    /// The width of a column of their checksums.
    pub(crate) fn longest_checksum(self) -> usize {
        self.iter().map(|family| family.protocol().checksum_digits()).max().unwrap_or(0)
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
