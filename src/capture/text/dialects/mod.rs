//! The dialects. To add one, write a file with an `INFO` and list it here.

mod amx;
mod docklight;
mod dump;
mod follow;
mod interceptty;
mod jpnevulator;
mod log;
mod portmon;
mod portsniffer;
mod saleae;
mod ser2net;
mod sigrok;
mod socat;
mod strace;
mod table;
mod terminal;
mod usbmon;

use super::{DialectInfo, FileHead};
use crate::capture::ReadError;

/// All dialects. The first with `Fit::Sure` is chosen, so specific ones come before general ones.
pub(super) const DIALECTS: &[DialectInfo] = &[
    docklight::INFO,
    portmon::INFO,
    portsniffer::INFO,
    socat::INFO,
    ser2net::INFO,
    interceptty::INFO,
    strace::INFO,
    amx::INFO,
    usbmon::INFO,
    saleae::INFO,
    sigrok::INFO,
    follow::INFO,
    jpnevulator::INFO,
    table::INFO,
    log::INFO,
    dump::INFO,
    terminal::INFO,
    log::PASTE,
];

pub(super) const PASTE: &DialectInfo = &log::PASTE;

/// Fails for a format that is recognised but not read.
pub(super) fn reject_unsupported(head: &FileHead) -> Result<(), ReadError> {
    const DECODE_FIRST: &str = "add a serial (UART) analyzer in the logic analyser's program, and export its results in hex";
    if !head.is_text && !head.first_chars().starts_with(['D', '<']) {
        return Ok(());
    }
    let (what, instead) = if head
        .has(pattern!(r"Docklight Log File \(ASCII\)|<title>Docklight Log"))
    {
        (
            "it is a Docklight ASCII or HTML log, with comments mixed into the data",
            "open the _hex.txt file of the same log, or log again as plain text with HEX ticked",
        )
    } else if head
        .has(pattern!(r#"^"?Time ?\[s\]"?[,;\t]\s*"?Channel|^; CSV.*libsigrok|^\$timescale"#))
    {
        ("it holds signal levels instead of bytes", DECODE_FIRST)
    } else if head.has(pattern!(r"^Follow: \w+,(?:ascii|ebcdic|utf-8|yaml)")) {
        (
            "it is a stream that Wireshark showed as text",
            "open the capture itself, or follow the stream as hex",
        )
    } else if head.has(pattern!(r"^\s*#\s+\S+\s+family\s+status\s+recv\s+calc\s")) {
        (
            "it is tapline's text output, without the raw bytes",
            "open the original capture, or --export that as .pcapng, .csv or .jsonl",
        )
    } else if pattern!(r#"^\s*\[\s*\{\s*"\w+"\s*:"#).is_match(&head.first_chars()) {
        (
            "it is a JSON array",
            "give it one object a line with `jq -c '.[]'`; if Wireshark wrote it, open the capture itself",
        )
    } else {
        return Ok(());
    };
    Err(ReadError::Unsupported { what, instead })
}
