//! `tapline send --to`: sends requests one at a time, waits for each reply, and counts the results.

use std::fmt;
use std::time::Duration;

use super::session::Session;
use crate::decode::{DecoderSettings, OwnedRecord, decode_whole};
use crate::protocol::{Families, Message, Role};
use crate::wire::{Direction, Time};

/// How long to wait after a request that needs no reply. Pioneer televisions answer the broadcast
/// ID `**` anyway.
const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(400);
/// A reply in an unknown protocol ends at a pause this long. It is more than one character at 300
/// baud, plus a USB adapter's 16 ms read interval.
const UNKNOWN_REPLY_GAP: Duration = Duration::from_millis(60);
/// Ends such a reply if the peer never pauses.
const MAX_UNKNOWN_REPLY_TIME: Duration = Duration::from_secs(5);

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
    let is_unknown: Vec<_> =
        messages.iter().map(|it| is_unknown_protocol(session.families, &it.bytes)).collect();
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
        let reply = send_and_wait(session, message, is_unknown[index], timeout);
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
    is_damaged: bool,
    is_refusal: bool,
}

/// Whether none of `families` finds a request in these bytes, not even a damaged one.
pub(super) fn is_unknown_protocol(families: Families, bytes: &[u8]) -> bool {
    let mut has_request = false;
    decode_whole(DecoderSettings::for_families(families), Direction::Host, bytes, |record| {
        has_request |= record.frame().is_some_and(|frame| frame.role == Role::Request);
    });
    !has_request
}

/// Listens for a reply until `until`, and returns the records that are complete. No framer can find
/// the end of a reply in an unknown protocol, so there the reply is all bytes up to a pause.
pub(super) fn listen_for_reply(
    session: &mut Session<'_>,
    until: Time,
    is_unknown_protocol: bool,
) -> Vec<OwnedRecord> {
    let mut records = session.listen(until).records;
    if is_unknown_protocol && !session.pending_bytes().is_empty() {
        let limit = session.now() + MAX_UNKNOWN_REPLY_TIME;
        records.extend(listen_until_pause(session, UNKNOWN_REPLY_GAP, limit));
        records.extend(session.finish());
    }
    records
}

/// Listens until nothing has come for `gap`, or until `limit`.
fn listen_until_pause(session: &mut Session<'_>, gap: Duration, limit: Time) -> Vec<OwnedRecord> {
    let (mut records, mut quiet_at) = (Vec::new(), session.now() + gap);
    while session.now() < quiet_at.min(limit) && !session.is_stopped() {
        let received = session.listen(quiet_at);
        if !received.chunks.is_empty() {
            quiet_at = session.now() + gap;
        }
        records.extend(received.records);
    }
    records
}

fn send_and_wait(
    session: &mut Session<'_>,
    message: &Message,
    is_unknown: bool,
    timeout: Duration,
) -> Option<Reply> {
    let start = session.now();
    let sent = session.send(&message.bytes).unwrap_or(start);
    // Noise is the reply only if no frame follows it, or if the protocol is unknown.
    let is_final = |record: &OwnedRecord| is_unknown || record.frame.is_some();
    let mut reply = None::<OwnedRecord>;
    while !reply.as_ref().is_some_and(is_final)
        && session.now() < sent + timeout
        && !session.is_stopped()
    {
        for record in listen_for_reply(session, sent + timeout, is_unknown) {
            reply = reply.filter(is_final).or(Some(record));
        }
    }
    listen_until_pause(session, message.max_reply_gap, sent + timeout + message.max_reply_gap);
    reply.map(|reply| Reply {
        // Measured from the request's timestamp, as in the printed rows.
        latency: reply.time.unwrap_or(start).since(start),
        is_damaged: !is_unknown && !reply.is_valid(),
        is_refusal: reply.is_valid() && reply.frame.is_some_and(|frame| frame.refused),
    })
}

impl SendCounts {
    fn count(&mut self, reply: Option<Reply>, is_reply_expected: bool) {
        self.sent += 1;
        let Some(Reply { latency, is_damaged, is_refusal }) = reply else {
            self.lost += u64::from(is_reply_expected);
            return;
        };
        self.answered += 1;
        self.damaged += u64::from(is_damaged);
        self.refused += u64::from(is_refusal);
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
        let messages = compose(words, &Overrides::default(), Default::default()).unwrap().messages;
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
