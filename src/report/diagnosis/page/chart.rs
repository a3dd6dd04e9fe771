//! The page's two charts. They are plain boxes, so they reflow and print like the text.

use std::fmt::{self, Formatter};

use crate::report::Clock;
use crate::report::cell::{counted, grouped};
use crate::report::diagnosis::figures;
use crate::stats::{Latency, Timeline};

const MAX_COLUMNS: usize = 120;

pub(super) fn errors(f: &mut Formatter<'_>, timeline: &Timeline, clock: &mut Clock) -> fmt::Result {
    let timeline = timeline.within(MAX_COLUMNS);
    let slots = &timeline.slots;
    let most_errors = slots.iter().map(|slot| slot.errors).max().unwrap_or(0);
    let most_records = slots.iter().map(|slot| slot.records).max().unwrap_or(0);
    if most_errors == 0 {
        return writeln!(f, "<p>None.");
    }
    let mut start = |slot| figures::slot_start(&timeline, slot, clock);
    write!(f, r#"<figure><div class="columns">"#)?;
    for (index, slot) in slots.iter().enumerate() {
        writeln!(
            f,
            r#"<div title="{}: {} in {}"><i style="height:{}%"></i><b style="height:{}%"></b></div>"#,
            start(index),
            counted(slot.errors, "error"),
            counted(slot.records, "record"),
            share(slot.errors, most_errors),
            share(slot.records, most_records),
        )?;
    }
    write!(f, r#"</div><div class="axis">"#)?;
    // A label stands at an edge between columns, so the steps must divide them evenly.
    let steps = (2..=5).rev().find(|steps| slots.len().is_multiple_of(*steps)).unwrap_or(1);
    (0..=steps)
        .try_for_each(|step| write!(f, "<span>{}</span>", start(step * slots.len() / steps)))?;
    writeln!(
        f,
        "</div><figcaption>A column is {}. Above the line, errors: {} in all, and {} in the \
         tallest column. Below it, all traffic.</figcaption></figure>",
        figures::slot_width(&timeline),
        grouped(timeline.errors()),
        grouped(most_errors),
    )
}

pub(super) fn latency(f: &mut Formatter<'_>, latency: &Latency) -> fmt::Result {
    let most = latency.histogram.iter().map(|bar| bar.replies).max().unwrap_or(0);
    writeln!(f, r#"<table class="bars">"#)?;
    for bar in &latency.histogram {
        let (range, count) = (figures::bar_range(bar), grouped(bar.replies));
        let width = share(bar.replies, most);
        writeln!(f, r#"<tr><th>{range}<td>{count}<td><i style="width:{width}%"></i>"#)?;
    }
    writeln!(f, "</table>")
}

/// In percent, rounded up so that one in a million still shows.
fn share(count: u64, most: u64) -> u64 {
    (count * 100).div_ceil(most.max(1))
}
