//! The values view, and bitmaps.

use super::*;
use crate::report::bitmap::tests::CORNER;

fn file_of(batches: &[Vec<u8>]) -> TestUi {
    let times = (0..).step_by(1000);
    let traffic: Vec<_> =
        times.zip(batches).map(|(at, it)| (at, Direction::Host, &it[..])).collect();
    let mut ui = TestUi::new(usize::MAX, |_| Source::File);
    ui.receive(&traffic).end();
    ui
}

#[test]
fn an_input_that_freezes_is_marked_and_enter_goes_to_its_frame() {
    let batch = |at: u32| format!("<DT1,Level><CV1,{}><CV2,{at}><CI>", at.min(120)).into_bytes();
    let mut ui = file_of(&Vec::from_iter((1..=200).map(batch)));
    ui.keys("v").shows("▶BEKA unit: Level (input 1)").shows("last changed 80.0 s ago");
    ui.keys("↓e").shows("no incident concerns this value");
    ui.keys("↑e").shows("input 1 froze at 120").keys("\n").is_on(120);
    ui.keys("vg\n").is_on(1);
    for (width, height) in [(1, 1), (12, 6), (160, 50)] {
        ui.keys("v").resize(width, height).keys("Gle\x1B");
    }
}

#[test]
fn a_bitmap_is_drawn_and_saved_without_its_terminator() {
    let mut ui = file_of(&[b"<DG><CI>".into(), [CORNER, b"<CI>"].concat()]);
    ui.keys("B").shows("this row holds no bitmap").keys("↓").shows("Bitmap").shows("\n ▀\n");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("logo.bmp");
    ui.keys(&format!("B{}\n", path.display()));
    assert_eq!(std::fs::read(path).unwrap(), CORNER);
}
