//! One system call, as strace prints it.

use crate::capture::text::groups;
use crate::wire::Direction;
use crate::wire::notation::Notation;

pub(super) struct Syscall<'a> {
    pub(super) before: &'a str,
    pub(super) name: String,
    pub(super) descriptor: Option<u16>,
    /// The descriptor's path or socket, as printed by `strace -y`.
    pub(super) annotation: &'a str,
    pub(super) arguments: &'a str,
    pub(super) result: i64,
}

impl<'a> Syscall<'a> {
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let call = pattern!(
            r"^((?:\[pid\s+\d+\])?[\d\s:.,]*?)([a-z_]\w*)\(((\d*)(?:<([^>]*)>)?.*)\)\s+=\s+(-?\d+)"
        );
        let [before, name, arguments, descriptor, annotation, result] = groups(call, line)?;
        let (name, descriptor) = (name.to_ascii_lowercase(), descriptor.parse().ok());
        Some(Self { before, name, descriptor, annotation, arguments, result: result.parse().ok()? })
    }

    pub(super) fn direction(&self) -> Option<Direction> {
        match &*self.name {
            "write" | "writev" | "send" | "sendto" => Some(Direction::Host),
            "read" | "readv" | "recv" | "recvfrom" => Some(Direction::Device),
            _ => None,
        }
    }

    /// The call's first string, or all strings of `readv` and `writev`.
    pub(super) fn bytes(&self) -> Vec<u8> {
        let strings =
            pattern!(r#""(?:[^"\\]|\\.)*""#).find_iter(self.arguments).map(|found| found.as_str());
        let strings = strings.take(if self.name.ends_with('v') { usize::MAX } else { 1 });
        strings
            .flat_map(|quoted| Notation::Crestron.unescape(&quoted[1..quoted.len() - 1]))
            .collect()
    }
}
