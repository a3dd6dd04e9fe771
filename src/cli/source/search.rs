//! `--baud auto`, as the user hears of it.

use std::time::{Duration, Instant};

use crate::cli::pipeline::ChunkSender;
use crate::cli::{Failure, Notice, Result};
use crate::decode::score;
use crate::port::baud::{Search, Step};
use crate::port::{Port, now};
use crate::wire::{CharFormat, Chunk, Direction, LineEvent};

/// How long a search hears nothing before the user is told.
const REPLY_TIMEOUT: Duration = Duration::from_secs(3);
const SILENT: &str =
    "--baud auto has heard nothing; check the wiring, and make the controller send something";

/// Returns with the ports set, and with what they heard at those settings in the pipeline.
pub(super) fn run(
    wires: &[(Direction, Port)],
    format: Option<CharFormat>,
    inlet: &ChunkSender,
) -> Result<()> {
    let mut search = Search::new(wires, format, score);
    let mut warn_at = Some(Instant::now() + REPLY_TIMEOUT);
    loop {
        match search.step() {
            Step::Found(settings, heard) => {
                inlet.say(Notice::Note(format!("--baud auto found {settings}: frames check")));
                inlet.update(|status| status.capabilities.settings = Some(settings));
                let time = heard.get(0).and_then(|chunk| chunk.time).or(Some(now()));
                let event = LineEvent::Settings(settings);
                inlet.offer([Chunk::event(Direction::Unknown, time, &event)].into_iter());
                inlet.offer(heard.iter());
                return Ok(());
            }
            Step::Exhausted(tried) => {
                return Err(nothing_found(&format!("with any of {tried} settings")));
            }
            Step::Silent if inlet.is_stopping() => {
                return Err(Failure::new(format!("no rate was found: {SILENT}")));
            }
            Step::Trying if inlet.is_stopping() => {
                return Err(nothing_found("before the run ended"));
            }
            Step::Silent if warn_at.take_if(|at| *at <= Instant::now()).is_some() => {
                inlet.say(Notice::Warning(SILENT.into()));
            }
            Step::Silent | Step::Trying => {}
        }
    }
}

fn nothing_found(when: &str) -> Failure {
    Failure::new(format!(
        "--baud auto found nothing: bytes arrived, but no frame checked {when}; give --baud and \
         --line, or run `tapline doctor` on the port, which also spots reversed wires"
    ))
}
