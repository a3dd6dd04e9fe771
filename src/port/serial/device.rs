//! What the Unix and Windows ports share: device names, modem lines and the time to send.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use crate::port::connection::READ_SIZE;
use crate::port::{PortOptions, Role};
use crate::wire::LineSettings;

/// Resolves a link such as `/dev/serial/by-id/...` to the device's name, and `COM3:` to `COM3`.
pub(super) fn real_name(name: &str) -> String {
    match cfg!(unix).then(|| Path::new(name).canonicalize()) {
        Some(Ok(real)) => real.display().to_string(),
        _ => name.trim_start_matches(r"\\.\").trim_end_matches(':').into(),
    }
}

pub(in crate::port) fn is_pty_name(name: &str) -> bool {
    let prefix = if cfg!(target_os = "macos") { "/dev/ttys" } else { "/dev/pts/" };
    name.strip_prefix(prefix).is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Which output lines are raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ModemLines {
    pub(super) dtr: bool,
    pub(super) rts: bool,
}

impl ModemLines {
    pub(super) fn new(role: Role, options: PortOptions) -> Self {
        let transmits = role == Role::Transmit;
        Self { dtr: transmits || options.keep_dtr, rts: transmits }
    }
}

/// Estimates when the written bytes will have left the adapter. Changing the settings earlier would
/// damage them, and many drivers cannot see into the adapter's buffer.
#[derive(Default)]
pub(super) struct SendTimer {
    char_time: Duration,
    done_at: Option<Instant>,
}

impl SendTimer {
    /// Allows for the transfer to a USB adapter.
    const MARGIN: Duration = Duration::from_millis(20);

    pub(super) fn new(settings: LineSettings) -> Self {
        Self { char_time: settings.char_time(), done_at: None }
    }

    pub(super) fn add(&mut self, written: usize) {
        let now = Instant::now();
        let done_at = self.done_at.map_or(now, |at| at.max(now)) + self.char_time * written as u32;
        // No more than a full queue can be waiting, even if the device ignores the rate.
        self.done_at = Some(done_at.min(now + self.char_time * READ_SIZE as u32));
    }

    pub(super) fn wait(&self) {
        if let Some(done_at) = self.done_at {
            thread::sleep((done_at + Self::MARGIN).saturating_duration_since(Instant::now()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tap_can_keep_dtr_up_but_never_rts() {
        let lines =
            |keep_dtr| ModemLines::new(Role::Listen, PortOptions { keep_dtr, take_port: false });
        assert_eq!(lines(false), ModemLines { dtr: false, rts: false });
        assert_eq!(lines(true), ModemLines { dtr: true, rts: false });
    }

    #[test]
    fn the_time_to_send_adds_up_over_writes() {
        let (start, mut timer) = (Instant::now(), SendTimer::new(LineSettings::default()));
        timer.add(480);
        timer.add(481);
        assert!(timer.done_at.unwrap() >= start + Duration::from_secs(1));
    }

    #[test]
    fn a_windows_name_loses_its_prefix_and_its_colon() {
        assert_eq!([r"\\.\COM12", "COM3:"].map(real_name), ["COM12", "COM3"]);
    }
}
