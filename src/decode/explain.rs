//! The second pass: a record in plain words.

use super::{Body, Record};
use crate::protocol::Meaning;
use crate::wire::text::Escaped;

impl Record<'_> {
    /// Replaces `meaning` with this record's, reusing its buffers.
    pub(crate) fn explain(&self, meaning: &mut Meaning) {
        meaning.clear();
        match &self.body {
            Body::Frame(frame) => frame.family.protocol().explain(frame, self.bytes, meaning),
            _ => meaning.say(Escaped(self.bytes)),
        }
    }
}
