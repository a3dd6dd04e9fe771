//! Makes a family of a description. Each is kept until the program ends.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use super::description::{Description, Shape};
use super::device::DescribedDevices;
use super::framer::DescribedFramer;
use super::loaded::Loaded;
use super::meaning;
use super::toml::DescriptionError;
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

impl Family {
    /// Loads a family from the TOML that `--family FILE` takes, and verifies its examples.
    ///
    /// It is used only where it is passed. A process can load 61 different descriptions, and keeps
    /// them until it ends. Loading the same one again gives the same family.
    ///
    /// ```
    /// use tapline::{Chunk, Decoder, Direction, Family, Filter, Record};
    ///
    /// let families = [Family::from_description(
    ///     r#"
    ///     name = "lamp"
    ///     [[frame]]
    ///     role = "one-way"
    ///     start = "AA"
    ///     size = 4
    ///     checksum = "sum8"
    ///     fields = [{ name = "level", at = 2, bytes = 1 }]
    ///     "#,
    /// )?];
    /// let frame = tapline::build_frame_with_families("AA 01 32 ??", &families)?;
    /// assert_eq!(frame, [0xAA, 0x01, 0x32, 0xDD]);
    ///
    /// let filter = Filter::parse_with_families("lamp and ok and field.level == 50", &families)?;
    /// let (mut decoder, mut matches) = (Decoder::with_families(&families), 0);
    /// let mut count = |record: &Record<'_>| matches += usize::from(filter.matches(record));
    /// decoder.feed(Chunk::new(Direction::Host, None, &frame), &mut count);
    /// decoder.finish(count);
    /// assert_eq!(matches, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_description(text: &str) -> Result<Self, DescriptionError> {
        Description::parse(text.trim_start_matches('\u{FEFF}'))?.load()
    }
}

impl Description {
    /// Its family, which is registered on first use.
    pub(crate) fn load(self) -> Result<Family, DescriptionError> {
        static LOADED: Mutex<Vec<(&Description, Family)>> = Mutex::new(Vec::new());
        const MAX_COUNT: usize = Family::MAX_COUNT - Family::COUNT;
        let mut known = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, family)) = known.iter().find(|(description, _)| **description == self) {
            return Ok(family);
        }
        let too_many = || {
            DescriptionError::without_line(format!(
                "too many different descriptions or checksums; a process can load up to {MAX_COUNT} descriptions"
            ))
        };
        let loaded = (known.len() < MAX_COUNT).then(|| Loaded::new(self)).flatten();
        let loaded: &'static Loaded = Box::leak(Box::new(loaded.ok_or_else(too_many)?));
        let info = Box::leak(Box::new(info(&loaded.description)));
        let described = Described { loaded, info, devices: DescribedDevices(loaded) };
        let family = Family::register(Box::leak(Box::new(described))).ok_or_else(too_many)?;
        known.push((&loaded.description, family));
        Ok(family)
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
        checksums.map(|it| it.algorithm.width().div_ceil(4) as usize).max().unwrap_or(0)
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

    fn holds_secret(&self, frame: &Frame, bytes: &[u8]) -> bool {
        let shape = self.loaded.description.shapes.get(usize::from(frame.form));
        shape.is_some_and(|shape| shape.secrets(frame, bytes.len()).next().is_some())
    }

    fn field_names(&self) -> Vec<&'static str> {
        let fields = self.loaded.description.shapes.iter().flat_map(|shape| &shape.fields);
        fields.map(|field| field.name.as_str()).chain(meaning::FIELDS).collect()
    }
}
