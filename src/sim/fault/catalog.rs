//! The faults that can be injected, with their variants and usual rates.

use std::time::Duration;

#[cfg(test)]
use fastrand::Rng;

use super::checksum::ChecksumMistake;
use super::variants::{
    BiasByte, NewlineChange, OTHER_PROGRAMS, Pulses, TailDamage, TerminalEcho, TextEncoder,
    TextNotation,
};
use crate::doctor::Cause;
use crate::protocol::Family;
use crate::wire::{CharFormat, Parity};

/// Used where the manual asks for less, so that the too-fast fault is visible in every family.
const MIN_GAP: Duration = Duration::from_millis(300);

/// The gap that a display with the fault `too-fast` needs after each answer.
pub(crate) fn min_gap(family: Family) -> Duration {
    family.info().pause.max(MIN_GAP)
}

/// A fault to inject. [`Fault::variants`] lists those of each cause.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// The receiver's rate, as a multiple of the sender's.
    WrongBaud(f64),
    /// The sender uses this format, and the receiver 8N1.
    ParityMismatch(CharFormat),
    InvertedPolarity,
    /// One data bit is flipped.
    BitErrors,
    /// Pulses on the waveform, which also hit start and stop bits.
    Noise(Pulses),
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
    /// The sender's rate, as a multiple of the receiver's.
    MarginalBaud(f64),
    /// The display wants two stop bits, and reports a framing error in each reply.
    StopBits,
    /// The data bit with this mask always has this level.
    StuckBit(u8, bool),
    /// Each FF is doubled. If the flag is set, 00 also follows each CR.
    Telnet(bool),
    TtyEcho(TerminalEcho),
    /// Another program writes this text before a request.
    PortShared(&'static str),
    /// The display's wire is open.
    Crosstalk,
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
pub(crate) struct InjectedFault {
    pub(crate) fault: Fault,
    pub(crate) side: Side,
    /// The probability that the fault is applied to a message, from 0 to 1.
    pub(crate) rate: f64,
}

impl Fault {
    /// The causes that `tapline simulate` can inject.
    pub(crate) const CAUSES: [Cause; 20] = [
        Cause::WRONG_BAUD,
        Cause::PARITY_MISMATCH,
        Cause::INVERTED_POLARITY,
        Cause::BIT_ERRORS,
        Cause::LOST_BYTES,
        Cause::FLOW_CONTROL,
        Cause::NEWLINE_TRANSLATION,
        Cause::NUL_TRUNCATION,
        Cause::TEXT_ENCODING,
        Cause::SENT_AS_TEXT,
        Cause::CHECKSUM_BUG,
        Cause::TOO_FAST,
        Cause::NO_REPLY,
        Cause::ECHO,
        Cause::BUS_BIAS,
        Cause::TAIL_CUT,
        Cause::REFUSED,
        Cause::MARGINAL_BAUD,
        Cause::STUCK_BIT,
        Cause::TELNET,
    ];

    /// Those, and the causes that need a simulated controller or tap.
    #[cfg(test)]
    pub(crate) fn all_causes() -> impl Iterator<Item = Cause> {
        let others = [Cause::STOP_BITS, Cause::TTY_ECHO, Cause::PORT_SHARED, Cause::CROSSTALK];
        Self::CAUSES.into_iter().chain(others)
    }

    /// Every variant of a cause. Empty if the cause cannot be injected.
    pub(crate) fn variants(cause: Cause) -> Vec<Self> {
        let format = |(data_bits, parity)| CharFormat { data_bits, parity, ..Default::default() };
        match cause {
            Cause::WRONG_BAUD => [2.0, 4.0, 6.0, 12.0, 0.5, 0.25].map(Self::WrongBaud).into(),
            Cause::PARITY_MISMATCH => [(7, Parity::Even), (7, Parity::Odd), (8, Parity::Even)]
                .map(format)
                .map(Self::ParityMismatch)
                .into(),
            Cause::INVERTED_POLARITY => vec![Self::InvertedPolarity],
            Cause::BIT_ERRORS => {
                vec![Self::BitErrors, Self::Noise(Pulses::Single), Self::Noise(Pulses::Burst)]
            }
            Cause::LOST_BYTES => vec![Self::LostBytes],
            Cause::FLOW_CONTROL => vec![Self::FlowControl],
            Cause::NEWLINE_TRANSLATION => NewlineChange::ALL.map(Self::NewlineTranslation).into(),
            Cause::NUL_TRUNCATION => vec![Self::NulTruncation],
            Cause::TEXT_ENCODING => TextEncoder::ALL.map(Self::TextEncoding).into(),
            Cause::SENT_AS_TEXT => TextNotation::ALL.map(Self::SentAsText).into(),
            Cause::CHECKSUM_BUG => ChecksumMistake::ALL.map(Self::ChecksumBug).into(),
            Cause::TOO_FAST => vec![Self::TooFast],
            Cause::NO_REPLY => vec![Self::NoReply],
            Cause::ECHO => vec![Self::Echo],
            Cause::BUS_BIAS => BiasByte::ALL.map(Self::BusBias).into(),
            Cause::TAIL_CUT => TailDamage::ALL.map(Self::TailCut).into(),
            Cause::REFUSED => vec![Self::Refused],
            Cause::MARGINAL_BAUD => [1.052, 1.058, 0.945, 0.938].map(Self::MarginalBaud).into(),
            Cause::STOP_BITS => vec![Self::StopBits],
            Cause::STUCK_BIT => (0..7)
                .flat_map(|bit| [false, true].map(|level| Self::StuckBit(1 << bit, level)))
                .collect(),
            Cause::TELNET => [false, true].map(Self::Telnet).into(),
            Cause::TTY_ECHO => TerminalEcho::ALL.map(Self::TtyEcho).into(),
            Cause::PORT_SHARED => OTHER_PROGRAMS.map(Self::PortShared).into(),
            Cause::CROSSTALK => vec![Self::Crosstalk],
            _ => Vec::new(),
        }
    }

    /// This fault on a side and at a rate that are usual for it.
    #[cfg(test)]
    pub(crate) fn planted(self, rng: &mut Rng) -> InjectedFault {
        use Side::{Both, Device, Host, Tap};
        let sides: &[Side] = match self {
            Self::WrongBaud(_) | Self::ParityMismatch(_) | Self::InvertedPolarity => &[Tap, Host],
            Self::BitErrors | Self::Noise(_) | Self::LostBytes | Self::FlowControl => {
                &[Host, Device, Both]
            }
            Self::MarginalBaud(_) | Self::StuckBit(..) | Self::Telnet(_) => &[Host, Device],
            Self::TtyEcho(_) | Self::PortShared(_) => &[Host],
            Self::StopBits | Self::Crosstalk => &[Device],
            Self::NewlineTranslation(_) | Self::TailCut(_) => &[Host, Device],
            Self::NulTruncation | Self::TextEncoding(_) | Self::SentAsText(_) => &[Host],
            Self::ChecksumBug(_) | Self::TooFast => &[Host],
            Self::NoReply | Self::Refused => &[Device],
            Self::Echo | Self::BusBias(_) => &[Tap],
        };
        InjectedFault {
            fault: self,
            side: sides[rng.usize(..sides.len())],
            rate: self.usual_rate(),
        }
    }

    /// False for the faults that change behaviour (timing, silence, echo, refusal) and damage no
    /// bytes.
    pub(crate) fn changes_bytes(self) -> bool {
        !matches!(self, Self::TooFast | Self::NoReply | Self::Echo | Self::Refused)
    }

    /// Wrong settings and software bugs affect every message. The other faults are intermittent.
    pub(crate) fn usual_rate(self) -> f64 {
        match self {
            Self::BitErrors | Self::Noise(_) | Self::LostBytes | Self::PortShared(_) => 0.1,
            Self::TooFast | Self::BusBias(_) | Self::TailCut(_) | Self::Refused => 0.25,
            _ => 1.0,
        }
    }
}
