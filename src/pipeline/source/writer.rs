//! The `writer` thread: sends the frames that the user types in the UI, and changes the rate.
//!
//! On a bridge it takes a *turn*: it waits until the line is free, has the gate hold the
//! controller's bytes, sends, waits for the reply, and ends the hold. A console's turns are the
//! same, but need no free line.

use std::time::{Duration, Instant};

use super::control::{LineControl, LineRole, Request};
use super::exchanges::{Decision, Exchanges};
use super::selection::keep_selection;
use crate::decode::DecoderSettings;
use crate::pipeline::sender::ChunkSender;
use crate::port::{Port, now};
use crate::protocol::Message;
use crate::wire::{Chunk, Direction, LineSettings, Notice, SourceCapabilities};

/// How soon an idle writer notices that the run is stopping, and a busy one that time has passed.
const IDLE_POLL: Duration = Duration::from_millis(100);
const BUSY_POLL: Duration = Duration::from_millis(5);
/// The silence that shows a gap between exchanges. A USB adapter may hold bytes back for 16 ms.
const MIN_QUIET: Duration = Duration::from_millis(20);
/// For this long, wait for a gap as long as the pause that the display's manual asks for.
const FULL_PAUSE_TIMEOUT: Duration = Duration::from_secs(2);
/// After this long without a gap, the frame is not sent: by then the user no longer expects it.
const GAP_TIMEOUT: Duration = Duration::from_secs(12);
/// How long a silent display may delay the controller. Controllers usually wait 1 s or more.
const BRIDGE_REPLY_TIMEOUT: Duration = Duration::from_millis(500);
/// The wait after a request that needs no reply. Some displays answer it anyway.
const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(200);
/// Limits a reply that does not end. BEKA's screen upload takes 2.3 s at 4800 baud.
const MAX_REPLY_TIME: Duration = Duration::from_secs(4);
/// A reply that comes up to this late is still withheld from the controller.
const LATE_REPLY_TIMEOUT: Duration = Duration::from_secs(11);
/// The gate ends a hold by itself if the writer is this much later than it planned.
const HOLD_MARGIN: Duration = Duration::from_millis(500);

pub(super) struct Writer<'a> {
    control: &'a LineControl,
    /// The display's is the last.
    wires: &'a [(Direction, Port)],
    capabilities: SourceCapabilities,
    sender: &'a ChunkSender,
    exchanges: Exchanges,
    reply_timeout: Duration,
}

impl<'a> Writer<'a> {
    /// `reply_timeout` is the console's. A bridge has its own.
    pub(super) fn new(
        control: &'a LineControl,
        wires: &'a [(Direction, Port)],
        decoding: DecoderSettings,
        sender: &'a ChunkSender,
        reply_timeout: Option<Duration>,
    ) -> Self {
        let (capabilities, exchanges) = (decoding.capabilities, Exchanges::new(decoding));
        let reply_timeout = reply_timeout.unwrap_or(BRIDGE_REPLY_TIMEOUT);
        control.accept_requests();
        Self { control, wires, capabilities, sender, exchanges, reply_timeout }
    }

    pub(super) fn run(mut self) {
        while !self.sender.is_stopping() {
            match self.control.next_request() {
                Some(Request::Send(messages)) => {
                    if let Err(why) = self.send(&messages) {
                        self.sender.notify(Notice::Warning(format!("not sent: {why}")));
                    }
                }
                Some(Request::Configure(settings)) => self.configure(settings),
                None if self.control.gate.has_waiting_bytes() => self.watch(BUSY_POLL),
                None => self.watch(IDLE_POLL),
            }
        }
    }

    /// Waits up to `timeout` for traffic, and tells the gate what to do with the display's.
    fn watch(&mut self, timeout: Duration) {
        let gate = &self.control.gate;
        let (start, traffic) = (now(), gate.take_traffic(timeout));
        traffic.iter().for_each(|chunk| self.exchanges.observe(chunk));
        if traffic.is_empty() {
            self.exchanges.advance(start);
        }
        for Decision { len, is_ours } in self.exchanges.take_decisions() {
            if !gate.decide(len, is_ours) && is_ours && self.is_bridge() {
                let warning =
                    "part of the reply to your frame came late, and reached the controller";
                self.sender.notify(Notice::Warning(warning.into()));
            }
        }
    }

    fn is_bridge(&self) -> bool {
        self.control.role == LineRole::Bridge
    }

    /// The controller gets the line back wherever the protocol asks for a pause.
    fn send(&mut self, messages: &[Message]) -> Result<(), String> {
        let mut pause = Duration::ZERO;
        for turn in messages.split_inclusive(|message| !message.busy.is_zero()) {
            let ready = Instant::now() + pause;
            while Instant::now() < ready && !self.sender.is_stopping() {
                self.watch(BUSY_POLL);
            }
            let result = self.take_turn(turn);
            self.control.gate.end_hold();
            if result != Ok(false) {
                self.control.gate.stop_inspecting();
                self.exchanges.end_turn();
            }
            result?;
            pause = turn.last().map_or(Duration::ZERO, |message| message.busy);
        }
        Ok(())
    }

