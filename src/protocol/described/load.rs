//! Makes a family of a description. Each is kept until the program ends.

use std::time::Duration;

use super::description::{Description, Shape};
use super::device::DescribedDevices;
use super::framer::DescribedFramer;
use super::loaded::Loaded;
use super::meaning;
use crate::protocol::device::DeviceModel;
use crate::protocol::encoder::Encoder;
use crate::protocol::framer::Framer;
use crate::protocol::fuzz::FuzzProfile;
use crate::protocol::mistakes::{KnownMistake, within};
use crate::protocol::parse::Parsed;
use crate::protocol::scan::ScanProfile;
use crate::protocol::{Family, FamilyInfo, Frame, Meaning, Overrides, Protocol};
use crate::wire::{Direction, LineSettings};

/// For a description that gives none. It is as long as `send` waits.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);

static WRONG_RANGES: [KnownMistake; 3] = [
    KnownMistake {
        words: "it covers the frame from its first byte",
        bytes: |frame, range| within(frame, 0..range.end),
    },
    KnownMistake {
        words: "its first byte is left out",
        bytes: |frame, range| within(frame, range.start + 1..range.end),
    },
    KnownMistake {
        words: "its last byte is left out",
        bytes: |frame, range| within(frame, range.start..range.end.saturating_sub(1)),
    },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("too many families are loaded; start tapline again with fewer")]
pub(crate) struct TooManyFamilies;

impl Description {
    /// Registers the family. It is decoded only where it is chosen.
    pub(crate) fn load(self) -> Result<Family, TooManyFamilies> {
        let loaded: &'static Loaded =
            Box::leak(Box::new(Loaded::new(self).ok_or(TooManyFamilies)?));
        let info = Box::leak(Box::new(info(&loaded.description)));
        let described = Described { loaded, info, devices: DescribedDevices(loaded) };
        Family::register(Box::leak(Box::new(described))).ok_or(TooManyFamilies)
    }
}

fn info(description: &'static Description) -> FamilyInfo {
    let shared_byte = |byte_of: fn(&Shape) -> Option<u8>| {
        // If the host sends nothing, the device's frames count.
        let has_requests = description.shapes.iter().any(|it| it.suits(Direction::Host));
        let shapes =
            description.shapes.iter().filter(|it| !has_requests || it.suits(Direction::Host));
        shapes.map(byte_of).reduce(|a, b| a.filter(|_| a == b)).flatten()
    };
    let checksum = description.shapes.iter().find_map(|shape| shape.checksum.as_ref());
    let checksum_advice = checksum.map_or(String::new(), |checksum| {
        let (name, from) = (checksum.algorithm.name(), checksum.from);
        format!(
            "Compute {name} from offset {from}, as the description of {} says.",
            description.name
        )
    });
    FamilyInfo {
        name: &description.name,
        title: description.title.as_ref().unwrap_or(&description.name),
        display: description.device.as_deref().unwrap_or("device"),
        start_byte: shared_byte(|shape| shape.start.0.first()?.only()),
        end_byte: shared_byte(|shape| shape.endings.first()?.after.0.last()?.only()),
        reply_timeout: description.timeout.unwrap_or(DEFAULT_TIMEOUT),
        pause: description.pause.unwrap_or_default(),
        checksum_advice: checksum_advice.leak(),
        known_mistakes: &WRONG_RANGES,
        silence_advice: "Check the device's address, the cable, the line settings, and that serial control is switched on.",
        refusal_advice: "Look up the refusal's code in the device's manual. Check that the device is on and has the feature.",
    }
}

struct Described {
    loaded: &'static Loaded,
    info: &'static FamilyInfo,
    devices: DescribedDevices,
}

impl Protocol for Described {
    fn info(&self) -> &'static FamilyInfo {
        self.info
    }

    fn encoder(&self) -> &dyn Encoder {
        self.loaded
    }

    fn device_model(&self) -> &dyn DeviceModel {
        &self.devices
    }

    fn fuzz_profile(&self) -> &dyn FuzzProfile {
        self.loaded
    }

    fn scan_profile(&self) -> &dyn ScanProfile {
        &self.devices
    }

    fn line(&self) -> Option<LineSettings> {
        self.loaded.description.line
    }

    fn checksum_digits(&self) -> usize {
        let checksums = self.loaded.description.shapes.iter().filter_map(|it| it.checksum.as_ref());
        checksums.map(|it| it.algorithm.mask().count_ones().div_ceil(4) as usize).max().unwrap_or(0)
    }

    fn framer(&self, family: Family, _overrides: &Overrides) -> Box<dyn Framer> {
        Box::new(DescribedFramer::new(family, self.loaded))
    }

    fn frame_start<'a>(&self, input: &'a [u8]) -> Parsed<'a, ()> {
        self.loaded.description.frame_start(input)
    }

    fn explain(&self, frame: &Frame, bytes: &[u8], meaning: &mut Meaning) {
        meaning::explain(&self.loaded.description, self.info.display, frame, bytes, meaning);
    }

    fn field_names(&self) -> Vec<&'static str> {
        let fields = self.loaded.description.shapes.iter().flat_map(|shape| &shape.fields);
        fields.map(|field| field.name.as_str()).chain(meaning::FIELDS).collect()
    }
}
