//! Small nom parsers and matchers that the families' grammars share.

use nom::Parser;
use nom::combinator::{map_opt, verify};
use nom::number::streaming::u8 as any_byte;

/// A parser's result. An error carries no reason: the family's `recovery.rs` works that out.
pub(crate) type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

pub(crate) fn byte_that<'a>(
    test: impl Fn(u8) -> bool,
) -> impl Parser<&'a [u8], Output = u8, Error = ()> {
    verify(any_byte, move |&byte| test(byte))
}

pub(crate) fn byte<'a>(wanted: u8) -> impl Parser<&'a [u8], Output = u8, Error = ()> {
    byte_that(move |byte| byte == wanted)
}

/// Two hex digits, in either case.
pub(crate) fn hex_byte(input: &[u8]) -> Parsed<'_, u8> {
    let digit = || map_opt(any_byte, |digit| char::from(digit).to_digit(16));
    (digit(), digit()).map(|(high, low)| (high << 4 | low) as u8).parse(input)
}

/// Whether `bytes` match a pattern of `len` positions with at most one byte changed, added or lost.
/// `fits` says whether a byte is allowed at a position.
pub(crate) fn nearly_fits(bytes: &[u8], len: usize, fits: impl Fn(usize, u8) -> bool) -> bool {
    let head = (0..len).zip(bytes).take_while(|&(at, &byte)| fits(at, byte)).count();
    let tail = (0..len).rev().zip(bytes.iter().rev()).take_while(|&(at, &byte)| fits(at, byte));
    bytes.len().abs_diff(len) <= 1 && head + tail.count() + 1 >= bytes.len().max(len)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_byte_nearly_fits_and_two_do_not() {
        let near = |bytes: &[u8]| nearly_fits(bytes, 4, |at, byte| b"<CI>"[at] == byte);
        assert!([&b"<CI>"[..], b"<CJ>", b"CI>", b"<CI", b"<C.I>"].into_iter().all(near));
        assert!(![&b"<DJ>"[..], b"I>", b"<C.J>", b"<CI>.."].into_iter().any(near));
    }
}
