//! How a run ends, and the only place that ends the process early.
//!
//! 1. The source ends, or [`Shared::is_stopping`] becomes true: after a signal, a stop condition, a
//!    failure, or when the user leaves the UI. In a bridge, a failure ends only the part that failed.
//! 2. The queues are closed. A port's reader first reads what the port still holds.
//! 3. The decoder and the recorder empty their queues, and close the export and the recording.
//!
//! A thread that is blocked on stdin, stdout or the terminal cannot take these steps. The
//! [`Watchdog`] takes step 2 for it, and after a signal it exits once the recording is safe.
//! A second SIGINT or SIGTERM kills the process at once; see [`signals::catch`].

use std::process;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::shared::Shared;
use super::threads::Worker;
use crate::port::signals;

/// How often the watchdog checks the deadline and signals. A user does not notice this delay.
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// After a signal, how long a blocked stdout or terminal has to take the remaining output.
const OUTPUT_TIMEOUT: Duration = Duration::from_secs(2);
/// The same for a blocked recording. It is longer, because giving up loses traffic.
const RECORDING_TIMEOUT: Duration = Duration::from_secs(20);

/// Watches a run until it is dropped.
pub(super) struct Watchdog {
    /// Dropped first, which ends the thread.
    _alive: Sender<()>,
    _thread: Worker,
}

impl Watchdog {
    /// `before_exit` runs if the process must be ended. It must not write to stdout.
    pub(super) fn start(shared: &Arc<Shared>, before_exit: fn()) -> Self {
        let (alive, dropped) = mpsc::channel();
        let work = move |shared: &Shared| {
            if let Some(status) = watch(shared, &dropped) {
                before_exit();
                process::exit(status);
            }
            Ok(())
        };
        Self { _alive: alive, _thread: Worker::spawn("watchdog", shared, work, |_| {}) }
    }
}

/// Returns an exit status if the run is still blocked long after a signal.
fn watch(shared: &Shared, dropped: &Receiver<()>) -> Option<i32> {
    let mut signalled_at = None;
    while dropped.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout) {
        if shared.is_stopping() {
            shared.stop();
        }
        if signals::caught() {
            let waited = signalled_at.get_or_insert_with(Instant::now).elapsed();
            let is_recording = shared.recording.is_open();
            if waited > if is_recording { RECORDING_TIMEOUT } else { OUTPUT_TIMEOUT } {
                return Some(if is_recording || shared.result().is_err() { 2 } else { 0 });
            }
        }
    }
    None
}
