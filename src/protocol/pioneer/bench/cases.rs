//! Odd requests for a Pioneer plasma, which of them are harmless, and what its answers say.

use fastrand::Rng;

use super::builder;
use super::plasma::{ADJUSTMENTS, SETTINGS};
use super::traffic::QUERIES;
use crate::protocol::bench::{Case, long_text, pick};
use crate::protocol::pioneer::grammar::{self, Name};
use crate::protocol::pioneer::tables::{self, Wrapping};
use crate::protocol::{Address, ETX, Rule, STX};
use crate::wire::text::is_printable;

/// The settings that change only what is seen and heard. Adjustments, steps and queries are
/// harmless too.
const HARMLESS: [&Name; 7] = [b"SZM", b"AMT", b"PMT", b"VMT", b"STL", b"OSD", b"AVS"];
const ARGUMENTS: [&[u8; 3]; 14] = [
    b"000", b"061", b"128", b"255", b"256", b"999", b"-01", b"S00", b"S99", b"UPF", b"DW0", b"***",
    b"   ", b"%s%",
];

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
    Case::new(tactic, [message.owed(true)])
}

fn is_safe(name: Name) -> bool {
    HARMLESS.contains(&&name)
        || ADJUSTMENTS.iter().any(|(known, ..)| **known == name)
        || tables::is_known(name)
            && (grammar::is_query(name) || matches!(name, [b'U', b'P', _] | [b'D', b'W', _]))
}

/// No harmful command may stand anywhere, and no unlisted name where a command belongs.
pub(super) fn is_harmless(bytes: &[u8]) -> bool {
    let name_at = |bytes: &[u8], at: usize| Some(grammar::name(bytes.get(at..)?).ok()?.1);
    // A set may skip what is not printable.
    let text: Vec<_> = bytes.iter().copied().filter(u8::is_ascii_graphic).collect();
    let mut anywhere = (0..text.len()).filter_map(|at| name_at(&text, at));
    let mut in_place = memchr::memchr_iter(STX, bytes).filter_map(|at| name_at(bytes, at + 3));
    anywhere.all(|name| is_safe(name) || !tables::is_known(name)) && in_place.all(is_safe)
}

pub(super) fn verdicts(heard: &[u8]) -> Option<Vec<bool>> {
    let verdict = |frame: &[u8]| {
        let body = frame.strip_prefix(&[STX])?.strip_suffix(&[ETX])?;
        let is_text = !body.is_empty() && body.iter().copied().all(is_printable);
        (is_text && checksum_holds(body)).then_some(body != b"ERR" && body != b"XXX")
    };
    heard.split_inclusive(|&byte| byte == ETX).map(verdict).collect()
}

/// True also of a body that is not known to carry a checksum.
fn checksum_holds(body: &[u8]) -> bool {
    let is_report = body.len() > 6 && {
        let mut rows = tables::replies().iter().filter(|row| body.starts_with(&row.name));
        rows.clone().any(|row| row.wrapping == Wrapping::Checked)
            && rows.all(|row| row.wrapping != Wrapping::Named)
    };
    let fits =
        |rule: Rule| grammar::checksum(body) == Some(rule.compute(&body[..body.len() - 2]) as u8);
    !is_report || fits(Rule::Plain) || fits(Rule::Complement)
}
