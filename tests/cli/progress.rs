//! A long `decode` shows how far it has come.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZero;
use std::thread;
use std::time::Duration;

use crate::common::*;

const FRAMES: usize = 5000;
/// Longer than tapline waits before it shows anything.
const HOLD: Duration = Duration::from_millis(600);

/// Makes a run long on any machine, by not reading its output for a while.
fn read_late(mut output: impl Read) -> Vec<u8> {
    let mut bytes = read_exactly(&mut output, 1);
    thread::sleep(HOLD);
    // A pty ends with an error.
    let _ = output.read_to_end(&mut bytes);
    bytes
}

fn near_end(terminal: &Pty) -> File {
    File::options().write(true).open(&terminal.path).unwrap()
}

/// The lines on a terminal after it has received `drawn`.
fn left_by(drawn: &[u8]) -> Vec<String> {
    let size = |count: usize| NonZero::new(count as u16).unwrap();
    let mut emulator = vt100::Parser::new(size(FRAMES + 10), size(120), 0);
    emulator.process(drawn);
    emulator.screen().contents().lines().map(String::from).collect()
}

#[test]
fn progress_shows_beside_redirected_rows_and_leaves_nothing_behind() {
    let (terminal, folder) = (Pty::new(), Folder::new());
    let capture = folder.file("long.bin", NEC_SET.repeat(FRAMES));
    let (rows, stdout) = io::pipe().unwrap();
    let args = ["decode", "--json", &capture];
    let running = Running::spawn(command(&args).stdout(stdout).stderr(near_end(&terminal)));
    assert!(read_late(rows) == run(&args).stdout);
    running.wait().success();

    let drawn = read_late(&terminal.master);
    assert!(String::from_utf8_lossy(&drawn).contains("decoding [#"));
    assert_eq!(left_by(&drawn), [""; 0]);
}

#[test]
fn progress_is_erased_before_rows_on_the_same_terminal() {
    let (terminal, folder) = (Pty::new(), Folder::new());
    let args = ["decode", &folder.file("long.bin", NEC_SET.repeat(FRAMES))];
    let running =
        Running::spawn(command(&args).stdout(near_end(&terminal)).stderr(near_end(&terminal)));
    let drawn = read_late(&terminal.master);
    running.wait().success();

    assert!(String::from_utf8_lossy(&drawn).contains("decoding [#"));
    assert!(left_by(&drawn).iter().eq(run(&args).text().lines()));
}
