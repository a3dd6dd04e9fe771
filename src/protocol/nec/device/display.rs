//! One NEC monitor: its settings, and what each request does to them.
//!
//! It has every parameter of every model, and the commands of the LCD4010's manual. Its clock does
//! not run, so that the same requests always get the same replies.

use std::collections::BTreeMap;

use crate::protocol::nec::encoder::builder::{self, INPUT, MUTE, POWER, TEMPERATURE, hex, unhex};
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::tables::{self, Access, ParameterRow};
use crate::protocol::{Address, Message};
use crate::wire::text::hex_value;

const ID: u16 = 0x023E;
const GROUPS: u16 = 0x107F;
const SECOND_INPUT: u16 = 0x1106;
const FACTORY_RESET: u16 = 0x0004;
const ON: u16 = 1;
const OFF: u16 = 4;

/// The code, maximum and initial value of each parameter for which the defaults are unrealistic.
const SPECIAL_LIMITS: [(u16, u16, u16); 9] = [
    (0x0010, 100, 70),
    (0x0054, 74, 39),
    (INPUT, 0x89, 0x11),
    (0x0062, 100, 30),
    (MUTE, 2, 2),
    (0x0250, 0xFFFF, 1920),
    (0x0251, 0xFFFF, 1080),
    (TEMPERATURE, 0xFFFF, 64),
    (GROUPS, 0x3FF, 0),
];

pub(super) struct Monitor {
    /// The parameters that have been set.
    values: BTreeMap<u16, u16>,
    clock: [u8; 7],
    asset: [u8; 64],
    schedules: [[u8; 7]; 7],
    lock: u8,
}

impl Monitor {
    pub(super) fn new(id: u8) -> Self {
        Self {
            values: [(ID, id.into()), (POWER, ON)].into(),
            // Noon on Thursday, 1 January 2026.
            clock: [26, 1, 1, 4, 12, 0, 0],
            asset: [0; 64],
            schedules: [[24, 60, 24, 60, 7, 0, 0]; 7],
            lock: 0,
        }
    }

    pub(super) fn id(&self) -> u8 {
        self.value(ID) as u8
    }

    pub(super) fn answers_to(&self, to: Address) -> bool {
        match to {
            Address::Group(letter) => self.value(GROUPS) >> (letter - b'A') & 1 == 1,
            _ => to == Address::All || to == Address::Number(self.id()),
        }
    }

    /// Carries out a valid request and returns the reply. `None` means the null message.
    pub(super) fn execute(&mut self, kind: MessageType, message: &[u8]) -> Option<Message> {
        let id = self.id();
        let word = |high, low| u16::from_be_bytes([high, low]);
        let (kind, outcome) = match (kind, unhex(message).as_deref()) {
            (MessageType::Get, Some(&[page, code])) => {
                (MessageType::GetReply, self.get(word(page, code)))
            }
            (MessageType::Set, Some(&[page, code, high, low])) => {
                (MessageType::SetReply, self.set(word(page, code), word(high, low)))
            }
            (MessageType::Command, _) if message.starts_with(b"C00E") => {
                (MessageType::CommandReply, self.write_asset(message)?)
            }
            (MessageType::Command, Some(fields)) => {
                (MessageType::CommandReply, self.command(fields)?)
            }
            _ => return None,
        };
        let (Ok(text) | Err(text)) = &outcome;
        Some(Message { refusal: outcome.is_err(), ..builder::reply(id, kind, text) })
    }

    fn value(&self, code: u16) -> u16 {
        let code = if code == SECOND_INPUT { INPUT } else { code };
        let first = || tables::parameter(code).map_or(0, |row| limits(row).1);
        self.values.get(&code).copied().unwrap_or_else(first)
    }

    fn get(&self, code: u16) -> Outcome {
        let row = tables::parameter(code).filter(|row| row.access != Access::Write);
        parameter_reply(row.is_some(), code, self.value(code))
    }

    fn set(&mut self, code: u16, value: u16) -> Outcome {
        let is_allowed = tables::parameter(code).is_some_and(|row| {
            let lowest = u16::from(code == ID);
            let is_listed = choices(row).next().is_none() || choices(row).any(|it| it == value);
            row.access != Access::Read && is_listed && (lowest..=limits(row).0).contains(&value)
        }) && self.value(POWER) == ON;
        match (code, value) {
            _ if !is_allowed => {}
            (FACTORY_RESET, _) => self.values.retain(|&code, _| code == ID || code == POWER),
            (MUTE, 0) => drop(self.values.remove(&MUTE)),
            (SECOND_INPUT, _) => drop(self.values.insert(INPUT, value)),
            _ => drop(self.values.insert(code, value)),
        }
        parameter_reply(is_allowed, code, value)
    }

