//! What the doctor concludes.

/// Why a link fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cause {
    WrongBaud,
    ParityMismatch,
    InvertedPolarity,
    BitErrors,
    LostBytes,
    FlowControl,
    NewlineTranslation,
    NulTruncation,
    TextEncoding,
    SentAsText,
    ChecksumBug,
    TooFast,
    NoReply,
    Echo,
    BusBias,
    TailCut,
    Refused,
    Unexplained,
    UnknownProtocol,
}

impl Cause {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::WrongBaud => "wrong-baud",
            Self::ParityMismatch => "parity-mismatch",
            Self::InvertedPolarity => "inverted-polarity",
            Self::BitErrors => "bit-errors",
            Self::LostBytes => "lost-bytes",
            Self::FlowControl => "flow-control",
            Self::NewlineTranslation => "newline-translation",
            Self::NulTruncation => "nul-truncation",
            Self::TextEncoding => "text-encoding",
            Self::SentAsText => "sent-as-text",
            Self::ChecksumBug => "checksum-bug",
            Self::TooFast => "too-fast",
            Self::NoReply => "no-reply",
            Self::Echo => "echo",
            Self::BusBias => "bus-bias",
            Self::TailCut => "tail-cut",
            Self::Refused => "refused",
            Self::Unexplained => "unexplained",
            Self::UnknownProtocol => "unknown-protocol",
        }
    }

    /// What is going on, for the verdict.
    pub(crate) fn headline(self) -> &'static str {
        match self {
            Self::WrongBaud => "the baud rates do not match",
            Self::ParityMismatch => "the parity settings do not match",
            Self::InvertedPolarity => "the signal is inverted",
            Self::BitErrors => "noise is flipping bits",
            Self::LostBytes => "bytes are being lost",
            Self::FlowControl => "XON/XOFF flow control is swallowing bytes",
            Self::NewlineTranslation => "a port is translating line ends",
            Self::NulTruncation => "frames are cut off at a zero byte",
            Self::TextEncoding => "frames pass through a text encoder",
            Self::SentAsText => "frames are spelt out in text, not sent as bytes",
            Self::ChecksumBug => "the sender computes its check wrongly",
            Self::TooFast => "the controller does not wait long enough",
            Self::NoReply => "a display does not answer",
            Self::Echo => "the adapter hears itself",
            Self::BusBias => "the bus floats between frames",
            Self::TailCut => "the last byte of frames is cut off",
            Self::Refused => "a display refuses commands",
            Self::Unexplained => "messages are damaged, for no cause that tapline knows",
            Self::UnknownProtocol => "the traffic is of a protocol that tapline does not know",
        }
    }
}

/// How sure a finding is, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Confidence {
    Ambiguous,
    Likely,
    Certain,
}

impl Confidence {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ambiguous => "ambiguous",
            Self::Likely => "likely",
            Self::Certain => "certain",
        }
    }
}

/// One cause of trouble on one link.
#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub(crate) cause: Cause,
    pub(crate) confidence: Confidence,
    pub(crate) link: String,
    pub(crate) evidence: String,
    pub(crate) fix: String,
    /// The numbers of the first records that show it, in order.
    pub(crate) frames: Vec<u64>,
    /// How many messages it touched.
    pub(crate) count: u64,
    pub(crate) examples: Vec<Example>,
}

/// Damaged bytes, fit to show to a third party: no frame that holds a secret becomes one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Example {
    pub(crate) n: u64,
    pub(crate) received: Vec<u8>,
    /// What was meant, where that could be worked out.
    pub(crate) meant: Option<Vec<u8>>,
}

impl Finding {
    /// The cause's name, such as `flow-control`.
    pub fn cause(&self) -> &'static str {
        self.cause.name()
    }

    /// `certain`, `likely` or `ambiguous`.
    pub fn confidence(&self) -> &'static str {
        self.confidence.name()
    }

    /// What shows it, in numbers. The wording may change between releases.
    pub fn evidence(&self) -> &str {
        &self.evidence
    }

    /// What to do about it. The wording may change between releases.
    pub fn fix(&self) -> &str {
        &self.fix
    }

    /// The numbers of the first records that show it.
    pub fn frames(&self) -> &[u64] {
        &self.frames
    }
}
