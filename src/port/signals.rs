//! Turns the signals that end a program into a request to stop, so that files are closed whole.
#![expect(unsafe_code, reason = "signal-hook's safe flags can neither tell the time nor see nohup")]

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// A SIGINT that comes sooner than this after the first is its twin: `timeout` sends two at once.
const TWIN_MILLIS: u64 = 1000;
const NEVER: u64 = u64::MAX;

/// When the first signal came, in milliseconds since [`catch`].
static FIRST: AtomicU64 = AtomicU64::new(NEVER);

/// From now on the signals that end a program only make [`caught`] true. If that has not ended
/// it after a second, another Ctrl-C kills.
pub(crate) fn catch() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let start = Instant::now();
        for signal in [SIGINT, SIGTERM].into_iter().chain(others()) {
            let handler = move || {
                let now = start.elapsed().as_millis() as u64;
                let first = FIRST.fetch_min(now, Ordering::Relaxed);
                if signal == SIGINT && now.saturating_sub(first) > TWIN_MILLIS {
                    let _ = low_level::emulate_default_handler(signal);
                }
            };
            // SAFETY: reading the clock, an atomic and raising a signal are all async-signal-safe.
            // Registering fails only for signals that cannot be caught, and these can.
            let _ = unsafe { low_level::register(signal, handler) };
        }
    });
}

pub(crate) fn caught() -> bool {
    FIRST.load(Ordering::Relaxed) != NEVER
}

/// Makes a write past `ulimit -f` an error like a full disk, instead of the end of the process.
pub(crate) fn survive_file_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(libc::SIGXFSZ, std::sync::Arc::default());
}

/// SIGQUIT, and SIGHUP unless `nohup` has asked for it to be ignored.
#[cfg(unix)]
fn others() -> impl Iterator<Item = i32> {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only fills in the old.
    let on_hang_up = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &raw mut action);
        action.sa_sigaction
    };
    [libc::SIGQUIT].into_iter().chain((on_hang_up != libc::SIG_IGN).then_some(libc::SIGHUP))
}

#[cfg(not(unix))]
fn others() -> impl Iterator<Item = i32> {
    std::iter::empty()
}
