//! A serial protocol analyzer for display-control links.
#![allow(dead_code, unused_imports)]

mod decode;
mod doctor;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod fuzzing;
mod port;
mod protocol;
mod wire;

pub use decode::{Decoder, Record};
pub use doctor::{Diagnosis, Doctor, Finding};
pub use protocol::{Check, Family, Field, Meaning, Rule, Status};
pub use wire::{Chunk, Direction, Time};
