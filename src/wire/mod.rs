//! The basic types that all other modules share: bytes, directions, timestamps and line settings.

mod capabilities;
mod chunk;
pub(crate) mod diff;
mod direction;
mod event;
mod families;
pub(crate) mod notation;
mod notice;
mod sent_mark;
mod settings;
mod suggest;
pub(crate) mod text;
mod time;
pub(crate) mod uart;

pub(crate) use capabilities::{Coverage, SourceCapabilities};
pub use chunk::Chunk;
pub(crate) use chunk::{Chunks, Content, is_same_link};
pub use direction::Direction;
pub(crate) use event::LineEvent;
pub(crate) use families::Families;
pub(crate) use notice::Notice;
pub(crate) use settings::{CharFormat, LineSettings, Parity, StopBits};
pub(crate) use suggest::nearest;
pub use time::Time;
