//! Overwrites the fields that a description marks as `secret`.

use std::ops::Range;

use super::description::Shape;
use super::loaded::Loaded;
use crate::protocol::number::Encoding;
use crate::protocol::{Frame, FrameNote};

impl Shape {
    /// The offsets of each secret in a frame's content, with the zero of its encoding.
    pub(super) fn secrets(
        &self,
        frame: &Frame,
        content_len: usize,
    ) -> impl Iterator<Item = (Range<usize>, u8)> {
        self.fields.iter().filter(|field| field.is_secret).filter_map(move |field| {
            let zero = if field.place.format.encoding == Encoding::Binary { 0 } else { b'0' };
            Some((field.range(frame.command, content_len)?, zero))
        })
    }
}

impl Loaded {
    /// A whole frame with zeros for its secrets. Its checksum stays right or wrong as it was. `None`
    /// if the result would be no frame of the same shape.
    pub(super) fn zeroed(&self, frame: &Frame, bytes: &[u8]) -> Option<(Frame, Vec<u8>)> {
        let index = usize::from(frame.form);
        let shape = &self.description.shapes[index];
        let line_end = match frame.note {
            Some(FrameNote::NoLineEnd) => shape.endings.iter().find_map(|it| it.after.bytes())?,
            _ => Vec::new(),
        };
        let mut plain = shape.loosely_unescaped(&[bytes, &line_end].concat()).into_owned();
        for (range, zero) in shape.secrets(frame, shape.parts(&plain)?.content_len) {
            plain[range].fill(zero);
        }
        let mut bytes = shape.sealed(plain)?;
        let (_, fit) = shape.frame(&bytes, true).ok().filter(|(rest, _)| rest.is_empty())?;
        let mut check = self.check(index, &fit);
        if let Some(check) = &mut check
            && frame.check.is_some_and(|old| !old.is_valid())
        {
            check.write(check.computed_u32() ^ 1, &mut bytes);
        }
        bytes.truncate(bytes.len() - line_end.len());
        Some((Frame { check, ..*frame }, bytes))
    }
}
