//! `--baud auto`: runs the search, and reports its progress and its result.

use std::time::{Duration, Instant};

use crate::decode::{DecoderSettings, decode_whole, score};
use crate::pipeline::failure::{Failure, Result};
use crate::pipeline::sender::ChunkSender;
use crate::port::baud::{BaudSearch, ParityDoubt, SearchStep};
use crate::port::{Port, now};
use crate::protocol::Families;
use crate::wire::{CharFormat, Direction, Notice, SourceCapabilities};

/// A line that is idle for this long gets a warning. Most controllers poll more often.
const IDLE_WARNING_DELAY: Duration = Duration::from_secs(3);
const NOTHING_RECEIVED: &str =
    "--baud auto has received nothing; check the wiring, and make the controller send something";

/// Sets the ports to the settings that give valid frames, and sends on what they received at those.
pub(super) fn run(
    wires: &[(Direction, Port)],
    format: Option<CharFormat>,
    families: Families,
    capabilities: SourceCapabilities,
    sender: &ChunkSender,
) -> Result<()> {
    let score = |bytes: &[u8]| frame_score(families, bytes);
    let mut search = BaudSearch::new(wires, format, &score);
    let mut warn_at = Some(Instant::now() + IDLE_WARNING_DELAY);
    loop {
        match search.step() {
            SearchStep::Found(doubt, received) => {
                let settings = wires[0].1.actual_settings();
                let doubt = match doubt {
                    None => "",
                    Some(ParityDoubt::ErrorsNotReported) => {
                        ", but the parity is a guess, because this port may not report line errors"
                    }
                    Some(ParityDoubt::ErrorsInEveryFormat) => {
                        ", but the parity is a guess, because every format gave line errors"
                    }
                };
                sender.notify(Notice::Note(format!(
                    "--baud auto found {settings}: frames are valid{doubt}"
                )));
                let warnings = wires.iter().filter_map(|(_, port)| port.settings_warning());
                warnings.for_each(|warning| sender.notify(warning));
                let time = received.get(0).and_then(|chunk| chunk.time).unwrap_or_else(now);
                sender.offer_settings(settings, capabilities, time);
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

/// Above 0 if these bytes were read with the right settings. Bytes at a wrong rate often contain a
/// frame of a loose description, so described frames must be valid and fill half of the bytes.
fn frame_score(families: Families, bytes: &[u8]) -> u32 {
    if families.iter().all(|family| family.is_built_in()) {
        return score(families, bytes);
    }
    let (settings, mut valid_len) = (DecoderSettings::for_families(families), 0);
    decode_whole(settings, Direction::Unknown, bytes, |record| {
        valid_len += if record.status().is_valid() { record.bytes.len() } else { 0 };
    });
    (valid_len > 0 && valid_len * 2 >= bytes.len()).into()
}

fn nothing_found(when: &str) -> Failure {
    Failure::new(format!(
        "--baud auto found nothing: bytes arrived, but no frame was valid {when}; give --baud and \
         --line, or run `tapline doctor` on the port, which also detects reversed wires"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::port::Role;
    use crate::port::simulated::{ErrorReporting, SimulatedAdapter};
    use crate::protocol::described::Shipped;

    #[test]
    fn the_rate_of_each_shipped_family_is_found_even_without_line_errors() {
        for shipped in Shipped::all() {
            let families = Families::from_iter(shipped.family());
            let score = |bytes: &[u8]| frame_score(families, bytes);
            let description = shipped.description();
            let requests = description.exchanges.iter().map(|exchange| &exchange.request);
            let frames = requests.chain(description.shapes.iter().flat_map(|it| &it.examples));
            let message: Vec<u8> = frames.flatten().copied().collect();
            for (text, reporting) in
                [("38400 8N1", ErrorReporting::Never), ("9600 8E1", ErrorReporting::EachByte)]
            {
                let sender = text.parse().unwrap();
                let adapter = SimulatedAdapter::repeating(&message, sender).reporting(reporting);
                let wires = [(Direction::Unknown, adapter.port(Role::Listen))];
                let mut search = BaudSearch::new(&wires, None, &score);
                while let SearchStep::Trying = search.step() {}
                assert_eq!(wires[0].1.settings(), sender, "{}", shipped.name);
            }
        }
    }
}
