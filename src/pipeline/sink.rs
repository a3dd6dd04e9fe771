//! The trait for whatever receives a run's records: rows, the doctor, the UI or Wireshark.

use super::failure::Result;
use crate::decode::{BufferedBytes, Record};
use crate::protocol::described::Shipped;
use crate::wire::Notice;

/// How far a run has come.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RunStatus {
    /// How much of a file has been read, from 0 to 1.
    pub(crate) progress: Option<f64>,
    /// How many records the filter has hidden.
    pub(crate) hidden: u64,
}

/// An error from any method ends the run. A bridge goes on without the sink.
pub(crate) trait RecordSink {
    /// Takes a record that passed the filter.
    fn record(&mut self, record: &Record<'_>) -> Result<()>;

    /// Takes a record that did not pass the filter.
    fn filtered_out(&mut self, _record: &Record<'_>) {}

    /// Called after each batch of records, ten times a second on an idle line, and at the end.
    /// `pending` holds the bytes that are in no record yet.
    fn flush(&mut self, status: &RunStatus, pending: &[BufferedBytes<'_>]) -> Result<()>;

    /// Called at most once, if the traffic plainly follows a description that is not in use.
    fn suggest(&mut self, family: &Shipped) {
        let (label, name) = (family.label(), family.name);
        self.notice(Notice::Note(format!("this looks like {label}; add --family {name}")));
    }

    fn notice(&mut self, notice: Notice) {
        notice.print();
    }
}
