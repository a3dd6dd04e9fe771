//! `crosstalk`: the display's wire is not driven, and picks up the edges of the controller's wire.
//! Each edge gives a short pulse, which the receiver reads as a byte of nearly all ones.

use crate::doctor::analysis::Attribution;
use crate::doctor::analysis::significance::{Fraction, by_count};
use crate::doctor::evidence::DamageCase;
use crate::doctor::finding::{Cause, Confidence, FrameDamage};
use crate::wire::Direction;

impl Cause {
    pub(crate) const CROSSTALK: Self = Self {
        name: "crosstalk",
        headline: "the display's wire is open, and picks up the controller's signal",
        damage: FrameDamage::Systematic,
    };
}

const FIX: &str = "Connect the controller's RX and ground to the display: nothing drives that wire. Check the pinout, and that the display is switched on.";
const MIN_MESSAGES: usize = 2;
/// A floating bus gives one byte as a driver turns on or off, not a run of them.
const MIN_MEAN_LEN: usize = 2;
/// Replies at a wrong rate or polarity have fewer ones than this.
const MIN_ONES: Fraction = Fraction(3, 4);
const MOST: Fraction = Fraction(3, 4);
/// A real reply that gets through shows that the wire is driven. Garbage can form this few by chance.
const MAX_VALID_REPLIES: Fraction = Fraction(1, 10);

pub(super) fn diagnose(link: &mut Attribution<'_>) {
    let is_on_wire = |case: &DamageCase| case.message.wire == Direction::Device;
    let group = link.select(is_on_wire);
    let (len, ones) = (group.bytes().count(), group.bytes().map(u8::count_ones).sum::<u32>());
    let fits = group.cases.len() >= MIN_MESSAGES
        && len >= MIN_MEAN_LEN * group.cases.len()
        && MIN_ONES.is_reached(ones as usize, 8 * len)
        && group.has_share(MOST, |case| case.message.touches_valid_frame())
        && !MAX_VALID_REPLIES.is_exceeded(group.valid_meanwhile(Direction::Device), group.count());
    if !fits {
        return;
    }
    // Only timestamps can show that the bytes came during a request, and are no quick reply.
    let overlaps = |case: &DamageCase| case.message.gap_to_valid.is_some_and(|gap| gap.is_zero());
    let (confidence, rival) = match group.has_share(Fraction(1, 2), overlaps) {
        true => (by_count(group.count()), ""),
        false => (
            by_count(group.count()).min(Confidence::Likely),
            " Quick replies at a much higher baud rate can look the same: unplug the display, and see whether the bytes still come.",
        ),
    };
    let evidence = format!(
        "No valid reply comes. The display's wire gives {} runs of bytes that are nearly all ones, and only when the controller sends.",
        group.count(),
    );
    link.report(group.finding(Cause::CROSSTALK, confidence, evidence, &[FIX, rival].concat()));
    link.claim(is_on_wire);
    link.can_judge_replies = false;
}
