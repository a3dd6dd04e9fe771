//! Carries a file's records to a consumer on another thread, so that it works beside the decoder.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::{mem, panic, thread};

use super::{Consumer, Pace, Pipeline, Status};
use crate::cli::{Failure, Notice, Result};
use crate::decode::{Pending, Record, Records};

/// A batch leaves once it takes this much memory.
const FULL: usize = 256 * 1024;
const MAX_IN_FLIGHT: usize = 4;

enum Delivery {
    Records(Records, Status),
    Notice(Notice),
}

struct ThreadedSink {
    batch: Records,
    /// How the run stands, and how it stood when the consumer was last told.
    status: Status,
    told: Status,
    deliveries: SyncSender<Delivery>,
    /// Batches come back empty, or else the consumer's failure does.
    receipts: Receiver<Result<Records>>,
}

impl Pipeline {
    /// As [`run`](Self::run), for a consumer that wants neither the records that the filter hides
    /// nor pending bytes. On a file it gets a thread of its own.
    pub(crate) fn run_beside(self, consumer: &mut (impl Consumer + Send)) -> Result<()> {
        if self.pace() != Pace::File {
            return self.run(consumer);
        }
        let (deliveries, inbox) = mpsc::sync_channel(MAX_IN_FLIGHT);
        let (outbox, receipts) = mpsc::channel();
        thread::scope(|scope| {
            let consuming = scope.spawn(|| consume(consumer, inbox, outbox));
            let (batch, status) = (Records::default(), self.status());
            let mut courier = ThreadedSink { batch, status, told: status, deliveries, receipts };
            let decoded = self.run(&mut courier).and(courier.deliver());
            drop(courier);
            let consumed = consuming.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
            decoded.and(consumed)
        })
    }
}

/// After a failure it takes no more records, but still passes messages on.
fn consume(
    consumer: &mut impl Consumer,
    inbox: Receiver<Delivery>,
    outbox: Sender<Result<Records>>,
) -> Result<()> {
    let mut outcome = Ok(());
    for delivery in inbox {
        match delivery {
            Delivery::Notice(message) => consumer.message(message),
            Delivery::Records(mut batch, status) => {
                outcome = outcome
                    .and_then(|()| batch.iter().try_for_each(|record| consumer.record(&record)))
                    .and_then(|()| consumer.caught_up(&status, &[]));
                batch.clear();
                // A courier that has finished needs no receipt.
                let _ = outbox.send(outcome.clone().map(|()| batch));
            }
        }
    }
    outcome
}

impl ThreadedSink {
    fn deliver(&mut self) -> Result<()> {
        self.told = self.status;
        let empty = self.receipts.try_recv().unwrap_or_else(|_| Ok(Records::default()))?;
        let delivery = Delivery::Records(mem::replace(&mut self.batch, empty), self.status);
        // Only a panic ends the consumer early, and `run_beside` passes that on.
        self.deliveries.send(delivery).map_err(|_| Failure::ClosedPipe)
    }
}

impl Consumer for ThreadedSink {
    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.batch.push(record);
        if self.batch.memory_size() < FULL { Ok(()) } else { self.deliver() }
    }

    fn caught_up(&mut self, status: &Status, _: &[Pending<'_>]) -> Result<()> {
        self.status = *status;
        // Waking a thread costs as much as many records do, so it takes news.
        let percent = |status: &Status| status.progress.map(|share| (share * 100.0) as u8);
        let is_news =
            status.capabilities != self.told.capabilities || percent(status) != percent(&self.told);
        if is_news { self.deliver() } else { Ok(()) }
    }

    fn message(&mut self, message: Notice) {
        // It follows the records before it. A failure comes back from the consumer's thread too.
        let _ = self.deliver();
        let _ = self.deliveries.send(Delivery::Notice(message));
    }
}
