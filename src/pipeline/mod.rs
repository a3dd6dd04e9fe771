//! The threads between a source and a [`RecordSink`]. Plain structs set them up: [`SourceConfig`]
//! says what to read, and [`PipelineConfig`] what to do with it.
//!
//! ```text
//!   reader         ─┬─ queue ─ recorder ─ the file of --write
//!   reader-device  ─┤
//!                   └─ queue ─ decoder ─ cut ─ filter ─ stop conditions ─ export ─ sink
//! ```
//!
//! | Thread | Its job | Started |
//! |---|---|---|
//! | `reader` | Reads the capture or the first port; in a bridge, also forwards | always |
//! | `reader-device` | The same for a second port | for two ports |
//! | `writer` | Sends the frames that the user types, and changes the rate | for the UI on a port |
//! | `recorder` | Writes the recording, or keeps the UI's backlog | if there is one |
//! | the caller's | Decodes, filters, exports, and calls the sink | |
//! | `decoder` | The same, while the caller's thread runs the UI | for the UI |
//! | `sink` | Formats rows or runs the doctor, in parallel with decoding | for a file |
//! | `disk-sync` | Syncs the recording to the disk | for a recording |
//! | `command` | Four of them start the command of `--run`, and wait for it | for `--run` |
//! | `watchdog` | Ends a run that is blocked when a signal or its deadline comes | for a live source or the UI |
//!
//! # The path of one byte
//!
//! 1. A reader gets it from a port or a file, in a chunk with a direction and a timestamp.
//! 2. [`ChunkSender`](sender::ChunkSender) copies the chunk into both queues. Only then does a
//!    bridge forward it.
//! 3. The recorder takes it from the first queue, writes it and flushes.
//! 4. The decoder takes it from the second queue, and holds it until its record is complete.
//! 5. If the record passes the filter, it goes to the export and to the sink.
//!
//! Each queue has its own limit, so a blocked stage does not block the other. A file or a pipe waits
//! for room. A port cannot wait, so the stage that is behind gets a `Lost` event instead of the bytes.
//!
//! The commands that transmit read and decode in `drive::session`. They use the same recorder, export
//! and stop conditions, through [`TransmitOutputs`]. How a run ends is in [`shutdown`].

mod around;
mod config;
mod cut;
mod decode_stage;
mod failure;
mod handle;
mod outputs;
mod queue;
mod recording;
mod run;
mod sender;
mod shared;
mod shutdown;
mod sink;
mod source;
mod source_clock;
mod stop;
mod suggestion;
mod swapped;
#[cfg(test)]
mod tests;
mod threaded_sink;
mod threads;
mod transmit;
mod trigger;

pub(crate) use around::AroundConfig;
pub(crate) use config::{OutputConfig, PipelineConfig};
pub(crate) use cut::CutConfig;
pub(crate) use failure::{Failure, Result};
pub(crate) use handle::PipelineHandle;
pub(crate) use recording::RecordingWriter;
pub(crate) use run::Pipeline;
pub(crate) use shared::SourceKind;
pub(crate) use sink::{RecordSink, RunStatus};
pub(crate) use source::{
    Baud, LineConfig, LineControl, LineRole, Source, SourceConfig, open_capture, open_console,
};
pub(crate) use stop::StopConfig;
pub(crate) use transmit::TransmitOutputs;
pub(crate) use trigger::TriggerConfig;
