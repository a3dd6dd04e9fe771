//! Described families through the decoder, and the errors of a description.

use std::sync::LazyLock;

use fastrand::Rng;

use super::{Description, Shipped};
use crate::decode::{Decoder, DecoderSettings, OwnedRecord, Record, Redactor, decode_whole};
use crate::protocol::Status::{self, Bad, Malformed, Noise, Ok, Unchecked};
use crate::protocol::{Address, Family, Overrides, Rule};
use crate::wire::Direction::{self, Device, Host, Unknown};
use crate::wire::{Chunk, Time};

static FRAMINGS: LazyLock<Family> =
    LazyLock::new(|| load(include_str!("../../../tests/descriptions/framings.toml")));

fn load(text: &str) -> Family {
    Description::parse(text).unwrap_or_else(|error| panic!("{error}")).load().unwrap()
}

fn shipped(name: &str) -> Family {
    Shipped::named(name).unwrap().family().unwrap()
}

fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

fn decode(families: &[Family], reads: &[(Direction, &[u8])]) -> Vec<(OwnedRecord, String)> {
    let families = families.iter().copied().collect();
    let mut decoder = Decoder::with(DecoderSettings { families, ..DecoderSettings::default() });
    let mut records = Vec::new();
    let mut keep = |it: &Record<'_>| records.push((it.into(), it.meaning().summary().to_owned()));
    reads.iter().for_each(|&(wire, bytes)| decoder.feed(Chunk::new(wire, None, bytes), &mut keep));
    decoder.finish(keep);
    records
}

fn status(record: &OwnedRecord) -> Status {
    record.frame.map_or(Noise, |frame| frame.status)
}

/// Decodes the pieces as one stream, and expects a record for each.
fn assert_stream(family: Family, pieces: &[(&[u8], Status)]) {
    let stream: Vec<u8> = pieces.iter().flat_map(|(bytes, _)| bytes.to_vec()).collect();
    let records = decode(&[family], &[(Unknown, &stream)]);
    let found = records.iter().filter(|(it, _)| !it.bytes.is_empty());
    assert_eq!(Vec::from_iter(found.map(|(it, _)| (&it.bytes[..], status(it)))), pieces);
}

#[test]
fn nec_as_a_description_gives_the_same_frames_and_checks() {
    let (nec, overrides) = (Family::named("nec").unwrap(), Overrides::default());
    let (model, mut rng, mut stream) = (nec.device_model(), Rng::with_seed(3), Vec::new());
    let mut display = model.displays(&[Address::Number(1)], &overrides);
    for _ in 0..150 {
        let mut messages = model.sample_transaction(Address::Number(1), &overrides, &mut rng);
        for byte in messages[0].bytes.clone() {
            display.receive(byte, Time::default(), &mut messages);
        }
        for message in messages {
            let error = if rng.u8(..4) == 0 { rng.u32(1..256) } else { 0 };
            let checksum = message.check.unwrap().computed_u32() ^ error;
            stream.extend(message.with_checksum(checksum).bytes);
        }
    }
    let described = load(include_str!("../../../tests/descriptions/nec.toml"));
    let [built_in, described] = [nec, described].map(|family| {
        let frames = decode(&[family], &[(Unknown, &stream)]).into_iter().filter_map(|(it, _)| {
            let (frame, check) = (it.frame?, it.frame?.check?);
            let values = (check.received, check.computed, check.covered(), check.place());
            Some((it.bytes, frame.status, frame.sender, values))
        });
        frames.collect::<Vec<_>>()
    });
    assert_eq!(built_in.len(), 300);
    assert!(built_in.iter().filter(|it| it.1 == Bad).count() > 50);
    assert_eq!(described, built_in);
}

#[test]
fn every_shipped_exchange_is_paired_and_simulated() {
    for shipped in Shipped::all() {
        let (family, description) = (shipped.family().unwrap(), shipped.description());
        assert_eq!(family.name(), shipped.name);
        let model = family.device_model();
        for exchange in description.exchanges {
            let mut device = model.displays(&[model.default_address()], &Overrides::default());
            let mut replies = Vec::new();
            exchange
                .request
                .iter()
                .for_each(|&it| device.receive(it, Time::default(), &mut replies));
            assert_eq!(Vec::from_iter(replies.into_iter().map(|it| it.bytes)), exchange.replies);
            for (host, device) in [(Host, Device), (Unknown, Unknown)] {
                let mut reads = vec![(host, &exchange.request[..])];
                reads.extend(exchange.replies.iter().map(|reply| (device, &reply[..])));
                let records = decode(&[family], &reads);
                let pairs = Vec::from_iter(records.iter().map(|(it, _)| it.pairing.reply_to));
                let expected = [vec![None], vec![Some(1); exchange.replies.len()]].concat();
                assert_eq!(pairs, expected, "{} {records:02X?}", shipped.name);
                assert!(records.iter().all(|(it, _)| it.is_valid() && !it.pairing.echo));
            }
        }
    }
}

