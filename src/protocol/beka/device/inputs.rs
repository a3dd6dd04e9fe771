//! Reads the process values that `<CV>` and a `<CD>` block send, without explaining the frame.

use crate::protocol::Frame;
use crate::protocol::beka::form::{Block, Form, RecordKind, likelier_order};
use crate::protocol::beka::grammar::{self, Token};
use crate::protocol::device::Input;
use crate::protocol::overrides::FloatOrder;

const INPUTS: std::ops::RangeInclusive<u8> = 1..=8;

pub(super) fn for_each(frame: &Frame, bytes: &[u8], each: &mut dyn FnMut(Input)) {
    let form = Form::of(frame);
    match form.kind {
        RecordKind::Block(Block::Values) => {
            let read = match form.floats.or_else(|| likelier_order(bytes)) {
                Some(FloatOrder::Little) => u32::from_le_bytes,
                Some(FloatOrder::Big) | None => u32::from_be_bytes,
            };
            for (number, &[status, a, b, c, d]) in INPUTS.zip(bytes.as_chunks::<5>().0) {
                let bits = read([a, b, c, d]);
                let with_words_swapped = Some(f32::from_bits(bits.rotate_left(16)));
                let value = f32::from_bits(bits);
                each(Input { number, value, is_good: status != 0, with_words_swapped });
            }
        }
        // Most batches have no `<CV>`, and the search is much faster than parsing them.
        RecordKind::Commands if memchr::memchr2(b'V', b'v', bytes).is_some() => {
            grammar::tokens(bytes).filter_map(|(token, _)| variable(token)).for_each(each);
        }
        _ => {}
    }
}

fn variable(token: Token<'_>) -> Option<Input> {
    let Token::Command { code: [b'C', b'V'], parameters } = token else { return None };
    let (number, value) = str::from_utf8(parameters).ok()?.split_once(',')?;
    let number = number.parse().ok().filter(|number| INPUTS.contains(number))?;
    Some(Input { number, value: value.parse().ok()?, is_good: true, with_words_swapped: None })
}
