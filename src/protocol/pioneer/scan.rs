//! How to find Pioneer plasmas.

use std::time::Duration;

use super::encoder::builder::{self, TELEVISION};
use super::grammar::{self, ID_LEN};
use crate::protocol::scan::{Detail, DetailQuery, Probe, ScanProfile, at_rates};
use crate::protocol::{Address, Message};
use crate::wire::LineSettings;
use crate::wire::text::hex_digits;

/// The pause that the 425CMX requires after a request with a wildcard.
const AFTER_WILDCARD: Duration = Duration::from_secs(6);

pub(super) struct PioneerScanProfile;

impl ScanProfile for PioneerScanProfile {
    fn lines(&self) -> Vec<LineSettings> {
        at_rates(&[9600, 19200, 4800, 38400, 2400, 1200])
    }

    fn addresses(&self) -> Vec<Address> {
        let first = [*b"01", *b"00", *b"02", TELEVISION];
        first.into_iter().chain((3..=u8::MAX).map(hex_digits)).map(Address::Pattern).collect()
    }

    /// The manuals give no reply time. This is a guess, with room for a USB adapter's latency.
    fn reply_wait(&self) -> Duration {
        Duration::from_millis(70)
    }

    /// Newer monitors have Q queries, and older ones G queries. A television gives a setting that
    /// is sent without a value. It is asked last, because of the pause.
    fn probes(&self, to: Address) -> Vec<Probe> {
        let probe = |round, message| Probe { round, ..Probe::new(to, message) };
        if to.is_wildcard() {
            vec![probe(2, Message { busy: AFTER_WILDCARD, ..builder::request(to, b"VOL") })]
        } else {
            vec![probe(0, builder::request(to, b"QST")), probe(1, builder::request(to, b"GST"))]
        }
    }

    fn detail_queries(&self, to: Address) -> Vec<DetailQuery> {
        let queries: &[_] = match to.is_wildcard() {
            // A television in standby refuses this query.
            true => &[(Detail::Power, b"VMT", "power")],
            false => &[
                (Detail::Power, b"QST", "power"),
                (Detail::Power, b"GST", "power"),
                (Detail::Model, b"QAP", "model_name"),
                (Detail::Model, b"GS1", "model"),
            ],
        };
        let query = |&(detail, name, field): &(Detail, &[u8; 3], &'static str)| DetailQuery {
            detail,
            message: builder::request(to, name),
            field,
        };
        queries.iter().map(query).collect()
    }

    fn send_words(&self, answered: &Probe) -> Option<Vec<String>> {
        // Unlike `**`, `all` needs no quotes in any shell.
        let id = if answered.to.is_wildcard() { "all".into() } else { answered.to.to_string() };
        let name = grammar::body(&answered.message.bytes).1.get(ID_LEN..)?;
        Some(vec![id, name.escape_ascii().to_string()])
    }
}
