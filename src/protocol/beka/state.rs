//! What has been learnt about one BEKA link, and how each record updates it. `framer.rs` has an
//! overview of the states.

use super::form::{Block, Form, RecordKind, likelier_order, plausible_values};
use super::grammar::{self, Terminator, Token};
use super::tables;
use crate::protocol::framer::{FrameMatch, ScanInput};
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder};
use crate::protocol::{Address, Command, Family, Frame, FrameNote, Overrides, Role, Status};
use crate::wire::Direction;

/// The most replies that are waited for at once. In mode 0 none come, so the count must not grow.
const MAX_EXPECTED_REPLIES: u8 = 8;

/// The state of one link. `batch.rs`, `reply.rs`, `block.rs` and `recovery.rs` hold the scans that
/// read it.
pub(super) struct BekaFramer {
    pub(super) family: Family,
    pub(super) overrides: Overrides,
    pub(super) mode: Option<BekaMode>,
    pub(super) keys: Option<BekaKeys>,
    /// How many replies in a row from this unit have been in that key mode.
    pub(super) replies_in_key_mode: u8,
    pub(super) floats: Option<FloatOrder>,
    /// The link has carried BEKA traffic that is unlikely to be a chance match.
    pub(super) is_confirmed: bool,
    /// A reply's checksum has matched the inferred layout.
    pub(super) is_layout_confirmed: bool,
    /// How many commands in a row came without a terminator, as in modes 0 and 1.
    pub(super) singles_in_a_row: u8,
    /// How many batches in a row were valid except for a missing terminator.
    pub(super) unterminated_in_a_row: u8,
    /// For each wire, how many of the next commands an earlier scan found to have no terminator.
    /// This avoids scanning them again.
    pub(super) singles_ahead: [u16; 3],
    /// How many replies may still come for what the host has sent.
    pub(super) expected_replies: u8,
    /// The binary block that the last request announced.
    pub(super) expected_block: Option<Block>,
    /// The command that announced the last block.
    pub(super) block_command: Option<Command>,
    pub(super) unit: Selection,
    /// The last request was `<RS>` or an upload, which even a unit in mode 0 answers.
    was_polled: bool,
}

/// Which unit on the line is selected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Selection {
    /// The only unit on the line, or one that was selected before the capture began.
    Unknown,
    Selected(u8),
    /// After `<RC>`, no unit replies.
    Nobody,
}

impl BekaFramer {
    pub(super) fn new(family: Family, overrides: &Overrides) -> Self {
        Self {
            family,
            overrides: *overrides,
            mode: overrides.beka_mode,
            keys: overrides.beka_keys,
            replies_in_key_mode: 0,
            floats: overrides.beka_float,
            is_confirmed: overrides.beka_mode.is_some(),
            is_layout_confirmed: false,
            singles_in_a_row: 0,
            unterminated_in_a_row: 0,
            singles_ahead: [0; 3],
            expected_replies: 0,
            expected_block: None,
            block_command: None,
            unit: Selection::Unknown,
            was_polled: false,
        }
    }

    /// Whether weak evidence, such as an unknown code or a two-byte reply, counts as BEKA.
    pub(super) fn accepts_weak_matches(&self, input: &ScanInput<'_>) -> bool {
        self.is_confirmed || input.families.is_only(self.family)
    }

    /// The link's mode, if it is one with terminators.
    pub(super) fn batch_mode(&self) -> Option<BekaMode> {
        self.mode.filter(|mode| mode.is_batched())
    }

    /// A frame that carries the link state that `explain` needs.
    pub(super) fn frame(&self, role: Role, kind: RecordKind, keys: Option<BekaKeys>) -> Frame {
        let floats_are_overridden = self.overrides.beka_float.is_some();
        let form = Form { kind, keys, floats: self.floats, floats_are_overridden }.packed();
        Frame { form, address: self.unit.address(), ..Frame::new(self.family, role) }
    }

    /// Updates the state from a record that the decoder accepted.
    pub(super) fn update(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        let Form { kind, keys, .. } = Form::of(&found.frame);
        match kind {
            RecordKind::Commands if found.is_routine => {
                (self.was_polled, self.expected_block, self.expected_replies) = (false, None, 1);
                (self.singles_in_a_row, self.unterminated_in_a_row) = (0, 0);
            }
            RecordKind::Commands => self.learn_commands(found, bytes, wire),
            RecordKind::Reply => self.learn_reply(&found.frame, keys),
            RecordKind::Block(block) => {
                self.expected_block = None;
                self.expected_replies = u8::from(!block.is_upload());
                if block == Block::Values && found.frame.status.is_valid() {
                    self.learn_float_order(bytes);
                }
            }
        }
    }

