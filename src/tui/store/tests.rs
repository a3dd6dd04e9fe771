//! Tests of the record store, on seeded traffic.

use super::*;
use crate::decode::{Decoder, sample};
use crate::filter::{Filter, complete};
use crate::tui::tests::{NEC_DAMAGED, NEC_REPLY, NEC_SET, PIONEER_BAD};
use crate::wire::{Chunk, Direction, LineEvent};

/// Decodes seeded traffic of every kind of record, and hands each to `sink`.
fn traffic(chunks: usize, mut sink: impl FnMut(&Record<'_>)) {
    let (mut random, mut decoder) = (fastrand::Rng::with_seed(1), Decoder::new());
    let messages = [NEC_SET, NEC_REPLY, NEC_DAMAGED, PIONEER_BAD, b"<CS><CC\x10>", b"\xFF\xFE"];
    let events = [LineEvent::Parity, LineEvent::Lost(Some(3)), LineEvent::Marker("here".into())];
    let mut nanos = 0;
    for _ in 0..chunks {
        nanos += random.i64(..2_000_000_000).rem_euclid(2_000_000_000);
        let (side, time) = (Direction::ALL[random.usize(..3)], Some(Time::from_nanos(nanos)));
        let chunk = match random.usize(..20) {
            0 => Chunk::event(side, time, &events[random.usize(..events.len())]),
            1 => Chunk::new(side, None, NEC_SET).on("untimed"),
            _ => Chunk::new(side, time, messages[random.usize(..messages.len())]),
        };
        decoder.feed(chunk, &mut sink);
    }
    decoder.finish(sink);
}

#[test]
fn every_record_comes_back_as_it_was_given() {
    let mut writer = StoreWriter::new(usize::MAX);
    traffic(20_000, |record| writer.push(record));
    let store = writer.store();
    assert!(!store.full.is_empty());
    let (mut stored, mut errors, mut attempts) = (store.records(0..u64::MAX), 0, 0);
    traffic(20_000, |record| {
        assert_eq!(stored.next().as_ref(), Some(record));
        errors += u64::from(record.is_error() && (100..18_000).contains(&record.n));
        attempts += u64::from(record.attempt.is_some());
    });
    assert_eq!(stored.next(), None);
    assert_eq!(store.count(Landmark::Error, 100..18_000), errors);
    assert!(attempts > 0);
}

#[test]
fn filtering_by_kind_agrees_with_filtering_each_record() {
    let mut writer = StoreWriter::new(usize::MAX);
    traffic(20_000, |record| writer.push(record));
    let (store, numbers) = (writer.store(), 15_000..18_000);
    let words = complete("", 0, Default::default())
        .candidates
        .into_iter()
        .chain(["not bad and len > 7".into()]);
    let filters: Vec<_> =
        words.flat_map(|word| Filter::parse(&word)).filter(Filter::depends_only_on_kind).collect();
    assert!(filters.iter().any(|filter| filter.text() == "bad"));
    for filter in filters {
        let matches = |record: Record<'_>| filter.matches(&record);
        let one_by_one = store.records(numbers.clone()).map(matches);
        assert!(store.test_by_kind(numbers.clone(), matches).eq(one_by_one), "{}", filter.text());
    }
}

#[test]
fn past_the_memory_limit_the_oldest_records_are_dropped_but_still_counted() {
    let (memory_limit, bytes) = (3 << 20, [0; 1000]);
    let mut writer = StoreWriter::new(memory_limit);
    (1..=10_000).for_each(|n| writer.push(&Record { n, ..sample::noise(&bytes) }));
    let store = writer.store();
    let stored = store.numbers();
    assert_eq!(stored.end, 10_001);
    assert!((2000..4200).contains(&(stored.end - stored.start)), "{stored:?}");
    assert_eq!(store.record(stored.start - 1), None);
    assert_eq!(store.records(0..u64::MAX).count() as u64, stored.end - stored.start);
    assert_eq!(store.totals.of(Status::Noise), 10_000);
}
