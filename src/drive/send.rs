//! `tapline send --to`: sends requests one at a time, waits for each reply, and counts the results.

use std::fmt;
use std::time::Duration;

use super::sent::Wait;
use super::session::{REPLY_GAP, Session};
use crate::decode::{DecoderSettings, OwnedRecord, decode_whole};
use crate::protocol::{Families, Message, Role};
use crate::wire::{Direction, Time};

/// How long to wait after a request that needs no reply. Pioneer televisions answer the broadcast
/// ID `**` anyway.
const OPTIONAL_REPLY_TIMEOUT: Duration = Duration::from_millis(400);
/// Ends a reply in an unknown protocol if the peer never pauses.
const MAX_UNKNOWN_REPLY_TIME: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug)]
pub(crate) struct SendOptions {
    pub(crate) repeat: u64,
    /// Overrides the protocol's pause after each reply.
    pub(crate) pause: Option<Duration>,
    pub(crate) timeout: Duration,
}

/// The totals of a run. `lost`, `damaged` and `refused` are also the numbers of such rows.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct SendCounts {
    sent: u64,
    /// Requests that got a reply, even a damaged one.
    answered: u64,
    pub(crate) lost: u64,
    /// Frames that have a wrong checksum or are not whole.
    damaged: u64,
    refused: u64,
    /// Requests whose reply was only noise.
    noise: u64,
    /// Frames that came after the wait for them had ended.
    late: u64,
    /// The minimum, total and maximum latency.
    latency: Option<(Duration, Duration, Duration)>,
}

/// One of the messages to send.
struct Request<'a> {
    message: &'a Message,
    expects_reply: bool,
    is_unknown_protocol: bool,
}

pub(crate) fn run(
    session: &mut Session<'_>,
    messages: &[Message],
    options: SendOptions,
) -> SendCounts {
    session.take_over_timeouts();
    let request = |message| Request {
        message,
        expects_reply: message.expects_reply,
        is_unknown_protocol: is_unknown_protocol(session.families, &message.bytes),
    };
    let mut requests: Vec<_> = messages.iter().map(request).collect();
    let (mut counts, mut ready) = (SendCounts::default(), session.now());
    let is_unknown = requests.iter().all(|request| request.is_unknown_protocol);
    for index in (0..options.repeat).flat_map(|_| 0..messages.len()) {
        session.wait(ready, |received| counts.count_late(&received.records, is_unknown));
        if session.is_stopped() {
            break;
        }
        let request = &mut requests[index];
        exchange(session, request, options.timeout, &mut counts);
        session.watcher.progress(format!("{} sent, {} lost", counts.sent, counts.lost));
        ready = session.now() + options.pause.unwrap_or(request.message.busy);
    }
    counts.count_late(&session.finish(), is_unknown);
    counts
}

