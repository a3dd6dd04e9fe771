//! One damaged frame costs one frame: on a wire with no directions and no times, which mixes the
//! families, one message in twenty has a bit flipped, or a byte lost or added.

use std::collections::HashSet;
use std::ops::Range;

use fastrand::Rng;

use super::setup::{TapSetup, family, random_plan, seeds};
use crate::decode::{DecoderSettings, decode_whole};
use crate::protocol::Family;
use crate::sim::installation::Installation;
use crate::wire::Direction;

fn damage(bytes: &mut Vec<u8>, rng: &mut Rng) {
    let at = rng.usize(..bytes.len());
    match rng.u8(..3) {
        0 => bytes[at] ^= 1 << rng.u8(..8),
        1 => _ = bytes.remove(at),
        _ => bytes.insert(at, rng.u8(..)),
    }
}

/// Where each valid frame lies on the wire.
fn valid_frames(wire: &[u8]) -> HashSet<Range<usize>> {
    let (mut frames, mut at) = (HashSet::new(), 0);
    decode_whole(DecoderSettings::default(), Direction::Unknown, wire, |record| {
        frames.extend(record.status().is_valid().then_some(at..at + record.bytes().len()));
        at += record.bytes().len();
    });
    frames
}

#[test]
fn intact_frames_decode_beside_damaged_ones() {
    let (mut intact, mut decoded) = ([0_u32; Family::COUNT], [0_u32; Family::COUNT]);
    for seed in seeds(8) {
        let mut rng = Rng::with_seed(seed);
        let mixed = Installation::new(&Family::all().collect::<Vec<_>>(), 1000, seed);
        let plan = Installation { overrides: random_plan(&mut rng).overrides, ..mixed };
        let (mut wire, mut undamaged) = (Vec::new(), Vec::new());
        for mut message in plan.run().messages {
            if rng.u8(..20) == 0 {
                damage(&mut message.captured, &mut rng);
            } else {
                undamaged.push((message.family, wire.len()..wire.len() + message.captured.len()));
            }
            wire.extend(message.captured);
        }
        let frames = valid_frames(&wire);
        for (family, place) in undamaged {
            intact[family.index()] += 1;
            decoded[family.index()] += u32::from(frames.contains(&place));
        }
    }
    let shares = [("nec", 0.999), ("pioneer", 0.999), ("beka", 0.99)].map(|(name, min_share)| {
        let (intact, decoded) = (intact[family(name).index()], decoded[family(name).index()]);
        let share = f64::from(decoded) / f64::from(intact);
        println!("{name}: {decoded} of {intact} intact frames decode: {:.3}%", 100.0 * share);
        share >= min_share
    });
    assert_eq!(shares, [true; 3]);
}

#[test]
fn a_healthy_link_gives_one_valid_frame_for_each_message() {
    for seed in seeds(12) {
        let conversation = random_plan(&mut Rng::with_seed(seed)).run();
        for setup in TapSetup::ALL {
            let mut messages = conversation.messages.iter();
            setup.decode(&conversation.chunks, |record| {
                let message = messages.next().unwrap();
                assert!(record.status().is_valid(), "seed {seed}, {setup:?}: {record:?}");
                let (sender, bytes) = (record.direction(), record.bytes());
                assert_eq!(
                    (sender, bytes),
                    (message.sender, &message.original[..]),
                    "seed {seed}, {setup:?}"
                );
            });
            assert_eq!(messages.next(), None);
        }
    }
}
