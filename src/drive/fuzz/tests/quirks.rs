//! Simulated displays with one planted bug, or with one habit that is not a bug.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::drive::fuzz::Target;
use crate::drive::test_rig::TestRig;
use crate::protocol::device::Device;
use crate::protocol::fuzz::holds;
use crate::protocol::{ETX, Message, SOH, STX};
use crate::wire::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quirk {
    /// NEC: a message of more than 64 characters overflows a buffer, and hangs the monitor.
    Overflow,
    /// NEC: the checksum is ignored.
    IgnoresChecksum,
    /// NEC: a frame with a wrong checksum gets no reply, but is obeyed.
    ObeysWrongChecksumSilently,
    /// NEC: reading the asset text straight after setting the clock hangs the monitor.
    HangsOnReadAfterClock,
    HangsOnFortiethRefusal,
    /// It hangs at one moment, whatever it is sent.
    HangsOnce,
    /// Pioneer: a step before any adjustment restarts the set, which takes 0.7 s.
    RestartsOnFirstStep,
    /// Pioneer: ID 11 is taken for 01.
    IgnoresFirstIdDigit,
    /// Pioneer: an argument of one digit is echoed with the rest of the argument before it.
    EchoesOldArgument,
    /// Pioneer: the value 999 is answered without an ETX.
    DropsEtx,
    /// BEKA: an infinite float restarts the unit, which takes ten seconds.
    RestartsOnInfinity,
    /// Not a bug: it refuses everything for two seconds in each seven.
    OftenBusy,
    /// Not a bug: one reply in 13 comes after the timeout.
    SometimesLate,
}

/// A working display, wrapped so that it has one quirk.
struct QuirkyDevice {
    quirk: Quirk,
    working: Box<dyn Device>,
    /// The bytes since it last restarted.
    recent: Vec<u8>,
    replies: usize,
    refusals: usize,
    is_hung: Arc<AtomicBool>,
    restarted_at: Time,
}

impl QuirkyDevice {
    /// The bytes after the last `start` byte but `skip`, up to the next one.
    fn frame(&self, start: u8, skip: usize) -> &[u8] {
        self.recent.rsplit(|&byte| byte == start).nth(skip).unwrap_or_default()
    }

    fn xor(covered: &[u8]) -> u8 {
        covered.iter().fold(0, |xor, byte| xor ^ byte)
    }

    /// Whether it hangs on the request that `byte` ends.
    fn hangs(&self, byte: u8, replies: &[Message]) -> bool {
        let message = || self.frame(STX, 0);
        match self.quirk {
            Quirk::Overflow => byte == ETX && message().len() > 64 && !message().contains(&ETX),
            Quirk::HangsOnReadAfterClock => {
                self.recent.ends_with(b"\x02C00B") && self.frame(STX, 1).starts_with(b"C212")
            }
            Quirk::HangsOnFortiethRefusal => self.refusals == 40,
            Quirk::HangsOnce => self.replies == 60 && !replies.is_empty(),
            _ => false,
        }
    }

    fn restart_time(&self, byte: u8) -> Option<Duration> {
        match self.quirk {
            Quirk::RestartsOnInfinity
                if byte == 0 && self.recent.ends_with(b"\x01\x7F\x80\x00") =>
            {
                Some(Duration::from_secs(10))
            }
            Quirk::RestartsOnFirstStep
                if self.recent.ends_with(b"01DW1") && !holds(&self.recent, b"VOL0") =>
            {
                Some(Duration::from_millis(700))
            }
            _ => None,
        }
    }

    fn change_reply(&self, reply: &mut Message) {
        match self.quirk {
            Quirk::DropsEtx if self.recent.ends_with(b"999") => reply.bytes.retain(|&it| it != ETX),
            Quirk::ObeysWrongChecksumSilently => {
                let frame = self.frame(SOH, 0);
                if frame.split_last().is_some_and(|(&sum, covered)| sum != Self::xor(covered)) {
                    reply.bytes.clear();
                }
            }
            Quirk::EchoesOldArgument if self.frame(STX, 0) == b"01VOL0" => {
                let old = self.frame(STX, 1).get(6..8).unwrap_or(b"00");
                reply.bytes = [b"\x02VOL0", old, b"\x03"].concat();
            }
            Quirk::SometimesLate if self.replies.is_multiple_of(13) => {
                reply.delay += Duration::from_millis(400);
            }
            _ => {}
        }
    }
}

impl Device for QuirkyDevice {
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>) {
        if let Some(time) = self.restart_time(byte) {
            self.restarted_at = now + time;
        }
        if self.is_hung.load(Ordering::Relaxed) || now < self.restarted_at {
            self.refusals = 0;
            return self.recent.clear();
        }
        let read_as = match self.quirk {
            Quirk::IgnoresChecksum | Quirk::ObeysWrongChecksumSilently
                if self.recent.ends_with(&[ETX]) && byte != b'\r' =>
            {
                Self::xor(self.frame(SOH, 0))
            }
            Quirk::IgnoresFirstIdDigit if self.recent.ends_with(&[STX]) && byte == b'1' => b'0',
            _ => byte,
        };
        self.working
            .set_refusing(self.quirk == Quirk::OftenBusy && now.as_nanos() / 1_000_000_000 % 7 > 4);
        self.working.receive(read_as, now, replies);
        for reply in replies.iter_mut() {
            self.replies += 1;
            self.refusals += usize::from(reply.refusal);
            self.change_reply(reply);
        }
        self.is_hung.store(self.hangs(byte, replies), Ordering::Relaxed);
        self.recent.push(byte);
    }

    fn deadline(&self) -> Option<Time> {
        self.working.deadline()
    }

    fn time_out(&mut self, replies: &mut Vec<Message>) {
        self.working.time_out(replies);
    }

    fn set_refusing(&mut self, _refusing: bool) {}
}

/// The rig, and the flag that a reset clears.
pub(super) fn rig_with(quirk: Quirk, target: Target) -> (TestRig, Arc<AtomicBool>) {
    let is_hung = Arc::<AtomicBool>::default();
    let device = QuirkyDevice {
        quirk,
        working: target.family.device_model().displays(&[target.address], &target.overrides),
        recent: Vec::new(),
        replies: 0,
        refusals: 0,
        is_hung: is_hung.clone(),
        restarted_at: Time::default(),
    };
    (TestRig::around(target.family, Box::new(device), target.overrides, &[]), is_hung)
}
