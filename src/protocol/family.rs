//! A handle for one family of frames, and a set of such handles. `registry.rs` connects each handle
//! to its implementation.

use std::sync::atomic::{AtomicU64, Ordering};

/// The families that a decoder looks for unless it is given others. Only the program adds to them,
/// for the descriptions that the user names. File detection, filters and the doctor follow it.
static IN_USE: AtomicU64 = AtomicU64::new((1 << Family::COUNT) - 1);

/// A family of frames: `nec`, `pioneer`, `beka`, or one that was loaded from a description.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(pub(super) u8);

impl Family {
    /// How many are built in. They have the first numbers.
    pub(crate) const COUNT: usize = 3;
    /// How many there can be: one for each bit of [`Families`].
    pub(crate) const MAX_COUNT: usize = u64::BITS as usize;

    /// The built-in families.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// The described families that the user has chosen, and the built-in ones.
    pub(crate) fn in_use() -> impl Iterator<Item = Self> {
        Families::default().iter()
    }

    /// Adds this family to those [in use](Self::in_use), for the rest of the run.
    pub(crate) fn start_using(self) {
        IN_USE.fetch_or(1 << self.0, Ordering::Release);
    }

    pub(crate) fn is_built_in(self) -> bool {
        self.index() < Self::COUNT
    }

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A set of families. The default is those [in use](Family::in_use).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Families(u64);

impl Families {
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

impl Default for Families {
    fn default() -> Self {
        Self(IN_USE.load(Ordering::Acquire))
    }
}

impl FromIterator<Family> for Families {
    fn from_iter<I: IntoIterator<Item = Family>>(families: I) -> Self {
        Self(families.into_iter().fold(0, |set, family| set | 1 << family.0))
    }
}
