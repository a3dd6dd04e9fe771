//! A description as TOML.

mod checksum;
mod error;
mod keywords;
mod node;
mod number;
mod read;
mod shape;
mod verify;
mod write;

pub use error::DescriptionError;
pub(crate) use read::MAX_TEXT_LEN;
