//! Runs `tapline learn` on generated protocols. To run more, see docs/development/measurements.md.

mod checksum;
mod protocol;

use std::ops::Range;
use std::process::{Command, Output};
use std::{env, fs};

use fastrand::Rng;
use protocol::{Protocol, recording};

const FRAMES: usize = 200;

/// Runs tapline on these bytes, with this description if it is not empty.
fn tapline(arguments: &[&str], bytes: &[u8], description: &[u8]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let [sample, family] = ["sample.bin", "family.toml"].map(|name| folder.path().join(name));
    fs::write(&sample, bytes).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tapline"));
    command.args(arguments).args(["--format", "raw"]).arg(sample);
    if !description.is_empty() {
        fs::write(&family, description).unwrap();
        command.arg("--family").arg(family);
    }
    command.output().unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

/// The seeds in `LEARN_SEEDS`, such as `100..200`, or these few.
fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(seeds) = env::var("LEARN_SEEDS") else { return usual };
    let (first, end) = seeds.split_once("..").expect("LEARN_SEEDS must be like 100..200");
    first.parse().unwrap()..end.parse().unwrap()
}

/// A protocol counts as learnt if the description finds 95% of 200 new frames valid, and no more
/// frames than there are.
fn try_to_learn(seed: u64) -> Result<(), String> {
    let rng = &mut Rng::with_seed(seed);
    let protocol = Protocol::random(rng);
    let frames = protocol.frames(rng, 2 * FRAMES);
    let learnt = tapline(&["learn"], &recording(rng, &frames[..FRAMES]), b"");
    let decoded =
        tapline(&["decode", "--json", "-f", "ok"], &frames[FRAMES..].concat(), &learnt.stdout);
    let valid = text(&decoded.stdout).lines().count();
    if learnt.status.success() && (FRAMES * 95 / 100..=FRAMES).contains(&valid) {
        return Ok(());
    }
    Err(format!("seed {seed}: {valid} valid\n{protocol:02X?}\n{}", text(&learnt.stderr)))
}

#[test]
fn generated_protocols_are_learnt() {
    let seeds = seeds(1..4);
    let failures = Vec::from_iter(seeds.clone().filter_map(|seed| try_to_learn(seed).err()));
    let count = seeds.count();
    println!("{}\nlearnt {} of {count}", failures.join("\n"), count - failures.len());
    assert!(failures.len() * 20 <= count);
}

#[test]
fn nothing_is_claimed_for_random_bytes() {
    for seed in seeds(0..2) {
        let rng = &mut Rng::with_seed(seed);
        // Few different values make many more accidental fits.
        let (len, most) = (300 << (seed % 7), [255, 15, 255, 3, 127][seed as usize % 5]);
        let output = tapline(&["learn"], &Vec::from_iter((0..len).map(|_| rng.u8(..=most))), b"");
        assert_eq!(output.status.code(), Some(1), "seed {seed}: {}", text(&output.stderr));
        assert!(output.stdout.is_empty());
    }
}

#[test]
fn frames_without_a_checksum_get_framing_only() {
    for seed in seeds(0..1) {
        let rng = &mut Rng::with_seed(seed);
        let most = [255, 15][seed as usize % 2];
        let frames = (0..60).flat_map(|_| {
            let len = rng.u8(2..12);
            [vec![0xEB, 0x90, len], (0..len).map(|_| rng.u8(..=most)).collect()].concat()
        });
        let output = tapline(&["learn"], &Vec::from_iter(frames), b"");
        let expected = "[[frame]]\nstart = \"EB 90\"\nlength = { at = 2, plus = 3 }\n";
        assert!(text(&output.stdout).ends_with(expected), "seed {seed}: {}", text(&output.stderr));
        assert!(text(&output.stderr).contains("checksum   none found"));
    }
}

#[test]
fn known_families_are_named() {
    // Samsung's "power?" and "on", and the example in NEC's manual.
    let samsung = b"\xAA\x11\x01\x00\x12\xAA\xFF\x01\x03\x41\x11\x01\x56".repeat(5);
    let output = tapline(&["learn"], &samsung, b"");
    assert!(text(&output.stderr).contains("use --family samsung-mdc"));
    assert!(text(&output.stdout).contains("name = \"samsung-mdc\""));
    let output = tapline(&["learn"], &b"\x010A0E0A\x0200100064\x03\x77\r".repeat(5), b"");
    assert!(output.status.success() && text(&output.stderr).contains("nec, which is built in"));
}
