//! Reads the BMP files that some frames carry, as black and white pixels.

/// The length of the file header, and of OS/2's picture header, which has 16-bit sides.
const FILE_HEADER_LEN: usize = 14;
const OS2_HEADER_LEN: usize = 12;
/// Offsets in the file. The height, the planes and the bits per pixel follow the width.
const FILE_LEN_AT: usize = 2;
const PIXELS_OFFSET_AT: usize = 10;
const WIDTH_AT: usize = 18;
const COMPRESSION_AT: usize = 30;

/// An uncompressed BMP file.
pub(crate) struct Bitmap<'a> {
    pub(crate) width: usize,
    pub(crate) height: usize,
    is_top_down: bool,
    bits_per_pixel: usize,
    palette: &'a [u8],
    palette_entry_len: usize,
    pixels: &'a [u8],
    row_len: usize,
}

impl<'a> Bitmap<'a> {
    /// The BMP file with which a frame starts. `None` if it has none, or only a part of one.
    pub(crate) fn file_in(frame: &[u8]) -> Option<&[u8]> {
        let file = frame.get(..number(frame, FILE_LEN_AT, 4)?)?;
        (file.starts_with(b"BM") && file.len() >= FILE_HEADER_LEN + OS2_HEADER_LEN).then_some(file)
    }

    /// `None` if the file is compressed, or has fewer pixels than its header says.
    pub(crate) fn parse(file: &'a [u8]) -> Option<Self> {
        let header_len = number(file, FILE_HEADER_LEN, 4)?;
        let is_os2 = header_len == OS2_HEADER_LEN;
        let side_len = if is_os2 { 2 } else { 4 };
        let (height_at, planes_at) = (WIDTH_AT + side_len, WIDTH_AT + 2 * side_len);
        let width = number(file, WIDTH_AT, side_len)?;
        let height = number(file, height_at, side_len)? as i32;
        let bits_per_pixel = number(file, planes_at + 2, 2)?;
        let is_plain = is_os2 || number(file, COMPRESSION_AT, 4)? == 0;
        let row_len = width.checked_mul(bits_per_pixel)?.div_ceil(32) * 4;
        let (is_top_down, height) = (height < 0, height.unsigned_abs() as usize);
        let pixels =
            file.get(number(file, PIXELS_OFFSET_AT, 4)?..)?.get(..row_len.checked_mul(height)?)?;
        let palette = file.get(FILE_HEADER_LEN..)?.get(header_len..)?;
        let palette_entry_len = if is_os2 { 3 } else { 4 };
        (is_plain && !pixels.is_empty() && [1, 4, 8, 24, 32].contains(&bits_per_pixel)).then_some(
            Self {
                width,
                height,
                is_top_down,
                bits_per_pixel,
                palette,
                palette_entry_len,
                pixels,
                row_len,
            },
        )
    }

    /// Counted from the top left. Nothing outside the picture is dark.
    pub(crate) fn is_dark(&self, x: usize, y: usize) -> bool {
        if x >= self.width || y >= self.height {
            return false;
        }
        let row = if self.is_top_down { y } else { self.height - 1 - y };
        let bit = x * self.bits_per_pixel;
        let pixel = &self.pixels[row * self.row_len + bit / 8..];
        let colour = match self.bits_per_pixel {
            bits @ ..=8 => {
                let index = usize::from(pixel[0] << (bit % 8) >> (8 - bits));
                self.palette.get(index * self.palette_entry_len..).unwrap_or_default()
            }
            _ => pixel,
        };
        colour.iter().take(3).map(|&part| u32::from(part)).sum::<u32>() < 3 * 128
    }
}

/// A little-endian number.
fn number(file: &[u8], at: usize, len: usize) -> Option<usize> {
    Some(file.get(at..at + len)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// An OS/2 file of 2 x 2 pixels, of which only the top left one is black.
    pub(crate) const CORNER: &[u8] =
        b"BM\x28\0\0\0\0\0\0\0\x20\0\0\0\x0C\0\0\0\x02\0\x02\0\x01\0\x01\0\0\0\0\xFF\xFF\xFF\xC0\0\0\0\x40\0\0\0";

    #[test]
    fn rows_run_from_the_bottom_and_take_their_colours_from_the_palette() {
        let frame = [CORNER, b"<CI>"].concat();
        let bitmap = Bitmap::parse(Bitmap::file_in(&frame).unwrap()).unwrap();
        let pixels = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(x, y)| bitmap.is_dark(x, y));
        assert_eq!(pixels, [true, false, false, false]);
        assert!(Bitmap::file_in(&CORNER[..39]).is_none());
    }

    #[test]
    fn no_damaged_header_leads_outside_the_file() {
        for (at, byte) in (0..32).flat_map(|at| [0, 1, 8, 24, 40, 255].map(|byte| (at, byte))) {
            let mut file = CORNER.to_vec();
            file[at] = byte;
            if let Some(it) = Bitmap::parse(&file) {
                assert!(it.width * it.height <= 8 * file.len());
                it.is_dark(it.width - 1, it.height - 1);
            }
        }
    }
}
