//! The order of a scan's probes, and how long they take.

use std::collections::VecDeque;
use std::time::Duration;

use crate::protocol::scan::Probe;
use crate::protocol::{Address, Family};
use crate::wire::LineSettings;

/// How long to listen for a late reply before the rate changes.
pub(super) const FINAL_WAIT: Duration = Duration::from_millis(500);

const ALL: usize = usize::MAX;
/// How many of each family's addresses, and of its line settings, each pass covers. A pass leaves
/// out what an earlier one did. A display usually has its factory ID or its factory rate, and few
/// lines have more than 16 displays. The first three cover every NEC ID in under two minutes.
const PASSES: [(usize, usize); 7] =
    [(4, 6), (17, 3), (101, 1), (4, ALL), (ALL, 1), (17, ALL), (ALL, ALL)];

/// Where to look for one family's displays. The likeliest come first.
#[derive(Clone, Debug)]
pub(crate) struct SearchSpace {
    pub(crate) family: Family,
    pub(crate) lines: Vec<LineSettings>,
    pub(crate) addresses: Vec<Address>,
}

impl SearchSpace {
    /// All that the family's profile lists.
    pub(crate) fn whole(family: Family) -> Self {
        let profile = family.scan_profile();
        Self { family, lines: profile.lines(), addresses: profile.addresses() }
    }
}

/// The probes for some addresses of one family, at one line setting.
pub(super) struct Sweep {
    pub(super) family: Family,
    pub(super) line: LineSettings,
    /// How long to wait after each probe.
    pub(super) wait: Duration,
    pub(super) probes: VecDeque<Probe>,
}

impl Sweep {
    fn new(family: Family, line: LineSettings, addresses: &[Address], wait: Duration) -> Self {
        let mut probes: Vec<_> =
            addresses.iter().flat_map(|&to| family.scan_profile().probes(to)).collect();
        probes.sort_by_key(|probe| probe.round);
        // A display may take the bytes of another family, mode or rate as the start of a request,
        // and so miss the next one. Each round therefore sends its first probe twice.
        let rounds = probes.chunk_by(|a, b| a.round == b.round);
        let probes = rounds.flat_map(|round| {
            round.iter().take(1).filter(|first| first.message.busy.is_zero()).chain(round)
        });
        Self { family, line, wait, probes: probes.cloned().collect() }
    }

    /// How long it takes if nothing answers.
    pub(super) fn duration(&self) -> Duration {
        let bytes: usize = self.probes.iter().map(|probe| probe.message.bytes.len()).sum();
        let waits = self.wait.saturating_mul(self.probes.len() as u32);
        waits.saturating_add(self.line.char_time() * bytes as u32 + self.final_wait())
    }

    pub(super) fn final_wait(&self) -> Duration {
        FINAL_WAIT.saturating_sub(self.wait)
    }
}

/// `wait` overrides each family's own.
pub(super) fn sweeps(spaces: &[SearchSpace], wait: Option<Duration>) -> VecDeque<Sweep> {
    let mut ranked = Vec::new();
    for SearchSpace { family, lines, addresses } in spaces {
        let wait = wait.unwrap_or(family.scan_profile().reply_wait());
        for (rank, &line) in lines.iter().enumerate() {
            let mut done = 0;
            for (pass, (address_count, line_count)) in PASSES.into_iter().enumerate() {
                let end = address_count.min(addresses.len());
                if rank < line_count && done < end {
                    let sweep = Sweep::new(*family, line, &addresses[done..end], wait);
                    ranked.push(((pass, rank), sweep));
                    done = end;
                }
            }
        }
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.into_iter().map(|(_, sweep)| sweep).collect()
}
