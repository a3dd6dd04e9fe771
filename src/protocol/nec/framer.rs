use crate::protocol::framer::Framer;
use crate::protocol::{Family, Pins};

pub(super) struct NecFramer;

impl NecFramer {
    pub(super) fn new(_family: Family, _pins: &Pins) -> Self {
        Self
    }
}

impl Framer for NecFramer {
    fn scan(&self, _view: &crate::protocol::framer::View<'_>) -> crate::protocol::framer::Scan {
        Ok(None)
    }
}
