//! A set of protocol families. It is here so that it can travel with records, and through layers that
//! know no protocol. `protocol/family.rs` has its methods.

/// One bit for each family. The default is the built-in ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Families(pub(crate) u64);

impl Families {
    /// They have the lowest bits.
    pub(crate) const BUILT_IN: Self = Self(0b111);
}

impl Default for Families {
    fn default() -> Self {
        Self::BUILT_IN
    }
}
