//! Detects the frames that carry a PIN, even when they are damaged.

use crate::protocol::nec::grammar::{self, CONTROLLER, DELIMITERS_LEN, MessageType, STX_AT};
use crate::protocol::nec::recovery;
use crate::protocol::nec::tables::{self, CommandRow};
use crate::protocol::{ETX, STX};

pub(crate) fn holds_secret(bytes: &[u8]) -> bool {
    let parts = recovery::parts(bytes);
    let (row, kind) = (tables::request(parts.message), parts.kind());
    if matches!(grammar::valid_frame(bytes), Ok(([], _))) {
        return kind == Some(MessageType::Command)
            && row.is_some_and(|row| row.request.holds_secret());
    }
    // A single error corrupts the command code or the header, and the other still identifies the
    // frame.
    let matches_command = |secret: &CommandRow| {
        let code = secret.request_code.as_bytes();
        let length = code.len() + secret.request.min_len() + DELIMITERS_LEN;
        bytes.windows(code.len()).any(|window| window.eq_ignore_ascii_case(code))
            || kind == Some(MessageType::Command)
                && parts.header.is_some_and(|header| usize::from(header.length) == length)
                && parts.message.len() * 2 > length
    };
    // If both are lost, look for the PIN's digit pattern, unless the frame is clearly another
    // command.
    let has_stx = bytes.get(STX_AT) == Some(&STX);
    let is_other_command = match (kind, row) {
        (Some(MessageType::Command), Some(row)) => {
            let expected = row.request_code.len() + row.request.min_len();
            has_stx && parts.message.len().abs_diff(expected) <= 1
        }
        (Some(MessageType::Command) | None, _) => false,
        (Some(_), _) => has_stx || parts.header.is_some_and(|it| it.destination == CONTROLLER),
    };
    tables::commands().iter().filter(|row| row.request.holds_secret()).any(matches_command)
        || !is_other_command && bytes.split(|&byte| byte == ETX).any(ends_like_a_pin)
}

/// Four digits as `01020304`, or hex-encoded twice as `3331333233333334`.
fn ends_like_a_pin(message: &[u8]) -> bool {
    [&b"0"[..], b"333"].into_iter().any(|prefix| {
        let is_digit =
            |group: &&[u8]| group.starts_with(prefix) && group[prefix.len()].is_ascii_digit();
        message.rchunks_exact(prefix.len() + 1).take_while(is_digit).count() >= 4
    })
}
