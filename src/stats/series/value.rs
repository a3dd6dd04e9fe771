//! One reading of a value.

use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    /// Always finite.
    Number(f64),
    /// A choice, a text, `BAD` or a masked secret. It is safe to print.
    Text(Arc<str>),
}

impl Value {
    pub(crate) fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(number) => Some(number),
            Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Text(ref text) => f.write_str(text),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                f.write_str(itoa::Buffer::new().format(number as i64))
            }
            Self::Number(number) if !(1e-4..1e15).contains(&number.abs()) => {
                write!(f, "{number:.3e}")
            }
            // 21.7 sent as a 32-bit float would otherwise print as 21.700000762939453.
            Self::Number(number) if f64::from(number as f32) == number => {
                write!(f, "{}", number as f32)
            }
            Self::Number(number) => write!(f, "{number}"),
        }
    }
}
