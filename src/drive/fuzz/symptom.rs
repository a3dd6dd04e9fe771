//! The ways in which a display fails.

use std::fmt;

use crate::protocol::fuzz::Defect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symptom {
    Silent,
    /// It missed probes, and then answered again.
    Restarted,
    /// It refuses every probe for longer than a display may be busy.
    Refuses,
    Malformed,
    AcceptedWrongChecksum,
    AnsweredOtherAddress,
    /// A request that it must not obey has changed the setting with this name.
    Changed(Defect, &'static str),
    Leak,
}

impl Symptom {
    /// Its name in the JSON report.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Silent => "silent",
            Self::Restarted => "restart",
            Self::Refuses => "refuses",
            Self::Malformed => "malformed-reply",
            Self::AcceptedWrongChecksum => "wrong-checksum",
            Self::AnsweredOtherAddress => "other-id",
            Self::Changed(..) => "setting-changed",
            Self::Leak => "leak",
        }
    }

    /// Whether it shows as a query that gets no valid reply.
    pub(crate) fn is_missing_reply(self) -> bool {
        matches!(self, Self::Silent | Self::Restarted | Self::Malformed)
    }

    /// The symptom that stands for all that have the same cause.
    pub(super) fn cause(self) -> Self {
        match self {
            Self::Changed(Defect::WrongChecksum, _) => Self::AcceptedWrongChecksum,
            Self::Changed(Defect::OtherAddress, _) => Self::AnsweredOtherAddress,
            Self::Changed(defect, _) => Self::Changed(defect, ""),
            _ => self,
        }
    }
}

impl fmt::Display for Symptom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Silent => "the display stops answering",
            Self::Restarted => "the display stops answering for a moment, as in a restart",
            Self::Refuses => "the display keeps refusing a harmless query",
            Self::Malformed => "the display answers with a malformed frame",
            Self::AcceptedWrongChecksum => "the display accepts a frame whose checksum is wrong",
            Self::AnsweredOtherAddress => "the display answers a query for another ID",
            Self::Leak => "a reply holds bytes of an earlier request, or other memory",
            Self::Changed(defect, setting) => {
                let request = match defect {
                    Defect::WrongChecksum => "a frame whose checksum is wrong",
                    Defect::Malformed => "a malformed frame",
                    Defect::OtherAddress => "a frame for another ID",
                    Defect::PastEnd => "a write past the end of another setting",
                };
                return write!(f, "{request} changes the {setting}");
            }
        })
    }
}
