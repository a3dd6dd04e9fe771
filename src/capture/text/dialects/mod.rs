//! The dialects. To add one, write a file with an `ENTRY` and list it here.

mod amx;
mod docklight;
mod dump;
mod follow;
mod interceptty;
mod jpnevulator;
mod log;
mod paste;
mod portmon;
mod portsniffer;
mod records;
mod saleae;
mod ser2net;
mod sigrok;
mod socat;
mod strace;
mod terminal;
mod usbmon;

use super::{Entry, Head};
use crate::capture::Cause;

/// The first that is sure of a file takes it, so the particular come before the general.
pub(super) const DIALECTS: &[Entry] = &[
    docklight::ENTRY,
    portmon::ENTRY,
    portsniffer::ENTRY,
    socat::ENTRY,
    ser2net::ENTRY,
    interceptty::ENTRY,
    strace::ENTRY,
    amx::ENTRY,
    usbmon::ENTRY,
    saleae::ENTRY,
    sigrok::ENTRY,
    follow::ENTRY,
    jpnevulator::ENTRY,
    records::ENTRY,
    log::ENTRY,
    dump::ENTRY,
    terminal::ENTRY,
    paste::ENTRY,
];

pub(super) const PASTE: &Entry = &paste::ENTRY;

/// Fails for a format that is recognised but not read.
pub(super) fn refuse(head: &Head) -> Result<(), Cause> {
    const DECODE_FIRST: &str = "add a serial (UART) analyzer in the logic analyser's program, and export its results in hex";
    if !head.is_text && !head.opening().starts_with(['D', '<']) {
        return Ok(());
    }
    let (what, instead) = if head
        .has(pattern!(r"Docklight Log File \(ASCII\)|<title>Docklight Log"))
    {
        (
            "it is a Docklight ASCII or HTML log, with comments that cannot be told from data",
            "open the _hex.txt file of the same log, or log again as plain text with HEX ticked",
        )
    } else if head
        .has(pattern!(r#"^"?Time ?\[s\]"?[,;\t]\s*"?Channel|^; CSV.*libsigrok|^\$timescale"#))
    {
        ("it holds signal levels and not bytes", DECODE_FIRST)
    } else if head.has(pattern!(r"^Follow: \w+,(?:ascii|ebcdic|utf-8|yaml)")) {
        (
            "it is a stream that Wireshark showed as text",
            "open the capture itself, or follow the stream as hex",
        )
    } else if head.has(pattern!(r"^\s*#\s+\S+\s+family\s+status\s+recv\s+calc\s")) {
        (
            "it is tapline's own rows, which are for reading and leave the bytes out",
            "open the capture that they came from, or --export that as .pcapng, .csv or .jsonl",
        )
    } else if pattern!(r#"^\s*\[\s*\{\s*"\w+"\s*:"#).is_match(&head.opening()) {
        (
            "it is a JSON array",
            "give it one object a line with `jq -c '.[]'`; if Wireshark wrote it, open the capture itself",
        )
    } else {
        return Ok(());
    };
    Err(Cause::NotRead { what, instead })
}
