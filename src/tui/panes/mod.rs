//! Draws the UI's state. The overall layout is here, and each pane has its own file.

mod area;
mod bar;
mod bitmap;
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
mod values;

pub(super) use area::cut_bottom;
use area::cut_top;
pub(super) use canvas::Canvas;
use ratatui::Frame;
pub(super) use text::wrap;

use super::app::App;
use super::focus::Page;
use super::screen_map::ScreenMap;

/// Below this height, only the list is shown, unless the details are enlarged.
const MIN_HEIGHT_FOR_DETAILS: u16 = 13;
/// The list's height while the details are enlarged: the heading and three rows.
const SHORT_LIST_HEIGHT: u16 = 4;
/// The other panes need no more rows than this, so on a tall screen the list gets the rest.
const MAX_HEIGHT_OUTSIDE_LIST: u16 = 22;

/// Draws the whole screen, and tells `app` where everything went.
pub(super) fn draw(app: &mut App, frame: &mut Frame<'_>) {
    let screen_map = draw_panes(app, frame);
    app.set_screen_map(screen_map);
}

fn draw_panes(app: &App, frame: &mut Frame<'_>) -> ScreenMap {
    let mut area = frame.area();
    let mut canvas = Canvas::new(frame);
    header::draw(app, &mut canvas, cut_top(&mut area, 1));
    // Computed before the bottom bar is drawn, so that a notice does not shift the list.
    let list = (area.height * 2 / 5).max(area.height.saturating_sub(MAX_HEIGHT_OUTSIDE_LIST));
    bar::draw(app, &mut canvas, &mut area);
    match app.page {
        Page::Values => values::draw(app, &mut canvas, area),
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
