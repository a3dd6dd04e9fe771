//! Chunks in, records out. The decoder owns no clock and does no I/O: it is handed bytes and time.

mod clerk;
mod event;
mod explain;
mod lane;
mod link;
mod pairing;
mod record;
mod records;
mod request;
#[cfg(test)]
pub(crate) mod sample;
mod scanner;
mod score;
#[cfg(test)]
mod tests;

use std::time::Duration;

pub(crate) use event::Event;
use link::Link;
pub use record::Record;
pub(crate) use record::{Attempt, Body, Pairing};
pub(crate) use records::Records;
#[cfg(test)]
pub(crate) use score::decode_whole;
pub(crate) use score::score;

use crate::protocol::{Families, Overrides};
use crate::wire::{Chunk, Direction, SourceCapabilities, Time};

/// Past this many links, the one that has been quiet longest is finished and forgotten.
const MAX_LINKS: usize = 256;
/// How far quiet links lag behind a busy one. Captures interleave their links only roughly.
const SWEEP: Duration = Duration::from_secs(1);

/// What the decoder is told before it starts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) families: Families,
    pub(crate) overrides: Overrides,
    /// Applies until a chunk carries its own. Chunks from a `Capture` always do.
    pub(crate) capabilities: SourceCapabilities,
}

/// Bytes that are held until more bytes, or a silence, show what they are.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pending<'a> {
    pub(crate) wire: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) bytes: &'a [u8],
}

/// Turns chunks, cut anywhere, into records.
///
/// ```
/// use tapline::{Chunk, Decoder, Direction, Status};
///
/// let mut statuses = Vec::new();
/// let mut decoder = Decoder::new();
/// for read in [&b"<CS><C"[..], b"C\x10>"] {
///     let chunk = Chunk::new(Direction::Host, None, read);
///     decoder.feed(chunk, |record| statuses.push(record.status()));
/// }
/// decoder.finish(|record| statuses.push(record.status()));
/// assert_eq!(statuses, [Status::Ok]);
/// ```
#[derive(Default)]
pub struct Decoder {
    settings: Settings,
    /// The link that was fed last comes last.
    links: Vec<Link>,
    count: u64,
    last_sweep: Option<Time>,
}

impl Decoder {
    /// A decoder for every family, which learns each link's habits from its traffic.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn with(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Takes one chunk, and hands `sink` each record that is now certain.
    pub fn feed(&mut self, chunk: Chunk<'_>, mut sink: impl FnMut(&Record<'_>)) {
        if let Some(&capabilities) = chunk.capabilities
            && capabilities != self.settings.capabilities
        {
            self.settings.capabilities = capabilities;
            self.links.iter_mut().for_each(|link| link.set_coverage(capabilities.coverage));
        }
        let out = &mut Output {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        if self.links.last().is_none_or(|link| !link.is_named(chunk.link)) {
            let link = match self.links.iter().rposition(|link| link.is_named(chunk.link)) {
                Some(index) => self.links.remove(index),
                None => Link::new(chunk.link, &self.settings),
            };
            if self.links.len() == MAX_LINKS {
                self.links.remove(0).finish(out);
            }
            self.links.push(link);
        }
        let Some((link, quiet_links)) = self.links.split_last_mut() else { return };
        if !quiet_links.is_empty()
            && chunk.time >= self.last_sweep.map(|time| time + SWEEP)
            && let Some(then) = std::mem::replace(&mut self.last_sweep, chunk.time)
        {
            quiet_links.iter_mut().for_each(|quiet| quiet.advance(then, out));
        }
        link.feed(chunk, out);
    }

    /// Says that the line has been silent until `now`, which may settle bytes or requests.
    pub fn advance(&mut self, now: Time, mut sink: impl FnMut(&Record<'_>)) {
        let out = &mut Output {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        self.links.iter_mut().for_each(|link| link.advance(now, out));
    }

    /// Ends the input, and hands `sink` all that was held.
    pub fn finish(&mut self, mut sink: impl FnMut(&Record<'_>)) {
        let out = &mut Output {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        self.links.drain(..).for_each(|mut link| link.finish(out));
    }

    /// When [`advance`](Self::advance) may next have something to report.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.links.iter().filter_map(|link| link.deadline()).min()
    }

    pub(crate) fn pending(&self) -> impl Iterator<Item = Pending<'_>> {
        self.links.iter().flat_map(|link| link.pending())
    }
}

/// Numbers records on their way to the sink.
struct Output<'a> {
    count: &'a mut u64,
    capabilities: &'a SourceCapabilities,
    sink: &'a mut dyn FnMut(&Record<'_>),
}

impl<'a> Output<'a> {
    fn empty_record<'r>(
        &self,
        link: &'r str,
        wire: Direction,
        time: Option<Time>,
        body: Body<'r>,
    ) -> Record<'r>
    where
        'a: 'r,
    {
        Record { capabilities: self.capabilities, ..Record::bare(link, wire, time, body) }
    }

    fn report(&mut self, record: &mut Record<'_>) -> u64 {
        *self.count += 1;
        record.n = *self.count;
        (self.sink)(record);
        record.n
    }
}
