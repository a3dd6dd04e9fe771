//! What a capture's packets were, to tell the user when none of them held serial data.

use std::collections::BTreeMap;
use std::fmt;

use pcap_file::DataLink;

use super::Cause;

/// How many kinds of packet, and how many streams, are named.
const SHOWN: usize = 6;

#[derive(Default)]
pub(super) struct PacketCounts {
    /// Set for a serial line even if it was silent, which is no reason to refuse a capture.
    pub(super) has_serial: bool,
    counts: BTreeMap<Kind, u64>,
    /// Streams that the user may know to be serial.
    offered: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Named(&'static str),
    LinkType(u16),
}

impl PacketCounts {
    pub(super) fn count(&mut self, kind: &'static str) {
        *self.counts.entry(Kind::Named(kind)).or_default() += 1;
    }

    pub(super) fn offer(&mut self, link: &str) {
        if self.offered.len() < SHOWN && !self.offered.iter().any(|known| known == link) {
            self.offered.push(link.into());
        }
    }

    pub(super) fn verdict(&self) -> Result<(), Cause> {
        if self.has_serial {
            return Ok(());
        }
        let way_out = match &self.offered[..] {
            [] => "capture the serial line, its USB adapter or the display's LAN port".into(),
            links => {
                format!("if one of these is serial, choose it with --link: {}", links.join(", "))
            }
        };
        Err(Cause::NoSerialData(format!("no serial data in its {self}; {way_out}")))
    }

    pub(super) fn count_link_type(&mut self, link_type: u16) {
        *self.counts.entry(Kind::LinkType(link_type)).or_default() += 1;
    }
}

/// Shows `4 packets (3 UDP, 1 ARP)`.
impl fmt::Display for PacketCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total: u64 = self.counts.values().sum();
        write!(f, "{total} packet{}", if total == 1 { "" } else { "s" })?;
        for (index, (kind, count)) in self.counts.iter().take(SHOWN).enumerate() {
            write!(f, "{}{count} ", if index == 0 { " (" } else { ", " })?;
            match *kind {
                Kind::Named(name) => f.write_str(name)?,
                Kind::LinkType(number) => match DataLink::from(u32::from(number)) {
                    DataLink::Unknown(_) => write!(f, "of link type {number}")?,
                    name => write!(f, "{name:?}")?,
                },
            }
        }
        f.write_str(match self.counts.len() {
            0 => "",
            1..=SHOWN => ")",
            _ => " and others)",
        })
    }
}
