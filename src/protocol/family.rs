//! A handle for one family of frames, and a set of such handles. `registry.rs` connects each handle
//! to its implementation.

/// A family of frames: `nec`, `pioneer` or `beka`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Family(u8);

impl Family {
    pub(crate) const COUNT: usize = 3;

    /// Every family that this release knows.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    /// The built-in families, and the described ones that the user has chosen.
    pub(crate) fn in_use() -> impl Iterator<Item = Self> {
        Families::default().iter()
    }

    pub(crate) fn is_built_in(self) -> bool {
        self.index() < Self::COUNT
    }

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A set of families.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Families(u8);

impl Families {
    pub(crate) fn contains(self, family: Family) -> bool {
        self.0 & 1 << family.0 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Family> {
        Family::all().filter(move |&family| self.contains(family))
    }

    pub(crate) fn is_only(self, family: Family) -> bool {
        self.0 == 1 << family.0
    }
}

impl Default for Families {
    fn default() -> Self {
        Family::all().collect()
    }
}

impl FromIterator<Family> for Families {
    fn from_iter<I: IntoIterator<Item = Family>>(families: I) -> Self {
        Self(families.into_iter().fold(0, |set, family| set | 1 << family.0))
    }
}
