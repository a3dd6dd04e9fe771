//! The details of findings, several causes at once, and traffic that must give no finding.

use std::time::Duration;

use fastrand::Rng;

use super::causes::plant;
use super::setup::{TapSetup, causes, family, plant_on, random_plan, seeds};
use crate::doctor::{Cause, Diagnosis, Finding};
use crate::protocol::Rule;
use crate::sim::fault::{ChecksumMistake, Fault, InjectedFault, Side};
use crate::sim::installation::Installation;
use crate::wire::Direction::{Device, Host};
use crate::wire::{Chunk, Chunks, LineEvent, LineSettings, Time};

fn nec_link(faults: &[InjectedFault]) -> Chunks {
    Installation { faults: faults.to_vec(), ..Installation::new(&[family("nec")], 200, 1) }
        .run()
        .chunks
}

#[track_caller]
fn only_finding(diagnosis: &Diagnosis, cause: &str) -> Finding {
    assert_eq!(causes(diagnosis), [cause], "{:#?}", diagnosis.findings());
    diagnosis.findings()[0].clone()
}

/// Requests and their replies, one exchange each second.
fn timed_chunks(exchanges: impl IntoIterator<Item = [Vec<u8>; 2]>) -> Chunks {
    let (mut chunks, mut now) = (Chunks::default(), Time::default());
    for exchange in exchanges {
        for (bytes, (wire, pause)) in exchange.iter().zip([(Host, 950), (Device, 50)]) {
            now = now + Duration::from_millis(pause);
            chunks.push(Chunk::new(wire, Some(now), bytes));
        }
    }
    chunks
}

#[test]
fn the_rate_to_try_is_named() {
    let mut chunks = Chunks::default();
    let settings = LineEvent::Settings(LineSettings { baud: 38_400, ..LineSettings::default() });
    chunks.push(Chunk::event(Host, None, &settings));
    let garbled = nec_link(&[plant_on(Side::Tap, Fault::WrongBaud(4.0), 1.0)]);
    garbled.iter().for_each(|chunk| chunks.push(chunk));
    assert!(
        only_finding(&TapSetup::TwoWires.diagnose(&chunks), "wrong-baud")
            .fix()
            .contains("--baud 9600")
    );
}

#[test]
fn the_format_to_try_is_named() {
    for format in ["7E1", "7O1", "8E1"] {
        let fault = Fault::ParityMismatch(format.parse().unwrap());
        let diagnosis = TapSetup::TwoWires.diagnose(&nec_link(&[plant_on(Side::Tap, fault, 1.0)]));
        assert!(
            only_finding(&diagnosis, "parity-mismatch").fix().contains(&format!("--line {format}"))
        );
    }
}

#[test]
fn the_rule_that_the_sender_uses_is_named() {
    let mistakes = [
        (ChecksumMistake::WrongStart, "SOH is included"),
        (ChecksumMistake::Constant, "always 5A"),
    ];
    for (mistake, words) in mistakes {
        let chunks = nec_link(&[plant_on(Side::Host, Fault::ChecksumBug(mistake), 1.0)]);
        let finding = only_finding(&TapSetup::TwoWires.diagnose(&chunks), "checksum-bug");
        assert!(finding.evidence().contains(words), "{finding:?}");
    }
}

#[test]
fn the_gap_that_works_is_named() {
    let chunks = nec_link(&[plant_on(Side::Host, Fault::TooFast, 0.3)]);
    let finding = only_finding(&TapSetup::TwoWires.diagnose(&chunks), "too-fast");
    let (_, gap) = finding.fix().split_once("and then for ").unwrap();
    let gap: u32 = gap.split_once(" ms").unwrap().0.parse().unwrap();
    // The controller's slower requests wait for NEC's 600 ms, and at least 50 more.
    assert!((600..800).contains(&gap), "{finding:?}");
}

#[test]
fn the_affected_direction_is_named() {
    for (side, words) in [(Side::Host, "Only requests"), (Side::Device, "Only replies")] {
        let chunks = nec_link(&[plant_on(side, Fault::BitErrors, 0.1)]);
        let finding = only_finding(&TapSetup::TwoWires.diagnose(&chunks), "bit-errors");
        assert!(finding.evidence().contains(words) && finding.evidence().contains("evenly"));
    }
}

#[test]
fn two_independent_causes_are_both_reported() {
    let pairs = [
        [Cause::BIT_ERRORS, Cause::FLOW_CONTROL],
        [Cause::BIT_ERRORS, Cause::NO_REPLY],
        [Cause::BIT_ERRORS, Cause::REFUSED],
        [Cause::BUS_BIAS, Cause::LOST_BYTES],
        [Cause::ECHO, Cause::BIT_ERRORS],
        [Cause::TAIL_CUT, Cause::REFUSED],
        [Cause::NUL_TRUNCATION, Cause::NO_REPLY],
        [Cause::TOO_FAST, Cause::BUS_BIAS],
    ];
    let (mut trials, mut both) = (0, 0);
    for (pair, seed) in pairs.into_iter().flat_map(|pair| seeds(1).map(move |seed| (pair, seed))) {
        let (plan, conversation) = plant(&pair, TapSetup::TwoWires, &mut Rng::with_seed(seed));
        let found = causes(&TapSetup::TwoWires.diagnose(&conversation.chunks));
        trials += 1;
        if pair.iter().all(|cause| found.contains(&cause.name())) {
            both += 1;
        } else {
            println!("seed {seed}: found {found:?} in {:?}", plan.faults);
        }
    }
    println!("both of two causes were found in {both} of {trials} trials");
    assert!(both * 5 >= trials * 4);
}

