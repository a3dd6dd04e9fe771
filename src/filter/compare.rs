//! Builds the expression for `key operator value`, and checks that the value suits the key.

use super::error::SyntaxError;
use super::expr::Expr;
use super::literal::{Literal, MILLISECOND};
use super::matcher::{Matcher, Relation, leading_number};
use super::time::{self, TimeSpec};
use super::words::{FieldName, Key, NumberKey, Word};
use crate::protocol::Families;
use crate::wire::nearest;

/// The expression for `key operator literal`. The operator must be one of the key's.
pub(super) fn build<'a>(
    key: Key,
    operator: &str,
    literal: Literal<'a>,
    families: Families,
) -> Result<Expr, SyntaxError<'a>> {
    let relation = Relation::of(operator);
    let wrong_type = |what: &str| {
        SyntaxError::new(literal.place, format!("expected {what}, as in `{}`", key.example()))
    };
    if relation == Relation::UNEQUAL && !matches!(key, Key::NumberKey(_)) {
        // A batch has many commands, and differs only if all do. A missing value never differs.
        let equal = build(key, "==", literal, families)?;
        return Ok(Expr::All(vec![presence(key, families), Expr::Not(Box::new(equal))]));
    }
    let text = |otherwise| match operator {
        "~" => literal.pattern().map(Matcher::Regex),
        "contains" => literal.search().map(Matcher::Regex),
        _ => Ok(otherwise),
    };
    Ok(match key {
        Key::NumberKey(measure) => {
            number_comparison(measure, relation, literal).map_err(wrong_type)?
        }
        Key::TextKey(label) => {
            Expr::TextKey(label, Some(text(Matcher::Label(relation, literal.plain()))?))
        }
        Key::Summary => Expr::Summary(text(Matcher::Value(relation, None, literal.plain()))?),
        Key::Field(name) => {
            let number =
                leading_number(literal.text).filter(|_| !literal.text.contains([' ', ',']));
            let number = number.or(literal.count().map(|count| count as f64));
            if number.is_none() && operator.contains(['<', '>']) {
                return Err(wrong_type("a number"));
            }
            Expr::Field(
                FieldName::new(name, families),
                Some(text(Matcher::Value(relation, number, literal.plain()))?),
            )
        }
        Key::Bytes if operator == "~" => Expr::Bytes(Matcher::Regex(literal.byte_pattern()?)),
        Key::Bytes => {
            let bytes = literal
                .bytes()
                .ok_or_else(|| wrong_type(r#"hex with colons or text such as "\x02PON""#))?;
            Expr::Bytes(if operator == "==" {
                Matcher::BytesEqual(bytes)
            } else {
                Matcher::BytesContain(bytes)
            })
        }
        Key::Category(_) => {
            let names = || key.choices(families).map(Word::name);
            let word =
                key.choices(families).find(|word| word.name().eq_ignore_ascii_case(literal.text));
            Expr::Is(word.ok_or_else(|| {
                let message = format!("expected one of {}", names().collect::<Vec<_>>().join(", "));
                SyntaxError::new(literal.place, message).suggesting(nearest(literal.text, names()))
            })?)
        }
    })
}

/// An expression that matches if the record has a value for this key.
fn presence(key: Key, families: Families) -> Expr {
    match key {
        Key::TextKey(label) => Expr::TextKey(label, None),
        Key::Field(name) => Expr::Field(FieldName::new(name, families), None),
        Key::Category(_) => Expr::Any(key.choices(families).map(Expr::Is).collect()),
        Key::Bytes => Expr::NumberKey(NumberKey::Len, Relation::UNEQUAL, 0),
        Key::Summary | Key::NumberKey(_) => Expr::All(Vec::new()),
    }
}

/// On failure, returns the kind of value that the key takes.
fn number_comparison(
    measure: NumberKey,
    relation: Relation,
    literal: Literal<'_>,
) -> Result<Expr, &'static str> {
    let value = match measure {
        NumberKey::N | NumberKey::Len => literal.count().ok_or("a whole number"),
        NumberKey::Received | NumberKey::Computed => literal.hex().ok_or("a checksum in hex"),
        NumberKey::Latency | NumberKey::Gap => {
            literal.nanos(MILLISECOND).ok_or("a time in us, ms, s, min or h")
        }
        NumberKey::Time => {
            let time = literal.text.parse::<TimeSpec>().map_err(|_| time::EXPECTED)?;
            return Ok(Expr::time(relation, time));
        }
    };
    Ok(Expr::NumberKey(measure, relation, value?))
}