    /// Returns whether every message was answered.
    fn take_turn(&mut self, messages: &[Message]) -> Result<bool, String> {
        let [messages, restore] = if self.is_bridge() {
            self.wait_for_gap()?;
            keep_selection(messages, self.exchanges.last_request())?
        } else {
            [messages.to_vec(), Vec::new()]
        };
        self.exchanges.start_turn();
        let mut is_answered = true;
        for (index, message) in messages.iter().enumerate() {
            let has_reply = self.exchange(message)?;
            is_answered &= has_reply;
            // Each further timeout would delay the controller more.
            if self.is_bridge() && message.expects_reply && !has_reply && index + 1 < messages.len()
            {
                let warning = "a frame had no valid reply, so those after it were not sent";
                self.sender.notify(Notice::Warning(warning.into()));
                break;
            }
        }
        for message in &restore {
            is_answered &= self.exchange(message)?;
        }
        Ok(is_answered)
    }

    /// Returns whether the message was answered.
    fn exchange(&mut self, message: &Message) -> Result<bool, String> {
        let duration = self.write(&message.bytes)?;
        Ok(self.wait_for_reply(message, duration))
    }

    /// Waits until the line is free, and has the gate hold the controller.
    fn wait_for_gap(&mut self) -> Result<(), String> {
        let start = Instant::now();
        while start.elapsed() < GAP_TIMEOUT && !self.sender.is_stopping() {
            let family = self.exchanges.last_request().and_then(|it| Some(it.frame?.family));
            let family = family.filter(|_| start.elapsed() < FULL_PAUSE_TIMEOUT);
            let quiet = family.map_or(MIN_QUIET, |family| MIN_QUIET.max(family.info().pause));
            if self.exchanges.is_free(now(), quiet)
                && self.control.gate.try_hold(HOLD_MARGIN, LATE_REPLY_TIMEOUT)
            {
                return Ok(());
            }
            self.watch(BUSY_POLL);
        }
        Err("the controller left no gap between its exchanges".into())
    }

    /// Returns how long the bytes will take on the line.
    fn write(&mut self, mut bytes: &[u8]) -> Result<Duration, String> {
        let Some((_, port)) = self.wires.last().filter(|(_, port)| port.has_peer()) else {
            return Err("the display's port is not connected".into());
        };
        let count = if port.address().is_serial() { bytes.len() as u32 } else { 0 };
        let duration = port.settings().char_time() * count;
        self.extend_hold(duration + HOLD_MARGIN)?;
        let deadline = Instant::now() + duration + HOLD_MARGIN;
        // Queued first, so that no reply can get into the recording ahead of its request.
        let chunk = Chunk::new(Direction::Host, Some(now()), bytes);
        chunk.with_sent_mark(|mark| self.sender.offer([mark, chunk].into_iter()));
        self.exchanges.observe_sent(chunk);
        while !bytes.is_empty() {
            let left = deadline.checked_duration_since(Instant::now());
            let left = left.ok_or_else(|| format!("{} is not reading", port.address()))?;
            let written = port.write_some(bytes, left);
            bytes = &bytes[written.map_err(|error| format!("{}: {error}", port.address()))?..];
        }
        Ok(duration)
    }

    fn extend_hold(&self, planned: Duration) -> Result<(), String> {
        let is_held = !self.is_bridge() || self.control.gate.extend_hold(planned + HOLD_MARGIN);
        if is_held { Ok(()) } else { Err("the controller has taken the line back".into()) }
    }

    /// Waits until the reply is complete or the display has been silent for too long.
    fn wait_for_reply(&mut self, message: &Message, duration: Duration) -> bool {
        let sent = now() + duration;
        let timeout = match message.expects_reply {
            true => self.reply_timeout,
            false => OPTIONAL_REPLY_TIMEOUT,
        };
        loop {
            let (is_answered, last_byte) =
                (self.exchanges.is_answered(), self.exchanges.last_byte());
            let end = match is_answered {
                true => last_byte + message.max_reply_gap,
                false => last_byte.max(sent) + timeout,
            };
            let is_over = now() >= end.min(sent + timeout + MAX_REPLY_TIME);
            if is_over || self.sender.is_stopping() || self.extend_hold(BUSY_POLL).is_err() {
                if message.expects_reply && last_byte <= sent {
                    self.sender.notify(Notice::Note(format!(
                        "no reply within {timeout:?}; check the address, the cable and the rate"
                    )));
                }
                return is_answered;
            }
            self.watch(BUSY_POLL);
        }
    }

    /// Changes every serial port, or none.
    fn configure(&self, settings: LineSettings) {
        let ports = self.wires.iter().map(|(_, port)| port).filter(|it| it.address().is_serial());
        let ports: Vec<_> = ports.map(|port| (port, port.settings())).collect();
        for (index, (port, _)) in ports.iter().enumerate() {
            if let Err(error) = port.configure(settings) {
                // A port that cannot go back has been unplugged, and its reader reports that.
                ports[..index].iter().for_each(|(port, before)| drop(port.configure(*before)));
                let warning = format!("{} cannot run at {settings}: {error}", port.address());
                return self.sender.notify(Notice::Warning(warning));
            }
        }
        let warnings = ports.iter().filter_map(|(port, _)| port.settings_warning());
        warnings.for_each(|warning| self.sender.notify(warning));
        if let Some((port, _)) = ports.first() {
            self.sender.offer_settings(port.actual_settings(), self.capabilities, now());
        }
    }
}

impl Drop for Writer<'_> {
    /// Also after a panic, the link gets the line back at once.
    fn drop(&mut self) {
        self.control.refuse_requests();
        self.control.gate.end_hold();
        self.control.gate.stop_inspecting();
    }
}
