//! Writes records as pcapng: one packet for each frame, with its meaning as the packet comment.

use std::io::{self, Write};
use std::time::Duration;

use crate::capture::Recorder;
use crate::decode::{Body, Record};
use crate::protocol::Meaning;
use crate::wire::{Chunk, Content, SourceCapabilities};

/// Makes many small writes, so give it a buffered writer.
pub(crate) struct Packets<W: Write> {
    recorder: Recorder<W>,
    meaning: Meaning,
}

impl<W: Write> Packets<W> {
    pub(crate) fn new(out: W, capabilities: SourceCapabilities) -> io::Result<Self> {
        Ok(Self { recorder: Recorder::new(out, capabilities)?, meaning: Meaning::without_fields() })
    }

    pub(crate) fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        let content = match record.body {
            Body::Line(event) => Content::Event(event),
            // A timeout has no bytes. Decoding the packets detects it again.
            Body::Unanswered(_) => return Ok(()),
            Body::Frame(_) | Body::Noise { .. } => Content::Bytes(record.bytes()),
        };
        let chunk =
            Chunk::with_content(record.direction(), record.time(), content).on(record.link());
        if record.pairing.is_sent {
            chunk.with_sent_mark(|mark| self.recorder.write_record(mark, "", Duration::ZERO))?;
        }
        self.recorder.write_record(chunk, &comment(record, &mut self.meaning), Duration::ZERO)
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.recorder.flush()
    }
}

/// `Pioneer bad, received F5, computed F7: GAA reply: 100328`. A line event has none.
pub(super) fn comment(record: &Record<'_>, meaning: &mut Meaning) -> String {
    if let Body::Line(_) = record.body {
        return String::new();
    }
    record.explain(meaning);
    let mut text =
        record.family().map_or(String::new(), |family| format!("{} ", family.info().title));
    text += record.status().name();
    if let Some(check) = record.check() {
        text += &format!(", {}", check.comparison());
    }
    text += ": ";
    text += meaning.summary();
    meaning.notes().iter().for_each(|note| text.extend([" (", note, ")"]));
    text
}
