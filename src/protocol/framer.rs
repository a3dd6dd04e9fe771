//! The first pass: what a family is shown of a wire, and what it may answer.

/// Finds one family's frames on one link, and remembers what that link has shown.
pub(crate) trait Framer: Send {}
