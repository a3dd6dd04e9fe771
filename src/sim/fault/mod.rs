//! Injects the faults that the doctor can diagnose, for `simulate --fault` and for testing the
//! doctor.

mod checksum;
mod damage;

use fastrand::Rng;

use crate::doctor::Cause;
use crate::protocol::Message;
use crate::wire::{CharFormat, Direction, LineEvent, LineSettings, Parity};
pub(crate) use checksum::ChecksumMistake;
pub(crate) use damage::{BiasByte, NewlineChange, TailDamage, TextEncoder, TextNotation};

/// A fault to inject. There is one variant for each of [`Fault::CAUSES`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The receiver's rate, as a multiple of the sender's.
    WrongBaud(f64),
    /// The sender uses this format, and the receiver 8N1.
    ParityMismatch(CharFormat),
    InvertedPolarity,
    BitErrors,
    LostBytes,
    FlowControl,
    NewlineTranslation(NewlineChange),
    NulTruncation,
    TextEncoding(TextEncoder),
    SentAsText(TextNotation),
    ChecksumBug(ChecksumMistake),
    /// The display misses a request that follows its last answer too closely.
    TooFast,
    /// In a simulated installation, each family's last display is absent. In `tapline simulate`,
    /// replies are dropped.
    NoReply,
    Echo,
    BusBias(BiasByte),
    TailCut(TailDamage),
    Refused,
}

/// Whose messages a fault damages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Host,
    Device,
    Both,
    /// Both sides' messages, but only in the capture. The controller and the display receive them
    /// undamaged.
    Tap,
}

/// A fault, the side that it affects, and how often.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Planted {
    pub(crate) fault: Fault,
    pub(crate) side: Side,
    /// The probability that the fault is applied to a message, from 0 to 1.
    pub(crate) rate: f64,
}

impl Fault {
    /// The causes that can be injected.
    pub(crate) const CAUSES: [Cause; 17] = [
        Cause::WrongBaud,
        Cause::ParityMismatch,
        Cause::InvertedPolarity,
        Cause::BitErrors,
        Cause::LostBytes,
        Cause::FlowControl,
        Cause::NewlineTranslation,
        Cause::NulTruncation,
        Cause::TextEncoding,
        Cause::SentAsText,
        Cause::ChecksumBug,
        Cause::TooFast,
        Cause::NoReply,
        Cause::Echo,
        Cause::BusBias,
        Cause::TailCut,
        Cause::Refused,
    ];

    /// Every variant of a cause. Empty if the cause cannot be injected.
    pub(crate) fn variants(cause: Cause) -> Vec<Self> {
        let format = |(data_bits, parity)| CharFormat { data_bits, parity, ..Default::default() };
        match cause {
            Cause::WrongBaud => [2.0, 4.0, 6.0, 12.0, 0.5, 0.25].map(Self::WrongBaud).into(),
            Cause::ParityMismatch => [(7, Parity::Even), (7, Parity::Odd), (8, Parity::Even)]
                .map(format)
                .map(Self::ParityMismatch)
                .into(),
            Cause::InvertedPolarity => vec![Self::InvertedPolarity],
            Cause::BitErrors => vec![Self::BitErrors],
            Cause::LostBytes => vec![Self::LostBytes],
            Cause::FlowControl => vec![Self::FlowControl],
            Cause::NewlineTranslation => NewlineChange::ALL.map(Self::NewlineTranslation).into(),
            Cause::NulTruncation => vec![Self::NulTruncation],
            Cause::TextEncoding => TextEncoder::ALL.map(Self::TextEncoding).into(),
            Cause::SentAsText => TextNotation::ALL.map(Self::SentAsText).into(),
            Cause::ChecksumBug => ChecksumMistake::ALL.map(Self::ChecksumBug).into(),
            Cause::TooFast => vec![Self::TooFast],
            Cause::NoReply => vec![Self::NoReply],
            Cause::Echo => vec![Self::Echo],
            Cause::BusBias => BiasByte::ALL.map(Self::BusBias).into(),
            Cause::TailCut => TailDamage::ALL.map(Self::TailCut).into(),
            Cause::Refused => vec![Self::Refused],
            _ => Vec::new(),
        }
    }

