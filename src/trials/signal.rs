//! Causes that show in bytes and line errors, and the look-alikes that they must be told from.

use std::path::Path;
use std::time::Duration;

use super::setup::{TapSetup, causes, family, plant_on};
use crate::capture::Capture;
use crate::doctor::Diagnosis;
use crate::sim::fault::{Fault, InjectedFault, Pulses, Side};
use crate::sim::installation::Installation;
use crate::wire::Direction::{Device, Host};
use crate::wire::{Chunk, Chunks, Direction, LineEvent, Time};

/// The NEC manual's example: set the backlight to 100.
const REQUEST: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";
const REPLY: &[u8] = b"\x0100AF12\x020000100000640064\x03\x04\r";

/// A capture that is written event by event.
#[derive(Default)]
struct Script {
    chunks: Chunks,
    now: Time,
}

impl Script {
    /// Adds bytes after a pause of this many milliseconds.
    fn add(&mut self, pause: u64, wire: Direction, bytes: &[u8]) -> &mut Self {
        self.now = self.now + Duration::from_millis(pause);
        self.chunks.push(Chunk::new(wire, Some(self.now), bytes));
        self
    }

    fn framing_errors(&mut self, wire: Direction, count: usize) -> &mut Self {
        for _ in 0..count {
            self.chunks.push(Chunk::event(wire, Some(self.now), &LineEvent::Framing));
        }
        self
    }

    fn exchange(&mut self) -> &mut Self {
        self.add(900, Host, REQUEST).add(60, Device, REPLY)
    }
}

fn diagnose(rounds: usize, round: impl Fn(&mut Script, usize)) -> Diagnosis {
    let mut script = Script::default();
    (0..rounds).for_each(|n| round(&mut script, n));
    script.exchange();
    TapSetup::TwoWires.diagnose(&script.chunks)
}

fn simulate(name: &str, fault: InjectedFault) -> Diagnosis {
    let plan = Installation { faults: vec![fault], ..Installation::new(&[family(name)], 60, 1) };
    TapSetup::TwoWires.diagnose(&plan.run().chunks)
}

fn notes(diagnosis: &Diagnosis) -> Vec<&'static str> {
    diagnosis.notes().iter().map(|note| note.cause()).collect()
}

/// NEC's own client on a pty with ECHO set, and with all the settings of a terminal.
#[test]
fn a_real_terminal_with_echo_on_is_named() {
    for name in ["echo.pcapng", "echo-cooked.pcapng"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/terminal").join(name);
        let (mut capture, mut chunks) = (Capture::open(path).unwrap(), Chunks::default());
        while let Some(chunk) = capture.next_chunk().unwrap() {
            chunks.push(chunk);
        }
        assert_eq!(causes(&TapSetup::TwoWires.diagnose(&chunks))[..1], ["tty-echo"], "{name}");
    }
}

#[test]
fn framing_errors_are_a_parity_mismatch_only_if_they_follow_the_bit_count() {
    let even = REQUEST.iter().filter(|byte| byte.count_ones() % 2 == 0).count();
    let flagged = |errors: usize, every: usize| {
        let diagnosis = diagnose(40, |script, n| {
            let errors = if n % every == 0 { errors } else { 0 };
            script.add(900, Host, REQUEST).framing_errors(Host, errors).add(60, Device, REPLY);
        });
        let finding = &diagnosis.findings()[0];
        (finding.cause(), finding.confidence())
    };
    assert_eq!(flagged(even, 1), ("parity-mismatch", "certain"));
    assert_eq!(flagged(REQUEST.len(), 1), ("marginal-baud", "likely"));
    assert_eq!(flagged(1, 1), ("parity-mismatch", "likely"));
    assert_eq!(flagged(1, 20), ("bit-errors", "likely"));
}

#[test]
fn stray_bytes_are_noise_only_if_frames_are_damaged_too() {
    let with_flips_every = |rounds: usize| {
        diagnose(60, |script, n| {
            script.exchange().add(300, Device, &[[0xFF, 0xFE, 0xF8][n % 3]]);
            if n % rounds == rounds - 1 {
                let mut reply = REPLY.to_vec();
                reply[8 + n % 16] ^= 1 << (n % 3);
                script.add(900, Host, REQUEST).add(60, Device, &reply);
            }
        })
    };
    assert_eq!(causes(&with_flips_every(1000)), ["bus-bias"]);
    assert_eq!(causes(&with_flips_every(11)), ["bit-errors"]);
}

#[test]
fn one_stray_byte_and_a_line_end_after_a_request_are_notes() {
    let booting = diagnose(10, |script, n| {
        script.exchange();
        if n == 5 {
            script.add(5000, Device, &[0]).framing_errors(Device, 1);
        }
    });
    assert_eq!((causes(&booting), notes(&booting)), (vec![], vec!["bus-bias"]));
    let line_ends = diagnose(10, |script, _| {
        script.add(900, Host, b"\x0201VOL020\x03\r\n").add(60, Device, b"\x02VOL020\x03");
    });
    assert_eq!((causes(&line_ends), notes(&line_ends)), (vec![], vec!["newline-translation"]));
}

