//! The direction of traffic on a link.

/// Who sent some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// The controller.
    Host,
    /// The display.
    Device,
    /// The source does not show the sender, as on a tapped RS-485 pair.
    Unknown,
}

impl Direction {
    /// In the order of their discriminants, so `direction as usize` indexes an array built from this.
    pub(crate) const ALL: [Self; 3] = [Self::Host, Self::Device, Self::Unknown];

    /// `host`, `device` or `unknown`, as in JSON and in filters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Host => "host",
            Self::Device => "device",
            Self::Unknown => "unknown",
        }
    }

    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Host => Self::Device,
            Self::Device => Self::Host,
            Self::Unknown => Self::Unknown,
        }
    }

    /// This direction if it is known, else `fallback`.
    pub(crate) fn or(self, fallback: Self) -> Self {
        if self == Self::Unknown { fallback } else { self }
    }
}
