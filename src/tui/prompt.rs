//! The line in which the user types a filter, a search, a number, a note or a file's name.

use std::ops::Range;

use crossterm::event::{Event, KeyCode};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use crate::filter::{self, Filter};

/// A paste may be a whole file.
const LONGEST: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Question {
    Filter,
    Search,
    Number,
    Export,
    /// The doctor's report, as a page.
    Report,
    Record,
    /// A recording, after which the UI quits.
    SaveAndQuit,
    Marker,
}

/// Why an answer will not do.
pub(super) struct Problem {
    pub(super) message: String,
    /// The offsets of the bytes that are at fault.
    pub(super) place: Option<Range<usize>>,
}

impl<T: Into<String>> From<T> for Problem {
    fn from(message: T) -> Self {
        Self { message: message.into(), place: None }
    }
}

pub(super) struct Prompt {
    pub(super) question: Question,
    pub(super) input: Input,
    /// What an empty answer stands for.
    pub(super) default: String,
    pub(super) problem: Option<Problem>,
    pub(super) completion: Completion,
    /// Earlier answers, the newest last; and those passed on the way up through them.
    older: Vec<String>,
    newer: Vec<String>,
}

/// The words that could stand at the cursor.
#[derive(Default)]
pub(super) struct Completion {
    pub(super) words: Vec<String>,
    /// The one that Tab put in last.
    pub(super) chosen: Option<usize>,
    /// The text on either side of the word.
    before: String,
    after: String,
}

impl Prompt {
    pub(super) fn new(question: Question, default: String, history: Vec<String>) -> Self {
        let mut prompt = Self {
            question,
            input: Input::default(),
            default,
            problem: None,
            completion: Completion::default(),
            older: history,
            newer: Vec::new(),
        };
        prompt.review();
        prompt
    }

    pub(super) fn answer(&self) -> &str {
        Some(self.input.value().trim()).filter(|typed| !typed.is_empty()).unwrap_or(&self.default)
    }

    /// The cursor's offset in the text, in bytes.
    pub(super) fn cursor(&self) -> usize {
        self.input.value().chars().take(self.input.cursor()).map(char::len_utf8).sum()
    }

    /// Takes any event but the keys that end the prompt.
    pub(super) fn edit(&mut self, event: &Event) {
        match (event, event.as_key_event().map(|key| key.code)) {
            (_, Some(KeyCode::Tab)) => return self.complete(1),
            (_, Some(KeyCode::BackTab)) => return self.complete(-1),
            (_, Some(KeyCode::Up)) => recall(&mut self.input, &mut self.older, &mut self.newer),
            (_, Some(KeyCode::Down)) => recall(&mut self.input, &mut self.newer, &mut self.older),
            (Event::Paste(text), _) => {
                for c in text.chars().take(LONGEST) {
                    let c = if c.is_control() { ' ' } else { c };
                    self.input.handle(InputRequest::InsertChar(c));
                }
            }
            (Event::Key(_), _) => drop(self.input.handle_event(event)),
            _ => return,
        }
        self.review();
    }

    fn review(&mut self) {
        self.check();
        if self.question == Question::Filter {
            let text = self.input.value();
            let filter::Completion { place, candidates: words } =
                filter::complete(text, self.cursor());
            let (before, after) = (text[..place.start].into(), text[place.end..].into());
            self.completion = Completion { words, chosen: None, before, after };
        }
    }

    fn check(&mut self) {
        let is_filter = self.question == Question::Filter && !self.answer().is_empty();
        let error = is_filter.then(|| Filter::parse(self.input.value()).err()).flatten();
        self.problem = error
            .map(|error| Problem { message: error.message().into(), place: Some(error.place()) });
    }

    fn complete(&mut self, step: isize) {
        let Completion { words, chosen, before, after } = &mut self.completion;
        let next = chosen.map_or(step.min(0), |chosen| chosen as isize + step);
        let Some(next) = next.checked_rem_euclid(words.len() as isize) else { return };
        let typed = format!("{before}{}", words[*chosen.insert(next as usize)]);
        self.input = Input::new(format!("{typed}{after}")).with_cursor(typed.chars().count());
        self.check();
    }
}

fn recall(input: &mut Input, from: &mut Vec<String>, to: &mut Vec<String>) {
    if let Some(text) = from.pop() {
        to.push(input.value_and_reset());
        *input = Input::new(text);
    }
}
