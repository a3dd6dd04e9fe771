//! A handle for one family of frames, and the methods of a set of them. `registry.rs` connects each handle
//! to its implementation.

use std::ops::BitOr;

use crate::wire::Families;

/// A family of frames: `nec`, `pioneer`, `beka`, or one that was loaded from a description.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(pub(super) u8);

impl Family {
    /// How many are built in. They have the first numbers.
    pub(crate) const COUNT: usize = Families::BUILT_IN.0.count_ones() as usize;
    /// How many there can be: one for each bit of [`Families`].
    pub(crate) const MAX_COUNT: usize = u64::BITS as usize;

    /// The built-in families.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    pub(crate) fn is_built_in(self) -> bool {
        self.index() < Self::COUNT
    }

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

impl Families {
    /// The built-in families, and these.
    pub(crate) fn built_in_and(families: impl IntoIterator<Item = Family>) -> Self {
        Self::BUILT_IN | families.into_iter().collect()
    }

    /// In the order in which they scan. Described families come first, since the user chose them.
    pub(crate) fn iter(self) -> impl Iterator<Item = Family> {
        let mut bits = self.0.rotate_right(Family::COUNT as u32);
        std::iter::from_fn(move || {
            let index = (bits.trailing_zeros() as usize + Family::COUNT) % Family::MAX_COUNT;
            bits &= bits.checked_sub(1)?;
            Some(Family(index as u8))
        })
    }

    pub(crate) fn is_only(self, family: Family) -> bool {
        self.0 == 1 << family.0
    }
}

impl BitOr for Families {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl FromIterator<Family> for Families {
    fn from_iter<I: IntoIterator<Item = Family>>(families: I) -> Self {
        Self(families.into_iter().fold(0, |set, family| set | 1 << family.0))
    }
}
