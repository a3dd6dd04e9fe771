//! Opens a prompt, and acts on the answer.

use std::path::PathBuf;
use std::sync::Arc;
use std::{env, fs};

use super::{App, Dialog};
use crate::port::now;
use crate::report::{Export, Report};
use crate::tui::export_job::ExportJob;
use crate::tui::focus::Page;
use crate::tui::prompt::{InputError, Prompt, PromptKind, Subject};
use crate::tui::search::SearchTarget;

impl App {
    pub(super) fn ask(&mut self, question: PromptKind) {
        let recording = self.recording().map(|recording| recording.name());
        let stem = self.clock.format(now(), "tapline-%Y%m%d-%H%M%S");
        let default_name = |extension| format!("{stem}.{extension}");
        let mut subject = Subject::None;
        let default = match (question, recording) {
            (PromptKind::Send | PromptKind::Rate | PromptKind::Copy, _) => {
                match self.prompt_defaults(question) {
                    Ok((prepared, default)) => {
                        subject = prepared;
                        default
                    }
                    Err(why) => return self.note(why),
                }
            }
            (PromptKind::Record, None) => {
                return self.note("this is a capture already; x exports it");
            }
            (PromptKind::Marker, None) => return self.ask(PromptKind::Note),
            (PromptKind::Note, _) => {
                let Some(n) = self.record().map(|record| record.n) else { return };
                // A playback must not move on while the note is typed.
                self.select(n);
                String::new()
            }
            (PromptKind::Record, Some(Some(name))) => {
                return self.note(format!("the traffic is being recorded in {name}"));
            }
            (PromptKind::Export, _) if self.export_job.is_some() => {
                return self.note("an export is running; wait, or cancel it with Esc");
            }
            (PromptKind::Record | PromptKind::SaveAndQuit, _) => default_name("pcapng"),
            (PromptKind::Export, _) => default_name("csv"),
            (PromptKind::Bitmap, _) if self.bitmap_file().is_none() => {
                return self.note("this row holds no bitmap; f finds the word \"pixels\"");
            }
            (PromptKind::Bitmap, _) => {
                // On a live line, the row must stay selected while the name is typed.
                self.select(self.record().map_or(0, |record| record.n));
                default_name("bmp")
            }
            (PromptKind::Report, _) => default_name("html"),
            _ => String::new(),
        };
        let history = self.answers(question).map(Into::into).collect();
        let mut prompt = Prompt::new(question, subject, self.families, default, history);
        if let Some(note) = self.chosen_note().filter(|_| question == PromptKind::Note) {
            prompt.set_text(note.clone());
        }
        self.dialog = Some(Dialog::Prompt(Box::new(prompt)));
    }

    /// The earlier answers to a question, the oldest first.
    pub(super) fn answers(&self, question: PromptKind) -> impl DoubleEndedIterator<Item = &str> {
        let earlier = self.history.iter().filter(move |(asked, _)| *asked == question);
        earlier.map(|(_, answer)| answer.as_str())
    }

    /// Acts on the prompt's answer. If it is rejected, the prompt stays open and shows why.
    pub(super) fn submit(&mut self) {
        let Some(Dialog::Prompt(mut prompt)) = self.dialog.take() else { return };
        let answer = prompt.answer().to_owned();
        let outcome = match prompt.question {
            PromptKind::Filter => {
                prompt.problem.take().map_or(Ok(()), Err).map(|()| self.set_filter(&answer))
            }
            PromptKind::Copy => self.copy(&prompt).map_err(InputError::from),
            question => self.take_answer(question, &answer).map_err(InputError::from),
        };
        match outcome {
            Ok(()) => {
                self.remember(prompt.question, &answer);
                if self.asks_again(&prompt) {
                    self.ask(prompt.question);
                }
            }
            Err(problem) => {
                prompt.problem = Some(problem);
                self.dialog = Some(Dialog::Prompt(prompt));
            }
        }
    }

    /// `text` must be empty or a valid filter.
    pub(crate) fn set_filter(&mut self, text: &str) {
        self.change_filters(|filters| filters.typed = text.into());
        self.remember(PromptKind::Filter, text);
    }

    fn remember(&mut self, question: PromptKind, answer: &str) {
        if !answer.is_empty() {
            self.history
                .retain(|(asked, earlier)| (*asked, earlier.as_str()) != (question, answer));
            self.history.push((question, answer.into()));
        }
    }

    fn take_answer(&mut self, question: PromptKind, answer: &str) -> Result<(), String> {
        match (question, self.recording()) {
            (PromptKind::Search | PromptKind::Number, _) if answer.is_empty() => {}
            (PromptKind::Search, _) => {
                self.page = Page::Records;
                self.last_search = Some(SearchTarget::text(answer));
                self.start_search(SearchTarget::text(answer), true);
            }
            (PromptKind::Number, _) => self.go_to_typed(answer)?,
            (PromptKind::Note, _) => self.set_note(answer),
            (PromptKind::Send, _) => self.send(answer)?,
            (PromptKind::Rate, _) => self.change_rate(answer)?,
            (PromptKind::Export, _) => {
                let redacted = answer.strip_suffix(" --redact");
                let path = new_file(redacted.unwrap_or(answer).trim_end())?;
                let export = Export::create(&path, self.state.capabilities, false);
                let export =
                    export.map_err(|error| error.to_string())?.redacting(redacted.is_some());
                self.export_job = Some(ExportJob::new(
                    path,
                    export,
                    self.state.capabilities,
                    &self.view,
                    self.notes.clone(),
                    Arc::clone(&self.feed),
                ));
            }
            (PromptKind::Bitmap, _) => {
                let file = self.bitmap_file().ok_or("the row is no longer in the list")?;
                fs::write(new_file(answer)?, file).map_err(|error| format!("{answer}: {error}"))?;
                self.note(format!("the bitmap is in {answer}"));
            }
            (PromptKind::Report, _) => {
                let diagnosis = self.diagnosis.as_ref().ok_or("the doctor has not finished")?;
                let title = match self.filters.range.describe() {
                    Some(range) => format!("{}, {range}", self.title),
                    None => self.title.clone(),
                };
                let report = Report::new(&title, diagnosis);
                report.save_page(&new_file(answer)?, false).map_err(|error| error.to_string())?;
                self.note(format!("the report is in {answer}"));
            }
            (PromptKind::Record | PromptKind::SaveAndQuit, Some(recording)) => {
                recording.start(&new_file(answer)?)?;
                self.note(format!("recording in {answer}, beginning with the traffic so far"));
                self.has_quit = question == PromptKind::SaveAndQuit;
            }
            (PromptKind::Marker, Some(_)) if self.state.has_ended => {
                return Err("cannot add a marker: the source has ended".into());
            }
            (PromptKind::Marker, Some(recording)) => {
                recording.mark(answer.into());
                self.note("marker added");
            }
            (PromptKind::Filter | PromptKind::Copy, _) | (_, None) => {}
        }
        Ok(())
    }
}

/// Expands `~/` as a shell would. Fails if the file exists, so that nothing is overwritten.
fn new_file(name: &str) -> Result<PathBuf, String> {
    let at_home = name.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest)));
    let path = at_home.unwrap_or_else(|| name.into());
    if path.exists() { Err(format!("{name} exists; choose another name")) } else { Ok(path) }
}
