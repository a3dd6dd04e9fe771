//! Writes chunks as pcapng to any writer.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, Write};
use std::time::Duration;

use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::{CommonOption, UnknownOption};
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::{PcapNgWriteError, PcapNgWriter};
use pcap_file::{DataLink, Endianness};

use super::layout::{self, Header, RTAC_HEADER};
use crate::wire::{Chunk, Content, SourceCapabilities};

/// Wireshark refuses a longer packet, so a longer chunk becomes several.
const MAX_DATA: usize = 262_144 - RTAC_HEADER;
/// After this many interfaces a new section starts. That resets the table and bounds memory.
const SECTION_INTERFACES: usize = 4096;
const APPLICATION: &str = concat!("tapline ", env!("CARGO_PKG_VERSION"));

/// Writes pcapng of link type 250. It makes many small writes, so give it a buffered writer.
pub(crate) struct Recorder<W: Write> {
    writer: PcapNgWriter<W>,
    capabilities: SourceCapabilities,
    /// Each link has an interface for its timed chunks, and another for any without a time.
    timed: HashMap<String, u32>,
    untimed: HashMap<String, u32>,
}

impl<W: Write> Recorder<W> {
    /// Writes the header. The header alone is a valid, empty recording.
    pub(crate) fn new(writer: W, capabilities: SourceCapabilities) -> io::Result<Self> {
        let mut recorder = Self {
            writer: PcapNgWriter::with_section_header(writer, section(capabilities))
                .map_err(to_io)?,
            capabilities,
            timed: HashMap::new(),
            untimed: HashMap::new(),
        };
        // Wireshark does not start a live capture until it has seen an interface.
        recorder.interface(Chunk::ONLY_LINK, true)?;
        Ok(recorder)
    }

    pub(crate) fn write(&mut self, chunk: Chunk<'_>) -> io::Result<()> {
        self.write_record(chunk, "", Duration::ZERO)
    }

    /// Writes a chunk with a comment that Wireshark shows beside it, and the time from its first
    /// byte to its last.
    pub(crate) fn write_record(
        &mut self,
        chunk: Chunk<'_>,
        note: &str,
        duration: Duration,
    ) -> io::Result<()> {
        match chunk.content {
            Content::Bytes(bytes) => bytes.chunks(MAX_DATA).try_for_each(|piece| {
                self.packet(chunk, layout::data_code(chunk.direction), piece, &[note], duration)
            }),
            Content::Event(event) => {
                let (code, event_comment) = layout::encode_event(event);
                self.packet(chunk, code, &[], &[&event_comment.unwrap_or_default(), note], duration)
            }
        }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.get_mut().flush()
    }

    pub(crate) fn get_mut(&mut self) -> &mut W {
        self.writer.get_mut()
    }

    #[cfg(test)]
    pub(crate) fn into_inner(self) -> W {
        self.writer.into_inner()
    }

    fn packet(
        &mut self,
        chunk: Chunk<'_>,
        code: u8,
        bytes: &[u8],
        comments: &[&str],
        duration: Duration,
    ) -> io::Result<()> {
        let time = chunk.time.unwrap_or_default();
        let data = [&layout::rtac_header(time, code), bytes].concat();
        let mut options =
            vec![EnhancedPacketOption::Flags(layout::direction_flags(chunk.direction))];
        let comments = comments.iter().filter(|text| !text.is_empty());
        options.extend(comments.map(|text| EnhancedPacketOption::Common(comment(text))));
        let nanos = (duration.as_nanos() as u64).to_le_bytes();
        if !duration.is_zero() {
            let option = UnknownOption::new(layout::DURATION_OPTION, &nanos);
            options.push(EnhancedPacketOption::Common(CommonOption::Unknown(option)));
        }
        let block = EnhancedPacketBlock {
            interface_id: self.interface(chunk.link, chunk.time.is_some())?,
            timestamp: Duration::from_nanos(time.as_nanos().cast_unsigned()),
            original_len: data.len() as u32,
            data: data.into(),
            options,
        };
        self.writer.write_pcapng_block(block).map(drop).map_err(to_io)
    }

    /// The number of a link's interface. Writes the interface block on first use.
    fn interface(&mut self, link: &str, is_timed: bool) -> io::Result<u32> {
        let known = if is_timed { &self.timed } else { &self.untimed };
        if let Some(&number) = known.get(link) {
            return Ok(number);
        }
        if self.writer.interfaces().len() == SECTION_INTERFACES {
            self.writer.write_pcapng_block(section(self.capabilities)).map_err(to_io)?;
            self.timed.clear();
            self.untimed.clear();
        }
        let mut options = vec![
            InterfaceDescriptionOption::IfName(truncate_to_option(link)),
            InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
        ];
        if let Some(settings) = self.capabilities.settings {
            options.push(InterfaceDescriptionOption::IfDescription(settings.to_string().into()));
            options.push(InterfaceDescriptionOption::IfSpeed(settings.baud.into()));
        }
        if !is_timed {
            options.push(InterfaceDescriptionOption::Common(comment(layout::UNTIMED)));
        }
        let number = self.writer.interfaces().len() as u32;
        let block =
            InterfaceDescriptionBlock { linktype: DataLink::RTAC_SERIAL, snaplen: 0, options };
        self.writer.write_pcapng_block(block).map_err(to_io)?;
        let known = if is_timed { &mut self.timed } else { &mut self.untimed };
        known.insert(link.into(), number);
        Ok(number)
    }
}

fn section(capabilities: SourceCapabilities) -> SectionHeaderBlock<'static> {
    let header = Header { version: layout::VERSION, capabilities };
    SectionHeaderBlock {
        endianness: Endianness::Little,
        options: vec![
            SectionHeaderOption::Common(comment(&header.to_string()).into_owned()),
            SectionHeaderOption::UserApplication(APPLICATION.into()),
        ],
        ..SectionHeaderBlock::default()
    }
}

fn comment(text: &str) -> CommonOption<'_> {
    CommonOption::Comment(truncate_to_option(text))
}

/// Truncates text to the maximum length of a pcapng option.
fn truncate_to_option(text: &str) -> Cow<'_, str> {
    text[..text.floor_char_boundary(usize::from(u16::MAX) - 3)].into()
}

fn to_io(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
