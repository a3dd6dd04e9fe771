//! Typical requests of a BEKA controller.

use fastrand::Rng;

use crate::protocol::Message;
use crate::protocol::beka::encoder::builder::{self, SCREEN, UnitSettings};
use crate::protocol::random::pick;

pub(crate) fn sample_transaction(settings: UnitSettings, rng: &mut Rng) -> Vec<Message> {
    match rng.u8(..100) {
        0..68 => settings.batch(commands(rng).as_bytes()),
        68..78 => settings.batch(b"<RS>"),
        78..94 => {
            let values = [(); 8].map(|()| rng.f32() * 100.0);
            settings.download("<CD>", &settings.cyclic_data(&values))
        }
        94 | 95 => {
            let size = (rng.u32(8..=40), rng.u32(8..=24));
            settings.download("<DG>", &builder::bitmap(size, || rng.u8(..)))
        }
        96 => settings.download("<DS>", &builder::bitmap(SCREEN, || rng.u8(..))),
        97 => settings.download("<DF0>", &builder::bitmap((6, 8), || rng.u8(..))),
        98 => vec![settings.terminated(b"<UE>"), settings.terminated(b"<US>")],
        _ => settings.batch(b"<GE>"),
    }
}

/// One to four commands that draw or set something.
pub(crate) fn commands(rng: &mut Rng) -> String {
    (0..rng.u8(1..=4)).map(|_| command(rng)).collect()
}

fn command(rng: &mut Rng) -> String {
    let (input, reading) = (rng.u8(1..=8), f64::from(rng.u16(..10_000)) / 10.0);
    match rng.u8(..12) {
        0..3 => format!("<CV{input},{reading}>"),
        3 | 4 => {
            let (tag, unit) = pick(rng, &[("Flow", "l/min"), ("Level", "%"), ("Tank", "`C")]);
            format!("<WT{tag} {reading} {unit}>")
        }
        5 | 6 => format!("<CM{},{}>", rng.u8(..8), rng.u8(..120)),
        7 => format!("<F{}>", rng.u8(1..=3)),
        8 => format!("<DT{input},Pump {}>", rng.u8(1..20)),
        9 => format!("<WTLimit >> {reading} bar>"),
        _ => pick(rng, &["<CS>", "<HC>", "<CA>", "<LN>", "<SO2>", "<WM3>", "<ST>"]).to_owned(),
    }
}
