//! The columns of a JSON or CSV row. Scripts rely on their names: add, but never rename.

use std::time::Duration;

use super::buffer::escape_name;
use crate::decode::{Event, Record};
use crate::protocol::{Address, Check, Family, Field, Meaning};
use crate::wire::Time;

/// The value of one column. `None` means that the column does not apply to the record.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Bool(bool),
    Number(Option<u64>),
    Timestamp(Option<Time>),
    Milliseconds(Option<Duration>),
    /// One of tapline's own names, which never needs escaping.
    Keyword(Option<&'static str>),
    /// Text that may come from a capture.
    Text(Option<&'a str>),
    Address(Option<Address>),
    Checksum(Option<Check>),
    Hex(Option<&'a [u8]>),
    Notes(&'a [String]),
    Fields(&'a [Field]),
}

/// A row format.
pub(super) trait ColumnWriter {
    fn column(&mut self, name: &'static str, value: Value<'_>);
}

/// Passes each column of `record` to `writer`, in order.
pub(super) fn write_columns(
    writer: &mut impl ColumnWriter,
    record: &Record<'_>,
    meaning: &Meaning,
    is_verbose: bool,
) {
    let command = record.command().map(|command| command.text());
    writer.column("n", Value::Number(Some(record.n())));
    writer.column("time", Value::Timestamp(record.time()));
    writer.column("link", Value::Text(Some(&escape_name(record.link()))));
    writer.column("dir", Value::Keyword(Some(record.direction().name())));
    writer.column("family", Value::Keyword(record.family().map(Family::name)));
    writer.column("status", Value::Keyword(Some(record.status().name())));
    writer.column("check", Value::Checksum(record.check()));
    writer.column("address", Value::Address(record.address()));
    writer.column("command", Value::Text(command.as_deref()));
    writer.column("summary", Value::Text(Some(meaning.summary())));
    writer.column("notes", Value::Notes(meaning.notes()));
    writer.column("reply_to", Value::Number(record.reply_to()));
    writer.column("latency_ms", Value::Milliseconds(record.pairing.latency));
    writer.column("retry_of", Value::Number(record.pairing.retry_of));
    writer.column("refused", Value::Bool(record.is_refusal()));
    writer.column("event", Value::Keyword(record.event().map(Event::name)));
    writer.column("hex", Value::Hex(Some(record.bytes()).filter(|bytes| !bytes.is_empty())));
    if is_verbose {
        writer.column("fields", Value::Fields(meaning.fields()));
    }
}
