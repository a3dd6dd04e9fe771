//! Detects filters that give the same result for all records of a kind. The UI evaluates those once
//! for each kind.

use super::Filter;
use super::expr::Expr;
use super::words::Word;

impl Filter {
    /// Whether the result depends only on status, family, direction, event and refusal.
    pub(crate) fn goes_by_kind(&self) -> bool {
        goes_by_kind(&self.expr)
    }
}

fn goes_by_kind(expr: &Expr) -> bool {
    match expr {
        Expr::Any(exprs) | Expr::All(exprs) => exprs.iter().all(goes_by_kind),
        Expr::Not(expr) => goes_by_kind(expr),
        Expr::Is(Word::Status(_) | Word::Family(_) | Word::Direction(_) | Word::Event(_)) => true,
        Expr::Is(Word::Errors | Word::Refused) => true,
        _ => false,
    }
}
