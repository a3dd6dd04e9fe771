//! Moves a sink to its own thread, so that a file's records are formatted while decoding goes on.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::failure::{Failure, Result};
use super::sink::{RecordSink, RunStatus};
use super::threads::ScopedWorker;
use crate::decode::{BufferedBytes, Record, RecordBatch};
use crate::wire::Notice;

/// A batch is sent when it takes this much memory: about 2,000 records for each thread wake-up.
const BATCH_SIZE: usize = 256 * 1024;
/// Limits the batches that wait for a slow sink to 1 MiB.
const MAX_QUEUED_BATCHES: usize = 4;
/// A batch that is not full is sent after this long, so that rows and progress appear promptly.
const MAX_BATCH_AGE: Duration = Duration::from_millis(10);

enum Message {
    Records(RecordBatch, RunStatus),
    Notice(Notice),
}

/// The decoder's end. It drops hidden records and pending bytes.
pub(super) struct ThreadedSink {
    batch: RecordBatch,
    status: RunStatus,
    last_sent: Instant,
    messages: SyncSender<Message>,
    /// Each batch comes back empty for reuse, or the sink's failure comes instead.
    returned: Receiver<Result<RecordBatch>>,
}

impl ThreadedSink {
    /// Runs `decode` on this thread and `sink` on another, until both have finished.
    pub(super) fn run(
        sink: &mut (impl RecordSink + Send),
        decode: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (messages, inbox) = mpsc::sync_channel(MAX_QUEUED_BATCHES);
        let (outbox, returned) = mpsc::channel();
        thread::scope(|scope| {
            let worker = ScopedWorker::spawn("sink", scope, || receive(sink, inbox, outbox))?;
            let (batch, status) = Default::default();
            let mut threaded =
                Self { batch, status, last_sent: Instant::now(), messages, returned };
            let decoded = decode(&mut threaded).and(threaded.send_batch());
            drop(threaded);
            match (decoded, worker.join()) {
                (Ok(()) | Err(Failure::ClosedPipe), Err(failure)) => Err(failure),
                (decoded, _) => decoded,
            }
        })
    }

    fn send_batch(&mut self) -> Result<()> {
        self.last_sent = Instant::now();
        let empty = self.returned.try_recv().unwrap_or_else(|_| Ok(RecordBatch::default()))?;
        let message = Message::Records(mem::replace(&mut self.batch, empty), self.status);
        // This fails only if the sink has panicked, and `run` then reports the panic.
        self.messages.send(message).map_err(|_| Failure::ClosedPipe)
    }
}

impl RecordSink for ThreadedSink {
    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.batch.push(record);
        if self.batch.memory_size() < BATCH_SIZE { Ok(()) } else { self.send_batch() }
    }

    fn flush(&mut self, status: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.status = *status;
        if self.last_sent.elapsed() < MAX_BATCH_AGE { Ok(()) } else { self.send_batch() }
    }

    fn notice(&mut self, notice: Notice) {
        // Earlier records go first. `run` gets any failure from the sink's thread.
        let _ = self.send_batch();
        let _ = self.messages.send(Message::Notice(notice));
    }
}

/// The sink's thread. After a failure it drops records, but still passes notices on.
fn receive(
    sink: &mut impl RecordSink,
    inbox: Receiver<Message>,
    outbox: Sender<Result<RecordBatch>>,
) -> Result<()> {
    let mut result = Ok(());
    for message in inbox {
        match message {
            Message::Notice(notice) => sink.notice(notice),
            Message::Records(mut batch, status) => {
                result = result
                    .and_then(|()| batch.iter().try_for_each(|record| sink.record(&record)))
                    .and_then(|()| sink.flush(&status, &[]));
                batch.clear();
                // This fails only if the decoder has finished, and needs no more batches.
                let _ = outbox.send(result.clone().map(|()| batch));
            }
        }
    }
    result
}
