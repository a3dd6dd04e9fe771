//! Writes records as pcapng: one packet for each frame, with its meaning as the packet comment.

use std::io::{self, Write};

use crate::capture::Recorder;
use crate::decode::{Body, Record};
use crate::protocol::Meaning;
use crate::wire::{Chunk, SourceCapabilities};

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
        let (direction, time) = (record.direction(), record.time());
        match record.body {
            Body::Line(event) => {
                self.recorder.write(Chunk::event(direction, time, event).on(record.link()))
            }
            // A timeout has no bytes. Decoding the exported packets detects it again.
            Body::Unanswered(_) => Ok(()),
            Body::Frame(_) | Body::Noise { .. } => {
                record.explain(&mut self.meaning);
                let chunk = Chunk::new(direction, time, record.bytes()).on(record.link());
                self.recorder.write_commented(chunk, &comment(record, &self.meaning))
            }
        }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.recorder.flush()
    }
}

/// `Pioneer bad, received F5, computed F7: GAA reply: 100328`
fn comment(record: &Record<'_>, meaning: &Meaning) -> String {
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
