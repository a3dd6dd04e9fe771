//! The boundary cases of a Pioneer plasma.

use super::cases::ARGUMENTS;
use super::probe::bodies;
use super::settings;
use crate::protocol::fuzz::{
    BUFFER_LENGTHS, BURST, BURST_LEN, Case, Exchange, FIRST_COMMAND, LEAK, boundaries,
    every_length, marker,
};
use crate::protocol::pioneer::device::display::ADJUSTMENTS;
use crate::protocol::pioneer::encoder::builder;
use crate::protocol::pioneer::grammar::{self, MAX_ECHO_LEN};
use crate::protocol::pioneer::tables;
use crate::protocol::{Address, Message};

/// A television's volume goes up to 60.
const MAX_VOLUME: u32 = 60;
/// Up to one past the last screen size. Those that are just past some model's table come first.
const CHOICES: [u8; 14] = [2, 6, 13, 12, 8, 10, 4, 0, 1, 3, 5, 7, 9, 11];
/// A request whose last digits a shorter request must not get back.
const EARLIER: &str = "CNT037";
/// No set has these IDs, so a setting for them changes no neighbour.
const INVALID_IDS: [&str; 4] = ["ZZ", "0G", "G1", "GG"];

pub(super) fn cases(to: Address) -> Vec<Case> {
    [steps, values, lengths].iter().flat_map(|part| part(to)).collect()
}

fn request(to: Address, command: impl AsRef<[u8]>) -> Message {
    builder::request(to, command.as_ref()).expects_reply(true)
}

fn steps(to: Address) -> Vec<Case> {
    let case = |tactic, commands: &[&str]| {
        Case::new(tactic, commands.iter().map(|it| request(to, it)).collect::<Vec<_>>())
    };
    // These two undo each other, since no setting has been saved yet.
    let mut cases = vec![case(FIRST_COMMAND, &["DW1", "UP1"])];
    for earlier in ["VOL000", "VOL042", "CNT000", "CNT255", "AMTS00", "SZMS02", "QST", "VOL999"] {
        for step in ["UP1", "DW1", "UP0", "DW0", "UPF", "DWF"] {
            cases.push(case("step at a limit", &[earlier, step, step]));
        }
    }
    cases
}

fn values(to: Address) -> Vec<Case> {
    let mut cases = Vec::new();
    for row in settings::commands() {
        let level = ADJUSTMENTS.iter().find(|(name, ..)| **name == row.name);
        let (field, mut arguments): (_, Vec<_>) = match level {
            Some(&(name, maximum, _)) => {
                let volumes = (0..=MAX_VOLUME + 1).rev().filter(|_| name == b"VOL");
                let levels = boundaries(0, maximum.into()).chain(volumes).chain([100]);
                let steps =
                    ["UP1", "UP9", "UP0", "DW1", "DW9", "DWF", "UPZ", "01Z"].map(Into::into);
                ("level", levels.map(|level| format!("{level:03}")).chain(steps).collect())
            }
            None => ("choice", CHOICES.map(|it| format!("S{it:02}")).into()),
        };
        arguments.extend(ARGUMENTS.map(|argument| argument.escape_ascii().to_string()));
        arguments.push(String::new());
        for argument in arguments {
            let request = request(to, [&row.name, argument.as_bytes()].concat());
            cases.push(Case::boundary(request, field, argument));
        }
    }
    for row in tables::commands().iter().filter(|row| grammar::is_query(row.name)) {
        cases.push(Case::new("valid request", [request(to, row.name)]));
        let with_argument = request(to, [&row.name[..], b"000"].concat());
        cases.push(Case::new("query with an argument", [with_argument]));
    }
    for (id, volume) in INVALID_IDS.into_iter().zip(11..) {
        let frame = builder::frame(format!("{id}VOL{volume:03}").as_bytes()).expects_reply(true);
        cases.push(Case::new("odd address", [frame]));
    }
    // The first are refused, and the others are not commands.
    for bad in [|it| format!("VOL{}", 900 + it), |it| format!("{it:03}")] as [fn(usize) -> _; 2] {
        let frames = (0..BURST_LEN).map(|number| request(to, bad(number)));
        cases.push(Case::new(BURST, frames.collect::<Vec<_>>()));
    }
    cases
}

fn lengths(to: Address) -> Vec<Case> {
    let padded = |start: &[u8], len| request(to, [start, &vec![b'0'; len]].concat());
    let overlong = |request| Case::new("overlong message", [request]);
    let mut cases: Vec<_> = every_length().map(|len| overlong(padded(b"VOL", len))).collect();
    cases.extend(BUFFER_LENGTHS.map(|len| overlong(padded(b"QST", len))));
    for count in [2, 3, 4, 5, 9, 17, 33] {
        for command in ["UP1", "VOL020"] {
            cases.push(Case::new("long batch", [request(to, command.repeat(count))]));
        }
    }
    let whole = [&builder::id(to)[..], b"VOL020"].concat();
    for len in 0..whole.len() {
        let short = builder::frame(&whole[..len]).expects_reply(true);
        cases.push(Case::new("bytes missing", [short.clone()]));
        for earlier in [request(to, EARLIER), request(to, [&b"QST"[..], &marker(9)].concat())] {
            cases.push(Case::new(LEAK, [request(to, "VOL011"), earlier, short.clone()]));
        }
    }
    for command in ["QST", "QAP", "VOL020", "AMTS00", "000"] {
        let marked = request(to, [&b"VOL"[..], &marker(9)].concat());
        cases.push(Case::new(LEAK, [marked, request(to, command)]));
    }
    cases
}

/// Whether the echo of a short request ends with the digit that ended the request before it.
pub(super) fn leaks(exchanges: &[Exchange<'_>]) -> bool {
    let [volume, earlier, short] = exchanges else { return false };
    let is_stale =
        |body: &[u8]| body.len() == MAX_ECHO_LEN && body.last() == EARLIER.as_bytes().last();
    volume.is_accepted && !earlier.reply.is_empty() && bodies(&short.reply).any(is_stale)
}
