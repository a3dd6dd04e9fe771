//! A chain of NEC monitors: reads frames from the line, and passes each to the monitors that it
//! addresses.

use std::time::Duration;

use super::display::Monitor;
use crate::protocol::device::Device;
use crate::protocol::nec::encoder::builder;
use crate::protocol::nec::grammar::{self, DESTINATION_AT, MESSAGE_AT, STX_AT};
use crate::protocol::{Address, Message, SOH};
use crate::wire::Time;

/// After this long a monitor gives up on a frame, with a null message.
const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Displays {
    monitors: Vec<Monitor>,
    /// The frame so far, from its SOH.
    frame: Vec<u8>,
    deadline: Option<Time>,
    refusing: bool,
}

impl Displays {
    pub(super) fn new(addresses: &[Address]) -> Self {
        let monitors = addresses.iter().filter_map(|address| match *address {
            Address::Number(id) => Some(Monitor::new(id)),
            _ => None,
        });
        Self { monitors: monitors.collect(), frame: Vec::new(), deadline: None, refusing: false }
    }

    /// Whether the next byte is a checksum or asset text, in which 01 does not mean SOH.
    fn expects_raw_byte(&self) -> bool {
        let Ok((_, header)) = grammar::header(&self.frame) else { return false };
        let checksum_at = STX_AT + usize::from(header.length);
        let is_asset = self.frame.get(MESSAGE_AT..).is_some_and(|text| text.starts_with(b"C00E"));
        self.frame.len() == checksum_at || is_asset && self.frame.len() < checksum_at
    }

    /// Ends the frame, complete or not. Every addressed monitor acts, and the first one replies.
    fn end_frame(&mut self, replies: &mut Vec<Message>) {
        let frame = std::mem::take(&mut self.frame);
        self.deadline = None;
        let Some(to) = frame.get(DESTINATION_AT).and_then(|&byte| grammar::address(byte)) else {
            return;
        };
        let request = grammar::valid_frame(&frame)
            .ok()
            .filter(|_| !self.refusing)
            .and_then(|(_, parts)| Some((parts.kind()?, parts.message)));
        let mut first = None;
        for monitor in self.monitors.iter_mut().filter(|monitor| monitor.answers_to(to)) {
            let null = builder::null(monitor.id());
            let reply = request.and_then(|(kind, message)| monitor.execute(kind, message));
            first.get_or_insert(reply.unwrap_or(null));
        }
        replies.extend(first);
    }
}

impl Device for Displays {
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>) {
        if byte == SOH && !self.expects_raw_byte() {
            self.frame.clear();
            self.deadline = Some(now + TIMEOUT);
        } else if self.frame.is_empty() {
            return;
        }
        self.frame.push(byte);
        let is_over = match grammar::header(&self.frame) {
            Ok((rest, header)) => rest.len() == usize::from(header.length) + 2,
            Err(error) => !error.is_incomplete(),
        };
        if is_over {
            self.end_frame(replies);
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    fn time_out(&mut self, replies: &mut Vec<Message>) {
        self.end_frame(replies);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }
}
