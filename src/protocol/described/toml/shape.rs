//! Reads one `[[frame]]`.

use super::checksum;
use super::keywords::{CHECKSUM, ROLES};
use super::node::{Node, Read};
use super::number::{MAX_OFFSET, number_format};
use crate::protocol::Command;
use crate::protocol::described::description::{Ending, Extent, NamedField, Names, Shape};
use crate::protocol::described::pattern::Pattern;
use crate::protocol::described::place::Place;
use crate::protocol::escape::Escape;
use crate::protocol::number::Encoding;
use crate::wire::text::hex_value;

/// The keys that may also stand before the first frame, where they apply to every frame.
pub(super) const SHARED_KEYS: [&str; 13] = [
    "role", "start", "size", "length", "end", "body", "min", "max", "escape", "checksum",
    "address", "command", "fields",
];
const PLACE_KEYS: [&str; 5] = ["at", "bytes", "as", "order", "mask"];
/// Endings are tried at every byte of a body, and fields are compared with each other.
const MAX_ENDINGS: usize = 4;
const MAX_FIELDS: usize = 64;
/// Limits a start or an end mark, which is compared at every byte of noise.
const MAX_MARK_LEN: usize = 64;
/// An address is stored in four bytes.
const MAX_ADDRESS_TEXT_LEN: usize = 4;
/// A command's code is stored in eight characters.
const MAX_CODE_LEN: usize = 8;

pub(super) fn read(frame: Node<'_>, root: Node<'_>) -> Read<Shape> {
    let frame = frame.table(&[&["name", "example"][..], &SHARED_KEYS].concat(), "[[frame]]")?;
    // `false` switches off a key that stands before the first frame.
    let get = |key| frame.get(key).or(root.get(key)).filter(|node| !node.is_false());
    let offset = |key| get(key).map(|node| node.number(1..=MAX_OFFSET)).transpose();

    let has_own_extent = frame.get("size").or(frame.get("length")).is_some();
    let extent_key = |key| get(key).filter(|_| !has_own_extent || frame.get(key).is_some());
    let extent = match (extent_key("size"), extent_key("length")) {
        (Some(size), Some(_)) => return Err(size.wrong_key("give `size` or `length`, not both")),
        (Some(size), None) => Extent::Size(size.number(1..=MAX_OFFSET)?),
        (None, Some(node)) => length(node)?,
        (None, None) => Extent::Mark,
    };
    let mut shape = Shape::new(get("start").map(start).transpose()?.unwrap_or_default(), extent);
    shape.name = frame.read("name", Node::label)?;
    shape.role = get("role").map(|node| node.choice(ROLES)).transpose()?;
    shape.min = offset("min")?.unwrap_or(shape.min);
    shape.max = offset("max")?.unwrap_or(shape.max);
    shape.checksum = get("checksum").map(checksum::read).transpose()?;
    shape.escape = get("escape").map(escape).transpose()?.unwrap_or_default();
    shape.command = get("command").map(command).transpose()?;
    if let Some(node) = get("end") {
        shape.endings = endings(node, &shape)?;
    }
    if let Some(node) = get("body") {
        let [set] = node.pattern()?.0[..] else {
            return Err(node.expected("one choice of bytes, such as \"text\" or \"20-7E|09\""));
        };
        shape.body = set;
    }
    if let Some(node) = get("address") {
        let address = place(node, &["broadcast"], Some(1))?;
        if address.format.encoding == Encoding::Text && address.len > Some(MAX_ADDRESS_TEXT_LEN) {
            return Err(
                node.wrong(format!("an address can have up to {MAX_ADDRESS_TEXT_LEN} characters"))
            );
        }
        shape.broadcast = node.read("broadcast", |it| code_in(it, &[address]))?;
        shape.address = Some(address);
    }
    for node in get("fields").map(|it| it.items(MAX_FIELDS)).transpose()?.unwrap_or_default() {
        shape.fields.push(field(node)?);
    }
    check_sizes(&shape).map_err(|(key, message)| get(key).unwrap_or(frame).wrong(message))?;
    Ok(shape)
}

