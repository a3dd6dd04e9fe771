//! Tests that simulated installations are healthy, faulty and reproducible as planned.

use super::*;
use crate::protocol::overrides::BekaMode;

fn all_families(seed: u64) -> Installation {
    Installation::new(&Family::all().collect::<Vec<_>>(), 400, seed)
}

#[test]
fn a_healthy_line_has_no_refusal_and_no_damage() {
    for (seed, &mode) in BekaMode::ALL.iter().enumerate() {
        let overrides = Overrides { beka_mode: Some(mode), ..Overrides::default() };
        let conversation = Installation { overrides, ..all_families(seed as u64) }.run();
        for message in &conversation.messages {
            assert!(
                !message.refusal && message.original == message.captured,
                "{mode:?}: {message:?}"
            );
        }
        let captured = conversation.messages.iter().flat_map(|message| &message.captured);
        assert!(conversation.chunks.iter().flat_map(|chunk| chunk.bytes()).eq(captured));
        assert!(conversation.chunks.iter().is_sorted_by_key(|chunk| chunk.time));
    }
}

#[test]
fn every_variant_of_every_cause_affects_some_message() {
    let overrides = Overrides { beka_mode: Some(BekaMode::Crc), ..Overrides::default() };
    let mut rng = Rng::with_seed(1);
    for fault in Fault::all_causes().flat_map(Fault::variants) {
        let conversation =
            Installation { overrides, faults: vec![fault.planted(&mut rng)], ..all_families(2) }
                .run();
        assert!(conversation.affected[0] > 0, "{fault:?}");
    }
}

#[test]
fn a_seed_gives_the_same_conversation_again() {
    let faults = vec![Fault::BitErrors.planted(&mut Rng::with_seed(3))];
    let run = |seed| Installation { faults: faults.clone(), ..all_families(seed) }.run().messages;
    assert_eq!(run(4), run(4));
    assert_ne!(run(4), run(5));
}
