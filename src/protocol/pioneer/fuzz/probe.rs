//! Tests whether a Pioneer plasma still works.

use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{self, CHECKSUM_LEN, MAX_ECHO_LEN};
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

/// ETX ends any incomplete frame.
pub(super) fn unblock() -> Message {
    Message::new([ETX])
}
