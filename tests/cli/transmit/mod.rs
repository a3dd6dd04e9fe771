//! The commands that transmit, against each other and against fake devices on loopback TCP.

mod fuzz;
mod replay;
mod scan;
mod send;
mod simulate;

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;

use crate::common::{Finished, Running, run};

/// From NEC's manual: the null message of monitor 1.
const NEC_NULL: &[u8] = b"\x0100AB04\x02BE\x03\x01\r";
/// A reply that is sure to come may take this long on a loaded machine.
const LONG_TIMEOUT: [&str; 2] = ["--timeout", "30s"];

/// A tapline that answers on a loopback port.
struct Peer {
    running: Running,
    port: String,
}

impl Peer {
    fn start(args: &[&str]) -> Self {
        let running = Running::start(args);
        let port = format!("tcp://{}", running.wait_for_stderr("listen://"));
        Self { running, port }
    }

    fn simulating(args: &[&str]) -> Self {
        Self::start(&[&["simulate", "--on", "listen://0", "--json"], args].concat())
    }

    /// Runs a command with this peer as its `--to`.
    fn run_against(&self, args: &[&str]) -> Finished {
        run(&[args, &["--to", &self.port], &LONG_TIMEOUT].concat())
    }
}

/// Starts a fake device that replies to each read with `answer`, and returns its address.
fn device(mut answer: impl FnMut(&[u8]) -> Vec<u8> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        let mut read = [0; 4096];
        for mut stream in listener.incoming().flatten() {
            while let Ok(count @ 1..) = stream.read(&mut read) {
                let _ = stream.write_all(&answer(&read[..count]));
            }
        }
    });
    port
}

impl Finished {
    /// Asserts its exit status, and that stdout has each of these phrases.
    #[track_caller]
    fn reports(&self, code: i32, phrases: &[&str]) {
        assert_eq!(self.code, Some(code), "{}{}", self.text(), self.stderr);
        for phrase in phrases {
            assert!(self.text().contains(phrase), "no `{phrase}` in: {}", self.text());
        }
    }
}
