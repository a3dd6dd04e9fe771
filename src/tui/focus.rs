//! The pages and panes that can have the keyboard focus.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Page {
    Records,
    /// The doctor's view, with the focus on its findings or on its statistics.
    Findings,
    Statistics,
    Values,
    Help,
}

impl Page {
    pub(super) fn is_doctor_view(self) -> bool {
        matches!(self, Self::Findings | Self::Statistics)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pane {
    List,
    Fields,
    Bytes,
    Checksum,
}
