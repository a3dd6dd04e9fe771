//! Captures as a source: files, stdin, pasted text and the demo.

use std::io;
use std::path::Path;

use super::config::SourceConfig;
use super::opened::Source;
use crate::capture::{Capture, Options};
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::sender::ChunkSender;
use crate::pipeline::shared::SourceKind;
use crate::port::signals;
use crate::wire::{Chunks, Direction, Notice};

const DEMO: &[u8] = include_bytes!("../../../captures/demo.pcapng");
/// A controller that reconnects for each command leaves thousands of links, too many to list.
const MAX_LISTED_LINKS: usize = 10;

/// Opens a file, `-` or `demo`.
pub(crate) fn open_capture(name: &Path, options: Options) -> Result<Capture> {
    Ok(match name.to_str() {
        Some("-") => Capture::from_reader_with("stdin", io::stdin(), options)?,
        Some("demo") => Capture::from_reader_with("demo", DEMO, options)?,
        _ => Capture::open_with(name, options)?,
    })
}

impl SourceConfig {
    /// Opens the pasted text or all of the files as one capture.
    pub(crate) fn open_capture(&self) -> Result<Capture> {
        let options = |direction| Options { direction, ..self.capture.clone() };
        Ok(match (&self.text, &self.wires[..]) {
            (Some(text), _) => Capture::from_text(text, options(Direction::Unknown))?,
            (None, []) => {
                return Err(Failure::new(
                    "no source was given; name a file, a port (see `tapline ports`), `-` for \
                     stdin, or `demo`, or paste bytes with --text",
                ));
            }
            (None, [(side, name)]) => open_capture(name, options(*side))?,
            (None, [(Direction::Host, host), (_, device)]) if host == device => {
                return Err(Failure::new(
                    "--host and --device are the same; give it once, as SOURCE",
                ));
            }
            (None, [(Direction::Host, host), (_, device)]) => Capture::merge(
                open_capture(host, options(Direction::Host))?,
                open_capture(device, options(Direction::Device))?,
            ),
            (None, files) => {
                let paths = files.iter().map(|(_, path)| path.clone()).collect();
                Capture::open_all(paths, options(Direction::Unknown))?
            }
        })
    }
}

pub(super) fn open(config: &SourceConfig) -> Result<Source> {
    let mut capture = config.open_capture()?;
    let kind = if config.is_pipe() { SourceKind::Pipe } else { SourceKind::File };
    if kind.is_live() {
        signals::catch();
    }
    if let Some(settings) = config.line.given(capture.capabilities().settings)? {
        capture.override_line_settings(settings);
    }
    let capabilities = capture.capabilities();
    Ok(Source::new(title(&config.paths()), kind, capabilities, |sender| read(capture, sender)))
}

fn title(paths: &[&Path]) -> String {
    let short = |path: &Path| match path.to_str() {
        Some("-") => "stdin".into(),
        _ => path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned(),
    };
    match paths {
        [] => "pasted text".into(),
        [only] => short(only),
        [first, second] => format!("{} + {}", short(first), short(second)),
        [first, rest @ ..] => format!("{} + {} more", short(first), rest.len()),
    }
}

fn read(mut capture: Capture, sender: &ChunkSender) -> Result<()> {
    let mut batch = Chunks::default();
    while !sender.is_stopping() {
        let filled = capture.fill(&mut batch);
        capture.take_warnings().into_iter().for_each(|text| sender.notify(Notice::Warning(text)));
        sender.set_progress(capture.progress());
        if !filled? {
            break;
        }
        sender.put(&mut batch);
    }
    if let links @ [_, _, ..] = capture.links() {
        sender.notify(Notice::Note(list_links(links)));
    }
    Ok(())
}

fn list_links(links: &[String]) -> String {
    let names = links[..links.len().min(MAX_LISTED_LINKS)].join(", ");
    let more = if links.len() > MAX_LISTED_LINKS { " and more" } else { "" };
    format!("the capture has several links (see --link): {names}{more}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_first_links_are_listed() {
        let links: Vec<_> = (0..4000).map(|link| link.to_string()).collect();
        assert!(list_links(&links[..2]).ends_with(": 0, 1"));
        assert!(list_links(&links).ends_with(", 8, 9 and more"));
    }
}
