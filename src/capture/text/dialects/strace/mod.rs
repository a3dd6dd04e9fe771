//! strace: `write(3, "\0010A0A06\00201D6\3t\r", 15) = 15`, among a program's other calls.

mod call;
mod file;

use std::collections::BTreeMap;

use crate::capture::text::timestamp::{self, TimestampParser};
use crate::capture::text::{
    Constructor, Dialect, DialectInfo, FileHead, Fit, SkipReason, groups, hex_row,
};
use crate::capture::{Output, ReadError};
use crate::wire::notation::Notation;
use crate::wire::{Chunk, Direction, LineEvent, Time};
use call::Syscall;
use file::{FileKind, OpenFile};

pub(super) const INFO: DialectInfo =
    DialectInfo { name: "strace", fit, start: Constructor::ByLine(start) };

/// Memory limits for `<unfinished ...>` calls: their number and their length.
const MAX_UNFINISHED: usize = 256;
const MAX_UNFINISHED_LENGTH: usize = 256 * 1024;
/// Higher descriptors are ignored, which bounds memory.
const MAX_DESCRIPTOR: u16 = 4096;
const STDERR: u16 = 2;
/// Bytes per row in the dumps of `strace -e read=` and `-e write=`.
const DUMP_ROW_BYTES: usize = 16;

fn fit(head: &FileHead) -> Fit {
    let is_evidence = |call: Syscall<'_>| {
        call.direction().is_some() && call.descriptor.is_some()
            || ["execve", "openat"].contains(&&*call.name)
    };
    head.lines().filter_map(Syscall::parse).any(is_evidence).into()
}

fn start(head: &FileHead, _: &mut Output) -> Box<dyn Dialect> {
    let calls: Vec<_> = head.lines().filter_map(Syscall::parse).collect();
    let mut files = BTreeMap::new();
    // `strace -p` shows no `open` calls, so find the port by its frames.
    if !calls.iter().any(|call| call.name.starts_with("open")) {
        let mut traffic = BTreeMap::<u16, Vec<u8>>::new();
        for call in
            calls.iter().filter(|call| call.direction().is_some() && call.annotation.is_empty())
        {
            traffic.entry(call.descriptor.unwrap_or(0)).or_default().extend(call.bytes());
        }
        let has_frames = traffic.values().any(|bytes| head.options.score(bytes) > 0);
        traffic.retain(|&descriptor, bytes| {
            let score = head.options.score(bytes);
            let is_port = descriptor > STDERR && (!has_frames || score > 0);
            log::debug!(
                "fd{descriptor} is {}: the trace has no open calls, and it scores {score}",
                if is_port { "assumed to be a port" } else { "not assumed to be a port" }
            );
            is_port
        });
        files.extend(
            traffic
                .into_keys()
                .map(|descriptor| (descriptor, OpenFile::unnamed(descriptor, FileKind::Port))),
        );
    }
    Box::new(Strace {
        timestamps: TimestampParser::new(head),
        files,
        unfinished: BTreeMap::new(),
        truncated: None,
    })
}

/// A call whose string was cut short. Rows of a dump may follow, with all of its bytes.
struct TruncatedCall {
    link: String,
    direction: Direction,
    time: Option<Time>,
    shown: usize,
    dumped: usize,
    length: usize,
}

struct Strace {
    timestamps: TimestampParser,
    files: BTreeMap<u16, OpenFile>,
    /// The first halves of calls, by thread.
    unfinished: BTreeMap<String, String>,
    truncated: Option<TruncatedCall>,
}

impl Strace {
    fn call(&mut self, call: &Syscall<'_>, out: &mut Output) {
        let opened = match &*call.name {
            _ if call.result < 0 => return,
            "open" | "openat" | "openat2" => Some(OpenFile::at(&call.bytes(), call.arguments)),
            "socket" | "accept" | "accept4" => None,
            name if name.starts_with("dup") || call.arguments.contains(", F_DUPFD") => {
                call.descriptor.and_then(|old| self.files.get(&old)).cloned()
            }
            _ => return self.call_on_file(call, out),
        };
        if let Ok(descriptor @ ..MAX_DESCRIPTOR) = call.result.try_into() {
            self.files.remove(&descriptor);
            self.files.extend(opened.map(|file| (descriptor, file)));
        }
    }

