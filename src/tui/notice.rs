//! What the UI tells the user in a line above the keys.

use crate::wire::text::Visible;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    /// Goes at the next key.
    Note(String),
    /// These two stay until they are dismissed.
    Warning(String),
    Error(String),
}

impl Notice {
    pub(super) fn is_passing(&self) -> bool {
        matches!(self, Self::Note(_))
    }

    /// The text as one paragraph that is safe to draw, whatever path or bytes it quotes.
    pub(super) fn text(&self) -> String {
        let (label, text) = match self {
            Self::Note(text) => ("", text),
            Self::Warning(text) => ("warning: ", text),
            Self::Error(text) => ("error: ", text),
        };
        format!("{label}{}", Visible(&text.replace('\n', " ")))
    }
}
