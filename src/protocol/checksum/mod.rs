//! Checksums. A built-in family has a [`Rule`], and a described one has a `scheme` with an
//! `algorithm`. A [`Check`] holds one frame's values by either.

pub(crate) mod algorithm;
pub(crate) mod catalog;
mod check;
mod rule;
pub(crate) mod scheme;

pub use check::Check;
pub use rule::Rule;
