//! The test harness: the UI on an in-memory screen, driven by keys and clicks.

mod behaviour;
mod console;
mod screens;
mod values;

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::mpsc;

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseEvent, MouseEventKind};
use jiff::tz::TimeZone;
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::app::App;
use super::{Feed, LiveControl, Source, panes};
use crate::decode::Decoder;
use crate::wire::{Chunk, Direction, LineSettings, SourceCapabilities, Time};

/// From NEC's manual: monitor 1, set brightness to 100; and the monitor's reply.
pub(super) const NEC_SET: &[u8] = b"\x010A0E0A\x0200100064\x03\x77\r";
pub(super) const NEC_REPLY: &[u8] = b"\x0100AF12\x020000100000640064\x03\x04\r";
/// `NEC_SET` with one bit of byte 14 flipped.
pub(super) const NEC_DAMAGED: &[u8] = b"\x010A0E0A\x0200100074\x03\x77\r";
pub(super) const PIONEER_BAD: &[u8] = b"\x02GAA100328F5\x03";

/// Milliseconds, the sender, and the bytes: one record each.
const TRAFFIC: [(i64, Direction, &[u8]); 7] = [
    (0, Direction::Host, NEC_SET),
    (130, Direction::Device, NEC_REPLY),
    (1000, Direction::Host, b"\x0201GAA\x03"),
    (1028, Direction::Device, PIONEER_BAD),
    (2000, Direction::Host, NEC_DAMAGED),
    (3000, Direction::Host, NEC_SET),
    (3150, Direction::Device, NEC_REPLY),
];

/// Remembers the calls that the UI makes.
#[derive(Default)]
struct MockRecording {
    name: Option<String>,
    markers: Vec<String>,
}

impl LiveControl for Rc<RefCell<MockRecording>> {
    fn start(&self, path: &Path) -> Result<(), String> {
        self.borrow_mut().name = Some(path.display().to_string());
        Ok(())
    }

    fn name(&self) -> Option<String> {
        self.borrow().name.clone()
    }

    fn has_unsaved(&self) -> bool {
        self.name().is_none()
    }

    fn use_family(&self, family: crate::protocol::Family) {
        self.mark(family.name().into());
    }

    fn mark(&self, note: String) {
        self.borrow_mut().markers.push(note);
    }
}

struct TestUi {
    app: App,
    terminal: Terminal<TestBackend>,
    decoder: Decoder,
    recording: Rc<RefCell<MockRecording>>,
}

impl TestUi {
    fn new(memory_limit: usize, source: impl FnOnce(Box<dyn LiveControl>) -> Source) -> Self {
        let recording = Rc::new(RefCell::new(MockRecording::default()));
        let feed = Feed::new(memory_limit, None, mpsc::channel().0);
        let app =
            App::new(feed, "site.pcapng", source(Box::new(Rc::clone(&recording))), TimeZone::UTC);
        let terminal = Terminal::new(TestBackend::new(80, 24)).unwrap();
        Self { app, terminal, decoder: Decoder::new(), recording }
    }

    /// A file that holds [`TRAFFIC`].
    fn file() -> Self {
        let mut ui = Self::new(usize::MAX, |_| Source::File);
        ui.receive(&TRAFFIC).end();
        ui
    }

    /// A live source that has received [`TRAFFIC`].
    fn live() -> Self {
        let mut ui = Self::new(usize::MAX, Source::Live);
        ui.receive(&TRAFFIC);
        ui
    }

    fn receive(&mut self, traffic: &[(i64, Direction, &[u8])]) -> &mut Self {
        let feed = &self.app.feed;
        for &(millis, side, bytes) in traffic {
            self.decoder
                .feed(Chunk::new(side, Some(timestamp(millis)), bytes), |it| feed.record(it));
        }
        if let Some((millis, ..)) = traffic.last() {
            self.decoder.advance(timestamp(millis + 40), |record| feed.record(record));
        }
        let capabilities = SourceCapabilities {
            settings: Some(LineSettings::default()),
            ..SourceCapabilities::default()
        };
        feed.caught_up(capabilities, None, &Vec::from_iter(self.decoder.pending()));
        self.finish_jobs()
    }