#[test]
fn a_summary_has_the_address_the_command_and_the_named_values() {
    let frames = hex("AA 11 01 00 12 AA FF 01 03 41 11 01 56 AA 11 FE 01 00 10");
    let records = decode(&[shipped("samsung-mdc")], &[(Unknown, &frames)]);
    assert_eq!(
        Vec::from_iter(records.into_iter().map(|(_, summary)| summary)),
        [
            "display 1 get power",
            "display 1 reply power: value on",
            "broadcast set power: value off"
        ]
    );
}

#[test]
fn a_text_command_is_one_word_of_any_length_up_to_its_place() {
    let family = load(
        "name = 'words'\n[[frame]]\nrole = 'one-way'\nstart = '3A'\nend = '0A'\nbody = 'text'\n\
         command = { at = 1, bytes = 8, as = 'text' }",
    );
    let records = decode(&[family], &[(Host, b":VOL?\n:OUT ON 1\n:CURRENT?\n")]);
    let commands = records.iter().map(|(it, _)| it.frame.unwrap().command.unwrap().to_string());
    assert_eq!(Vec::from_iter(commands), ["VOL?", "OUT", "CURRENT?"]);
}

/// The sum after redaction is 7E + 01 + 05 = 84.
#[test]
fn a_secret_field_is_masked_and_redacted() {
    let redacted = |family: Family, bytes: &[u8]| {
        let (mut redactor, mut kept) = (Redactor::default(), Vec::<u8>::new());
        decode_whole(
            DecoderSettings::for_families([family].into_iter().collect()),
            Host,
            bytes,
            |record| {
                assert!(
                    record.status() == Noise || !format!("{:?}", record.meaning()).contains("5d84")
                );
                kept.extend(redactor.redact(record).unwrap_or(*record).bytes);
            },
        );
        kept
    };
    let login = b"5d8409bc1c3fa39749434aa3a5c38682%1POWR ?\r";
    for len in [login.len(), login.len() - 1] {
        let expected = [&[b'0'; 32], &login[32..len]].concat();
        assert_eq!(redacted(shipped("pjlink"), &login[..len]), expected);
    }
    assert_eq!(redacted(shipped("pjlink"), &login[1..])[..31], [b'0'; 31]);

    let escaped = load(
        "name = 'lock'\n[[frame]]\nstart = '7E 01'\nsize = 6\nchecksum = 'sum8'\n\
         escape = { 7E = '7D 5E', 7D = '7D 5D' }\nfields = { name = 'pin', at = 2, bytes = 2, secret = true }",
    );
    assert_eq!(redacted(escaped, &hex("7E 01 7D 5E 2A 05 2C")), hex("7E 01 00 00 05 84"));
    assert_eq!(redacted(escaped, &hex("7E 01 7D 5E 2A 05 99")), hex("7E 01 00 00 05 85"));
}

#[test]
fn damage_stays_within_the_damaged_frame() {
    let get = &hex("AA 11 01 00 12")[..];
    assert_stream(
        shipped("samsung-mdc"),
        &[
            (b"\x00\x01", Noise),
            (get, Ok),
            (&hex("AA 11 01 00 13"), Bad),
            (get, Ok),
            (&hex("AA FF 01 03 41 01 56"), Malformed),
            (get, Ok),
            (&hex("AA FF 01 83 41 11 01 56"), Malformed),
            (get, Ok),
            (&hex("AA 11 01"), Malformed),
        ],
    );
    let read = &hex("01 03 00 00 00 01 84 0A")[..];
    assert_stream(
        shipped("modbus-rtu"),
        &[(read, Ok), (&hex("01 03 02 00 2B 39 9B"), Bad), (read, Ok)],
    );
    let text = &b"$GPTXT,01,01,02,SELF TEST OK*43\r\n"[..];
    assert_stream(
        shipped("nmea"),
        &[
            (b"$GPTXT,01,01,02,SEL", Malformed),
            (text, Ok),
            (b"$GPTXT,01,01,02,SELF TEST OK*42\n", Bad),
            (b"$GPTXT,01,01,02,SELF TEST OK\r\n", Malformed),
            (text, Ok),
        ],
    );
    assert_stream(
        shipped("lg"),
        &[(b"x 01 OK01x", Unchecked), (b"ka 01 f", Malformed), (b"ka 01 ff\r", Unchecked)],
    );
}

#[test]
fn random_bytes_are_mostly_noise_to_a_family_without_a_start_mark() {
    let mut rng = Rng::with_seed(4);
    let bytes = Vec::from_iter((0..20_000).map(|_| rng.u8(..)));
    let records = decode(&[shipped("modbus-rtu")], &[(Unknown, &bytes)]);
    assert!(records.iter().filter(|(it, _)| it.frame.is_some()).count() <= 2);
}

#[test]
fn a_damaged_frame_gives_way_to_a_valid_one_of_another_family() {
    let pioneer = Family::named("pioneer").unwrap();
    let other = load("name = 'stx'\n[[frame]]\nstart = '02'\nend = '03'\nchecksum = 'xor8'");
    let records = decode(&[other, pioneer], &[(Unknown, b"\x02A\x43\x03\x0201QST\x03")]);
    let families = records.iter().filter_map(|(it, _)| Some(it.frame?.family));
    assert_eq!(Vec::from_iter(families), [other, pioneer]);
}

