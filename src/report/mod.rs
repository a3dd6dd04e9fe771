//! Records and diagnoses as text, JSON, CSV, HTML and packets.

pub(crate) mod bitmap;
mod buffer;
pub(crate) mod cell;
mod clock;
mod colour;
mod columns;
mod csv;
mod diagnosis;
pub(crate) mod diff;
mod export;
pub(crate) mod font;
mod json;
mod packet_export;
mod packets;
mod rows;
#[cfg(test)]
mod tests;
mod text;
mod value_csv;
pub(crate) mod values;

pub(crate) use clock::TimeFormatter;
pub(crate) use colour::wants_colour;
pub(crate) use diagnosis::{Report, figures};
pub(crate) use export::{Export, ExportError};
pub(crate) use packets::Packets;
pub(crate) use rows::{Rows, Style};
pub(crate) use value_csv::ValueCsv;
