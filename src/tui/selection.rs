//! Which of a run of records passed a filter, in two bits a record.

/// Holds a verdict for each number from `first` to `end`.
#[derive(Default)]
pub(super) struct Selection {
    first: u64,
    end: u64,
    words: Vec<Word>,
    passed: u64,
}

struct Word {
    /// How many passed before these 64.
    before: u64,
    bits: u64,
}

impl Selection {
    pub(super) fn starting_at(first: u64) -> Self {
        Self { first, end: first, ..Self::default() }
    }

    /// The first number that has no verdict yet.
    pub(super) fn end(&self) -> u64 {
        self.end
    }

    #[inline]
    pub(super) fn push(&mut self, passes: bool) {
        let (bit, passes) = ((self.end - self.first) % 64, u64::from(passes));
        match self.words.last_mut() {
            Some(word) if bit > 0 => word.bits |= passes << bit,
            _ => self.words.push(Word { before: self.passed, bits: passes }),
        }
        self.end += 1;
        self.passed += passes;
    }

    /// Frees what it can of the verdicts before `n`. Ranks from `n` on keep their distances.
    pub(super) fn forget_before(&mut self, n: u64) {
        if n >= self.end {
            *self = Self::starting_at(n);
        } else {
            let count = n.saturating_sub(self.first) / 64;
            self.words.drain(..count as usize);
            self.first += count * 64;
        }
    }

    /// How many passed before number `n`.
    pub(super) fn rank(&self, n: u64) -> u64 {
        let offset = n.min(self.end).saturating_sub(self.first);
        self.words.get((offset / 64) as usize).map_or(self.passed, |word| {
            word.before + u64::from((word.bits & ((1 << (offset % 64)) - 1)).count_ones())
        })
    }

    /// The number that passed and has this rank.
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
        let (mut selection, mut list) = (Selection::starting_at(start), Vec::new());
        for _ in 0..200 {
            let odds = [1, 2, 100][random.usize(..3)];
            for _ in 0..random.usize(..200) {
                let passes = random.u8(..odds) == 0;
                list.extend(passes.then_some(selection.end()));
                selection.push(passes);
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
