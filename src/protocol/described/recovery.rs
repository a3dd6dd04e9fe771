//! Finds the bounds of a damaged frame, where no valid one starts.
//!
//! A shape may have a weak start or none, so damage is reported only with enough *evidence* that a
//! frame was meant. It is counted in bits: each bit halves the chance that noise looks the same.

use super::description::{Description, Extent, Shape};
use super::grammar::Fit;
use crate::protocol::framer::{After, NeedMore, ScanInput};
use crate::protocol::{CR, FrameNote, LF};

/// The evidence for a damaged frame. Modbus RTU, whose function code gives 5 or 6 bits, reaches it
/// next to one other frame.
const MIN_EVIDENCE: u32 = 13;
/// The evidence from starting, or from ending, exactly at another frame or at a pause.
const BOUNDARY_EVIDENCE: u32 = 8;
/// A frame with a size or a length is searched this far past it, in case bytes were added.
const MAX_ADDED_LEN: usize = 4;

/// A damaged frame of one shape.
pub(crate) enum Damaged<'a> {
    /// It is whole, and its checksum is wrong.
    Bad(Fit<'a>),
    /// It lacks only its line ending. The fit is of the frame with that ending added.
    NoLineEnd {
        len: usize,
        fit: Fit<'a>,
    },
    Malformed {
        len: usize,
        note: FrameNote,
    },
}

/// The damaged frame at the start of the input, and the index of its shape.
pub(crate) fn damaged_frame<'a>(
    description: &Description,
    input: &ScanInput<'a>,
) -> Result<Option<(usize, Damaged<'a>)>, NeedMore> {
    let search = Search { description, input };
    let at_boundary = if input.noise().is_empty() { BOUNDARY_EVIDENCE } else { 0 };
    // Of the shapes that start here, prefer one that ends at a boundary, then one that is whole,
    // then the one with the most evidence at its start.
    let mut best = None;
    for (index, shape) in description.shapes_for(input.wire) {
        if input.parse(0, |bytes| shape.start.parse(bytes))?.is_none() {
            continue;
        }
        let fit = input.parse(0, |bytes| shape.frame(bytes, search.is_paused()))?;
        let at_start = shape.start.bits() + at_boundary;
        let (ends_well, at_end) = match &fit {
            Some((_, len)) => {
                let ends_well = search.is_boundary(*len)?;
                let marks = shape.endings.iter().map(|it| it.before.bits() + it.after.bits()).min();
                // A mark that was searched for is found in any long enough noise.
                let marks = marks.filter(|_| shape.extent != Extent::Mark).unwrap_or(0);
                (ends_well, marks + if ends_well { BOUNDARY_EVIDENCE } else { 0 })
            }
            None => (false, 0),
        };
        let rank = (ends_well, fit.is_some(), shape.suits(input.wire), at_start);
        if at_start + at_end >= MIN_EVIDENCE && best.as_ref().is_none_or(|(it, _, _)| rank > *it) {
            best = Some((rank, index, fit));
        }
    }
    let Some((_, index, fit)) = best else { return Ok(None) };
    let shape = &description.shapes[index];
    if let Some((fit, len)) = fit
        && !search.has_valid_frame_within(len)?
    {
        return Ok(Some((index, Damaged::Bad(fit))));
    }
    let (len, note) = search.end(shape)?;
    let damaged = match with_line_end(shape, &input.bytes()[..len]) {
        Some(fit) => Damaged::NoLineEnd { len, fit },
        None => Damaged::Malformed { len, note },
    };
    Ok(Some((index, damaged)))
}

struct Search<'s, 'a> {
    description: &'s Description,
    input: &'s ScanInput<'a>,
}

impl Search<'_, '_> {
    fn is_paused(&self) -> bool {
        self.input.after != After::More
    }

    /// Whether a valid frame, or a frame of another family, starts at this offset.
    fn starts_frame(&self, at: usize) -> Result<bool, NeedMore> {
        let input = self.input.ending_at_idle_gap();
        let valid = |bytes| self.description.valid_frame(bytes, input.wire, self.is_paused());
        Ok(input.parse(at, valid)?.is_some()
            || input.frame_start(at)?.is_some_and(|family| family.is_built_in()))
    }

    fn is_boundary(&self, at: usize) -> Result<bool, NeedMore> {
        Ok(self.input.ending_at_idle_gap().get(at)?.is_none() || self.starts_frame(at)?)
    }

    /// Whether a frame starts inside the first `len` bytes, which shows that bytes were lost.
    fn has_valid_frame_within(&self, len: usize) -> Result<bool, NeedMore> {
        for at in 1..len {
            if self.starts_frame(at)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Where a malformed frame ends, and what is wrong with it.
    fn end(&self, shape: &Shape) -> Result<(usize, FrameNote), NeedMore> {
        let input = self.input.ending_at_idle_gap();
        let declared = shape.declared_len(input.bytes()).ok().filter(|_| shape.escape.is_empty());
        let limit = declared.map_or(shape.max, |len| len + MAX_ADDED_LEN);
        let note = |at: usize, is_cut: bool| match (shape.extent, declared) {
            (_, Some(len)) if at == len => FrameNote::BadDelimiter,
            (_, Some(len)) if at < len && is_cut => FrameNote::CutShort,
            (Extent::Mark, _) => FrameNote::CutShort,
            _ if declared.is_none() && is_cut => FrameNote::CutShort,
            _ => FrameNote::WrongLength,
        };
        let has_clear_start = shape.start.bits() >= MIN_EVIDENCE;
        for at in 1..limit {
            if input.get(at)?.is_none() {
                return Ok((at, note(at, true)));
            }
            let is_body = at >= shape.start.len();
            if self.starts_frame(at)?
                || is_body
                    && has_clear_start
                    && input.parse(at, |it| shape.start.parse(it))?.is_some()
            {
                return Ok((at, note(at, false)));
            }
            for ending in shape.endings.iter().filter(|_| is_body && shape.extent == Extent::Mark) {
                if !ending.after.is_empty()
                    && let Some(((), end)) = input.parse(at, |bytes| ending.after.parse(bytes))?
                {
                    return Ok((end, FrameNote::UnknownFormat));
                }
            }
        }
        let len = declared.unwrap_or(limit);
        Ok((len, if declared.is_some() { FrameNote::BadDelimiter } else { FrameNote::WrongLength }))
    }
}

/// Adds the shape's line ending to `bytes`, and returns the frame if that completes one.
fn with_line_end(shape: &Shape, bytes: &[u8]) -> Option<Fit<'static>> {
    let marks = shape.endings.iter().filter_map(|ending| ending.after.bytes());
    let mut line_ends =
        marks.filter(|it| !it.is_empty() && it.iter().all(|it| [CR, LF].contains(it)));
    line_ends.find_map(|line_end| {
        let whole = [bytes, &line_end].concat();
        let (rest, fit) = shape.frame(&whole, true).ok()?;
        let Fit { len, plain, parts, sum } = fit;
        rest.is_empty().then(|| Fit { len, plain: plain.into_owned().into(), parts, sum })
    })
}