    fn end(&mut self) -> &mut Self {
        self.decoder.finish(|record| self.app.feed.record(record));
        self.app.feed.end();
        self.finish_jobs()
    }

    fn finish_jobs(&mut self) -> &mut Self {
        self.app.refresh();
        while self.app.is_busy() || self.app.is_diagnosing() {
            std::thread::yield_now();
            self.app.refresh();
        }
        self.terminal.draw(|frame| panes::draw(&mut self.app, frame)).unwrap();
        self
    }

    fn resize(&mut self, width: u16, height: u16) -> &mut Self {
        self.terminal.backend_mut().resize(width, height);
        self.finish_jobs()
    }

    fn send(&mut self, event: &Event) -> &mut Self {
        self.app.handle(event);
        self.finish_jobs()
    }

    fn keys(&mut self, keys: &str) -> &mut Self {
        keys.chars().fold(self, |ui, c| ui.send(&key(c)))
    }

    /// Clicks on the first occurrence of `text`.
    fn click(&mut self, text: &str) -> &mut Self {
        let screen = self.screen();
        let place = screen.lines().enumerate().find_map(|(row, line)| {
            Some((line[..line.find(text)?].chars().count() as u16, row as u16))
        });
        let (column, row) = place.unwrap_or_else(|| panic!("no `{text}` in\n{screen}"));
        self.send(&mouse(MouseEventKind::Down(crossterm::event::MouseButton::Left), column, row))
    }

    fn screen(&self) -> String {
        text_of(&self.terminal)
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        assert!(self.screen().contains(text), "no `{text}` in\n{}", self.screen());
        self
    }

    #[track_caller]
    fn lacks(&mut self, text: &str) -> &mut Self {
        assert!(!self.screen().contains(text), "`{text}` in\n{}", self.screen());
        self
    }

    #[track_caller]
    fn is_on(&mut self, n: u64) -> &mut Self {
        assert_eq!(self.app.record().map(|record| record.n), Some(n), "{}", self.screen());
        self.shows(&format!("▶{n:3} "))
    }

    #[track_caller]
    fn lists(&mut self, numbers: &[u64]) -> &mut Self {
        let listed: Vec<_> = (0..).map_while(|at| self.app.view.number(at)).collect();
        assert_eq!(listed, numbers, "{}", self.screen());
        self
    }
}

/// 1,000,000,000 is 01:46:40 UTC on 9 September 2001.
fn timestamp(millis: i64) -> Time {
    Time::from_nanos((1_000_000_000_000 + millis) * 1_000_000)
}

fn text_of(terminal: &Terminal<TestBackend>) -> String {
    let buffer = terminal.backend().buffer();
    let rows = buffer.content.chunks(usize::from(buffer.area.width).max(1));
    let rows = rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>());
    rows.map(|row| row.trim_end().to_owned() + "\n").collect()
}

/// Converts a character to a key press. Arrows, `\t`, `\n`, `\x1B`, `\x03` and `⌫` are special
/// keys.
fn key(c: char) -> Event {
    Event::Key(match c {
        '↑' => KeyCode::Up.into(),
        '↓' => KeyCode::Down.into(),
        '←' => KeyCode::Left.into(),
        '→' => KeyCode::Right.into(),
        '⇞' => KeyCode::PageUp.into(),
        '⇟' => KeyCode::PageDown.into(),
        '⌫' => KeyCode::Backspace.into(),
        '\t' => KeyCode::Tab.into(),
        '\n' => KeyCode::Enter.into(),
        '\x1B' => KeyCode::Esc.into(),
        '\x03' => KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL),
        _ => KeyCode::Char(c).into(),
    })
}

fn mouse(kind: MouseEventKind, column: u16, row: u16) -> Event {
    Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE })
}
