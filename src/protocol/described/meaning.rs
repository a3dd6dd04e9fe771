//! The summary and the fields of a described family's frame.

use std::fmt::{self, Display};
use std::ops::Range;

use super::description::{Description, Extent, NamedField, Shape, ShapeRole};
use super::grammar::Parts;
use super::place::Place;
use crate::protocol::number::Encoding;
use crate::protocol::value::FieldValue;
use crate::protocol::{Address, CR, Frame, FrameNote, LF, Meaning, Status};
use crate::wire::text::{Escaped, Hex, is_printable};

/// The fields that a frame can have without naming them in its description.
pub(super) const FIELDS: [&str; 6] = ["start", "length", "address", "command", "data", "end"];
/// How many bytes of data a summary shows, in hex and as text, so that it fits on a row.
const HEX_SHOWN: usize = 16;
const TEXT_SHOWN: usize = 80;

pub(super) fn explain(
    description: &'static Description,
    device: &str,
    frame: &Frame,
    bytes: &[u8],
    meaning: &mut Meaning,
) {
    let Some(shape) = description.shapes.get(usize::from(frame.form)) else { return };
    let plain = shape.loosely_unescaped(bytes);
    let parts = match frame.note {
        Some(FrameNote::NoLineEnd) => parts_without_line_end(shape, plain.len()),
        _ => shape.parts(&plain).filter(|_| frame.status != Status::Malformed),
    };
    let parts = parts.unwrap_or(Parts { content_len: plain.len(), checksum_at: plain.len() });
    let explainer = Explainer { description, shape, frame, content: &plain[..parts.content_len] };
    explainer.summary(device, meaning);
    if meaning.wants_fields() {
        let on_wire = |at| shape.wire_offset(&plain, parts, at).min(bytes.len());
        let mut add = |name, range: Range<usize>, value: &dyn Display| {
            meaning.field(name, on_wire(range.start)..on_wire(range.end), value);
        };
        explainer.fields(&mut add);
        let after = plain.len().min(parts.checksum_at + shape.checksum_len());
        for mark in [parts.content_len..parts.checksum_at, after..plain.len()] {
            add("end", mark.clone(), &Hex(&plain[mark]));
        }
    }
}

fn parts_without_line_end(shape: &Shape, len: usize) -> Option<Parts> {
    let checksum_at = len.checked_sub(shape.checksum_len())?;
    let content_len = checksum_at.checked_sub(shape.endings.first()?.before.len())?;
    Some(Parts { content_len, checksum_at })
}

struct Explainer<'a> {
    description: &'static Description,
    shape: &'static Shape,
    frame: &'a Frame,
    content: &'a [u8],
}