/// Sends a request, waits for its reply, and counts the result.
fn exchange(
    session: &mut Session<'_>,
    request: &mut Request<'_>,
    timeout: Duration,
    counts: &mut SendCounts,
) {
    let Request { message, expects_reply, is_unknown_protocol: is_unknown } = *request;
    let timeout = if expects_reply { timeout } else { timeout.min(OPTIONAL_REPLY_TIMEOUT) };
    let (start, offset) = (session.now(), session.sent_len());
    let deadline = session.send(&message.bytes).unwrap_or(start) + timeout;
    let wait = Wait { request: offset..session.sent_len(), deadline };
    // Noise is the reply only if no frame follows it, or if the protocol is unknown.
    let is_final = |record: &OwnedRecord| is_unknown || record.frame.is_some();
    let mut reply = None::<OwnedRecord>;
    loop {
        for record in listen_for_reply(session, session.deadline(&wait), is_unknown) {
            if session.request_of(&record).is_none_or(|it| !wait.is_for(it)) {
                counts.count_late(&[record], is_unknown);
            } else if is_unknown || !record.is_stray_byte() {
                counts.count_frame(&record, is_unknown);
                reply = reply.filter(is_final).or(Some(record));
            }
        }
        if reply.as_ref().is_some_and(is_final) || session.has_timed_out(&wait) {
            break;
        } else if session.is_stopped() {
            return;
        }
    }
    let rest = listen_until_pause(session, message.max_reply_gap, deadline + message.max_reply_gap);
    rest.iter().for_each(|record| counts.count_frame(record, is_unknown));
    let is_lost = reply.is_none() && expects_reply;
    session.end_wait(&wait, is_lost);
    counts.sent += 1;
    counts.lost += u64::from(is_lost);
    if let Some(reply) = reply {
        // Once a request has been answered, a later missing reply counts as lost.
        request.expects_reply |= is_final(&reply);
        counts.noise += u64::from(!is_final(&reply));
        // Measured from the request's timestamp, as in the printed rows.
        counts.count_answer(reply.time.unwrap_or(start).since(start));
    }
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
        records.extend(listen_until_pause(session, REPLY_GAP, limit));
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

impl SendCounts {
    fn count_answer(&mut self, latency: Duration) {
        self.answered += 1;
        let (shortest, total, longest) = self.latency.unwrap_or((latency, Duration::ZERO, latency));
        self.latency = Some((shortest.min(latency), total + latency, longest.max(latency)));
    }

    /// In an unknown protocol, what looks like a frame is none.
    fn count_frame(&mut self, record: &OwnedRecord, is_unknown_protocol: bool) {
        if let Some(frame) = record.frame.filter(|_| !is_unknown_protocol) {
            self.damaged += u64::from(!frame.status.is_valid());
            self.refused += u64::from(frame.refused);
        }
    }

    fn count_late(&mut self, records: &[OwnedRecord], is_unknown_protocol: bool) {
        for record in records {
            self.late += u64::from(record.frame.is_some() && !is_unknown_protocol);
            self.count_frame(record, is_unknown_protocol);
        }
    }

    pub(crate) fn is_clean(&self) -> bool {
        self.lost + self.damaged + self.noise == 0
    }
}

/// Writes `, 2 refused` for each count that is not zero.
pub(super) fn write_nonzero<'a>(
    f: &mut fmt::Formatter<'_>,
    counts: impl IntoIterator<Item = (u64, &'a str)>,
) -> fmt::Result {
    let mut nonzero = counts.into_iter().filter(|(count, _)| *count > 0);
    nonzero.try_for_each(|(count, what)| write!(f, ", {count} {what}"))
}

impl fmt::Display for SendCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, answered, lost, damaged, refused, noise, late, latency } = *self;
        let loss = 100.0 * lost as f64 / sent.max(1) as f64;
        write!(f, "{sent} sent, {answered} answered, {lost} lost ({loss:.1}%), ")?;
        write!(f, "{damaged} bad or malformed, {refused} refused")?;
        write_nonzero(f, [(noise, "only noise"), (late, "late or extra")])?;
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
            assert_eq!(
                (counts.lost, counts.damaged + counts.noise, counts.refused),
                expected,
                "{fault:?}"
            );
        }
    }

    #[test]
    fn the_totals_agree_with_the_rows_whatever_the_timeout() {
        let faults = [
            &[][..],
            &[Fault::NoReply],
            &[Fault::WrongBaud(4.0)],
            &[Fault::WrongBaud(0.1)],
            &[Fault::LostBytes],
            &[Fault::Echo, Fault::NoReply],
        ];
        for (family, words) in [("nec", "1 power"), ("pioneer", "01 QST"), ("beka", "<CS>")] {
            let composed =
                compose(&format!("{family} {words}"), &Overrides::default(), Default::default());
            let messages = composed.unwrap().messages;
            for (faults, millis) in faults.iter().flat_map(|it| [(it, 20), (it, 100), (it, 20_000)])
            {
                let (mut rig, timeout) = (
                    TestRig::new(family, Overrides::default(), faults),
                    Duration::from_millis(millis),
                );
                let options = SendOptions { repeat: 8, pause: Some(Duration::ZERO), timeout };
                let counts = run(&mut rig.session(), &messages, options);
                let rows =
                    (rig.log.count("unanswered"), rig.log.count("device and (bad or malformed)"));
                assert_eq!((counts.lost, counts.damaged), rows, "{family} {faults:?} {millis}");
                assert_eq!(counts.lost + counts.answered, 8, "{family} {faults:?} {millis}");
                assert_eq!(counts.is_clean(), faults.is_empty(), "{family} {faults:?} {millis}");
            }
        }
    }

    #[test]
    fn silence_is_not_a_loss_when_no_reply_is_expected() {
        let mut rig = TestRig::new("pioneer", Overrides::default(), &[]);
        assert!(ping(&mut rig, "pioneer ** VOL010", 2).is_clean());
        assert_eq!(ping(&mut rig, "pioneer 02 QST", 2).lost, 2);
    }
}
