//! The key bindings. The help page is generated from the same table.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::focus::Pane;
use super::prompt::PromptKind;
use crate::protocol::Family;
use crate::wire::Direction;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Move(Motion),
    /// Moves the focus to the next pane (1) or the previous one (-1).
    Cycle(isize),
    Checksum,
    Enter,
    Back,
    NextError {
        is_forward: bool,
    },
    NextMatch {
        is_forward: bool,
    },
    /// Goes from a request to its reply, or back.
    RequestOrReply,
    Retry,
    Ask(PromptKind),
    /// Edits the chosen request, to send it again.
    Resend,
    OnlyErrors,
    /// Holds an index into [`Family::all`].
    OnlyFamily(usize),
    OnlyFrom(Direction),
    /// Decodes with the shipped family that fits the traffic.
    ApplyFamily,
    Learn,
    TimeMode,
    Pause,
    Step,
    Speed(f64),
    Doctor,
    Values,
    Help,
    Redraw,
    Quit,
    // The rest come from the mouse.
    Focus(Pane),
    Row(u64),
    Field(usize),
    Byte(usize),
    Finding(usize),
    /// A series in the values view, and a column of its chart.
    Value(usize),
    Column(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Motion {
    Lines(isize),
    HalfPages(isize),
    Sideways(isize),
    First,
    Last,
}

impl Motion {
    pub(super) fn is_backward(self) -> bool {
        matches!(self, Self::Lines(..0) | Self::HalfPages(..0) | Self::Sideways(..0) | Self::First)
    }

    /// The position after this motion from `at`, in `len` lines with `page` lines on screen.
    pub(super) fn apply(self, at: usize, len: usize, page: usize) -> usize {
        let to = match self {
            Self::Lines(by) | Self::Sideways(by) => at.saturating_add_signed(by),
            Self::HalfPages(by) => at.saturating_add_signed(by * page.max(2) as isize / 2),
            Self::First => 0,
            Self::Last => usize::MAX,
        };
        to.min(len.saturating_sub(1))
    }
}

/// Keys with spaces between them, which take the actions in turn; and the help for them all.
pub(super) struct Binding(pub(super) &'static str, &'static [Action], pub(super) &'static str);

const FAMILIES: [Action; Family::COUNT] = {
    let mut actions = [Action::OnlyFamily(0); Family::COUNT];
    let mut index = 0;
    while index < Family::COUNT {
        actions[index] = Action::OnlyFamily(index);
        index += 1;
    }
    actions
};

#[rustfmt::skip]
pub(super) const GROUPS: [(&str, &[Binding]); 5] = {
    use Action::*;
    use Motion::*;
    [
        ("Move", &[
            Binding("↑ ↓ k j", &[Move(Lines(-1)), Move(Lines(1))], "up, down"),
            Binding("← → h l", &[Move(Sideways(-1)), Move(Sideways(1))], "previous, next field"),
            Binding("PgUp PgDn", &[Move(HalfPages(-2)), Move(HalfPages(2))], "a page"),
            Binding("^B ^F ^U ^D", &[Move(HalfPages(-2)), Move(HalfPages(2)), Move(HalfPages(-1)), Move(HalfPages(1))], "a page, half a page"),
            Binding("Home End g G", &[Move(First), Move(Last)], "first, last"),
            Binding("Tab ⇧Tab", &[Cycle(1), Cycle(-1)], "next, previous pane"),
        ]),
        ("Jump", &[
            Binding("e E", &[NextError { is_forward: true }, NextError { is_forward: false }], "next, previous error"),
            Binding("r", &[RequestOrReply], "request ↔ reply"),
            Binding("R", &[Retry], "frame ↔ its retry"),
            Binding(": #", &[Ask(PromptKind::Number)], "to a number or time"),
            Binding("f", &[Ask(PromptKind::Search)], "find words or hex"),
            Binding("n N", &[NextMatch { is_forward: true }, NextMatch { is_forward: false }], "next, previous match"),
        ]),
        ("Filter", &[
            Binding("/", &[Ask(PromptKind::Filter)], "type a filter"),
            Binding("!", &[OnlyErrors], "only errors"),
            Binding("123456789".split_at(Family::COUNT).0, &FAMILIES, "only one family"),
            Binding("> <", &[OnlyFrom(Direction::Host), OnlyFrom(Direction::Device)], "only host, only device"),
            Binding("Esc", &[Back], "cancel, go back, show all"),
            Binding("a L", &[ApplyFamily, Learn], "apply, learn a protocol"),
        ]),
        ("Look", &[
            Binding("d", &[Doctor], "doctor: what is wrong"),
            Binding("v", &[Values], "values over time"),
            Binding("c", &[Checksum], "checksum, step by step"),
            Binding("Enter", &[Enter], "enlarge the details"),
            Binding("t", &[TimeMode], "absolute/relative/delta"),
            Binding("x", &[Ask(PromptKind::Export)], "export view or report"),
            Binding("y", &[Ask(PromptKind::Copy)], "copy the row's bytes"),
            Binding("B", &[Ask(PromptKind::Bitmap)], "save the row's bitmap"),
            Binding("^L", &[Redraw], "redraw"),
            Binding("? F1", &[Help], "help"),
            Binding("q ^C", &[Quit], "quit"),
        ]),
        ("Live and replay", &[
            Binding("Space p", &[Pause], "pause, resume"),
            Binding("w", &[Ask(PromptKind::Record)], "record to a file"),
            Binding("m", &[Ask(PromptKind::Marker)], "marker or row note"),
            Binding("i I", &[Ask(PromptKind::Send), Resend], "send, edit and resend"),
            Binding("b", &[Ask(PromptKind::Rate)], "change the baud rate"),
            Binding(". s", &[Step], "replay: one record"),
            Binding("+ - =", &[Speed(2.0), Speed(0.5)], "replay: faster, slower"),
        ]),
    ]
};

impl Binding {
    /// Each key's name, with its action. A run of digits is one key a digit.
    pub(super) fn keys(&self) -> impl Iterator<Item = (&'static str, Action)> {
        let words = self.0.split(' ');
        let keys = words.flat_map(|word| word.split_inclusive(|c: char| c.is_ascii_digit()));
        keys.zip(self.1.iter().copied().cycle())
    }
}

/// The action of the key that has this name in [`GROUPS`].
pub(super) fn named(name: &str) -> Option<Action> {
    let mut keys = GROUPS.iter().flat_map(|(_, bindings)| *bindings).flat_map(Binding::keys);
    keys.find(|&(key, _)| key == name).map(|(_, action)| action)
}

/// The action that is bound to a key press.
pub(super) fn action(key: &KeyEvent) -> Option<Action> {
    match key.code {
        // Windows reports AltGr, which some layouts need for `#`, as Ctrl and Alt together.
        KeyCode::Char(c) if key.modifiers - KeyModifiers::SHIFT == KeyModifiers::CONTROL => {
            named(&format!("^{}", c.to_ascii_uppercase()))
        }
        KeyCode::Char(' ') => named("Space"),
        KeyCode::Char(c) => named(c.encode_utf8(&mut [0; 4])),
        KeyCode::Up => named("↑"),
        KeyCode::Down => named("↓"),
        KeyCode::Left => named("←"),
        KeyCode::Right => named("→"),
        KeyCode::PageUp => named("PgUp"),
        KeyCode::PageDown => named("PgDn"),
        KeyCode::Home => named("Home"),
        KeyCode::End => named("End"),
        KeyCode::Tab => named("Tab"),
        KeyCode::BackTab => named("⇧Tab"),
        KeyCode::Enter => named("Enter"),
        KeyCode::Esc => named("Esc"),
        KeyCode::F(1) => named("F1"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_key_is_bound_twice_and_the_manual_names_each() {
        let manual = include_str!("../../docs/ui.md");
        let mut seen = HashSet::new();
        for (key, _) in GROUPS.iter().flat_map(|(_, bindings)| *bindings).flat_map(Binding::keys) {
            assert!(seen.insert(key), "{key} is bound twice");
            assert!(manual.contains(&format!("`{key}`")), "docs/ui.md lacks {key}");
        }
    }
}
