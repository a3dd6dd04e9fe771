//! Verifies a description's examples, and says why one does not fit.

use crate::protocol::described::description::{Description, Extent, Shape};
use crate::wire::Direction;
use crate::wire::text::Hex;

/// Checks that `bytes` are one valid frame of the shape at `index`.
pub(super) fn example(description: &Description, index: usize, bytes: &[u8]) -> Result<(), String> {
    let shape = &description.shapes[index];
    fits(shape, bytes)?;
    match description.valid_frame(bytes, shape.sender(), true) {
        Ok((_, (first, _))) if first != index => Err(format!(
            "frame {} comes first and fits this example too; move this frame before it, or make \
             its `start` stricter",
            first + 1
        )),
        _ => Ok(()),
    }
}

/// Checks that `bytes` are one valid frame that can be sent on `wire`.
pub(super) fn frame(
    description: &Description,
    wire: Direction,
    bytes: &[u8],
) -> Result<(), String> {
    if description.whole_frame(bytes, wire).is_some() {
        return Ok(());
    }
    let shapes = description.shapes.iter().enumerate();
    let mut starting = shapes.filter(|(_, it)| it.suits(wire) && it.start.parse(bytes).is_ok());
    let Some((index, _)) = starting.next() else {
        let sender = wire.name();
        return Err(format!(
            "no frame from the {sender} starts like this; check `start` and `role`"
        ));
    };
    let reason = example(description, index, bytes).err().unwrap_or_default();
    Err(format!("as frame {}: {reason}", index + 1))
}

fn fits(shape: &Shape, bytes: &[u8]) -> Result<(), String> {
    let (plain, len) = (shape.loosely_unescaped(bytes), bytes.len());
    if shape.start.parse(bytes).is_err() {
        return Err(format!(
            "the example does not start with {}; correct it or `start`",
            shape.start
        ));
    }
    if shape.extent != Extent::Mark && shape.declared_len(&plain) != Ok(plain.len()) {
        let key = if matches!(shape.extent, Extent::Size(_)) {
            "`size`"
        } else {
            "`length` and its `plus`"
        };
        let declared = shape
            .declared_len(&plain)
            .map_or("none within `min` and `max`".into(), |it| it.to_string());
        return Err(format!(
            "the example has {} bytes, but the description gives {declared}; check {key}",
            plain.len()
        ));
    }
    let Ok((rest, fit)) = shape.frame(bytes, true) else {
        return Err(
            "the example does not fit; check `end`, `body`, `min`, `max` and the checksum's `as`"
                .into(),
        );
    };
    if !rest.is_empty() {
        return Err(format!(
            "the frame ends after {} of the example's {len} bytes; check `end` and `min`",
            fit.len
        ));
    }
    match (&fit.sum, &shape.checksum) {
        (Some(sum), Some(checksum)) if !fit.is_valid() => Err(format!(
            "the example's checksum is {}, but the description gives {}; correct the example, or \
             the checksum's `kind`, `from`, `skip` or `order`",
            Hex(&checksum.on_wire(sum.received)),
            Hex(&checksum.on_wire(sum.computed)),
        )),
        _ => Ok(()),
    }
}
