//! The columns of a JSON or CSV row. Scripts rely on their names: add, but never rename.

use std::time::Duration;

use super::buffer::escape_name;
use crate::decode::Record;
use crate::protocol::{Address, Check, Family, Field, Meaning};
use crate::wire::Time;

#[derive(Clone, Copy)]
pub(super) struct ColumnName {
    pub(super) plain: &'static str,
    /// `,"name":`. Joining it at compile time saves about 2,800 instructions a row.
    pub(super) json_key: &'static str,
}

macro_rules! name {
    ($name:literal) => {
        ColumnName { plain: $name, json_key: concat!(",\"", $name, "\":") }
    };
}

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

/// A row format. Mark `column` with `#[inline(always)]`, so that the match on the value is resolved
/// at compile time. That saves about 580 instructions a JSON row.
pub(super) trait ColumnWriter {
    fn column(&mut self, name: ColumnName, value: Value<'_>);
}

/// Passes each column of `record` to `writer`, in order.
pub(super) fn write_columns(
    writer: &mut impl ColumnWriter,
    record: &Record<'_>,
    meaning: &Meaning,
    is_verbose: bool,
) {
    let command = record.frame_command().map(|command| command.text());
    writer.column(name!("n"), Value::Number(Some(record.n())));
    writer.column(name!("time"), Value::Timestamp(record.time()));
    writer.column(name!("link"), Value::Text(Some(&escape_name(record.link()))));
    writer.column(name!("dir"), Value::Keyword(Some(record.direction().name())));
    writer.column(name!("family"), Value::Keyword(record.family().map(Family::name)));
    writer.column(name!("status"), Value::Keyword(Some(record.status().name())));
    writer.column(name!("check"), Value::Checksum(record.check()));
    writer.column(name!("address"), Value::Address(record.frame_address()));
    writer.column(name!("command"), Value::Text(command.as_deref()));
    writer.column(name!("summary"), Value::Text(Some(meaning.summary())));
    writer.column(name!("notes"), Value::Notes(meaning.notes()));
    writer.column(name!("reply_to"), Value::Number(record.reply_to()));
    writer.column(name!("latency_ms"), Value::Milliseconds(record.latency()));
    writer.column(name!("retry_of"), Value::Number(record.retry_of()));
    writer.column(name!("refused"), Value::Bool(record.is_refusal()));
    writer.column(name!("event"), Value::Keyword(record.event()));
    writer.column(name!("hex"), Value::Hex(Some(record.bytes()).filter(|bytes| !bytes.is_empty())));
    if is_verbose {
        writer.column(name!("fields"), Value::Fields(meaning.fields()));
    }
}
