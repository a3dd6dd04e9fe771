//! A chain of Pioneer plasmas: reads frames from the line, and passes each to the sets that it
//! addresses.

use super::display::{Answer, Plasma};
use crate::protocol::device::Device;
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{self, MAX_BODY_LEN};
use crate::protocol::{Address, ETX, Message, Overrides, Rule, STX};
use crate::wire::Time;
use crate::wire::text::is_printable;

pub(crate) struct Displays {
    sets: Vec<Plasma>,
    rule: Rule,
    /// The bytes since STX, while a frame is incomplete.
    body: Option<Vec<u8>>,
    refusing: bool,
}

impl Displays {
    pub(crate) fn new(addresses: &[Address], overrides: &Overrides) -> Self {
        Self {
            sets: addresses.iter().map(|&address| Plasma::new(builder::id(address))).collect(),
            rule: overrides.pioneer_rule.map_or(Rule::Complement, Rule::from),
            body: None,
            refusing: false,
        }
    }

    fn end_frame(&mut self, body: &[u8]) -> Option<Message> {
        let (command, to) = grammar::id(body).ok()?;
        let command = command.to_ascii_uppercase();
        let mut first = None;
        for set in self.sets.iter_mut().filter(|set| set.listens_to(to, &command)) {
            // A monitor carries out a wildcard request, but does not reply.
            let sends_reply = set.is_without_id() || !to.contains(&b'*');
            let answer = if self.refusing { Answer::Refused } else { set.execute(to, &command) };
            first = first.or(sends_reply.then_some(answer));
        }
        Some(match first? {
            Answer::Echo => builder::frame(&command),
            Answer::Value(value) => builder::frame(&[&command, value.as_bytes()].concat()),
            Answer::Report(data) => {
                builder::report(&[&command, data.as_bytes()].concat(), self.rule)
            }
            Answer::Unknown => builder::frame(b"ERR").refusing(),
            Answer::Refused => builder::frame(b"XXX").refusing(),
        })
    }
}

impl Device for Displays {
    fn receive(&mut self, byte: u8, _now: Time, replies: &mut Vec<Message>) {
        match (byte, self.body.take()) {
            (STX, _) => self.body = Some(Vec::new()),
            (ETX, Some(body)) => replies.extend(self.end_frame(&body)),
            (_, Some(mut body)) if is_printable(byte) && body.len() < MAX_BODY_LEN => {
                body.push(byte);
                self.body = Some(body);
            }
            // A frame with a line error gets no reply.
            _ => {}
        }
    }

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn time_out(&mut self, _answers: &mut Vec<Message>) {}

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }
}
