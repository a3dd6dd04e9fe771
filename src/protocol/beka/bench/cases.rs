//! Odd requests for a BEKA unit, which of them are harmless, and what its answers say.

use std::time::Duration;

use clap::ValueEnum;
use fastrand::Rng;

use super::builder::{self, Dialect, LONE, SCREEN};
use super::device::TIMEOUT;
use super::traffic;
use super::unit::Block;
use crate::protocol::Address;
use crate::protocol::beka::grammar::{self, Code};
use crate::protocol::beka::tables::{self, Takes};
use crate::protocol::bench::{Case, Message, long_text, pick};
use crate::protocol::pins::{BekaKeys, BekaMode};

/// What restarts a unit or restores its defaults, locks it, turns to another, changes or runs its
/// script, writes to its EEPROM or its fonts, or switches its outputs.
const HARMFUL: [&Code; 23] = [
    b"RB", b"SD", b"NS", b"CP", b"CE", b"TO", b"MC", b"RC", b"DP", b"KS", b"ES", b"TS", b"SE",
    b"JR", b"SF", b"SL", b"KF", b"DF", b"FR", b"GB", b"OD", b"OE", b"SB",
];
const NUMBERS: [&str; 12] =
    ["", "0", "-1", "9", "128", "255", "256", "65536", "4294967296", "1e99", "nan", "0.0.0"];
const FLOATS: [f32; 8] =
    [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN, 1e-45, -0.0, 1e10];
/// The offsets in a BMP of its size, the start of its pixels, its header's size, its width, its
/// height and its depth.
const BITMAP_FIELDS: [usize; 6] = [2, 10, 14, 18, 22, 28];

/// A unit on a shared line is asked for by name, since it forgets the connection when it restarts.
pub(super) fn probe(to: Address, dialect: Dialect) -> Message {
    let select = if to == LONE { String::new() } else { format!("<MC{to}>") };
    let is_enough = to != LONE && dialect.mode == BekaMode::Immediate;
    let status = if is_enough { "" } else { "<RS>" };
    dialect.terminated((select + status).as_bytes()).owed(true)
}

pub(super) fn case(dialect: Dialect, rng: &mut Rng) -> Case {
    let batch = |tactic, body: &[u8]| Case::new(tactic, [dialect.terminated(body)]);
    let floats = dialect.cyclic_data(&[(); 8].map(|()| pick(rng, &FLOATS)));
    match rng.u8(..12) {
        0..3 => batch("value out of range", any_command(rng).as_bytes()),
        3 | 4 => {
            let opening = pick(rng, &["<WT", "<WT", "<CX1,", "<DT1,", "<CV1,", "<CM"]).as_bytes();
            batch("overlong text", &[opening, &long_text(rng, 1100), b">"].concat())
        }
        5 => {
            let commands = traffic::commands(rng).repeat(pick(rng, &[8, 32]));
            batch("long batch", commands.as_bytes())
        }
        6 => {
            let bodies = ["", "<>", "<", ">", "<<CS>>", "<WT>>", "<C>", "<CM,>", "<cs>", "<?1>"];
            batch("odd brackets", pick(rng, &bodies).as_bytes())
        }
        7 => Case::new("odd floats", dialect.download("<CD>", &floats)),
        8 => {
            let cut = Message::new(&floats[..rng.usize(1..floats.len())]).owed(true);
            Case::new("cut download", [dialect.terminated(b"<CD>"), cut])
        }
        9 => {
            let block = &floats.repeat(8)[..pick(rng, &[0, 39, 41, 80, 320])];
            Case::new("wrong length", dialect.download("<CD>", block))
        }
        _ => {
            let command = pick(rng, &["<DG>", "<DG>", "<DS>", "<DF0>"]);
            Case::new("odd bitmap size", dialect.download(command, &odd_bitmap(rng)))
        }
    }
}

