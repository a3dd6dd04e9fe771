//! Sets up the terminal for the UI, and restores it on exit, on a signal and on a panic.

use std::io::{self, BufWriter, IsTerminal, Stdout};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, iter, mem, panic, thread};

use crossterm::clipboard::CopyToClipboard;
use crossterm::event::{
    self, DisableBracketedPaste, DisableMouseCapture, EnableBracketedPaste, EnableMouseCapture,
    Event,
};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::style::Color;
use ratatui::{Frame, Terminal};

use super::windows_keys::WindowsKeys;
use crate::port::signals;
use crate::report::font;

/// How often an idle UI checks for a signal or a closed terminal.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
/// Events that are this close together were pasted. A held key repeats only every 30 ms.
const BURST_GAP: Duration = Duration::from_millis(2);
/// Limits memory. It is more than a prompt accepts.
const MAX_BURST_LEN: usize = 1 << 16;

/// Whether the terminal is set up for the UI, and so must be restored.
static IS_ACTIVE: AtomicBool = AtomicBool::new(false);

/// Why the UI woke up.
pub(super) enum Wake {
    User(Event),
    /// The feed has something new.
    Traffic,
    Timeout,
    /// A signal came, the terminal closed or a thread panicked.
    End,
}

/// The terminal, in raw mode and on the alternate screen until this is dropped.
pub(crate) struct Screen {
    /// Never dropped: ratatui would print to stderr, and panic if the terminal has closed.
    terminal: mem::ManuallyDrop<Terminal<CrosstermBackend<BufWriter<Stdout>>>>,
    wakes: Receiver<Wake>,
    waker: Sender<Wake>,
    has_colour: bool,
}

impl Screen {
    pub(crate) fn take() -> io::Result<Self> {
        signals::catch();
        restore_before_a_panic_is_printed();
        let backend = CrosstermBackend::new(BufWriter::with_capacity(1 << 16, io::stdout()));
        let terminal = mem::ManuallyDrop::new(Terminal::new(backend)?);
        let (waker, wakes) = mpsc::channel();
        let has_colour = env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let screen = Self { terminal, wakes, waker, has_colour };

        terminal::enable_raw_mode()?;
        IS_ACTIVE.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All))?;
        // The UI works without these, which an old console refuses.
        let _ = execute!(io::stdout(), EnableMouseCapture, EnableBracketedPaste);
        let waker = screen.waker();
        thread::Builder::new().name("ui-input".into()).spawn(move || read_input(&waker))?;
        Ok(screen)
    }

    pub(super) fn waker(&self) -> Sender<Wake> {
        self.waker.clone()
    }

    /// Waits at most this long for something to happen.
    pub(super) fn wait(&self, timeout: Duration) -> Wake {
        let wake = self.wakes.recv_timeout(timeout.min(POLL_INTERVAL));
        match wake {
            _ if must_exit() => Wake::End,
            Ok(wake) => wake,
            Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => Wake::Timeout,
        }
    }

    /// Forces a full redraw, for when another program has written to the terminal.
    pub(super) fn invalidate(&mut self) -> io::Result<()> {
        let area = self.terminal.get_frame().area();
        self.terminal.resize(area)
    }

    pub(super) fn draw(&mut self, render: impl FnOnce(&mut Frame<'_>)) -> io::Result<()> {
        let has_colour = self.has_colour;
        let result = self.terminal.draw(|frame| {
            render(frame);
            if font::is_basic() {
                for cell in &mut frame.buffer_mut().content {
                    cell.set_symbol(&font::to_basic(cell.symbol()));
                }
            }
            if !has_colour {
                frame.buffer_mut().content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
            }
        });
        if must_exit() { Ok(()) } else { result.map(drop) }
    }

    /// Asks the terminal to put `text` on the clipboard (OSC 52), which also works over SSH.
    pub(super) fn copy(&mut self, text: &str) {
        // An old console refuses it. Any other failure also shows in the next draw.
        let _ = execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text));
    }

    /// Restores the terminal. If another thread has panicked, this thread panics too.
    pub(super) fn release(self) {
        if !IS_ACTIVE.load(Ordering::SeqCst) {
            panic::resume_unwind(Box::new(()));
        }
    }

    /// Leaves raw mode without writing anything, for a terminal that accepts no output.
    pub(crate) fn abandon() {
        let _ = terminal::disable_raw_mode();
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        restore();
    }
}

/// Whether the UI must exit. Under `nohup` a closed terminal sends no SIGHUP, so stdout is tested
/// too.
fn must_exit() -> bool {
    signals::caught() || !IS_ACTIVE.load(Ordering::SeqCst) || !io::stdout().is_terminal()
}

/// Runs on its own thread, because crossterm loops forever once the terminal has closed.
fn read_input(waker: &Sender<Wake>) {
    let mut windows_keys = WindowsKeys::default();
    while let Ok(first) = event::read() {
        let mut events = vec![first];
        if cfg!(windows) {
            let next = || event::poll(BURST_GAP).ok()?.then(|| event::read().ok())?;
            events.extend(iter::from_fn(next).take(MAX_BURST_LEN));
            events = windows_keys.convert(events);
        }
        events.retain(|event| event.as_mouse_event().is_none_or(|it| !it.kind.is_moved()));
        if events.into_iter().any(|event| waker.send(Wake::User(event)).is_err()) {
            return;
        }
    }
    let _ = waker.send(Wake::End);
}

fn restore_before_a_panic_is_printed() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            restore();
            print(info);
        }));
    });
}

/// Errors are ignored and every step is tried, because the terminal may have closed.
fn restore() {
    if IS_ACTIVE.swap(false, Ordering::SeqCst) {
        let _ = execute!(io::stdout(), DisableMouseCapture, DisableBracketedPaste);
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
    }
}
