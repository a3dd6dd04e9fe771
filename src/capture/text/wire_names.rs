//! Derives directions and links from the names that a file gives its wires.

use super::FileHead;
use crate::capture::Output;
use crate::wire::{Chunk, Direction};

/// The direction that a name such as `TX`, `controller` or `Display 1` implies.
pub(super) fn direction_of_wire(name: &str) -> Direction {
    let host = pattern!(
        r"(?:^|[^a-z])(?:txd?|host|pc|control(?:ler)?|master|client|dte|computer|processor)(?:$|[^a-z])"
    );
    let device = pattern!(
        r"(?:^|[^a-z])(?:rxd?|device|display|monitor|slave|server|dce|plasma|panel|screen|tv)(?:$|[^a-z])"
    );
    match (host.is_match(name), device.is_match(name)) {
        (true, false) => Direction::Host,
        (false, true) => Direction::Device,
        _ => Direction::Unknown,
    }
}

/// A file's named wires. Exactly two are the two directions of one link. With more, each is a
/// separate link.
pub(super) struct WireNames {
    /// The host's wire and the device's, as far as they are known.
    pair: [Option<String>; 2],
    are_paired: bool,
    is_guess: bool,
}

impl WireNames {
    pub(super) fn new<'a>(
        head: &FileHead,
        names: impl Iterator<Item = &'a str>,
        out: &Output,
    ) -> Self {
        let mut distinct: Vec<&str> = Vec::new();
        // A third name is enough to show that the wires are not a pair.
        for name in names {
            if distinct.len() < 3 && !distinct.contains(&name) {
                distinct.push(name);
            }
        }
        let is_chosen = distinct.iter().any(|name| out.options.selects_link(name));
        let sides: Vec<_> = distinct.iter().map(|name| direction_of_wire(name)).collect();
        if matches!(sides[..], [Direction::Device, _] | [_, Direction::Host]) {
            distinct.reverse();
        }
        let are_paired = !is_chosen
            && !head.is_one_wire
            && matches!(sides[..], [a, b] if a != b || a == Direction::Unknown);
        if let (true, [host, device]) = (are_paired, &distinct[..]) {
            let reason =
                if sides == [Direction::Unknown; 2] { "the host sends first" } else { "by name" };
            log::debug!("wire {host:?} is the host and {device:?} the device: {reason}");
        } else {
            log::debug!("wires {distinct:?} are not paired as host and device");
        }
        Self {
            pair: [0, 1].map(|index| distinct.get(index).map(|&name| name.into())),
            are_paired,
            is_guess: are_paired && sides == [Direction::Unknown; 2],
        }
    }

    /// Outputs a chunk with the direction and the link of the wire `name`.
    pub(super) fn push(&mut self, name: &str, chunk: Chunk<'_>, out: &mut Output) {
        if let (true, [Some(host), Some(device)]) = (std::mem::take(&mut self.is_guess), &self.pair)
        {
            out.warn(format_args!(
                "`{host}` sent first, so it is assumed to be the host and `{device}` the device; to read only one, use --link"
            ));
        }
        let paired = self
            .pair
            .iter()
            .position(|wire| wire.as_deref() == Some(name))
            .filter(|_| self.are_paired);
        out.push(match (paired, direction_of_wire(name)) {
            (Some(index), _) => Chunk { direction: Direction::ALL[index], ..chunk },
            _ if name.is_empty() => chunk,
            (_, direction)
                if direction != Direction::Unknown
                    && self.pair[1].is_none()
                    && !out.options.selects_link(name) =>
            {
                Chunk { direction, ..chunk }
            }
            (_, direction) => Chunk { direction, ..chunk.on(name) },
        });
    }
}
