//! Tells a capture's format from its first bytes.

use flate2::read::MultiGzDecoder;

use super::packets::{self, Pcap, PcapNg};
use super::raw::Raw;
use super::usb::Chip;
use super::{Cause, Format, Input, Output, Reader};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Magic {
    Gzip,
    Pcap,
    PcapNg,
}

const MAGICS: &[(&[u8], Magic)] = &[
    (b"\x1F\x8B\x08", Magic::Gzip),
    (b"\xD4\xC3\xB2\xA1", Magic::Pcap),
    (b"\xA1\xB2\xC3\xD4", Magic::Pcap),
    (b"\x4D\x3C\xB2\xA1", Magic::Pcap),
    (b"\xA1\xB2\x3C\x4D", Magic::Pcap),
    (b"\x0A\x0D\x0D\x0A", Magic::PcapNg),
];

pub(super) fn format_names() -> impl Iterator<Item = &'static str> {
    ["raw", "pcap", "pcapng"].into_iter().chain(Chip::NAMES.map(|(name, _)| name))
}

pub(super) fn reader(mut input: Input, out: &mut Output) -> Result<Box<dyn Reader>, Cause> {
    let mut magic = magic(&mut input)?;
    if magic == Some(Magic::Gzip) && out.options.format != Some(Format::RAW) {
        input = input.through(MultiGzDecoder::new);
        magic = self::magic(&mut input)?;
    }
    // A chip's name says how to read the transfers, and not what file they are in.
    let format = out.options.format.map(Format::name).filter(|name| Chip::named(name).is_none());
    match (magic, format) {
        (Some(Magic::Pcap), None | Some("pcap" | "pcapng")) => {
            out.format = "pcap";
            Ok(packets::reader(Pcap::open(&mut input)?, input))
        }
        (Some(Magic::PcapNg), None | Some("pcap" | "pcapng")) => {
            out.format = "pcapng";
            Ok(packets::reader(PcapNg::open(&mut input)?, input))
        }
        (_, None | Some("raw")) => {
            out.format = "raw";
            Ok(Box::new(Raw(input)))
        }
        (_, Some(name)) => Err(Cause::NotInFormat(name)),
    }
}

/// Reads no further than it must, because the input may be a live pipe.
fn magic(input: &mut Input) -> Result<Option<Magic>, Cause> {
    loop {
        let head = input.window();
        if let Some(&(_, magic)) = MAGICS.iter().find(|(bytes, _)| head.starts_with(bytes)) {
            return Ok(Some(magic));
        }
        if !MAGICS.iter().any(|(bytes, _)| bytes.starts_with(head)) || !input.extend()? {
            return if input.window().is_empty() { Err(Cause::Empty) } else { Ok(None) };
        }
    }
}
