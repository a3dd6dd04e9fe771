//! Applies faults to the messages on a simulated link.

use fastrand::Rng;

use super::catalog::{Fault, InjectedFault, Side};
use super::signal::crosstalk;
use crate::protocol::Message;
use crate::wire::{Direction, LineEvent, LineSettings};

/// Applies faults to messages, and counts the messages that each fault really affects.
pub(crate) struct Injector {
    faults: Vec<InjectedFault>,
    affected: Vec<u64>,
    line_errors: Vec<LineEvent>,
    settings: LineSettings,
    rng: Rng,
}

impl Injector {
    pub(crate) fn new(faults: &[InjectedFault], settings: LineSettings, seed: u64) -> Self {
        let affected = vec![0; faults.len()];
        let rng = Rng::with_seed(seed);
        Self { faults: faults.to_vec(), affected, line_errors: Vec::new(), settings, rng }
    }

    /// How many messages each fault has affected, in the order given to [`Injector::new`].
    pub(crate) fn affected(&self) -> &[u64] {
        &self.affected
    }

    pub(crate) fn has(&self, fault: Fault) -> bool {
        self.faults.iter().any(|injected| injected.fault == fault)
    }

    /// Decides at random whether a behaviour fault occurs this time.
    pub(crate) fn occurs(&mut self, fault: Fault) -> bool {
        self.faults.iter().any(|injected| injected.fault == fault && self.rng.f64() < injected.rate)
    }

    /// Counts a message that a behaviour fault has affected.
    pub(crate) fn count(&mut self, fault: Fault) {
        let counts = self.faults.iter().zip(&mut self.affected);
        counts.filter(|(injected, _)| injected.fault == fault).for_each(|(_, count)| *count += 1);
    }

    /// The bytes that reach the peer when `sender` sends `message`.
    pub(crate) fn deliver(&mut self, message: &Message, sender: Direction) -> Vec<u8> {
        let own = if sender == Direction::Host { Side::Host } else { Side::Device };
        self.line_errors.clear();
        self.damage(message.clone(), |side| side == own || side == Side::Both)
    }

    /// The bytes that the tap captures when `bytes` are on the line.
    pub(crate) fn apply_at_tap(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.damage(Message::new(bytes), |side| side == Side::Tap)
    }

    /// The bytes that appear on the other wire when `sender` sends `bytes`.
    pub(crate) fn on_other_wire(&mut self, bytes: &[u8], sender: Direction) -> Vec<u8> {
        for (injected, affected) in self.faults.iter().zip(&mut self.affected) {
            let copy = match (injected.fault, sender) {
                (Fault::Echo, Direction::Host) => bytes.to_vec(),
                (Fault::Crosstalk, Direction::Host) => {
                    crosstalk(bytes, self.settings, &mut self.rng)
                }
                (Fault::TtyEcho(echo), Direction::Device) => echo.write(bytes),
                _ => continue,
            };
            if self.rng.f64() < injected.rate {
                *affected += 1;
                return copy;
            }
        }
        Vec::new()
    }

    /// The framing errors that came with the last message.
    pub(crate) fn line_errors(&self) -> &[LineEvent] {
        &self.line_errors
    }

    fn damage(&mut self, mut message: Message, applies: impl Fn(Side) -> bool) -> Vec<u8> {
        for (injected, affected) in self.faults.iter().zip(&mut self.affected) {
            if applies(injected.side) && !message.bytes.is_empty() && self.rng.f64() < injected.rate
            {
                let (damaged, errors) =
                    injected.fault.damage(&message, self.settings, &mut self.rng);
                if damaged != message.bytes || !errors.is_empty() {
                    self.line_errors.extend(errors);
                    *affected += 1;
                    message = Message::new(damaged);
                }
            }
        }
        message.bytes
    }
}
