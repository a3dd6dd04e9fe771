//! `tapline send --to`: sends requests one at a time, waits for each reply, and counts the results.

use std::fmt;
use std::time::Duration;

use super::session::Session;
use crate::decode::OwnedRecord;
use crate::protocol::Message;
use crate::wire::Time;

/// How long to wait after a request that needs no reply. Pioneer televisions answer the broadcast
/// ID `**` anyway.
const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Debug)]
pub(crate) struct SendOptions {
    pub(crate) repeat: u64,
    /// Overrides the protocol's pause after each reply.
    pub(crate) pause: Option<Duration>,
    pub(crate) timeout: Duration,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct SendCounts {
    pub(crate) sent: u64,
    pub(crate) answered: u64,
    pub(crate) lost: u64,
    /// Replies that have a wrong checksum or are not a whole frame.
    pub(crate) damaged: u64,
    pub(crate) refused: u64,
    /// The minimum, total and maximum latency.
    latency: Option<(Duration, Duration, Duration)>,
}

pub(crate) fn run(
    session: &mut Session<'_>,
    messages: &[Message],
    options: SendOptions,
) -> SendCounts {
    let mut counts = SendCounts::default();
    let mut expects_reply: Vec<_> = messages.iter().map(|message| message.expects_reply).collect();
    let mut ready = session.now();
    let rounds = (0..options.repeat).flat_map(|_| messages.iter().enumerate());
    for (index, message) in rounds {
        session.wait(ready, drop);
        if session.is_stopped() {
            break;
        }
        let timeout = if expects_reply[index] {
            options.timeout
        } else {
            options.timeout.min(OPTIONAL_REPLY_TIMEOUT)
        };
        let reply = send_and_wait(session, message, timeout);
        if reply.is_none() && session.is_stopped() {
            break;
        }
        // Once a request has been answered, a later missing reply counts as lost.
        expects_reply[index] |= reply.is_some();
        counts.count(reply, expects_reply[index]);
        session.watcher.progress(format!("{} sent, {} lost", counts.sent, counts.lost));
        ready = session.now() + options.pause.unwrap_or(message.busy);
    }
    session.finish();
    counts
}

/// What was received after a request.
struct Reply {
    latency: Duration,
    /// `None` if only noise was received.
    frame: Option<OwnedRecord>,
}

fn send_and_wait(session: &mut Session<'_>, message: &Message, timeout: Duration) -> Option<Reply> {
    let start = session.now();
    let sent = session.send(&message.bytes).unwrap_or(start);
    let (mut first, mut frame) = (None::<Time>, None);
    let mut has_noise = false;
    while frame.is_none() && session.now() < sent + timeout && !session.is_stopped() {
        for record in session.listen(sent + timeout).records {
            first = if frame.is_none() { record.time } else { first };
            has_noise |= record.frame.is_none();
            frame = frame.or(record.frame.is_some().then_some(record));
        }
    }
    let mut quiet_at = session.now() + message.max_reply_gap;
    while session.now() < quiet_at.min(sent + timeout + message.max_reply_gap)
        && !session.is_stopped()
    {
        if !session.listen(quiet_at).chunks.is_empty() {
            quiet_at = session.now() + message.max_reply_gap;
        }
    }
    // Measured from the request's timestamp, as in the printed rows.
    let latency = first.unwrap_or(start).since(start);
    (frame.is_some() || has_noise).then_some(Reply { latency, frame })
}

impl SendCounts {
    fn count(&mut self, reply: Option<Reply>, is_reply_expected: bool) {
        self.sent += 1;
        let Some(Reply { latency, frame }) = reply else {
            self.lost += u64::from(is_reply_expected);
            return;
        };
        self.answered += 1;
        match frame.filter(OwnedRecord::is_valid).and_then(|record| record.frame) {
            Some(frame) => self.refused += u64::from(frame.refused),
            None => self.damaged += 1,
        }
        let (shortest, total, longest) = self.latency.unwrap_or((latency, Duration::ZERO, latency));
        self.latency = Some((shortest.min(latency), total + latency, longest.max(latency)));
    }

    pub(crate) fn is_clean(&self) -> bool {
        self.lost == 0 && self.damaged == 0
    }
}

impl fmt::Display for SendCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, answered, lost, damaged, refused, latency } = *self;
        let loss = 100.0 * lost as f64 / sent.max(1) as f64;
        write!(f, "{sent} sent, {answered} answered, {lost} lost ({loss:.1}%), ")?;
        write!(f, "{damaged} bad or malformed, {refused} refused")?;
        let Some((shortest, total, longest)) = latency else { return Ok(()) };
        let [min, avg, max] = [shortest, total.div_f64(answered as f64), longest]
            .map(|latency| latency.as_secs_f64() * 1000.0);
        write!(f, "; latency min/avg/max {min:.1}/{avg:.1}/{max:.1} ms")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compose::compose;
    use crate::drive::test_rig::TestRig;
    use crate::protocol::Overrides;
    use crate::sim::fault::{ChecksumMistake, Fault};

    fn ping(rig: &mut TestRig, words: &str, repeat: u64) -> SendCounts {
        let messages = compose(words, &Overrides::default()).unwrap().messages;
        let options = SendOptions { repeat, pause: None, timeout: Duration::from_secs(3) };
        run(&mut rig.session(), &messages, options)
    }

    #[test]
    fn a_link_test_counts_the_replies() {
        let counts = ping(&mut TestRig::new("nec", Overrides::default(), &[]), "nec 1 power", 5);
        assert_eq!(
            counts.to_string(),
            "5 sent, 5 answered, 0 lost (0.0%), 0 bad or malformed, 0 refused; \
             latency min/avg/max 10.0/10.0/10.0 ms"
        );
        for (fault, expected) in [
            (Fault::NoReply, (4, 0, 0)),
            (Fault::ChecksumBug(ChecksumMistake::Constant), (0, 4, 0)),
            (Fault::WrongBaud(4.0), (0, 4, 0)),
            (Fault::Refused, (0, 0, 4)),
            (Fault::Echo, (0, 0, 0)),
            (Fault::TooFast, (0, 0, 0)),
        ] {
            let counts =
                ping(&mut TestRig::new("nec", Overrides::default(), &[fault]), "nec 1 power", 4);
            assert_eq!((counts.lost, counts.damaged, counts.refused), expected, "{fault:?}");
        }
    }

    #[test]
    fn silence_is_not_a_loss_when_no_reply_is_expected() {
        let mut rig = TestRig::new("pioneer", Overrides::default(), &[]);
        assert!(ping(&mut rig, "pioneer ** VOL010", 2).is_clean());
        assert_eq!(ping(&mut rig, "pioneer 02 QST", 2).lost, 2);
    }
}