/// A command with each parameter at an edge of its range, or far beyond.
fn any_command(rng: &mut Rng) -> String {
    let rows: Vec<_> = tables::commands().iter().filter(|row| !row.parameters.is_empty()).collect();
    let row = if rng.u8(..4) == 0 {
        &tables::commands()[rng.usize(..tables::commands().len())]
    } else {
        pick(rng, &rows)
    };
    let values = row.parameters.iter().map(|parameter| match &parameter.takes {
        Takes::Range(range) if rng.bool() => {
            pick(rng, &[*range.start(), *range.end(), range.end() + 1]).to_string()
        }
        _ => pick(rng, &NUMBERS).to_owned(),
    });
    format!("<{}{}>", row.code.escape_ascii(), values.collect::<Vec<_>>().join(","))
}

fn odd_bitmap(rng: &mut Rng) -> Vec<u8> {
    let size = pick(rng, &[(0, 0), (1, 1), (8, 8), (8, 8), (121, 1), (1, 65), SCREEN]);
    let mut bitmap = builder::bitmap(size, || 0xAA);
    let len = bitmap.len() as u32;
    let value = pick(rng, &[0, 1, len - 1, len + 1, 0xFFFF, 0x7FFF_FFFF, u32::MAX]);
    bitmap[pick(rng, &BITMAP_FIELDS)..][..4].copy_from_slice(&value.to_le_bytes());
    bitmap
}

pub(super) fn reseal(bytes: Vec<u8>, dialect: Dialect) -> Message {
    let len = bytes.len().saturating_sub(grammar::terminator_pattern(dialect.mode).len());
    match grammar::terminator(&bytes[len..]) {
        Ok((_, found)) if found.mode == dialect.mode => dialect.terminated(&bytes[..len]),
        _ if dialect.mode.is_batched() => {
            Message { linger: builder::linger(&bytes), ..Message::new(bytes).owed(true) }
        }
        _ => dialect.terminated(&bytes),
    }
}

/// Whatever could be taken for a code: text and blocks are read as commands once step is lost.
fn codes(bytes: &[u8]) -> Vec<Code> {
    let text: Vec<_> =
        bytes.to_ascii_uppercase().into_iter().filter(u8::is_ascii_graphic).collect();
    let after_bracket = text.windows(3).filter(|window| window[0] == b'<');
    after_bracket.map(|window| [window[1], window[2]]).collect()
}

pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    codes(bytes).into_iter().all(|code| {
        let is_code = code[0].is_ascii_alphabetic() && code[1].is_ascii_alphanumeric();
        !is_code || tables::is_known(code) && !HARMFUL.contains(&&code)
    })
}

pub(super) fn verdicts(sent: &[u8], heard: &[u8], mode: BekaMode) -> Option<Vec<bool>> {
    // An upload can hold any bytes, so it is not judged.
    if builder::asks_for_upload(sent) {
        return Some(Vec::from_iter((!heard.is_empty()).then(|| heard.contains(&b'K'))));
    }
    BekaKeys::value_variants().iter().find_map(|&keys| {
        let (mut verdicts, mut rest) = (Vec::new(), heard);
        while !rest.is_empty() {
            let (after, (letter, _)) = grammar::reply(keys)(rest).ok()?;
            let covered = &rest[..rest.len() - after.len()];
            let check =
                mode.rule().into_iter().flat_map(|rule| rule.on_wire(rule.compute(covered)));
            rest = after.strip_prefix(&check.collect::<Vec<_>>()[..])?;
            verdicts.push(letter == b'K');
        }
        Some(verdicts)
    })
}

/// Only silence ends a download.
pub(super) fn wait_out(sent: &[u8]) -> Message {
    let downloads = codes(sent).into_iter().any(|code| Block::after(code).is_some());
    let busy = if downloads { TIMEOUT + Duration::from_millis(500) } else { Duration::ZERO };
    Message { busy, ..Message::default() }
}
