//! The simulated files in `captures`. `TAPLINE_REMAKE=1` writes them again.

use std::path::Path;
use std::time::Duration;
use std::{env, fs};

use super::setup::{TapSetup, causes, family, plant_on};
use crate::capture::{Capture, Recorder};
use crate::protocol::overrides::BekaMode;
use crate::protocol::{Family, Overrides};
use crate::sim::fault::{Fault, Side};
use crate::sim::installation::{Installation, Motor};
use crate::wire::{Chunk, Chunks, Coverage, SourceCapabilities};

fn plan_for(families: &[Family], exchanges: usize, seed: u64) -> Installation {
    let overrides = Overrides { beka_mode: Some(BekaMode::Sum), ..Overrides::default() };
    Installation { overrides, ..Installation::new(families, exchanges, seed) }
}

pub(super) fn recording<'a>(
    chunks: impl Iterator<Item = Chunk<'a>>,
    capabilities: SourceCapabilities,
) -> Vec<u8> {
    let mut recorder = Recorder::new(Vec::new(), capabilities).unwrap();
    chunks.for_each(|chunk| recorder.write(chunk).unwrap());
    recorder.into_inner()
}

/// The chunks of a file in `captures`, which must be what this plan gives.
fn stored(name: &str, plan: &Installation) -> Chunks {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("captures").join(name);
    let made = plan.run().chunks;
    if env::var_os("TAPLINE_REMAKE").is_some() {
        let (coverage, settings) = (Coverage::BothWays, Some(plan.settings));
        let capabilities =
            SourceCapabilities { coverage, settings, ..SourceCapabilities::default() };
        fs::write(&path, recording(made.iter(), capabilities)).unwrap();
    }
    let (mut capture, mut read) = (Capture::open(path).unwrap(), Chunks::default());
    while let Some(chunk) = capture.next_chunk().unwrap() {
        read.push(chunk);
    }
    assert!(read.iter().eq(made.iter()), "{name} is out of date: see captures/README.md");
    read
}

#[test]
fn each_family_has_a_healthy_conversation() {
    for family in Family::all() {
        let chunks =
            stored(&format!("healthy-{}.pcapng", family.name()), &plan_for(&[family], 60, 1));
        TapSetup::TwoWires.decode(&chunks, |record| assert!(!record.is_error(), "{record:?}"));
    }
}

#[test]
fn the_demo_has_a_motor_near_its_cable_and_flow_control_left_on() {
    let fault = plant_on(Side::Device, Fault::BitErrors, 0.6);
    let plan = Installation {
        faults: vec![plant_on(Side::Host, Fault::FlowControl, 1.0)],
        motor: Some(Motor { cycle: Duration::from_secs(90), fault }),
        // This seed opens with one bad frame of each family, and a valid retry of it.
        ..plan_for(&["nec", "pioneer", "beka"].map(family), 600, 25)
    };
    let diagnosis = TapSetup::TwoWires.diagnose(&stored("demo.pcapng", &plan));
    let mut found = causes(&diagnosis);
    found.sort_unstable();
    assert_eq!(found, ["bit-errors", "flow-control"]);
    assert!(diagnosis.findings().iter().any(|it| it.evidence().contains("every 90 s")));
}
