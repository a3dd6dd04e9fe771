//! Random protocols that a description can express, and their traffic.

use fastrand::Rng;

use crate::checksum::Checksum;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Extent {
    Size,
    /// The field counts the payload, and `extra` more. `flags` are other bits in the field.
    Length {
        len: usize,
        is_little: bool,
        extra: usize,
        times: usize,
        flags: u32,
    },
    Mark,
}

/// What the bytes of a payload are like.
#[derive(Clone, Copy, Debug)]
enum Payload {
    Random,
    /// Half of them are 0, and many are small.
    Sparse,
    /// A few message types, in which a quarter of the bytes change.
    Readings,
    /// The message types come in a fixed cycle, and only a counter and one reading change.
    Polls,
}

#[derive(Clone, Debug)]
struct Shape {
    start: Vec<u8>,
    extent: Extent,
    /// The payload's least and greatest length.
    lens: (usize, usize),
}

#[derive(Clone, Debug)]
pub(crate) struct Protocol {
    shapes: Vec<Shape>,
    take_turns: bool,
    /// The bytes between the start and the length field, each with its number of values.
    header: Vec<(u8, u8)>,
    payload: Payload,
    /// Numbers and the payload are sent as hex digits.
    is_text: bool,
    /// The length field has three decimal digits.
    is_decimal: bool,
    /// The length field counts the bytes of the whole frame.
    counts_all: bool,
    before: Vec<u8>,
    after: Vec<u8>,
    /// The escape byte, and what is XORed into the byte after it.
    escape: Option<(u8, u8)>,
    checksum: Checksum,
    from: usize,
    skip: usize,
    is_little: bool,
    is_hex: bool,
    is_over_hex: bool,
}

fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

fn number(value: u32, len: usize, is_little: bool) -> Vec<u8> {
    let bytes = value.to_le_bytes().into_iter().take(len);
    if is_little { bytes.collect() } else { bytes.rev().collect() }
}

fn hex(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| format!("{byte:02X}").into_bytes()).collect()
}

impl Protocol {
    pub(crate) fn random(rng: &mut Rng) -> Self {
        let mut protocol = Self::basic(rng);
        protocol.vary(&mut Rng::with_seed(!rng.get_seed()));
        protocol
    }

    /// Changes about half of the protocols in one rarer way.
    fn vary(&mut self, rng: &mut Rng) {
        let is_plain = self.escape.is_none() && !self.is_text;
        match rng.u8(..12) {
            0 | 1 => self.payload = Payload::Polls,
            2 => self.checksum = Checksum::InvertedSum { bits: pick(rng, &[8, 8, 16]) },
            3 | 4 if self.is_text => self.is_decimal = !self.is_over_hex,
            3 | 4 => self.counts_all = true,
            5 if is_plain && !self.shapes[0].start.is_empty() => {
                let mut reply = self.shapes[0].clone();
                reply.start.fill_with(|| rng.u8(1..));
                self.shapes = vec![self.shapes[0].clone(), reply];
            }
            _ => {}
        }
    }