/// The CRC-32 of 01 02 7D 7E is from Python's `zlib`.
#[test]
fn a_wide_checksum_over_escapes_is_shown_and_repaired() {
    let mut bytes = hex("7E 01 02 7D 5D 7D 5E 7D 5E 00 00 80");
    let (record, _) = decode(&[*FRAMINGS], &[(Unknown, &bytes)]).remove(0);
    let (frame, check) = (record.frame.unwrap(), record.frame.unwrap().check.unwrap());
    assert_eq!((frame.status, frame.address.unwrap().to_string()), (Bad, "258".into()));
    assert_eq!(
        (check.rule, check.received, check.received_u32()),
        (Rule::Described, 0x7E, 0x8000_007E)
    );
    assert_eq!(check.comparison().to_string(), "received 8000007E, computed B7503797");
    assert_eq!(Vec::from_iter(check.steps(&bytes).map(|(byte, _)| byte)), [1, 2, 0x7D, 0x7E]);
    check.repair(&mut bytes);
    assert_stream(*FRAMINGS, &[(&bytes, Ok)]);
}

#[test]
fn a_placeholder_gets_the_checksum_only_where_one_goes() {
    let fill = |family: Family, before: &[u8], after: &[u8]| {
        family.encoder().checksum_between(before, after, &Overrides::default())
    };
    let modbus = shipped("modbus-rtu");
    assert_eq!(fill(modbus, &hex("01 03 00 00 00 01"), b""), Some(hex("84 0A")));
    assert_eq!(fill(modbus, &hex("01 03 00 00 00 01 84 0A"), b""), Some(Vec::new()));
    assert_eq!(fill(shipped("samsung-mdc"), &hex("AA 11 01"), b"\0"), None);
    assert_eq!(fill(shipped("modbus-ascii"), b":1103006B0003", b"\r\n"), Some(b"7E".into()));
    assert_eq!(fill(*FRAMINGS, &hex("10 20 10 10 C0"), b"\x10\x03"), Some(hex("10 10")));
}

#[test]
fn only_what_is_marked_harmless_may_be_fuzzed() {
    let is_harmless = |bytes| shipped("samsung-mdc").fuzz_profile().is_harmless(&hex(bytes));
    assert!(is_harmless("AA 11 02 00 13"), "the power query, to another display");
    assert!(is_harmless("AA 12 01 02 FF FF 00"), "the volume, with any data");
    assert!(!is_harmless("AA 11 01 01 00 13"), "power off");
    assert!(!is_harmless("AA 11 01"), "later bytes could make it power off");
    assert!(!is_harmless("AA 12 01 00 AA 11 01 01 00 13"), "power off inside a volume command");
}

#[test]
fn a_mistake_gets_its_line_a_caret_and_the_way_out() {
    let error = |frame: &str| {
        Description::parse(&format!("name = 'x'\n[[frame]]\n{frame}")).unwrap_err().to_string()
    };
    assert_eq!(
        error("lenght = { at = 1 }"),
        "line 3: unknown key; did you mean `length`?\n  lenght = { at = 1 }\n  ^^^^^^"
    );
    assert!(error("start = 'AA 0x55'").ends_with("'AA 0x55'\n              ^^^^"));
    for (frame, way_out) in [
        ("start = AA", "line 3: this is not TOML"),
        ("start = 'AA'", "has no end; give `size"),
        ("end = \"0D\\n\"", "LF as 0A"),
        ("end = '0A'\ncommand = { at = 0, bytes = 9, as = 'decimal' }", "the part that differs"),
        (
            "size = 2\ncommand = { at = 0 }\nfields = { name = 'a', at = 1, command = '3' }",
            "two hex digits",
        ),
        (
            "size = 2\ncommand = { at = 0, as = 'text' }\n[commands]\na = 'x'\nA = 'y'",
            "listed twice",
        ),
        ("size = 0", "a number from 1 to 8192"),
        ("size = 2\nchecksum = 'crc-32'", "need 4 bytes"),
        ("size = 4\nchecksum = 'crc16-modbos'", "did you mean `crc-16/modbus`"),
        ("size = 4\nchecksum = { kind = 'sum8', from = 3 }", "covers no bytes"),
        ("size = 4\naddress = { at = 4 }", "offsets count from 0"),
        ("end = '7E'\nescape = { 7E = '7D 5E' }", "7D starts a pair"),
        (
            "size = 3\nchecksum = 'sum8'\nexample = '01 02 04'",
            "is 04, but the description gives 03",
        ),
        ("length = { at = 0 }\nexample = '01 02'", "has 2 bytes, but the description gives 1"),
        ("size = 1\n[[frame]]\nsize = 2\nexample = '01 02'", "line 6: frame 1 comes first"),
        ("size = 2\ncommand = { at = 0 }\n[commands]\n5 = 'on'", "two hex digits for each byte"),
    ] {
        assert!(error(frame).contains(way_out), "{frame}: {}", error(frame));
    }
}
