//! What the trials share: random installations, and the ways of capturing them.

use std::ops::Range;

use fastrand::Rng;

use crate::decode::{Decoder, Record};
use crate::doctor::{Diagnosis, Doctor};
use crate::protocol::overrides::{BekaKeys, BekaMode, PioneerRule};
use crate::protocol::random::pick;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::{Fault, InjectedFault, Side};
use crate::sim::installation::Installation;
use crate::wire::{
    CharFormat, Chunk, Chunks, Content, Coverage, Direction, LineSettings, SourceCapabilities,
};

/// How the link is captured, which decides what the capture can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TapSetup {
    /// Two adapters: directions and times.
    TwoWires,
    /// One adapter on a shared pair: times alone.
    OneWire,
    /// One adapter on one of two wires, as with `--host` alone.
    OneDirection(Direction),
    /// A raw file: bytes alone.
    Raw,
}

impl TapSetup {
    /// The setups that capture every byte.
    pub(super) const ALL: [Self; 3] = [Self::TwoWires, Self::OneWire, Self::Raw];

    /// What the `tapline` command states for such a source.
    fn capabilities(self) -> SourceCapabilities {
        let adapter =
            SourceCapabilities { reports_line_errors: true, ..SourceCapabilities::UNKNOWN };
        match self {
            Self::TwoWires => SourceCapabilities { coverage: Coverage::BothWays, ..adapter },
            Self::OneDirection(_) => SourceCapabilities { coverage: Coverage::OneWay, ..adapter },
            Self::OneWire => adapter,
            Self::Raw => SourceCapabilities::UNKNOWN,
        }
    }

    /// Whether a capture of this kind holds the evidence of the fault.
    pub(super) fn can_show(self, fault: Fault) -> bool {
        match fault {
            // These need timestamps or line errors.
            Fault::TooFast | Fault::ParityMismatch(CharFormat { data_bits: 8, .. }) => {
                self != Self::Raw
            }
            Fault::MarginalBaud(ratio) if ratio < 1.0 => self != Self::Raw,
            // One adapter on a shared pair receives each byte only once.
            Fault::Echo | Fault::TtyEcho(_) | Fault::Crosstalk => self == Self::TwoWires,
            _ => true,
        }
    }

    fn capture(self, chunk: Chunk<'_>) -> Option<Chunk<'_>> {
        match (self, chunk.content) {
            (Self::TwoWires, _) => Some(chunk),
            (Self::OneDirection(wire), _) => (chunk.direction == wire).then_some(chunk),
            (Self::OneWire, _) => Some(Chunk { direction: Direction::Unknown, ..chunk }),
            (Self::Raw, Content::Bytes(bytes)) => Some(Chunk::new(Direction::Unknown, None, bytes)),
            (Self::Raw, Content::Event(_)) => None,
        }
    }

    pub(super) fn decode(self, chunks: &Chunks, mut sink: impl FnMut(&Record<'_>)) {
        let (mut decoder, capabilities) = (Decoder::new(), self.capabilities());
        for chunk in chunks.iter().filter_map(|chunk| self.capture(chunk)) {
            decoder.feed(Chunk { capabilities: Some(&capabilities), ..chunk }, &mut sink);
        }
        decoder.finish(sink);
    }

    pub(super) fn diagnose(self, chunks: &Chunks) -> Diagnosis {
        let mut doctor = Doctor::new();
        self.decode(chunks, |record| doctor.observe(record));
        doctor.diagnose()
    }
}

/// A healthy installation of one family or of all, in any mode and at any usual rate.
pub(super) fn random_plan(rng: &mut Rng) -> Installation {
    let all: Vec<Family> = Family::all().collect();
    let families = all.chunks(1).nth(rng.usize(..=all.len())).unwrap_or(&all);
    let overrides = Overrides {
        pioneer_rule: Some(pick(rng, &PioneerRule::ALL)),
        beka_mode: Some(pick(rng, &BekaMode::ALL)),
        beka_keys: Some(pick(rng, &BekaKeys::ALL)),
        ..Overrides::default()
    };
    let baud = pick(rng, &[2400, 4800, 9600, 9600, 19_200, 38_400]);
    let settings = LineSettings { baud, ..LineSettings::default() };
    Installation {
        overrides,
        settings,
        ..Installation::new(families, rng.usize(40..400), rng.u64(..))
    }
}

/// The seeds for a trial, unless `TAPLINE_SEEDS` gives others, as in `0..40`.
pub(super) fn seeds_or(default: Range<u64>) -> Range<u64> {
    let Ok(range) = std::env::var("TAPLINE_SEEDS") else { return default };
    let (start, end) = range.split_once("..").expect("TAPLINE_SEEDS is a range, such as 0..40");
    start.parse().unwrap()..end.parse().unwrap()
}

/// The first few tuning seeds, unless `TAPLINE_SEEDS` gives others.
pub(super) fn seeds(count: u64) -> Range<u64> {
    seeds_or(0..count)
}

pub(super) fn causes(diagnosis: &Diagnosis) -> Vec<&'static str> {
    diagnosis.findings().iter().map(|finding| finding.cause()).collect()
}

pub(super) fn family(name: &str) -> Family {
    Family::named(name).unwrap()
}

pub(super) fn plant_on(side: Side, fault: Fault, rate: f64) -> InjectedFault {
    InjectedFault { fault, side, rate }
}
