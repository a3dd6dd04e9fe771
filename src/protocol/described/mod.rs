//! Families that are described in TOML, as docs/families.md explains. A description is an ordered
//! list of frame *shapes*. At each offset, the first shape that fits with a right checksum wins.
//!
//! | Part | Job |
//! |---|---|
//! | `description.rs`, `pattern.rs`, `place.rs` | A description as plain data, which code can build too |
//! | `toml/` | Reads a description, with errors that point at the line, and prints one |
//! | `grammar.rs` | The nom parsers that a shape drives. They need no [`Family`](super::Family). |
//! | `recovery.rs` | Finds the bounds of a damaged frame |
//! | `rewrite.rs` | Changes a frame, and corrects its length and checksum |
//! | `secret.rs` | Overwrites the fields that are marked as secret |
//! | `loaded.rs` | A description that has become a family: makes its frames and messages |
//! | `framer.rs`, `meaning.rs`, `encoder.rs`, `device.rs`, `fuzz.rs`, `scan.rs` | As in a built-in family |
//! | `load.rs` | Puts those parts together, and registers the family |
//! | `shipped.rs` | The descriptions that come with tapline |
//! | `recognition.rs` | Tells which of them unknown traffic follows |

pub(crate) mod description;
mod device;
mod encoder;
mod framer;
mod fuzz;
pub(crate) mod grammar;
mod load;
mod loaded;
mod meaning;
pub(crate) mod pattern;
pub(crate) mod place;
mod recognition;
pub(crate) mod recovery;
mod rewrite;
mod scan;
mod secret;
mod shipped;
#[cfg(test)]
mod tests;
mod toml;

pub(crate) use description::Description;
pub(crate) use shipped::Shipped;
pub use toml::DescriptionError;
pub(crate) use toml::MAX_TEXT_LEN;
