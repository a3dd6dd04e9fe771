//! What one damaged message can suggest, and how much that is worth.

use super::Cause;
use super::outcomes::ECHO_FIX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Clue {
    EvenParity,
    OddParity,
    /// Bit 7 is always set: seven bits with mark parity, or with two stop bits.
    MarkParity,
    /// It is a sound frame of a family that the decoder was told to leave out.
    LeftOut,
    /// Its check is right by the family's other rule.
    OtherRule,
    Spelt,
    Copied,
    Utf8,
    Replaced,
    QuestionMarks,
    HexCheck,
    CrBecameLf,
    CrAdded,
    LfAdded,
    XonXoffGone,
    StopsAtNul,
    CrGone,
    Stray,
    HighBitsSet,
    /// Its last byte is gone, or has more of its high bits set than one flip would do.
    TailSpoilt,
    /// It stops well short, and holds no 00. Without a check, no more can be said.
    StopsShort,
    /// It is a short block, or short in the same way again, and holds no 11 or 13.
    LacksSome,
    /// It is a short block, and holds no 0D.
    LacksCr,
    /// It has the same wrong check again.
    WrongAgain,
    /// A sound copy differs from it in a few bits.
    Flipped,
    /// Flipping one bit back makes it sound.
    FlipMends,
    /// A sound copy has a run of bytes that it lacks.
    Lost,
    /// By its shape, bytes are missing.
    Short,
    /// It looked sound, and only its retry speaks against it.
    Hidden,
}

/// A clue that points at one particular cause.
pub(super) struct Telltale {
    pub(super) clue: Clue,
    pub(super) cause: Cause,
    /// How often other damage gives the same clue.
    pub(super) chance: f64,
    /// Bytes that cannot get through if this is the cause.
    pub(super) forbids: Option<Fragile>,
    /// Completes "23 of 400 requests ...".
    pub(super) symptom: &'static str,
    /// What to do; `{end}` stands for whose messages suffer.
    pub(super) fix: &'static str,
}

/// The bytes that wrong settings and wrong programs are apt to spoil.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fragile {
    Cr,
    XonXoff,
    Nul,
    High,
}

/// How many messages have carried each kind of fragile byte.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survivors([u32; 4]);

impl Survivors {
    pub(super) fn count(&mut self, message: &[u8]) {
        static KINDS: [u8; 256] = {
            let mut kinds = [1 << Fragile::High as u8; 256];
            let mut byte = 0;
            while byte < 0x80 {
                kinds[byte] = match byte {
                    0x0D => 1 << Fragile::Cr as u8,
                    0x11 | 0x13 => 1 << Fragile::XonXoff as u8,
                    0x00 => 1 << Fragile::Nul as u8,
                    _ => 0,
                };
                byte += 1;
            }
            kinds
        };
        let present = message.iter().fold(0, |kinds, &byte| kinds | KINDS[usize::from(byte)]);
        for (kind, count) in self.0.iter_mut().enumerate() {
            *count = count.saturating_add(u32::from(present >> kind & 1));
        }
    }

    pub(super) fn of(self, kind: Fragile) -> u32 {
        self.0[kind as usize]
    }
}

const RAW_MODE: &str = "Put the port that carries these into raw (binary) mode: no CR or LF translation in the driver, the terminal program or the serial server.";
const SEND_BYTES: &str = "Have the {end} send a byte array. Its program passes the frame through a text string, whose encoder rewrites every byte from 80 up.";
const EXPLICIT_LENGTH: &str = "Have the {end} send each frame with its length. Its program treats the frame as a C string, which ends at the first 00.";
const NO_XON_XOFF: &str = "Turn off XON/XOFF (software flow control) on the controller's port, and on any serial server in the line.";
const HOLD_DRIVER: &str = "Keep the RS-485 driver at the {end}'s end on until the last stop bit has left: lengthen its turn-around delay, or use an adapter that switches by itself.";

const fn telltale(
    clue: Clue,
    cause: Cause,
    chance: f64,
    symptom: &'static str,
    fix: &'static str,
) -> Telltale {
    Telltale { clue, cause, chance, forbids: None, symptom, fix }
}

impl Telltale {
    const fn unless(self, survivor: Fragile) -> Self {
        Self { forbids: Some(survivor), ..self }
    }
}

