//! Reads the keys that say how a frame holds a number. Shapes and checksums both have them.

use super::keywords::{ENCODINGS, ORDERS};
use super::node::{Node, Read};
use crate::protocol::described::description::MAX_FRAME_LEN;
use crate::protocol::number::NumberFormat;

pub(super) const MAX_OFFSET: i64 = MAX_FRAME_LEN as i64;

pub(super) fn number_format(node: Node<'_>) -> Read<NumberFormat> {
    Ok(NumberFormat {
        encoding: node.read("as", |it| it.choice(ENCODINGS))?.unwrap_or_default(),
        order: node.read("order", |it| it.choice(ORDERS))?.unwrap_or_default(),
    })
}
