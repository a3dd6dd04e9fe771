//! Turns the signals that end a program into a request to stop, so that files are closed whole.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static CAUGHT: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on SIGINT, SIGTERM and SIGHUP only make [`caught`] true. A second Ctrl-C still kills.
pub(crate) fn catch() {
    static ONCE: Once = Once::new();
    // Registering fails only for signals that cannot be caught, and these can.
    ONCE.call_once(|| {
        let interrupted = Arc::default();
        let _ = flag::register_conditional_default(SIGINT, Arc::clone(&interrupted));
        let _ = flag::register(SIGINT, interrupted);
        for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
            let _ = flag::register(signal, Arc::clone(&CAUGHT));
        }
    });
}

pub(crate) fn caught() -> bool {
    CAUGHT.load(Ordering::Relaxed)
}

/// Makes a write past `ulimit -f` an error like a full disk, instead of the end of the process.
pub(crate) fn survive_file_limit() {
    #[cfg(unix)]
    let _ = flag::register(libc::SIGXFSZ, Arc::default());
}

/// SIGHUP, unless `nohup` has asked for it to be ignored.
#[cfg(unix)]
#[expect(unsafe_code, reason = "signal-hook cannot tell whether a signal is ignored")]
fn hang_up() -> Option<i32> {
    // SAFETY: zero is a valid `sigaction`, and with no new action the call only fills in the old.
    let handler = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &raw mut action);
        action.sa_sigaction
    };
    (handler != libc::SIG_IGN).then_some(libc::SIGHUP)
}

#[cfg(not(unix))]
fn hang_up() -> Option<i32> {
    None
}
