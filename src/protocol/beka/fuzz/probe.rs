//! How to tell whether a BEKA unit is well.

use std::time::Duration;

use super::allowlist::codes;
use crate::protocol::beka::device::bus::TIMEOUT;
use crate::protocol::beka::device::display::Block;
use crate::protocol::beka::encoder::builder::{self, Dialect, LONE};
use crate::protocol::beka::grammar;
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::{Address, Message};

/// A unit on a shared line is asked for by name, since it forgets the connection when it restarts.
pub(super) fn probes(to: Address, dialect: Dialect) -> Vec<Message> {
    let select = if to == LONE { String::new() } else { format!("<MC{to}>") };
    let is_enough = to != LONE && dialect.mode == BekaMode::Immediate;
    let status = if is_enough { "" } else { "<RS>" };
    vec![dialect.terminated((select + status).as_bytes()).expects_reply(true)]
}

pub(super) fn verdicts(sent: &[u8], heard: &[u8], mode: BekaMode) -> Option<Vec<bool>> {
    // An upload can hold any bytes, so it is not judged.
    if builder::asks_for_upload(sent) {
        return Some(Vec::from_iter((!heard.is_empty()).then(|| heard.contains(&b'K'))));
    }
    BekaKeys::ALL.iter().find_map(|&keys| {
        let (mut verdicts, mut rest) = (Vec::new(), heard);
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

/// Only silence ends a download.
pub(super) fn unblock(sent: &[u8]) -> Message {
    let downloads = codes(sent).into_iter().any(|code| Block::after(code).is_some());
    let busy = if downloads { TIMEOUT + Duration::from_millis(500) } else { Duration::ZERO };
    Message { busy, ..Message::default() }
}