#[test]
fn an_echo_shows_in_a_log_without_directions() {
    let conversation = Installation::new(&[family("nec"), family("pioneer")], 50, 1).run().messages;
    let exchanges =
        conversation.chunks(2).map(|pair| [pair[0].original.repeat(2), pair[1].original.clone()]);
    let chunks = timed_chunks(exchanges);
    for setup in [TapSetup::OneWire, TapSetup::Raw] {
        only_finding(&setup.diagnose(&chunks), "echo");
    }
}

#[test]
fn one_damaged_frame_is_ambiguous() {
    let mut chunks = nec_link(&[]);
    let end = chunks.iter().last().unwrap().time.map(|time| time + Duration::from_secs(1));
    // The manual's example, with one bit of its value flipped.
    chunks.push(Chunk::new(Host, end, b"\x010A0E0A\x0200100065\x03\x77\r"));
    let finding = only_finding(&TapSetup::TwoWires.diagnose(&chunks), "bit-errors");
    assert_eq!(finding.confidence(), "ambiguous");
    assert!(finding.fix().contains("capture longer"));
}

#[test]
fn other_protocols_are_neither_healthy_nor_a_guess() {
    let modbus = |pdu: &[u8]| [pdu, &Rule::Crc16.compute(pdu).to_le_bytes()].concat();
    let summed = |bytes: &[u8]| [bytes, &[Rule::Sum.compute(&bytes[1..]) as u8]].concat();
    let xored = |bytes: &[u8]| [bytes, &[Rule::Xor.compute(bytes) as u8]].concat();
    type Exchange<'a> = &'a dyn Fn(u8) -> [Vec<u8>; 2];
    let protocols: [(&str, Exchange<'_>); 13] = [
        ("Modbus RTU", &|n| [modbus(&[1, 3, 0, n % 8, 0, 1]), modbus(&[1, 3, 2, 0, n])]),
        ("Samsung", &|n| {
            [summed(&[0xAA, 0x12, 1, 1, n]), summed(&[0xAA, 0xFF, 1, 3, b'A', 0x12, n])]
        }),
        ("Philips", &|n| [xored(&[6, 1, 0, 0x44, n]), xored(&[6, 1, 1, 0, 6])]),
        ("VISCA", &|n| {
            [vec![0x81, 1, 4, 0x47, 0, 0, n >> 4, n & 15, 0xFF], vec![0x90, 0x41, 0xFF]]
        }),
        ("LG", &|n| [format!("kf 01 {n:02x}\r").into(), format!("f 01 OK{n:02x}x").into()]),
        ("PJLink", &|n| [format!("%1INPT {n}\r").into(), b"%1INPT=OK\r".into()]),
        ("PJLink's queries", &|n| [b"%1LAMP ?\r".into(), format!("%1LAMP={n} 1\r").into()]),
        ("Sharp", &|n| [b"VOLM????\r".into(), format!("{n}\r\n").into()]),
        ("A menu", &|n| [b"help\r".into(), format!("\x1B[?25l\x1B[?7h page {n}\r\n").into()]),
        ("UTF-8", &|n| [b"temp\r\n".into(), format!("Büro {n}°C\r\n").into()]),
        ("Lossy UTF-8", &|n| [b"temp\r\n".into(), format!("{n}\u{FFFD}C\r\n").into()]),
        ("Panasonic's projectors", &|_| [b"\x02ADZZ;PON\x03".into(), b"\x02PON\x03".into()]),
        ("Panasonic", &|n| [format!("\x02AVL:{n:03}\x03").into(), b"\x02AVL\x03".into()]),
    ];
    let mut wrong = Vec::new();
    for (name, exchange) in protocols {
        let chunks = timed_chunks((0..100).map(exchange));
        for setup in TapSetup::ALL {
            let found = causes(&setup.diagnose(&chunks));
            wrong.extend((found != ["unknown-protocol"]).then_some((name, setup, found)));
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn damage_of_no_known_kind_is_unexplained() {
    let (mut rng, mut chunks) = (Rng::with_seed(1), Chunks::default());
    for chunk in nec_link(&[]).iter() {
        let mut bytes = chunk.bytes().to_vec();
        if bytes.len() > 8 && rng.u8(..10) == 0 {
            bytes[1..8].reverse();
        }
        chunks.push(Chunk::new(chunk.direction, chunk.time, &bytes));
    }
    only_finding(&TapSetup::TwoWires.diagnose(&chunks), "unexplained");
}

#[test]
fn the_link_is_not_blamed_for_the_tap() {
    for seed in seeds(6) {
        let mut rng = Rng::with_seed(seed);
        let plan = random_plan(&mut rng);
        let conversation = plan.run().chunks;
        let middle = rng.usize(1..9)..conversation.len() - rng.usize(1..9);
        let mut cut = Chunks::default();
        conversation.iter().take(middle.end).skip(middle.start).for_each(|chunk| cut.push(chunk));
        assert_eq!(
            causes(&TapSetup::TwoWires.diagnose(&cut)),
            [""; 0],
            "seed {seed}, cut at both ends"
        );
        // A BEKA upload cannot be told from noise without the request for it.
        let wires = if plan.displays.iter().any(|&(it, _)| it == family("beka")) {
            &[Host][..]
        } else {
            &[Host, Device]
        };
        for &wire in wires {
            let diagnosis = TapSetup::OneDirection(wire).diagnose(&conversation);
            assert_eq!(causes(&diagnosis), [""; 0], "seed {seed}, {wire:?} alone");
        }
    }
}

#[test]
fn a_wrong_request_is_found_among_more_kinds_than_are_remembered() {
    let frame = |header: &str, message: &str| {
        let covered = format!("0{header}{:02X}\x02{message}\x03", message.len() + 2).into_bytes();
        [&[1], &covered[..], &[covered.iter().fold(0, |xor, byte| xor ^ byte), b'\r']].concat()
    };
    let brightness = (0..1200).map(|n| {
        let (monitor, value) = (char::from(b'A' + (n / 100) as u8), n % 100);
        [
            frame(&format!("{monitor}0E"), &format!("0010{value:04X}")),
            frame(&format!("0{monitor}F"), &format!("000010000064{value:04X}")),
        ]
    });
    let lower_case = [frame("A0C", "008c"), frame("0AB", "BE")];
    let chunks = timed_chunks(brightness.chain([lower_case]));
    assert_eq!(only_finding(&TapSetup::TwoWires.diagnose(&chunks), "bad-request").count, 1);
}

#[test]
fn question_marks_in_blocks_without_a_checksum_are_found() {
    let link = |float: [u8; 4]| {
        let block = [[&[1], &float[..]].concat().repeat(8), b"<CI>".to_vec()].concat();
        let download = [[b"<CD><CI>".to_vec(), b"K0".to_vec()], [block, b"K0".to_vec()]];
        TapSetup::TwoWires.diagnose(&timed_chunks(download.iter().cycle().take(12).cloned()))
    };
    // 23.7 is 41 BD 99 9A, and 0.5 is 3F 00 00 00.
    assert_eq!(only_finding(&link(*b"A???"), "text-encoding").count, 6);
    for float in [23.7_f32, 0.5] {
        assert!(link(float.to_be_bytes()).findings().is_empty());
    }
}

#[test]
fn a_search_over_ids_beside_a_stray_byte_is_not_noise() {
    let request = |id: u8| format!("\x02{id:02}GAA\x03").into_bytes();
    let poll = [request(1), b"\x02GAA100128F5\x03".to_vec()];
    let stray = [vec![], vec![0xFF]];
    let search = (2..8).map(|id| [request(id), vec![]]);
    let polls = || std::iter::repeat_n(poll.clone(), 20);
    let chunks = timed_chunks(polls().chain([stray]).chain(polls()).chain(search).chain(polls()));
    assert!(!causes(&TapSetup::TwoWires.diagnose(&chunks)).contains(&"bit-errors"));
}

#[test]
fn part_of_a_bitmap_among_valid_frames_is_not_certainly_a_wrong_rate() {
    // What a receiver that is much too fast reads, and a drawing of bars.
    let bars = [0x00, 0x00, 0x00, 0x80].repeat(150);
    let mut chunks = Chunks::default();
    let polls = b"<CS><CC\x10>K0\x7B".repeat(4);
    chunks.push(Chunk::new(Host, None, &[&polls[..], &bars, &polls].concat()));
    let diagnosis = TapSetup::Raw.diagnose(&chunks);
    assert_eq!(only_finding(&diagnosis, "wrong-baud").confidence(), "likely");
}

#[test]
fn requests_that_expect_no_reply_are_named_as_a_limit() {
    let has_limit = |request: &[u8], reply: &[u8]| {
        let status = [b"<RS>".to_vec(), b"K0".to_vec()];
        let others = std::iter::repeat_n([request.to_vec(), reply.to_vec()], 20);
        let diagnosis = TapSetup::TwoWires.diagnose(&timed_chunks(others.chain([status])));
        diagnosis.limits.iter().any(|limit| limit.contains("neither a reply nor a timeout"))
    };
    assert!(has_limit(b"<CS>", b"") && !has_limit(b"<CS>", b"K0"));
}