    #[inline(never)]
    fn learn_commands(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        let frame = &found.frame;
        let (mut terminator, mut has_known_code, mut block, mut unit) =
            (None, false, None, self.unit);
        self.was_polled = false;
        for (token, _) in grammar::tokens(bytes) {
            match token {
                Token::Terminator(found) => terminator = Some(found),
                Token::Command { code, parameters } => {
                    has_known_code = has_known_code || !self.is_confirmed && tables::is_known(code);
                    if let Some(announced) = Block::after(code) {
                        (block, self.block_command) = (Some(announced), Command::new(&code));
                    }
                    unit = unit.after(code, parameters);
                    self.was_polled |= code == *b"RS" || block.is_some_and(Block::is_upload);
                }
            }
        }
        self.expected_block = block;
        if frame.status.is_valid() && unit != self.unit {
            (self.unit, self.replies_in_key_mode) = (unit, 0);
        }

        let is_single = terminator.is_none() && frame.status == Status::Unchecked;
        self.singles_ahead[wire as usize] = found.ahead;
        self.singles_in_a_row = if is_single { self.singles_in_a_row.saturating_add(1) } else { 0 };
        let is_unterminated = frame.note == Some(FrameNote::CutShort);
        self.unterminated_in_a_row =
            if is_unterminated { self.unterminated_in_a_row.saturating_add(1) } else { 0 };
        self.is_confirmed |= frame.status == Status::Ok
            || has_known_code && (terminator.is_some() || self.singles_in_a_row > 1);
        // Single commands may be sent before earlier replies arrive, but a batch starts a new
        // exchange.
        let earlier =
            if is_single { self.expected_replies.min(MAX_EXPECTED_REPLIES - 1) } else { 0 };
        self.expected_replies = earlier + u8::from(has_known_code || self.is_confirmed);
        match terminator {
            // One corrupted letter turns a terminator into another mode's, so a damaged batch does
            // not change a known batch mode.
            Some(Terminator { mode, .. })
                if frame.status.is_valid() || self.batch_mode().is_none() =>
            {
                self.learn_mode(mode, "a batch ended in that mode's terminator");
            }
            None if is_single && self.mode != Some(BekaMode::Immediate) => {
                self.learn_mode(BekaMode::Silent, "a command had no terminator");
            }
            _ => {}
        }
    }

    fn learn_reply(&mut self, frame: &Frame, keys: Option<BekaKeys>) {
        self.expected_replies = self.expected_replies.saturating_sub(1);
        if !frame.status.is_valid() {
            return;
        }
        self.is_confirmed = true;
        // A unit refuses while someone is in its menu, where the key mode can be changed.
        let is_unchanged = keys == self.keys && !frame.refused;
        self.replies_in_key_mode =
            if is_unchanged { self.replies_in_key_mode.saturating_add(1) } else { 0 };
        if let Some(keys) = keys {
            self.learn_key_mode(keys);
        }
        self.is_layout_confirmed |= frame.status == Status::Ok;
        if frame.refused {
            self.expected_block = None;
        }
        if self.mode == Some(BekaMode::Silent) && !self.was_polled {
            self.learn_mode(BekaMode::Immediate, "a command without a terminator got a reply");
        }
    }

    fn learn_mode(&mut self, mode: BekaMode, reason: &str) {
        if self.overrides.beka_mode.is_none() && self.mode != Some(mode) {
            log::debug!("BEKA mode {}, since {reason}", mode as u8);
            self.mode = Some(mode);
        }
    }

    fn learn_key_mode(&mut self, keys: BekaKeys) {
        if self.overrides.beka_keys.is_none() && self.keys != Some(keys) {
            log::debug!("BEKA key mode {}, since a valid reply had that format", keys as u8);
            self.keys = Some(keys);
        }
    }

    fn learn_float_order(&mut self, block: &[u8]) {
        if self.floats.is_none()
            && let Some(order) = likelier_order(block)
        {
            log::debug!(
                "BEKA floats are {order:?}-endian: {} values of a <CD> block look like measurements as big-endian, and {} as little-endian",
                plausible_values(block, f32::from_be_bytes),
                plausible_values(block, f32::from_le_bytes)
            );
            self.floats = Some(order);
        }
    }
}

impl Selection {
    pub(super) fn after(self, code: grammar::Code, parameters: &[u8]) -> Self {
        match &code {
            b"MC" => {
                let number = str::from_utf8(parameters).ok().and_then(|text| text.parse().ok());
                number.map_or(self, Self::Selected)
            }
            // The only unit on a line stays selected, and answers with an error.
            b"RC" if self != Self::Unknown => Self::Nobody,
            _ => self,
        }
    }

    pub(super) fn address(self) -> Option<Address> {
        match self {
            Self::Selected(number) => Some(Address::Number(number)),
            Self::Unknown | Self::Nobody => None,
        }
    }
}
