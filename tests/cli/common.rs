//! Helpers that run the binary, collect its output, and give it files and ports.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Only a test that fails ever waits this long.
pub(crate) const WAIT_TIMEOUT: Duration = Duration::from_secs(120);

/// From NEC's manual: monitor 1, set brightness to 100; and the monitor's reply.
pub(crate) const NEC_SET: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";
pub(crate) const NEC_REPLY: &[u8] = b"\x0100AF12\x020000100000640064\x03\x04\r";
/// `NEC_SET` with a checksum that is one too low.
pub(crate) const NEC_BAD: &[u8] = b"\x010A0E0A\x0200100064\x03\x76\r";

pub(crate) fn command(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tapline"));
    command.args(args).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    reset_sighup(&mut command);
    command
}

/// Under `nohup`, tapline would inherit an ignored SIGHUP, and tests that send one would hang.
#[cfg(unix)]
#[expect(unsafe_code, reason = "std has no other way to reset a child's signal")]
fn reset_sighup(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    // SAFETY: `signal` is async-signal-safe, and SIG_DFL is a valid action for SIGHUP.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        });
    }
}

/// Runs tapline to its end.
pub(crate) fn run(args: &[&str]) -> Finished {
    Running::start(args).wait()
}

pub(crate) fn run_with_input(args: &[&str], input: &[u8]) -> Finished {
    let mut running = Running::spawn(command(args).stdin(Stdio::piped()));
    // It is allowed to stop reading early.
    let _ = running.stdin().write_all(input);
    running.wait()
}

