//! Counts what the cases have tested.

use std::collections::{BTreeMap, BTreeSet};

use super::target::Target;
use crate::protocol::Command;
use crate::protocol::fuzz::Case;

#[derive(Default)]
pub(crate) struct Coverage {
    /// The commands that tapline knows or that the display has accepted.
    pub(crate) commands: BTreeMap<Command, CommandCoverage>,
    /// The number of cases of each tactic.
    pub(crate) tactics: BTreeMap<&'static str, u64>,
}

#[derive(Default)]
pub(crate) struct CommandCoverage {
    pub(crate) sent: u64,
    pub(crate) accepted: u64,
    /// The fields that were sent at a boundary.
    pub(crate) fields: BTreeSet<&'static str>,
}

/// Bounds the memory, for a display that accepts any code.
const MAX_COMMANDS: usize = 4096;

impl Coverage {
    /// `accepted` has an item for each step that was sent.
    pub(super) fn add(&mut self, target: Target, case: &Case, accepted: &[bool]) {
        *self.tactics.entry(case.tactic).or_default() += 1;
        for (index, (step, &is_accepted)) in case.steps.iter().zip(accepted).enumerate() {
            let Some(command) = target.command(step) else { continue };
            let field = case.field.as_ref().filter(|field| field.step == index);
            let is_known = target.family.device_model().command_name(command).is_some();
            if !self.commands.contains_key(&command)
                && (!is_known && !is_accepted || self.commands.len() == MAX_COMMANDS)
            {
                continue;
            }
            let counts = self.commands.entry(command).or_default();
            counts.sent += 1;
            counts.accepted += u64::from(is_accepted);
            counts.fields.extend(field.map(|field| field.name));
        }
    }
}
