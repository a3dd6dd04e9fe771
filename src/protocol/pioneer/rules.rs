//! Learns which of Pioneer's two checksum rules each display uses.
//!
//! Accepting both would let twice as many errors pass, so each display is locked to the rule that
//! it has been using.

use crate::protocol::{Address, Check, Frame, FrameNote, Rule};

/// How many frames in a row lock a display to a rule. Damage matches the other rule about once in
/// 256 frames, so three in a row are not chance.
const FRAMES_TO_LOCK: u8 = 3;

pub(super) struct RuleTracker {
    overridden: Option<Rule>,
    /// At most one for each of the 289 IDs, and one for replies to no known request.
    displays: Vec<RuleHistory>,
}

/// The rules that one display's replies have matched.
#[derive(Clone, Copy)]
struct RuleHistory {
    display: Option<Address>,
    locked_rule: Option<Rule>,
    /// The rule that the latest frames matched, and how many in a row did.
    latest: Rule,
    run: u8,
}

impl RuleTracker {
    pub(super) fn new(overridden: Option<Rule>) -> Self {
        Self { overridden, displays: Vec::new() }
    }

    /// The rule by which to compute the checksum of a reply that starts with `letter`.
    pub(super) fn expected(&self, display: Option<Address>, letter: u8) -> Rule {
        let by_letter = if letter == b'Q' { Rule::Complement } else { Rule::Plain };
        self.locked_rule(display).unwrap_or(by_letter)
    }

    /// Gives a reply its status. `check` is computed under the rule that matches, if one does.
    pub(super) fn validate(&self, frame: Frame, check: Check, display: Option<Address>) -> Frame {
        let is_other = self.locked_rule(display).is_some_and(|rule| rule != check.rule);
        let Some(under_locked_rule) = check.other().filter(|_| is_other) else {
            return frame.checked(check);
        };
        let completes_run = |history: &RuleHistory| {
            history.latest == check.rule && history.run + 1 >= FRAMES_TO_LOCK
        };
        if self.overridden.is_none() && self.history(display).is_some_and(completes_run) {
            frame.checked(check).with_note(FrameNote::RuleChanged)
        } else {
            frame.checked(under_locked_rule).with_note(FrameNote::OtherRule)
        }
    }

    pub(super) fn learn(&mut self, check: Check, display: Option<Address>) {
        let matching = match (check.is_valid(), check.other().filter(|other| other.is_valid())) {
            (true, None) => check.rule,
            (false, Some(other)) => other.rule,
            // A sum of 00 or 80 matches both rules, and a damaged frame matches neither.
            _ => return,
        };
        let index = self.displays.iter().position(|history| history.display == display);
        let index = index.unwrap_or_else(|| {
            self.displays.push(RuleHistory {
                display,
                locked_rule: None,
                latest: matching,
                run: 0,
            });
            self.displays.len() - 1
        });
        let history = &mut self.displays[index];
        history.run =
            if history.latest == matching { FRAMES_TO_LOCK.min(history.run + 1) } else { 1 };
        history.latest = matching;
        if history.run == FRAMES_TO_LOCK && history.locked_rule != Some(matching) {
            if self.overridden.is_none() {
                let id = display.map_or("unknown".into(), |id| id.to_string());
                log::debug!(
                    "Pioneer ID {id}: checksum rule {}, since {FRAMES_TO_LOCK} replies in a row matched only that rule",
                    matching.name()
                );
            }
            history.locked_rule = Some(matching);
        }
    }

    fn locked_rule(&self, display: Option<Address>) -> Option<Rule> {
        self.overridden.or_else(|| self.history(display)?.locked_rule)
    }

    fn history(&self, display: Option<Address>) -> Option<&RuleHistory> {
        self.displays.iter().find(|history| history.display == display)
    }
}
