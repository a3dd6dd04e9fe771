//! `port-shared`: another program writes to the controller's port, such as a login prompt or a
//! search for modems.

use memchr::memmem;

use crate::decode::{Body, Record};
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::analysis::{Attribution, Detector};
use crate::doctor::evidence::{DamageCase, FrameCount};
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::{CR, LF};
use crate::wire::Direction;

impl Cause {
    pub(crate) const PORT_SHARED: Self = Self {
        name: "port-shared",
        headline: "another program uses the controller's port",
        damage: FrameDamage::Random,
    };
}

/// Bounds the time for one record. A banner names its program early.
const MAX_SEARCHED_LEN: usize = 512;
/// Damage does not form this many lower-case letters in a row, and no family's commands have them.
const MIN_WORD_LEN: usize = 5;
/// Unknown text needs this many messages, since a person may have typed one.
const MIN_UNKNOWN_TEXTS: u64 = 3;
/// With more text than this share of the requests, the text is more likely a second protocol.
const MAX_UNKNOWN_TEXT: Fraction = Fraction(1, 2);
/// A program's output can run into this many of the records after it.
const RECORDS_DISTURBED: u64 = 2;

struct Program {
    /// Completes "The controller's wire carries ...".
    output: &'static str,
    wrote: fn(&[u8]) -> bool,
    fix: &'static str,
}

/// The last one stands for any other program.
static PROGRAMS: [Program; 5] = [
    Program {
        output: "login prompts from getty",
        wrote: |bytes| contains_any(bytes, &["login:", "Password: ", "Login incorrect"]),
        fix: "Stop the serial console: `systemctl mask --now serial-getty@PORT`, and remove console=PORT from the kernel's command line.",
    },
    Program {
        output: "AT commands from a search for modems",
        wrote: has_modem_command,
        fix: "Stop ModemManager, or make it skip the port with a udev rule that sets ID_MM_DEVICE_IGNORE=1.",
    },
    Program {
        output: "AMX device discovery",
        wrote: |bytes| bytes.trim_ascii() == b"AMX" || contains_any(bytes, &["AMX\r", "AMXB<"]),
        fix: "Turn off dynamic device discovery for this port in the AMX controller's program.",
    },
    Program {
        output: "a Linux console's messages",
        wrote: |bytes| {
            contains_any(bytes, &["GNU/Linux", "Linux version", "U-Boot", "[  OK  ]", "systemd["])
        },
        fix: "Remove console=PORT from the kernel's command line, and turn off the boot loader's console.",
    },
    Program {
        output: "text from another program",
        wrote: is_prose,
        fix: "Find the program that has the port open, with `fuser -v PORT` on Linux, and stop it. If the text is for another device on this line, it is that device's protocol.",
    },
];

fn contains_any(bytes: &[u8], words: &[&str]) -> bool {
    words.iter().any(|word| memmem::find(bytes, word.as_bytes()).is_some())
}

fn has_modem_command(bytes: &[u8]) -> bool {
    let mut lines = bytes.split_inclusive(|&byte| byte == CR || byte == LF);
    lines.any(|line| {
        matches!(
            line,
            [b'A', b'T', CR | LF]
                | [b'A', b'T', b'+' | b'E' | b'I' | b'Z' | b'&' | b' ', .., CR | LF]
        ) && line.is_ascii()
    })
}

fn is_prose(bytes: &[u8]) -> bool {
    // Hex digits in lower case are a mistake in a request, not a word.
    let is_word = |run: &[u8]| run.len() >= MIN_WORD_LEN && !run.iter().all(u8::is_ascii_hexdigit);
    bytes.ends_with(&[LF]) && bytes.split(|byte| !byte.is_ascii_lowercase()).any(is_word)
}

/// The records that each of [`PROGRAMS`] wrote.
#[derive(Clone, Default)]
pub(super) struct PortShared([FrameCount; PROGRAMS.len()]);

impl Detector for PortShared {
    fn observe_record(&mut self, record: &Record<'_>) {
        let programs = match record.body {
            Body::Noise { is_allowed: false } => &PROGRAMS[..],
            // Free text for the screen, or inside a damaged frame, may be any words.
            Body::Noise { is_allowed: true } => &PROGRAMS[..PROGRAMS.len() - 1],
            Body::Frame(frame) if !frame.status.is_valid() => &PROGRAMS[..PROGRAMS.len() - 1],
            _ => return,
        };
        let bytes = &record.bytes[..record.bytes.len().min(MAX_SEARCHED_LEN)];
        if record.wire != Direction::Device
            && let Some(index) = programs.iter().position(|program| (program.wrote)(bytes))
        {
            self.0[index].add(record.n);
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        // Without requests of a known family, the text may be the line's own protocol.
        if !link.damage.is_family_confirmed {
            return;
        }
        for (index, (program, seen)) in PROGRAMS.iter().zip(&self.0).enumerate() {
            let is_unknown = index == PROGRAMS.len() - 1;
            let is_enough = match is_unknown {
                false => seen.count > 0,
                true => {
                    seen.count >= MIN_UNKNOWN_TEXTS
                        && !MAX_UNKNOWN_TEXT.is_exceeded(seen.count, link.exchanges.requests)
                }
            };
            if !is_enough {
                continue;
            }
            let is_disturbed = |case: &DamageCase| {
                let message = &case.message;
                let is_near = |n: u64| n.abs_diff(message.n) <= RECORDS_DISTURBED;
                (program.wrote)(&message.bytes)
                    || message.wire != Direction::Device && seen.frames().any(is_near)
            };
            link.claim(is_disturbed);
            let confidence = match is_unknown {
                true => Confidence::Likely,
                false => by_count(seen.count).max(Confidence::Likely),
            };
            let evidence = format!(
                "The controller's wire carries {}, in {} messages.",
                program.output, seen.count
            );
            let finding =
                Finding::new(Cause::PORT_SHARED, confidence, seen.count, evidence, program.fix);
            link.report(finding.with_frames(seen.frames()));
        }
    }
}
