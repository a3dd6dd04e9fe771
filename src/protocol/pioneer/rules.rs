//! Which of Pioneer's two checksum rules each display uses.
//!
//! Accepting both doubles the damage that passes, so a display is held to the one it has shown.

use crate::protocol::{Address, Check, Frame, FrameNote, Rule};

/// How many frames in a row establish a rule, or show that the display was swapped.
const PROOF: u8 = 3;

pub(super) struct Rules {
    pinned: Option<Rule>,
    /// At most one for each of the 289 IDs, and one for replies to no known request.
    displays: Vec<Habit>,
}

#[derive(Clone, Copy)]
struct Habit {
    display: Option<Address>,
    held_to: Option<Rule>,
    /// The rule that the latest frames fitted, and how many did.
    latest: Rule,
    run: u8,
}

impl Rules {
    pub(super) fn new(pinned: Option<Rule>) -> Self {
        Self { pinned, displays: Vec::new() }
    }

    /// The rule by which to compute the checksum of a reply that starts with `letter`.
    pub(super) fn expected(&self, display: Option<Address>, letter: u8) -> Rule {
        let by_letter = if letter == b'Q' { Rule::Complement } else { Rule::Plain };
        self.held_to(display).unwrap_or(by_letter)
    }

    /// Gives a reply its status. `check` is under the rule that fits, if one does.
    pub(super) fn judge(&self, frame: Frame, check: Check, display: Option<Address>) -> Frame {
        let is_other = self.held_to(display).is_some_and(|rule| rule != check.rule);
        let Some(as_held) = check.other().filter(|_| is_other) else { return frame.checked(check) };
        let completes_run = |habit: &Habit| habit.latest == check.rule && habit.run + 1 >= PROOF;
        if self.pinned.is_none() && self.habit(display).is_some_and(completes_run) {
            frame.checked(check).remarked(FrameNote::RuleChanged)
        } else {
            frame.checked(as_held).remarked(FrameNote::OtherRule)
        }
    }

    pub(super) fn learn(&mut self, check: Check, display: Option<Address>) {
        let fitting = match (check.holds(), check.other().filter(|other| other.holds())) {
            (true, None) => check.rule,
            (false, Some(other)) => other.rule,
            // A sum of 00 or 80 fits both rules, and damage fits neither.
            _ => return,
        };
        let index = self.displays.iter().position(|habit| habit.display == display);
        let index = index.unwrap_or_else(|| {
            self.displays.push(Habit { display, held_to: None, latest: fitting, run: 0 });
            self.displays.len() - 1
        });
        let habit = &mut self.displays[index];
        habit.run = if habit.latest == fitting { PROOF.min(habit.run + 1) } else { 1 };
        habit.latest = fitting;
        if habit.run == PROOF {
            habit.held_to = Some(fitting);
        }
    }

    fn held_to(&self, display: Option<Address>) -> Option<Rule> {
        self.pinned.or_else(|| self.habit(display)?.held_to)
    }

    fn habit(&self, display: Option<Address>) -> Option<&Habit> {
        self.displays.iter().find(|habit| habit.display == display)
    }
}
