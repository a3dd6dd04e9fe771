//! The grammar of a valid Pioneer frame: STX, a body of printable text, and ETX.
//!
//! ```text
//! request  ID(2)  name(3)  [argument(3)  [argument or name(3)]]
//! echo     name(3)  [argument(3)]
//! report   name(3)  data  checksum(2)
//! ```
//!
//! Old sets reply with bare data, and one module with the sum of the request. Only the link's state
//! can identify those.

use nom::Parser;
use nom::combinator::verify;
use nom::sequence::{delimited, preceded};

use crate::protocol::parse::{Parsed, byte, byte_that, bytes_while, hex_byte};
use crate::protocol::{ETX, Frame, STX};
use crate::wire::text::is_printable;

/// The offset of the body in a frame, after STX.
pub(super) const BODY_AT: usize = 1;
pub(super) const ID_LEN: usize = 2;
pub(super) const NAME_LEN: usize = 3;
pub(super) const ARGUMENT_LEN: usize = 3;
pub(super) const CHECKSUM_LEN: usize = 2;
/// A name and an argument. A longer reply is a report or bare data.
pub(super) const MAX_ECHO_LEN: usize = NAME_LEN + ARGUMENT_LEN;
/// About twice the longest known body, which has 121 bytes.
pub(super) const MAX_BODY_LEN: usize = 256;

/// What kind of message a frame is, as kept in [`Frame::form`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Too damaged to identify.
    Unknown,
    /// An ID, a command and perhaps an argument or more commands.
    Request,
    /// The command without its ID, which accepts it or gives its current value. Also `ERR` and
    /// `XXX`.
    Echo,
    /// A query's name, data and, with few exceptions, a checksum.
    Report,
    /// The bare data with which old sets answer a query.
    Data,
    /// The sum of the request's characters, with which the PDU-50WX2 module acknowledges it.
    Total,
}

impl Form {
    pub(super) fn of(frame: &Frame) -> Self {
        [Self::Request, Self::Echo, Self::Report, Self::Data, Self::Total]
            .into_iter()
            .find(|&form| form as u8 == frame.form)
            .unwrap_or(Self::Unknown)
    }
}

pub(super) type Name = [u8; NAME_LEN];

/// The text between STX and ETX, classified as far as its syntax allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Body {
    Request {
        id: [u8; ID_LEN],
        name: Name,
    },
    Echo {
        name: Name,
    },
    /// A report, bare data or a total. The link's state decides which.
    Data,
}

impl Body {
    #[inline]
    pub(super) fn of(text: &[u8]) -> Self {
        request(text)
            .map(|(id, name, _)| Self::Request { id, name })
            .or_else(|| echo(text).map(|(name, _)| Self::Echo { name }))
            .unwrap_or(Self::Data)
    }
}

/// A whole frame. A report's checksum may be wrong.
#[inline]
pub(super) fn frame(input: &[u8]) -> Parsed<'_, Body> {
    let text = bytes_while(MAX_BODY_LEN, is_body_byte);
    delimited(byte(STX), text, byte(ETX)).map(Body::of).parse(input)
}

/// Whether a byte can be part of a body. `<` cannot, because it may start a BEKA command.
#[inline]
pub(super) fn is_body_byte(byte: u8) -> bool {
    is_printable(byte) && byte != b'<'
}

/// A frame's body and its offset. A damaged frame may lack either delimiter.
pub(super) fn body(frame: &[u8]) -> (usize, &[u8]) {
    let opened = frame.strip_prefix(&[STX]).unwrap_or(frame);
    (frame.len() - opened.len(), opened.strip_suffix(&[ETX]).unwrap_or(opened))
}

/// Two hex digits or stars, in upper case.
pub(super) fn id(input: &[u8]) -> Parsed<'_, [u8; ID_LEN]> {
    let digit =
        || byte_that(|c| c.is_ascii_hexdigit() || c == b'*').map(|c| c.to_ascii_uppercase());
    (digit(), digit()).map(Into::into).parse(input)
}

/// A command's three characters, in upper case.
#[inline]
pub(super) fn name(input: &[u8]) -> Parsed<'_, Name> {
    let next = || byte_that(|c| c.is_ascii_alphanumeric());
    (byte_that(|c| c.is_ascii_alphabetic()), next(), next())
        .map(|name| Name::from(name).map(|c| c.to_ascii_uppercase()))
        .parse(input)
}

/// A name as a display sends it: never in lower case.
#[inline(always)]
fn reply_name(input: &[u8]) -> Parsed<'_, Name> {
    verify(name, |name: &Name| input.starts_with(name)).parse(input)
}

/// The ID, the command and what follows it, if the body has the length of a request.
#[inline(always)]
pub(super) fn request(body: &[u8]) -> Option<([u8; ID_LEN], Name, &[u8])> {
    let (rest, (id, name)) = (id, name).parse(body).ok()?;
    [0, ARGUMENT_LEN, 2 * ARGUMENT_LEN].contains(&rest.len()).then_some((id, name, rest))
}

/// The command and its argument, if the body has an echo's length.
pub(super) fn echo(body: &[u8]) -> Option<(Name, &[u8])> {
    let (rest, name) = reply_name(body).ok()?;
    matches!(rest.len(), 0 | ARGUMENT_LEN).then_some((name, rest))
}

/// Whether this is the name of a query. The green adjustments start with G too, but are not
/// queries.
pub(super) fn is_query(name: Name) -> bool {
    matches!(name[0], b'G' | b'Q') && !matches!(&name, b"GHI" | b"GLW" | b"GRA")
}

/// The checksum at the end of a body, if the body is longer than any echo.
pub(super) fn checksum(body: &[u8]) -> Option<u8> {
    let digits = body.last_chunk::<CHECKSUM_LEN>().filter(|_| body.len() > MAX_ECHO_LEN)?;
    hex_byte(digits).ok().map(|(_, value)| value)
}

/// STX and the start of a body, which are unlikely to match by chance.
pub(super) fn frame_start(input: &[u8]) -> Parsed<'_, ()> {
    preceded(byte(STX), reply_name.map(drop).or((id, name).map(drop))).parse(input)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_is_classified_by_its_syntax() {
        let body = |bytes: &[u8]| frame(bytes).map(|(_, body)| body).ok();
        assert_eq!(body(b"\x022avol020\x03"), Some(Body::Request { id: *b"2A", name: *b"VOL" }));
        assert_eq!(body(b"\x02VOL020\x03"), Some(Body::Echo { name: *b"VOL" }));
        assert_eq!(body(b"\x02GAA100128F5\x03"), Some(Body::Data));
        assert_eq!(body(b"\x02PO\x00\x03"), None);
    }

    #[test]
    fn a_frame_is_incomplete_until_its_etx_or_its_length_limit() {
        let is_incomplete =
            |len| frame(&[&[STX], &vec![b'0'; len][..]].concat()).unwrap_err().is_incomplete();
        assert!(is_incomplete(0) && is_incomplete(256) && !is_incomplete(257));
    }
}
