//! Turns termination signals into a request to stop, so that output files are closed properly.
#![expect(unsafe_code, reason = "signal-hook's safe flags cannot read the clock or detect nohup")]

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

/// The signals that kill the program if they come this many milliseconds after the first one.
/// Earlier ones are duplicates: `timeout` sends two at once, and a user may press Ctrl-C twice.
const KILL_AFTER_MILLIS: [(i32, u64); 2] = [(SIGINT, 1000), (SIGTERM, 250)];
const NEVER: u64 = u64::MAX;

/// When the first signal arrived, in milliseconds since [`catch`].
static FIRST_SIGNAL_MILLIS: AtomicU64 = AtomicU64::new(NEVER);

/// Installs handlers, so that termination signals only make [`caught`] true. If the program is
/// still running, as when its output is stalled, another Ctrl-C or SIGTERM kills it.
pub(crate) fn catch() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let start = Instant::now();
        for signal in [SIGINT, SIGTERM].into_iter().chain(platform_signals()) {
            let handler = move || {
                let now = start.elapsed().as_millis() as u64;
                let first = FIRST_SIGNAL_MILLIS.fetch_min(now, Ordering::Relaxed);
                let waited = now.saturating_sub(first);
                if KILL_AFTER_MILLIS.iter().any(|&(kind, after)| kind == signal && waited > after) {
                    #[cfg(unix)]
                    super::serial::restore_before_kill();
                    let _ = low_level::emulate_default_handler(signal);
                }
            };
            // SAFETY: the handler only reads the clock, uses atomics and makes system calls.
            // Registering fails only for signals that cannot be caught, and these can.
            let _ = unsafe { low_level::register(signal, handler) };
        }
    });
}

/// Whether a termination signal has arrived.
pub(crate) fn caught() -> bool {
    FIRST_SIGNAL_MILLIS.load(Ordering::Relaxed) != NEVER
}

/// Makes a write past `ulimit -f` return an error, as on a full disk. By default it kills the
/// process.
pub(crate) fn survive_file_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(libc::SIGXFSZ, std::sync::Arc::default());
}

/// SIGQUIT, and SIGHUP unless `nohup` has asked for it to be ignored.
#[cfg(unix)]
fn platform_signals() -> impl Iterator<Item = i32> {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only fills in the old.
    let on_hang_up = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &raw mut action);
        action.sa_sigaction
    };
    [libc::SIGQUIT].into_iter().chain((on_hang_up != libc::SIG_IGN).then_some(libc::SIGHUP))
}

/// Ctrl-Break.
#[cfg(windows)]
fn platform_signals() -> impl Iterator<Item = i32> {
    std::iter::once(signal_hook::consts::SIGBREAK)
}
