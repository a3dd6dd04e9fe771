//! Reads a frame's `checksum`.

use super::keywords::COVERED;
use super::node::{Node, Read};
use super::number::{MAX_OFFSET, number_format};
use crate::protocol::checksum::algorithm::{Algorithm, Crc};
use crate::protocol::checksum::catalog::CrcParameters;
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::number::Encoding;
use crate::wire::nearest;

const CRC_KEYS: [&str; 5] = ["width", "poly", "refin", "refout", "xorout"];

/// A table, or just the name of an algorithm.
pub(super) fn read(node: Node<'_>) -> Read<Checksum> {
    let keys = [&["kind", "from", "skip", "as", "order", "over", "init"][..], &CRC_KEYS].concat();
    let kind = match node.is_text() {
        true => node,
        false => {
            node.table(&keys, "{ kind = \"sum8\", from = 1 }")?.required("kind", "\"sum8\"")?
        }
    };
    let format = number_format(node)?;
    if format.encoding == Encoding::Text {
        return Err(node.wrong("a checksum is a number; use as = \"hex\" or as = \"decimal\""));
    }
    let offset = |key| node.read(key, |it| it.number(0..=MAX_OFFSET));
    Ok(Checksum {
        algorithm: algorithm(node, kind)?,
        format,
        from: offset("from")?.unwrap_or(0),
        skip: offset("skip")?.unwrap_or(0),
        is_over_hex: node.read("over", |it| it.choice(COVERED))?.unwrap_or(false),
    })
}

fn algorithm(node: Node<'_>, kind: Node<'_>) -> Read<Algorithm> {
    let name = kind.text()?;
    if name.eq_ignore_ascii_case("crc") {
        let width = node.required("width", "16")?.number(1..=32)?;
        let value = |node: Node<'_>| node.number(0..=(1_i64 << width) - 1);
        let refin = node.read("refin", Node::flag)?.unwrap_or(false);
        return Ok(Algorithm::Crc(Crc::new(CrcParameters {
            width,
            poly: value(node.required("poly", "0x1021")?)?,
            init: node.read("init", value)?.unwrap_or(0),
            refin,
            refout: node.read("refout", Node::flag)?.unwrap_or(refin),
            xorout: node.read("xorout", value)?.unwrap_or(0),
        })));
    }
    let algorithm = Algorithm::named(name).ok_or_else(|| {
        kind.wrong(match nearest(name, Algorithm::names()) {
            Some(near) => format!("unknown checksum; did you mean `{near}`?"),
            None => "unknown checksum; use sum8, negated-sum8, xor8, fletcher16, a name such as \
                     crc-16/modbus, or crc with its parameters"
                .into(),
        })
    })?;
    let unused = |key: Node<'_>| {
        key.wrong_key(format!("{name} has no `{}`; remove it, or use kind = \"crc\"", key.key))
    };
    if let Some(key) = CRC_KEYS.iter().find_map(|key| node.get(key)) {
        return Err(unused(key));
    }
    let Some(init) = node.get("init") else { return Ok(algorithm) };
    let range = 0..=algorithm.mask().into();
    match algorithm {
        Algorithm::Sum { bits, sign, .. } => {
            Ok(Algorithm::Sum { bits, sign, init: init.number(range)? })
        }
        Algorithm::Xor { .. } => Ok(Algorithm::Xor { init: init.number(range)? }),
        _ => Err(unused(init)),
    }
}
