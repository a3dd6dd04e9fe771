//! Runs tapline on a real pty, with a terminal emulator at the other end.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags, open};
use rustix::pty::ptsname;
use rustix::termios::{Action, Winsize, tcflow, tcsetwinsize};
use rustix::{process, stdio};

use crate::common::Pty;

/// Only a run that fails ever waits this long.
const WAIT_TIMEOUT: Duration = Duration::from_secs(120);

pub(crate) struct Terminal {
    pub(crate) child: Child,
    /// Taking it closes the terminal.
    pub(crate) master: Option<File>,
    pub(crate) emulator: vt100::Parser,
}

impl Terminal {
    #[expect(unsafe_code, reason = "std has no other way to give a child a terminal")]
    pub(crate) fn run(command: &mut Command, columns: u16, rows: u16) -> Self {
        let Pty { master, path } = Pty::new();
        let size = Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
        tcsetwinsize(&master, size).unwrap();
        let end =
            || open(&path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
        command.stdin(end()).stdout(end()).stderr(end()).env("TERM", "xterm");
        let adopt =
            || Ok(process::setsid().and_then(|_| process::ioctl_tiocsctty(stdio::stdin()))?);
        // SAFETY: `adopt` makes two system calls, and neither allocates nor locks.
        let child = unsafe { command.pre_exec(adopt) }.spawn().unwrap();
        let emulator = vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
        Self { child, master: Some(master), emulator }
    }

    pub(crate) fn press(&mut self, keys: &str) -> &mut Self {
        self.master.as_ref().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Stops accepting output, like a terminal behind a stalled network.
    pub(crate) fn freeze(&self) {
        let path = ptsname(self.master.as_ref().unwrap(), []).unwrap();
        let end = open(path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty());
        tcflow(end.unwrap(), Action::OOff).unwrap();
    }

    /// Waits until `text` is on the screen.
    #[track_caller]
    pub(crate) fn shows(&mut self, text: &str) -> &mut Self {
        self.until(text, |terminal| terminal.text().contains(text))
    }

    pub(crate) fn text(&self) -> String {
        let screen = self.emulator.screen();
        screen.rows(0, screen.size().1.get()).map(|row| row + "\n").collect()
    }

    #[track_caller]
    pub(crate) fn until(
        &mut self,
        what: &str,
        mut is_done: impl FnMut(&mut Self) -> bool,
    ) -> &mut Self {
        let start = Instant::now();
        while !is_done(self) {
            assert!(
                start.elapsed() < WAIT_TIMEOUT,
                "gave up waiting for `{what}` in\n{}",
                self.text()
            );
            self.read();
        }
        self
    }

    /// Reads tapline's output, waiting briefly for it. Returns false if there was none.
    pub(crate) fn read(&mut self) -> bool {
        let moment = Timespec { tv_sec: 0, tv_nsec: 10_000_000 };
        let mut watched: Vec<_> =
            self.master.iter().map(|it| PollFd::new(it, PollFlags::IN)).collect();
        let is_ready = poll(&mut watched, Some(&moment)).is_ok_and(|ready| ready > 0);
        let mut bytes = [0; 1 << 14];
        let master = self.master.as_ref().filter(|_| is_ready);
        let count = master.and_then(|mut master| master.read(&mut bytes).ok()).unwrap_or(0);
        self.emulator.process(&bytes[..count]);
        count > 0
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
