//! Counts, latencies and commands for one display, or their sum for a link.

use super::commands::CommandCounts;
use super::counts::RecordCounts;
use super::latency::{LatencyHistogram, LatencySummary};
use crate::decode::{Body, Record};
use crate::protocol::{Command, Family, Role};
use crate::wire::Direction;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TrafficSummary {
    pub(crate) counts: RecordCounts,
    /// The counts for each direction that has records.
    pub(crate) directions: Vec<(Direction, RecordCounts)>,
    pub(crate) latency: Option<LatencySummary>,
    /// The most frequent commands with their counts, in descending order.
    pub(crate) busiest: Vec<(Family, Command, u64)>,
}

#[derive(Clone, Default)]
pub(super) struct TrafficCounters {
    sides: [RecordCounts; Direction::ALL.len()],
    latencies: LatencyHistogram,
    commands: CommandCounts,
}

impl TrafficCounters {
    pub(super) fn add(&mut self, record: &Record<'_>, nanos_per_byte: u64) {
        // A timeout has no direction, so it is counted on the side of its request.
        let is_timeout = matches!(record.body, Body::Unanswered(_));
        let side = if is_timeout { Direction::Host } else { record.direction() };
        self.sides[side as usize].add(record, nanos_per_byte);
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

    pub(super) fn summary(&self) -> TrafficSummary {
        let directions = Direction::ALL.into_iter().zip(self.sides);
        TrafficSummary {
            counts: self.sides.into_iter().sum(),
            directions: directions.filter(|(_, counts)| counts.records() > 0).collect(),
            latency: self.latencies.summary(),
            busiest: self.commands.busiest(),
        }
    }
}
