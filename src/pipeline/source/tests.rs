//! Tests of the failures that a bridge must outlive, and that no input can cause.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::{LineConfig, tap};
use crate::decode::{BufferedBytes, Record};
use crate::pipeline::{Failure, Pipeline, PipelineConfig, RecordSink, Result, RunStatus};
use crate::port::Address;
use crate::wire::Direction;

/// Runs a function on the decoder's thread after each batch.
struct OnFlush(fn());

impl RecordSink for OnFlush {
    fn record(&mut self, _: &Record<'_>) -> Result<()> {
        Ok(())
    }

    fn flush(&mut self, _: &RunStatus, _: &[BufferedBytes<'_>]) -> Result<()> {
        self.0();
        Ok(())
    }
}

/// Runs a bridge with `run`, waits until `part` has failed, and checks that bytes still cross.
fn assert_bridge_outlives(part: &str, run: impl FnOnce(Pipeline) -> Result<()> + Send + 'static) {
    let peers = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let address = |index: usize| Address::Tcp(peers[index].local_addr().unwrap().to_string());
    let wires = [(Direction::Host, address(0)), (Direction::Device, address(1))];
    let source = tap::open(&wires, LineConfig::default(), true).unwrap();
    let pipeline = Pipeline::new(source, PipelineConfig::default()).unwrap();
    let shared = Arc::clone(&pipeline.handle().shared);
    let bridge = thread::spawn(|| run(pipeline));
    while shared.result().is_ok() && !bridge.is_finished() {
        thread::sleep(Duration::from_millis(1));
    }

    let [host, device]: [TcpStream; 2] = peers.map(|peer| peer.accept().unwrap().0);
    for (mut from, mut to) in [(&host, &device), (&device, &host)].repeat(100) {
        let mut received = [0; 4];
        from.write_all(b"ping").unwrap();
        to.read_exact(&mut received).unwrap();
        assert_eq!(&received, b"ping");
    }
    assert!(!shared.is_stopping());
    shared.stop();
    let expected = Failure::new(format!("the {part} ended before the bridge did"));
    assert_eq!(bridge.join().unwrap(), Err(expected));
}

#[test]
fn a_bridge_outlives_a_panic_of_the_decoder() {
    assert_bridge_outlives("decoder", |pipeline| pipeline.run(&mut OnFlush(|| panic!("a bug"))));
}

#[test]
fn a_bridge_outlives_a_ui_that_fails_or_panics() {
    let uis: [fn() -> Result<()>; 2] = [|| Err(Failure::new("cannot draw")), || panic!("a bug")];
    for ui in uis {
        assert_bridge_outlives("UI", move |pipeline| {
            pipeline.run_behind_ui(&mut OnFlush(|| {}), |_, _| {}, ui, || {})
        });
    }
}
