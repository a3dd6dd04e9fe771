//! Explains the replies to queries. A layout is chosen by name and length; if none fits, the raw
//! data is shown.

use std::ops::Range;

use crate::protocol::parse::nearly_fits;
use crate::protocol::pioneer::grammar::{self, CHECKSUM_LEN, Form, NAME_LEN};
use crate::protocol::pioneer::tables::{self, ReplyFormat, ReplyRow};
use crate::protocol::secret::{is_of_other_family, may_be_secret_fragment, may_hold_secret};
use crate::protocol::table::{Layout, Values};
use crate::protocol::value::{FieldValue, unpadded};
use crate::protocol::{Check, Command, ETX, Frame, Meaning, Rule, Status};
use crate::wire::text::Escaped;

/// The most fields that a summary lists, so that it stays one line.
const MAX_SUMMARY_FIELDS: usize = 10;
/// The characters of a reply that are not data: the name and the checksum.
const NAME_AND_CHECKSUM_LEN: usize = NAME_LEN + CHECKSUM_LEN;
/// Text up to this length, with no delimiter or filler, may be a BEKA reply with its six key digits.
const MAX_UNDELIMITED_REPLY_LEN: usize = 10;

/// A reply that starts with its query's name.
pub(super) fn named(frame: &Frame, bytes: &[u8], body: Range<usize>, meaning: &mut Meaning) {
    let span = frame.check.map_or(body, Check::covered);
    let data = span.end.min(span.start + NAME_LEN)..span.end;
    let name = bytes.get(span.start..data.start).unwrap_or_default();
    let row = name.try_into().ok().and_then(tables::command);
    meaning.escaped(name).put(" reply: ");
    let command = row.map_or(FieldValue::Raw(name), |row| FieldValue::Coded(name, row.title));
    meaning.field("command", span.start..data.start, command.in_full());
    if row.is_none() && frame.status.is_valid() {
        meaning.note("unknown query: it may be real, since the lists are incomplete");
    }
    let layouts = tables::replies_to(name).filter(|row| row.format != ReplyFormat::Bare);
    explain_data(frame, bytes, data, layouts, meaning);
    if let Some(check) = frame.check {
        checksum_notes(check, bytes, meaning);
    }
}

/// An old set's reply, which only its request identifies.
pub(super) fn bare(frame: &Frame, bytes: &[u8], body: Range<usize>, meaning: &mut Meaning) {
    let name = frame.command.map(Command::text).unwrap_or_default();
    meaning.put(&name).put(if name.is_empty() { "data: " } else { " reply: " });
    let layouts = tables::replies_to(name.as_bytes()).filter(|row| row.format == ReplyFormat::Bare);
    explain_data(frame, bytes, body, layouts, meaning);
}

fn explain_data(
    frame: &Frame,
    bytes: &[u8],
    data: Range<usize>,
    layouts: impl Iterator<Item = &'static ReplyRow> + Clone,
    meaning: &mut Meaning,
) {
    let fitting = layouts.clone().find(|row| row.layout.fits(data.len()));
    // Damage, or a layout that is not known, can put a password anywhere.
    let is_masked = (frame.status != Status::Ok || fitting.is_none()) && must_mask(frame, bytes);
    if let Some(row) = fitting.filter(|_| !is_masked) {
        return fields(&row.layout, bytes, data, meaning);
    }
    let decoded = if is_masked {
        FieldValue::Masked
    } else {
        FieldValue::Raw(bytes.get(data.clone()).unwrap_or_default())
    };
    meaning.value(&decoded);
    meaning.field("data", data.clone(), decoded);
    let known: Vec<_> = layouts.map(|row| row.layout.min_len().to_string()).collect();
    if fitting.is_none() && !known.is_empty() {
        meaning.note(format_args!(
            "its data has {} characters, and the known layouts have {}",
            data.len(),
            known.join(" or ")
        ));
    }
}

fn fields(layout: &'static Layout, bytes: &[u8], data: Range<usize>, meaning: &mut Meaning) {
    let raw = layout.items().iter().filter(|item| item.values == Values::Raw).count();
    let summarizes_raw = raw * 2 >= layout.items().len();
    let mut summarized = 0;
    for (item, place) in layout.cut(data) {
        let characters = &bytes[place.clone()];
        let decoded = read(&item.values, characters);
        let is_filler = item.name == "reserved" || characters.iter().all(|&c| c == b'*');
        if !is_filler && (summarizes_raw || item.values != Values::Raw) {
            summarized += 1;
            if summarized <= MAX_SUMMARY_FIELDS {
                meaning
                    .put(if summarized == 1 { "" } else { ", " })
                    .put(&item.label)
                    .put(" ")
                    .value(&decoded);
            }
        }
        meaning.field(item.name, place, decoded.in_full());
    }
    meaning.put(match summarized {
        0 => "only filler",
        1..=MAX_SUMMARY_FIELDS => "",
        _ => ", ...",
    });
}