impl Explainer<'_> {
    /// `display 1 reply power: state on`
    fn summary(&self, device: &str, meaning: &mut Meaning) {
        match self.frame.address {
            Some(Address::All) => meaning.append("broadcast "),
            Some(address) => meaning.append(format_args!("{device} {address} ")),
            None => {}
        }
        meaning.put(self.shape.name.as_deref().unwrap_or(match self.shape.role {
            Some(ShapeRole::Request) => "request",
            Some(ShapeRole::OneWay) => "command",
            Some(ShapeRole::Reply) => "reply",
            Some(ShapeRole::Interim) => "interim reply",
            Some(ShapeRole::Refusal) => "refuses",
            Some(ShapeRole::Unsolicited) => "sends",
            None => "frame",
        }));
        if let Some(command) = self.frame.command {
            let name = self.description.commands.get(&command);
            meaning.put(" ").put(name.map_or(&command.text(), String::as_str));
        }
        let mut separator = ": ";
        for (field, range) in self.named_fields() {
            meaning.put(separator).put(&field.name).put(" ");
            match self.value_name(field) {
                _ if field.is_secret => meaning.append(FieldValue::Masked),
                Some(name) => meaning.append(name),
                None => meaning.append(self.value(field.place, range, true)),
            }
            separator = ", ";
        }
        // With a role, the start of a frame is already told by its name.
        let start_len = if self.shape.role.is_some() { self.shape.start.len() } else { 0 };
        let header_len = self.header().map(|(_, range)| range.end).fold(start_len, usize::max);
        if separator == ": " && header_len < self.content.len() {
            meaning.put(separator).append(shortened(&self.content[header_len..], self.is_text()));
        }
    }

    /// Whether the frame is a line of text, or has a body that cannot be binary.
    fn is_text(&self) -> bool {
        let last = self.shape.endings.first().and_then(|ending| ending.after.0.last()?.only());
        !self.shape.body.contains(0)
            || matches!(last, Some(CR | LF)) && self.content.iter().all(|&it| is_printable(it))
    }

    fn fields(&self, add: &mut impl FnMut(&'static str, Range<usize>, &dyn Display)) {
        let mut has_field = vec![false; self.content.len()];
        for (name, range) in self.header() {
            has_field[range.clone()].fill(true);
            let value = match (name, self.shape.extent, self.frame.address, self.frame.command) {
                ("length", Extent::Length { place, .. }, ..) => {
                    self.value(place, range.clone(), false).to_string()
                }
                ("address", _, Some(address), _) => address.to_string(),
                ("command", .., Some(code)) => match self.description.commands.get(&code) {
                    Some(name) => format!("{code} ({name})"),
                    None => code.to_string(),
                },
                _ => Hex(&self.content[range.clone()]).to_string(),
            };
            add(name, range, &value);
        }
        for (field, range) in self.named_fields() {
            has_field[range.clone()].fill(true);
            let value = self.value(field.place, range.clone(), false);
            match self.value_name(field) {
                _ if field.is_secret => add(&field.name, range, &FieldValue::Masked),
                Some(name) => add(&field.name, range, &format_args!("{value} ({name})")),
                None => add(&field.name, range, &value),
            }
        }
        let mut at = 0;
        for run in has_field.chunk_by(|a, b| a == b) {
            let range = at..at + run.len();
            at = range.end;
            match (run[0], &self.content[range.clone()]) {
                (true, _) => {}
                (false, data) if self.is_text() => add("data", range, &Escaped(data)),
                (false, data) => add("data", range, &Hex(data)),
            }
        }
    }

    /// The fixed bytes at the start, the length, the address and the command, where present.
    fn header(&self) -> impl Iterator<Item = (&'static str, Range<usize>)> {
        let Shape { start, extent, address, command, .. } = self.shape;
        let length = if let Extent::Length { place, .. } = extent { Some(*place) } else { None };
        let places = [("length", length), ("address", *address), ("command", *command)];
        let fixed = start.0.iter().take_while(|set| set.count() == 1).count();
        let fixed =
            places.iter().filter_map(|(_, it)| Some(it.as_ref()?.at)).fold(fixed, usize::min);
        let len = self.content.len();
        let range = |place: Option<Place>| place?.range(len);
        let ranges = [range(length), range(*address), self.shape.command_range(self.content)];
        let places = places.into_iter().zip(ranges).filter_map(|((name, _), it)| Some((name, it?)));
        [("start", 0..fixed.min(len))].into_iter().chain(places)
    }

    /// The named fields that this frame has. Of several with one name, the first counts.
    fn named_fields(&self) -> impl Iterator<Item = (&'static NamedField, Range<usize>)> {
        let range = |field: &NamedField| field.range(self.frame.command, self.content.len());
        let fields = &self.shape.fields;
        fields.iter().enumerate().filter_map(move |(index, field)| {
            let found = range(field)?;
            let hides =
                |earlier: &NamedField| earlier.name == field.name && range(earlier).is_some();
            (!fields[..index].iter().any(hides)).then_some((field, found))
        })
    }

    fn value_name(&self, field: &'static NamedField) -> Option<&'static String> {
        field.names.get(&field.place.code(self.content)?)
    }

    /// A number in decimal, or else the bytes. `is_short` cuts long ones for a summary.
    fn value(&self, place: Place, range: Range<usize>, is_short: bool) -> impl Display {
        let (bytes, is_text) = (&self.content[range], place.format.encoding != Encoding::Binary);
        // Binary data that reaches to the end is a number only if it is one byte.
        let is_number = is_text || place.len.is_some() || bytes.len() == 1;
        let number = place.number(self.content).filter(|_| is_number);
        fmt::from_fn(move |f| match number {
            Some(number) => number.fmt(f),
            None if is_short => shortened(bytes, is_text).fmt(f),
            None if is_text => Escaped(bytes).fmt(f),
            None => Hex(bytes).fmt(f),
        })
    }
}

fn shortened(bytes: &[u8], is_text: bool) -> impl Display {
    let shown = &bytes[..bytes.len().min(if is_text { TEXT_SHOWN } else { HEX_SHOWN })];
    let more = if shown.len() < bytes.len() { " ..." } else { "" };
    fmt::from_fn(move |f| match is_text {
        true => write!(f, "{}{more}", Escaped(shown)),
        false => write!(f, "{}{more}", Hex(shown)),
    })
}
