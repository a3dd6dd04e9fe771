//! The device model: simulated displays, and typical requests to send to them.
//!
//! In each family's `device` folder, `bus.rs` reads requests from a line that displays share,
//! `display.rs` holds one display's state, and `traffic.rs` makes the typical requests.

use fastrand::Rng;

use super::frame::{Address, Command, Frame};
use super::message::Message;
use super::overrides::Overrides;
use crate::wire::Time;

/// Creates one family's simulated displays, and knows what requests mean to a display.
pub(crate) trait DeviceModel: Sync {
    /// The factory address of a display.
    fn default_address(&self) -> Address;

    /// Whether a display can have this address. `is_shared` means that the line has other displays.
    fn can_have(&self, address: Address, is_shared: bool) -> bool;

    /// Random addresses that can share a line, for a simulated installation.
    fn sample_addresses(&self, rng: &mut Rng) -> Vec<Address>;

    /// Displays with these addresses on one line, all switched on.
    fn displays(&self, addresses: &[Address], overrides: &Overrides) -> Box<dyn Device>;

    /// One typical transaction of a controller, which a working display accepts.
    fn sample_transaction(&self, to: Address, overrides: &Overrides, rng: &mut Rng)
    -> Vec<Message>;

    /// What a command does or asks for, in words: `brightness`, `power on`.
    fn command_name(&self, _command: Command) -> Option<&'static str> {
        None
    }

    /// Whether a request is known to lock, reset, re-address, reprogram or switch off a display, or
    /// to enter its service mode. `replay` warns of these. It allows unknown commands, which the
    /// allowlists of `fuzz` do not.
    fn is_dangerous(&self, request: &Frame, bytes: &[u8]) -> bool;

    /// What the parameters of a command are for.
    fn purpose(&self, _command: Command) -> Purpose {
        Purpose::Value
    }

    /// Calls `each` with the process values that a display takes from a valid frame. It runs for
    /// every request, so it must be fast.
    fn for_each_input(&self, _frame: &Frame, _bytes: &[u8], _each: &mut dyn FnMut(Input)) {}
}

/// What the parameters of a command are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// They are values that the display keeps or measures.
    Value,
    /// They do not last, as with a key press or a cursor move.
    Action,
    /// They name an [`Input`], or give its unit.
    InputName,
    InputUnit,
    /// They choose what this other command reads, such as one of several sensors.
    Selects(Command),
}

/// A process value that a controller sends for a display to show.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub(crate) number: u8,
    pub(crate) value: f32,
    pub(crate) is_good: bool,
    /// For a value that was sent in binary: what it is with its two 16-bit words exchanged.
    pub(crate) with_words_swapped: Option<f32>,
}

/// The simulated displays on one line. They have no clock and no I/O: the caller gives the time.
pub(crate) trait Device: Send {
    /// Receives the next byte, and appends any replies.
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>);

    /// When the wait for the rest of an incomplete request times out.
    fn deadline(&self) -> Option<Time>;

    /// Ends that wait, and appends any replies. Call it once the deadline has passed.
    fn time_out(&mut self, replies: &mut Vec<Message>);

    /// Makes the displays refuse valid requests, as they do while someone uses their menu.
    fn set_refusing(&mut self, refusing: bool);
}
