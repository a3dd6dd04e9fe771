//! `--baud auto`: runs the search, and reports its progress and its result.

use std::time::{Duration, Instant};

use crate::decode::score;
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::sender::ChunkSender;
use crate::port::baud::{BaudSearch, SearchStep};
use crate::port::{Port, now};
use crate::wire::{CharFormat, Chunk, Direction, LineEvent, Notice, SourceCapabilities};

/// A line that is idle for this long gets a warning. Most controllers poll more often.
const IDLE_WARNING_DELAY: Duration = Duration::from_secs(3);
const NOTHING_RECEIVED: &str =
    "--baud auto has received nothing; check the wiring, and make the controller send something";

/// Sets the ports to the settings that give valid frames, and sends on what they received at those.
pub(super) fn run(
    wires: &[(Direction, Port)],
    format: Option<CharFormat>,
    capabilities: SourceCapabilities,
    sender: &ChunkSender,
) -> Result<()> {
    let mut search = BaudSearch::new(wires, format, score);
    let mut warn_at = Some(Instant::now() + IDLE_WARNING_DELAY);
    loop {
        match search.step() {
            SearchStep::Found(settings, received) => {
                sender.notify(Notice::Note(format!(
                    "--baud auto found {settings}: frames are valid"
                )));
                let found = SourceCapabilities { settings: Some(settings), ..capabilities };
                let time = received.get(0).and_then(|chunk| chunk.time).or(Some(now()));
                let event = LineEvent::Settings(settings);
                let event = Chunk::event(Direction::Unknown, time, &event);
                sender.offer([Chunk { capabilities: Some(&found), ..event }].into_iter());
                sender.offer(received.iter());
                return Ok(());
            }
            SearchStep::Exhausted(tried) => {
                return Err(nothing_found(&format!("with any of {tried} settings")));
            }
            SearchStep::Silent if sender.is_stopping() => {
                return Err(Failure::new(format!("no rate was found: {NOTHING_RECEIVED}")));
            }
            SearchStep::Trying if sender.is_stopping() => {
                return Err(nothing_found("before the run ended"));
            }
            SearchStep::Silent if warn_at.take_if(|at| *at <= Instant::now()).is_some() => {
                sender.notify(Notice::Warning(NOTHING_RECEIVED.into()));
            }
            SearchStep::Silent | SearchStep::Trying => {}
        }
    }
}

fn nothing_found(when: &str) -> Failure {
    Failure::new(format!(
        "--baud auto found nothing: bytes arrived, but no frame was valid {when}; give --baud and \
         --line, or run `tapline doctor` on the port, which also detects reversed wires"
    ))
}
