//! Chooses the dialect of a file that has no magic number.

use std::io::{self, Read};

use super::dialects::{self, DIALECTS, PASTE};
use super::lines::LineReader;
use super::{Constructor, DialectInfo, FileHead, Fit, encoding};
use crate::capture::raw::RawReader;
use crate::capture::{Format, Input, Options, Output, ReadError, Reader};
use crate::wire::notation::Notation;

/// Fewer NULs than this may be the start of UTF-16.
const MIN_ROTATION_NULS: usize = 8;
/// How many lines are tested for being frames themselves.
const LINES_TESTED: usize = 32;
/// In a log no line is a frame. In a raw capture of a bad link, at least one in this many is.
const MAX_LINES_PER_FRAME: usize = 3;
/// A byte of a frame with a right checksum scores 4. Above this average, there is no room for a log's
/// labels between the frames.
const MIN_RAW_SCORE_PER_BYTE: f64 = 3.85;

pub(in crate::capture) fn format_names() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().map(|info| info.name).chain(Notation::ALL.map(Notation::name))
}

/// Creates the reader for a file with no magic number: a dialect's reader, or else the raw one.
pub(in crate::capture) fn reader(
    mut input: Input,
    is_pasted: bool,
    out: &mut Output,
) -> Result<Box<dyn Reader>, ReadError> {
    let nuls = skip_nuls(&mut input)?;
    let mut input = encoding::decoded(input)?;
    let (head, detected) = detect(&mut input, is_pasted, out)?;
    let format = out.options.format.map(Format::name);
    let named = DIALECTS.iter().find(|info| Some(info.name) == format);
    let is_in_notation = is_pasted || head.notation.is_some();
    log_fits(&head);
    let is_all_frames = f64::from(head.raw_score) > MIN_RAW_SCORE_PER_BYTE * head.length as f64;
    let is_raw =
        is_all_frames && !head.is_text || has_frames_as_lines(input.window(), &out.options);
    let detected = detected.filter(|_| !is_raw || is_in_notation);
    if named.is_none() && !is_raw {
        dialects::reject_unsupported(&head)?;
    }
    let Some(info) = named.or(detected).or(is_in_notation.then_some(PASTE)) else {
        if nuls == 0 && head.is_text && head.lines().next().is_none() && input.has_ended() {
            return Err(ReadError::Empty);
        }
        if nuls == 0 && head.is_text && head.raw_score == 0 && !is_raw {
            out.capabilities.is_fallback_format = true;
            out.capabilities.is_pasted_strings = head.is_few_strings();
            out.warn_once("it is text in an unknown format, so its characters were read as the bytes; choose a format with --format");
        }
        log::debug!("format raw: no dialect fits");
        out.format = Format::RAW.name();
        if nuls > 0 {
            input = input.decode_with(|rest| io::repeat(0).take(nuls).chain(rest));
        }
        return Ok(Box::new(RawReader(input)));
    };
    let reason = match (named, detected) {
        (Some(_), _) => "chosen by --format",
        (None, Some(_)) => "the first candidate with the best fit",
        (None, None) => "no dialect fits, but --text or a notation was given",
    };
    log::debug!("format {}: {reason}", info.name);
    out.format = info.name;
    Ok(match info.start {
        Constructor::ByLine(start) => {
            Box::new(LineReader::new(input, &head, Box::new(start(&head, out))))
        }
        Constructor::ByBlock(start) => Box::new(LineReader::new(input, &head, start(&head, out))),
        Constructor::Stream(start) => start(&head, input, out),
    })
}

/// Whether this is a raw capture of a text protocol such as NMEA, whose fields can look like a log's.
fn has_frames_as_lines(window: &[u8], options: &Options) -> bool {
    let head = &window[..window.len().min(FileHead::SIZE)];
    let lines = head.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
    let lines: Vec<_> = lines.take(LINES_TESTED).collect();
    let frames =
        lines.iter().filter(|line| (options.is_checked_line)(options.families, line)).count();
    log::debug!("{frames} of the first {} lines are frames with right checksums", lines.len());
    frames > 0 && frames * MAX_LINES_PER_FRAME >= lines.len()
}

/// Skips the NULs that log rotation leaves at the start of a file, and returns their number.
fn skip_nuls(input: &mut Input) -> io::Result<u64> {
    let start = input.position();
    if input.window().starts_with(&[0; MIN_ROTATION_NULS]) {
        loop {
            input.consume(input.window().iter().take_while(|&&byte| byte == 0).count());
            // A live line may send nothing else.
            let is_endless = !input.has_known_length() && input.position() > FileHead::SIZE as u64;
            if !input.window().is_empty() || is_endless || !input.extend()? {
                break;
            }
        }
    }
    Ok(input.position() - start)
}

/// Detects the dialect. Reads the whole head of a file, but only as much of a pipe as is needed.
fn detect(
    input: &mut Input,
    is_pasted: bool,
    out: &Output,
) -> Result<(FileHead, Option<&'static DialectInfo>), ReadError> {
    loop {
        input.require(if input.has_known_length() { FileHead::SIZE } else { 1 })?;
        let has_ended = input.has_ended();
        let head = FileHead::new(input.window(), has_ended, is_pasted, &out.options);
        let (fit, info) = best_fit(&head);
        let is_raw_data = head.raw_score > 0 || !head.is_text;
        let is_decided = fit == Fit::Sure
            || fit != Fit::NeedsMoreInput && is_raw_data && !head.may_be_partial_line();
        if is_decided || has_ended || input.window().len() >= FileHead::SIZE {
            return Ok((head, info));
        }
        input.extend()?;
    }
}

/// Logs how well every dialect fits, including those that `best_fit` does not reach.
fn log_fits(head: &FileHead) {
    if !log::log_enabled!(log::Level::Debug) {
        return;
    }
    let kind = if head.is_text { "text" } else { "binary" };
    log::debug!(
        "no magic number; the first {} bytes are {kind}, and score {} as raw bytes",
        head.length,
        head.raw_score
    );
    for info in DIALECTS.iter().filter(|_| head.starts_as_text()) {
        match (info.fit)(head) {
            Fit::No => {}
            Fit::Maybe => log::debug!("candidate {}: may fit", info.name),
            Fit::NeedsMoreInput | Fit::Sure => log::debug!("candidate {}: fits", info.name),
        }
    }
}

/// The first dialect that fits for certain, or else the first that may fit.
fn best_fit(head: &FileHead) -> (Fit, Option<&'static DialectInfo>) {
    let mut best = (Fit::No, None);
    for info in DIALECTS.iter().filter(|_| head.starts_as_text()) {
        match (info.fit)(head) {
            fit @ (Fit::NeedsMoreInput | Fit::Sure) => return (fit, Some(info)),
            fit if fit > best.0 => best = (fit, Some(info)),
            _ => {}
        }
    }
    best
}