/// Finds a shape that no frame can have. The error names the key to point at.
fn check_sizes(shape: &Shape) -> Result<(), (&'static str, String)> {
    let marks = shape.endings.iter().map(Ending::marks_len).min().unwrap_or(0);
    let least = shape.min.max(shape.start.len() + marks + shape.checksum_len());
    let (key, most) = match shape.extent {
        Extent::Mark if marks == 0 => {
            let message = "this frame has no end; give `size = 8`, `length = { at = 2, plus = 4 }` or `end = \"0D\"`";
            return Err(("end", message.into()));
        }
        Extent::Size(size) if size > shape.max => {
            return Err(("max", format!("`max` must be at least the size, {size}")));
        }
        Extent::Size(size) => ("size", size),
        Extent::Length { place, .. } if place.range(shape.max).is_none() => {
            return Err((
                "length",
                format!("the length lies beyond `max`, which is {}", shape.max),
            ));
        }
        _ => ("max", shape.max),
    };
    if most < least {
        return Err((
            key,
            format!(
                "`min`, or the start, checksum and end, need {least} bytes; make `{key}` at least that"
            ),
        ));
    }
    let content_len = most - marks - shape.checksum_len();
    let fields = shape.fields.iter().map(|field| ("fields", Some(field.place)));
    let mut places =
        [("address", shape.address), ("command", shape.command)].into_iter().chain(fields);
    if let Some((key, _)) =
        places.find(|(_, it)| it.is_some_and(|it| it.range(content_len).is_none()))
    {
        return Err((
            key,
            format!(
                "this lies beyond a frame's {content_len} bytes before its end; offsets count from 0, and `{key} = false` leaves it out of a frame"
            ),
        ));
    }
    match &shape.checksum {
        Some(it) if it.from + it.skip + it.wire_len() >= most => {
            Err(("checksum", "this covers no bytes; lower `from` or `skip`".into()))
        }
        _ => Ok(()),
    }
}

fn start(node: Node<'_>) -> Read<Pattern> {
    mark(node, &node.words()?)
}

fn mark(node: Node<'_>, words: &[&str]) -> Read<Pattern> {
    let pattern = Some(node.pattern_of(words)?).filter(|it| it.len() <= MAX_MARK_LEN);
    pattern.ok_or_else(|| node.expected(&format!("at most {MAX_MARK_LEN} bytes")))
}

fn endings(node: Node<'_>, shape: &Shape) -> Read<Vec<Ending>> {
    let ending = |node: Node<'_>| {
        let words = node.words()?;
        let (before, after) = match words.iter().position(|&word| word == CHECKSUM) {
            Some(_) if shape.checksum.is_none() => {
                return Err(
                    node.wrong("this frame has no checksum; add one, such as checksum = \"xor8\"")
                );
            }
            Some(at) => (&words[..at], &words[at + 1..]),
            None => (&[][..], &words[..]),
        };
        Ok(Ending { before: mark(node, before)?, after: mark(node, after)? })
    };
    let endings: Vec<_> = node.items(MAX_ENDINGS)?.into_iter().map(ending).collect::<Read<_>>()?;
    let kind = |ending: &Ending| (ending.before.is_empty(), ending.marks_len() == 0);
    match endings.first() {
        Some(first) if endings.iter().all(|ending| kind(ending) == kind(first)) => Ok(endings),
        _ => Err(node.expected("one or more marks that all have the checksum on the same side")),
    }
}

fn command(node: Node<'_>) -> Read<Place> {
    if let Some(bytes) = node.get("bytes")
        && let Ok(len) = bytes.number::<usize>(1..=MAX_OFFSET)
        && len > number_format(node)?.max_len().min(MAX_CODE_LEN)
    {
        return Err(bytes.wrong(format!(
            "a command has up to 4 bytes or {MAX_CODE_LEN} characters; give only the part that differs, and a [[frame]] for each start before it"
        )));
    }
    place(node, &[], Some(1))
}

fn length(node: Node<'_>) -> Read<Extent> {
    let place = place(node, &["plus", "times"], Some(1))?;
    if place.format.encoding == Encoding::Text {
        return Err(node.wrong("a length is a number; use as = \"decimal\" or as = \"hex\""));
    }
    let times = node.read("times", |it| it.number(1..=MAX_OFFSET))?.unwrap_or(1);
    let plus = node.read("plus", |it| it.number(-MAX_OFFSET..=MAX_OFFSET))?.unwrap_or(0);
    Ok(Extent::Length { place, times, plus })
}

