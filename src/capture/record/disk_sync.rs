//! Makes the system write a recording to the disk, so that a power cut loses only seconds.
//!
//! A sync can take seconds on an SD card, so it has its own thread and the recorder waits for it
//! only when a ring changes files.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

/// Without a sync, Linux keeps data in memory for 30 s. Syncing more often would wear flash memory.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct DiskSync {
    /// `None` after `finish`.
    running: Option<(SyncSender<File>, JoinHandle<io::Result<()>>)>,
}

impl DiskSync {
    /// `folder` holds the recording's files.
    pub(super) fn start(folder: &Path) -> io::Result<Self> {
        // No file may wait in the channel: an open file keeps its disk space after it is deleted.
        let ((files, queue), folder) = (mpsc::sync_channel(0), PathBuf::from(folder));
        let thread = Builder::new().name("disk-sync".into()).spawn(move || run(&queue, &folder))?;
        Ok(Self { running: Some((files, thread)) })
    }

    /// Syncs `file` from now on, after a last sync of the one before. A pipe or a device is ignored.
    pub(super) fn switch_to(&mut self, file: &File) -> io::Result<()> {
        match &self.running {
            Some((files, _)) if file.metadata()?.is_file() => {
                files.send(file.try_clone()?).or_else(|_| self.finish())
            }
            _ => Ok(()),
        }
    }

    /// Returns the error of a sync that has failed. It never waits.
    pub(super) fn check(&mut self) -> io::Result<()> {
        let has_failed = self.running.as_ref().is_some_and(|(_, thread)| thread.is_finished());
        if has_failed { self.finish() } else { Ok(()) }
    }

    /// Waits for the last sync.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        let Some((files, thread)) = self.running.take() else { return Ok(()) };
        drop(files);
        thread.join().unwrap_or_else(|_| Err(io::Error::other("the disk-sync thread stopped")))
    }
}

impl Drop for DiskSync {
    /// The thread's copy of the file holds its lock too.
    fn drop(&mut self) {
        self.finish().ok();
    }
}

fn run(queue: &Receiver<File>, folder: &Path) -> io::Result<()> {
    let mut next = queue.recv().ok();
    while let Some(file) = next {
        // This saves the new file's name. Windows cannot open a folder, and does not need to.
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
        let mut synced_length = 0;
        next = loop {
            let received = queue.recv_timeout(SYNC_INTERVAL);
            let length = file.metadata()?.len();
            if length != synced_length {
                file.sync_data()?;
                synced_length = length;
            }
            if !matches!(received, Err(RecvTimeoutError::Timeout)) {
                break received.ok();
            }
        };
    }
    Ok(())
}
