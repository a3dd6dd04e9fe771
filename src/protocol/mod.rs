//! The frame families: NEC, Pioneer and BEKA in code, and any other from a description (see
//! `described`). Nothing here has a clock or does I/O.
//!
//! Each built-in family is one line in `registry.rs`, and one folder with these parts:
//!
//! | Part | Job |
//! |---|---|
//! | `mod.rs` | The family's constants, and its [`interface::Protocol`] |
//! | `grammar.rs` | nom parsers for a valid frame, and the offsets of its parts |
//! | `framer.rs` | Finds frames in a stream: first by the grammar, then by recovery |
//! | `recovery.rs` | Finds the bounds of a damaged frame, and what is wrong with it |
//! | `state.rs` | What has been learnt about one link. NEC needs none. |
//! | `tables.rs` | The commands and parameters, from the `.tsv` files |
//! | `meaning/` | A frame's summary, fields and notes |
//! | `hint.rs` | What replies say about a display's state, for the doctor |
//! | `mistakes.rs` | How programs get the checksum wrong |
//! | `encoder/` | Builds requests, for `send` |
//! | `device/` | Simulated displays, for `simulate` |
//! | `scan.rs` | Rates, addresses and probes, for `scan` |
//! | `fuzz/` | Cases and probes, for `fuzz` |

mod beka;
pub(crate) mod byte_set;
pub(crate) mod checksum;
mod control;
pub(crate) mod described;
pub(crate) mod device;
pub(crate) mod encoder;
pub(crate) mod escape;
mod family;
mod frame;
pub(crate) mod framer;
pub(crate) mod fuzz;
mod hint;
mod interface;
pub(crate) mod meaning;
mod message;
pub(crate) mod mistakes;
mod nec;
pub(crate) mod number;
pub(crate) mod overrides;
mod parse;
mod pioneer;
pub(crate) mod random;
mod registry;
pub(crate) mod scan;
pub(crate) mod secret;
mod slots;
mod table;
mod value;

pub(crate) use crate::wire::Families;
pub use checksum::{Check, Rule};
pub(crate) use control::{CR, ETX, LF, SOH, STX, XOFF, XON};
pub use family::Family;
pub use frame::Status;
pub(crate) use frame::{Address, Command, Frame, FrameNote, Role};
pub(crate) use hint::{ModeMismatch, ReplyHint};
pub(crate) use interface::{FamilyInfo, Protocol};
pub use meaning::{Field, Meaning};
pub(crate) use message::Message;
pub(crate) use overrides::Overrides;
