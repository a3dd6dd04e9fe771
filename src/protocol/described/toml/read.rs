//! Reads a description: its own keys, its frames and its exchanges.

use super::error::{DescriptionError, Mistake};
use super::node::{Node, Read};
use super::shape::{self, SHARED_KEYS};
use super::verify;
use crate::protocol::Family;
use crate::protocol::described::description::{Description, Exchange};
use crate::wire::Direction;

/// The longest description, in bytes. It is twenty times the longest shipped one.
pub(crate) const MAX_TEXT_LEN: usize = 64 * 1024;
/// Each shape is tried at every byte of noise.
const MAX_SHAPES: usize = 32;
/// Bounds the lists of examples and commands, which are searched in order.
const MAX_ITEMS: usize = 256;
/// A name or a title is shown in a column of every row.
const MAX_NAME_LEN: usize = 32;

const KEYS: [&str; 12] = [
    "name", "title", "device", "about", "tried", "line", "timeout", "pause", "commands",
    "harmless", "frame", "exchange",
];

impl Description {
    /// Reads a description, and verifies its examples.
    pub(crate) fn parse(text: &str) -> Result<Self, DescriptionError> {
        let read = || {
            if text.len() > MAX_TEXT_LEN {
                let message = format!(
                    "a description can have at most {MAX_TEXT_LEN} bytes; is this the right file?"
                );
                return Err(Mistake { place: 0..0, message });
            }
            let root = toml_span::parse(text).map_err(|error| Mistake {
                place: error.span.start..error.span.end,
                message: format!(
                    "this is not TOML: {error}; `tapline families lg` prints an example"
                ),
            })?;
            description(Node::root(&root, text))
        };
        read().map_err(|mistake| DescriptionError::new(text, mistake))
    }
}

fn description(root: Node<'_>) -> Read<Description> {
    let root = root.table(&[&KEYS[..], &SHARED_KEYS].concat(), "")?;
    let list = |key, max_count| Ok(root.read(key, |it| it.items(max_count))?.unwrap_or_default());
    let name = name(root.required("name", "\"my-device\"")?)?;
    let frames: Vec<_> = list("frame", MAX_SHAPES)?;
    if frames.is_empty() {
        return Err(root.wrong("the description has no frames; add a [[frame]] for each shape"));
    }
    let line = |node: Node<'_>| {
        let settings =
            node.text()?.parse().ok().filter(|it: &crate::wire::LineSettings| it.baud > 0);
        settings.ok_or_else(|| node.expected("a baud rate and a format, such as \"9600 8N1\""))
    };
    let mut description = Description {
        name,
        title: root.read("title", title)?,
        device: root.read("device", Node::label)?,
        about: root.read("about", Node::label)?,
        tried: root.read("tried", Node::label)?,
        line: root.read("line", line)?,
        timeout: root.read("timeout", Node::time)?,
        pause: root.read("pause", Node::time)?,
        shapes: frames.iter().map(|&frame| shape::read(frame, root)).collect::<Read<_>>()?,
        ..Description::default()
    };
    let places: Vec<_> = description.shapes.iter().filter_map(|shape| shape.command).collect();
    description.commands =
        root.read("commands", |it| shape::names(it, &places))?.unwrap_or_default();
    for node in list("harmless", MAX_ITEMS)? {
        description.harmless.push(shape::code_in(node, &places)?);
    }
    for (index, frame) in frames.into_iter().enumerate() {
        // A reply can have its request's command, so any frame's place may hold a field's code.
        let fields = frame.get("fields").or(root.get("fields")).map(|it| it.items(MAX_ITEMS));
        for field in fields.transpose()?.unwrap_or_default() {
            field.read("command", |it| shape::code_in(it, &places))?;
        }
        for node in frame.read("example", |it| it.items(MAX_ITEMS))?.unwrap_or_default() {
            let bytes = node.bytes()?;
            verify::example(&description, index, &bytes).map_err(|message| node.wrong(message))?;
            description.shapes[index].examples.push(bytes);
        }
    }
    for node in list("exchange", MAX_ITEMS)? {
        description.exchanges.push(exchange(node, &description)?);
    }
    Ok(description)
}

fn name(node: Node<'_>) -> Read<String> {
    let name = node.text()?.to_ascii_lowercase();
    let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    if !is_word || name.len() > MAX_NAME_LEN {
        let what = format!("a letter, then letters, digits or `-`, up to {MAX_NAME_LEN} in all");
        Err(node.expected(&what))
    } else if Family::named(&name).is_some() {
        Err(node.wrong(format!("a built-in family has this name; use \"my-{name}\"")))
    } else {
        Ok(name)
    }
}

fn title(node: Node<'_>) -> Read<String> {
    let title = Some(node.label()?).filter(|it| it.is_ascii() && it.len() <= MAX_NAME_LEN);
    title.ok_or_else(|| node.expected(&format!("up to {MAX_NAME_LEN} ASCII characters")))
}

fn exchange(node: Node<'_>, description: &Description) -> Read<Exchange> {
    let node = node.table(&["name", "request", "reply", "harmless"], "[[exchange]]")?;
    let frame = |node: Node<'_>, wire| {
        let bytes = node.bytes()?;
        verify::frame(description, wire, &bytes).map_err(|message| node.wrong(message))?;
        Ok(bytes)
    };
    let replies = node.read("reply", |it| it.items(MAX_ITEMS))?.unwrap_or_default();
    Ok(Exchange {
        name: node.read("name", Node::label)?,
        request: frame(node.required("request", "\"AA 11 01 00 12\"")?, Direction::Host)?,
        replies: replies.into_iter().map(|it| frame(it, Direction::Device)).collect::<Read<_>>()?,
        is_harmless: node.read("harmless", Node::flag)?.unwrap_or(false),
    })
}
