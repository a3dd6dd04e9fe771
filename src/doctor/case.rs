//! A damaged message once it has been examined, and the bounded sample of those that a link keeps.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use memchr::memmem;

use super::Example;
use super::accident::{accident, bits_between, has_longer_kin, looks_short};
use super::burst::Burst;
use super::clue::{Clue, Clues, Survivors};
use super::undo::{AT_THE_ENDS, Attempt, STEADY, is_stray};
use crate::decode::score;
use crate::protocol::secret::may_hold_secret;
use crate::protocol::{CR, FrameNote, Status, XOFF, XON};
use crate::wire::Direction;

/// Past this many cases, every other one is dropped, and half as many are examined from then on.
const MAX_CASES: usize = 1024;
/// A floating bus adds a byte or two at each turn-around, not more.
const MAX_STRAYS: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Case {
    pub(super) burst: Burst,
    pub(super) clues: Clues,
    /// What was meant, by the first clue that showed it.
    pub(super) meant: Option<Vec<u8>>,
    /// What had got through from this side until then.
    pub(super) survivors: Survivors,
}

impl Case {
    /// `neighbours` are the sound frames around it, and `request` is the last thing the host sent.
    pub(super) fn examine<'a>(
        burst: Burst,
        survivors: Survivors,
        neighbours: impl Iterator<Item = &'a [u8]> + Clone,
        before: &[u8],
    ) -> Self {
        let (mut clues, mut meant, bytes) = (Clues::default(), None, &burst.bytes[..]);
        let mut found = |clue, mended: Option<Vec<u8>>| {
            clues.add(clue);
            meant = meant.take().or(mended);
        };
        if burst.is_beside_sound
            && bytes.len() <= MAX_STRAYS
            && bytes.iter().all(|&byte| is_stray(byte))
        {
            found(Clue::Stray, Some(Vec::new()));
        } else if bytes == b"\n" && before.ends_with(&[CR]) {
            found(Clue::LfAdded, Some(Vec::new()));
        } else if burst.frame.is_none() && score(bytes) as usize >= bytes.len() {
            found(Clue::LeftOut, None);
        } else if is_pushed_out(before, bytes) {
            found(Clue::CrAdded, None);
        } else if burst.side != Direction::Host
            && bytes.len() > 4
            && memmem::find(before, bytes).is_some()
            && burst.frame.is_none()
        {
            found(Clue::Copied, None);
        } else {
            if burst.frame.is_some_and(|frame| frame.remark == Some(FrameNote::OtherRule)) {
                found(Clue::OtherRule, None);
            }
            let attempt = Attempt::on(&burst);
            let copy = neighbours.clone().find_map(|sound| Some((accident(sound, bytes)?, sound)));
            // Most damage is one flipped bit, which no steady fault explains, so this saves most searches.
            let is_flip = copy.is_some_and(|(clue, sound)| {
                clue == Clue::Flipped && bits_between(sound, bytes) == 1
            });
            let steady = if is_flip { &STEADY[..0] } else { &STEADY };
            for (clue, repair) in steady.iter().chain(&AT_THE_ENDS) {
                if let Some(mended) = repair(&attempt) {
                    found(*clue, Some(mended));
                    if *clue == Clue::HighBitsSet && !is_flip {
                        found(Clue::TailSpoilt, None);
                    }
                }
            }
            if let Some((clue, sound)) = copy {
                found(clue, Some(sound.to_vec()));
            } else {
                let mended = attempt.one_bit();
                if has_longer_kin(neighbours, bytes) || mended.is_none() && looks_short(&burst) {
                    found(Clue::Short, None);
                }
                if mended.is_some() {
                    found(Clue::FlipMends, mended);
                }
            }
            // A few bytes can resemble part of a neighbour by chance.
            if copy.is_none_or(|(clue, _)| clue == Clue::Lost) {
                circumstances(&burst).for_each(|clue| found(clue, None));
            }
        }
        Self { burst, clues, meant, survivors }
    }

    /// This case for a report, unless it holds a secret.
    pub(super) fn example(&self) -> Option<Example> {
        let versions = [Some(&self.burst.bytes), self.meant.as_ref()];

        let example = || Example {
            n: self.burst.n,
            received: self.burst.bytes.clone(),
            meant: self.meant.clone(),
        };
        (!versions.into_iter().flatten().any(|bytes| may_hold_secret(bytes))).then(example)
    }
}

/// Whether these bytes are the end of the block before them, which has grown by a CR for each LF.
fn is_pushed_out(block: &[u8], bytes: &[u8]) -> bool {
    let line_ends = || memmem::find_iter(&[block, bytes].concat(), b"\r\n").count();
    !block.is_ascii() && line_ends() == bytes.len()
}

/// What a damaged frame fits, where no repair can prove anything.
fn circumstances(burst: &Burst) -> impl Iterator<Item = Clue> {
    use FrameNote::{CutShort, TimedOut, WrongLength};
    let (bytes, frame) = (&burst.bytes, burst.frame);
    let remark =
        frame.filter(|it| it.check.is_none_or(|check| !check.holds())).and_then(|it| it.remark);
    let is_block = burst.is_block();
    let is_cut = is_block && matches!(remark, Some(CutShort | TimedOut));
    let is_short = is_cut || remark == Some(WrongLength) && (is_block || burst.is_repeat);
    let is_bad = frame.is_some_and(|frame| frame.status == Status::Bad);
    [
        (is_cut && !bytes.contains(&0)).then_some(Clue::StopsShort),
        (is_short && !bytes.contains(&XON) && !bytes.contains(&XOFF)).then_some(Clue::LacksSome),
        (is_short && is_block && !bytes.contains(&CR)).then_some(Clue::LacksCr),
        (remark == Some(WrongLength) && memmem::find(bytes, b"\r\n").is_some())
            .then_some(Clue::CrAdded),
        (is_bad && burst.is_repeat).then_some(Clue::WrongAgain),
    ]
    .into_iter()
    .flatten()
}

/// An even sample of a link's cases.
#[derive(Clone, Debug, Default)]
pub(super) struct Sample {
    pub(super) cases: Vec<Case>,
    halvings: u32,
}

impl Sample {
    /// How many damaged messages each case stands for.
    pub(super) fn memory_size(&self) -> u64 {
        1 << self.halvings
    }

    /// Whether the burst that starts at this record is in the sample. A hash decides, since
    /// counting would fall into step with requests and replies.
    pub(super) fn wants(&self, n: u64) -> bool {
        is_chosen(n, self.halvings)
    }

    pub(super) fn add(&mut self, case: Case) {
        self.cases.push(case);
        if self.cases.len() >= MAX_CASES {
            self.halvings += 1;
            self.cases.retain(|case| is_chosen(case.burst.n, self.halvings));
        }
    }
}

fn is_chosen(n: u64, halvings: u32) -> bool {
    halvings == 0
        || BuildHasherDefault::<DefaultHasher>::default().hash_one(n).trailing_zeros() >= halvings
}
