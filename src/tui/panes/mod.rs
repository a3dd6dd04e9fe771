//! Draws the UI's state. The overall layout is here, and each pane has its own file.

mod bar;
mod bytes;
mod canvas;
mod charts;
mod checksum;
mod details;
mod doctor;
mod fields;
mod findings;
mod header;
mod help;
mod hints;
mod list;
mod prompt;
mod statistics;
mod text;
mod timeline;

pub(super) use canvas::{Canvas, ScreenMap};
use ratatui::Frame;
use ratatui::layout::Rect;
pub(super) use text::wrap;

use super::app::{App, Page};

/// Below this height, only the list is shown, unless the details are enlarged.
const MIN_HEIGHT_FOR_DETAILS: u16 = 13;
/// The list's height while the details are enlarged: the heading and three rows.
const SHORT_LIST_HEIGHT: u16 = 4;

pub(super) fn draw(app: &App, frame: &mut Frame<'_>) -> ScreenMap {
    let mut area = frame.area();
    let mut canvas = Canvas::new(frame);
    header::draw(app, &mut canvas, cut_top(&mut area, 1));
    // Computed before the bottom bar is drawn, so that a notice does not shift the list.
    let list = (area.height * 2 / 5).max(area.height.saturating_sub(22));
    bar::draw(app, &mut canvas, &mut area);
    match app.page {
        Page::Help => help::draw(app, &mut canvas, area),
        Page::Findings | Page::Statistics => doctor::draw(app, &mut canvas, area),
        Page::Records if area.height < MIN_HEIGHT_FOR_DETAILS && !app.is_enlarged => {
            list::draw(app, &mut canvas, area)
        }
        Page::Records => {
            if !app.is_enlarged {
                timeline::draw(app, &mut canvas, cut_top(&mut area, 2));
            }
            let list = cut_top(&mut area, if app.is_enlarged { SHORT_LIST_HEIGHT } else { list });
            list::draw(app, &mut canvas, list);
            details::draw(app, &mut canvas, area);
        }
    }
    canvas.screen_map
}

/// Takes up to `height` rows off the top of `area`.
pub(super) fn cut_top(area: &mut Rect, height: u16) -> Rect {
    let top = Rect { height: height.min(area.height), ..*area };
    (area.y, area.height) = (top.bottom(), area.height - top.height);
    top
}

pub(super) fn cut_bottom(area: &mut Rect, height: u16) -> Rect {
    let height = height.min(area.height);
    area.height -= height;
    Rect { y: area.bottom(), height, ..*area }
}

fn cut_left(area: &mut Rect, width: u16) -> Rect {
    let left = Rect { width: width.min(area.width), ..*area };
    (area.x, area.width) = (left.right(), area.width - left.width);
    left
}
