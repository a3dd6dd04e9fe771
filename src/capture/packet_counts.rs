//! Counts a capture's packets by type, for the error shown when none holds serial data.

use std::collections::BTreeMap;
use std::fmt;

use pcap_file::DataLink;

use super::ReadError;

/// The most packet types, and the most links, that fit in a one-line error.
const MAX_LISTED: usize = 6;

#[derive(Default)]
pub(super) struct PacketCounts {
    /// True if the capture has a serial link, even an idle one.
    pub(super) has_serial: bool,
    counts: BTreeMap<PacketKind, u64>,
    /// Links with unrecognised data. The error suggests them for `--link`.
    candidates: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PacketKind {
    Named(&'static str),
    LinkType(u16),
}

impl PacketCounts {
    pub(super) fn count(&mut self, kind: &'static str) {
        *self.counts.entry(PacketKind::Named(kind)).or_default() += 1;
    }

    pub(super) fn add_candidate(&mut self, link: &str) {
        if self.candidates.len() < MAX_LISTED && !self.candidates.iter().any(|known| known == link)
        {
            self.candidates.push(link.into());
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    /// Fails if the capture had no serial link.
    pub(super) fn require_serial(&self) -> Result<(), ReadError> {
        if self.has_serial {
            return Ok(());
        }
        let advice = match &self.candidates[..] {
            [] => "capture the serial line, its USB adapter or the display's LAN port".into(),
            links => {
                format!("if one of these is serial, choose it with --link: {}", links.join(", "))
            }
        };
        Err(ReadError::NoSerialData(format!("no serial data in its {self}; {advice}")))
    }

    pub(super) fn count_link_type(&mut self, link_type: u16) {
        *self.counts.entry(PacketKind::LinkType(link_type)).or_default() += 1;
    }
}

/// Shows `4 packets (3 UDP, 1 ARP)`.
impl fmt::Display for PacketCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total: u64 = self.counts.values().sum();
        write!(f, "{total} packet{}", if total == 1 { "" } else { "s" })?;
        for (index, (kind, count)) in self.counts.iter().take(MAX_LISTED).enumerate() {
            write!(f, "{}{count} ", if index == 0 { " (" } else { ", " })?;
            match *kind {
                PacketKind::Named(name) => f.write_str(name)?,
                PacketKind::LinkType(number) => match DataLink::from(u32::from(number)) {
                    DataLink::Unknown(_) => write!(f, "of link type {number}")?,
                    name => write!(f, "{name:?}")?,
                },
            }
        }
        f.write_str(match self.counts.len() {
            0 => "",
            1..=MAX_LISTED => ")",
            _ => " and others)",
        })
    }
}