    fn basic(rng: &mut Rng) -> Self {
        let is_text = rng.u8(..5) == 0;
        let length = Extent::Length {
            len: if is_text { rng.usize(1..=2) } else { pick(rng, &[1, 1, 1, 2, 2, 4]) },
            is_little: rng.bool(),
            extra: pick(rng, &[0, 0, 1, 2, 5]),
            times: pick(rng, &[1, 1, 1, 1, 1, 1, 1, 2]),
            flags: if is_text { 0 } else { pick(rng, &[0, 0, 0, 0, 0, 0, 0, 0x80]) },
        };
        let extent = pick(rng, &[Extent::Size, length, length, Extent::Mark]);
        let has_end = extent == Extent::Mark || is_text || rng.u8(..3) == 0;
        let start_len = pick(rng, &[0, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 4]);
        let mut start = Vec::from_iter((0..start_len).map(|_| rng.u8(1..)));
        let mut after =
            Vec::from_iter((0..rng.usize(1..=2)).map(|_| rng.u8(1..)).filter(|_| has_end));
        let (mut before, mut escape) = (Vec::new(), None);
        if is_text {
            start = pick(rng, &[&b":"[..], b"$", b"\x02", b"~", b"#>"]).into();
            after = pick(rng, &[&b"\r"[..], b"\r\n", b"\n", b"\x03"]).into();
            before = pick(rng, &[&b""[..], b"", b"*"]).into();
        } else if extent == Extent::Mark && rng.u8(..3) > 0 || rng.u8(..12) == 0 {
            let other = rng.u8(4..0x40) * 4;
            let styles: [(&[u8], &[u8], _); 5] = [
                (b"\x7E", b"\x7E", (0x7D, 0x20)),
                (b"", b"\xC0", (0xDB, 0x1C)),
                (b"\x10\x02", b"\x10\x03", (0x10, 0)),
                (b"\x02", b"\x03", (0x1B, 0x80)),
                (&[other], &[other + 1], (other + 2, 0x40)),
            ];
            let style = pick(rng, &styles);
            (start, after, escape) = (style.0.into(), style.1.into(), Some(style.2));
        }
        if !start.is_empty() && start != after && before.is_empty() && rng.u8(..5) == 0 {
            (before, after) = (after, before);
        }
        let shape = |rng: &mut Rng, start| {
            let least = rng.usize(2..8);
            let most = least + pick(rng, &[4, 10, 20, 20, 40, 100]);
            let size = rng.usize(least..most);
            Shape {
                start,
                extent,
                lens: if extent == Extent::Size { (size, size) } else { (least, most) },
            }
        };
        let mut shapes = vec![shape(rng, start.clone())];
        if !start.is_empty() && escape.is_none() && rng.u8(..6) == 0 {
            let mut other = start.clone();
            other[start.len() - 1] = if is_text { b'!' } else { rng.u8(1..) };
            shapes.push(shape(rng, other));
        }
        let header = Vec::from_iter(
            (0..rng.usize(..4)).map(|_| (rng.u8(..0xF0), pick(rng, &[1, 2, 4, 12]))),
        );
        let is_over_hex = is_text && rng.u8(..3) == 0;
        let header_len = header.len() * if is_text { 2 } else { 1 };
        let past_start = pick(rng, &[0, 0, header_len]) + start.len();
        Self {
            shapes,
            take_turns: rng.bool(),
            header,
            payload: pick(rng, &[Payload::Random, Payload::Sparse, Payload::Readings]),
            is_text,
            is_decimal: false,
            counts_all: false,
            escape,
            checksum: Checksum::random(rng),
            from: if is_over_hex || rng.u8(..5) < 3 { past_start } else { 0 },
            skip: if is_over_hex || rng.bool() { before.len() } else { 0 },
            is_little: rng.bool(),
            is_hex: is_text && (is_over_hex || rng.u8(..6) > 0),
            is_over_hex,
            before,
            after,
        }
    }

    /// Valid frames, as they are sent.
    pub(crate) fn frames(&self, rng: &mut Rng, count: usize) -> Vec<Vec<u8>> {
        let frame = |index: usize| {
            let choice = if self.take_turns { index } else { rng.usize(..) };
            self.frame(rng, &self.shapes[choice % self.shapes.len()], index)
        };
        (0..count).map(frame).collect()
    }

