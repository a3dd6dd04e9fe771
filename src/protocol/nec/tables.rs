//! NEC's parameters and commands, as the union over the models whose manuals were read.

use std::cmp::Reverse;
use std::sync::LazyLock;

use foldhash::HashMap;

use crate::protocol::Command;
use crate::protocol::table::{Layout, Values, rows, snake_case};
use crate::wire::text::hex_value;

const SETS: &str = include_str!("values.tsv");

/// In the order of their codes.
static PARAMETERS: LazyLock<Vec<ParameterRow>> =
    LazyLock::new(|| rows(include_str!("parameters.tsv")).map(ParameterRow::parse).collect());
static COMMANDS: LazyLock<Vec<CommandRow>> =
    LazyLock::new(|| rows(include_str!("commands.tsv")).map(CommandRow::parse).collect());
static REQUESTS: LazyLock<CodeIndex> = LazyLock::new(|| CodeIndex::by(|row| row.request_code));
static REPLIES: LazyLock<CodeIndex> = LazyLock::new(|| CodeIndex::by(|row| row.reply_code));

/// The meanings of a reply's result code.
pub(super) static RESULTS: LazyLock<Values> = LazyLock::new(|| Values::parse("@result", SETS));
/// Whether a parameter is a setting or an action.
pub(super) static KINDS: LazyLock<Values> = LazyLock::new(|| Values::parse("@kind", SETS));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Write,
    Both,
}

/// A parameter, which message types C to F get and set.
#[derive(Debug)]
pub(super) struct ParameterRow {
    /// The page in the high byte.
    pub(super) code: u16,
    pub(super) name: &'static str,
    /// The name in snake case.
    pub(super) field: String,
    pub(super) access: Access,
    /// Choices are keyed in hex.
    pub(super) values: Values,
}

impl ParameterRow {
    fn parse([code, name, access, values]: [&'static str; 4]) -> Self {
        Self {
            code: u16::from_str_radix(&code.replace('-', ""), 16).expect("a code is four digits"),
            name,
            field: snake_case(name),
            access: match access {
                "read" => Access::Read,
                "write" => Access::Write,
                _ => Access::Both,
            },
            values: Values::parse(values, SETS),
        }
    }
}

/// A type A message and its type B reply.
#[derive(Debug)]
pub(super) struct CommandRow {
    /// Empty for the null message, which answers anything.
    pub(super) request_code: &'static str,
    /// `rr` in it stands for the result code.
    pub(super) reply_code: &'static str,
    pub(super) name: &'static str,
    /// The fields after each code.
    pub(super) request: Layout,
    pub(super) reply: Layout,
    code: Option<Command>,
    result_at: Option<usize>,
}

impl CommandRow {
    fn parse([request_code, reply_code, name, request, reply]: [&'static str; 5]) -> Self {
        let request_code = request_code.trim_matches('-');
        let (request, reply) = (Layout::parse(request, SETS), Layout::parse(reply, SETS));
        let result_is_first = reply.items().first().is_some_and(|item| item.name == "result");
        let result_at = reply_code.find("rr").or(result_is_first.then_some(reply_code.len()));
        let code = Command::new(request_code.as_bytes());
        Self { request_code, reply_code, name, request, reply, code, result_at }
    }

    /// The request's code; `None` for the null message.
    pub(super) fn code(&self) -> Option<Command> {
        self.code
    }

    /// The result code in a reply to this command.
    pub(super) fn result(&self, reply: &[u8]) -> Option<u8> {
        let at = self.result_at?;
        hex_value(reply.get(at..at + 2)?).map(|result| result as u8)
    }
}

pub(super) fn parameters() -> &'static [ParameterRow] {
    &PARAMETERS
}

pub(super) fn commands() -> &'static [CommandRow] {
    &COMMANDS
}

