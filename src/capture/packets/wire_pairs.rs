//! Joins two interfaces that each carry one direction, as from a tap with two adapters, into one
//! link.
//!
//! The first packets of a file with several serial interfaces are held back, until they show what
//! each interface carries.

use std::collections::HashMap;

use crate::capture::Output;
use crate::wire::{Chunk, Chunks, Coverage, Direction};

/// How much is held back: several hundred packets, so that a display has had time to answer.
const PROBE_SIZE: usize = 64 * 1024;
/// Bounds the time. A capture of this many ports is not from one or a few taps.
const MAX_INTERFACES: usize = 64;

#[derive(Default)]
pub(super) struct WirePairs {
    /// The serial interfaces, in the file's order.
    interfaces: Vec<String>,
    /// The chunks that are held back. `None` if there is nothing to decide.
    probe: Option<Chunks>,
    /// The link and the direction of each interface that is half of a pair.
    wires: HashMap<String, (String, Direction)>,
}

impl WirePairs {
    pub(super) fn add_interface(&mut self, name: &str) {
        if self.interfaces.len() < MAX_INTERFACES && !self.interfaces.iter().any(|it| it == name) {
            self.interfaces.push(name.into());
            if self.interfaces.len() > 1 {
                self.probe.get_or_insert_default();
            }
        }
    }

    #[inline(always)] // For the measured gain, see `packets`.
    pub(super) fn push(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        if self.interfaces.len() > 1 {
            self.push_one_of_several(chunk, out)
        } else {
            out.push(chunk)
        }
    }

    #[cold]
    fn push_one_of_several(&mut self, chunk: Chunk<'_>, out: &mut Output) {
        if let Some(probe) = &mut self.probe {
            probe.push(chunk);
            if probe.memory_size() >= PROBE_SIZE {
                self.decide(out);
            }
        } else if let Some((link, direction)) = self.wires.get(chunk.link) {
            out.push(Chunk { direction: *direction, ..chunk.on(link) });
        } else {
            out.push(chunk);
        }
    }

    /// Decides as soon as two interfaces have carried data. For a pipe, which must not be delayed.
    pub(super) fn decide_early(&mut self, out: &mut Output) {
        let mut links = self.probe.iter().flat_map(Chunks::iter).map(|chunk| chunk.link);
        let has_two = links.next().is_some_and(|first| links.any(|link| link != first));
        drop(links);
        if has_two {
            self.decide(out);
        }
    }

    /// Pairs each one-way interface with the next that has the opposite direction, and outputs the
    /// chunks that were held back.
    pub(super) fn decide(&mut self, out: &mut Output) {
        let Some(probe) = self.probe.take() else { return };
        let mut unpaired: Vec<(&String, Direction)> = Vec::new();
        for name in &self.interfaces {
            let direction = only_direction(&probe, name, out);
            if direction == Direction::Unknown || self.wires.contains_key(name) {
                continue;
            }
            let Some(index) = unpaired.iter().position(|&(_, other)| other != direction) else {
                unpaired.push((name, direction));
                continue;
            };
            let (first, first_direction) = unpaired.remove(index);
            log::debug!("interfaces {first:?} and {name:?} are one link: each has one direction");
            let link = if out.options.selects_link(name) { name } else { first };
            self.wires.insert(first.clone(), (link.clone(), first_direction));
            self.wires.insert(name.clone(), (link.clone(), direction));
        }
        if self.wires.len() == self.interfaces.len() {
            out.capabilities.coverage = Coverage::BothWays;
        }
        probe.iter().for_each(|chunk| self.push_one_of_several(chunk, out));
    }
}

/// The sender of everything on this interface, or `Unknown`. The frames outrank the packets' flags,
/// because both adapters of a tap receive, and may mark all packets as inbound.
fn only_direction(probe: &Chunks, interface: &str, out: &Output) -> Direction {
    let chunks = || probe.iter().filter(|it| it.link == interface && !it.bytes().is_empty());
    let Some(stated) = chunks().next().map(|chunk| chunk.direction) else {
        return Direction::Unknown;
    };
    if chunks().any(|chunk| chunk.direction != stated) {
        return Direction::Unknown;
    }
    let bytes: Vec<u8> = chunks().flat_map(|chunk| chunk.bytes()).copied().collect();
    out.options.only_sender(&bytes).unwrap_or(stated)
}

#[cfg(test)]
mod tests {
    use crate::capture::Options;
    use crate::capture::testing::{QUERY, REPLY, options, read, read_with};
    use crate::wire::Coverage;

    const NO_FLAGS: u32 = 0;
    const INBOUND: u32 = 1;
    const OUTBOUND: u32 = 2;

    /// A pcapng file with interfaces `a` and `b`. Each packet is an interface, flags and data.
    fn two_interfaces(packets: &[(u32, u32, &[u8])]) -> Vec<u8> {
        let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|it| it.to_le_bytes()));
        let block = |kind, body: Vec<u8>| {
            let length = body.len() as u32 + 12;
            [words(&[kind, length]), body, words(&[length])].concat()
        };
        let mut file = block(0x0A0D_0D0A, words(&[0x1A2B_3C4D, 1, u32::MAX, u32::MAX]));
        for name in [b'a', b'b'] {
            file.extend(block(1, words(&[148, 0, 0x0001_0002, name.into()])));
        }
        for &(interface, flags, data) in packets {
            let length = data.len() as u32;
            let mut body = [&words(&[interface, 0, 0, length, length]), data].concat();
            body.resize(body.len().next_multiple_of(4), 0);
            file.extend(block(6, [body, words(&[0x0004_0002, flags])].concat()));
        }
        file
    }

    #[test]
    fn two_one_way_interfaces_are_one_link_under_either_name() {
        for (first, second) in [(OUTBOUND, INBOUND), (INBOUND, INBOUND), (NO_FLAGS, NO_FLAGS)] {
            let file = two_interfaces(&[(0, first, QUERY), (1, second, REPLY)]);
            for link in [None, Some("a"), Some("b")] {
                let got = read_with(&file, Options { link: link.map(Into::into), ..options() });
                got.assert_exchange();
                assert_eq!(got.links, [link.unwrap_or("a")]);
                assert_eq!(got.capabilities.coverage, Coverage::BothWays);
            }
        }
    }

    #[test]
    fn two_whole_ports_stay_apart() {
        for (sent, received) in [(OUTBOUND, INBOUND), (NO_FLAGS, NO_FLAGS)] {
            let packets =
                [(0, sent, QUERY), (1, received, REPLY), (0, received, REPLY), (1, sent, QUERY)];
            assert_eq!(read(&two_interfaces(&packets)).links, ["a", "b"]);
        }
    }
}
