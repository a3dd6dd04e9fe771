//! Numbers records and passes them to the caller.

use super::{Body, Record};
use crate::wire::{Direction, SourceCapabilities, Time};

/// Numbers records on their way to the sink.
pub(super) struct RecordSink<'a> {
    pub(super) count: &'a mut u64,
    pub(super) capabilities: &'a SourceCapabilities,
    pub(super) sink: &'a mut dyn FnMut(&Record<'_>),
}

impl<'a> RecordSink<'a> {
    /// Like [`Record::bare`], with the current capabilities.
    pub(super) fn empty_record<'r>(
        &self,
        link: &'r str,
        wire: Direction,
        time: Option<Time>,
        body: Body<'r>,
    ) -> Record<'r>
    where
        'a: 'r,
    {
        Record { capabilities: self.capabilities, ..Record::bare(link, wire, time, body) }
    }

    /// Numbers the record, passes it on, and returns its number.
    pub(super) fn report(&mut self, record: &mut Record<'_>) -> u64 {
        *self.count += 1;
        record.n = *self.count;
        (self.sink)(record);
        record.n
    }
}
