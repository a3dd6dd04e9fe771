//! All that is counted for one display, or summed for a link.

use super::commands::Commands;
use super::latency::Latencies;
use super::{Counts, Latency};
use crate::decode::{Body, Record};
use crate::protocol::{Command, Family, Role};
use crate::wire::Direction;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Figures {
    pub(crate) counts: Counts,
    /// The same by direction, for those that have records.
    pub(crate) directions: Vec<(Direction, Counts)>,
    pub(crate) latency: Option<Latency>,
    /// The commonest requests with their counts, the commonest first.
    pub(crate) busiest: Vec<(Family, Command, u64)>,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    sides: [Counts; Direction::ALL.len()],
    latencies: Latencies,
    commands: Commands,
}

impl Tally {
    pub(super) fn add(&mut self, record: &Record<'_>, nanos_a_byte: u64) {
        // A silence is on no wire. It is counted with the request that met it.
        let is_silence = matches!(record.body, Body::Unanswered(_));
        let side = if is_silence { Direction::Host } else { record.direction() };
        self.sides[side as usize].add(record, nanos_a_byte);
        let Some(frame) = record.frame().filter(|_| !record.pairing.echo) else { return };
        match (frame.role, frame.command, record.pairing.latency) {
            (Role::Request, Some(command), _) => self.commands.add(frame.family, command),
            (Role::Reply, _, Some(latency)) => self.latencies.add(latency),
            _ => {}
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        for (side, &other) in self.sides.iter_mut().zip(&other.sides) {
            *side = [*side, other].into_iter().sum();
        }
        self.latencies.merge(&other.latencies);
        self.commands.merge(&other.commands);
    }

    pub(super) fn figures(&self) -> Figures {
        let directions = Direction::ALL.into_iter().zip(self.sides);
        Figures {
            counts: self.sides.into_iter().sum(),
            directions: directions.filter(|(_, counts)| counts.records() > 0).collect(),
            latency: self.latencies.sum_up(),
            busiest: self.commands.busiest(),
        }
    }
}