    fn call_on_file(&mut self, call: &Syscall<'_>, out: &mut Output) {
        let Some(descriptor @ ..MAX_DESCRIPTOR) = call.descriptor else { return };
        // The standard streams are a terminal, unless the trace shows them being redirected.
        if descriptor <= STDERR && !self.files.contains_key(&descriptor) {
            return;
        }
        let file = self.files.entry(descriptor).or_insert_with(|| {
            match &Notation::Crestron.unescape(call.annotation)[..] {
                path @ [b'/', ..] => OpenFile::at(path, ""),
                _ => OpenFile::unnamed(descriptor, FileKind::Unknown),
            }
        });
        match (&*call.name, call.direction()) {
            ("close", _) => drop(self.files.remove(&descriptor)),
            ("ioctl", _) => file.apply_ioctl(call.arguments),
            (_, Some(direction)) if file.kind != FileKind::Other => {
                let (mut bytes, length) = (call.bytes(), call.result as usize);
                bytes.truncate(length);
                let epoch =
                    || timestamp::seconds(pattern!(r"\d{10}\.\d+").find(call.before)?.as_str());
                let time = self.timestamps.read(call.before, out).or_else(epoch);
                file.transfer(Chunk::new(direction, time, &bytes), out);
                let shown = bytes.len();
                if shown < length && file.kind == FileKind::Port {
                    let link = file.name.clone();
                    self.truncated =
                        Some(TruncatedCall { link, direction, time, shown, dumped: 0, length });
                }
            }
            _ => {}
        }
    }

    fn dump_row(&mut self, row: &str, out: &mut Output) {
        let Some(truncated) = &mut self.truncated else { return };
        let mut bytes = hex_row::read(row.trim_end_matches(['|', ' '])).0;
        bytes.truncate((truncated.length - truncated.dumped).min(DUMP_ROW_BYTES));
        let new = bytes.get(truncated.shown.saturating_sub(truncated.dumped)..).unwrap_or_default();
        out.push(Chunk::new(truncated.direction, truncated.time, new).on(&truncated.link));
        truncated.dumped += bytes.len();
    }

    fn finish_truncated(&mut self, out: &mut Output) {
        let Some(truncated) = self.truncated.take() else { return };
        if let missing @ 1.. = truncated.length - truncated.shown.max(truncated.dumped) {
            out.warn_once(
                "strace cut long strings short; trace again with `strace -tt -xx -s 4096`",
            );
            out.push(
                Chunk::event(
                    truncated.direction,
                    truncated.time,
                    &LineEvent::Lost(Some(missing as u64)),
                )
                .on(&truncated.link),
            );
        }
    }
}

impl Dialect for Strace {
    fn line(&mut self, line: &str, out: &mut Output) -> Result<(), SkipReason> {
        if let Some([row]) = groups(pattern!(r"^\s*\|\s+\h{5}\s+(.*)"), line) {
            self.dump_row(row, out);
            return Ok(());
        }
        self.finish_truncated(out);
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
            // Use the time of the resumed half, which is when the data arrived.
            Some([before, thread, _, second]) => {
                [before, &self.unfinished.remove(thread).ok_or(SkipReason::NotTraffic)?, second]
                    .concat()
            }
            None => line.into(),
        };
        match Syscall::parse(&whole) {
            Some(call) => self.call(&call, out),
            None if pattern!(r"\)\s+=\s+\?|\+\+\+|---|^strace:|^\s*\* ").is_match(line) => {}
            None => return Err(SkipReason::Unreadable),
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.finish_truncated(out);
        if out.links().is_empty() {
            return Err(ReadError::NoSerialData(
                "no serial port is read or written in this trace; trace with `strace -f -y`, or choose a descriptor with --link fd3".into(),
            ));
        }
        Ok(())
    }
}
