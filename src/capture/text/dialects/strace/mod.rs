//! strace: `write(3, "\0010A0A06\00201D6\3t\r", 15) = 15`, among a program's other calls.

mod call;
mod file;

use std::collections::BTreeMap;

use crate::capture::text::stamp::{self, Clock};
use crate::capture::text::{Dialect, Entry, Fit, Head, Skip, Start, groups, hex_row};
use crate::capture::{Cause, Output};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction, LineEvent, Time};
use call::Call;
use file::{File, Kind};

pub(super) const ENTRY: Entry = Entry { name: "strace", fit, start: Start::Lines(start) };

/// How many threads' unfinished calls are remembered, and the longest that is.
const MAX_UNFINISHED: usize = 256;
const MAX_UNFINISHED_LENGTH: usize = 256 * 1024;
/// Later descriptors are not followed.
const MAX_DESCRIPTOR: u16 = 4096;

fn fit(head: &Head) -> Fit {
    let is_telling = |call: Call<'_>| {
        call.direction().is_some() && call.descriptor.is_some()
            || ["execve", "openat"].contains(&&*call.name)
    };
    head.lines().filter_map(Call::parse).any(is_telling).into()
}

fn start(head: &Head, _: &mut Output) -> Box<dyn Dialect> {
    let calls: Vec<_> = head.lines().filter_map(Call::parse).collect();
    let mut files = BTreeMap::new();
    // A trace of a running program shows no opening. Its frames may still show the port.
    if !calls.iter().any(|call| call.name.starts_with("open")) {
        let mut traffic = BTreeMap::<u16, Vec<u8>>::new();
        for call in
            calls.iter().filter(|call| call.direction().is_some() && call.annotation.is_empty())
        {
            traffic.entry(call.descriptor.unwrap_or(0)).or_default().extend(call.bytes());
        }
        let has_frames = traffic.values().any(|bytes| (head.score)(bytes) > 0);
        traffic.retain(|&descriptor, bytes| {
            descriptor > 2 && (!has_frames || (head.score)(bytes) > 0)
        });
        files.extend(
            traffic
                .into_keys()
                .map(|descriptor| (descriptor, File::unnamed(descriptor, Kind::Port))),
        );
    }
    Box::new(Strace { clock: Clock::new(head), files, unfinished: BTreeMap::new(), cut: None })
}

/// A call whose string was cut short. Rows of a dump may follow, with all of its bytes.
struct Cut {
    link: String,
    direction: Direction,
    time: Option<Time>,
    shown: usize,
    dumped: usize,
    length: usize,
}

struct Strace {
    clock: Clock,
    files: BTreeMap<u16, File>,
    /// The first halves of calls, by thread.
    unfinished: BTreeMap<String, String>,
    cut: Option<Cut>,
}

impl Strace {
    fn call(&mut self, call: &Call<'_>, out: &mut Output) {
        let made = match &*call.name {
            _ if call.result < 0 => return,
            "open" | "openat" | "openat2" => Some(File::at(&call.bytes(), call.arguments)),
            "socket" | "accept" | "accept4" => None,
            name if name.starts_with("dup") || call.arguments.contains(", F_DUPFD") => {
                call.descriptor.and_then(|old| self.files.get(&old)).cloned()
            }
            _ => return self.call_on_file(call, out),
        };
        if let Ok(descriptor @ ..MAX_DESCRIPTOR) = call.result.try_into() {
            self.files.remove(&descriptor);
            self.files.extend(made.map(|file| (descriptor, file)));
        }
    }

    fn call_on_file(&mut self, call: &Call<'_>, out: &mut Output) {
        let Some(descriptor @ ..MAX_DESCRIPTOR) = call.descriptor else { return };
        // The standard streams are a terminal, unless the trace shows them being redirected.
        if descriptor <= 2 && !self.files.contains_key(&descriptor) {
            return;
        }
        let file = self.files.entry(descriptor).or_insert_with(|| {
            match &Notation::Crestron.unescape(call.annotation)[..] {
                path @ [b'/', ..] => File::at(path, ""),
                _ => File::unnamed(descriptor, Kind::Unknown),
            }
        });
        match (&*call.name, call.direction()) {
            ("close", _) => drop(self.files.remove(&descriptor)),
            ("ioctl", _) => file.set_up(call.arguments),
            (_, Some(direction)) if file.kind != Kind::Other => {
                let (mut bytes, length) = (call.bytes(), call.result as usize);
                bytes.truncate(length);
                let epoch = || stamp::seconds(pattern!(r"\d{10}\.\d+").find(call.before)?.as_str());
                let time = self.clock.read(call.before, out).or_else(epoch);
                file.transfer(Chunk::new(direction, time, &bytes), out);
                let shown = bytes.len();
                if shown < length && file.kind == Kind::Port {
                    let link = file.name.clone();
                    self.cut = Some(Cut { link, direction, time, shown, dumped: 0, length });
                }
            }
            _ => {}
        }
    }

    fn dump_row(&mut self, row: &str, out: &mut Output) {
        let Some(cut) = &mut self.cut else { return };
        let mut bytes = hex_row::read(row.trim_end_matches(['|', ' '])).0;
        bytes.truncate((cut.length - cut.dumped).min(16));
        let new = bytes.get(cut.shown.saturating_sub(cut.dumped)..).unwrap_or_default();
        out.push(Chunk::new(cut.direction, cut.time, new).on(&cut.link));
        cut.dumped += bytes.len();
    }

    fn close_cut(&mut self, out: &mut Output) {
        let Some(cut) = self.cut.take() else { return };
        if let missing @ 1.. = cut.length - cut.shown.max(cut.dumped) {
            out.warn_once(
                "strace cut long strings short; trace again with `strace -tt -xx -s 4096`",
            );
            out.push(
                Chunk::event(cut.direction, cut.time, &LineEvent::Lost(Some(missing as u64)))
                    .on(&cut.link),
            );
        }
    }
}

impl Dialect for Strace {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), Skip> {
        if let Some([row]) = groups(pattern!(r"^\s*\|\s+\h{5}\s+(.*)"), line) {
            self.dump_row(row, out);
            return Ok(());
        }
        self.close_cut(out);
        let halves = pattern!(
            r"^((?:\[pid\s+)?(\d+\]?\s|)[\d\s:.]*)(?:(.*)<unfinished \.\.\.>|<\.\.\. \w+ resumed>(.*))"
        );
        let whole = match groups(halves, line) {
            Some([_, thread, first, ""]) => {
                if self.unfinished.len() < MAX_UNFINISHED && line.len() < MAX_UNFINISHED_LENGTH {
                    self.unfinished.insert(thread.into(), first.into());
                }
                return Ok(());
            }
            // The second half's time is when the data came.
            Some([before, thread, _, second]) => {
                [before, &self.unfinished.remove(thread).ok_or(Skip::Chatter)?, second].concat()
            }
            None => line.into(),
        };
        match Call::parse(&whole) {
            Some(call) => self.call(&call, out),
            None if pattern!(r"\)\s+=\s+\?|\+\+\+|---|^strace:|^\s*\* ").is_match(line) => {}
            None => return Err(Skip::Unreadable),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), Cause> {
        self.close_cut(out);
        if out.links().is_empty() {
            return Err(Cause::NoSerialData(
                "no serial port is read or written in this trace; trace with `strace -f -y`, or choose a descriptor with --link fd3".into(),
            ));
        }
        Ok(())
    }
}
