//! Records and diagnoses as text, JSON, CSV, HTML and packets.

pub(crate) mod cell;
mod clock;
mod csv;
mod diagnosis;
mod export;
mod json;
mod line;
mod packets;
mod paint;
mod rows;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use clock::Clock;
pub(crate) use diagnosis::{Report, figures};
pub(crate) use export::{Export, ExportError};
pub(crate) use packets::Packets;
pub(crate) use paint::wants_colour;
pub(crate) use rows::{Rows, Style};
