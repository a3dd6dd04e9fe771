//! The input line for a filter, a search, a record number, a marker or a file name.

use std::ops::Range;

use crossterm::event::{Event, KeyCode};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use crate::filter::{self, Filter};

/// Limits one paste, in case a whole file is pasted by mistake.
const MAX_PASTE_CHARS: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PromptKind {
    Filter,
    Search,
    Number,
    Export,
    /// The file name for the doctor's HTML report.
    Report,
    Record,
    /// The file name for a recording, after which the UI quits.
    SaveAndQuit,
    Marker,
}

/// Why an answer was rejected.
pub(super) struct InputError {
    pub(super) message: String,
    /// The byte range of the mistake in the answer.
    pub(super) place: Option<Range<usize>>,
}

impl<T: Into<String>> From<T> for InputError {
    fn from(message: T) -> Self {
        Self { message: message.into(), place: None }
    }
}

pub(super) struct Prompt {
    pub(super) question: PromptKind,
    pub(super) input: Input,
    /// Used if the answer is empty.
    pub(super) default: String,
    pub(super) problem: Option<InputError>,
    pub(super) completion: Completion,
    /// The history before and after the entry that is shown. Up and Down move entries between them.
    older: Vec<String>,
    newer: Vec<String>,
}

/// The possible completions of the word at the cursor.
#[derive(Default)]
pub(super) struct Completion {
    pub(super) words: Vec<String>,
    /// The index of the word that Tab inserted last.
    pub(super) selected: Option<usize>,
    /// The text on either side of the word.
    before: String,
    after: String,
}

impl Prompt {
    pub(super) fn new(question: PromptKind, default: String, history: Vec<String>) -> Self {
        let mut prompt = Self {
            question,
            input: Input::default(),
            default,
            problem: None,
            completion: Completion::default(),
            older: history,
            newer: Vec::new(),
        };
        prompt.revalidate();
        prompt
    }

    pub(super) fn answer(&self) -> &str {
        Some(self.input.value().trim()).filter(|typed| !typed.is_empty()).unwrap_or(&self.default)
    }

    /// The cursor's offset in the text, in bytes.
    pub(super) fn cursor(&self) -> usize {
        self.input.value().chars().take(self.input.cursor()).map(char::len_utf8).sum()
    }

    /// Handles an input event. The caller handles the keys that close the prompt.
    pub(super) fn edit(&mut self, event: &Event) {
        match (event, event.as_key_event().map(|key| key.code)) {
            (_, Some(KeyCode::Tab)) => return self.complete(1),
            (_, Some(KeyCode::BackTab)) => return self.complete(-1),
            (_, Some(KeyCode::Up)) => recall(&mut self.input, &mut self.older, &mut self.newer),
            (_, Some(KeyCode::Down)) => recall(&mut self.input, &mut self.newer, &mut self.older),
            (Event::Paste(text), _) => {
                for c in text.chars().take(MAX_PASTE_CHARS) {
                    let c = if c.is_control() { ' ' } else { c };
                    self.input.handle(InputRequest::InsertChar(c));
                }
            }
            (Event::Key(_), _) => drop(self.input.handle_event(event)),
            _ => return,
        }
        self.revalidate();
    }

    fn revalidate(&mut self) {
        self.validate();
        if self.question == PromptKind::Filter {
            let text = self.input.value();
            let filter::Completion { place, candidates: words } =
                filter::complete(text, self.cursor());
            let (before, after) = (text[..place.start].into(), text[place.end..].into());
            self.completion = Completion { words, selected: None, before, after };
        }
    }

    fn validate(&mut self) {
        let is_filter = self.question == PromptKind::Filter && !self.answer().is_empty();
        let error = is_filter.then(|| Filter::parse(self.input.value()).err()).flatten();
        self.problem = error.map(|error| InputError {
            message: error.message().into(),
            place: Some(error.place()),
        });
    }

    fn complete(&mut self, step: isize) {
        let Completion { words, selected, before, after } = &mut self.completion;
        let next = selected.map_or(step.min(0), |selected| selected as isize + step);
        let Some(next) = next.checked_rem_euclid(words.len() as isize) else { return };
        let typed = format!("{before}{}", words[*selected.insert(next as usize)]);
        self.input = Input::new(format!("{typed}{after}")).with_cursor(typed.chars().count());
        self.validate();
    }
}

fn recall(input: &mut Input, from: &mut Vec<String>, to: &mut Vec<String>) {
    if let Some(text) = from.pop() {
        to.push(input.value_and_reset());
        *input = Input::new(text);
    }
}
