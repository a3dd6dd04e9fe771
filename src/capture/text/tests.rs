//! The text readers, each on what its program writes.
