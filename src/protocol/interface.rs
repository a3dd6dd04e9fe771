//! What each family must provide: its constants in [`FamilyInfo`], and its code as a [`Protocol`].

use std::time::Duration;

use super::device::DeviceModel;
use super::encoder::Encoder;
use super::family::Family;
use super::frame::{Command, Frame};
use super::framer::Framer;
use super::fuzz::FuzzProfile;
use super::hint::{ModeMismatch, ReplyHint};
use super::meaning::Meaning;
use super::mistakes::KnownMistake;
use super::overrides::Overrides;
use super::parse::Parsed;
use super::scan::ScanProfile;
use crate::wire::LineSettings;

/// What the rest of the program may know about a family without knowing its details.
pub(crate) struct FamilyInfo {
    /// `nec`
    pub(crate) name: &'static str,
    /// `NEC`
    pub(crate) title: &'static str,
    /// What the family calls a display: `monitor`.
    pub(crate) display: &'static str,
    /// The byte that every frame from a host starts with, if there is one.
    pub(crate) start_byte: Option<u8>,
    /// The byte that every frame from a host ends with, if there is one.
    pub(crate) end_byte: Option<u8>,
    /// How long a reply may take before its request counts as unanswered.
    pub(crate) reply_timeout: Duration,
    /// The gap that the manuals require between a reply and the next request.
    pub(crate) pause: Duration,
    /// How to compute the checksum, as an instruction to a programmer.
    pub(crate) checksum_advice: &'static str,
    /// The wrong byte ranges over which programs compute the checksum.
    pub(crate) known_mistakes: &'static [KnownMistake],
    /// Advice for a display that never answers.
    pub(crate) silence_advice: &'static str,
    /// Advice for a display that refuses requests.
    pub(crate) refusal_advice: &'static str,
}

/// One family's behaviour.
pub(crate) trait Protocol: Sync {
    fn info(&self) -> &'static FamilyInfo;

    fn encoder(&self) -> &dyn Encoder;

    fn device_model(&self) -> &dyn DeviceModel;

    fn fuzz_profile(&self) -> &dyn FuzzProfile;

    fn scan_profile(&self) -> &dyn ScanProfile;

    /// The overrides for each operating mode whose traffic looks different. There is at least one.
    fn modes(&self) -> Vec<Overrides> {
        vec![Overrides::default()]
    }

    /// The line settings to use if the user gives none.
    fn line(&self) -> Option<LineSettings> {
        None
    }

    /// How many hex digits its longest checksum has.
    fn checksum_digits(&self) -> usize {
        4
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
    fn frame_start<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()>;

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

    /// False if these bytes are certainly not one valid frame. It only saves time: the doctor tries
    /// hundreds of repairs on a damaged frame.
    fn may_be_valid(&self, _bytes: &[u8]) -> bool {
        true
    }

    /// Whether a request, of which the end may be missing, only reads from the display.
    fn is_query(&self, _request: &[u8]) -> bool {
        false
    }

    /// What a valid reply to this request shows. It runs for every reply, so it must be quick.
    fn reply_hint(&self, _request: &[u8], _frame: &Frame, _reply: &[u8]) -> Option<ReplyHint> {
        None
    }

    /// Whether `answer`, all the bytes that followed a request, shows a display in another mode.
    fn mode_mismatch(&self, _request: &[u8], _answer: &[u8]) -> Option<ModeMismatch> {
        None
    }
}
