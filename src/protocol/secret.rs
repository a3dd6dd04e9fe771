//! Detects PINs and passwords in bytes of an unknown family, so that they can be masked.

use super::{CR, ETX, Family, Frame, Role, Status};

/// Every PIN and password has this many digits.
const SECRET_DIGITS: usize = 4;
/// A piece of one text frame has at most two delimiters, or one and a damaged byte.
const MAX_CONTROL_BYTES: usize = 2;

/// Whether these bytes may be part of any family's frame with a secret. It ignores a parity bit in
/// bit 7, and the zero bytes of a wide text encoding.
pub(crate) fn may_hold_secret(bytes: &[u8]) -> bool {
    let narrow: Vec<u8> = bytes.iter().map(|byte| byte & 0x7F).filter(|&byte| byte != 0).collect();
    Family::all().any(|family| {
        let holds =
            |bytes| family.protocol().holds_secret(&Frame::new(family, Role::Request), bytes);
        holds(bytes) || narrow != bytes && holds(&narrow)
    })
}

/// Whether these bytes may be a piece of a frame with a secret, although the frame's name is lost.
/// Only the digits are left to go by, so this is true of much else too.
pub(crate) fn may_be_secret_fragment(bytes: &[u8]) -> bool {
    let text = || bytes.iter().map(|byte| byte & 0x7F);
    // One byte may have been added among the digits.
    let digits = |window: &[u8]| window.iter().filter(|&c| (c & 0x7F).is_ascii_digit()).count();
    let mut windows = bytes.windows(bytes.len().clamp(1, SECRET_DIGITS + 1));
    let has_digits = windows.any(|window| digits(window) >= SECRET_DIGITS);
    // The frames have only capitals, digits and filler. Damage explains one other character.
    let is_foreign = |c: &u8| c.is_ascii_lowercase() || c.is_ascii_punctuation() && *c != b'*';
    let is_line = matches!(bytes.last(), Some(&CR | b'\n')) && !bytes.contains(&ETX);
    has_digits && !is_line && text().filter(is_foreign).count() <= 1
}

/// Overwrites a secret with 0000, in a frame with this status. Filler stays.
pub(crate) fn blank(field: &mut [u8], status: Status) {
    /// The character `0` in hex, and that text in hex again.
    const TWICE_HEX_ZERO: &[u8] = b"3330";
    let is_twice_hex = status == Status::Ok
        && field.len() == SECRET_DIGITS * TWICE_HEX_ZERO.len()
        && field.iter().all(u8::is_ascii_hexdigit);
    let zeros = if is_twice_hex { TWICE_HEX_ZERO } else { b"0" };
    for (byte, &zero) in field.iter_mut().zip(zeros.iter().cycle()) {
        // In a malformed frame, a control character may be a delimiter.
        let is_data = status != Status::Malformed || (*byte & 0x7F).is_ascii_graphic();
        if is_data && *byte != b'*' {
            *byte = zero;
        }
    }
}

/// Whether these bytes start like a frame of another family than `own`, or have its delimiters.
pub(super) fn is_of_other_family(bytes: &[u8], own: Family) -> bool {
    (1..b' ').filter(|control| bytes.contains(control)).count() > MAX_CONTROL_BYTES
        || Family::all().any(|family| family != own && family.protocol().frame_start(bytes).is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each frame, and the smallest part of it by which its secret can be detected.
    const FRAMES: [(&[u8], &[u8]); 3] = [
        (b"\x010A0A10\x02C21D0107030905\x03\r\r", b"07030905"),
        (b"\x010A0A1C\x02CA0C0101003337333333393335\x03\x0A\r", b"3337333333393335"),
        (b"\x02QSE****739569\x03", b"*7395"),
    ];

    #[test]
    fn a_secret_is_found_whatever_run_of_bytes_was_lost_around_it() {
        for (frame, secret) in FRAMES {
            let at = memchr::memmem::find(frame, secret).unwrap();
            for (from, to) in (0..=at).flat_map(|to| (0..=to).map(move |from| (from, to))) {
                let left = [&frame[..from], &frame[to..]].concat();
                assert!(may_hold_secret(&left), "{}", left.escape_ascii());
            }
        }
    }

    #[test]
    fn a_secret_is_found_under_parity_and_in_wide_characters() {
        for (frame, _) in FRAMES {
            let even = frame.iter().map(|byte| byte | (byte.count_ones() as u8) << 7);
            let wide = frame.iter().flat_map(|&byte| [byte, 0]);
            assert!(
                may_hold_secret(&Vec::from_iter(even)) && may_hold_secret(&Vec::from_iter(wide))
            );
        }
    }

    #[test]
    fn ordinary_damage_is_not_withheld() {
        // It ends as a PIN of 0401 would.
        let [bad_check, bad_stx] = [2, 0x42]
            .map(|stx| [b"\x0100AB12", &[stx][..], b"0200D60000040001\x03\x75\r"].concat());
        for bytes in [&bad_check[..], &bad_stx, b"\x02GAA100328F5\x03", b"<CS><CC\x11>", b"\xFF"] {
            assert!(!may_hold_secret(bytes), "{}", bytes.escape_ascii());
        }
    }
}
