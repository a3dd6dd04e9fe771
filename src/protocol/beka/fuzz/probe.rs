//! Tests whether a BEKA unit still works.

use std::time::Duration;

use super::allowlist::codes;
use crate::protocol::beka::device::bus::TIMEOUT;
use crate::protocol::beka::device::display::Download;
use crate::protocol::beka::encoder::builder::{self, ONLY_UNIT, UnitSettings};
use crate::protocol::beka::grammar;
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

/// Only a timeout ends an incomplete download.
pub(super) fn unblock(sent: &[u8]) -> Message {
    let downloads = codes(sent).into_iter().any(|code| Download::after(code).is_some());
    let busy = if downloads { TIMEOUT + Duration::from_millis(500) } else { Duration::ZERO };
    Message { busy, ..Message::default() }
}
