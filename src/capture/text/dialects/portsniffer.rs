//! ENLYZE PortSniffer: `2024-03-12 23:46:47.567 | R |    9 | 84 41 ...`, in UTC.

use regex::Regex;

use crate::capture::Output;
use crate::capture::settings::PortSettings;
use crate::capture::text::stamp::Clock;
use crate::capture::text::{Dialect, Entry, Head, Skip, Start, groups, hex_row, ioctl};
use crate::wire::{Chunk, Coverage, Direction};

pub(super) const ENTRY: Entry =
    Entry { name: "portsniffer", fit: |head| head.has(row()).into(), start: Start::Lines(start) };

fn row() -> &'static Regex {
    pattern!(r"^\s*(\d[^|]*)\|\s*([RWC])\s*\|\s*(\d+)\s*\|(.*)")
}

fn start(head: &Head, out: &mut Output) -> Box<dyn Dialect> {
    out.capabilities.coverage = Coverage::BothWays;
    Box::new(PortSniffer { clock: Clock::new(head).in_utc(), settings: PortSettings::default() })
}

struct PortSniffer {
    clock: Clock,
    settings: PortSettings,
}

impl Dialect for PortSniffer {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        let Some([stamp, kind, length, data]) = groups(row(), line) else {
            let is_banner = pattern!(r"^\s*(?:\*+\s*$|ENLYZE|UTC\s+TIMESTAMP)").is_match(line);
            return is_banner.then_some(()).ok_or(Skip::Unreadable);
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
        let bytes = hex_row::whole(data)
            .filter(|bytes| length.parse() == Ok(bytes.len()))
            .ok_or(Skip::Unreadable)?;
        let time = self.clock.read(stamp, out);
        if let Some(settings) = self.settings.announce() {
            out.push(Chunk::event(direction, time, &settings));
        }
        out.push(Chunk::new(direction, time, &bytes));
        Ok(())
    }
}
