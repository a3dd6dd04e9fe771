//! Groups a device's bulk endpoints into serial ports, where no descriptor was captured.
//!
//! A port has one IN and one OUT endpoint. Devices number them in the order of their ports.

use std::collections::{BTreeMap, BTreeSet};

use super::transfer::is_in_endpoint;

#[derive(Default)]
pub(super) struct EndpointPorts {
    /// Every endpoint that has carried data, including data that is still buffered.
    seen: BTreeSet<u8>,
    /// Ports count from 0, in the order of their first use.
    ports: BTreeMap<u8, u8>,
}

impl EndpointPorts {
    pub(super) fn add(&mut self, endpoint: u8) {
        self.seen.insert(endpoint);
    }

    pub(super) fn port(&mut self, endpoint: u8) -> u8 {
        if let Some(&port) = self.ports.get(&endpoint) {
            return port;
        }
        let is_taken =
            |port: &u8| self.same_way(endpoint).any(|other| self.ports.get(&other) == Some(port));
        let shared = self.partner(endpoint).and_then(|partner| self.ports.get(&partner).copied());
        let next = self.ports.values().max().map_or(0, |last| last.saturating_add(1));
        let port = shared.filter(|port| !is_taken(port)).unwrap_or(next);
        log::debug!("endpoint {endpoint:#04X} belongs to port {port}, by the endpoints' numbers");
        self.ports.insert(endpoint, port);
        port
    }

    /// How many endpoints of the same direction have a lower number.
    pub(super) fn rank(&self, endpoint: u8) -> usize {
        self.same_way(endpoint).filter(|&other| other < endpoint).count()
    }

    /// The other endpoint of the same port, if it has been seen.
    fn partner(&self, endpoint: u8) -> Option<u8> {
        let opposite = |endpoint: u8| self.same_way(endpoint ^ 0x80);
        if opposite(endpoint).count() == self.same_way(endpoint).count() {
            return opposite(endpoint).nth(self.rank(endpoint));
        }
        // Some port has been used in one direction only.
        let nearest = |to: u8| opposite(to).min_by_key(|other| (other ^ 0x80).abs_diff(to));
        nearest(endpoint).filter(|&partner| nearest(partner) == Some(endpoint))
    }

    fn same_way(&self, endpoint: u8) -> impl Iterator<Item = u8> {
        let is_in = is_in_endpoint(endpoint);
        self.seen.iter().copied().filter(move |&other| is_in_endpoint(other) == is_in)
    }
}
