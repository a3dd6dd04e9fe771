//! Detects a capture's format from its magic number, and creates the reader for it.

use std::str::FromStr;

use flate2::read::MultiGzDecoder;

use super::packets::{self, Pcap, PcapNg};
use super::raw::RawReader;
use super::usb::Chip;
use super::{Format, Input, Output, ReadError, Reader, text};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Magic {
    Gzip,
    Pcap,
    PcapNg,
    /// A known format that tapline cannot read: its description, and advice for the user.
    Unsupported(&'static str, &'static str),
}

const ZIP: Magic = Magic::Unsupported(
    "it is a zip archive, such as a sigrok .sr or a Saleae .sal file of signal levels",
    "add a UART decoder in PulseView or Logic and export its results, or run \
     `sigrok-cli -i FILE -P uart:rx=CHANNEL:baudrate=9600 -A uart=rx-data`. Unpack any other \
     archive, and save a spreadsheet as CSV",
);
const COMPRESSED: Magic =
    Magic::Unsupported("it is compressed with something other than gzip", "unpack it first");
const SIGNAL_LEVELS: Magic = Magic::Unsupported(
    "it is a Saleae file of signal levels",
    "add an Async Serial analyzer in Logic, and export its results",
);
const OTHER_CAPTURE: Magic = Magic::Unsupported(
    "it is a Network Monitor or snoop capture",
    "save it from Wireshark as pcapng",
);
const DOCUMENT: Magic =
    Magic::Unsupported("it is a document", "copy its text into a plain text file");

const MAGICS: &[(&[u8], Magic)] = &[
    (b"\x1F\x8B\x08", Magic::Gzip),
    (b"\xD4\xC3\xB2\xA1", Magic::Pcap),
    (b"\xA1\xB2\xC3\xD4", Magic::Pcap),
    (b"\x4D\x3C\xB2\xA1", Magic::Pcap),
    (b"\xA1\xB2\x3C\x4D", Magic::Pcap),
    (b"\x0A\x0D\x0D\x0A", Magic::PcapNg),
    (b"PK\x03\x04", ZIP),
    (b"\xFD7zXZ\0", COMPRESSED),
    (b"\x28\xB5\x2F\xFD", COMPRESSED),
    (b"\x04\x22\x4D\x18", COMPRESSED),
    (b"BZh91AY", COMPRESSED),
    (b"7z\xBC\xAF\x27\x1C", COMPRESSED),
    (b"<SALEAE>", SIGNAL_LEVELS),
    (b"GMBU\0", OTHER_CAPTURE),
    (b"snoop\0\0\0", OTHER_CAPTURE),
    (b"%PDF-", DOCUMENT),
    (b"{\\rtf", DOCUMENT),
    (b"\xD0\xCF\x11\xE0", DOCUMENT),
];

impl Format {
    /// Every name that `--format` accepts.
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        ["raw", "pcap", "pcapng"]
            .into_iter()
            .chain(text::format_names())
            .chain(Chip::NAMES.map(|(name, _)| name))
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected one of: {}", Format::names().collect::<Vec<_>>().join(", "))]
pub(crate) struct UnknownFormat;

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(text: &str) -> Result<Self, UnknownFormat> {
        Self::names().find(|name| name.eq_ignore_ascii_case(text)).map(Self).ok_or(UnknownFormat)
    }
}

pub(super) fn reader(
    mut input: Input,
    is_pasted: bool,
    out: &mut Output,
) -> Result<Box<dyn Reader>, ReadError> {
    let mut magic = magic(&mut input)?;
    if out.options.format == Some(Format::RAW) {
        log::debug!("format raw: chosen by --format");
        out.format = Format::RAW.name();
        return Ok(Box::new(RawReader(input)));
    }
    if magic == Some(Magic::Gzip) {
        log::debug!("decompressing: it starts with the gzip magic number");
        input = input.decode_with(MultiGzDecoder::new);
        magic = self::magic(&mut input).map_err(|cause| match cause {
            ReadError::Empty if input.is_truncated() => ReadError::CutInHeader,
            cause => cause,
        })?;
    }
    // `--format ftdi` selects a USB chip, so the file format must still be detected.
    let format = out.options.format.map(Format::name).filter(|name| Chip::named(name).is_none());
    match (magic, format) {
        (Some(Magic::Pcap), None | Some("pcap" | "pcapng")) => {
            log::debug!("format pcap: it starts with that magic number");
            out.format = "pcap";
            Ok(packets::reader(Pcap::open(&mut input)?, input))
        }
        (Some(Magic::PcapNg), None | Some("pcap" | "pcapng")) => {
            log::debug!("format pcapng: it starts with that magic number");
            out.format = "pcapng";
            Ok(packets::reader(PcapNg::open(&mut input)?, input))
        }
        (Some(Magic::Unsupported(what, instead)), _) => {
            Err(ReadError::Unsupported { what, instead })
        }
        (Some(Magic::Gzip), _) => Err(ReadError::Unsupported {
            what: "it is gzipped twice",
            instead: "unpack it once first",
        }),
        (Some(_), Some(name)) | (None, Some(name @ ("pcap" | "pcapng"))) => {
            Err(ReadError::NotInFormat(name))
        }
        (None, _) => text::reader(input, is_pasted, out),
    }
}

/// Looks for a magic number. Reads as little as possible, because a pipe may block.
fn magic(input: &mut Input) -> Result<Option<Magic>, ReadError> {
    loop {
        let head = input.window();
        if let Some(&(_, magic)) = MAGICS.iter().find(|(bytes, _)| head.starts_with(bytes)) {
            return Ok(Some(magic));
        }
        if !MAGICS.iter().any(|(bytes, _)| bytes.starts_with(head)) || !input.extend()? {
            return if input.window().is_empty() { Err(ReadError::Empty) } else { Ok(None) };
        }
    }
}
