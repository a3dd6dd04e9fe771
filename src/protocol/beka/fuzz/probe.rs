//! Judges requests to a BEKA unit, and its replies.

use std::time::Duration;

use super::allowlist::codes;
use crate::protocol::beka::device::bus::TIMEOUT;
use crate::protocol::beka::device::display::Download;
use crate::protocol::beka::encoder::builder::{self, ONLY_UNIT, UnitSettings};
use crate::protocol::beka::grammar::{self, Token};
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::{Address, Message};

/// A unit on a shared line is selected again, since a restart clears the selection.
pub(super) fn probes(to: Address, settings: UnitSettings) -> Vec<Message> {
    let select = if to == ONLY_UNIT { String::new() } else { format!("<MC{to}>") };
    let is_enough = to != ONLY_UNIT && settings.mode == BekaMode::Immediate;
    let status = if is_enough { "" } else { "<RS>" };
    vec![settings.terminated((select + status).as_bytes()).expects_reply(true)]
}

pub(super) fn verdicts(sent: &[u8], received: &[u8], mode: BekaMode) -> Option<Vec<bool>> {
    // An upload can hold any bytes, so it is not validated.
    if builder::asks_for_upload(sent) {
        return Some(Vec::from_iter((!received.is_empty()).then(|| received.contains(&b'K'))));
    }
    BekaKeys::ALL.iter().find_map(|&keys| {
        let (mut verdicts, mut rest) = (Vec::new(), received);
        while !rest.is_empty() {
            let (after, (letter, _)) = grammar::reply(keys)(rest).ok()?;
            let covered = &rest[..rest.len() - after.len()];
            let check =
                mode.rule().into_iter().flat_map(|rule| rule.on_wire(rule.compute(covered)));
            rest = after.strip_prefix(&check.collect::<Vec<_>>()[..])?;
            verdicts.push(letter == b'K');
        }
        Some(verdicts)
    })
}

/// The block that these bytes may announce.
pub(super) fn download(request: &[u8]) -> Option<Download> {
    codes(request).into_iter().find_map(Download::after)
}

pub(super) fn is_complete(steps: &[Message], mode: BekaMode) -> bool {
    let mut announced: Option<Download> = None;
    let is_whole = |step: &Message| {
        let bytes = &step.bytes[..];
        let terminator_len = grammar::terminator_pattern(mode).len();
        let (body, end) = bytes.split_at(bytes.len().saturating_sub(terminator_len));
        let is_ended = !mode.is_batched()
            || matches!(grammar::terminator(end), Ok(([], found)) if found.mode == mode);
        if let Some(block) = announced.take() {
            return is_ended && block.len(body) == Some(body.len());
        }
        announced = download(bytes);
        // Text that ends in `>>`, or holds a `<`, may end elsewhere for another parser.
        let is_plain = !body.ends_with(b">>") && codes(body).len() == grammar::tokens(body).count();
        is_plain
            && is_ended
            && match mode.is_batched() {
                true => matches!(grammar::frame(bytes), Ok(([], _))),
                false => matches!(grammar::token(bytes), Ok(([], Token::Command { .. }))),
            }
    };
    steps.iter().all(is_whole) && announced.is_none()
}

/// Only a timeout ends an incomplete download.
pub(super) fn unblock(sent: &[u8]) -> Message {
    let busy = if download(sent).is_some() {
        TIMEOUT + Duration::from_millis(500)
    } else {
        Duration::ZERO
    };
    Message { busy, ..Message::default() }
}
