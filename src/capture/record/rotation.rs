//! Decides which files of a ring are deleted, and which are spared because `--on` matched in them.
//!
//! A spared file is made read-only, so that it is still spared after a restart. It counts towards
//! the ring's files, so the disk limit holds.

use std::collections::{BTreeSet, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use super::error::{RecordingError, error_at};
use super::ring::{self, Ring};
use crate::wire::Time;

/// Bounds the memory for matches that the recorder has not reached yet.
const MAX_EARLY_MATCHES: usize = 4096;
/// How long the recorder waits for the decoder before it deletes a file, and how often it looks.
const CHECK_TIMEOUT: Duration = Duration::from_secs(1);
const CHECK_POLL_INTERVAL: Duration = Duration::from_millis(1);

/// The files of a ring that is being recorded. The recorder and the decoder each have a handle.
#[derive(Clone)]
pub(crate) struct RingFiles(Arc<Mutex<Rotation>>);

pub(super) struct Rotation {
    base: PathBuf,
    count: usize,
    /// The oldest first.
    files: VecDeque<RingFile>,
    /// The times of matches whose bytes may still be on their way to the recorder.
    early_matches: BTreeSet<Time>,
    /// How far `--on` has checked the traffic. `None` without `--on`, or if the decoder is stalled.
    checked_until: Option<Time>,
}

struct RingFile {
    number: u64,
    is_spared: bool,
    /// The earliest and the latest timestamp that this run has written to it.
    times: Option<(Time, Time)>,
}

impl RingFiles {
    /// Takes over the files that exist.
    pub(super) fn open(base: &Path, ring: Ring) -> Self {
        let existing = |number| {
            let found = ring::file_path(base, number).metadata();
            let is_spared = found.is_ok_and(|found| found.permissions().readonly());
            RingFile { number, is_spared, times: None }
        };
        Self(Arc::new(Mutex::new(Rotation {
            base: base.into(),
            count: ring.count,
            files: ring::file_numbers(base).into_iter().map(existing).collect(),
            early_matches: BTreeSet::new(),
            checked_until: None,
        })))
    }

    /// Spares the files that hold the chunks with this timestamp; without one, the newest file.
    pub(crate) fn spare(&self, time: Option<Time>) -> io::Result<()> {
        let mut rotation = self.lock();
        let Some(newest) = rotation.files.len().checked_sub(1) else { return Ok(()) };
        let Some(time) = time else { return rotation.spare(newest) };
        let is_early = rotation.files[newest].times.is_none_or(|(_, last)| last <= time);
        if is_early && rotation.early_matches.len() < MAX_EARLY_MATCHES {
            rotation.early_matches.insert(time);
        }
        for index in 0..=newest {
            if rotation.files[index].times.is_some_and(|(from, to)| (from..=to).contains(&time)) {
                rotation.spare(index)?;
            }
        }
        Ok(())
    }

    /// Notes that no more matches will come from before `time`.
    pub(crate) fn note_checked(&self, time: Time) {
        self.lock().checked_until = Some(time);
    }

    /// Waits for `--on` to check the file that is deleted next. The recorder can be several small
    /// files ahead of the decoder.
    pub(super) fn wait_until_checked(&self) {
        let deadline = Instant::now() + CHECK_TIMEOUT;
        while self.lock().would_delete_unchecked() {
            if Instant::now() > deadline {
                self.lock().checked_until = None;
            }
            thread::sleep(CHECK_POLL_INTERVAL);
        }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Rotation> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Rotation {
    /// The newest file, unless it is spared.
    pub(super) fn resumable_file(&self) -> Option<PathBuf> {
        let newest = self.files.back().filter(|file| !file.is_spared)?;
        Some(ring::file_path(&self.base, newest.number))
    }

    fn would_delete_unchecked(&self) -> bool {
        let oldest = self.files.iter().find(|file| !file.is_spared).and_then(|file| file.times);
        self.files.len() >= self.count
            && oldest.zip(self.checked_until).is_some_and(|((_, last), checked)| checked < last)
    }

    /// Makes room for another file, and returns its path.
    pub(super) fn next_file(&mut self) -> Result<PathBuf, RecordingError> {
        let number = self.files.back().map_or(1, |newest| newest.number.saturating_add(1));
        while self.files.len() >= self.count {
            // At most half of the files are spared, so that the ring keeps recent traffic too.
            let spared = self.files.iter().filter(|file| file.is_spared).count();
            let may_go = |file: &RingFile| !file.is_spared || spared > self.count / 2;
            let oldest = self.files.iter().position(may_go).unwrap_or(0);
            let path = ring::file_path(&self.base, self.files[oldest].number);
            match ring::remove_file(&path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(error_at(&path)(error));
                }
                _ => self.files.remove(oldest),
            };
        }
        self.files.push_back(RingFile { number, is_spared: false, times: None });
        Ok(ring::file_path(&self.base, number))
    }

    /// Notes that a chunk with this timestamp went into the newest file.
    pub(super) fn note_written(&mut self, time: Time) {
        let Some(newest) = self.files.back_mut() else { return };
        let (first, last) = newest.times.unwrap_or((time, time));
        newest.times = Some((first.min(time), last.max(time)));
        if self.early_matches.contains(&time) {
            // The file is spared even if it cannot be marked, so the recording can go on.
            self.spare(self.files.len() - 1).ok();
        }
        while self.early_matches.first().is_some_and(|&early| early < time) {
            self.early_matches.pop_first();
        }
    }

    /// Fails if the file cannot be made read-only. It is then spared only until a restart.
    fn spare(&mut self, index: usize) -> io::Result<()> {
        let file = &mut self.files[index];
        if std::mem::replace(&mut file.is_spared, true) {
            return Ok(());
        }
        let path = ring::file_path(&self.base, file.number);
        let mut permissions = path.metadata()?.permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&path, permissions)
    }
}
