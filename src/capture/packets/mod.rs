//! Reads pcap and pcapng files. A `Container` splits the file into packets, and the `Dissector`
//! finds the serial data in them.
//!
//! The functions between a block and `Output::push` run once per packet, and carry `inline` and
//! `cold` hints. Together the hints save 15% of the instructions to read a recording of 526,000
//! packets (cachegrind, one codegen unit). The two `inline(always)` give two thirds of that.

mod comments;
mod container;
mod dissector;
mod packet;
mod pcap;
mod pcapng;
mod serial;
mod ticks;
mod urb;
mod wire_pairs;

pub(super) use container::reader;
pub(super) use pcap::Pcap;
pub(super) use pcapng::PcapNg;

use container::{BlockError, Container, MAX_BLOCK};
use dissector::Dissector;
use packet::{ByteOrder, Packet, is_serial};
