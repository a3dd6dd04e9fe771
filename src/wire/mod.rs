//! The vocabulary that every other module shares: what a wire carried, which way and when.

mod chunk;
pub(crate) mod diff;
mod direction;
mod event;
mod fidelity;
pub(crate) mod notation;
mod settings;
mod short;
pub(crate) mod text;
mod time;
pub(crate) mod uart;

pub use chunk::Chunk;
pub(crate) use chunk::{Chunks, Content};
pub use direction::Direction;
pub(crate) use event::LineEvent;
pub(crate) use fidelity::{Fidelity, Hearing};
pub(crate) use settings::{CharFormat, LineSettings, Parity, StopBits};
pub(crate) use short::Short;
pub use time::Time;
