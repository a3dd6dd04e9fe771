//! Finds the link that a label names: a port, an address, or a tag that separates displays.

use std::collections::{BTreeSet, HashMap};

use super::direction::direction_hint;
use crate::capture::text::wire_names::direction_of_wire;
use crate::wire::{Chunk, Direction};

/// The most values of a tag. One with more is a sequence number or a session.
const MAX_TAG_VALUES: usize = 256;
/// The most tags of a label that are tried.
const MAX_TAGS: usize = 16;

/// A payload's label, its direction and its text.
pub(super) type Sample<'a> = (&'a str, Direction, &'a str);

#[derive(Default)]
pub(super) struct Links {
    /// False if the ports that labels name are the two wires of one link.
    has_ports: bool,
    tag: Option<Tag>,
    /// The latest link, which is also that of a line that names none.
    current: Option<String>,
}

struct Tag {
    /// Its place among the tags of a request's label, and their number.
    index: usize,
    tag_count: usize,
    values: BTreeSet<String>,
}

impl Links {
    /// Learns from a block of lines. Only the first block with traffic decides about ports.
    pub(super) fn learn(&mut self, samples: &[Sample<'_>]) {
        if self.current.is_none() {
            let named = |side| -> BTreeSet<_> {
                samples.iter().filter(|it| it.1 == side).filter_map(|it| port(it.0)).collect()
            };
            let received = named(Direction::Device);
            self.has_ports = received.is_empty() || !named(Direction::Host).is_disjoint(&received);
        }
        let ports: BTreeSet<_> = samples.iter().filter_map(|it| port(it.0)).collect();
        if self.tag.is_none() && ports.len() <= 1 {
            self.tag = separating_tag(samples);
        }
    }

    pub(super) fn link(&mut self, label: &str, direction: Direction) -> &str {
        let tagged = self.tag.as_mut().and_then(|tag| tag.value_in(label, direction));
        let current = self.current.get_or_insert_with(|| Chunk::ONLY_LINK.into());
        if let Some(name) = tagged.or_else(|| port(label).filter(|_| self.has_ports)) {
            name.clone_into(current);
        }
        current
    }
}

impl Tag {
    fn value_in<'a>(&mut self, label: &'a str, direction: Direction) -> Option<&'a str> {
        let tags = tags(label);
        let known = tags.iter().find(|tag| self.values.contains(**tag));
        let is_request = direction == Direction::Host && tags.len() == self.tag_count;
        let value = *known.or(tags.get(self.index).filter(|_| is_request))?;
        if known.is_none() && self.values.len() < MAX_TAG_VALUES {
            self.values.insert(value.into());
        }
        Some(value)
    }
}

fn port(label: &str) -> Option<&str> {
    let port = pattern!(r"\bCOM\d+\b|/dev/[\w./-]*\w|\btty[a-z]+\d+|\b\d+\.\d+\.\d+\.\d+(?::\d+)?");
    port.find(label).map(|found| found.as_str())
}

/// The words of a label. A number is one only as part of a name, such as `Display 2`.
fn tags(label: &str) -> Vec<&str> {
    let words = pattern!(r"([^\s\[\](){}<>:;,=|'\x22~#]+)((?:[ =#]|\s#|\[)\d{1,3}\b)?")
        .captures_iter(label);
    let tags = words.filter_map(|found| {
        let word = found.get(1)?.as_str();
        let is_numbered = direction_of_wire(word) == Direction::Device && word.len() > 3
            || pattern!(r"^(?:port|unit|id|slot|tv|dev|ch(?:annel)?|link|zone|room)$")
                .is_match(word);
        let tag = if is_numbered { found.get_match().as_str() } else { word };
        tag.contains(char::is_alphabetic).then_some(tag)
    });
    tags.take(MAX_TAGS).collect()
}

/// The first tag that separates displays. The names of commands and of threads vary too. But only
/// two displays get the same request under different names, or have requests open at one time.
fn separating_tag(samples: &[Sample<'_>]) -> Option<Tag> {
    let tagged: Vec<_> =
        samples.iter().map(|&(label, side, text)| (tags(label), side, text)).collect();
    let tag_count = tagged.iter().find(|it| it.1 == Direction::Host)?.0.len();
    let requests = || tagged.iter().filter(|it| it.1 == Direction::Host && it.0.len() == tag_count);
    (0..tag_count).find_map(|index| {
        let values: BTreeSet<_> = requests().map(|it| it.0[index]).collect();
        let is_name = |value: &&str| {
            !pattern!(r"thread|pool|worker|task|exec|^(?:debug|info|warn\w*|trace|error|verbose|main|[a-z])$").is_match(value)
                && !direction_hint(value, false).is_some_and(|hint| hint.is_certain)
        };
        let is_serial_number = values.len() == requests().count() && values.len() > MAX_TAGS;
        if !(2..=MAX_TAG_VALUES).contains(&values.len()) || is_serial_number || !values.iter().all(is_name) {
            return None;
        }
        let (mut first_sender, mut latest) = (HashMap::new(), None);
        let (mut is_shared, mut is_interleaved, mut has_replies) = (false, false, false);
        for (tags, side, text) in &tagged {
            let value = tags.iter().find(|tag| values.contains(*tag));
            match side {
                Direction::Host if value.is_some() => {
                    is_shared |= *first_sender.entry(text).or_insert(value) != value;
                    latest = value;
                }
                Direction::Device => {
                    has_replies = true;
                    is_interleaved |= latest.is_some_and(|latest| Some(latest) != value);
                    // A tag that replies lack cannot tell whose they are.
                    value?;
                }
                _ => {}
            }
        }
        (is_interleaved || is_shared && (has_replies || tag_count > 1)).then(|| {
            log::debug!("links {values:?}: this tag separates displays");
            Tag { index, tag_count, values: values.iter().map(|&it| it.into()).collect() }
        })
    })
}
