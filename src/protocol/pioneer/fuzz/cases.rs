//! Unusual requests for a Pioneer plasma.

use fastrand::Rng;

use crate::protocol::fuzz::{Case, long_text};
use crate::protocol::pioneer::device::display::{ADJUSTMENTS, SETTINGS};
use crate::protocol::pioneer::device::traffic::QUERIES;
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::tables;
use crate::protocol::random::pick;
use crate::protocol::{Address, Message};

/// Arguments at the edges of the usual ranges, and some that are not numbers.
pub(super) const ARGUMENTS: [&[u8; 3]; 14] = [
    b"000", b"061", b"128", b"255", b"256", b"999", b"-01", b"S00", b"S99", b"UPF", b"DW0", b"***",
    b"   ", b"%s%",
];

pub(super) fn examples(to: Address, rng: &mut Rng) -> Vec<Message> {
    let (volume, contrast) =
        (format!("VOL{:03}", rng.u8(1..42)), format!("CNT{}", rng.u8(100..200)));
    let commands = [&volume, &contrast, "AMTS01", "SZMS02", "VOLUP1", "DW1", "QST", "QPI"];
    commands.map(|it| builder::request(to, it.as_bytes()).expects_reply(true)).into()
}

pub(super) fn case(to: Address, rng: &mut Rng) -> Case {
    let name = if rng.bool() { pick(rng, &ADJUSTMENTS).0 } else { pick(rng, &SETTINGS).0 };
    let name = if rng.u8(..3) == 0 { b"VOL" } else { name };
    let (argument, query) = (pick(rng, &ARGUMENTS), pick(rng, &QUERIES).as_bytes());
    let request = |parts: &[&[u8]]| builder::request(to, &parts.concat());
    let (tactic, message) = match rng.u8(..10) {
        0..3 => ("value out of range", request(&[name, argument])),
        3 => ("wrong length", request(&[name, &b"00000"[..pick(rng, &[1, 2, 4, 5])]])),
        4 => ("overlong message", request(&[pick(rng, &[name, query]), &long_text(rng, 1100)])),
        5 => ("query with an argument", request(&[query, argument])),
        6 => ("long batch", request(&[&[&name[..], argument].concat().repeat(rng.usize(2..40))])),
        7 => ("empty message", builder::frame(&builder::id(to)[..rng.usize(..=2)])),
        8 => {
            let id = pick(rng, &[b"**", b"0*", b"FF", b"-1", b"zz", b"  "]);
            ("odd address", builder::frame(&[id, query].concat()))
        }
        _ => {
            let row = &tables::commands()[rng.usize(..tables::commands().len())];
            ("any command", request(&[&row.name, &argument[..pick(rng, &[0, 3])]]))
        }
    };
    Case::new(tactic, [message.expects_reply(true)])
}
