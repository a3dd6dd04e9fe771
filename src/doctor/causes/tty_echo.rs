//! `tty-echo`: the controller's port is a terminal with echo left on, so it sends each reply back.
//! It may write control characters as `^A`, turn CR into CR LF, and drop what came before a `^C`.

use memchr::memmem;

use crate::decode::Record;
use crate::doctor::analysis::significance::by_count;
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::FrameCount;
use crate::doctor::finding::{Cause, Finding, FrameDamage};
use crate::protocol::{CR, Families, LF, Role};
use crate::wire::Direction;

impl Cause {
    pub(crate) const TTY_ECHO: Self = Self {
        name: "tty-echo",
        headline: "the controller's port sends the replies back",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Turn off echo on the controller's port: run `stty -F PORT raw -echo`, or make the program set raw mode when it opens the port.";
/// Bounds memory and time. The start of a longer message is enough.
const MAX_COMPARED_LEN: usize = 128;
/// Fewer bytes can be part of a reply by chance, unless they are all of it or were written as `^C`.
const MIN_PART_LEN: usize = 4;

#[derive(Clone, Default)]
pub(super) struct TtyEcho {
    /// The latest reply, until its echo is found.
    reply: Vec<u8>,
    /// Bytes from the controller that are no request. Two adapters can put an echo before its reply.
    early_echo: Option<(u64, Vec<u8>)>,
    echoes: FrameCount,
    with_carets: u64,
}

impl Detector for TtyEcho {
    fn observe_record(&mut self, record: &Record<'_>) {
        let bytes = &record.bytes[..record.bytes.len().min(MAX_COMPARED_LEN)];
        let valid_role = record.frame().filter(|it| it.status.is_valid()).map(|frame| frame.role);
        if bytes.is_empty() {
            return;
        }
        if valid_role == Some(Role::Reply) && record.wire != Direction::Host {
            bytes.clone_into(&mut self.reply);
            if let Some((n, echo)) = self.early_echo.take() {
                self.try_echo(n, &echo, record.capabilities.families);
            }
        } else if valid_role == Some(Role::Request) {
            // A family that allows free text takes an echo as the start of the next request.
            if !self.reply.is_empty()
                && bytes.len() > self.reply.len()
                && bytes.starts_with(&self.reply)
            {
                self.echoes.add(record.n);
            }
            self.early_echo = None;
        } else if (record.wire == Direction::Host
            || record.wire == Direction::Unknown && bytes.contains(&b'^'))
            && !self.try_echo(record.n, bytes, record.capabilities.families)
        {
            self.early_echo = Some((record.n, bytes.to_vec()));
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let count = self.echoes.count;
        // If the requests come back too, both taps receive both senders, which is `echo`.
        let are_requests_echoed = link.exchanges.echoes.count * 2 > link.exchanges.requests;
        if count == 0 || self.with_carets == 0 && (count == 1 || are_requests_echoed) {
            return;
        }
        link.claim(|case| {
            let message = &case.message;
            let is_request = message.frame.is_some_and(|frame| frame.role == Role::Request);
            let is_echo = message.wire == Direction::Host && !is_request;
            is_echo || message.bytes.contains(&b'^') || self.echoes.frames().any(|n| n == message.n)
        });
        let form =
            if self.with_carets > 0 { ", with control characters written as ^A" } else { "" };
        let evidence = format!("{count} replies go back out on the controller's wire{form}.");
        let finding = Finding::new(Cause::TTY_ECHO, by_count(count), count, evidence, FIX);
        link.report(finding.with_frames(self.echoes.frames()));
        // The display may refuse the echoes, and a terminal in this mode also changes the replies.
        link.can_judge_replies = false;
    }
}

impl TtyEcho {
    /// Counts the bytes if they are an echo, and returns whether they are.
    fn try_echo(&mut self, n: u64, bytes: &[u8], families: Families) -> bool {
        let plain = without_carets(bytes);
        let has_carets = plain.len() < bytes.len();
        let reply = without_line_end(&self.reply);
        let is_copy = |echo: &[u8], min_len: usize| {
            let echo = without_line_end(echo);
            !reply.is_empty()
                && (echo.starts_with(reply)
                    || echo.len() >= min_len && memmem::find(reply, echo).is_some())
        };
        // On a tap of the controller's wire alone, there is no reply to compare with.
        let spells_reply = || {
            let mut frames =
                families.iter().filter_map(|it| it.recognise(&plain, Direction::Device));
            frames.any(|frame| frame.role == Role::Reply && frame.status.is_valid())
        };
        let is_caret_echo = has_carets && (is_copy(&plain, 1) || spells_reply());
        let is_echo = is_caret_echo || is_copy(bytes, MIN_PART_LEN);
        if is_echo {
            self.echoes.add(n);
            self.with_carets += u64::from(is_caret_echo);
            self.reply.clear();
        }
        is_echo
    }
}

/// Turns `^A` back into 01, and so on.
fn without_carets(mut bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    loop {
        let (byte, rest) = match bytes {
            [b'^', letter @ (b'@'..=b']' | b'_' | b'?'), rest @ ..] => (letter ^ 0x40, rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return plain,
        };
        plain.push(byte);
        bytes = rest;
    }
}

fn without_line_end(bytes: &[u8]) -> &[u8] {
    let len = bytes.iter().rposition(|&byte| byte != CR && byte != LF).map_or(0, |last| last + 1);
    &bytes[..len]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn carets_are_read_as_control_characters() {
        assert_eq!(without_carets(b"^A0^B^^C^M^?^"), b"\x010\x02^\x03\r\x7F^");
    }
}
