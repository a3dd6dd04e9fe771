//! The start screen of plain `tapline`: choose a serial port and its settings, or the demo.

use std::io;
use std::time::Duration;

use crossterm::event::{Event, MouseButton, MouseEventKind};
use ratatui::Frame;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::keys::{self, Action, Motion};
use super::panes::{Canvas, cut_bottom, wrap};
use super::terminal::{Screen, Wake};
use super::theme;
use crate::port::{self, PortInfo};
use crate::wire::Notice;
use crate::wire::text::Visible;
use crate::wire::{CharFormat, LineSettings};

/// The character formats that Tab cycles through, the most common first.
const COMMON_FORMATS: [&str; 6] = ["8N1", "8E1", "8O1", "8N2", "7E1", "7O1"];
/// The ports are listed again after this many idle wake-ups (one second), to find a new adapter.
const RESCAN_AFTER_TIMEOUTS: u32 = 5;

#[derive(Debug, PartialEq)]
pub(crate) enum Pick {
    Demo,
    /// If `baud` is `None`, the settings are detected from the traffic.
    Port {
        name: String,
        baud: Option<u32>,
        format: CharFormat,
    },
}

pub(crate) struct Picker {
    ports: Vec<PortInfo>,
    /// An index of `ports`, or one past them for the demo.
    selected: usize,
    /// The options, rotated so that the selected one is first.
    rates: Vec<Option<u32>>,
    formats: Vec<CharFormat>,
    problem: Option<Notice>,
    rows: Vec<Rect>,
}

impl Picker {
    /// Starts from the settings that the command line gave.
    pub(crate) fn new(baud: Option<u32>, format: CharFormat) -> Self {
        let mut rates: Vec<_> =
            LineSettings::USUAL_RATES.map(Some).into_iter().chain([None]).collect();
        rates.sort_unstable();
        let formats = COMMON_FORMATS.iter().filter_map(|format| format.parse().ok()).collect();
        let (rates, formats) = (starting_with(rates, baud), starting_with(formats, format));
        Self { ports: Vec::new(), selected: 0, rates, formats, problem: None, rows: Vec::new() }
    }

    /// Shows why the last choice could not be opened.
    pub(crate) fn refuse(&mut self, why: String) {
        self.problem = Some(Notice::Error(why));
    }

    /// `None` if the user quits instead.
    pub(crate) fn run(&mut self, screen: &mut Screen) -> io::Result<Option<Pick>> {
        let (mut is_stale, mut timeouts) = (true, 0);
        loop {
            if timeouts % RESCAN_AFTER_TIMEOUTS == 0 {
                timeouts += 1;
                is_stale |= self.set_ports(port::list().unwrap_or_default());
            }
            if std::mem::take(&mut is_stale) {
                screen.draw(|frame| self.draw(frame))?;
            }
            match screen.wait(Duration::MAX) {
                Wake::End => return Ok(None),
                Wake::Timeout | Wake::Traffic => timeouts += 1,
                Wake::User(event) => match self.handle(&event) {
                    Some(outcome) => return Ok(outcome),
                    None => is_stale = true,
                },
            }
        }
    }

    /// Replaces the list of ports, and returns whether it changed. The selected port stays
    /// selected.
    pub(super) fn set_ports(&mut self, ports: Vec<PortInfo>) -> bool {
        if ports == self.ports {
            return false;
        }
        let selected = self.ports.get(self.selected);
        self.selected = ports.iter().position(|port| Some(port) == selected).unwrap_or(0);
        self.ports = ports;
        true
    }

    /// Returns `Some(Some(_))` when the user has chosen, and `Some(None)` when the user quits.
    pub(super) fn handle(&mut self, event: &Event) -> Option<Option<Pick>> {
        if let Event::Mouse(mouse) = event {
            let at = Position::new(mouse.column, mouse.row);
            let row = self.rows.iter().position(|row| row.contains(at))?;
            let is_click = mouse.kind == MouseEventKind::Down(MouseButton::Left);
            let is_second = is_click && std::mem::replace(&mut self.selected, row) == row;
            return is_second.then(|| Some(self.pick()));
        }
        match keys::action(&event.as_key_event()?)? {
            Action::Move(Motion::Sideways(step)) => rotate(&mut self.rates, step),
            Action::Move(motion) => {
                self.selected = motion.apply(self.selected, self.ports.len() + 1, 8)
            }
            Action::Cycle(step) => rotate(&mut self.formats, step),
            Action::Enter => return Some(Some(self.pick())),
            Action::Quit | Action::Back => return Some(None),
            _ => {}
        }
        None
    }

