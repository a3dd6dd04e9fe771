//! Snapshots of whole screens, and a test with random sizes and keys.

use crossterm::event::MouseButton;
use insta::assert_snapshot;

use super::*;
use crate::port::PortInfo;
use crate::tui::{Pick, Picker};

#[test]
fn a_bad_frame_at_80_by_24() {
    assert_snapshot!(TestUi::file().keys("e").screen());
}

#[test]
fn a_frame_beside_its_retry_at_160_by_50() {
    assert_snapshot!(TestUi::file().resize(160, 50).keys("ee→").screen());
}

#[test]
fn the_checksum_step_by_step() {
    assert_snapshot!(TestUi::file().keys("ec\n").screen());
}

#[test]
fn a_live_line_with_a_pending_row() {
    let mut ui = TestUi::live();
    assert_snapshot!(ui.keys("1t").receive(&[(4000, Direction::Host, &NEC_SET[..9])]).screen());
}

#[test]
fn the_help() {
    assert_snapshot!(TestUi::file().keys("?").screen());
}

#[test]
fn the_picker_offers_ports_their_settings_and_the_demo() {
    let mut picker = Picker::new(Some(9600), "8N1".parse().unwrap());
    let port = |name: &str| PortInfo { name: name.into(), ..PortInfo::default() };
    picker.set_ports(vec![PortInfo { maker: Some("FTDI".into()), ..port("COM3") }, port("COM10")]);
    let mut press = |keys: &str| keys.chars().find_map(|c| picker.handle(&key(c)));
    let format = "8E1".parse().unwrap();
    let port = Pick::Port { name: "COM10".into(), baud: Some(19200), format };
    assert_eq!(press("↓→\t\n"), Some(Some(port)));
    assert_eq!(press("↓↓\n"), Some(Some(Pick::Demo)));
    assert_eq!(press("q"), Some(None));

    picker.refuse("COM10 is busy".into());
    let mut terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
    terminal.draw(|frame| picker.draw(frame)).unwrap();
    assert_snapshot!(text_of(&terminal));
    for (width, height) in [(0, 0), (1, 1), (3, 40), (40, 3)] {
        terminal.backend_mut().resize(width, height);
        terminal.draw(|frame| picker.draw(frame)).unwrap();
    }
}

#[test]
fn no_size_and_no_keys_cause_a_panic_or_let_a_control_character_through() {
    // Without `x`, which would write files.
    let keys: Vec<_> =
        "↑↓←→⇞⇟⌫\t\t\n\n\x1B\x1B\x1BgGeErR:fnN/!123<>dct?q wm.+-é界\"(".chars().collect();
    let wheel = [MouseEventKind::ScrollUp, MouseEventKind::ScrollDown];
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ui = match seed % 3 {
            0 => TestUi::file(),
            1 => TestUi::live(),
            _ => TestUi::new(usize::MAX, Source::Live),
        };
        for step in 0..300 {
            let (column, row) = (random.u16(..100), random.u16(..30));
            match random.u8(..20) {
                0 => ui.resize(random.u16(..170), random.u16(..40)),
                1 => ui.resize(random.u16(..12), random.u16(..20)),
                2 | 3 => ui.send(&mouse(MouseEventKind::Down(MouseButton::Left), column, row)),
                4 => ui.send(&mouse(wheel[random.usize(..2)], column, row)),
                5 => ui.send(&Event::Paste("a\x1B[2J\u{202E}\n".into())),
                6 if !ui.app.state.has_ended => {
                    let mut bytes =
                        [NEC_SET, PIONEER_BAD, b"\x1B[2J<WT\x9B><CR12>"][step % 3].to_vec();
                    let at = random.usize(..bytes.len());
                    bytes[at] = random.u8(..);
                    ui.receive(&[(4000 + step as i64 * 500, Direction::Host, &bytes)])
                }
                _ => ui.send(&key(keys[random.usize(..keys.len())])),
            };
            let is_unsafe = |c: char| c.is_control() && c != '\n' || c == '\u{202E}';
            assert!(!ui.screen().contains(is_unsafe), "seed {seed}, step {step}");
        }
    }
}
