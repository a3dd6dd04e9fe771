//! NEC large-format monitors: SOH, a header, STX, a message, ETX, an XOR checksum and CR.

mod device;
mod encoder;
mod framer;
mod fuzz;
mod grammar;
mod hint;
mod meaning;
mod mistakes;
mod recovery;
mod scan;
mod tables;

use std::time::Duration;

use super::device::DeviceModel;
use super::encoder::Encoder;
use super::framer::Framer;
use super::fuzz::FuzzProfile;
use super::parse::Parsed;
use super::scan::ScanProfile;
use super::{Family, FamilyInfo, Frame, Meaning, Overrides, Protocol, ReplyHint};

pub(super) struct Nec;

static INFO: FamilyInfo = FamilyInfo {
    name: "nec",
    title: "NEC",
    display: "monitor",
    start_byte: Some(super::SOH),
    end_byte: Some(super::CR),
    reply_timeout: Duration::from_secs(11),
    pause: Duration::from_millis(600),
    checksum_advice: "XOR every byte after SOH, up to and including ETX, and send the result as one raw byte.",
    known_mistakes: &mistakes::WRONG_RANGES,
    silence_advice: "Check the monitor ID in its menu, that the cable is crossed, and that external control is set to this port (RS-232C or LAN).",
    refusal_advice: "A null message means busy or not understood, and result 01 means not on this model or not in this state. Check that the monitor is on and has the feature.",
};

impl Protocol for Nec {
    fn info(&self) -> &'static FamilyInfo {
        &INFO
    }

    fn encoder(&self) -> &dyn Encoder {
        &encoder::NecEncoder
    }

    fn device_model(&self) -> &dyn DeviceModel {
        &device::NecDeviceModel
    }

    fn fuzz_profile(&self) -> &dyn FuzzProfile {
        &fuzz::NecFuzzProfile
    }

    fn scan_profile(&self) -> &dyn ScanProfile {
        &scan::NecScanProfile
    }

    fn framer(&self, family: Family, overrides: &Overrides) -> Box<dyn Framer> {
        Box::new(framer::NecFramer::new(family, overrides))
    }

    fn frame_start<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()> {
        grammar::frame_start(input)
    }

    fn explain(&self, frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
        meaning::explain(frame, bytes, meaning);
    }

    fn field_names(&self) -> Vec<&'static str> {
        meaning::field_names()
    }

    fn holds_secret(&self, _frame: &Frame, bytes: &[u8]) -> bool {
        meaning::holds_secret(bytes)
    }

    fn quiet_after(&self, _request: &Frame, bytes: &[u8]) -> Option<Duration> {
        meaning::quiet_after(bytes)
    }

    fn may_be_valid(&self, bytes: &[u8]) -> bool {
        matches!(grammar::valid_frame(bytes), Ok(([], _)))
    }

    fn is_query(&self, request: &[u8]) -> bool {
        hint::is_query(request)
    }

    fn reply_hint(&self, _request: &[u8], frame: &Frame, reply: &[u8]) -> Option<ReplyHint> {
        hint::of_reply(frame, reply)
    }
}
