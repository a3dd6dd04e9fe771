//! Finds Pioneer frames. They have no length field, so a frame is the text between STX and ETX.

use super::state::LinkState;
use super::{grammar, recovery};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::framer::{FrameMatch, Framer, Scan, ScanInput};
use crate::protocol::{ETX, Family, Overrides, STX};
use crate::wire::Direction;

pub(super) struct PioneerFramer {
    link: LinkState,
}

impl PioneerFramer {
    pub(super) fn new(family: Family, overrides: &Overrides) -> Self {
        Self { link: LinkState::new(family, overrides) }
    }

    fn scan_from_stx(&self, input: &ScanInput<'_>) -> Scan {
        if let Some((body, len)) = input.parse(0, grammar::frame)?
            && let Some(found) = self.link.identify(input, input.span(0, len), body)
        {
            return Ok(Some(found));
        }
        recovery::scan_from_stx(&self.link, input)
    }
}

impl Framer for PioneerFramer {
    fn first_bytes(&self) -> ByteSet {
        ByteSet::from_iter([STX, ETX])
    }

    fn scan(&self, input: &ScanInput<'_>) -> Scan {
        match input.bytes()[0] {
            STX => self.scan_from_stx(input),
            ETX if self.link.is_confirmed => Ok(recovery::scan_from_etx(&self.link, input)),
            _ => Ok(None),
        }
    }

    fn learn(&mut self, found: &FrameMatch, bytes: &[u8], _wire: Direction) {
        self.link.learn(&found.frame, bytes);
    }
}
