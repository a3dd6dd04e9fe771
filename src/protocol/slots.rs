//! A table that only grows. It lets a frame refer to something loaded at run time with one byte,
//! which keeps frames small and `Copy`.

use std::sync::OnceLock;

pub(super) struct Slots<T, const N: usize>([OnceLock<T>; N]);

impl<T, const N: usize> Slots<T, N> {
    pub(super) const fn new() -> Self {
        const { assert!(N <= 1 << u8::BITS) };
        Self([const { OnceLock::new() }; N])
    }

    /// The index of the entry that `is_same` as `value`, which is added if there is none. `None` if
    /// the table is full.
    pub(super) fn add(&self, mut value: T, is_same: impl Fn(&T, &T) -> bool) -> Option<u8> {
        for (slot, index) in self.0.iter().zip(0..=u8::MAX) {
            match slot.set(value) {
                Err(unused) if !is_same(slot.wait(), &unused) => value = unused,
                _ => return Some(index),
            }
        }
        None
    }

    pub(super) fn get(&self, index: u8) -> &T {
        self.0[usize::from(index)].get().expect("an index comes from `add`")
    }
}
