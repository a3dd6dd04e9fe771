//! usbmon's text: `ffff8970 17189813 S Bo:1:002:2 -115 15 = 01304130 41303602`.

use regex::Regex;

use crate::capture::packet_counts::PacketCounts;
use crate::capture::text::{Constructor, Dialect, DialectInfo, SkipReason, groups, hex_row};
use crate::capture::usb::{Transfer, TransferType, Usb};
use crate::capture::{Output, ReadError};
use crate::wire::Time;

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "usbmon",
    fit: |head| head.has(row()).into(),
    start: Constructor::ByLine(|_, _| Box::<Usbmon>::default()),
};

/// The older form has no bus number.
fn row() -> &'static Regex {
    pattern!(r"^\s*\h+\s+(\d+)\s+([SCE])\s+([CZIB])([io]):(?:(\d+):)?(\d+):(\d+)\s+(.*)")
}

#[derive(Default)]
struct Usbmon {
    usb: Usb,
    counts: PacketCounts,
}

impl Usbmon {
    fn read(&mut self, line: &str, out: &mut Output) -> Option<()> {
        let [micros, stage, kind, in_or_out, bus, address, endpoint, rest] = groups(row(), line)?;
        let kind = match &*kind.to_ascii_uppercase() {
            "C" => TransferType::Control,
            "I" => TransferType::Interrupt,
            "B" if !stage.eq_ignore_ascii_case("E") => TransferType::Bulk,
            _ => {
                self.counts.count("other USB");
                return Some(());
            }
        };
        let tail = pattern!(r"^(?:s\s+((?:\h+\s+){5})|\S+\s+)(\d+)(?:\s+=(.*))?");
        let [setup, length, data] = groups(tail, rest)?;
        let data = hex_row::parse_all(data)?;
        let setup = hex_row::parse_all(&setup.split_whitespace().collect::<String>())?;
        let transfer = Transfer {
            bus: bus.parse().unwrap_or(0),
            address: address.parse().ok()?,
            endpoint: endpoint.parse::<u8>().ok()?
                | if in_or_out.eq_ignore_ascii_case("i") { 0x80 } else { 0 },
            kind,
            is_completion: !stage.eq_ignore_ascii_case("S"),
            // Its three words are written as numbers, high byte first.
            setup: setup.first_chunk().map(|&[a, b, c, d, e, f, g, h]| [a, b, d, c, f, e, h, g]),
            data: &data,
            missing: length.parse::<usize>().ok()?.saturating_sub(data.len()),
            time: Some(Time::from_nanos(micros.parse::<i64>().ok()?.saturating_mul(1000))),
        };
        self.usb.transfer(&transfer, &mut self.counts, out);
        Some(())
    }
}

impl Dialect for Usbmon {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        out.warn_once("usbmon's text shows at most 32 bytes of a transfer; `tcpdump -i usbmon0 -w FILE` keeps them all");
        self.read(line, out).ok_or(SkipReason::Unreadable)
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.usb.finish(&mut self.counts, out);
        self.counts.require_serial()
    }
}