/// The parameter with this page and code.
pub(super) fn parameter(code: u16) -> Option<&'static ParameterRow> {
    static BY_CODE: LazyLock<HashMap<u16, &ParameterRow>> =
        LazyLock::new(|| parameters().iter().map(|row| (row.code, row)).collect());
    BY_CODE.get(&code).copied()
}

/// The command that a type A message starts with.
pub(super) fn request(message: &[u8]) -> Option<&'static CommandRow> {
    REQUESTS.find(message)
}

/// The command whose reply a type B message starts with.
pub(super) fn reply(message: &[u8]) -> Option<&'static CommandRow> {
    REPLIES.find(message)
}

/// Finds the longest code that starts a message. The framer calls it for every command.
struct CodeIndex([Vec<(CodePattern, &'static CommandRow)>; Self::BUCKETS]);

impl CodeIndex {
    /// Codes are put in buckets by the low bits of their fourth character, in which they differ
    /// most.
    const BUCKETS: usize = 32;

    fn by(code: fn(&CommandRow) -> &'static str) -> Self {
        let mut rows: Vec<_> = commands().iter().filter(|row| !code(row).is_empty()).collect();
        rows.sort_by_key(|row| Reverse(code(row).len()));
        Self(std::array::from_fn(|bucket| {
            let belongs = |row: &&&CommandRow| {
                code(row).as_bytes().get(3).is_none_or(|&c| c == b'r' || Self::bucket(c) == bucket)
            };
            rows.iter().filter(belongs).map(|&row| (CodePattern::new(code(row)), row)).collect()
        }))
    }

    fn bucket(character: u8) -> usize {
        usize::from(character) % Self::BUCKETS
    }

    fn find(&self, message: &[u8]) -> Option<&'static CommandRow> {
        let head = first_eight(message.iter().map(u8::to_ascii_uppercase));
        let bucket = &self.0[Self::bucket(message.get(3).copied().unwrap_or_default())];
        bucket.iter().find(|(pattern, _)| head & pattern.mask == pattern.fixed).map(|&(_, row)| row)
    }
}

/// A code as one integer, with the bytes of `rr` masked out.
struct CodePattern {
    fixed: u64,
    mask: u64,
}

impl CodePattern {
    fn new(code: &str) -> Self {
        let mask = first_eight(code.bytes().map(|c| if c == b'r' { 0 } else { 0xFF }));
        Self { fixed: first_eight(code.bytes()) & mask, mask }
    }
}

fn first_eight(bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.take(8).enumerate().fold(0, |word, (at, byte)| word | u64::from(byte) << (8 * at))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_finds_its_own_command() {
        for row in commands() {
            let found = |row: Option<&CommandRow>| row.and_then(CommandRow::code);
            assert_eq!(found(request(row.request_code.to_lowercase().as_bytes())), row.code());
            assert_eq!(found(reply(row.reply_code.replace("rr", "01").as_bytes())), row.code());
        }
        assert!(request(b"C208D6").is_some() && request(b"C2").is_none() && reply(b"").is_none());
    }

    #[test]
    fn the_result_is_found_wherever_the_reply_keeps_it() {
        let result = |message: &[u8]| reply(message).unwrap().result(message);
        assert_eq!(result(b"01C203D60001"), Some(1));
        assert_eq!(result(b"0200D60000040001"), Some(0));
        assert_eq!(result(b"C32AFF0F00"), Some(0xFF));
        assert_eq!(result(b"CB0C0101"), Some(1));
        assert_eq!(result(b"C31750343033"), None);
        assert_eq!(result(b"BE"), None);
    }

    #[test]
    fn parameters_are_in_order_and_have_distinct_names() {
        assert!(parameters().is_sorted_by(|a, b| a.code < b.code));
        let names: std::collections::HashSet<_> = parameters().iter().map(|p| &p.field).collect();
        assert_eq!(names.len(), parameters().len());
        assert_eq!(parameter(0x0010).unwrap().name, "brightness");
    }
}
