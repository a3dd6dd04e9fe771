//! `tapline families`: lists the protocol families, or prints the description of one.

use clap::{Args, ValueHint};

use super::args::family;
use super::output::print;
use super::{Failure, Outcome, Result};
use crate::protocol::Family;
use crate::protocol::described::Shipped;
use crate::wire::text::Visible;

const EXAMPLES: &str = "\
Examples:
  tapline families
  tapline families samsung-mdc > mine.toml
  tapline families mine.toml
  tapline decode site.log --family mine.toml";

/// What each built-in family is, in the order of [`Family::all`], and what it was tried against.
const BUILT_IN: [[&str; 2]; Family::COUNT] = [
    ["NEC large-format monitors", "the manuals' examples, and NEC's Python client"],
    ["Pioneer plasma displays", "the manuals' examples"],
    ["BEKA text displays", "the manuals' examples"],
];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct FamiliesArgs {
    /// Print this shipped description as a starting point; or verify this file, and print it as
    /// it was understood
    #[arg(value_name = "NAME|FILE", value_hint = ValueHint::FilePath)]
    family: Option<String>,
}

impl FamiliesArgs {
    pub(super) fn run(self) -> Result<Outcome> {
        let text = self.family.as_deref().map_or_else(|| Ok(list()), description)?;
        print(&text)?;
        Ok(Outcome::Done)
    }
}

fn description(name: &str) -> Result<String> {
    if let Some(shipped) = Shipped::named(name) {
        return Ok(shipped.text.into());
    } else if Family::named(name).is_some() {
        return Err(Failure::new(format!(
            "{name} is built in and has no description; `tapline families samsung-mdc` prints one"
        )));
    }
    let described = family::read(name).map(|description| description.to_string());
    described.map_err(|error| Failure::new(format!("{}: {error}", Visible(name))))
}

fn list() -> String {
    let row = |name: &str, about: &str, tried: &str| format!("  {name:15}{about:34}{tried}\n");
    let mut text = row("name", "for", "tried against");
    text += "Built in, and found automatically:\n";
    for (family, [about, tried]) in Family::all().zip(BUILT_IN) {
        text += &row(family.name(), about, tried);
    }
    text += "Described, and used only with --family NAME:\n";
    for it in Shipped::all().iter().map(Shipped::description) {
        text += &row(&it.name, &it.about.unwrap_or_default(), &it.tried.unwrap_or_default());
    }
    text + "None was tried on a real device. `tapline families NAME` marks what is unconfirmed.\n"
}
