//! A count of the packets that held no serial data, to tell the user what they were.

use std::collections::BTreeMap;
use std::fmt;

use pcap_file::DataLink;

/// How many kinds are named.
const SHOWN: usize = 6;

#[derive(Default)]
pub(super) struct Census(BTreeMap<Kind, u64>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Named(&'static str),
    LinkType(u16),
}

impl Census {
    pub(super) fn count(&mut self, kind: &'static str) {
        *self.0.entry(Kind::Named(kind)).or_default() += 1;
    }

    pub(super) fn count_link_type(&mut self, link_type: u16) {
        *self.0.entry(Kind::LinkType(link_type)).or_default() += 1;
    }
}

/// Shows `4 packets (3 UDP, 1 ARP)`.
impl fmt::Display for Census {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total: u64 = self.0.values().sum();
        write!(f, "{total} packet{}", if total == 1 { "" } else { "s" })?;
        for (index, (kind, count)) in self.0.iter().take(SHOWN).enumerate() {
            write!(f, "{}{count} ", if index == 0 { " (" } else { ", " })?;
            match *kind {
                Kind::Named(name) => f.write_str(name)?,
                Kind::LinkType(number) => match DataLink::from(u32::from(number)) {
                    DataLink::Unknown(_) => write!(f, "of link type {number}")?,
                    name => write!(f, "{name:?}")?,
                },
            }
        }
        f.write_str(match self.0.len() {
            0 => "",
            1..=SHOWN => ")",
            _ => " and others)",
        })
    }
}
