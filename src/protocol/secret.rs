//! Detects PINs and passwords in bytes of an unknown family, so that they can be masked.

use super::{Family, Frame, Role};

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
