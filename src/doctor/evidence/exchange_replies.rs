//! Gives each valid reply to its exchange. The decoder pairs a reply as it arrives, without
//! knowing what follows. Two cases show only afterwards, and are corrected here:
//!
//! - A *late* reply belongs to a request that the controller has given up.
//! - An *early* reply has a timestamp before its request, because the two wires have different
//!   clocks.

use std::collections::VecDeque;
use std::time::Duration;

use super::exchange::{Exchange, Reply};
use super::frame_count::FrameCount;
use crate::decode::Record;
use crate::protocol::Frame;
use crate::wire::Direction;

/// The most by which two clocks are taken to differ: 100 ppm for nearly three hours.
const MAX_CLOCK_OFFSET: Duration = Duration::from_secs(1);
/// Clocks that drift apart bring the reply time below this, before any reply comes early.
const NEARLY_EARLY: Duration = Duration::from_millis(100);
/// No display takes longer to reply.
const MAX_LATENESS: Duration = Duration::from_secs(30);

/// A valid reply that is not simply the first one to the latest request.
#[derive(Clone, Debug)]
struct HeldReply {
    frame: Frame,
    reply: Reply,
    bytes: Vec<u8>,
    gap: Option<Duration>,
    reply_to: Option<u64>,
    wire: Direction,
}

#[derive(Clone, Debug, Default)]
pub(super) struct ReplyMatcher {
    /// It waits for the next record, which may be its request.
    held: Option<HeldReply>,
    /// The latest reply came early, or nearly so.
    is_nearly_early: bool,
    /// There was damage since the latest request, so a reply may be to a damaged request.
    pub(super) is_after_damage: bool,
    pub(super) early: FrameCount,
}

impl ReplyMatcher {
    pub(super) fn add_reply(
        &mut self,
        record: &Record<'_>,
        frame: &Frame,
        open: &mut VecDeque<Exchange>,
    ) {
        self.release(open);
        let (reply, reply_to) = (Reply::new(record), record.pairing.reply_to);
        if let Some(latest) = open.back_mut()
            && Some(latest.n) == reply_to
            && !latest.has_reply()
            && (latest.request.command == frame.command || frame.refused)
        {
            accept(latest, reply, frame, record.bytes);
            self.is_nearly_early = record.pairing.latency.is_some_and(|it| it < NEARLY_EARLY);
            return;
        }
        let (bytes, gap) = (record.bytes.to_vec(), record.gap);
        self.held =
            Some(HeldReply { frame: *frame, reply, bytes, gap, reply_to, wire: record.wire });
    }

    /// Gives the held reply to this new request, if it came early. Otherwise releases it.
    pub(super) fn add_request(&mut self, exchange: &mut Exchange, open: &mut VecDeque<Exchange>) {
        let is_early = |held: &mut HeldReply| {
            // An early reply is nearer to its request than to the traffic before it.
            let is_near = |gap| gap < MAX_CLOCK_OFFSET && held.gap.is_none_or(|it| gap < it);
            let is_unpaired = held.reply_to.is_none();
            let has_request =
                |it: &Exchange| awaits(it, held) || Some(it.n) == held.reply_to && !it.has_reply();
            held.frame.family == exchange.request.family
                && exchange.gap.is_some_and(is_near)
                && (is_unpaired && fits(&held.frame, exchange)
                    || self.is_nearly_early && !open.iter().any(has_request))
        };
        if let Some(held) = self.held.take_if(is_early) {
            self.early.add(held.reply.n);
            self.is_nearly_early = true;
            accept(exchange, held.reply, &held.frame, &held.bytes);
        }
        self.release(open);
        self.is_after_damage = false;
    }

    /// Gives the held reply to the earlier request that it fits best.
    pub(super) fn release(&mut self, open: &mut VecDeque<Exchange>) {
        let Some(held) = self.held.take() else { return };
        let paired = open.iter().rposition(|it| Some(it.n) == held.reply_to);
        let is_free = |&index: &usize| !open[index].has_reply();
        let exact = paired.filter(is_free).filter(|&index| fits(&held.frame, &open[index]));
        let late = || open.iter().rposition(|it| awaits(it, &held));
        if let Some(index) = exact.or_else(late).or(paired.filter(is_free)) {
            accept(&mut open[index], held.reply, &held.frame, &held.bytes);
            sort_replies(open, index);
        } else if let Some(index) = paired.or(open.len().checked_sub(1)) {
            let exchange = &mut open[index];
            // An upload follows the first reply, and the decoder pairs it with the same request.
            let is_copy = |first: Reply| first.content.len == held.reply.content.len;
            let is_from_display = held.wire == exchange.wire.opposite();
            if is_from_display
                && !self.is_after_damage
                && fits(&held.frame, exchange)
                && exchange.reply.is_some_and(is_copy)
            {
                exchange.second_reply.get_or_insert(held.reply);
            }
        }
    }
}

fn accept(exchange: &mut Exchange, reply: Reply, frame: &Frame, bytes: &[u8]) {
    let hint = frame.family.protocol().reply_hint(&exchange.head, frame, bytes);
    exchange.set_reply(Reply { hint, ..reply });
}

/// Whether nothing that the reply names differs from the request.
fn fits(reply: &Frame, exchange: &Exchange) -> bool {
    let request = &exchange.request;
    reply.family == request.family
        && (reply.address.is_none() || reply.address == request.address)
        && (reply.refused || reply.command.is_none() || reply.command == request.command)
}

fn awaits(exchange: &Exchange, held: &HeldReply) -> bool {
    let age = held.reply.time.zip(exchange.time).map(|(now, sent)| now.since(sent));
    exchange.expects_reply
        && !exchange.has_reply()
        && fits(&held.frame, exchange)
        && age.is_none_or(|age| age < MAX_LATENESS)
}

/// A display answers in order, so of two equal requests the first gets the first reply, and of two
/// equal replies the first is to the first request. The exchange at `index` has the newest reply.
fn sort_replies(open: &mut VecDeque<Exchange>, mut index: usize) {
    for later in index + 1..open.len() {
        if let Some((newer, older)) = open[index].reply.zip(open[later].reply)
            && open[later].request.address == open[index].request.address
            && (open[later].content == open[index].content || newer.content == older.content)
        {
            open[index].set_reply(older);
            open[later].set_reply(newer);
            index = later;
        }
    }
}
