//! Changes a capture's frames before they are played: `--repair` and `--id`.

use std::collections::BTreeSet;

use crate::decode::{DecoderSettings, OwnedRecord, decode_whole};
use crate::protocol::encoder::BuildError;
use crate::protocol::{Address, Frame, Status};
use crate::wire::Direction;
use crate::wire::text::Visible;

#[derive(Default)]
pub(super) struct Rewriter {
    settings: DecoderSettings,
    /// The side whose wrong checksums are corrected.
    repair: Option<Direction>,
    /// The new address, as the user typed it. Each family reads it in its own way.
    pub(super) id: Option<String>,
    /// The first two different addresses that valid requests had.
    old_ids: BTreeSet<Address>,
}

impl Rewriter {
    pub(super) fn new(settings: DecoderSettings, repair: Option<Direction>) -> Self {
        Self { settings, repair, ..Self::default() }
    }

    pub(super) fn apply(&mut self, record: &mut OwnedRecord) -> Result<(), BuildError> {
        if self.repair == Some(record.direction) {
            self.repair(record);
        }
        self.readdress(record)
    }

    /// A warning if `--id` has not done what the user may expect.
    pub(super) fn warning(&self) -> Option<String> {
        let id = Visible(self.id.as_ref()?);
        match self.old_ids.len() {
            0 => Some("no valid request names one display, so --id changed nothing".into()),
            1 => None,
            _ => Some(format!(
                "the capture has several IDs, and all became {id}; choose one with -f 'addr == ID'"
            )),
        }
    }

    fn repair(&self, record: &mut OwnedRecord) {
        let Some(frame @ Frame { status: Status::Bad, check: Some(mut check), .. }) = record.frame
        else {
            return;
        };
        check.write(check.computed_u32(), &mut record.bytes);
        record.frame = Some(frame.checked(check));
        // A download block is no frame without its command. It always expects a reply.
        record.pairing.expects_reply = first_frame(self.settings, record.direction, &record.bytes)
            .is_none_or(|it| it.pairing.expects_reply);
    }

    /// A broadcast keeps its address, and a wrong checksum stays wrong in the same bits.
    fn readdress(&mut self, record: &mut OwnedRecord) -> Result<(), BuildError> {
        let (Some(id), Some(frame)) = (&self.id, &mut record.frame) else { return Ok(()) };
        let Some(from) = frame.address.filter(|address| !address.is_wildcard()) else {
            return Ok(());
        };
        let (family, wire) = (frame.family, record.direction);
        let to = family.encoder().parse_address(id)?;
        let no_fit =
            || BuildError(format!("one {} cannot have the ID {to}", family.info().display));
        if to.is_wildcard() && !family.device_model().can_have(to, false) {
            return Err(no_fit());
        }
        if frame.status.is_valid() && wire == Direction::Host && self.old_ids.len() < 2 {
            self.old_ids.insert(from);
        }
        let (mut old, wrong_check) =
            (record.bytes.clone(), frame.check.filter(|_| frame.status == Status::Bad));
        wrong_check.into_iter().for_each(|check| check.repair(&mut old));
        let Some(mut new) = family.encoder().readdressed(frame, &old, to) else {
            return if frame.status == Status::Malformed { Ok(()) } else { Err(no_fit()) };
        };
        frame.address = Some(to);
        if new != old {
            frame.check = first_frame(self.settings, wire, &new).and_then(|it| it.frame?.check);
            if let (Some(check), Some(wrong)) = (&mut frame.check, wrong_check) {
                let wrong_bits = wrong.received_u32() ^ wrong.computed_u32();
                check.write(check.computed_u32() ^ wrong_bits, &mut new);
            }
            record.bytes = new;
        }
        Ok(())
    }
}

/// The frame that these bytes start with, if they are decoded alone.
pub(super) fn first_frame(
    settings: DecoderSettings,
    wire: Direction,
    bytes: &[u8],
) -> Option<OwnedRecord> {
    let mut first = None;
    decode_whole(settings, wire, bytes, |record| {
        first.get_or_insert_with(|| OwnedRecord::from(record));
    });
    first.filter(|record| record.frame.is_some())
}
