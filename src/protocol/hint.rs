//! What replies say about a display's state and settings, in terms that all families share.

/// What a valid reply shows, beyond whether the request was accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReplyHint {
    PowerOn,
    Standby,
    /// The refusal that a corrupted request would get too.
    NotUnderstood,
    /// The display's receiver had a parity or framing error.
    LineError,
    /// It should repeat the request, but one character differs, as after noise.
    CorruptedEcho,
    /// The display is of a kind that answers only queries.
    AnswersOnlyQueries,
}

/// The controller and the display use different operational modes, each given by its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ModeMismatch {
    pub(crate) controller: u8,
    pub(crate) display: u8,
}
