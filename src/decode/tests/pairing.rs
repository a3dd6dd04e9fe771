//! Replies, retries, echoes and timeouts.

use super::*;
use crate::wire::{Coverage, SourceCapabilities};

fn get_request(code: &str) -> Vec<u8> {
    nec(format!("A0C{code}").as_bytes())
}

fn get_reply(code: &str) -> Vec<u8> {
    nec(format!("0AD00{code}0000640032").as_bytes())
}

fn replies_to(rows: &[TestRecord]) -> Vec<Option<u64>> {
    rows.iter().map(|row| row.pairing.reply_to).collect()
}

#[test]
fn latency_runs_from_the_last_read_to_the_first() {
    let (request, reply) = (get_request("0010"), get_reply("0010"));
    let rows = decode_reads(&[
        (0, Host, &request[..5]),
        (16, Host, &request[5..]),
        (146, Device, &reply[..9]),
        (400, Device, &reply[9..]),
    ]);
    assert_eq!(rows[1].pairing.latency, Some(Duration::from_millis(130)));
}

#[test]
fn several_requests_may_be_outstanding() {
    let rows = decode_reads(&[
        (0, Host, &get_request("0010")),
        (1, Host, &get_request("0012")),
        (2, Host, &get_request("0060")),
        (150, Device, &nec(b"0ABBE")),
        (750, Device, &get_reply("0060")),
        (1350, Device, &get_reply("0012")),
    ]);
    assert_eq!(replies_to(&rows), [None, None, None, Some(1), Some(3), Some(2)]);
    assert_eq!(rows[3].command().as_deref(), Some("00-10"));
}

#[test]
fn a_reply_timestamped_just_before_its_request_is_reported_after_it() {
    let rows = decode_reads(&[(0, Device, &get_reply("0010")), (20, Host, &get_request("0010"))]);
    assert_eq!((rows[0].direction, rows[1].pairing.reply_to), (Host, Some(1)));
}

#[test]
fn a_repeat_after_silence_is_a_retry_of_an_unanswered_request() {
    let rows = decode_reads(&[
        (0, Host, &get_request("0012")),
        (150, Device, &get_reply("0012")),
        (1000, Host, &get_request("0010")),
        (4000, Host, &get_request("0010")),
        (4150, Device, &get_reply("0010")),
    ]);
    assert_eq!((rows[3].event, rows[3].pairing.reply_to), (Some(Event::Unanswered), Some(3)));
    assert_eq!((rows[4].pairing.retry_of, rows[5].pairing.reply_to), (Some(3), Some(5)));
}

#[test]
fn polling_is_not_a_retry() {
    let rows = decode_reads(&[
        (0, Host, &get_request("0010")),
        (150, Device, &get_reply("0010")),
        (1000, Host, &get_request("0010")),
    ]);
    assert_eq!((rows.len(), rows[2].pairing.retry_of), (3, None));
}

#[test]
fn a_retry_shows_what_was_damaged() {
    let (mut request, mut reply) = (get_request("0010"), get_reply("0010"));
    request[10] ^= 0x02;
    reply.remove(12);
    let rows = decode_reads(&[
        (0, Host, &request),
        (3000, Host, &get_request("0010")),
        (3150, Device, &reply),
        (6000, Host, &get_request("0010")),
        (6150, Device, &get_reply("0010")),
    ]);
    assert_eq!((rows[1].pairing.retry_of, rows[3].pairing.retry_of), (Some(1), Some(2)));
    assert!(rows[1].notes.contains("byte 10: 31 became 33, one bit"), "{}", rows[1].notes);
    assert!(rows[4].notes.contains("byte 12: 31 was lost"), "{}", rows[4].notes);
}

#[test]
fn silence_is_an_event_only_if_a_reply_is_expected_and_would_be_captured() {
    let events = |coverage, request: &[u8]| {
        let capabilities = SourceCapabilities { coverage, ..SourceCapabilities::default() };
        let chunks = [0, 20_000].map(|ms| Chunk::new(Host, Some(at_ms(ms)), request));
        let rows = decode(DecoderSettings { capabilities, ..DecoderSettings::default() }, chunks);
        rows.iter().filter(|row| row.event.is_some()).count()
    };
    assert_eq!(events(Coverage::BothWays, &get_request("0010")), 1);
    assert_eq!(events(Coverage::Unknown, &get_request("0010")), 0);
    assert_eq!(events(Coverage::OneWay, &get_request("0010")), 0);
    for request in [&nec(b"*0C0010")[..], b"\x02**PON\x03", b"<CS>"] {
        assert_eq!(events(Coverage::BothWays, request), 0);
    }
}

#[test]
fn an_echo_is_neither_a_reply_nor_a_retry() {
    for (out, back) in [(Host, Device), (Unknown, Unknown)] {
        let rows = decode_reads(&[
            (0, out, &get_request("0010")),
            (2, back, &get_request("0010")),
            (150, back, &get_reply("0010")),
        ]);
        assert!(rows[1].pairing.echo);
        assert_eq!(replies_to(&rows), [None, None, Some(1)]);
    }
}

#[test]
fn a_chunks_capabilities_apply_to_open_links_until_the_input_ends() {
    let both_ways =
        SourceCapabilities { coverage: Coverage::BothWays, ..SourceCapabilities::UNKNOWN };
    let (request, mut decoder) = (get_request("0010"), Decoder::new());
    let mut count_events = |capabilities| {
        let mut events = 0;
        let mut count = |record: &Record<'_>| events += usize::from(record.event_kind().is_some());
        decoder.feed(Chunk::new(Host, Some(at_ms(0)), &request), &mut count);
        let later = Chunk::new(Host, Some(at_ms(20_000)), &request);
        decoder.feed(Chunk { capabilities, ..later }, &mut count);
        decoder.finish(count);
        events
    };
    assert_eq!([count_events(Some(&both_ways)), count_events(None)], [1, 0]);
}

#[test]
fn the_sent_mark_flags_only_the_bytes_at_its_time() {
    let (mut decoder, mut flags) = (Decoder::new(), Vec::new());
    let mut keep = |record: &Record<'_>| flags.push(record.pairing.is_sent);
    let query = |ms| Chunk::new(Host, Some(at_ms(ms)), b"\x0201GAA\x03");
    query(0).with_sent_mark(|mark| decoder.feed(mark, &mut keep));
    decoder.feed(query(0), &mut keep);
    decoder.feed(Chunk::new(Device, Some(at_ms(0)), b"\x02GAA100128F5\x03"), &mut keep);
    // The bytes after this mark were lost.
    query(50).with_sent_mark(|mark| decoder.feed(mark, &mut keep));
    decoder.feed(query(60), &mut keep);
    assert_eq!(flags, [true, false, false]);
}
