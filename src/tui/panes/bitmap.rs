//! Draws the bitmap in a record.

use ratatui::layout::Rect;

use super::Canvas;
use crate::report::bitmap::Bitmap;

/// The bit of each dot in a Braille character, by row and column.
const BRAILLE_DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BRAILLE_BLANK: u32 = 0x2800;

/// Uses half blocks if they fit, and else Braille dots, shrunk if they must be.
pub(super) fn draw(
    canvas: &mut Canvas<'_, '_>,
    mut area: Rect,
    bitmap: &Bitmap<'_>,
    is_enlarged: bool,
) {
    let (columns, rows) = (usize::from(area.width.max(2)) - 1, usize::from(area.height.max(2)) - 1);
    let Bitmap { width, height, .. } = *bitmap;
    let scale = width.div_ceil(2 * columns).max(height.div_ceil(4 * rows));
    let shrunk = match scale {
        1 => String::new(),
        _ if is_enlarged => format!(" at 1:{scale}"),
        _ => format!(" at 1:{scale} · Enter enlarges"),
    };
    canvas.rule(&mut area, &format!("Bitmap{shrunk} · B saves · Tab: fields"), false);
    let lines = match width <= columns && height <= 2 * rows {
        true => half_blocks(bitmap),
        false => braille(bitmap, scale),
    };
    for line in lines {
        canvas.line(&mut area, format!(" {line}"));
    }
}

fn half_blocks(bitmap: &Bitmap<'_>) -> Vec<String> {
    let block = |x, y| {
        [' ', '▀', '▄', '█']
            [usize::from(bitmap.is_dark(x, y)) + 2 * usize::from(bitmap.is_dark(x, y + 1))]
    };
    (0..bitmap.height)
        .step_by(2)
        .map(|y| (0..bitmap.width).map(|x| block(x, y)).collect())
        .collect()
}

/// A dot stands for a square of `scale` pixels, and is set if they hold a line's worth of dark ones.
fn braille(bitmap: &Bitmap<'_>, scale: usize) -> Vec<String> {
    let is_set = |x: usize, y: usize| {
        let is_dark = |at: &usize| bitmap.is_dark(x * scale + at % scale, y * scale + at / scale);
        (0..scale * scale).filter(is_dark).count() >= scale
    };
    let character = |column: usize, row: usize| {
        let dots = (0..8).filter(|dot| is_set(2 * column + dot % 2, 4 * row + dot / 2));
        char::from_u32(BRAILLE_BLANK + dots.map(|dot| BRAILLE_DOTS[dot / 2][dot % 2]).sum::<u32>())
    };
    let line = |row| {
        (0..bitmap.width.div_ceil(2 * scale)).filter_map(|column| character(column, row)).collect()
    };
    (0..bitmap.height.div_ceil(4 * scale)).map(line).collect()
}