    fn frame(&self, rng: &mut Rng, shape: &Shape, index: usize) -> Vec<u8> {
        let mut body = self.body(rng, shape, index);
        // Without escapes, a body cannot hold the end mark.
        if shape.extent == Extent::Mark && self.escape.is_none() && !self.is_text {
            let mark = *self.before.iter().chain(&self.after).next().unwrap();
            body.iter_mut().filter(|byte| **byte == mark).for_each(|byte| *byte ^= 1);
        }
        let mut sent_body = if self.is_text { hex(&body) } else { body.clone() };
        if let (true, Extent::Length { len, .. }) = (self.is_decimal, shape.extent) {
            let field = 2 * self.header.len()..2 * (self.header.len() + len);
            let digits = format!("{:03}", sent_body.len() - field.end);
            sent_body.splice(field, digits.into_bytes());
        }
        let plain = [&shape.start[..], &sent_body, &self.before].concat();
        let covered = match self.is_over_hex {
            true => &body[(self.from - shape.start.len()) / 2..],
            false => &plain[self.from..plain.len() - self.skip],
        };
        let sum = number(self.checksum.compute(covered), self.checksum.len(), self.is_little);
        let sum = if self.is_hex { hex(&sum) } else { sum };
        let sum = if self.before.is_empty() { self.escaped(&sum) } else { sum };
        [&shape.start[..], &self.escaped(&sent_body), &self.before, &sum, &self.after].concat()
    }

    /// The header, the length field and the payload.
    fn body(&self, rng: &mut Rng, shape: &Shape, index: usize) -> Vec<u8> {
        let mut body =
            Vec::from_iter(self.header.iter().map(|&(least, values)| least + rng.u8(..values)));
        let is_poll = matches!(self.payload, Payload::Polls);
        let kind = if is_poll { index as u64 % 6 } else { rng.u64(..6) };
        let mut kind = Rng::with_seed(kind + shape.lens.1 as u64 * 6);
        let has_kinds = is_poll || matches!(self.payload, Payload::Readings);
        let chooser = if has_kinds { &mut kind } else { &mut *rng };
        let mut payload_len = chooser.usize(shape.lens.0..=shape.lens.1);
        if let Extent::Length { len, is_little, extra, times, flags } = shape.extent {
            payload_len = payload_len.next_multiple_of(times);
            let marks_len = shape.start.len() + self.before.len() + self.after.len();
            let total = marks_len + body.len() + len + payload_len + self.checksum.len();
            let count = if self.counts_all { total } else { payload_len / times + extra };
            let value = count as u32 | if rng.bool() && len == 1 { flags } else { 0 };
            body.extend(number(value, len, is_little));
        }
        body.extend((0..payload_len).map(|at| match self.payload {
            Payload::Random => rng.u8(..),
            Payload::Sparse => [0, 0, rng.u8(..16), rng.u8(..)][rng.usize(..4)],
            Payload::Readings if at % 4 == 1 => kind.u8(..).wrapping_add(rng.u8(..24)),
            Payload::Polls if at == 0 => index as u8,
            Payload::Polls if at == 3 => kind.u8(..).wrapping_add(rng.u8(..4)),
            Payload::Readings | Payload::Polls => [0, kind.u8(..)][kind.usize(..2)],
        }));
        body
    }

    fn escaped(&self, bytes: &[u8]) -> Vec<u8> {
        let Some((first, change)) = self.escape else { return bytes.into() };
        let marks = [&self.shapes[0].start[..], &self.before, &self.after].concat();
        let is_reserved = |byte| byte == first || change != 0 && marks.contains(&byte);
        bytes
            .iter()
            .flat_map(|&it| if is_reserved(it) { vec![first, it ^ change] } else { vec![it] })
            .collect()
    }
}

/// The frames as one stream that starts in mid-frame, with 3% of them damaged.
pub(crate) fn recording(rng: &mut Rng, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = frames[0][rng.usize(1..frames[0].len())..].to_vec();
    for mut frame in frames[1..].iter().cloned() {
        let at = rng.usize(..frame.len());
        match rng.u8(..100) {
            0 => frame[at] ^= 1 << rng.u8(..8),
            1 => drop(frame.remove(at)),
            2 => frame.insert(at, rng.u8(..)),
            _ => {}
        }
        bytes.extend(frame);
    }
    if rng.bool() {
        bytes.truncate(bytes.len() - rng.usize(..frames[0].len()));
    }
    bytes
}
