//! A bit set of the records that match a filter, with rank and select. It takes two bits a record.

/// Holds one match bit for each record number from `first` to `end`.
#[derive(Default)]
pub(super) struct MatchSet {
    first: u64,
    end: u64,
    words: Vec<Word>,
    match_count: u64,
}

struct Word {
    /// The number of matches before these 64 records.
    before: u64,
    bits: u64,
}

impl MatchSet {
    pub(super) fn starting_at(first: u64) -> Self {
        Self { first, end: first, ..Self::default() }
    }

    /// The first record number that has not been tested yet.
    pub(super) fn end(&self) -> u64 {
        self.end
    }

    pub(super) fn push(&mut self, is_match: bool) {
        let (bit, is_match) = ((self.end - self.first) % 64, u64::from(is_match));
        match self.words.last_mut() {
            Some(word) if bit > 0 => word.bits |= is_match << bit,
            _ => self.words.push(Word { before: self.match_count, bits: is_match }),
        }
        self.end += 1;
        self.match_count += is_match;
    }

    /// Frees the bits before record `n`. Differences between ranks from `n` on do not change.
    pub(super) fn forget_before(&mut self, n: u64) {
        if n >= self.end {
            *self = Self::starting_at(n);
        } else {
            let count = n.saturating_sub(self.first) / 64;
            self.words.drain(..count as usize);
            self.first += count * 64;
        }
    }

    /// The number of matches before record `n`.
    pub(super) fn rank(&self, n: u64) -> u64 {
        let offset = n.min(self.end).saturating_sub(self.first);
        self.words.get((offset / 64) as usize).map_or(self.match_count, |word| {
            word.before + u64::from((word.bits & ((1 << (offset % 64)) - 1)).count_ones())
        })
    }

    /// The record number of the match with this rank.
    pub(super) fn select(&self, rank: u64) -> Option<u64> {
        let index = self.words.partition_point(|word| word.before <= rank).checked_sub(1)?;
        let Word { before, bits } = self.words[index];
        let bit = (0..64).filter(|bit| bits >> bit & 1 == 1).nth((rank - before) as usize)?;
        Some(self.first + index as u64 * 64 + bit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_a_plain_list_while_numbers_come_and_go() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut start = 1 << 32;
        let (mut selection, mut list) = (MatchSet::starting_at(start), Vec::new());
        for _ in 0..200 {
            let odds = [1, 2, 100][random.usize(..3)];
            for _ in 0..random.usize(..200) {
                let is_match = random.u8(..odds) == 0;
                list.extend(is_match.then_some(selection.end()));
                selection.push(is_match);
            }
            start += random.u64(..200);
            selection.forget_before(start);
            list.retain(|&n| n >= start);

            let base = selection.rank(start);
            assert_eq!(Vec::from_iter((base..).map_while(|rank| selection.select(rank))), list);
            for n in (start..selection.end() + 2).chain([u64::MAX]) {
                assert_eq!(selection.rank(n) - base, list.partition_point(|&it| it < n) as u64);
            }
        }
    }
}