    fn pick(&self) -> Pick {
        self.ports.get(self.selected).map_or(Pick::Demo, |port| Pick::Port {
            name: port.name.clone(),
            baud: self.rates[0],
            format: self.formats[0],
        })
    }

    pub(super) fn draw(&mut self, frame: &mut Frame<'_>) {
        let mut area = frame.area();
        let width = area.width;
        let mut canvas = Canvas::new(frame);
        let hints =
            [("↑↓", "choose"), ("←→", "baud"), ("Tab", "format"), ("Enter", "open"), ("q", "quit")];
        canvas.hints(cut_bottom(&mut area, 1), &hints);
        let problem =
            self.problem.iter().flat_map(|it| wrap(" ", &it.one_line(), width, theme::ERROR_BOLD));
        canvas.footer(&mut area, problem.collect());

        let name = Span::styled(" tapline", theme::STRONG);
        canvas.line(
            &mut area,
            vec![name, "  watches the link between a controller and a display".into()],
        );
        canvas.line(&mut area, "");
        canvas.rule(&mut area, "Listen to", false);
        if self.ports.is_empty() {
            let text = "  No serial port was found. An adapter shows here when it is plugged in.";
            canvas.line(&mut area, Span::styled(text, theme::FAINT));
        }
        let entries = self.entries();
        let room = usize::from(area.height).saturating_sub(3).max(1);
        let first = (self.selected + 1).saturating_sub(room);
        self.rows = vec![Rect::ZERO; first];
        for entry in entries.into_iter().skip(first).take(room) {
            self.rows.push(canvas.line(&mut area, entry));
        }
        canvas.line(&mut area, "");
        canvas.rule(&mut area, "Settings of the port", false);
        canvas.line(&mut area, self.settings());
        canvas.line(&mut area, "");
        canvas.rule(&mut area, "From the command line", false);
        for (command, what) in [
            ("tapline FILE", "a capture or a log"),
            ("tapline --host PORT --device PORT", "both wires of an RS-232 link"),
            ("tapline --help", "everything else"),
        ] {
            canvas.line(
                &mut area,
                vec![format!("  {command:35}").into(), Span::styled(what, theme::FAINT)],
            );
        }
    }

    fn entries(&self) -> Vec<Line<'static>> {
        let ports = self.ports.iter().map(|port| (port.name.as_str(), port.description()));
        let demo = ("demo", "a simulated flaky link; it needs no hardware".into());
        let names = self.ports.iter().map(|port| port.name.len()).fold(4, usize::max);
        let entry = |(index, (name, what)): (usize, (&str, String))| {
            let (mark, style) =
                if index == self.selected { ("▶", theme::SELECTED) } else { (" ", theme::PLAIN) };
            Line::styled(Visible(&format!("{mark} {name:names$}  {what}")).to_string(), style)
        };
        ports.chain([demo]).enumerate().map(entry).collect()
    }

    fn settings(&self) -> Line<'static> {
        let (rate, format) = match self.rates[0] {
            Some(rate) => (rate.to_string(), self.formats[0].to_string()),
            None => ("auto".into(), "auto".into()),
        };
        let value = |text| Span::styled(text, theme::STRONG);
        vec!["  baud ← ".into(), value(rate), " →    format ".into(), value(format)].into()
    }
}

fn starting_with<T: PartialEq>(mut values: Vec<T>, first: T) -> Vec<T> {
    match values.iter().position(|value| *value == first) {
        Some(at) => values.rotate_left(at),
        None => values.insert(0, first),
    }
    values
}

fn rotate<T>(values: &mut [T], step: isize) {
    values.rotate_left(step.rem_euclid(values.len() as isize) as usize);
}
