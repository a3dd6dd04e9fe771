//! Finds BEKA records: single commands, batches, replies and binary blocks.
//!
//! - A *command* is a two-letter code and its parameters in angle brackets, such as `<CS>`.
//! - A *batch* is commands followed by a *terminator*: `<CI>` in mode 2, `<CC` sum `>` in mode 3,
//!   or `<CR` CRC `>` in mode 4. Modes 0 and 1 have *single* commands, with no terminator.
//! - A *block* is binary data. A *download* goes to the display, and an *upload* comes from it.
//! - A *reply* is a status letter, then the state of the display's keys, in the format that the
//!   *key mode* selects.
//!
//! Replies and blocks have no start delimiter, so what a byte means depends on what came before.
//! An exchange goes through these states, which `state.rs` keeps:
//!
//! | State | Entered after | Left after | Scan |
//! |---|---|---|---|
//! | Idle | | A command or a batch | `batch.rs`, at each `<` |
//! | Reply expected | A command, a batch or a download | The reply | `reply.rs`, at a reply letter |
//! | Block expected | A command such as `<CD>` or `<US>` | The block, a refusal or other commands | `block.rs`, at any byte |
//!
//! A reply and a block can be expected at once. A scan tries a reply, then a block, then commands,
//! so a missing reply or block never hides the next request. Damaged records go to `recovery.rs`.
//!
//! Nothing on the wire states the display's settings. Unless the user gives them, they are learnt:
//!
//! - The mode is unknown at first. A terminator sets mode 2, 3 or 4. A command without one sets
//!   mode 0, and a reply that mode 0 would not give changes that to mode 1.
//! - The key mode is that of the last valid reply.
//! - The byte order of floats is taken from the first `<CD>` block that favours one.
//! - The link is *confirmed* once it has carried traffic that is unlikely to be a chance match.
//!   Until then, weak matches, such as an unknown code or a two-byte reply, are noise.

use super::grammar;
use super::state::BekaFramer;
use crate::protocol::framer::{FrameMatch, Framer, Scan, ScanInput};
use crate::protocol::overrides::BekaMode;
use crate::wire::Direction;
use crate::wire::text::is_printable;

impl Framer for BekaFramer {
    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        let first = input.bytes()[0];
        if grammar::is_reply_letter(first)
            && let Some(found) = self.scan_reply(input)?
        {
            return Ok(Some(found));
        }
        if let Some(block) = self.expected_block.filter(|_| input.last_family == Some(self.family))
            && let Some(found) = self.scan_block(input, block)?
        {
            return Ok(Some(found));
        }
        if first == b'<' { self.scan_commands(input) } else { Ok(None) }
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], wire: Direction) {
        self.update(found, bytes, wire);
    }

    fn expects_raw_data(&self) -> bool {
        self.expected_block.is_some()
    }

    /// In modes 0 and 1 the display shows text that is outside `<` and `>`. In modes 2 to 4 only
    /// line endings are allowed between records.
    fn allows_noise(&self, noise: &[u8], wire: Direction) -> bool {
        let is_line_end = |byte: &u8| b"\r\n".contains(byte);
        let is_text =
            |&byte: &u8| is_printable(byte) && !b"<>".contains(&byte) || is_line_end(&byte);
        self.is_confirmed
            && wire != Direction::Device
            && match self.mode {
                Some(BekaMode::Silent | BekaMode::Immediate) => noise.iter().all(is_text),
                Some(_) => noise.iter().all(is_line_end),
                None => false,
            }
    }
}
