//! Saves records to a file, in the format that its extension names.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::cell::counted;
use super::packet_export::{MAX_WAITING, PacketExport};
use super::{Rows, Style};
use crate::capture::{create_file, why_unwritable};
use crate::decode::{Record, Redactor};
use crate::protocol::Status;
use crate::wire::text::Visible;
use crate::wire::{Notice, SourceCapabilities};

/// A file that could not be created or written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {}", Visible(&.path.to_string_lossy()), why_unwritable(.error))]
pub(crate) struct ExportError {
    path: PathBuf,
    error: io::Error,
}

impl ExportError {
    pub(super) fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| Self { path: path.into(), error }
    }
}

pub(crate) struct Export {
    path: PathBuf,
    writer: ExportWriter,
    redactor: Redactor,
    redacts: bool,
    /// How many of the records that were written had a secret, or may have had one.
    secrets: u64,
    /// A whole frame had one, and not only a fragment that looks like it.
    is_secret_certain: bool,
    /// The latest hidden records with a secret. pcapng gets a hidden request if it times out.
    hidden_secrets: Vec<u64>,
}

enum ExportWriter {
    Rows(Box<Rows<File>>),
    Packets(Box<PacketExport<BufWriter<File>>>),
    Bytes(BufWriter<File>),
}

impl ExportWriter {
    fn write(&mut self, record: &Record<'_>) -> io::Result<()> {
        match self {
            Self::Rows(rows) => rows.write(record),
            Self::Packets(packets) => packets.add(record, true),
            Self::Bytes(file) => file.write_all(record.bytes()),
        }
    }

    fn create(path: &Path, capabilities: SourceCapabilities, force: bool) -> io::Result<Self> {
        let rows = |style| Ok(Self::Rows(Box::new(Rows::new(create_file(path, force)?, style))));
        let buffered = || create_file(path, force).map(BufWriter::new);
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("txt") => rows(Style::Text),
            Some("jsonl") => rows(Style::Json),
            Some("csv") => rows(Style::Csv),
            Some("pcapng") => {
                Ok(Self::Packets(Box::new(PacketExport::new(buffered()?, capabilities)?)))
            }
            Some("bin") => buffered().map(Self::Bytes),
            _ => Err(io::Error::other("the name must end in .pcapng, .csv, .jsonl, .txt or .bin")),
        }
    }
}

impl Export {
    pub(crate) fn create(
        path: &Path,
        capabilities: SourceCapabilities,
        force: bool,
    ) -> Result<Self, ExportError> {
        let writer =
            ExportWriter::create(path, capabilities, force).map_err(ExportError::at(path))?;
        let (path, redactor) = (path.into(), Redactor::default());
        Ok(Self {
            path,
            writer,
            redactor,
            redacts: false,
            secrets: 0,
            is_secret_certain: false,
            hidden_secrets: Vec::new(),
        })
    }

    /// Replaces PINs and passwords.
    pub(crate) fn redacting(self, redacts: bool) -> Self {
        Self { redacts, ..self }
    }

    /// Adds each record's fields, in the formats that have rows.
    pub(crate) fn verbose(self, is_verbose: bool) -> Self {
        match self.writer {
            ExportWriter::Rows(rows) => {
                Self { writer: ExportWriter::Rows(Box::new(rows.verbose(is_verbose))), ..self }
            }
            ExportWriter::Packets(_) | ExportWriter::Bytes(_) => self,
        }
    }

    /// Whether the format has a place for markers and other events.
    pub(crate) fn holds_events(&self) -> bool {
        !matches!(self.writer, ExportWriter::Bytes(_))
    }

    pub(crate) fn write(&mut self, record: &Record<'_>) -> Result<(), ExportError> {
        let redacted = self.redactor.redact(record);
        let reveals_request = record.status() == Status::Event
            && record.reply_to().is_some_and(|n| self.hidden_secrets.contains(&n));
        if redacted.is_some() || reveals_request {
            self.secrets += 1;
            self.is_secret_certain |= !matches!(record.status(), Status::Malformed | Status::Noise);
        }
        let record = redacted.as_ref().filter(|_| self.redacts).unwrap_or(record);
        self.writer.write(record).map_err(ExportError::at(&self.path))
    }

    /// Takes a record that the filter hid. A pcapng export needs those too, and so does the search
    /// for the fragments of a secret.
    #[inline]
    pub(crate) fn skip(&mut self, record: &Record<'_>) -> Result<(), ExportError> {
        let is_needed = self.redacts || matches!(self.writer, ExportWriter::Packets(_));
        let redacted = is_needed.then(|| self.redactor.redact(record)).flatten();
        let ExportWriter::Packets(packets) = &mut self.writer else { return Ok(()) };
        if redacted.is_some() {
            self.hidden_secrets.drain(..self.hidden_secrets.len().saturating_sub(MAX_WAITING));
            self.hidden_secrets.push(record.n());
        }
        let record = redacted.as_ref().filter(|_| self.redacts).unwrap_or(record);
        packets.add(record, false).map_err(ExportError::at(&self.path))
    }

    /// What the user should know about the secrets in the file so far.
    pub(crate) fn secrets_notice(&self) -> Option<Notice> {
        let (path, records) = (self.path.display(), counted(self.secrets, "record"));
        let holds = if self.is_secret_certain { "holds" } else { "may hold" };
        match (self.secrets, &self.writer) {
            (0, _) => None,
            _ if self.redacts => {
                Some(Notice::Note(format!("{path}: PINs and passwords were replaced in {records}")))
            }
            (_, ExportWriter::Rows(rows)) if !rows.shows_bytes() => None,
            _ => Some(Notice::Warning(format!(
                "{path} {holds} a PIN or a password in the bytes of {records}; add --redact to \
                 replace it"
            ))),
        }
    }

    pub(crate) fn flush(&mut self) -> Result<(), ExportError> {
        match &mut self.writer {
            ExportWriter::Rows(rows) => rows.flush(),
            ExportWriter::Packets(packets) => packets.flush(),
            ExportWriter::Bytes(file) => file.flush(),
        }
        .map_err(ExportError::at(&self.path))
    }

    pub(crate) fn finish(mut self) -> Result<(), ExportError> {
        if let ExportWriter::Packets(packets) = &mut self.writer {
            packets.finish().map_err(ExportError::at(&self.path))?;
        }
        self.flush()
    }
}
