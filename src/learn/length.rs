//! The length fields that are tried, and the search for one in frames whose bounds are known.

use super::chance::{count_values, evenly_spaced, mode};
use crate::protocol::described::description::Extent;
use crate::protocol::described::place::Place;
use crate::protocol::number::{ByteOrder, Encoding, NumberFormat};

/// The last offset at which a length field is looked for.
pub(super) const MAX_OFFSET: usize = 14;
/// The most bytes of a frame that its length field may leave out.
pub(super) const MAX_PLUS: isize = 56;
/// A length may also count a few bytes that are not sent.
pub(super) const MIN_PLUS: isize = -8;
/// The frames on which each field is tried.
const MAX_FRAMES: usize = 100;

/// A way to write a length, at no particular offset.
#[derive(Clone, Copy)]
pub(super) struct LengthFormat {
    pub(super) len: usize,
    format: NumberFormat,
    mask: Option<u32>,
    times: usize,
}

impl LengthFormat {
    /// How many of [`all`](Self::all) are common enough to try after every byte value.
    pub(super) const COMMON: usize = 3;

    /// The most likely come first. Two bytes come before one, so that a high byte that was always
    /// 0 in the sample still allows long frames.
    pub(super) fn all() -> Vec<Self> {
        use {ByteOrder::*, Encoding::*};
        let new = |encoding, order, len| Self {
            len,
            format: NumberFormat { encoding, order },
            mask: None,
            times: 1,
        };
        let common @ [big, little, byte] =
            [new(Binary, Big, 2), new(Binary, Little, 2), new(Binary, Big, 1)];
        let mut all = common.to_vec();
        all.extend([2, 4, 3, 1].map(|len| new(Hex, Big, len)));
        all.push(new(Hex, Little, 4));
        all.extend([4, 3, 2].map(|len| new(Decimal, Big, len)));
        let unmasked = all.clone();
        all.extend(unmasked[..5].iter().flat_map(|&it| [2, 4].map(|times| Self { times, ..it })));
        let masked = |it, mask| Self { mask: Some(mask), ..it };
        all.extend([0x7F, 0x3F, 0x1F, 0x0F, 0xF0].map(|mask| masked(byte, mask)));
        for mask in [0xFFF, 0x7FF, 0x3FF, 0x1FF] {
            all.extend([masked(big, mask), masked(little, mask)]);
        }
        all
    }

    /// The number of bytes that the field at this offset stands for.
    #[inline]
    pub(super) fn read(self, bytes: &[u8], at: usize) -> Option<usize> {
        let value = self.format.read(bytes.get(at..at + self.len)?)?;
        let value = self.mask.map_or(value, |mask| (value & mask) >> mask.trailing_zeros());
        Some(value as usize * self.times)
    }

    fn extent(self, at: usize, plus: isize) -> Extent {
        let place = Place { at, len: Some(self.len), format: self.format, mask: self.mask };
        Extent::Length { place, times: self.times, plus }
    }
}

/// The extents that fit some of these frames, each with the indices of those frames. The one that
/// fits most comes first. A length field must fit frames of more than one size.
pub(super) fn extents(frames: &[&[u8]]) -> Vec<(Extent, Vec<usize>)> {
    let fitting = |fits: &dyn Fn(&[u8]) -> bool| {
        Vec::from_iter((0..frames.len()).filter(|&index| fits(frames[index])))
    };
    let mut found = Vec::new();
    if let Some((size, _)) = mode(frames.iter().map(|frame| frame.len())) {
        found.push((Extent::Size(size), fitting(&|frame| frame.len() == size)));
    }
    // Frames of a rare size say as much about a length field as those of the usual size.
    let mut of_each_size = frames.to_vec();
    of_each_size.sort_by_key(|frame| frame.len());
    of_each_size.dedup_by_key(|frame| frame.len());
    for format in LengthFormat::all() {
        for at in 0..=MAX_OFFSET {
            let plus_of = |frame: &[u8]| {
                let plus = frame.len() as isize - format.read(frame, at)? as isize;
                (MIN_PLUS..=MAX_PLUS).contains(&plus).then_some(plus)
            };
            let probes =
                evenly_spaced(&of_each_size, MAX_FRAMES).filter_map(|frame| plus_of(frame));
            // Some field fits any two sizes by chance, so an unusual one must fit three.
            let is_usual = |plus| plus > 0 && format.mask.is_none() && format.times == 1;
            if let Some(&(plus, sizes @ 2..)) = count_values(probes).first()
                && (sizes > 2 || is_usual(plus))
            {
                let indices = fitting(&|frame| plus_of(frame) == Some(plus));
                found.push((format.extent(at, plus), indices));
            }
        }
    }
    found.sort_by_key(|(_, indices)| std::cmp::Reverse(indices.len()));
    found
}
