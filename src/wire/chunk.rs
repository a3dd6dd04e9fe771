//! The decoder's input: single chunks, and owned batches of them.

use std::ops::Range;

use super::{Direction, LineEvent, SourceCapabilities, Time};

/// One read, write or packet, or one line event. It may hold part of a message, or several.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Chunk<'a> {
    /// The name of the connection or port, where a capture holds several.
    pub(crate) link: &'a str,
    pub(crate) direction: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) content: Content<'a>,
    /// What the source can show, from this chunk on. `None` means no change.
    pub(crate) capabilities: Option<&'a SourceCapabilities>,
}

/// Chunks are equal if they hold the same traffic, whatever source they came from.
impl PartialEq for Chunk<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.link, self.direction, self.time, self.content)
            == (other.link, other.direction, other.time, other.content)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content<'a> {
    Bytes(&'a [u8]),
    Event(&'a LineEvent),
}

impl<'a> Chunk<'a> {
    /// The name of a source's only link.
    pub(crate) const ONLY_LINK: &'static str = "0";

    /// Bytes that were read together.
    pub fn new(direction: Direction, time: Option<Time>, bytes: &'a [u8]) -> Self {
        Self::with_content(direction, time, Content::Bytes(bytes))
    }

    pub(crate) fn event(direction: Direction, time: Option<Time>, event: &'a LineEvent) -> Self {
        Self::with_content(direction, time, Content::Event(event))
    }

    pub(crate) fn with_content(
        direction: Direction,
        time: Option<Time>,
        content: Content<'a>,
    ) -> Self {
        Self { link: Self::ONLY_LINK, direction, time, content, capabilities: None }
    }

    /// This chunk on the named link.
    pub(crate) fn on(self, link: &'a str) -> Self {
        Self { link, ..self }
    }

    /// The bytes that were read; none for an event.
    pub fn bytes(&self) -> &'a [u8] {
        match self.content {
            Content::Bytes(bytes) => bytes,
            Content::Event(_) => &[],
        }
    }
}

/// Compares two link names. Most have one character, and `==` would call `memcmp` for every chunk.
#[inline(always)]
pub(crate) fn is_same_link(one: &str, other: &str) -> bool {
    match (one.as_bytes(), other.as_bytes()) {
        ([one], [other]) => one == other,
        (one, other) => one == other,
    }
}

/// A batch of owned chunks in reusable buffers, for passing chunks between stages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chunks {
    entries: Vec<Entry>,
    links: String,
    bytes: Vec<u8>,
    events: Vec<LineEvent>,
    /// Each change of the source's capabilities, with the index of the first chunk it applies to.
    capabilities: Vec<(usize, SourceCapabilities)>,
}

/// One chunk of a batch.
#[derive(Clone, Debug)]
struct Entry {
    time: Option<Time>,
    direction: Direction,
    link: Span,
    /// Whether `content` indexes `events` or `bytes`.
    is_event: bool,
    content: Span,
}

/// A range in one of a batch's buffers. Every stage keeps its batches far below 4 GiB.
type Span = Range<u32>;

/// The last `len` items of a buffer that holds `total`.
fn tail_span(len: usize, total: usize) -> Span {
    (total - len) as u32..total as u32
}

fn to_range(place: &Span) -> Range<usize> {
    place.start as usize..place.end as usize
}

impl Chunks {
    #[inline]
    pub(crate) fn push(&mut self, chunk: Chunk<'_>) {
        if let Some(capabilities) = chunk.capabilities {
            self.set_capabilities(self.len(), capabilities);
        }
        let last_link = self.links.get(self.links.len().wrapping_sub(chunk.link.len())..);
        if !last_link.is_some_and(|last| is_same_link(last, chunk.link)) {
            self.links.push_str(chunk.link);
        }
        let (is_event, content) = match chunk.content {
            Content::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                (false, tail_span(bytes.len(), self.bytes.len()))
            }
            Content::Event(event) => {
                self.events.push(event.clone());
                (true, tail_span(1, self.events.len()))
            }
        };
        self.entries.push(Entry {
            time: chunk.time,
            direction: chunk.direction,
            link: tail_span(chunk.link.len(), self.links.len()),
            is_event,
            content,
        });
    }

    /// Sets the capabilities of the chunk at index `first` and of all later ones.
    #[inline]
    pub(crate) fn set_capabilities(&mut self, first: usize, capabilities: &SourceCapabilities) {
        while self.capabilities.pop_if(|(start, _)| *start >= first).is_some() {}
        if self.capabilities.last().is_none_or(|(_, tail_span)| tail_span != capabilities) {
            self.capabilities.push((first, *capabilities));
        }
    }

    pub(crate) fn get(&self, index: usize) -> Option<Chunk<'_>> {
        self.entries.get(index).map(|entry| self.chunk(index, entry))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Chunk<'_>> {
        self.entries.iter().enumerate().map(|(index, entry)| self.chunk(index, entry))
    }

    /// As [`iter`](Self::iter), but only a chunk at which the capabilities change has them. That
    /// spares the decoder a comparison for each chunk.
    #[inline]
    pub(crate) fn for_each_in_order<'a>(&'a self, mut take: impl FnMut(Chunk<'a>)) {
        let mut changes = self.capabilities.iter().peekable();
        for (index, entry) in self.entries.iter().enumerate() {
            let change = changes.next_if(|(start, _)| *start <= index);
            take(self.chunk_with(entry, change.map(|(_, capabilities)| capabilities)));
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The bytes of memory in use, for limiting the size of a queue.
    pub(crate) fn memory_size(&self) -> usize {
        let tables = size_of_val(&*self.entries) + size_of_val(&*self.events);
        self.bytes.len() + self.links.len() + tables
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.links.clear();
        self.bytes.clear();
        self.events.clear();
        self.capabilities.clear();
    }

    fn chunk<'a>(&'a self, index: usize, entry: &'a Entry) -> Chunk<'a> {
        let change = self.capabilities.iter().rfind(|(start, _)| *start <= index);
        self.chunk_with(entry, change.map(|(_, capabilities)| capabilities))
    }

    #[inline]
    fn chunk_with<'a>(
        &'a self,
        entry: &Entry,
        capabilities: Option<&'a SourceCapabilities>,
    ) -> Chunk<'a> {
        let content = match entry.is_event {
            true => Content::Event(&self.events[entry.content.start as usize]),
            false => Content::Bytes(&self.bytes[to_range(&entry.content)]),
        };
        Chunk {
            capabilities,
            link: &self.links[to_range(&entry.link)],
            direction: entry.direction,
            time: entry.time,
            content,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_returns_the_chunks_that_were_pushed() {
        let given = [
            Chunk::new(Direction::Host, None, b"ab").on("COM10"),
            Chunk::event(Direction::Device, Some(Time::from_nanos(5)), &LineEvent::Break),
            Chunk::new(Direction::Device, None, b"c").on("COM1"),
        ];
        let mut batch = Chunks::default();
        given.into_iter().for_each(|chunk| batch.push(chunk));
        assert_eq!(batch.iter().collect::<Vec<_>>(), given);
    }
}
