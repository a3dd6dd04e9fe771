//! Carries a file's records to a consumer on another thread, so that it works beside the decoder.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::{mem, panic, thread};

use super::{Consumer, Pace, Pipeline, Status};
use crate::cli::{Failure, Message, Result};
use crate::decode::{Pending, Record, Records};

/// A batch leaves once it takes this much memory.
const FULL: usize = 256 * 1024;
const MOST_IN_FLIGHT: usize = 4;

enum Delivery {
    /// With a status, the decoder has caught up after these.
    Records(Records, Option<Status>),
    Message(Message),
}

struct Courier {
    batch: Records,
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
        let (deliveries, inbox) = mpsc::sync_channel(MOST_IN_FLIGHT);
        let (outbox, receipts) = mpsc::channel();
        thread::scope(|scope| {
            let consuming = scope.spawn(|| consume(consumer, inbox, outbox));
            let decoded =
                self.run(&mut Courier { batch: Records::default(), deliveries, receipts });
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
            Delivery::Message(message) => consumer.message(message),
            Delivery::Records(mut batch, status) => {
                outcome = outcome
                    .and_then(|()| batch.iter().try_for_each(|record| consumer.record(&record)))
                    .and_then(|()| status.map_or(Ok(()), |it| consumer.caught_up(&it, &[])));
                batch.clear();
                // A courier that has finished needs no receipt.
                let _ = outbox.send(outcome.clone().map(|()| batch));
            }
        }
    }
    outcome
}

impl Courier {
    fn deliver(&mut self, status: Option<Status>) -> Result<()> {
        let empty = self.receipts.try_recv().unwrap_or_else(|_| Ok(Records::default()))?;
        let delivery = Delivery::Records(mem::replace(&mut self.batch, empty), status);
        // Only a panic ends the consumer early, and `run_beside` passes that on.
        self.deliveries.send(delivery).map_err(|_| Failure::ClosedPipe)
    }
}

impl Consumer for Courier {
    #[inline]
    fn record(&mut self, record: &Record<'_>) -> Result<()> {
        self.batch.push(record);
        if self.batch.weight() < FULL { Ok(()) } else { self.deliver(None) }
    }

    fn caught_up(&mut self, status: &Status, _: &[Pending<'_>]) -> Result<()> {
        self.deliver(Some(*status))
    }

    fn message(&mut self, message: Message) {
        let _ = self.deliveries.send(Delivery::Message(message));
    }
}
