use std::time::Duration;

use super::link::MAX_DISPLAYS;
use super::*;
use crate::decode::sample::{bad_reply, event, noise};
use crate::decode::{Body, Pairing};
use crate::protocol::{Address, Command, Family, Frame, Role, Status};
use crate::wire::{Direction, LineEvent, Time};

fn at(millis: i64) -> Option<Time> {
    Some(Time::from_nanos(millis * 1_000_000))
}

fn frame(role: Role, monitor: u8, command: &str) -> Frame {
    let (address, command) = (Some(Address::Number(monitor)), Command::new(command.as_bytes()));
    Frame { address, command, ..Frame::new(Family::named("nec").unwrap(), role) }
}

fn request(monitor: u8, command: &str) -> Record<'static> {
    Record { body: Body::Frame(frame(Role::Request, monitor, command)), ..noise(&[0; 12]) }
}

fn reply(monitor: u8, millis: u64) -> Record<'static> {
    let pairing = Pairing { latency: Some(Duration::from_millis(millis)), ..Pairing::default() };
    Record { body: Body::Frame(frame(Role::Reply, monitor, "00-10")), pairing, ..noise(&[0; 24]) }
}

fn links<'a>(records: impl IntoIterator<Item = Record<'a>>) -> Vec<LinkStats> {
    let mut statistics = Statistics::default();
    for (record, n) in records.into_iter().zip(1..) {
        statistics.observe(&Record { n, ..record });
    }
    statistics.links()
}

fn link<'a>(records: impl IntoIterator<Item = Record<'a>>) -> LinkStats {
    links(records).remove(0)
}

#[test]
fn each_record_counts_for_its_link_its_direction_and_its_display() {
    let link = link([
        request(1, "00-10"),
        reply(1, 30),
        request(2, "01D6"),
        Record { body: Body::Unanswered(frame(Role::Request, 2, "01D6")), ..noise(&[]) },
        Record {
            pairing: Pairing { retry_of: Some(3), ..Pairing::default() },
            ..request(2, "01D6")
        },
        Record {
            body: Body::Frame(Frame { refused: true, ..frame(Role::Reply, 2, "01D6") }),
            ..reply(2, 50)
        },
        noise(b"\xFF"),
    ]);
    let brief = |it: &RecordCounts| [it.frames(), it.bytes, it.retries, it.unanswered, it.refusals];
    assert_eq!(brief(&link.figures.counts), [5, 85, 1, 1, 1]);
    let sides = link.figures.directions.iter().map(|(side, counts)| (*side, brief(counts)));
    assert_eq!(
        Vec::from_iter(sides),
        [
            (Direction::Host, [3, 36, 1, 1, 0]),
            (Direction::Device, [2, 48, 0, 0, 1]),
            (Direction::Unknown, [0, 1, 0, 0, 0])
        ]
    );
    let displays = link.displays.iter().map(|(it, of)| format!("{it} {:?}", brief(&of.counts)));
    assert_eq!(
        Vec::from_iter(displays),
        ["NEC monitor 1 [2, 36, 0, 0, 0]", "NEC monitor 2 [3, 48, 1, 1, 1]"]
    );
    let busiest =
        link.figures.busiest.iter().map(|(_, command, count)| format!("{command} {count}"));
    assert_eq!(Vec::from_iter(busiest), ["01D6 2", "00-10 1"]);
}

#[test]
fn an_address_seen_only_in_a_few_damaged_frames_is_no_display() {
    let twice = link([bad_reply(); 2]);
    assert_eq!((twice.displays.len(), twice.figures.counts.of(Status::Bad)), (0, 2));
    assert_eq!(link([bad_reply(); 3]).displays.len(), 1);

    let frame = Frame { status: Status::Bad, ..frame(Role::Reply, 1, "00-10") };
    let damaged = [Record { body: Body::Frame(frame), ..noise(b"?") }; 40];
    assert_eq!(link(damaged.into_iter().chain([bad_reply(); 3])).displays.len(), 1);
}

