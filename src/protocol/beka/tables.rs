//! BEKA's commands and their parameters.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use foldhash::HashMap;

use crate::protocol::table::{rows, words};

/// In the order of their codes.
static COMMANDS: LazyLock<Vec<CommandRow>> =
    LazyLock::new(|| rows(include_str!("commands.tsv")).map(CommandRow::parse).collect());

/// How much of a row the programming guide confirms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Evidence {
    /// The guide defines it.
    Defined,
    /// Its code and name occur there. Its parameters follow from examples and the screen's size.
    Seen,
    /// Its code or its name is inferred.
    Inferred,
}

#[derive(Debug)]
pub(super) struct CommandRow {
    pub(super) code: [u8; 2],
    pub(super) name: &'static str,
    pub(super) parameters: Vec<Parameter>,
    pub(super) evidence: Evidence,
}

impl CommandRow {
    fn parse([code, name, parameters, evidence]: [&'static str; 4]) -> Self {
        Self {
            code: code.as_bytes().try_into().expect("a code has two characters"),
            name,
            parameters: words(parameters).map(Parameter::parse).collect(),
            evidence: match evidence {
                "defined" => Evidence::Defined,
                "seen" => Evidence::Seen,
                _ => Evidence::Inferred,
            },
        }
    }
}

/// Written `name:takes`, with `?` after it if it may be left out.
#[derive(Debug)]
pub(super) struct Parameter {
    pub(super) name: &'static str,
    /// The name as a summary shows it.
    pub(super) label: String,
    pub(super) takes: ParameterType,
    pub(super) optional: bool,
}

/// The values that a parameter accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum ParameterType {
    /// `0-7`: a whole number in that range.
    Range(RangeInclusive<u32>),
    /// `any`: a whole number whose range is not known.
    Whole,
    /// `number`: perhaps with a sign and a decimal point.
    Number,
    /// `text`: all up to the closing bracket, commas too.
    Text,
}

impl Parameter {
    fn parse(word: &'static str) -> Self {
        let (name, takes) = word.split_once(':').expect("a parameter says what it takes");
        let bound = |digits: &str| digits.parse().expect("a range is two numbers");
        let optional = takes.ends_with('?');
        let takes = match (takes, takes.trim_end_matches('?').split_once('-')) {
            (_, Some((low, high))) => ParameterType::Range(bound(low)..=bound(high)),
            ("number", _) => ParameterType::Number,
            ("text", _) => ParameterType::Text,
            _ => ParameterType::Whole,
        };
        Self { name, label: name.replace('_', " "), takes, optional }
    }
}

pub(super) fn commands() -> &'static [CommandRow] {
    &COMMANDS
}

/// The command or terminator with this code, which is in upper case.
pub(super) fn command(code: [u8; 2]) -> Option<&'static CommandRow> {
    static BY_CODE: LazyLock<HashMap<u16, &CommandRow>> = LazyLock::new(|| {
        commands().iter().map(|row| (u16::from_le_bytes(row.code), row)).collect()
    });
    BY_CODE.get(&u16::from_le_bytes(code)).copied()
}

pub(super) fn is_known(code: [u8; 2]) -> bool {
    command(code).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_finds_its_own_command() {
        assert!(commands().iter().all(|row| command(row.code).unwrap().name == row.name));
        assert!(is_known(*b"F5") && is_known(*b"CC") && !is_known(*b"ZZ"));
        assert_eq!(command(*b"MC").unwrap().parameters[0].takes, ParameterType::Range(1..=247));
    }
}
