//! The charts of errors and latency. They are plain HTML boxes, so they resize and print like
//! text.

use std::fmt::{self, Formatter};

use crate::report::TimeFormatter;
use crate::report::cell::{counted, grouped};
use crate::report::diagnosis::figures;
use crate::stats::{LatencySummary, Timeline};

/// Keeps each column about 7 pixels wide on the full page.
const MAX_COLUMNS: usize = 120;

pub(super) fn errors(
    f: &mut Formatter<'_>,
    timeline: &Timeline,
    clock: &mut TimeFormatter,
) -> fmt::Result {
    let timeline = timeline.within(MAX_COLUMNS);
    let slots = &timeline.slots;
    let max_errors = slots.iter().map(|slot| slot.errors).max().unwrap_or(0);
    let max_records = slots.iter().map(|slot| slot.records).max().unwrap_or(0);
    let mut start = |slot| figures::slot_start(&timeline, slot, clock);
    write!(f, r#"<figure><div class="columns">"#)?;
    for (index, slot) in slots.iter().enumerate() {
        writeln!(
            f,
            r#"<div title="{}: {} in {}"><i style="height:{}%"></i><b style="height:{}%"></b></div>"#,
            start(index),
            counted(slot.errors, "error"),
            counted(slot.records, "record"),
            percent_of(slot.errors, max_errors),
            percent_of(slot.records, max_records),
        )?;
    }
    write!(f, r#"</div><div class="axis">"#)?;
    // Labels sit between columns, so the number of steps must divide the number of columns.
    let steps = (2..=5).rev().find(|steps| slots.len().is_multiple_of(*steps)).unwrap_or(1);
    (0..=steps)
        .try_for_each(|step| write!(f, "<span>{}</span>", start(step * slots.len() / steps)))?;
    writeln!(
        f,
        "</div><figcaption>A column is {}. Above the line, errors: {} in all, and {} in the \
         tallest column. Below it, all traffic.</figcaption></figure>",
        figures::slot_width(&timeline),
        grouped(timeline.errors()),
        grouped(max_errors),
    )
}

pub(super) fn latency(f: &mut Formatter<'_>, latency: &LatencySummary) -> fmt::Result {
    let max = latency.histogram.iter().map(|bar| bar.replies).max().unwrap_or(0);
    writeln!(f, r#"<table class="bars">"#)?;
    for bar in &latency.histogram {
        let (range, count) = (figures::bar_range(bar), grouped(bar.replies));
        let width = percent_of(bar.replies, max);
        writeln!(f, r#"<tr><th>{range}<td>{count}<td><i style="width:{width}%"></i>"#)?;
    }
    writeln!(f, "</table>")
}

/// `count` as a percentage of `max`, rounded up so that a very small count is still visible.
fn percent_of(count: u64, max: u64) -> u64 {
    (count * 100).div_ceil(max.max(1))
}
