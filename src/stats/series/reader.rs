//! Turns records into readings, with the context that earlier frames give.

use std::sync::Arc;

use foldhash::HashMap;

use super::parse::{CommandValues, FrameParser};
use super::value::Value;
use crate::decode::Record;
use crate::protocol::device::Purpose;
use crate::protocol::{Command, Frame, Role};
use crate::stats::{DisplayId, MAX_DISPLAYS};

/// Explaining a frame takes several times as long as decoding it, and polls repeat, so the results
/// are kept. These bound that memory.
const MAX_CACHED_FRAMES: usize = 1 << 14;
const MAX_CACHED_LEN: usize = 160;
/// Bounds memory. A display has at most a few commands that select, such as a temperature sensor.
const MAX_SELECTIONS: usize = 2 * MAX_DISPLAYS;

/// A display on one link: the link's index, and the display.
pub(super) type DisplayOnLink = (usize, DisplayId);

/// Identifies a value of one display.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum ValueKey {
    Input(u8),
    Named { name: Arc<str>, index: Option<Arc<str>> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Sent,
    /// In the reply to a request that set it.
    Confirmed,
    Reported,
}

pub(super) enum FrameItem<'a> {
    Reading {
        key: ValueKey,
        value: &'a Value,
        unit: &'a str,
        origin: Origin,
        command: Option<Command>,
    },
    InputName(u8, &'a Value),
    InputUnit(u8, &'a Value),
}

#[derive(Default)]
pub(super) struct ValueReader {
    parser: FrameParser,
    cache: HashMap<Box<[u8]>, Arc<[CommandValues]>>,
    cache_key: Vec<u8>,
    /// For each link, the latest request that had any parts, with its number.
    requests: HashMap<usize, (u64, Arc<[CommandValues]>)>,
    /// What each command now means, such as `sensor 2`.
    selections: HashMap<(DisplayOnLink, Command), Arc<str>>,
}

impl ValueReader {
    /// `frame` must be the record's, and valid.
    pub(super) fn read(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        link: usize,
        mut found: impl FnMut(FrameItem<'_>),
    ) {
        let (model, bytes) = (frame.family.device_model(), record.bytes);
        model.for_each_input(frame, bytes, &mut |input| {
            let value = &match input.value {
                _ if !input.is_good => Value::Text("BAD".into()),
                number if number.is_finite() => Value::Number(number.into()),
                other => Value::Text(other.to_string().into()),
            };
            let (key, command) = (ValueKey::Input(input.number), frame.command);
            found(FrameItem::Reading { key, value, unit: "", origin: Origin::Sent, command });
        });
        let has_values = |command| model.purpose(command) != Purpose::Action;
        if frame.command.is_some()
            && !frame.family.protocol().any_command(frame, bytes, &has_values)
        {
            return;
        }
        let parts = self.parts(frame, bytes);
        if parts.is_empty() {
            return;
        }
        let request = self.requests.get(&link).filter(|it| Some(it.0) == record.pairing.reply_to);
        let request = request.and_then(|(_, parts)| parts.first());
        let origin = match frame.role {
            Role::Request => Origin::Sent,
            Role::Reply if request.is_some_and(|it| !it.values.is_empty()) => Origin::Confirmed,
            Role::Reply => Origin::Reported,
        };
        let owner = (link, DisplayId::of(frame));
        for CommandValues { command, purpose, index, values } in &*parts {
            let selected = command.and_then(|command| self.selections.get(&(owner, command)));
            let index =
                index.as_ref().or(request.and_then(|it| it.index.as_ref())).or(selected).cloned();
            let input = || index.as_ref()?.strip_prefix("input ")?.parse().ok();
            for named in values {
                let value = &named.value;
                match *purpose {
                    Purpose::InputName => {
                        input().into_iter().for_each(|it| found(FrameItem::InputName(it, value)))
                    }
                    Purpose::InputUnit => {
                        input().into_iter().for_each(|it| found(FrameItem::InputUnit(it, value)))
                    }
                    Purpose::Selects(target)
                        if self.selections.len() < MAX_SELECTIONS
                            || self.selections.contains_key(&(owner, target)) =>
                    {
                        self.selections.insert((owner, target), value.to_string().into());
                    }
                    _ => {
                        let key =
                            ValueKey::Named { name: Arc::clone(&named.name), index: index.clone() };
                        found(FrameItem::Reading {
                            key,
                            value,
                            unit: &named.unit,
                            origin,
                            command: *command,
                        });
                    }
                }
            }
        }
        if frame.role == Role::Request {
            self.requests.insert(link, (record.n, parts));
        }
    }

    fn parts(&mut self, frame: &Frame, bytes: &[u8]) -> Arc<[CommandValues]> {
        if bytes.len() > MAX_CACHED_LEN {
            return self.parser.parse(frame, bytes).into();
        }
        let key = &mut self.cache_key;
        let command = frame.command.map(Command::text).unwrap_or_default();
        key.clear();
        key.extend([frame.family.index() as u8, frame.role as u8, frame.form, command.len() as u8]);
        key.extend_from_slice(command.as_bytes());
        key.extend_from_slice(bytes);
        if let Some(parts) = self.cache.get(&key[..]) {
            return Arc::clone(parts);
        }
        if self.cache.len() == MAX_CACHED_FRAMES {
            self.cache.clear();
        }
        let parts: Arc<[CommandValues]> = self.parser.parse(frame, bytes).into();
        self.cache.insert(key[..].into(), Arc::clone(&parts));
        parts
    }
}
