//! A scan's options, its remaining sweeps, and what it has found.

use std::collections::VecDeque;
use std::time::Duration;

use super::identify::FoundDisplay;
use super::link::Link;
use super::plan::{SearchSpace, Sweep};
use crate::protocol::scan::Probe;
use crate::protocol::{Address, Family};
use crate::wire::LineSettings;
use crate::wire::text::Hex;

/// The longest reply time that is allowed for, unless the user gives a longer wait.
const REPLY_TIMEOUT: Duration = Duration::from_secs(1);
/// How many bytes of garbage a warning shows.
const SAMPLE_LEN: usize = 8;

pub(crate) struct ScanOptions<'a> {
    pub(crate) spaces: &'a [SearchSpace],
    /// The settings that the port has at the start.
    pub(crate) line: LineSettings,
    /// Overrides each family's wait after a probe.
    pub(crate) wait: Option<Duration>,
    /// Go on with the other families, rates and modes after a display is found.
    pub(crate) is_exhaustive: bool,
    /// The text to print for a display.
    pub(crate) describe: &'a dyn Fn(&FoundDisplay) -> String,
}

#[derive(Debug, Default)]
pub(crate) struct ScanResult {
    pub(crate) displays: Vec<FoundDisplay>,
    /// The addresses that always answer with garbage, while others are silent.
    pub(crate) collisions: Vec<(Family, Address)>,
    /// The settings at which garbage came back.
    pub(crate) garbled_lines: Vec<LineSettings>,
    /// Where a valid reply came that no address gave again.
    pub(crate) unexplained_reply: Option<(Family, LineSettings)>,
    pub(crate) has_echo: bool,
    /// Whether sweeps were cancelled because a display was found.
    pub(crate) has_skipped: bool,
}

pub(super) struct Scan<'a, 'b> {
    pub(super) link: Link<'a, 'b>,
    pub(super) options: &'a ScanOptions<'a>,
    /// Those that have not started.
    pub(super) sweeps: VecDeque<Sweep>,
    pub(super) result: ScanResult,
}

impl Scan<'_, '_> {
    pub(super) fn timeout(&self) -> Duration {
        REPLY_TIMEOUT.max(self.options.wait.unwrap_or_default())
    }

    pub(super) fn warn(&mut self, warning: &str) {
        self.link.session.watcher.warn(warning);
    }

    pub(super) fn is_known(&self, family: Family, address: Address) -> bool {
        let is_here = |it: &&FoundDisplay| it.family == family && it.line == self.link.line();
        self.result.displays.iter().filter(is_here).any(|display| display.probe.to == address)
            || self.result.collisions.contains(&(family, address))
    }

    /// Cancels the probes that can find nothing new, and lengthens the wait to suit the display.
    pub(super) fn narrow(
        &mut self,
        current: &mut Sweep,
        found: &FoundDisplay,
        answered: &Probe,
        is_alone: bool,
    ) {
        let is_exhaustive = self.options.is_exhaustive;
        for sweep in self.sweeps.iter_mut().chain([current]) {
            if (sweep.family, sweep.line) == (found.family, found.line) {
                sweep.wait = sweep.wait.max(found.latency + found.latency / 8);
                sweep.probes.retain(|probe| {
                    let is_shared = found.family.device_model().can_have(probe.to, true);
                    let is_same_round = is_exhaustive || probe.round == answered.round;
                    !is_alone && is_shared && is_same_round && probe.to != found.probe.to
                });
            } else if !is_exhaustive {
                sweep.probes.clear();
                self.result.has_skipped = true;
            }
        }
        self.sweeps.retain(|sweep| !sweep.probes.is_empty());
    }

    /// Moves a family's sweeps at these settings to the front.
    pub(super) fn try_first(&mut self, family: Family, line: LineSettings) {
        self.sweeps.make_contiguous().sort_by_key(|it| (it.family, it.line) != (family, line));
    }

    pub(super) fn note_garbage(&mut self, line: LineSettings, bytes: &[u8]) {
        let ScanResult { displays, collisions, garbled_lines, .. } = &mut self.result;
        if garbled_lines.contains(&line) || displays.iter().any(|display| display.line == line) {
            return;
        }
        garbled_lines.push(line);
        if garbled_lines.len() == 1 && collisions.is_empty() {
            let sample = Hex(&bytes[..bytes.len().min(SAMPLE_LEN)]);
            self.warn(&format!(
                "garbage came back at {line} ({sample}): something is connected, perhaps at another \
                 rate; continuing"
            ));
        }
    }

    pub(super) fn warn_of_echo(&mut self) {
        if self.link.has_echoed && !std::mem::replace(&mut self.result.has_echo, true) {
            self.warn(
                "the line echoes each request: a two-wire RS-485 adapter, a loopback plug or a \
                 short between TX and RX; the echo is ignored",
            );
        }
    }

    pub(super) fn show_progress(&mut self, sweep: &Sweep, to: Address) {
        let left =
            self.sweeps.iter().chain([sweep]).map(|it| it.duration().as_secs_f64()).sum::<f64>()
                as u64;
        let left = match left {
            ..120 => format!("{left} s"),
            _ => format!("{} min", left.div_ceil(60)),
        };
        self.link.session.watcher.progress(format!(
            "asking {} at {}; {} found; up to {left} left",
            name(sweep.family, to),
            sweep.line,
            self.result.displays.len(),
        ));
    }
}

/// `NEC monitor 37`
pub(crate) fn name(family: Family, address: Address) -> String {
    format!("{} {} {address}", family.info().title, family.info().display)
}
