//! Serial traffic in network captures: a display's LAN port, or a serial device server.

mod headers;
mod reassembly;
mod stream;
mod telnet;
#[cfg(test)]
pub(super) mod tests;

use std::collections::HashMap;

pub(super) use headers::{LINK_TYPES, is_transport};

use super::Output;
use super::census::PacketCounts;
use crate::wire::Time;
use headers::{Ends, Segment};
use stream::Stream;

/// Beyond either limit, the half of the streams that have been silent longest are closed.
const MAX_STREAMS: usize = 32_768;
const MAX_HELD: usize = 64 << 20;

#[derive(Default)]
pub(super) struct Network {
    streams: HashMap<Ends, Box<Stream>>,
    /// The bytes held for reassembly, or until a stream shows what it is.
    held: usize,
    segments: u64,
}

impl Network {
    /// `missing` is how many bytes the snap length cut off.
    pub(super) fn packet(
        &mut self,
        link_type: u16,
        (data, missing): (&[u8], usize),
        time: Option<Time>,
        census: &mut PacketCounts,
        out: &mut Output,
    ) {
        match headers::segment(link_type, data, missing) {
            Ok(segment) => {
                census.count(if segment.tcp.is_some() { "TCP" } else { "UDP" });
                self.segment(&Segment { time, ..segment }, census, out);
            }
            Err(kind) => census.count(kind),
        }
    }

    pub(super) fn finish(&mut self, census: &mut PacketCounts, out: &mut Output) {
        self.close_oldest(self.streams.len(), census, out);
    }

    fn segment(&mut self, segment: &Segment<'_>, census: &mut PacketCounts, out: &mut Output) {
        let ends = segment.ends();
        if self.streams.get(&ends).is_some_and(|stream| stream.is_replaced_by(segment)) {
            self.close(ends, census, out);
        }
        if !segment.opens_a_stream() && !self.streams.contains_key(&ends) {
            return;
        }
        let stream = self
            .streams
            .entry(ends)
            .or_insert_with(|| Box::new(Stream::new(segment, &out.options)));
        self.segments += 1;
        stream.last_heard = self.segments;
        self.held -= stream.memory_size();
        stream.segment(segment, census, out);
        self.held += stream.memory_size();
        while self.streams.len() > MAX_STREAMS || self.held > MAX_HELD {
            self.close_oldest(self.streams.len().div_ceil(2), census, out);
        }
    }

    fn close_oldest(&mut self, count: usize, census: &mut PacketCounts, out: &mut Output) {
        let mut by_age: Vec<_> =
            self.streams.iter().map(|(&ends, stream)| (stream.last_heard, ends)).collect();
        by_age.sort_unstable();
        for (_, ends) in by_age.into_iter().take(count) {
            self.close(ends, census, out);
        }
    }

    fn close(&mut self, ends: Ends, census: &mut PacketCounts, out: &mut Output) {
        if let Some(mut stream) = self.streams.remove(&ends) {
            self.held -= stream.memory_size();
            stream.close(census, out);
        }
    }
}