#[test]
fn a_zero_after_every_frame_is_telnet_unless_it_has_a_framing_error() {
    let padded = |errors| {
        diagnose(20, |script, _| {
            script.add(900, Host, REQUEST).add(1, Host, &[0]).framing_errors(Host, errors);
            script.add(60, Device, REPLY);
        })
    };
    assert_eq!(causes(&padded(0)), ["telnet"]);
    assert_eq!(causes(&padded(1)), ["bus-bias"]);
}

#[test]
fn telnet_negotiation_is_found_at_the_start_of_a_capture() {
    let diagnosis = diagnose(1, |script, _| {
        script.add(0, Device, b"\xFF\xFB\x01\xFF\xFB\x03\xFF\xFD\x00").exchange().exchange();
    });
    assert_eq!(causes(&diagnosis), ["telnet"]);
}

#[test]
fn added_bytes_are_not_lost_bytes() {
    let diagnosis = diagnose(12, |script, n| {
        let longer = [&REPLY[..9 + n % 4], b"zq", &REPLY[9 + n % 4..]].concat();
        script.add(900, Host, REQUEST).add(60, Device, &longer);
        script.exchange().exchange().exchange().exchange();
    });
    assert_eq!(causes(&diagnosis), ["unexplained"]);
}

#[test]
fn frequent_noise_in_one_direction_is_no_marginal_baud_rate() {
    for pulses in [Pulses::Single, Pulses::Burst] {
        let diagnosis = simulate("nec", plant_on(Side::Device, Fault::Noise(pulses), 0.4));
        assert_eq!(causes(&diagnosis), ["bit-errors"], "{pulses:?}");
    }
}

#[test]
fn the_details_of_the_new_causes_are_named() {
    let cases = [
        ("nec", Fault::StuckBit(0x04, true), Side::Device, "bit 2 at 1"),
        ("nec", Fault::PortShared("AT+GCAP\r"), Side::Host, "ModemManager"),
        ("beka", Fault::StopBits, Side::Device, "11 bit times apart"),
    ];
    for (name, fault, side, words) in cases {
        let diagnosis = simulate(name, plant_on(side, fault, fault.usual_rate()));
        let finding = &diagnosis.findings()[0];
        assert!([finding.evidence(), finding.fix()].concat().contains(words), "{finding:?}");
    }
}

#[test]
fn stray_bytes_are_noise_only_if_they_also_harm_a_frame() {
    let with_strays = |harms_a_frame: bool| {
        diagnose(120, |script, n| {
            // 3F FC is one repair away from BEKA's reply "?0".
            let stray: &[u8] = if n % 20 == 7 { b"\x3F\xFC" } else { b"\xFC\xFE" };
            let mut reply = REPLY.to_vec();
            reply[12] ^= u8::from(harms_a_frame && n == 50);
            script.add(600, Host, REQUEST).add(60, Device, &reply).add(300, Device, stray);
        })
    };
    assert_eq!(causes(&with_strays(false)), ["bus-bias"]);
    assert_eq!(causes(&with_strays(true)), ["bit-errors"]);
}

#[test]
fn one_cut_frame_is_no_stuck_bit() {
    let diagnosis = diagnose(20, |script, n| {
        script.add(900, Host, REQUEST).add(
            60,
            Device,
            &REPLY[..if n == 9 { 20 } else { REPLY.len() }],
        );
    });
    assert_eq!(causes(&diagnosis), ["lost-bytes"]);
}

#[test]
fn a_cut_frame_is_a_note_if_only_one_frame_follows_it() {
    let mut script = Script::default();
    (0..20).for_each(|_| _ = script.exchange());
    script.add(900, Host, &REQUEST[..9]).add(3000, Device, REPLY);
    let diagnosis = TapSetup::TwoWires.diagnose(&script.chunks);
    assert_eq!(causes(&diagnosis), [""; 0]);
}

#[test]
fn commands_that_do_not_exist_and_get_no_reply_are_not_healthy() {
    let mut script = Script::default();
    for request in [&b"<BR>"[..], b"<BV4,426.68>", b"<BH>", b"<BL2,0>"].repeat(5) {
        script.add(900, Host, request);
    }
    assert_eq!(causes(&TapSetup::TwoWires.diagnose(&script.chunks)), ["unexplained"]);
}

#[test]
fn bytes_that_telnet_pushes_out_of_a_block_are_no_floating_bus() {
    let diagnosis = diagnose(8, |script, n| {
        let block = [
            &[1, 0x42, 0xFF, 0xFF, n as u8][..],
            &[1, 0x42, 0x3A, 0x10, 0x20].repeat(7),
            &[0xF0 + n as u8],
        ];
        script.add(900, Host, b"<CD>").add(50, Device, b"K0");
        script.add(50, Host, &block.concat()).add(90, Device, b"K0");
    });
    assert_eq!(causes(&diagnosis), ["telnet"]);
}
