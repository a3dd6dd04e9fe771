//! BEKA text displays: commands in angle brackets, alone or in batches with a checksum, and binary
//! blocks.

mod batch;
mod block;
mod device;
mod encoder;
mod form;
mod framer;
mod fuzz;
mod grammar;
mod hint;
mod meaning;
mod mistakes;
mod recovery;
mod reply;
mod scan;
mod sequence;
mod state;
mod tables;

use std::time::Duration;

use super::device::DeviceModel;
use super::encoder::Encoder;
use super::framer::Framer;
use super::fuzz::FuzzProfile;
use super::overrides::BekaMode;
use super::parse::Parsed;
use super::scan::ScanProfile;
use super::{
    Command, Family, FamilyInfo, Frame, Meaning, ModeMismatch, Overrides, Protocol, ReplyHint,
};

pub(super) struct Beka;

static INFO: FamilyInfo = FamilyInfo {
    name: "beka",
    title: "BEKA",
    display: "unit",
    start_byte: Some(b'<'),
    end_byte: Some(b'>'),
    reply_timeout: Duration::from_secs(5),
    pause: Duration::from_millis(0),
    checksum_advice: "Cover every byte of the batch, brackets included, up to the terminator. Send the sum as one raw byte, or CRC-16/MODBUS as two, low byte first.",
    known_mistakes: &mistakes::WRONG_RANGES,
    silence_advice: "Check the unit's address and operational mode in its menu, and that <MCn> selects it. A unit in mode 0 answers only <RS>.",
    refusal_advice: "E means a bad parameter, ? an unknown command, S or B a running script, and P that someone is in the local menu.",
};

impl Protocol for Beka {
    fn info(&self) -> &'static FamilyInfo {
        &INFO
    }

    fn encoder(&self) -> &dyn Encoder {
        &encoder::BekaEncoder
    }

    fn device_model(&self) -> &dyn DeviceModel {
        &device::BekaDeviceModel
    }

    fn fuzz_profile(&self) -> &dyn FuzzProfile {
        &fuzz::BekaFuzzProfile
    }

    fn scan_profile(&self) -> &dyn ScanProfile {
        &scan::BekaScanProfile
    }

    fn framer(&self, family: Family, overrides: &Overrides) -> Box<dyn Framer> {
        Box::new(state::BekaFramer::new(family, overrides))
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

    fn modes(&self) -> Vec<Overrides> {
        BekaMode::ALL.map(|mode| Overrides { beka_mode: Some(mode), ..Overrides::default() }).into()
    }

    fn endings_after_nul(&self, start: &[u8]) -> Vec<Vec<u8>> {
        // A CRC whose low byte is 00 has lost its high byte too, which can be anything.
        if start.to_ascii_uppercase().ends_with(b"<CR") {
            (0..=u8::MAX).map(|high| vec![0, high, b'>']).collect()
        } else {
            Vec::new()
        }
    }

    fn any_command(&self, frame: &Frame, bytes: &[u8], test: &dyn Fn(Command) -> bool) -> bool {
        meaning::any_command(frame, bytes, test)
    }

    fn reply_hint(&self, _request: &[u8], _frame: &Frame, reply: &[u8]) -> Option<ReplyHint> {
        match reply.first()? {
            b'E' | b'?' => Some(ReplyHint::NotUnderstood),
            b'X' => Some(ReplyHint::LineError),
            _ => None,
        }
    }

    fn may_be_valid(&self, bytes: &[u8]) -> bool {
        bytes.ends_with(b">") || grammar::may_be_reply(bytes)
    }

    fn mode_mismatch(&self, request: &[u8], answer: &[u8]) -> Option<ModeMismatch> {
        hint::mode_mismatch(request, answer)
    }
}
