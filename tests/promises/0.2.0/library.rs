//! A program that uses the library's public items with their types, as release 0.2.0 had them.

use std::error::Error;
use std::io::Cursor;
use std::ops::Range;
use std::time::Duration;

use tapline::{
    BuildError, Capture, CaptureError, Check, Chunk, Decoder, DescriptionError, Diagnosis,
    Direction, Doctor, Family, Field, Filter, FilterError, Finding, Incident, Meaning, OwnedRecord,
    Record, Rule, Status, Time, build_frame, build_frame_with_families,
};

const RECORDING: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/promises/0.2.0/recording.pcapng");

fn records(mut capture: Capture, mut decoder: Decoder) -> Result<Vec<OwnedRecord>, CaptureError> {
    let mut all = Vec::new();
    while let Some(chunk) = capture.next_chunk()? {
        decoder.feed(chunk, |record| all.push(OwnedRecord::from(record)));
    }
    decoder.finish(|record| all.push(OwnedRecord::from(record)));
    assert_eq!(capture.take_warnings(), Vec::<String>::new());
    Ok(all)
}

#[test]
fn a_record_gives_what_the_json_gives() -> Result<(), Box<dyn Error>> {
    let all = records(Capture::open(RECORDING)?, Decoder::new())?;
    let [request, reply, refusal, retry, timeout]: [Record<'_>; 5] =
        [0, 1, 3, 4, 7].map(|index| all[index].as_record());
    assert_eq!((reply.n(), reply.reply_to(), retry.retry_of()), (2_u64, Some(1), Some(3)));
    assert_eq!(request.time().map(Time::as_nanos), Some(1_790_000_000_000_000_000_i64));
    assert_eq!((reply.link(), reply.direction().name()), ("lobby", "device"));
    assert_eq!((reply.status().name(), reply.family().map(Family::name)), ("ok", Some("nec")));
    assert_eq!((reply.address(), reply.command()), (Some("1".into()), Some("00-10".into())));
    assert_eq!(reply.latency(), Some(Duration::from_millis(130)));
    assert_eq!((refusal.is_refusal(), timeout.event()), (true, Some("unanswered")));

    let built: Result<Vec<u8>, BuildError> = build_frame("nec 1 set brightness 100");
    assert_eq!(request.bytes(), built?);
    let check: Check = request.check().ok_or("no checksum")?;
    assert_eq!((check.rule, check.rule.name()), (Rule::Xor, "xor"));
    assert_eq!([check.received, check.computed], [0x77_u16; 2]);
    assert_eq!([check.received_u32(), check.computed_u32()], [0x77_u32; 2]);
    let meaning: Meaning = request.meaning();
    assert!(!meaning.summary().is_empty() && meaning.notes() == Vec::<String>::new());
    let field: &Field = &meaning.fields()[0];
    let (name, value, place): (&str, &String, &Range<usize>) =
        (field.name, &field.value, &field.place);
    assert_eq!((name, value.is_empty(), place), ("start", false, &(0..1)));

    let filter: Result<Filter, FilterError> = Filter::parse("nec and refused");
    assert!(filter?.matches(&refusal) && "retry".parse::<Filter>()?.matches(&retry));
    Ok(())
}

#[test]
fn a_diagnosis_has_findings_and_incidents() -> Result<(), Box<dyn Error>> {
    let mut doctor = Doctor::new();
    for record in records(Capture::open(RECORDING)?, Decoder::new())? {
        doctor.observe(&record.as_record());
    }
    let diagnosis: Diagnosis = doctor.diagnose();
    let mut findings = diagnosis.findings().iter().chain(diagnosis.notes());
    let finding: &Finding = findings.find(|it| it.cause() == "bit-errors").ok_or("not found")?;
    let texts: [&str; 4] =
        [diagnosis.verdict(), finding.confidence(), finding.evidence(), finding.fix()];
    assert!(!texts.contains(&"") && finding.frames().contains(&3_u64));
    let marker: &Incident =
        diagnosis.incidents().iter().find(|it| it.kind() == "marker").ok_or("no marker")?;
    let times = [Some(Time::from_nanos(1_790_000_026_902_000_000)); 2];
    assert_eq!(([marker.start(), marker.end()], marker.frames()), (times, &[27_u64][..]));
    assert_eq!(marker.displays().collect::<Vec<(Family, Option<String>)>>(), []);
    assert!(marker.summary().contains("touched the cable"));
    Ok(())
}

#[test]
fn a_described_family_is_loaded_and_used() -> Result<(), Box<dyn Error>> {
    let loaded: Result<Family, DescriptionError> =
        Family::from_description(include_str!("family.toml"));
    let families = [loaded?, Family::shipped("lg")?];
    let filter = Filter::parse_with_families("rack and ok", &families)?;
    let capture = Capture::open_with_families(RECORDING, &families)?;
    let all = records(capture, Decoder::with_families(&families))?;
    assert_eq!(all.iter().filter(|it| filter.matches(&it.as_record())).count(), 2);
    let frame = build_frame_with_families("AA 11 01 00 ??", &families)?;
    assert_eq!(frame, [0xAA, 0x11, 0x01, 0x00, 0x12]);
    assert_eq!(Family::all().map(Family::name).collect::<Vec<_>>(), ["nec", "pioneer", "beka"]);
    Ok(())
}

#[test]
fn bytes_come_from_a_reader_or_in_chunks() -> Result<(), Box<dyn Error>> {
    let bytes = b"<CS><CC\x10>";
    let read = records(Capture::from_reader(Cursor::new(bytes))?, Decoder::new())?;
    assert_eq!(read[0].as_record().family(), Family::named("beka"));

    let (mut decoder, mut statuses) = (Decoder::new(), Vec::new());
    let chunk = Chunk::new(Direction::Host, Some(Time::from_nanos(0)), &bytes[..6]);
    assert_eq!(chunk.bytes().len(), 6);
    decoder.feed(chunk, |record| statuses.push(record.status()));
    decoder.advance(Time::from_nanos(5_000_000_000), |record| statuses.push(record.status()));
    assert!(!statuses.is_empty() && !statuses.contains(&Status::Ok));
    Ok(())
}
