//! Confirms that a display has an address, and finds its mode, its model and its power state.

use std::time::Duration;

use super::link::{Answer, Exchange, Link, Replies};
use crate::protocol::scan::{Detail, DetailQuery, Probe};
use crate::protocol::{Family, Frame, Meaning, ReplyHint};
use crate::wire::text::split_choice;
use crate::wire::{Direction, LineSettings};

/// A display counts as found after `MIN_VALID_REPLIES` in `MAX_TRIES`, since garbage can look like
/// a short reply once.
const MIN_VALID_REPLIES: usize = 2;
const MAX_TRIES: usize = 3;

/// A display that has answered.
#[derive(Clone, Debug)]
pub(crate) struct FoundDisplay {
    pub(crate) family: Family,
    pub(crate) line: LineSettings,
    /// The probe that it answers, which has its address and its mode.
    pub(crate) probe: Probe,
    pub(crate) model: Option<String>,
    pub(crate) power: Option<String>,
    /// Each request was answered twice.
    pub(crate) is_duplicate: bool,
    pub(crate) latency: Duration,
}

impl Link<'_, '_> {
    /// Deselects any display, so that only the one with the probe's address can answer it.
    pub(super) fn release(&mut self, family: Family, probe: &Probe, timeout: Duration) {
        if let Some(message) = family.scan_profile().release(probe) {
            self.ask(family, &Probe { message, ..probe.clone() }, timeout);
        }
    }

    pub(super) fn ask_alone(
        &mut self,
        family: Family,
        probe: &Probe,
        timeout: Duration,
    ) -> Exchange {
        self.release(family, probe, timeout);
        self.ask(family, probe, timeout)
    }

    /// Finds the mode of a display that has answered `probe`. `None` if it does not answer again.
    pub(super) fn confirm(
        &mut self,
        family: Family,
        probe: &Probe,
        timeout: Duration,
    ) -> Option<FoundDisplay> {
        let display = family.scan_profile().mode_probes(probe).into_iter().find_map(|exact| {
            let (mut counts, mut latency) = (Vec::new(), Duration::ZERO);
            for attempt in 0..MAX_TRIES {
                let missing = MIN_VALID_REPLIES - counts.len();
                if missing == 0 || missing > MAX_TRIES - attempt {
                    break;
                }
                self.release(family, probe, timeout);
                let exchange = self.ask(family, &exact, timeout);
                if let Answer::Valid(replies) = exchange.answer {
                    counts.push(replies.count);
                    latency = latency.max(exchange.latency);
                }
            }
            (counts.len() == MIN_VALID_REPLIES).then(|| FoundDisplay {
                family,
                line: self.line(),
                is_duplicate: counts.iter().all(|&count| count > exact.replies),
                probe: exact,
                model: None,
                power: None,
                latency,
            })
        });
        self.release(family, probe, timeout);
        display
    }

    pub(super) fn add_details(&mut self, display: &mut FoundDisplay, timeout: Duration) {
        let family = display.family;
        for query in family.scan_profile().detail_queries(display.probe.to) {
            let known = match query.detail {
                Detail::Model => &mut display.model,
                Detail::Power => &mut display.power,
            };
            let probe = Probe { message: query.message.clone(), ..display.probe.clone() };
            if known.is_none()
                && let Answer::Valid(replies) = self.ask(family, &probe, timeout).answer
            {
                *known = read_detail(family, &query, &replies);
            }
        }
    }
}

fn read_detail(family: Family, query: &DetailQuery, reply: &Replies) -> Option<String> {
    let (request, frame) = (&query.message.bytes, reply.frame?);
    // Some replies are bare data, which only their request explains.
    let asked = family.recognise(request, Direction::Host).and_then(|frame| frame.command);
    let frame = Frame { command: frame.command.or(asked), ..frame };
    let mut meaning = Meaning::default();
    family.protocol().explain(&frame, &reply.bytes, &mut meaning);
    let field = meaning.fields().iter().find(|field| field.name == query.field);
    let value = field
        .filter(|_| reply.is_accepted)
        .map(|field| split_choice(&field.value).map_or(&*field.value, |(_, name)| name).trim());
    let hinted = match (query.detail, family.protocol().reply_hint(request, &frame, &reply.bytes)) {
        (Detail::Power, Some(ReplyHint::PowerOn)) => Some("on"),
        (Detail::Power, Some(ReplyHint::Standby)) => Some("standby"),
        _ => None,
    };
    value.filter(|value| !value.is_empty()).or(hinted).map(String::from)
}