/// Clues that a repair has proven. Where two fit the same message, the earlier says more.
pub(super) static PROVEN: [Telltale; 20] = [
    telltale(
        Clue::LeftOut,
        Cause::UnknownProtocol,
        0.05,
        "are sound frames of a family that --family leaves out",
        "Run again without --family, and keep to one family with --filter if need be.",
    ),
    telltale(
        Clue::OtherRule,
        Cause::ChecksumBug,
        0.02,
        "carry a check that is right by the other of the manuals' two rules",
        "If the rule was pinned, run again without pinning it. Otherwise two displays answer to one ID, or the controller must accept both rules.",
    ),
    telltale(
        Clue::EvenParity,
        Cause::ParityMismatch,
        0.001,
        "have an even count of ones in every byte, and are frames once bit 7 is cleared",
        "These were sent as 7E1 and read as 8N1. Try --line 7E1 to read them, then give both ends the same format: 8N1 where frames carry raw check bytes.",
    ),
    telltale(
        Clue::OddParity,
        Cause::ParityMismatch,
        0.001,
        "have an odd count of ones in every byte, and are frames once bit 7 is cleared",
        "These were sent as 7O1 and read as 8N1. Try --line 7O1 to read them, then give both ends the same format: 8N1 where frames carry raw check bytes.",
    ),
    telltale(
        Clue::MarkParity,
        Cause::ParityMismatch,
        0.001,
        "have bit 7 set in every byte, and are frames once it is cleared",
        "These were sent as 7N2 or 7M1 and read as 8N1. Try --line 7N2 to read them, then give both ends the same format: 8N1 where frames carry raw check bytes.",
    ),
    telltale(
        Clue::Spelt,
        Cause::SentAsText,
        0.0001,
        "are characters that spell a valid frame, not the frame's bytes",
        "Have the {end} send the bytes, not their notation: switch its command to hex mode, or use the escapes that it understands. `tapline send` prints a frame in each system's notation.",
    ),
    telltale(
        Clue::Copied,
        Cause::Echo,
        0.01,
        "are a copy of what the controller had just sent",
        ECHO_FIX,
    ),
    telltale(
        Clue::Utf8,
        Cause::TextEncoding,
        0.002,
        "have a C2 or C3 pair (UTF-8) wherever a byte from 80 up was due",
        SEND_BYTES,
    ),
    telltale(
        Clue::Replaced,
        Cause::TextEncoding,
        0.0001,
        "have EF BF BD wherever a byte from 80 up was due",
        SEND_BYTES,
    ),
    telltale(
        Clue::QuestionMarks,
        Cause::TextEncoding,
        0.03,
        "have 3F (a question mark) wherever a byte from 80 up was due",
        SEND_BYTES,
    )
    .unless(Fragile::High),
    telltale(
        Clue::HexCheck,
        Cause::ChecksumBug,
        0.001,
        "carry the right check, but as hex characters",
        "Have the {end} send its check as raw bytes. It now sends two hex characters for each byte.",
    ),
    telltale(
        Clue::CrBecameLf,
        Cause::NewlineTranslation,
        0.005,
        "have 0A (LF) where 0D (CR) was due",
        RAW_MODE,
    ),
    telltale(
        Clue::CrAdded,
        Cause::NewlineTranslation,
        0.005,
        "have 0D 0A where 0A alone was due",
        RAW_MODE,
    ),
    telltale(
        Clue::LfAdded,
        Cause::NewlineTranslation,
        0.005,
        "have 0A (LF) added after 0D (CR)",
        RAW_MODE,
    ),
    telltale(
        Clue::XonXoffGone,
        Cause::FlowControl,
        0.015,
        "lost one byte, always where 11 or 13 was due",
        NO_XON_XOFF,
    ),
    telltale(
        Clue::StopsAtNul,
        Cause::NulTruncation,
        0.01,
        "stop exactly where a 00 was due",
        EXPLICIT_LENGTH,
    ),
    telltale(
        Clue::CrGone,
        Cause::NewlineTranslation,
        0.1,
        "lack every 0D (CR) that was due, and none gets through",
        RAW_MODE,
    )
    .unless(Fragile::Cr),
    telltale(
        Clue::Stray,
        Cause::BusBias,
        0.02,
        "have a stray 00 or FF just before or after a sound frame",
        "The RS-485 bus floats while nobody drives it. Fit bias resistors at one point (about 680 ohms from each line to its rail), and terminate both ends.",
    ),
    telltale(
        Clue::HighBitsSet,
        Cause::TailCut,
        0.08,
        "end in a byte whose high bits read as ones",
        HOLD_DRIVER,
    ),
    telltale(
        Clue::TailSpoilt,
        Cause::TailCut,
        0.2,
        "lack their last byte, or part of it",
        HOLD_DRIVER,
    ),
];

/// Clues that only fit, for messages that have no check to prove a repair by.
pub(super) static CIRCUMSTANTIAL: [Telltale; 4] = [
    telltale(
        Clue::StopsShort,
        Cause::NulTruncation,
        0.2,
        "stop short, and no 00 ever gets through",
        EXPLICIT_LENGTH,
    )
    .unless(Fragile::Nul),
    telltale(
        Clue::LacksSome,
        Cause::FlowControl,
        0.2,
        "are short, and no 11 or 13 ever gets through",
        NO_XON_XOFF,
    )
    .unless(Fragile::XonXoff),
    telltale(
        Clue::LacksCr,
        Cause::NewlineTranslation,
        0.2,
        "are short, and no 0D (CR) ever gets through",
        RAW_MODE,
    )
    .unless(Fragile::Cr),
    telltale(
        Clue::WrongAgain,
        Cause::ChecksumBug,
        0.05,
        "carry the same wrong check each time they are sent, and no one rule gives those checks",
        "Look in the {end}'s program for frames that were edited without working out their check again. `tapline send` gives the right one.",
    ),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Clues(u32);

impl Clues {
    pub(super) fn add(&mut self, clue: Clue) {
        self.0 |= 1 << clue as u8;
    }

    pub(super) fn has(self, clue: Clue) -> bool {
        self.0 & 1 << clue as u8 != 0
    }

    /// Whether a repair or a sound copy has shown what the message was meant to be.
    pub(super) fn are_solid(self) -> bool {
        let proven =
            PROVEN.iter().map(|telltale| telltale.clue).filter(|&clue| clue != Clue::Stray);
        proven.chain([Clue::Flipped, Clue::Lost]).any(|clue| self.has(clue))
    }
}
