//! Tells the frames that carry a PIN, also when damage has hidden what they were.

use crate::protocol::nec::grammar::{self, CONTROLLER, Kind, MESSAGE_AT};
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::{ETX, Rule, STX};

pub(in crate::protocol::nec) fn holds_secret(bytes: &[u8]) -> bool {
    let parts = grammar::parts(bytes);
    let (row, kind) = (tables::request(parts.message), parts.header.and_then(|header| header.kind));
    if is_valid(bytes) {
        return kind == Some(Kind::Command) && row.is_some_and(|row| row.request.holds_secret());
    }
    // One accident spoils the code or the header. Either of them gives the frame away...
    let gives_away = |secret: &CommandRow| {
        let code = secret.request_code.as_bytes();
        let length = code.len() + secret.request.least_len() + 2;
        bytes.windows(code.len()).any(|window| window.eq_ignore_ascii_case(code))
            || kind == Some(Kind::Command)
                && parts.header.is_some_and(|header| usize::from(header.length) == length)
                && parts.message.len() * 2 > length
    };
    // ...and where a loss has taken both, the PIN's own shape does, unless it is plainly another.
    let has_stx = bytes.get(MESSAGE_AT - 1) == Some(&STX);
    let is_another = match (kind, row) {
        (Some(Kind::Command), Some(row)) => {
            let due = row.request_code.len() + row.request.least_len();
            has_stx && parts.message.len().abs_diff(due) <= 1
        }
        (Some(Kind::Command) | None, _) => false,
        (Some(_), _) => has_stx || parts.header.is_some_and(|it| it.destination == CONTROLLER),
    };
    tables::commands().iter().filter(|row| row.request.holds_secret()).any(gives_away)
        || !is_another && bytes.split(|&byte| byte == ETX).any(ends_like_a_pin)
}

fn is_valid(bytes: &[u8]) -> bool {
    let Ok(([], (_, _, check))) = grammar::frame(bytes) else { return false };
    Rule::Xor.compute(&bytes[1..bytes.len() - 2]) == u16::from(check)
}

/// Four digits as `01020304`, or hex-encoded twice as `3331333233333334`.
fn ends_like_a_pin(message: &[u8]) -> bool {
    [&b"0"[..], b"333"].into_iter().any(|prefix| {
        let is_digit =
            |group: &&[u8]| group.starts_with(prefix) && group[prefix.len()].is_ascii_digit();
        message.rchunks_exact(prefix.len() + 1).take_while(is_digit).count() >= 4
    })
}
