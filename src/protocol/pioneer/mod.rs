//! Pioneer plasmas: printable text between STX and ETX, with a checksum on query replies.

mod device;
mod encoder;
mod framer;
mod fuzz;
mod grammar;
mod hint;
mod meaning;
mod mistakes;
mod recovery;
mod rules;
mod scan;
mod state;
mod tables;

use std::time::Duration;

use super::device::DeviceModel;
use super::encoder::Encoder;
use super::framer::Framer;
use super::fuzz::FuzzProfile;
use super::parse::Parsed;
use super::scan::ScanProfile;
use super::{Family, FamilyInfo, Frame, Meaning, Overrides, Protocol, ReplyHint};

pub(super) struct Pioneer;

static INFO: FamilyInfo = FamilyInfo {
    name: "pioneer",
    title: "Pioneer",
    display: "set",
    start_byte: Some(super::STX),
    end_byte: Some(super::ETX),
    reply_timeout: Duration::from_secs(7),
    pause: Duration::from_millis(0),
    checksum_advice: "Add the echoed name and the data, without STX or ETX, and send the low byte (or its complement) as two hex digits.",
    known_mistakes: &mistakes::WRONG_RANGES,
    silence_advice: "Check the ID of the set, that the cable is straight, and that its port is set to RS-232C and not to SR+.",
    refusal_advice: "ERR means that this model lacks the command. XXX means a value out of range or the wrong state, such as standby.",
};

impl Protocol for Pioneer {
    fn info(&self) -> &'static FamilyInfo {
        &INFO
    }

    fn encoder(&self) -> &dyn Encoder {
        &encoder::PioneerEncoder
    }

    fn device_model(&self) -> &dyn DeviceModel {
        &device::PioneerDeviceModel
    }

    fn fuzz_profile(&self) -> &dyn FuzzProfile {
        &fuzz::PioneerFuzzProfile
    }

    fn scan_profile(&self) -> &dyn ScanProfile {
        &scan::PioneerScanProfile
    }

    fn framer(&self, family: Family, overrides: &Overrides) -> Box<dyn Framer> {
        Box::new(framer::PioneerFramer::new(family, overrides))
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

    fn holds_secret(&self, frame: &Frame, bytes: &[u8]) -> bool {
        meaning::holds_secret(frame, bytes)
    }

    fn quiet_after(&self, _request: &Frame, bytes: &[u8]) -> Option<Duration> {
        meaning::quiet_after(bytes)
    }

    fn may_be_valid(&self, bytes: &[u8]) -> bool {
        matches!(grammar::frame(bytes), Ok(([], _)))
    }

    fn is_query(&self, request: &[u8]) -> bool {
        hint::is_query(request)
    }

    fn reply_hint(&self, request: &[u8], frame: &Frame, reply: &[u8]) -> Option<ReplyHint> {
        hint::of_reply(request, frame, reply)
    }
}