/// The records of a capture, as `decode --json` gives them.
pub(crate) fn decode(path: &str) -> Vec<Value> {
    run(&["decode", "--json", path]).success().records()
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < WAIT_TIMEOUT, "timed out waiting for {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

pub(crate) struct Finished {
    /// `None` if a signal killed it.
    pub(crate) code: Option<i32>,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: String,
}

impl Finished {
    #[track_caller]
    pub(crate) fn success(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts that it could not run, and that stderr has each of these words.
    #[track_caller]
    pub(crate) fn refused(&self, words: &[&str]) {
        assert_eq!(self.code, Some(2), "{}", self.stderr);
        for word in ["error:"].iter().chain(words) {
            assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr);
        }
    }

    pub(crate) fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    pub(crate) fn records(&self) -> Vec<Value> {
        records(&self.stdout)
    }
}

/// The JSON objects on the lines that are complete.
fn records(stdout: &[u8]) -> Vec<Value> {
    let lines = stdout.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
    lines.map(|line| serde_json::from_slice(line).unwrap()).collect()
}

/// All the bytes of the records whose `dir` is `direction`.
pub(crate) fn bytes_from(records: &[Value], direction: &str) -> Vec<u8> {
    let hex = records.iter().filter(|r| r["dir"] == direction).filter_map(|r| r["hex"].as_str());
    hex.flat_map(str::split_whitespace).map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// Each record in two words, such as `host ok` or `device disconnected`.
pub(crate) fn outline(records: &[Value]) -> Vec<String> {
    let word = |record: &Value, key: &str| record[key].as_str().map(str::to_owned);
    let kind = |record| word(record, "event").or_else(|| word(record, "status")).unwrap();
    records
        .iter()
        .map(|record| format!("{} {}", word(record, "dir").unwrap(), kind(record)))
        .collect()
}

/// Collects the bytes from a pipe on a background thread.
struct PipeCollector {
    bytes: Arc<Mutex<Vec<u8>>>,
    thread: Option<JoinHandle<()>>,
}

impl PipeCollector {
    fn new(pipe: Option<impl Read + Send + 'static>) -> Self {
        let bytes = Arc::new(Mutex::new(Vec::new()));
        let shared = Arc::clone(&bytes);
        let collect = move |mut pipe: BufReader<_>| {
            while let Ok(read @ [_, ..]) = pipe.fill_buf() {
                shared.lock().unwrap().extend_from_slice(read);
                let count = read.len();
                pipe.consume(count);
            }
        };
        Self {
            bytes,
            thread: pipe.map(|pipe| thread::spawn(move || collect(BufReader::new(pipe)))),
        }
    }

    fn so_far(&self) -> Vec<u8> {
        self.bytes.lock().unwrap().clone()
    }

    fn finish(&mut self) -> Vec<u8> {
        if let Some(thread) = self.thread.take() {
            thread.join().unwrap();
        }
        self.so_far()
    }
}

/// A tapline in the background. It is killed if the test ends first.
pub(crate) struct Running {
    child: Child,
    stdout: PipeCollector,
    stderr: PipeCollector,
}

impl Running {
    pub(crate) fn start(args: &[&str]) -> Self {
        Self::spawn(&mut command(args))
    }

    pub(crate) fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (stdout, stderr) =
            (PipeCollector::new(child.stdout.take()), PipeCollector::new(child.stderr.take()));
        Self { child, stdout, stderr }
    }

    /// Waits for its first note, which says that its ports are open.
    #[track_caller]
    pub(crate) fn ready(self) -> Self {
        self.wait_for_stderr("note: ");
        self
    }

    pub(crate) fn stdin(&mut self) -> &mut ChildStdin {
        self.child.stdin.as_mut().unwrap()
    }

    /// Its stderr so far.
    pub(crate) fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.stderr.so_far()).into_owned()
    }

    /// Waits for `text`, and returns the rest of its line.
    #[track_caller]
    pub(crate) fn wait_for_stderr(&self, text: &str) -> String {
        let mut rest = None;
        wait_until(&format!("`{text}` on stderr"), || {
            let printed = self.stderr();
            rest = printed
                .split_once(text)
                .and_then(|(_, rest)| Some(rest.split_once('\n')?.0.to_owned()));
            assert!(rest.is_some() || !printed.contains("error: "), "{printed}");
            rest.is_some()
        });
        rest.unwrap()
    }

    /// Waits until it has printed `count` JSON records or more.
    #[track_caller]
    pub(crate) fn wait_for_records(&self, count: usize) -> Vec<Value> {
        wait_until(&format!("{count} records"), || records(&self.stdout.so_far()).len() >= count);
        records(&self.stdout.so_far())
    }

    /// Connects to the port that it announced for `listen://0`.
    pub(crate) fn connect(&self) -> TcpStream {
        let announced = self.wait_for_stderr("listen://");
        let stream = TcpStream::connect(announced.split_whitespace().next().unwrap()).unwrap();
        stream.set_read_timeout(Some(WAIT_TIMEOUT)).unwrap();
        stream
    }

    /// The names of its threads, sorted.
    #[cfg(target_os = "linux")]
    pub(crate) fn thread_names(&self) -> Vec<String> {
        let tasks = std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let names = tasks.map(|task| std::fs::read_to_string(task.unwrap().path().join("comm")));
        let mut names: Vec<_> = names.map(|name| name.unwrap().trim_end().to_owned()).collect();
        names.sort();
        names
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    #[track_caller]
    pub(crate) fn wait(mut self) -> Finished {
        drop(self.child.stdin.take());
        wait_until("tapline to end", || self.has_ended());
        Finished {
            code: self.child.wait().unwrap().code(),
            stdout: self.stdout.finish(),
            stderr: String::from_utf8_lossy(&self.stderr.finish()).into_owned(),
        }
    }

    #[cfg(target_os = "linux")]
    pub(crate) fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal)
            .unwrap();
    }

    /// Presses Ctrl-C, and asserts that it exits with status 0.
    #[cfg(target_os = "linux")]
    #[track_caller]
    pub(crate) fn interrupt(self) -> Finished {
        self.signal(rustix::process::Signal::INT);
        self.wait().success()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A folder that is removed with the test.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Makes a file, and returns its path.
    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

pub(crate) fn read_exactly(mut source: impl Read, count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    source.read_exact(&mut bytes).unwrap();
    bytes
}

#[cfg(target_os = "linux")]
pub(crate) use pty::Pty;

#[cfg(target_os = "linux")]
mod pty {
    use std::fs::File;
    use std::io::Write;

    use rustix::pty::{OpenptFlags, openpt, ptsname, unlockpt};

    /// The far end of a serial port at `path`. Dropping it is like pulling the adapter out.
    pub(crate) struct Pty {
        pub(crate) master: File,
        pub(crate) path: String,
    }

    impl Pty {
        pub(crate) fn new() -> Self {
            let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
            let master = openpt(flags).unwrap();
            unlockpt(&master).unwrap();
            let path = ptsname(&master, []).unwrap().into_string().unwrap();
            Self { master: master.into(), path }
        }

        pub(crate) fn send(&self, bytes: &[u8]) {
            (&self.master).write_all(bytes).unwrap();
        }
    }
}
