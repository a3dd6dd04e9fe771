use std::ops::Range;

use super::{Direction, LineEvent, Time};

/// One read, write or packet, or one line event. It is never reliably one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk<'a> {
    /// The name of the connection or port, where a capture holds several.
    pub(crate) link: &'a str,
    pub(crate) direction: Direction,
    pub(crate) time: Option<Time>,
    pub(crate) content: Content<'a>,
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
        Self { link: Self::ONLY_LINK, direction, time, content: Content::Bytes(bytes) }
    }

    pub(crate) fn event(direction: Direction, time: Option<Time>, event: &'a LineEvent) -> Self {
        Self { link: Self::ONLY_LINK, direction, time, content: Content::Event(event) }
    }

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

/// Chunks that own their contents, in buffers that are reused: a batch between two stages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chunks {
    entries: Vec<Entry>,
    links: String,
    bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
struct Entry {
    link: Range<usize>,
    direction: Direction,
    time: Option<Time>,
    content: Stored,
}

#[derive(Clone, Debug)]
enum Stored {
    Bytes(Range<usize>),
    Event(Box<LineEvent>),
}

impl Chunks {
    #[inline]
    pub(crate) fn push(&mut self, chunk: Chunk<'_>) {
        if !self.links.ends_with(chunk.link) {
            self.links.push_str(chunk.link);
        }
        let link = self.links.len() - chunk.link.len()..self.links.len();
        let content = match chunk.content {
            Content::Bytes(bytes) => {
                self.bytes.extend_from_slice(bytes);
                Stored::Bytes(self.bytes.len() - bytes.len()..self.bytes.len())
            }
            Content::Event(event) => Stored::Event(Box::new(event.clone())),
        };
        self.entries.push(Entry { link, direction: chunk.direction, time: chunk.time, content });
    }

    pub(crate) fn get(&self, index: usize) -> Option<Chunk<'_>> {
        self.entries.get(index).map(|entry| self.chunk(entry))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Chunk<'_>> {
        self.entries.iter().map(|entry| self.chunk(entry))
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// The bytes of memory in use, for whoever must bound a queue.
    pub(crate) fn weight(&self) -> usize {
        self.bytes.len() + self.links.len() + self.entries.len() * size_of::<Entry>()
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.links.clear();
        self.bytes.clear();
    }

    fn chunk<'a>(&'a self, entry: &'a Entry) -> Chunk<'a> {
        let content = match &entry.content {
            Stored::Bytes(range) => Content::Bytes(&self.bytes[range.clone()]),
            Stored::Event(event) => Content::Event(event),
        };
        Chunk {
            link: &self.links[entry.link.clone()],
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
    fn a_batch_gives_back_what_it_was_given() {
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
