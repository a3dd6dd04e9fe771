//! Unusual requests for a BEKA unit.

use fastrand::Rng;

use crate::protocol::Message;
use crate::protocol::beka::device::traffic;
use crate::protocol::beka::encoder::builder::{self, SCREEN, UnitSettings};
use crate::protocol::beka::grammar;
use crate::protocol::beka::tables::{self, ParameterType};
use crate::protocol::fuzz::{Case, long_text};
use crate::protocol::random::pick;

/// Parameters at the edges of integer types, and some that are not integers.
const NUMBERS: [&str; 12] =
    ["", "0", "-1", "9", "128", "255", "256", "65536", "4294967296", "1e99", "nan", "0.0.0"];
pub(super) const FLOATS: [f32; 8] =
    [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, f32::MIN, 1e-45, -0.0, 1e10];
/// The offsets in a BMP of its size, the start of its pixels, its header's size, its width, its
/// height and its depth.
pub(super) const BITMAP_FIELDS: [usize; 6] = [2, 10, 14, 18, 22, 28];

pub(super) fn examples(settings: UnitSettings, rng: &mut Rng) -> Vec<Message> {
    let value = format!("<CV1,{}>", rng.u8(10..100));
    let commands = [&value, "<WTFlow>", "<CS>", "<F5>", "<PM>", "<RM>", "<DW2,4,10,50>", "<UE>"];
    commands.map(|command| settings.terminated(command.as_bytes())).into()
}

pub(super) fn case(settings: UnitSettings, rng: &mut Rng) -> Case {
    let batch = |tactic, body: &[u8]| Case::new(tactic, [settings.terminated(body)]);
    let floats = settings.cyclic_data(&[(); 8].map(|()| pick(rng, &FLOATS)));
    match rng.u8(..12) {
        0..3 => batch("value out of range", any_command(rng).as_bytes()),
        3 | 4 => {
            let frame_start =
                pick(rng, &["<WT", "<WT", "<CX1,", "<DT1,", "<CV1,", "<CM"]).as_bytes();
            batch("overlong text", &[frame_start, &long_text(rng, 1100), b">"].concat())
        }
        5 => {
            let commands = traffic::commands(rng).repeat(pick(rng, &[8, 32]));
            batch("long batch", commands.as_bytes())
        }
        6 => {
            let bodies = ["", "<>", "<", ">", "<<CS>>", "<WT>>", "<C>", "<CM,>", "<cs>", "<?1>"];
            batch("odd brackets", pick(rng, &bodies).as_bytes())
        }
        7 => Case::new("odd floats", settings.download("<CD>", &floats)),
        8 => {
            let cut = Message::new(&floats[..rng.usize(1..floats.len())]).expects_reply(true);
            Case::new("cut download", [settings.terminated(b"<CD>"), cut])
        }
        9 => {
            let block = &floats.repeat(8)[..pick(rng, &[0, 39, 41, 80, 320])];
            Case::new("wrong length", settings.download("<CD>", block))
        }
        _ => {
            let command = pick(rng, &["<DG>", "<DG>", "<DS>", "<DF0>"]);
            Case::new("odd bitmap size", settings.download(command, &odd_bitmap(rng)))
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
        ParameterType::Range(range) if rng.bool() => {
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

pub(super) fn fix_checksum(bytes: Vec<u8>, settings: UnitSettings) -> Message {
    let len = bytes.len().saturating_sub(grammar::terminator_pattern(settings.mode).len());
    match grammar::terminator(&bytes[len..]) {
        Ok((_, found)) if found.mode == settings.mode => settings.terminated(&bytes[..len]),
        _ if settings.mode.is_batched() => Message {
            max_reply_gap: builder::max_reply_gap(&bytes),
            ..Message::new(bytes).expects_reply(true)
        },
        _ => settings.terminated(&bytes),
    }
}
