//! Identifies a display, and keeps a value for each.

use std::fmt;
use std::ops::{Deref, DerefMut};

use foldhash::HashMap;

use crate::protocol::{Address, Family, Frame};

/// Shown as `NEC monitor 2`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DisplayId {
    pub(crate) family: Family,
    pub(crate) address: Option<Address>,
}

impl DisplayId {
    pub(crate) fn of(frame: &Frame) -> Self {
        Self { family: frame.family, address: frame.address }
    }

    /// A number that is different for each display, and quicker to hash and to compare.
    #[inline]
    fn key(self) -> u64 {
        self.address.map_or(0, Address::key) << u8::BITS | self.family.index() as u64
    }
}

impl fmt::Display for DisplayId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let info = self.family.info();
        match self.address {
            None => write!(f, "{} {}", info.title, info.display),
            Some(address) if address.is_wildcard() => write!(f, "{} {address}", info.title),
            Some(address) => write!(f, "{} {} {address}", info.title, info.display),
        }
    }
}

/// A value for each display. As a slice, it is in the order in which they were added.
#[derive(Clone, Debug)]
pub(crate) struct DisplayMap<T> {
    values: Vec<T>,
    indexes: HashMap<u64, usize>,
}

impl<T> DisplayMap<T> {
    #[inline]
    pub(crate) fn index_of(&self, display: DisplayId) -> Option<usize> {
        self.indexes.get(&display.key()).copied()
    }

    /// The display's index. If it is new and there is room, `new` makes its value from that index.
    #[inline]
    pub(crate) fn find_or_add(
        &mut self,
        display: DisplayId,
        has_room: bool,
        new: impl FnOnce(usize) -> T,
    ) -> Option<usize> {
        self.index_of(display).or_else(|| has_room.then(|| self.add(display, new)))
    }

    #[cold]
    fn add(&mut self, display: DisplayId, new: impl FnOnce(usize) -> T) -> usize {
        let index = self.values.len();
        self.values.push(new(index));
        self.indexes.insert(display.key(), index);
        index
    }
}

impl<T> Default for DisplayMap<T> {
    fn default() -> Self {
        Self { values: Vec::new(), indexes: HashMap::default() }
    }
}

impl<T> Deref for DisplayMap<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> DerefMut for DisplayMap<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values
    }
}