    fn command(&mut self, fields: &[u8]) -> Option<Outcome> {
        Some(Ok(match *fields {
            [0x0C] => hex(&[0, 0x0C]),
            // 67.50 kHz and 60.00 Hz, with both syncs positive: 1080p.
            [0x07] => hex(&[0x4E, 0x03, 0x1A, 0x5E, 0x17, 0x70]),
            [0xB1] => hex(&[0xA1, 0]),
            [0x01, 0xD6] => hex(&[2, 0, 0xD6, 0, 0, OFF as u8, 0, self.value(POWER) as u8]),
            [0xC0, 0x0B, offset, count @ ..=32] => {
                let text = self.asset.get(offset.into()..)?.iter().take(count.into());
                b"C10B".iter().chain(text.take_while(|&&byte| byte != 0)).copied().collect()
            }
            [0xC2, 0x10, high, low, _] => hex(&[0xC3, 0x10, high, low]),
            [0xC2, 0x11] => hex(&[&[0xC3, 0x11], &self.clock[..]].concat()),
            [0xC2, 0x13, program] => {
                let schedule = self.schedules.get(usize::from(program))?;
                hex(&[&[0xC3, 0x13, program], &schedule[..]].concat())
            }
            [0xC2, 0x16] => hex(&[b"\xC3\x16", format!("SIM{:06}", self.id()).as_bytes()].concat()),
            [0xC2, 0x17] => hex(b"\xC3\x17LCD4010"),
            [0xCA, 0x02, which] => [&hex(&[0xCB, 0x02, 0, which]), &b"R1.000"[..]].concat(),
            [0xC2, code, ref rest @ ..] => return self.change(code, rest),
            _ => return None,
        }))
    }

    /// The commands C2xx that change something, and whose reply says whether they did.
    fn change(&mut self, code: u8, fields: &[u8]) -> Option<Outcome> {
        let is_done = match (code, fields) {
            (0x03, &[0xD6, high, low]) => {
                let state =
                    Some(u16::from_be_bytes([high, low])).filter(|it| [ON, OFF].contains(it));
                self.values.extend(state.map(|state| (POWER, state)));
                let result = u8::from(state.is_none());
                return Some(outcome(state.is_some(), &[result, 0xC2, 0x03, 0xD6, high, low]));
            }
            (0x12, _) => {
                let clock: [u8; 7] = fields.try_into().ok()?;
                let is_valid = matches!(clock, [..=99, 1..=12, 1..=31, ..=6, ..=23, ..=59, ..=1]);
                self.clock = if is_valid { clock } else { self.clock };
                is_valid
            }
            (0x14, [program, rest @ ..]) => {
                let schedule: [u8; 7] = rest.try_into().ok()?;
                let is_valid = matches!(schedule, [..=24, ..=60, ..=24, ..=60, ..]);
                let slot = self.schedules.get_mut(usize::from(*program)).filter(|_| is_valid);
                slot.map(|slot| *slot = schedule).is_some()
            }
            (0x15, &[program, enable]) => {
                let slot = self.schedules.get_mut(usize::from(program)).filter(|_| enable <= 1);
                slot.map(|[.., flags]| *flags = *flags & !4 | enable << 2).is_some()
            }
            (0x1D, &[mode, a, b, c, d]) => {
                let is_valid = mode <= 3 && [a, b, c, d] == [0; 4];
                self.lock = if is_valid { mode } else { self.lock };
                return Some(outcome(is_valid, &[0xC3, code, (!is_valid).into(), self.lock]));
            }
            _ => return None,
        };
        Some(outcome(is_done, &[&[0xC3, code, (!is_done).into()], fields].concat()))
    }

    fn write_asset(&mut self, message: &[u8]) -> Option<Outcome> {
        let (offset, text) = (hex_value(message.get(4..6)?)? as usize, &message[6..]);
        let Some(slot) =
            self.asset.get_mut(offset..offset + text.len()).filter(|_| text.len() <= 32)
        else {
            return Some(Err([b"01", &message[..6]].concat()));
        };
        slot.copy_from_slice(text);
        Some(Ok([b"00", message].concat()))
    }
}

/// A reply's message: `Ok` if it accepts the request, `Err` if it refuses.
type Outcome = Result<Vec<u8>, Vec<u8>>;

fn outcome(is_done: bool, fields: &[u8]) -> Outcome {
    if is_done { Ok(hex(fields)) } else { Err(hex(fields)) }
}

fn parameter_reply(is_done: bool, code: u16, value: u16) -> Outcome {
    let row = tables::parameter(code);
    let is_action = row.is_some_and(|row| matches!(row.values.choices(), [_]));
    let maximum = row.map_or(0, |row| limits(row).0);
    let [code, maximum, value] = [code, maximum, value].map(u16::to_be_bytes);
    let fields = [&[(!is_done).into()][..], &code, &[is_action.into()], &maximum, &value];
    outcome(is_done, &fields.concat())
}

fn choices(row: &ParameterRow) -> impl Iterator<Item = u16> {
    row.values.choices().iter().filter_map(|(key, _)| u16::from_str_radix(key, 16).ok())
}

/// A parameter's maximum and initial value.
fn limits(row: &ParameterRow) -> (u16, u16) {
    match SPECIAL_LIMITS.iter().find(|(code, ..)| *code == row.code) {
        Some(&(_, maximum, first)) => (maximum, first),
        None => choices(row).max().zip(choices(row).next()).unwrap_or((100, 50)),
    }
}
