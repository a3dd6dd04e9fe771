//! The input line for a filter, a search, a record number, a marker, a file name or a frame.

use std::ops::Range;

use crossterm::event::{Event, KeyCode};
use tui_input::backend::crossterm::EventHandler;
use tui_input::{Input, InputRequest};

use super::send_text;
use crate::filter::{self, Filter};
use crate::protocol::{Families, Overrides};
use crate::wire::notation::OutputNotation;

/// Limits one paste, in case a whole file is pasted by mistake.
const MAX_PASTE_CHARS: usize = 2000;
/// The rates that Tab offers.
const RATES: [&str; 8] = ["1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PromptKind {
    Filter,
    Search,
    Number,
    Export,
    /// The file name for the doctor's HTML report.
    Report,
    /// The file name for the bitmap in the selected record.
    Bitmap,
    Record,
    /// The file name for a recording, after which the UI quits.
    SaveAndQuit,
    Marker,
    /// A note on a row of a saved capture.
    Note,
    /// The words or bytes of a frame.
    Send,
    /// The line's new settings.
    Rate,
    /// The notation in which to copy a row.
    Copy,
}

/// What the preview needs, besides the answer.
pub(super) enum Subject {
    None,
    /// The modes in which to build frames.
    Frames(Overrides),
    /// The bytes to copy. The row under the cursor may change while the prompt is open.
    Bytes(Vec<u8>),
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
    pub(super) subject: Subject,
    families: Families,
    pub(super) input: Input,
    /// Used if the answer is empty.
    pub(super) default: String,
    pub(super) problem: Option<InputError>,
    /// What the answer would send or copy.
    pub(super) preview: Vec<String>,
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
    pub(super) fn new(
        question: PromptKind,
        subject: Subject,
        families: Families,
        default: String,
        history: Vec<String>,
    ) -> Self {
        let mut prompt = Self {
            question,
            subject,
            families,
            input: Input::default(),
            default,
            problem: None,
            preview: Vec::new(),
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

    pub(super) fn set_text(&mut self, text: String) {
        self.input = Input::new(text);
        self.revalidate();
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
        let (text, cursor) = (self.input.value(), self.cursor());
        let among = |names: &[&str]| {
            let names = names.iter().filter(|name| name.starts_with(text));
            (0..text.len(), names.map(|&name| name.into()).collect())
        };
        let (place, words) = match self.question {
            PromptKind::Filter => {
                let filter::Completion { place, candidates } =
                    filter::complete(text, cursor, self.families);
                (place, candidates)
            }
            PromptKind::Send => {
                let (start, words) = send_text::complete(&text[..cursor], self.families);
                (start..cursor, words)
            }
            PromptKind::Rate => among(&RATES),
            PromptKind::Copy => among(&OutputNotation::ALL.map(OutputNotation::name)),
            _ => return,
        };
        let (before, after) = (text[..place.start].into(), text[place.end..].into());
        self.completion = Completion { words, selected: None, before, after };
    }

    fn validate(&mut self) {
        self.preview = match (&self.subject, self.answer()) {
            (Subject::None, _) | (_, "") => Vec::new(),
            (Subject::Frames(overrides), text) => {
                send_text::preview(text, overrides, self.families)
            }
            (Subject::Bytes(bytes), name) => {
                OutputNotation::named(name).iter().map(|notation| notation.write(bytes)).collect()
            }
        };
        let is_filter = self.question == PromptKind::Filter && !self.answer().is_empty();
        let error = is_filter
            .then(|| Filter::parse_among(self.input.value(), self.families).err())
            .flatten();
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
