//! ENLYZE PortSniffer: `2024-03-12 23:46:47.567 | R |    9 | 84 41 ...`, in UTC.

use regex::Regex;

use crate::capture::Output;
use crate::capture::settings::PortSettings;
use crate::capture::text::timestamp::TimestampParser;
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, SkipReason, groups, hex_row, ioctl,
};
use crate::wire::{Chunk, Coverage, Direction};

pub(super) const INFO: DialectInfo = DialectInfo {
    name: "portsniffer",
    fit: |head| head.has(row()).into(),
    start: Constructor::ByLine(start),
};

fn row() -> &'static Regex {
    pattern!(r"^\s*(\d[^|]*)\|\s*([RWC])\s*\|\s*(\d+)\s*\|(.*)")
}

fn start(head: &FileHead, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    Box::new(PortSniffer {
        timestamps: TimestampParser::new(head).in_utc(),
        settings: PortSettings::default(),
    })
}

struct PortSniffer {
    timestamps: TimestampParser,
    settings: PortSettings,
}

impl Dialect for PortSniffer {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        let Some([timestamp, kind, length, data]) = groups(row(), line) else {
            let is_banner = pattern!(r"^\s*(?:\*+\s*$|ENLYZE|UTC\s+TIMESTAMP)").is_match(line);
            return is_banner.then_some(()).ok_or(SkipReason::Unreadable);
        };
        let direction = match kind {
            "W" | "w" => Direction::Host,
            "R" | "r" => Direction::Device,
            _ => {
                let (request, values) = data.split_once(':').unwrap_or_default();
                ioctl::apply(request.trim(), values, &mut self.settings);
                return Ok(());
            }
        };
        let bytes = hex_row::parse_all(data)
            .filter(|bytes| length.parse() == Ok(bytes.len()))
            .ok_or(SkipReason::Unreadable)?;
        let time = self.timestamps.read(timestamp, out);
        if let Some(settings) = self.settings.take_change() {
            out.push(Chunk::event(direction, time, &settings));
        }
        out.push(Chunk::new(direction, time, &bytes));
        Ok(())
    }
}
