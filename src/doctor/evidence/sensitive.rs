//! Counts the messages that contain bytes which a wrong port setting would change or drop.
//! If such bytes do arrive, that setting is ruled out.

use crate::protocol::{CR, XOFF, XON};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SensitiveByte {
    Cr,
    XonXoff,
    Nul,
    /// Any byte from 80 up.
    High,
}

impl SensitiveByte {
    pub(super) fn is_in(self, message: &[u8]) -> bool {
        classes_in(message) >> self as u8 & 1 == 1
    }
}

fn classes_in(message: &[u8]) -> u8 {
    message.iter().fold(0, |mask, &byte| mask | CLASS_MASKS[usize::from(byte)])
}

/// For each byte value, a mask with the bit of its [`SensitiveByte`] class.
static CLASS_MASKS: [u8; 256] = {
    let mut masks = [0; 256];
    let mut byte = 0;
    while byte < masks.len() {
        masks[byte] = match byte as u8 {
            CR => 1 << SensitiveByte::Cr as u8,
            XON | XOFF => 1 << SensitiveByte::XonXoff as u8,
            0x00 => 1 << SensitiveByte::Nul as u8,
            0x80.. => 1 << SensitiveByte::High as u8,
            _ => 0,
        };
        byte += 1;
    }
    masks
};

/// What one sender has sent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SenderCounts {
    pub(crate) valid: u64,
    pub(super) damaged: u64,
    pub(crate) sensitive_bytes: SensitiveByteCounts,
}

/// How many messages contained each class of [`SensitiveByte`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SensitiveByteCounts([u32; 4]);

impl SensitiveByteCounts {
    pub(super) fn add(&mut self, message: &[u8]) {
        let present = classes_in(message);
        for (class, count) in self.0.iter_mut().enumerate() {
            *count = count.saturating_add(u32::from(present >> class & 1));
        }
    }

    pub(crate) fn of(self, class: SensitiveByte) -> u32 {
        self.0[class as usize]
    }
}