    /// This fault on a side and at a rate that are usual for it.
    #[cfg(test)]
    pub(crate) fn planted(self, rng: &mut Rng) -> Planted {
        use Side::{Both, Device, Host, Tap};
        let sides: &[Side] = match self {
            Self::WrongBaud(_) | Self::ParityMismatch(_) | Self::InvertedPolarity => &[Tap, Host],
            Self::BitErrors | Self::LostBytes | Self::FlowControl => &[Host, Device, Both],
            Self::NewlineTranslation(_) | Self::TailCut(_) => &[Host, Device],
            Self::NulTruncation | Self::TextEncoding(_) | Self::SentAsText(_) => &[Host],
            Self::ChecksumBug(_) | Self::TooFast => &[Host],
            Self::NoReply | Self::Refused => &[Device],
            Self::Echo | Self::BusBias(_) => &[Tap],
        };
        Planted { fault: self, side: sides[rng.usize(..sides.len())], rate: self.usual_rate() }
    }

    /// False for the faults that change behaviour (timing, silence, echo, refusal) and damage no
    /// bytes.
    pub(crate) fn changes_bytes(self) -> bool {
        !matches!(self, Self::TooFast | Self::NoReply | Self::Echo | Self::Refused)
    }

    /// Wrong settings and software bugs affect every message. The other faults are intermittent.
    pub(crate) fn usual_rate(self) -> f64 {
        match self {
            Self::BitErrors | Self::LostBytes => 0.1,
            Self::TooFast | Self::BusBias(_) | Self::TailCut(_) | Self::Refused => 0.25,
            _ => 1.0,
        }
    }
}

/// Applies faults to messages, and counts the messages that each fault really affects.
pub(crate) struct Injector {
    planted: Vec<Planted>,
    touched: Vec<u64>,
    line_errors: Vec<LineEvent>,
    settings: LineSettings,
    rng: Rng,
}

impl Injector {
    pub(crate) fn new(planted: &[Planted], settings: LineSettings, seed: u64) -> Self {
        let touched = vec![0; planted.len()];
        let rng = Rng::with_seed(seed);
        Self { planted: planted.to_vec(), touched, line_errors: Vec::new(), settings, rng }
    }

    /// How many messages each fault has affected, in the order given to [`Injector::new`].
    pub(crate) fn touched(&self) -> &[u64] {
        &self.touched
    }

    pub(crate) fn has(&self, fault: Fault) -> bool {
        self.planted.iter().any(|planted| planted.fault == fault)
    }

    /// Decides at random whether a behaviour fault occurs this time.
    pub(crate) fn strikes(&mut self, fault: Fault) -> bool {
        self.planted.iter().any(|planted| planted.fault == fault && self.rng.f64() < planted.rate)
    }

    /// Counts a message that a behaviour fault has affected.
    pub(crate) fn count(&mut self, fault: Fault) {
        let counts = self.planted.iter().zip(&mut self.touched);
        counts.filter(|(planted, _)| planted.fault == fault).for_each(|(_, count)| *count += 1);
    }

    /// The bytes that reach the peer when `sender` sends `message`.
    pub(crate) fn carry(&mut self, message: &Message, sender: Direction) -> Vec<u8> {
        let own = if sender == Direction::Host { Side::Host } else { Side::Device };
        self.line_errors.clear();
        self.damage(message.clone(), |side| side == own || side == Side::Both)
    }

    /// The bytes that the tap captures when `bytes` are on the line.
    pub(crate) fn apply_at_tap(&mut self, bytes: &[u8]) -> Vec<u8> {
        self.damage(Message::new(bytes), |side| side == Side::Tap)
    }

    /// The framing errors that came with the last message.
    pub(crate) fn line_errors(&self) -> &[LineEvent] {
        &self.line_errors
    }

    fn damage(&mut self, mut message: Message, applies: impl Fn(Side) -> bool) -> Vec<u8> {
        for (planted, touched) in self.planted.iter().zip(&mut self.touched) {
            if applies(planted.side) && !message.bytes.is_empty() && self.rng.f64() < planted.rate {
                let damaged = planted.fault.damage(&message, self.settings, &mut self.rng);
                let errors = planted.fault.line_errors(&message.bytes, self.settings);
                if damaged != message.bytes || !errors.is_empty() {
                    self.line_errors.extend(errors);
                    *touched += 1;
                    message = Message::new(damaged);
                }
            }
        }
        message.bytes
    }
}
