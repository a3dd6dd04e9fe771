//! What the UI can ask of open ports: to send frames, and to change the line's settings.

use std::collections::VecDeque;
use std::sync::{Mutex, OnceLock};

use super::gate::Gate;
use crate::decode::DecoderSettings;
use crate::protocol::{Message, Overrides};
use crate::sync::lock;
use crate::wire::LineSettings;

/// More waiting requests than this probably come from a stuck key.
const MAX_WAITING_REQUESTS: usize = 16;
/// Limits how long one request can delay a bridge's controller.
const MAX_BRIDGE_MESSAGES: usize = 8;

/// What tapline is on the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineRole {
    /// It only listens.
    Tap,
    /// It is between the controller and the display.
    Bridge,
    /// It is the controller.
    Console,
}

pub(super) enum Request {
    Send(Vec<Message>),
    Configure(LineSettings),
}

/// The queue of the `writer` thread. No method waits for the line: failures come as notices.
pub(crate) struct LineControl {
    pub(crate) role: LineRole,
    has_serial_port: bool,
    /// Set if there is a UI. Without one there is no writer, and the readers skip the gate.
    pub(super) decoding: OnceLock<DecoderSettings>,
    pub(super) gate: Gate,
    /// `None` while there is no writer to take them.
    requests: Mutex<Option<VecDeque<Request>>>,
}

impl LineControl {
    pub(super) fn new(role: LineRole, has_serial_port: bool) -> Self {
        let (decoding, gate, requests) = Default::default();
        Self { role, has_serial_port, decoding, gate, requests }
    }

    /// Makes the source start its writer. Call it before the run starts.
    pub(in crate::pipeline) fn enable(&self, decoding: DecoderSettings) {
        self.decoding.get_or_init(|| decoding);
    }

    /// The modes in which to build frames.
    pub(crate) fn overrides(&self) -> Overrides {
        self.decoding.get().map(|decoding| decoding.overrides).unwrap_or_default()
    }

    pub(crate) fn check_can_send(&self) -> Result<(), String> {
        match self.role {
            LineRole::Tap => Err("this is a passive tap, and it never writes; to send, use \
                                  --bridge, or `tapline send --to PORT`"
                .into()),
            LineRole::Bridge | LineRole::Console => Ok(()),
        }
    }

    pub(crate) fn send(&self, messages: Vec<Message>) -> Result<(), String> {
        self.check_can_send()?;
        if self.role == LineRole::Bridge && messages.len() > MAX_BRIDGE_MESSAGES {
            return Err(format!("a bridge sends at most {MAX_BRIDGE_MESSAGES} frames at once"));
        }
        self.push(Request::Send(messages))
    }

    pub(crate) fn check_can_configure(&self) -> Result<(), String> {
        let why = "only a serial port has a rate to change; set it at the other end";
        if self.has_serial_port { Ok(()) } else { Err(why.into()) }
    }

    /// Changes the settings of every serial port.
    pub(crate) fn configure(&self, settings: LineSettings) -> Result<(), String> {
        self.check_can_configure()?;
        self.push(Request::Configure(settings))
    }

    fn push(&self, request: Request) -> Result<(), String> {
        match &mut *lock(&self.requests) {
            None => return Err("the port has closed, or --baud auto is still searching".into()),
            Some(waiting) if waiting.len() == MAX_WAITING_REQUESTS => {
                return Err("earlier frames are still waiting to be sent".into());
            }
            Some(waiting) => waiting.push_back(request),
        }
        self.gate.wake();
        Ok(())
    }

    pub(super) fn accept_requests(&self) {
        lock(&self.requests).get_or_insert_default();
    }

    pub(super) fn refuse_requests(&self) {
        *lock(&self.requests) = None;
    }

    pub(super) fn next_request(&self) -> Option<Request> {
        lock(&self.requests).as_mut()?.pop_front()
    }
}
