//! Saves records to a file, in the format that its extension names.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::packet_export::PacketExport;
use super::{Rows, Style};
use crate::capture::{create_file, why_unwritable};
use crate::decode::Record;
use crate::wire::SourceCapabilities;
use crate::wire::text::Visible;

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
}

enum ExportWriter {
    Rows(Box<Rows<File>>),
    Packets(Box<PacketExport<BufWriter<File>>>),
    Bytes(BufWriter<File>),
}

impl ExportWriter {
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
        Ok(Self { path: path.into(), writer })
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

    pub(crate) fn write(&mut self, record: &Record<'_>) -> Result<(), ExportError> {
        match &mut self.writer {
            ExportWriter::Rows(rows) => rows.write(record),
            ExportWriter::Packets(packets) => packets.add(record, true),
            ExportWriter::Bytes(file) => file.write_all(record.bytes()),
        }
        .map_err(ExportError::at(&self.path))
    }

    /// Takes a record that the filter hid. A pcapng export needs those too.
    #[inline]
    pub(crate) fn skip(&mut self, record: &Record<'_>) -> Result<(), ExportError> {
        let ExportWriter::Packets(packets) = &mut self.writer else { return Ok(()) };
        packets.add(record, false).map_err(ExportError::at(&self.path))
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
