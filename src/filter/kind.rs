//! Filters that give one answer for all records of a kind, so that the UI need ask only once.

use super::Filter;
use super::test::Test;
use super::words::Word;

impl Filter {
    /// Whether it goes by nothing but status, family, direction, event and refusal.
    pub(crate) fn goes_by_kind(&self) -> bool {
        goes_by_kind(&self.test)
    }
}

fn goes_by_kind(test: &Test) -> bool {
    match test {
        Test::Any(tests) | Test::All(tests) => tests.iter().all(goes_by_kind),
        Test::Not(test) => goes_by_kind(test),
        Test::Is(Word::Status(_) | Word::Family(_) | Word::Direction(_) | Word::Event(_)) => true,
        Test::Is(Word::Errors | Word::Refused) => true,
        _ => false,
    }
}
