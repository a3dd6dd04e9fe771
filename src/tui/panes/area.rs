//! Splits rectangles, without ever going outside them.

use ratatui::layout::Rect;

/// Takes up to `height` rows off the top of `area`.
pub(super) fn cut_top(area: &mut Rect, height: u16) -> Rect {
    let top = Rect { height: height.min(area.height), ..*area };
    (area.y, area.height) = (top.bottom(), area.height - top.height);
    top
}

pub(crate) fn cut_bottom(area: &mut Rect, height: u16) -> Rect {
    let height = height.min(area.height);
    area.height -= height;
    Rect { y: area.bottom(), height, ..*area }
}

pub(super) fn cut_left(area: &mut Rect, width: u16) -> Rect {
    let left = Rect { width: width.min(area.width), ..*area };
    (area.x, area.width) = (left.right(), area.width - left.width);
    left
}

/// The columns of `row` from `offset` on, at most `width` of them.
pub(super) fn part(mut row: Rect, offset: usize, width: usize) -> Rect {
    let columns = |count: usize| count.try_into().unwrap_or(u16::MAX);
    cut_left(&mut row, columns(offset));
    cut_left(&mut row, columns(width))
}

/// The first line to show, so that line `focus` is in view with some room below it.
pub(super) fn around(focus: usize, area: Rect) -> usize {
    (focus + 2).saturating_sub(area.height.into()).min(focus)
}
