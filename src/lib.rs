//! A serial protocol analyzer for display-control links.

mod wire;

pub use wire::{Chunk, Direction, Time};