/// `usual_len` applies if the table has no `bytes`. With one, the place must fit in a number.
fn place(node: Node<'_>, other_keys: &[&str], usual_len: Option<usize>) -> Read<Place> {
    let node = node.table(&[&PLACE_KEYS, other_keys].concat(), "{ at = 2 }")?;
    let format = number_format(node)?;
    let max_len = usual_len.map_or(MAX_OFFSET, |_| format.max_len() as i64);
    Ok(Place {
        at: node.required("at", "2")?.number(0..=MAX_OFFSET)?,
        len: node.read("bytes", |it| it.number(1..=max_len))?.or(usual_len),
        format,
        mask: node.read("mask", |it| it.number(1..=u32::MAX.into()))?,
    })
}

fn field(node: Node<'_>) -> Read<NamedField> {
    let place = place(node, &["name", "command", "names", "secret"], None)?;
    let name = node.required("name", "\"volume\"")?;
    let is_snake_case = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    if !name.label()?.chars().all(is_snake_case) {
        return Err(
            name.expected("lower-case letters, digits and `_`, so that a filter can use it")
        );
    }
    Ok(NamedField {
        name: name.label()?,
        place,
        command: node.read("command", Node::code)?,
        names: node.read("names", |it| names(it, &[place]))?.unwrap_or_default(),
        is_secret: node.read("secret", Node::flag)?.unwrap_or(false),
    })
}

/// A table of names for the values at `places`.
pub(super) fn names(node: Node<'_>, places: &[Place]) -> Read<Names> {
    let mut names = Names::new();
    for entry in node.entries("{ 00 = \"off\", 01 = \"on\" }")? {
        let code = Command::new(entry.key.as_bytes())
            .ok_or("a code has 1 to 8 characters and no spaces".into());
        let code = code.and_then(|code| code_for(code, places));
        let code = code.map_err(|message| entry.wrong_key(message))?;
        if names.insert(code, entry.label()?).is_some() {
            return Err(
                entry.wrong_key("this code is listed twice, since case does not count; remove one")
            );
        }
    }
    Ok(names)
}

pub(super) fn code_in(node: Node<'_>, places: &[Place]) -> Read<Command> {
    code_for(node.code()?, places).map_err(|message| node.wrong(message))
}

/// `code`, if the value at one of `places` can have it.
fn code_for(code: Command, places: &[Place]) -> Result<Command, String> {
    let text = code.text();
    let can_have = |place: &Place| match place.format.encoding {
        Encoding::Text | Encoding::Decimal => place.len.is_none_or(|len| text.len() <= len),
        Encoding::Binary | Encoding::Hex => {
            let len = place.len.map_or(text.len().next_multiple_of(2), |len| place.code_len(len));
            hex_value(text.as_bytes()).is_some() && text.len() == len
        }
    };
    match places {
        [] => Err("no frame has a command; add one, such as command = { at = 1 }".into()),
        _ if places.iter().any(can_have) => Ok(code),
        _ => {
            Err("no frame can hold this code; write two hex digits for each byte, without 0x, or \
                  the characters as they are sent"
                .into())
        }
    }
}

fn escape(node: Node<'_>) -> Read<Escape> {
    let example = "{ 7E = \"7D 5E\", 7D = \"7D 5D\" }";
    let mut escape = Escape::default();
    for entry in node.entries(example)? {
        let reserved = hex_value(entry.key.as_bytes()).and_then(|byte| u8::try_from(byte).ok());
        let reserved = reserved
            .ok_or_else(|| entry.wrong_key(format!("this is not a hex byte; write {example}")))?;
        let pair = entry
            .bytes()?
            .try_into()
            .map_err(|_| entry.expected("the two bytes that are sent for it"))?;
        if escape.0.iter().any(|&(byte, sent)| byte == reserved || sent == pair) {
            return Err(entry.wrong("this byte or this pair is listed twice; remove one"));
        }
        escape.0.push((reserved, pair));
    }
    escape.0.sort_unstable();
    match escape.0.iter().find(|(_, [first, _])| escape.pair_for(*first).is_none()) {
        Some((_, [first, _])) => {
            Err(node.wrong(format!("{first:02X} starts a pair, so it must be escaped too; add it")))
        }
        None => Ok(escape),
    }
}
