//! The frame families. Each has one folder with the same files, and one line in [`FAMILIES`].

mod beka;
pub(crate) mod checksum;
pub(crate) mod device;
pub(crate) mod encoder;
mod frame;
pub(crate) mod framer;
pub(crate) mod fuzz;
pub(crate) mod meaning;
mod message;
pub(crate) mod mistakes;
mod nec;
pub(crate) mod overrides;
mod pioneer;
pub(crate) mod random;
pub(crate) mod secret;
mod table;
mod value;

use std::fmt;
use std::time::Duration;

pub use checksum::{Check, Rule};
pub use frame::Status;
pub(crate) use frame::{Address, Command, Frame, FrameNote, Role};
use framer::{Framer, Parsed};
pub use meaning::{Field, Meaning};
pub(crate) use message::Message;
pub(crate) use mistakes as slip;
pub(crate) use overrides::Overrides;

/// In the order in which they scan. NEC comes before Pioneer, because an NEC frame contains
/// Pioneer's delimiters.
static FAMILIES: [&dyn Protocol; Family::COUNT] = [&nec::Nec, &pioneer::Pioneer, &beka::Beka];

pub(crate) const SOH: u8 = 0x01;
pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
pub(crate) const LF: u8 = 0x0A;
pub(crate) const CR: u8 = 0x0D;
pub(crate) const XON: u8 = 0x11;
pub(crate) const XOFF: u8 = 0x13;

/// A family of frames: `nec`, `pioneer` or `beka`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(u8);

impl Family {
    pub(crate) const COUNT: usize = 3;

    /// Every family that this release knows.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// The family that has this name, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|family| family.name().eq_ignore_ascii_case(name))
    }

    /// The name used in JSON, in filters and on the command line.
    pub fn name(self) -> &'static str {
        self.info().name
    }

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }

    pub(crate) fn info(self) -> &'static FamilyInfo {
        self.protocol().info()
    }

    pub(crate) fn encoder(self) -> &'static dyn encoder::Encoder {
        self.protocol().encoder()
    }

    pub(crate) fn device_model(self) -> &'static dyn device::DeviceModel {
        self.protocol().device_model()
    }

    pub(crate) fn fuzz_profile(self) -> &'static dyn fuzz::FuzzProfile {
        self.protocol().fuzz_profile()
    }

    pub(crate) fn protocol(self) -> &'static dyn Protocol {
        FAMILIES[self.index()]
    }
}

impl fmt::Debug for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A set of families.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Families(u8);

impl Families {
    pub(crate) fn contains(self, family: Family) -> bool {
        self.0 & 1 << family.0 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Family> {
        Family::all().filter(move |&family| self.contains(family))
    }

    pub(crate) fn is_only(self, family: Family) -> bool {
        self.0 == 1 << family.0
    }
}

impl Default for Families {
    fn default() -> Self {
        Family::all().collect()
    }
}

impl FromIterator<Family> for Families {
    fn from_iter<I: IntoIterator<Item = Family>>(families: I) -> Self {
        Self(families.into_iter().fold(0, |set, family| set | 1 << family.0))
    }
}

/// What the rest of the program may know about a family without knowing its details.
pub(crate) struct FamilyInfo {
    /// `nec`
    pub(crate) name: &'static str,
    /// `NEC`
    pub(crate) title: &'static str,
    /// What the family calls a display: `monitor`.
    pub(crate) display: &'static str,
    /// The byte that every frame from a host starts with.
    pub(crate) start_byte: u8,
    /// The byte that every frame from a host ends with.
    pub(crate) end_byte: u8,
    /// How long a reply may take before its request counts as unanswered.
    pub(crate) reply_timeout: Duration,
    /// The gap that the manuals require between a reply and the next request.
    pub(crate) pause: Duration,
    /// How to compute the checksum, as an instruction to a programmer.
    pub(crate) check_advice: &'static str,
    /// The wrong byte ranges over which programs compute the checksum.
    pub(crate) known_mistakes: &'static [mistakes::KnownMistake],
    /// Advice for a display that never answers.
    pub(crate) silence_advice: &'static str,
    /// Advice for a display that refuses requests.
    pub(crate) refusal_advice: &'static str,
}

/// One family's behaviour.
pub(crate) trait Protocol: Sync {
    fn info(&self) -> &'static FamilyInfo;

    fn encoder(&self) -> &dyn encoder::Encoder;

    fn device_model(&self) -> &dyn device::DeviceModel;

    fn fuzz_profile(&self) -> &dyn fuzz::FuzzProfile;

    /// The overrides for each operating mode whose traffic looks different. There is at least one.
    fn modes(&self) -> Vec<Overrides> {
        vec![Overrides::default()]
    }

    /// What may be missing from a frame that stops after `start` because its next byte was 00,
    /// other than that 00 and the family's end byte.
    fn endings_after_nul(&self, _start: &[u8]) -> Vec<Vec<u8>> {
        Vec::new()
    }

    /// A framer for one link, which starts with only the settings in `overrides`.
    fn framer(&self, family: Family, overrides: &Overrides) -> Box<dyn Framer>;

    /// Matches enough of a frame's start that a chance match is unlikely. A damaged frame ends
    /// where this matches.
    fn opening<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()>;

    /// Adds the summary, fields and notes of a frame, valid or damaged.
    fn explain(&self, frame: &Frame, bytes: &[u8], meaning: &mut Meaning);

    /// Every name that `explain` can give a field.
    fn field_names(&self) -> Vec<&'static str>;

    /// Whether `test` is true of any command in the frame, which may hold several.
    fn any_command(&self, frame: &Frame, _bytes: &[u8], test: &dyn Fn(Command) -> bool) -> bool {
        frame.command.is_some_and(test)
    }

    /// Whether the bytes hold a PIN or a password, which summaries and reports must not show.
    fn holds_secret(&self, _frame: &Frame, _bytes: &[u8]) -> bool {
        false
    }

    /// The time for which a display is busy after this request, beyond the usual pause.
    fn quiet_after(&self, _request: &Frame, _bytes: &[u8]) -> Option<Duration> {
        None
    }
}
