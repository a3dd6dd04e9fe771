//! Judges requests to a Pioneer plasma, and its replies.

use crate::protocol::fuzz::{Defect, is_no_number};
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{self, CHECKSUM_LEN, ID_LEN, MAX_ECHO_LEN, NAME_LEN};
use crate::protocol::pioneer::tables::{self, ReplyFormat};
use crate::protocol::{Address, ETX, Message, Rule, STX};
use crate::wire::text::is_printable;

/// The model query comes first. No case changes its reply, so a saved failure replays the same way.
pub(super) fn probes(to: Address) -> Vec<Message> {
    let queries = [b"QAP", b"QS1", b"QST", b"GST", b"VOL"];
    queries.map(|query| builder::request(to, query).expects_reply(true)).into()
}

pub(super) fn verdicts(received: &[u8]) -> Option<Vec<bool>> {
    let verdict = |frame: &[u8]| {
        let body = frame.strip_prefix(&[STX])?.strip_suffix(&[ETX])?;
        let is_text = !body.is_empty() && body.iter().copied().all(is_printable);
        (is_text && checksum_matches(body)).then_some(body != b"ERR" && body != b"XXX")
    };
    received.split_inclusive(|&byte| byte == ETX).map(verdict).collect()
}

/// Also true of a body that is not known to carry a checksum.
fn checksum_matches(body: &[u8]) -> bool {
    let is_report = body.len() > MAX_ECHO_LEN && {
        let mut rows = tables::replies().iter().filter(|row| body.starts_with(&row.name));
        rows.clone().any(|row| row.format == ReplyFormat::Checked)
            && rows.all(|row| row.format != ReplyFormat::Named)
    };
    let fits = |rule: Rule| {
        grammar::checksum(body) == Some(rule.compute(&body[..body.len() - CHECKSUM_LEN]) as u8)
    };
    !is_report || fits(Rule::Plain) || fits(Rule::Complement)
}

/// The body of each whole frame.
pub(super) fn bodies(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let started = bytes.split(|&byte| byte == STX).skip(1);
    started.filter_map(|rest| Some(&rest[..memchr::memchr(ETX, rest)?]))
}

/// A reply that starts with the name of another command is for that one. Bare data has no name.
pub(super) fn may_answer(request: &[u8], received: &[u8]) -> bool {
    let asked = bodies(request).next().and_then(|body| grammar::request(body));
    bodies(received).any(|body| match (asked, grammar::name(body)) {
        (Some((_, asked, _)), Ok((_, name))) => {
            name == asked || !tables::is_known(name) && body.len() > MAX_ECHO_LEN
        }
        _ => true,
    })
}

pub(super) fn is_one_frame(bytes: &[u8]) -> bool {
    matches!(bytes, [STX, body @ .., ETX] if !body.contains(&STX) && !body.contains(&ETX))
}

pub(super) fn defect(request: &[u8], to: Address) -> Option<Defect> {
    let defect = |body: &[u8]| {
        // A set may skip what is not printable.
        let text: Vec<_> = body.iter().copied().filter(|&byte| is_printable(byte)).collect();
        let Some((id, command)) = text.split_at_checked(ID_LEN) else {
            return Some(Defect::Malformed);
        };
        if id.iter().any(|digit| matches!(digit, b'G'..=b'Z')) && !to.is_wildcard() {
            return Some(Defect::OtherAddress);
        }
        let is_bad_number = matches!(command, [_, _, _, b'0'..=b'9', rest @ ..] if rest.len() == 2 && is_no_number(rest));
        // A longer one may be a batch, of which a set obeys the start.
        let is_cut = command.len() < MAX_ECHO_LEN && command.len() != NAME_LEN;
        (is_cut || is_bad_number).then_some(Defect::Malformed)
    };
    bodies(request).map(defect).reduce(Option::and).unwrap_or(Some(Defect::Malformed))
}
