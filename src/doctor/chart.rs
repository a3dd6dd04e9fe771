//! All that is known of one link's health.

use super::damage::Damage;
use super::exchanges::Exchanges;
use super::line::Line;
use super::outcomes::{self, Doubt, Tally};
use super::random::Backdrop;
use super::weigh::weigh;
use super::{Cause, Confidence, Finding};
use crate::decode::{Body, Record};
use crate::protocol::{Frame, Role, Status};
use crate::wire::{Coverage, Direction, SourceCapabilities, Time};

const MAX_TIMES: usize = 512;

#[derive(Clone, Debug, Default)]
pub(super) struct Chart {
    pub(super) link: String,
    damage: Damage,
    exchanges: Exchanges,
    line: Line,
    times: Vec<Time>,
    /// Frames without a check that only a display would send, on the controller's wire.
    misplaced: Tally,
    has_heard_device: bool,
}

impl Chart {
    pub(super) fn new(link: &str) -> Self {
        Self { link: link.to_owned(), ..Self::default() }
    }

    pub(super) fn observe(&mut self, record: &Record<'_>, capabilities: &SourceCapabilities) {
        self.has_heard_device |= record.wire == Direction::Device && !record.bytes.is_empty();
        match &record.body {
            Body::Frame(_) if record.pairing.echo => self.exchanges.echoes.add(record.n),
            Body::Frame(_) | Body::Noise { .. } if self.exchanges.is_scrap_of_echo(record) => {}
            Body::Frame(frame) => self.observe_frame(record, frame, capabilities),
            Body::Noise { excused: true } => {}
            Body::Noise { excused: false } => self.observe_damage(record),
            Body::Unanswered(_) => self.exchanges.hear_silence(record),
            Body::Line(event) => {
                self.line.hear_event(record.n, event);
                if event.is_discontinuity() {
                    self.damage.reach_edge();
                    self.exchanges.hear_damage();
                }
            }
        }
    }

    fn observe_frame(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        capabilities: &SourceCapabilities,
    ) {
        if frame.status.is_valid() || capabilities.trims_line_ends && frame.lacks_only_line_end() {
            self.line.hear_bytes(record.bytes);
            self.damage.hear_sound(record, frame);
            self.times.extend(record.time.filter(|_| self.times.len() < MAX_TIMES));
            if frame.role == Role::Request {
                if let Some(case) = self.exchanges.ask(record, frame) {
                    self.damage.unmask(case);
                }
            } else if record.wire == Direction::Host && frame.status == Status::Unchecked {
                self.misplaced.add(record.n);
            }
        } else {
            self.observe_damage(record);
        }
        if frame.role == Role::Reply {
            self.exchanges.hear_reply(record, frame);
        }
    }

    fn observe_damage(&mut self, record: &Record<'_>) {
        self.line.hear_bytes(record.bytes);
        let own = record.family().zip(record.address());
        self.damage.hear_damaged(record, own.or(self.exchanges.current_display()));
        self.exchanges.hear_damage();
    }

    pub(super) fn messages(&self) -> u64 {
        self.damage.messages(None) + self.exchanges.echoes.count
    }

    /// Whether requests were heard, but nothing that could have answered them.
    pub(super) fn is_one_sided(&self) -> bool {
        self.exchanges.requests > 0 && self.exchanges.replies == 0
    }

    /// The chart as if the capture ended here.
    pub(super) fn settled(mut self) -> Self {
        self.damage.settle();
        self.exchanges.settle();
        self
    }

    pub(super) fn findings(&self, capabilities: &SourceCapabilities) -> Vec<Finding> {
        let settings = self.line.settings.or(capabilities.settings);
        let mut findings = weigh(
            &self.damage,
            &Backdrop { settings, exchanges: &self.exchanges, times: &self.times },
        );
        if !self.damage.is_proven && self.misplaced.count > 0 {
            findings = vec![self.look_alike()];
        }
        self.line
            .add_findings(&mut findings, self.damage.messages(None) - self.damage.damaged(None));

        let coverage = if self.has_heard_device && capabilities.coverage == Coverage::Unknown {
            Coverage::BothWays
        } else {
            capabilities.coverage
        };
        for finding in outcomes::findings(&self.exchanges, coverage, self.doubt(&findings)) {
            match findings.iter_mut().find(|earlier| earlier.cause == finding.cause) {
                Some(earlier) => earlier.merge(finding),
                None => findings.push(finding),
            }
        }
        findings.iter_mut().for_each(|finding| finding.link.clone_from(&self.link));
        findings
    }

    fn doubt(&self, findings: &[Finding]) -> Doubt {
        use Cause::{BitErrors, BusBias, Echo, LostBytes, Unexplained};
        let [damaged, from_device] =
            [None, Some(Direction::Device)].map(|it| self.damage.damaged(it));
        // A stray byte between frames spoils none of them.
        let is_harmless = findings.iter().all(|it| matches!(it.cause, BusBias | Echo));
        let is_random =
            findings.iter().any(|it| matches!(it.cause, BitErrors | LostBytes | Unexplained));
        Doubt {
            damaged: if is_harmless { damaged / 8 } else { damaged },
            accidents: if is_random { damaged - from_device } else { 0 },
        }
    }

    fn look_alike(&self) -> Finding {
        let count = self.misplaced.count;
        let evidence = format!(
            "The controller sends {count} frames that look like a display's replies, and no request of any known family."
        );
        let fix = "This is probably another maker's protocol: Panasonic's has Pioneer's delimiters but no ID. If the display is a Pioneer, put an ID such as ** before each command.";
        Finding::new(Cause::UnknownProtocol, Confidence::Likely, count, evidence, fix)
            .shown_by(self.misplaced.frames.clone())
    }
}
