//! Sending, resending, copying and changing the rate; and the narrow list.

use super::*;
use crate::protocol::{Message, Overrides};
use crate::tui::PortControl;

#[derive(Default)]
struct MockPort {
    is_console: bool,
    is_tap: bool,
    sent: RefCell<Vec<Vec<u8>>>,
    settings: RefCell<Vec<String>>,
}

impl PortControl for Rc<MockPort> {
    fn is_console(&self) -> bool {
        self.is_console
    }

    fn overrides(&self) -> Overrides {
        Overrides::default()
    }

    fn check_can_send(&self) -> Result<(), String> {
        if self.is_tap { Err("a tap never writes".into()) } else { Ok(()) }
    }

    fn send(&self, messages: Vec<Message>) -> Result<(), String> {
        self.sent.borrow_mut().extend(messages.into_iter().map(|message| message.bytes));
        Ok(())
    }

    fn check_can_configure(&self) -> Result<(), String> {
        Ok(())
    }

    fn configure(&self, settings: LineSettings) -> Result<(), String> {
        self.settings.borrow_mut().push(settings.to_string());
        Ok(())
    }
}

fn on(port: MockPort) -> (TestUi, Rc<MockPort>) {
    let (mut ui, port) = (TestUi::live(), Rc::new(port));
    ui.app.set_port(Box::new(Rc::clone(&port)));
    (ui, port)
}

#[test]
fn a_console_previews_sends_and_recalls() {
    let (mut ui, port) = on(MockPort { is_console: true, ..MockPort::default() });
    ui.keys("pio\t 01 QST").shows("02 30 31 51 53 54 03").keys("\n").shows("send:");
    ui.keys("↑\n").keys("nec 101 power\n").shows("1 to 100");
    assert_eq!(*port.sent.borrow(), [b"\x0201QST\x03"; 2]);
    ui.keys("\x1Bi\n").lacks("send:");
}

#[test]
fn a_reply_is_resent_as_its_request() {
    let (mut ui, port) = on(MockPort::default());
    ui.keys("I").shows("send: nec 1 set brightness 100").keys("\n").lacks("send:");
    assert_eq!(*port.sent.borrow(), [NEC_SET]);
}

#[test]
fn a_tap_and_a_capture_say_why_they_cannot_send() {
    let (mut ui, port) = on(MockPort { is_tap: true, ..MockPort::default() });
    for key in ["i", "I"] {
        ui.keys(key).shows("a tap never writes").lacks("send:");
        TestUi::file().keys(key).shows("this is a capture");
    }
    ui.keys("b0\n").shows("expected a rate").keys("⌫19200\nb7e2\n");
    assert_eq!(*port.settings.borrow(), ["19200 8N1", "9600 7E2"]);
}

#[test]
fn a_row_is_copied_in_the_chosen_notation_which_is_remembered() {
    let mut ui = TestUi::file();
    ui.keys("jjy\n");
    assert_eq!(ui.app.clipboard.take().unwrap(), "02 30 31 47 41 41 03");
    ui.keys("ycre\t").shows(r"\x0201GAA\x03").keys("\n");
    ui.app.clipboard = None;
    ui.keys("yklingon\n").shows("unknown notation").keys("\x1By\n");
    assert_eq!(ui.app.clipboard.take().unwrap(), r"\x0201GAA\x03");
}

#[test]
fn a_narrow_list_moves_what_every_row_shares_to_its_heading() {
    let mut ui = TestUi::new(usize::MAX, Source::Live);
    ui.receive(&[(0, Direction::Host, b"<MC7><CI>"), (100, Direction::Host, b"<CS><CI>")]);
    ui.shows("summary (BEKA unit 7)").shows("→ -             clear screen");
    ui.receive(&[(200, Direction::Host, b"<MC8><CI>")]).shows("summary (BEKA)");
    ui.shows("→ -             unit 7: clear screen");
}