#[test]
fn percentiles_are_within_one_percent_and_the_worst_is_exact() {
    let link = link((1..=1000).map(|millis| reply((millis % 3) as u8, millis)));
    let latency = link.figures.latency.unwrap();
    for (found, exact) in [(latency.median, 0.5), (latency.p95, 0.95), (latency.p99, 0.99)] {
        assert!((found.as_secs_f64() / exact - 1.0).abs() < 0.01, "{found:?} for {exact}");
    }
    assert_eq!((latency.replies, latency.worst), (1000, Duration::from_secs(1)));
}

#[test]
fn the_histogram_spans_the_replies_and_holds_them_all() {
    let histogram = |millis: &[u64]| {
        let latency = link(millis.iter().map(|&millis| reply(1, millis))).figures.latency.unwrap();
        Vec::from_iter(latency.histogram.iter().map(|bar| (bar.from.as_millis(), bar.replies)))
    };
    assert_eq!(histogram(&[20, 29, 70]), [(20, 2), (30, 0), (50, 0), (70, 1)]);
    assert_eq!(histogram(&[0]), [(0, 1)]);
    assert_eq!(histogram(&[u64::MAX]), [(50_000, 1)]);
}

#[test]
fn load_follows_the_current_rate_and_is_unknown_without_one() {
    let [slow, fast] = ["1200 8N1", "2400 8N1"].map(|it| LineEvent::Settings(it.parse().unwrap()));
    // Twelve bytes take 100 ms at the first rate, and 50 ms at the second.
    let records = [
        Record { time: at(0), ..event(&slow) },
        Record { time: at(0), ..request(1, "00-10") },
        Record { time: at(500), ..event(&fast) },
        Record { time: at(950), ..request(1, "00-10") },
    ];
    let load = |link: LinkStats| link.load(&link.figures.counts);
    assert!((load(link(records)).unwrap() - 0.15).abs() < 1e-6);
    assert_eq!(load(link(records.into_iter().skip(1))), None);
}

#[test]
fn an_error_keeps_its_place_while_the_timeline_widens() {
    let second = |second: i64| Record {
        time: at(second * 1000),
        ..if second == 95 { noise(b"?") } else { request(1, "00-10") }
    };
    let timeline = link((0..3600).map(second)).timeline;
    assert_eq!((timeline.width, timeline.slots.len()), (30_000, 120));
    assert_eq!(
        (timeline.slots[3], timeline.errors()),
        (TimelineSlot { records: 30, errors: 1 }, 1)
    );
    assert_eq!(timeline.within(60).slots[1], TimelineSlot { records: 60, errors: 1 });

    let untimed = link((0..1000).map(|n| Record { time: None, ..second(n) })).timeline;
    assert_eq!((untimed.start, untimed.width, untimed.slots[19].errors), (None, 5, 1));
}

#[test]
fn extreme_timestamps_lose_no_record() {
    let times = [Some(i64::MIN), Some(i64::MAX), None, Some(0), Some(i64::MIN)];
    let timed = |nanos: Option<i64>| Record { time: nanos.map(Time::from_nanos), ..noise(b"?") };
    let timeline = link(times.map(timed)).timeline;
    assert!(timeline.errors() == 5 && timeline.slots.len() <= 240);
}

#[test]
fn links_displays_and_commands_are_capped_and_totals_stay_right() {
    let names: Vec<_> = (0..100).map(|name| name.to_string()).collect();
    let walls =
        names.iter().flat_map(|link| (1..=100).map(move |n| Record { link, ..reply(n, 9) }));
    let walls = links(walls);
    assert_eq!(walls.len(), MAX_LINKS);
    assert_eq!(walls.iter().map(|link| link.displays.len()).sum::<usize>(), MAX_DISPLAYS);
    assert!(walls.iter().all(|link| link.figures.counts.frames() == 100));

    let scan = (0..5000).flat_map(|code| [request(1, &code.to_string()), request(1, "POLL")]);
    let (_, command, count) = link(scan).figures.busiest[0];
    assert_eq!((&*command.text(), count), ("POLL", 5000));
}
