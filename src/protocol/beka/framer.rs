//! Finds BEKA records. Nothing on the wire states a link's modes, so they are learnt as it goes.

use super::form::{Block, Form, Kind, likelier_order};
use super::grammar::{self, Terminator, Token};
use super::tables;
use crate::protocol::framer::{FrameMatch, Framer, Scan, ScanInput};
use crate::protocol::overrides::{BekaKeys, BekaMode, FloatOrder};
use crate::protocol::{Address, Command, Family, Frame, FrameNote, Overrides, Role, Status};
use crate::wire::Direction;
use crate::wire::text::is_printable;

/// What one link has shown. `batch`, `reply` and `block` hold the scans that read it.
pub(super) struct BekaFramer {
    pub(super) family: Family,
    pub(super) overrides: Overrides,
    pub(super) mode: Option<BekaMode>,
    pub(super) keys: Option<BekaKeys>,
    /// How many replies in a row from this unit have been in that key mode.
    pub(super) keys_run: u8,
    pub(super) floats: Option<FloatOrder>,
    /// The link has shown BEKA traffic beyond chance.
    pub(super) believed: bool,
    /// A reply's check bytes have fitted the inferred layout.
    pub(super) layout_proven: bool,
    /// How many commands in a row have stood alone.
    pub(super) lone_run: u8,
    /// How many batches in a row were flawless but for a missing terminator.
    pub(super) open_run: u8,
    /// How many of the next commands on each wire are known to stand alone.
    pub(super) lone_ahead: [u16; 3],
    /// How many replies may still come for what the host has sent.
    pub(super) replies_due: u8,
    pub(super) block_due: Option<Block>,
    /// The command that announced the last block.
    pub(super) block_command: Option<Command>,
    pub(super) unit: Unit,
    /// The last request asked for a reply outright, which even a unit in mode 0 gives.
    was_polled: bool,
}

/// Who is listening.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    /// A lone unit, or one that was selected before the capture began.
    Unnamed,
    Selected(u8),
    /// After `<RC>`, every unit on the line is silent.
    Nobody,
}

impl BekaFramer {
    pub(super) fn new(family: Family, overrides: &Overrides) -> Self {
        Self {
            family,
            overrides: *overrides,
            mode: overrides.beka_mode,
            keys: overrides.beka_keys,
            keys_run: 0,
            floats: overrides.beka_float,
            believed: overrides.beka_mode.is_some(),
            layout_proven: false,
            lone_run: 0,
            open_run: 0,
            lone_ahead: [0; 3],
            replies_due: 0,
            block_due: None,
            block_command: None,
            unit: Unit::Unnamed,
            was_polled: false,
        }
    }

    pub(super) fn is_trusted(&self, view: &ScanInput<'_>) -> bool {
        self.believed || view.families.is_only(self.family)
    }

    /// The link's mode, if it is one with terminators.
    pub(super) fn batch_mode(&self) -> Option<BekaMode> {
        self.mode.filter(|mode| mode.is_batched())
    }

    pub(super) fn frame(&self, role: Role, kind: Kind, keys: Option<BekaKeys>) -> Frame {
        let floats_are_pinned = self.overrides.beka_float.is_some();
        let form = Form { kind, keys, floats: self.floats, floats_are_pinned }.packed();
        Frame { form, address: self.unit.address(), ..Frame::new(self.family, role) }
    }

