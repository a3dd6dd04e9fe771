//! Reads and writes the settings of an NEC monitor that the cases change.

use std::time::Duration;

use jiff::civil::DateTime;

use super::allowlist::HARMLESS;
use super::probe::frames;
use crate::protocol::fuzz::Setting;
use crate::protocol::nec::encoder::builder::{self, unhex};
use crate::protocol::nec::grammar::MessageType;
use crate::protocol::nec::tables::{self, ParameterRow};
use crate::protocol::{Address, Message};
use crate::wire::text::{hex_digits, hex_value};

/// The most asset text that one frame may hold.
pub(super) const ASSET_PART_LEN: usize = 32;

pub(super) fn all(to: Address) -> Vec<Setting> {
    let others =
        [asset(to, "asset text", 0), asset(to, "asset text, second half", 0x20), clock(to)];
    parameters().map(|(code, row)| parameter(to, code, row)).chain(others).collect()
}

/// The parameters that are harmless to set, each with its code as text.
pub(super) fn parameters() -> impl Iterator<Item = (&'static [u8], &'static ParameterRow)> {
    let codes = HARMLESS.into_iter().map(str::as_bytes);
    let codes = codes.filter(|code| code.len() == 4 && tables::request(code).is_none());
    codes.filter_map(|code| Some((code, tables::parameter(hex_value(code)? as u16)?)))
}

/// What follows `start` in the first reply that has it.
pub(super) fn reply_data<'a>(received: &'a [u8], start: &[u8]) -> Option<&'a [u8]> {
    frames(received).find_map(|reply| reply.message.strip_prefix(start))
}

fn parameter(to: Address, code: &'static [u8], row: &ParameterRow) -> Setting {
    Setting {
        name: row.name,
        code: Some(code),
        query: vec![builder::get(to, row.code)],
        // The kind and the maximum come before the value.
        read: Box::new(move |it| Some(reply_data(it, &[b"00", code].concat())?.get(6..10)?.into())),
        write: Box::new(move |value, _| {
            vec![builder::request(to, MessageType::Set, &[code, value].concat())]
        }),
    }
}

pub(super) fn write_asset(to: Address, offset: u8, text: &[u8]) -> Message {
    builder::request(to, MessageType::Command, &[b"C00E", &hex_digits(offset)[..], text].concat())
}

fn asset(to: Address, name: &'static str, offset: u8) -> Setting {
    let read = |received: &[u8]| {
        let mut text = reply_data(received, b"C10B")?.to_vec();
        // NEC's own client pads the text with 00.
        text.resize(ASSET_PART_LEN, 0);
        Some(text)
    };
    Setting {
        name,
        code: Some(b"C00E"),
        query: vec![builder::command(to, &[0xC0, 0x0B, offset, ASSET_PART_LEN as u8])],
        read: Box::new(read),
        write: Box::new(move |text, _| vec![write_asset(to, offset, text)]),
    }
}

fn clock(to: Address) -> Setting {
    Setting {
        name: "clock",
        code: None,
        query: vec![builder::command(to, &[0xC2, 0x11])],
        read: Box::new(|received| unhex(reply_data(received, b"C311")?)),
        write: Box::new(move |fields, age| {
            let fields = clock_after(fields, age).unwrap_or(fields.into());
            vec![builder::command(to, &[&[0xC2, 0x12], &fields[..]].concat())]
        }),
    }
}

/// The fields of a clock that has run on for `age`.
fn clock_after(fields: &[u8], age: Duration) -> Option<Vec<u8>> {
    let [year, month, day, weekday, hour, minute, summer_time] =
        <[u8; 7]>::try_from(fields).ok()?.map(u8::cast_signed);
    let then = DateTime::new(2000 + i16::from(year), month, day, hour, minute, 0, 0).ok()?;
    let now = then.checked_add(age).ok()?;
    let weekday = (i32::from(weekday) + (now.date() - then.date()).get_days()) % 7;
    let (year, weekday) = ((now.year() % 100) as i8, weekday as i8);
    let fields = [year, now.month(), now.day(), weekday, now.hour(), now.minute(), summer_time];
    Some(fields.map(i8::cast_unsigned).into())
}

#[test]
fn the_clock_is_put_back_with_the_time_that_has_passed() {
    // 28 February 2026 is a Saturday.
    let later = clock_after(&[26, 2, 28, 6, 23, 50, 0], Duration::from_mins(75));
    assert_eq!(later.unwrap(), [26, 3, 1, 0, 1, 5, 0]);
}
