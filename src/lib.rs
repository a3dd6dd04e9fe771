//! A serial protocol analyzer for display-control links.
#![allow(dead_code, unused_imports)]

mod wire;

pub use wire::{Chunk, Direction, Time};
