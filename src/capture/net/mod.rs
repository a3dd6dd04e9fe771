//! Serial traffic in network captures: a display's LAN port, or a serial device server.

mod headers;
mod links;
mod reassembly;
mod stream;
mod telnet;
#[cfg(test)]
pub(super) mod tests;

use std::collections::HashMap;

pub(super) use headers::{LINK_TYPES, is_transport};

use super::Output;
use super::packet_counts::PacketCounts;
use crate::wire::Time;
use headers::{Segment, StreamKey};
use links::Links;
use stream::Stream;

/// Memory limits. Above either one, the least recently active half of the streams is closed.
const MAX_STREAMS: usize = 32_768;
const MAX_BUFFERED_BYTES: usize = 64 << 20;

/// All TCP and UDP streams of a capture.
#[derive(Default)]
pub(super) struct Network {
    streams: HashMap<StreamKey, Box<Stream>>,
    links: Links,
    /// Bytes buffered for reassembly, or in streams that are not yet classified.
    buffered: usize,
    segments: u64,
}

impl Network {
    /// `missing` is how many bytes the snap length cut off.
    pub(super) fn packet(
        &mut self,
        link_type: u16,
        (data, missing): (&[u8], usize),
        time: Option<Time>,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        match headers::segment(link_type, data, missing) {
            Ok(segment) => {
                counts.count(if segment.tcp.is_some() { "TCP" } else { "UDP" });
                self.segment(&Segment { time, ..segment }, counts, out);
            }
            Err(kind) => counts.count(kind),
        }
    }

    pub(super) fn finish(&mut self, counts: &mut PacketCounts, out: &mut Output) {
        self.close_oldest(self.streams.len(), counts, out);
    }

    fn segment(&mut self, segment: &Segment<'_>, counts: &mut PacketCounts, out: &mut Output) {
        let key = segment.key();
        if self.streams.get(&key).is_some_and(|stream| stream.is_replaced_by(segment)) {
            self.close(key, counts, out);
        }
        if !segment.opens_a_stream() && !self.streams.contains_key(&key) {
            return;
        }
        let stream = self
            .streams
            .entry(key)
            .or_insert_with(|| Box::new(Stream::new(segment, &self.links, &out.options)));
        self.segments += 1;
        stream.last_activity = self.segments;
        self.buffered -= stream.memory_size();
        stream.segment(segment, &mut self.links, counts, out);
        self.buffered += stream.memory_size();
        while self.streams.len() > MAX_STREAMS || self.buffered > MAX_BUFFERED_BYTES {
            self.close_oldest(self.streams.len().div_ceil(2), counts, out);
        }
    }

    fn close_oldest(&mut self, count: usize, counts: &mut PacketCounts, out: &mut Output) {
        let mut by_age: Vec<_> =
            self.streams.iter().map(|(&key, stream)| (stream.last_activity, key)).collect();
        by_age.sort_unstable();
        for (_, key) in by_age.into_iter().take(count) {
            self.close(key, counts, out);
        }
    }

    fn close(&mut self, key: StreamKey, counts: &mut PacketCounts, out: &mut Output) {
        if let Some(mut stream) = self.streams.remove(&key) {
            self.buffered -= stream.memory_size();
            stream.close(&mut self.links, counts, out);
        }
    }
}
