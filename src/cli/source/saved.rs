//! Captures as a source: files, stdin, pasted text and the demo.

use std::io;
use std::path::Path;

use super::Source;
use crate::capture::{Capture, Options};
use crate::cli::args::{LineArgs, ReadArgs, SourceArgs};
use crate::cli::pipeline::{ChunkSender, Pace};
use crate::cli::{Failure, Notice, Result};
use crate::port::signals;
use crate::wire::{Chunks, Direction};

const DEMO: &[u8] = include_bytes!("../../../captures/demo.pcapng");

/// Opens a file, `-` or `demo`.
pub(crate) fn open_capture(name: &Path, args: &ReadArgs) -> Result<Capture> {
    open_one(name, args.options(Direction::Unknown))
}

fn open_one(name: &Path, options: Options) -> Result<Capture> {
    Ok(match name.to_str() {
        Some("-") => Capture::from_reader("stdin", io::stdin(), options)?,
        Some("demo") => Capture::from_reader("demo", DEMO, options)?,
        _ => Capture::open_with(name, options)?,
    })
}

/// Opens what the command line names, where that is no port.
pub(crate) fn open_saved(args: &SourceArgs) -> Result<Capture> {
    let wires = args.wires();
    let undirected = args.read.options(Direction::Unknown);
    let open = |(side, name)| open_one(name, args.read.options(side));
    Ok(match (&args.text, &wires[..]) {
        (Some(text), _) => Capture::from_text(text, undirected)?,
        (None, []) => {
            return Err(Failure::new(
                "no source was given; name a file, a port (see `tapline ports`), `-` for stdin, \
                 or `demo`, or paste bytes with --text",
            ));
        }
        (None, &[wire]) => open(wire)?,
        (None, &[(Direction::Host, host), (_, device)]) if host == device => {
            return Err(Failure::new("--host and --device are the same; give it once, as SOURCE"));
        }
        (None, &[host @ (Direction::Host, _), device]) => {
            Capture::merge(open(host)?, open(device)?)
        }
        (None, _) => Capture::open_all(args.sources.clone(), undirected)?,
    })
}

pub(super) fn open(args: &SourceArgs, line: &LineArgs) -> Result<Source> {
    let (mut capture, wires) = (open_saved(args)?, args.wires());
    let pace = if wires.iter().any(|(_, name)| is_stream(name)) { Pace::Pipe } else { Pace::File };
    if pace == Pace::Pipe {
        signals::catch();
    }
    if let Some(settings) = line.stated(capture.capabilities().settings)? {
        capture.override_line_settings(settings);
    }
    let capabilities = capture.capabilities();
    Ok(Source::new(title(args), pace, capabilities, move |inlet| feed(capture, inlet)))
}

fn is_stream(name: &Path) -> bool {
    match name.to_str() {
        Some("-") => true,
        Some("demo") => false,
        _ => name.metadata().is_ok_and(|found| !found.is_file()),
    }
}

fn title(args: &SourceArgs) -> String {
    let short = |name: &Path| match name.to_str() {
        Some("-") => "stdin".into(),
        _ => name.file_name().unwrap_or(name.as_os_str()).to_string_lossy().into_owned(),
    };
    match args.wires()[..] {
        [] => "pasted text".into(),
        [(_, only)] => short(only),
        [(_, first), (_, second)] => format!("{} + {}", short(first), short(second)),
        [(_, first), ref rest @ ..] => format!("{} + {} more", short(first), rest.len()),
    }
}

fn feed(mut capture: Capture, inlet: &ChunkSender) -> Result<()> {
    let mut batch = Chunks::default();
    while !inlet.is_stopping() {
        let filled = capture.fill(&mut batch);
        capture.take_warnings().into_iter().for_each(|text| inlet.say(Notice::Warning(text)));
        inlet.update(|status| {
            (status.capabilities, status.progress) = (capture.capabilities(), capture.progress());
        });
        if !filled? {
            break;
        }
        inlet.put(&mut batch);
    }
    if let links @ [_, _, ..] = capture.links() {
        inlet.say(Notice::Note(several(links)));
    }
    Ok(())
}

/// A controller that connects for each command leaves thousands of links.
fn several(links: &[String]) -> String {
    const MAX_NAMED: usize = 10;
    let names = links[..links.len().min(MAX_NAMED)].join(", ");
    let more = if links.len() > MAX_NAMED { " and more" } else { "" };
    format!("the capture has several links (see --link): {names}{more}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_links_are_named() {
        let links: Vec<_> = (0..4000).map(|link| link.to_string()).collect();
        assert!(several(&links[..2]).ends_with(": 0, 1"));
        assert!(several(&links).ends_with(", 8, 9 and more"));
    }
}