    fn learn_commands(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        let frame = &found.frame;
        let (mut terminator, mut knows_a_code, mut block, mut unit) =
            (None, false, None, self.unit);
        self.was_polled = false;
        for (token, _) in grammar::tokens(bytes) {
            match token {
                Token::Terminator(found) => terminator = Some(found),
                Token::Command { code, parameters } => {
                    knows_a_code = knows_a_code || !self.believed && tables::is_known(code);
                    if let Some(announced) = Block::after(code) {
                        (block, self.block_command) = (Some(announced), Command::new(&code));
                    }
                    unit = unit.after(code, parameters);
                    self.was_polled |= code == *b"RS" || block.is_some_and(Block::is_upload);
                }
            }
        }
        self.block_due = block;
        if frame.status.is_valid() && unit != self.unit {
            (self.unit, self.keys_run) = (unit, 0);
        }

        let is_lone = terminator.is_none() && frame.status == Status::Unchecked;
        self.lone_ahead[wire as usize] = found.ahead;
        self.lone_run = if is_lone { self.lone_run.saturating_add(1) } else { 0 };
        let is_open = frame.remark == Some(FrameNote::CutShort);
        self.open_run = if is_open { self.open_run.saturating_add(1) } else { 0 };
        self.believed |= frame.status == Status::Ok
            || knows_a_code && (terminator.is_some() || self.lone_run > 1);
        // Commands may run ahead of their replies, but a new batch starts a new exchange.
        let earlier = if is_lone { self.replies_due.min(7) } else { 0 };
        self.replies_due = earlier + u8::from(knows_a_code || self.believed);
        match terminator {
            // One damaged letter turns a terminator into another mode's.
            Some(Terminator { mode, .. })
                if frame.status.is_valid() || self.batch_mode().is_none() =>
            {
                self.learn_mode(mode);
            }
            None if is_lone && self.mode != Some(BekaMode::Immediate) => {
                self.learn_mode(BekaMode::Silent);
            }
            _ => {}
        }
    }

    fn learn_reply(&mut self, frame: &Frame, keys: Option<BekaKeys>) {
        self.replies_due = self.replies_due.saturating_sub(1);
        if !frame.status.is_valid() {
            return;
        }
        self.believed = true;
        // A unit refuses while someone is in its menu, where the key mode is set.
        let is_steady = keys == self.keys && !frame.refused;
        self.keys_run = if is_steady { self.keys_run.saturating_add(1) } else { 0 };
        self.keys = self.overrides.beka_keys.or(keys);
        self.layout_proven |= frame.status == Status::Ok;
        if frame.refused {
            self.block_due = None;
        }
        if self.mode == Some(BekaMode::Silent) && !self.was_polled {
            self.learn_mode(BekaMode::Immediate);
        }
    }

    fn learn_mode(&mut self, mode: BekaMode) {
        self.mode = self.overrides.beka_mode.or(Some(mode));
    }
}

impl Unit {
    pub(super) fn after(self, code: grammar::Code, parameters: &[u8]) -> Self {
        match &code {
            b"MC" => {
                let number = str::from_utf8(parameters).ok().and_then(|text| text.parse().ok());
                number.map_or(self, Self::Selected)
            }
            // A lone unit stays connected, and answers with an error.
            b"RC" if self != Self::Unnamed => Self::Nobody,
            _ => self,
        }
    }

    pub(super) fn address(self) -> Option<Address> {
        match self {
            Self::Selected(number) => Some(Address::Number(number)),
            Self::Unnamed | Self::Nobody => None,
        }
    }
}

impl Framer for BekaFramer {
    fn scan(&self, view: &ScanInput<'_>) -> Scan {
        let first = view.bytes()[0];
        if grammar::is_reply_letter(first)
            && let Some(found) = self.scan_reply(view)?
        {
            return Ok(Some(found));
        }
        if let Some(block) = self.block_due.filter(|_| view.last_family == Some(self.family))
            && let Some(found) = self.scan_block(view, block)?
        {
            return Ok(Some(found));
        }
        if first == b'<' { self.scan_commands(view) } else { Ok(None) }
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        let Form { kind, keys, .. } = Form::of(&found.frame);
        match kind {
            Kind::Commands => self.learn_commands(found, bytes, wire),
            Kind::Reply => self.learn_reply(&found.frame, keys),
            Kind::Block(block) => {
                self.block_due = None;
                self.replies_due = u8::from(!block.is_upload());
                if block == Block::Values && found.frame.status.is_valid() {
                    self.floats = self.floats.or_else(|| likelier_order(bytes));
                }
            }
        }
    }

    fn expects_raw_data(&self) -> bool {
        self.block_due.is_some()
    }

    /// In modes 0 and 1 text outside brackets is shown, and in mode 2 a line ending is ignored.
    fn excuses(&self, noise: &[u8], wire: Direction) -> bool {
        let is_line_end = |byte: &u8| b"\r\n".contains(byte);
        let is_text =
            |&byte: &u8| is_printable(byte) && !b"<>".contains(&byte) || is_line_end(&byte);
        self.believed
            && wire != Direction::Device
            && match self.mode {
                Some(BekaMode::Silent | BekaMode::Immediate) => noise.iter().all(is_text),
                Some(_) => noise.iter().all(is_line_end),
                None => false,
            }
    }
}