fn read<'a>(values: &'static Values, characters: &'a [u8]) -> FieldValue<'a> {
    let text = || str::from_utf8(characters).ok();
    let is_decimal = || characters.iter().all(|c| c.is_ascii_digit() || b"+-.".contains(c));
    let decoded = match values {
        Values::Secret => Some(FieldValue::Masked),
        Values::Number => text().and_then(|text| text.parse().ok()).map(FieldValue::Number),
        Values::Scaled(scale) if is_decimal() => text()
            .and_then(|text| text.parse().ok())
            .map(|steps| FieldValue::Quantity(steps, scale)),
        Values::Choices { choices, .. } => {
            let choice = choices.iter().find(|(key, _)| key.as_bytes() == characters);
            choice.map(|(_, name)| FieldValue::Coded(characters, name))
        }
        Values::Raw => Some(unpadded(characters, b'*').trim_ascii())
            .filter(|text| !text.is_empty())
            .map(FieldValue::Raw),
        Values::Scaled(_) | Values::Bits(_) => None,
    };
    decoded.unwrap_or(FieldValue::Raw(characters))
}

fn checksum_notes(check: Check, bytes: &[u8], meaning: &mut Meaning) {
    if bytes.get(check.place()).is_some_and(|digits| digits.iter().any(u8::is_ascii_lowercase)) {
        meaning.note("the checksum is in lower-case hex");
    }
    let Some([b'Q', rest @ ..]) = bytes.get(check.covered()).filter(|_| !check.is_valid()) else {
        return;
    };
    let with_g = [b"G", rest].concat();
    if fits_a_rule(&with_g, check.received) {
        let (received, name) =
            (check.rule.show(check.received), Escaped(&with_g[..with_g.len().min(3)]));
        meaning.note(format_args!(
            "{received} is right for {name}, with a G: Pioneer's own printed example has that mistake"
        ));
    }
}

fn fits_a_rule(covered: &[u8], received: u16) -> bool {
    [Rule::Plain, Rule::Complement].iter().any(|rule| rule.compute(covered) == received)
}

/// Whether to mask the data. A damaged NEC frame can look like a Pioneer frame, so a damaged frame
/// is tested for every family's secrets.
pub(super) fn must_mask(frame: &Frame, bytes: &[u8]) -> bool {
    holds_secret(frame, bytes) || !frame.status.is_valid() && may_hold_secret(bytes)
}

/// Whether this is a reply with the owner's password, valid or with a single error.
pub(crate) fn holds_secret(frame: &Frame, bytes: &[u8]) -> bool {
    let body = grammar::body(bytes).1;
    // One fragment in 128 has a matching checksum by chance, so it must also start with a name.
    let is_valid = grammar::name(body).is_ok_and(|(_, name)| grammar::is_query(name))
        && grammar::checksum(body).is_some_and(|received| {
            fits_a_rule(&body[..body.len() - CHECKSUM_LEN], received.into())
        });
    let matches_layout = |row: &&ReplyRow| {
        let is_named = if is_valid {
            body.starts_with(&row.name)
        } else {
            // The name alone is the request.
            bytes.windows(4).any(|window| window.starts_with(&row.name) && window[3] != ETX)
        };
        let is_nearly_named = || {
            (2..=4)
                .filter_map(|len| body.get(..len))
                .any(|start| nearly_fits(start, 3, |at, c| row.name[at] == c))
        };
        let has_its_length = body.len().abs_diff(row.layout.min_len() + NAME_AND_CHECKSUM_LEN) <= 2;
        let was_asked = frame.command == Command::new(&row.name);
        is_named
            || body.len() > NAME_AND_CHECKSUM_LEN
                && (was_asked || !is_valid && has_its_length && is_nearly_named())
    };
    tables::SECRET_REPLIES.iter().any(matches_layout)
        || !is_valid && bytes.split(|&byte| byte == ETX).any(ends_like_a_password)
        || !is_valid && is_unidentified(frame, bytes) && may_be_secret_fragment(bytes)
}

/// Whether nothing shows which reply a damaged frame is, or is a piece of.
fn is_unidentified(frame: &Frame, bytes: &[u8]) -> bool {
    let body = grammar::body(bytes).1;
    let is_other_name = |name: &[u8]| {
        let has_length =
            |row: &ReplyRow| row.layout.min_len() + NAME_AND_CHECKSUM_LEN == body.len();
        // If QSE loses its last letter, its data can complete the name of a similar query.
        if tables::SECRET_REPLIES.iter().any(|row| row.name[..2] == name[..2]) {
            return tables::replies_to(name).any(has_length);
        }
        name.try_into().is_ok_and(|name| grammar::is_query(name) && tables::is_known(name))
    };
    let is_requested_data = Form::of(frame) == Form::Data && frame.command.is_some();
    let is_delimited = body.len() < bytes.len() || body.contains(&b'*');
    (is_delimited || body.len() > MAX_UNDELIMITED_REPLY_LEN)
        && !is_requested_data
        && !is_of_other_family(bytes, frame.family)
        && !body.windows(NAME_LEN).take(2).any(is_other_name)
}

/// Filler, four digits and perhaps the checksum: how the commonest layouts with a password end.
fn ends_like_a_password(text: &[u8]) -> bool {
    let Some(filler) = text.iter().rposition(|&c| c == b'*') else { return false };
    let rest = &text[filler + 1..];
    (4..=6).contains(&rest.len()) && rest[..4].iter().all(u8::is_ascii_digit)
}
