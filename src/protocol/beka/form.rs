//! The kind of a BEKA record and the link state at its time, packed into [`Frame::form`].

use super::grammar::Code;
use crate::protocol::Frame;
use crate::protocol::overrides::{BekaKeys, FloatOrder};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RecordKind {
    /// One command, or a batch with its terminator.
    Commands,
    Reply,
    /// A block: from the host with its terminator, or from the display with its closing reply.
    Block(Block),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Block {
    /// Eight values after `<CD>`, each a status byte and a float.
    Values,
    /// A BMP file after `<DS>`, `<DG>` or `<DFn>`.
    Bitmap,
    /// Part of a script after `<DPn>`.
    Script,
    /// The screen as a BMP file, after `<US>`.
    Screen,
    /// A script's error or its line, after `<GE>` or `<GL>`.
    Text,
}

impl Block {
    /// The block that follows this command.
    pub(super) fn after(code: Code) -> Option<Self> {
        match &code {
            b"CD" => Some(Self::Values),
            b"DS" | b"DG" | b"DF" => Some(Self::Bitmap),
            b"DP" => Some(Self::Script),
            b"US" => Some(Self::Screen),
            b"GE" | b"GL" => Some(Self::Text),
            _ => None,
        }
    }

    pub(super) fn is_upload(self) -> bool {
        matches!(self, Self::Screen | Self::Text)
    }

    pub(super) fn is_bitmap(self) -> bool {
        matches!(self, Self::Bitmap | Self::Screen)
    }

    /// The block's length. A bitmap states its own, and this is a full screen's.
    pub(super) fn usual_len(self) -> usize {
        match self {
            Self::Values => 40,
            Self::Bitmap | Self::Screen => 1086,
            Self::Script => 64,
            Self::Text => 18,
        }
    }
}

/// The contents of [`Frame::form`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Form {
    pub(super) kind: RecordKind,
    /// The key mode of a reply, also of one that closes an upload. `None` if there is no reply.
    pub(super) keys: Option<BekaKeys>,
    /// The byte order of floats: from the user, or inferred from this link's values.
    pub(super) floats: Option<FloatOrder>,
    pub(super) floats_are_overridden: bool,
}

const KINDS: [RecordKind; 7] = [
    RecordKind::Commands,
    RecordKind::Reply,
    RecordKind::Block(Block::Values),
    RecordKind::Block(Block::Bitmap),
    RecordKind::Block(Block::Script),
    RecordKind::Block(Block::Screen),
    RecordKind::Block(Block::Text),
];
const KEYS: [Option<BekaKeys>; 4] =
    [None, Some(BekaKeys::Digit), Some(BekaKeys::Bits), Some(BekaKeys::Six)];
const FLOATS: [Option<FloatOrder>; 3] = [None, Some(FloatOrder::Big), Some(FloatOrder::Little)];

impl Form {
    pub(super) fn of(frame: &Frame) -> Self {
        let form = usize::from(frame.form);
        Self {
            kind: KINDS[form % KINDS.len()],
            keys: KEYS[form / KINDS.len() % KEYS.len()],
            floats: FLOATS[form / KINDS.len() / KEYS.len() % FLOATS.len()],
            floats_are_overridden: form >= KINDS.len() * KEYS.len() * FLOATS.len(),
        }
    }

    pub(super) fn packed(self) -> u8 {
        fn index<T: PartialEq>(all: &[T], value: T) -> usize {
            all.iter().position(|known| *known == value).unwrap_or_default()
        }
        let floats =
            usize::from(self.floats_are_overridden) * FLOATS.len() + index(&FLOATS, self.floats);
        let rest = floats * KEYS.len() + index(&KEYS, self.keys);
        (rest * KINDS.len() + index(&KINDS, self.kind)) as u8
    }
}

/// The byte order that makes more of a `<CD>` block's floats look like measurements. The guide
/// does not say which is right.
pub(super) fn likelier_order(block: &[u8]) -> Option<FloatOrder> {
    let plausible = |read| plausible_values(block, read);
    match plausible(f32::from_be_bytes).cmp(&plausible(f32::from_le_bytes)) {
        std::cmp::Ordering::Greater => Some(FloatOrder::Big),
        std::cmp::Ordering::Less => Some(FloatOrder::Little),
        std::cmp::Ordering::Equal => None,
    }
}

/// How many floats of a `<CD>` block look like measurements when they are read this way.
pub(super) fn plausible_values(block: &[u8], read: fn([u8; 4]) -> f32) -> usize {
    /// A float in the wrong byte order is nearly always far outside this range.
    const PLAUSIBLE: std::ops::Range<f32> = 1e-4..1e7;
    let floats = block.as_chunks::<5>().0.iter().take(8);
    floats.filter(|&&[_, a, b, c, d]| PLAUSIBLE.contains(&read([a, b, c, d]).abs())).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::beka::grammar::changes_link_state;

    #[test]
    fn no_command_that_announces_a_block_is_routine() {
        let codes =
            (b'A'..=b'Z').flat_map(|first| (b'0'..=b'Z').map(move |second| [first, second]));
        assert!(codes.filter(|&code| Block::after(code).is_some()).all(changes_link_state));
    }
}
