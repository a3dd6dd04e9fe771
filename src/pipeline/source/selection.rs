//! Keeps the controller's display selected while tapline talks to another.
//!
//! A BEKA unit stays selected until it is released. Without this, the controller's next commands
//! would go to the unit that the user chose.

use crate::decode::{DecoderSettings, OwnedRecord, decode_whole};
use crate::protocol::{Address, Family, Message, Overrides};
use crate::wire::Direction;

/// The messages to send in place of `messages`, and those that then leave the selection as the
/// controller's `last_request` left it.
pub(super) fn keep_selection(
    messages: &[Message],
    last_request: Option<&OwnedRecord>,
) -> Result<[Vec<Message>; 2], String> {
    let selection = messages.first().and_then(Selection::made_by);
    let (Some(ours), Some(request @ OwnedRecord { frame: Some(frame), .. })) =
        (selection, last_request)
    else {
        return Ok([messages.to_vec(), Vec::new()]);
    };
    let Some(theirs) = frame.address.filter(|_| frame.family == ours.family) else {
        return Err(format!(
            "tapline has not seen which {} the controller selected, so it could not select it \
             again; leave out the address",
            ours.family.info().display
        ));
    };
    let select = |from, to| ours.family.encoder().select_display(from, to, &ours.mode);
    // Any two addresses give the request that releases a display first.
    let other = if ours.address == Address::Number(1) { 2 } else { 1 };
    let release = &select(Some(ours.address), Address::Number(other))[..1];
    // The request may have ended with a release. A request that follows it shows whether it did.
    let replay = [&select(None, theirs)[..], &[Message::new(&*request.bytes)], release].concat();
    let replay: Vec<u8> = replay.into_iter().flat_map(|message| message.bytes).collect();
    Ok(match last_address(&replay) {
        Some((_, theirs)) => {
            let back = select(Some(ours.address), theirs);
            [[&select(Some(theirs), ours.address), &messages[1..]].concat(), back]
        }
        None => [messages.to_vec(), release.to_vec()],
    })
}

struct Selection {
    family: Family,
    address: Address,
    mode: Overrides,
}

impl Selection {
    /// `None` unless the message does nothing but select a display.
    fn made_by(message: &Message) -> Option<Self> {
        let (family, address) = last_address(&message.bytes)?;
        // Two modes may have the same bytes, and differ only in whether a reply is expected.
        let mode = family.protocol().modes().into_iter().find(|mode| {
            let select = family.encoder().select_display(None, address, mode);
            matches!(&select[..], [only] if (&only.bytes, only.expects_reply) == (&message.bytes, message.expects_reply))
        })?;
        Some(Self { family, address, mode })
    }
}

/// The display to which the last of these requests goes.
fn last_address(requests: &[u8]) -> Option<(Family, Address)> {
    let mut last = None;
    decode_whole(DecoderSettings::default(), Direction::Host, requests, |record| {
        last = record.family().zip(record.frame_address());
    });
    last
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compose::compose;

    /// What is sent for `words` after the controller's requests `before`.
    fn sent(before: &str, words: &str) -> Result<String, String> {
        let mut last = None;
        decode_whole(DecoderSettings::default(), Direction::Host, before.as_bytes(), |record| {
            last = Some(OwnedRecord::from(record));
        });
        let messages = compose(words, &Overrides::default(), Default::default()).unwrap().messages;
        let messages = keep_selection(&messages, last.as_ref())?.concat();
        Ok(messages.iter().map(|message| String::from_utf8_lossy(&message.bytes)).collect())
    }

    #[test]
    fn the_selection_is_left_as_the_controller_left_it() {
        for (before, words, expected) in [
            ("<MC2><CS>", "beka 15 <RS>", "<RC><MC15><RS><RC><MC2>"),
            ("<MC2><CI><CS><CI>", "beka 2 <RS><CI>", "<RS><CI>"),
            ("<MC2><CS><RC>", "beka 15 <RS>", "<MC15><RS><RC>"),
            ("<MC2><CI><CS><RC><CI>", "beka 2 <RS><CI>", "<MC2><CI><RS><CI><RC><CI>"),
            ("<MC2><CS>", "beka <RS>", "<RS>"),
            ("<MC2><CS>", "pioneer 01 QST", "\x0201QST\x03"),
            ("", "beka 15 <RS>", "<MC15><RS>"),
        ] {
            assert_eq!(sent(before, words).as_deref(), Ok(expected), "{before}");
        }
        assert!(sent("<CS>", "beka 15 <RS>").unwrap_err().contains("leave out the address"));
    }
}
