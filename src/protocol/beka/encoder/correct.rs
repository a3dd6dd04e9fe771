//! Corrects BEKA commands: puts back their brackets, computes the checksum again, and says what
//! differed.

use super::builder;
use crate::protocol::beka::grammar::{self, CHECKSUM_AT, PARAMETERS_AT};
use crate::protocol::beka::tables;
use crate::protocol::encoder::Correction;
use crate::wire::text::{Escaped, is_printable};

/// The most bytes in a checksum's place: a CRC as five decimal digits.
const MAX_CHECKSUM_LEN: usize = 5;

pub(super) fn correct(bytes: &[u8]) -> Option<Correction> {
    let mut fix = Correction::default();
    let is_terminator =
        |start: &[u8]| [b"<CC", b"<CR"].iter().any(|it| start.eq_ignore_ascii_case(*it));
    let terminator_at = bytes.windows(CHECKSUM_AT).position(is_terminator);
    let (body, terminator) = bytes.split_at(terminator_at.unwrap_or(bytes.len()));
    let mut frame = commands(body, &mut fix)?;
    if let Some((frame_start, rest)) = terminator.split_at_checked(CHECKSUM_AT) {
        frame.extend(frame_start);
        let needed = builder::checksum_after(&frame)?;
        let as_sent = builder::checksum_after(&bytes[..bytes.len() - rest.len()])?;
        let sent = rest.strip_suffix(b">").filter(|_| rest != needed).unwrap_or(rest);
        if sent.len() > MAX_CHECKSUM_LEN {
            return None;
        } else if sent != needed && sent != as_sent {
            fix.add_wrong_checksum(sent, &needed);
        }
        fix.add_if(sent == rest, "the last > is missing");
        frame.extend(needed.into_iter().chain([b'>']));
    }
    fix.with_frame(frame)
}

/// The commands, each with both of its brackets. `None` if they are not all known commands.
fn commands(body: &[u8], fix: &mut Correction) -> Option<Vec<u8>> {
    if !body.iter().any(|byte| b"<>".contains(byte)) {
        return None;
    }
    let (mut commands, mut rest) = (Vec::new(), body);
    while !rest.is_empty() {
        if let Ok((after, _)) = grammar::token(rest)
            && !rest[1..rest.len() - after.len()].contains(&b'<')
        {
            commands.extend(&rest[..rest.len() - after.len()]);
            rest = after;
            continue;
        }
        let opened = rest.strip_prefix(b"<").unwrap_or(rest);
        let (inner, after) =
            opened.split_at(opened.iter().take_while(|byte| !b"<>".contains(byte)).count());
        let (is_opened, is_closed) = (opened.len() < rest.len(), after.starts_with(b">"));
        let command = [b"<", inner, b">"].concat();
        let (_, code) = grammar::code(&command).ok()?;
        let is_known = tables::is_known(code) || code == *b"CI";
        // With both brackets it is a last text command, whose end the parser waits to see.
        if !is_known || !is_opened && !is_closed || !inner.iter().all(|&it| is_printable(it)) {
            return None;
        }
        let name = Escaped(&command[1..PARAMETERS_AT]);
        fix.add_if(!is_opened, format!("< is missing before the command {name}"));
        fix.add_if(!is_closed, format!("> is missing after the command {name}"));
        commands.extend(command);
        rest = &after[usize::from(is_closed)..];
    }
    Some(commands)
}
