//! Small nom parsers and matchers that the families' grammars share.

use nom::combinator::map_opt;
use nom::number::streaming::u8 as any_byte;
use nom::{Needed, Parser};

/// A parser's result. An error carries no reason: the family's `recovery.rs` works that out.
pub(crate) type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

/// One byte that passes the test. Streaming, like all parsers here.
#[inline]
pub(crate) fn byte_that<'a>(
    test: impl Fn(u8) -> bool,
) -> impl Parser<&'a [u8], Output = u8, Error = ()> {
    move |input: &'a [u8]| match input.split_first() {
        Some((&byte, rest)) if test(byte) => Ok((rest, byte)),
        Some(_) => Err(nom::Err::Error(())),
        None => Err(nom::Err::Incomplete(Needed::new(1))),
    }
}

/// Up to `max_len` bytes that pass the test. It does the job of nom's `take_while_m_n`, which
/// made the scan of Pioneer frames take a fifth more instructions.
#[inline]
pub(crate) fn bytes_while<'a>(
    max_len: usize,
    test: impl Fn(u8) -> bool,
) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    move |input: &'a [u8]| {
        let len = input.iter().take(max_len).take_while(|&&byte| test(byte)).count();
        if len == input.len() && len < max_len {
            return Err(nom::Err::Incomplete(Needed::new(1)));
        }
        Ok((&input[len..], &input[..len]))
    }
}

#[inline]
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
