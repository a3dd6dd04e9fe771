//! Sends requests one at a time, waits for each answer, and keeps the score.

use std::fmt;
use std::time::Duration;

use super::session::{Seen, Session};
use crate::protocol::Message;
use crate::wire::Time;

/// How long to listen after a request that is owed no answer. Televisions answer `**` all the same.
const COURTESY: Duration = Duration::from_millis(400);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub(crate) repeat: u64,
    /// The gap after each answer, in place of the protocol's own.
    pub(crate) pause: Option<Duration>,
    pub(crate) timeout: Duration,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub(crate) sent: u64,
    pub(crate) answered: u64,
    pub(crate) lost: u64,
    /// Answers with a wrong check, or that are no whole frame.
    pub(crate) damaged: u64,
    pub(crate) refused: u64,
    /// The shortest, the total and the longest.
    latency: Option<(Duration, Duration, Duration)>,
}

pub(crate) fn run(session: &mut Session<'_>, messages: &[Message], options: Options) -> Tally {
    let mut tally = Tally::default();
    let mut expects_reply: Vec<_> = messages.iter().map(|message| message.expects_reply).collect();
    let mut ready = session.now();
    let rounds = (0..options.repeat).flat_map(|_| messages.iter().enumerate());
    for (index, message) in rounds {
        session.wait(ready, drop);
        if session.is_stopped() {
            break;
        }
        let timeout =
            if expects_reply[index] { options.timeout } else { options.timeout.min(COURTESY) };
        let answer = ask(session, message, timeout);
        if answer.is_none() && session.is_stopped() {
            break;
        }
        // What has been answered once is missed when it is not.
        expects_reply[index] |= answer.is_some();
        tally.count(answer, expects_reply[index]);
        session.watcher.progress(format!("{} sent, {} lost", tally.sent, tally.lost));
        ready = session.now() + options.pause.unwrap_or(message.busy);
    }
    session.finish();
    tally
}

/// What a request drew.
struct Answer {
    latency: Duration,
    /// `None` if no frame could be made of it.
    frame: Option<Seen>,
}

fn ask(session: &mut Session<'_>, message: &Message, timeout: Duration) -> Option<Answer> {
    let start = session.now();
    let sent = session.send(&message.bytes).unwrap_or(start);
    let (mut first, mut frame) = (None::<Time>, None);
    let mut is_noisy = false;
    while frame.is_none() && session.now() < sent + timeout && !session.is_stopped() {
        for seen in session.listen(sent + timeout).records {
            first = if frame.is_none() { seen.time } else { first };
            is_noisy |= seen.frame.is_none();
            frame = frame.or(seen.frame.is_some().then_some(seen));
        }
    }
    let mut quiet_at = session.now() + message.linger;
    while session.now() < quiet_at.min(sent + timeout + message.linger) && !session.is_stopped() {
        if !session.listen(quiet_at).chunks.is_empty() {
            quiet_at = session.now() + message.linger;
        }
    }
    // From the request's stamp, as in the rows.
    let latency = first.unwrap_or(start).since(start);
    (frame.is_some() || is_noisy).then_some(Answer { latency, frame })
}

impl Tally {
    fn count(&mut self, answer: Option<Answer>, is_reply_expected: bool) {
        self.sent += 1;
        let Some(Answer { latency, frame }) = answer else {
            self.lost += u64::from(is_reply_expected);
            return;
        };
        self.answered += 1;
        match frame.filter(Seen::is_valid).and_then(|seen| seen.frame) {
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

impl fmt::Display for Tally {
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
    use crate::drive::compose::compose;
    use crate::drive::memory::Rig;
    use crate::protocol::Overrides;
    use crate::sim::fault::{ChecksumMistake, Fault};

    fn ping(rig: &mut Rig, words: &str, repeat: u64) -> Tally {
        let messages = compose(words, &Overrides::default()).unwrap().messages;
        let options = Options { repeat, pause: None, timeout: Duration::from_secs(3) };
        run(&mut rig.session(), &messages, options)
    }

    #[test]
    fn a_link_test_counts_what_came_back() {
        let tally = ping(&mut Rig::new("nec", Overrides::default(), &[]), "nec 1 power", 5);
        assert_eq!(
            tally.to_string(),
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
            let tally =
                ping(&mut Rig::new("nec", Overrides::default(), &[fault]), "nec 1 power", 4);
            assert_eq!((tally.lost, tally.damaged, tally.refused), expected, "{fault:?}");
        }
    }

    #[test]
    fn silence_is_no_loss_where_no_answer_is_owed() {
        let mut rig = Rig::new("pioneer", Overrides::default(), &[]);
        assert!(ping(&mut rig, "pioneer ** VOL010", 2).is_clean());
        assert_eq!(ping(&mut rig, "pioneer 02 QST", 2).lost, 2);
    }
}
