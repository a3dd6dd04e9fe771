//! Asking the user something, and acting on the answer.

use std::env;
use std::path::PathBuf;

use super::{App, Dialog, Page};
use crate::port::now;
use crate::report::{Export, Report};
use crate::tui::prompt::{Problem, Prompt, Question};
use crate::tui::saving::ExportJob;
use crate::tui::search::Target;

impl App {
    pub(super) fn ask(&mut self, question: Question) {
        let recording = self.tape().map(|tape| tape.name());
        let stamped = |extension| self.clock.format(now(), "tapline-%Y%m%d-%H%M%S.") + extension;
        let default = match (question, recording) {
            (Question::Record, None) => {
                return self.note("this is a capture already; x exports it");
            }
            (Question::Marker, None) => return self.note("markers go into live traffic"),
            (Question::Record, Some(Some(name))) => {
                return self.note(format!("the traffic is being recorded in {name}"));
            }
            (Question::Export, _) if self.saving.is_some() => {
                return self.note("an export is under way; wait, or cancel it with Esc");
            }
            (Question::Record | Question::SaveAndQuit, _) => stamped("pcapng"),
            (Question::Export, _) => stamped("csv"),
            (Question::Report, _) => stamped("html"),
            _ => String::new(),
        };
        let earlier = self.history.iter().filter(|(asked, _)| *asked == question);
        let history = earlier.map(|(_, answer)| answer.clone()).collect();
        self.dialog = Some(Dialog::Prompt(Box::new(Prompt::new(question, default, history))));
    }

    /// Acts on the prompt's answer. If that will not do, the prompt stays and says why.
    pub(super) fn submit(&mut self) {
        let Some(Dialog::Prompt(mut prompt)) = self.dialog.take() else { return };
        let answer = prompt.answer().to_owned();
        let outcome = match prompt.question {
            Question::Filter => {
                prompt.problem.take().map_or(Ok(()), Err).map(|()| self.set_filter(&answer))
            }
            question => self.take_answer(question, &answer).map_err(Problem::from),
        };
        match outcome {
            Ok(()) => self.remember(prompt.question, &answer),
            Err(problem) => {
                prompt.problem = Some(problem);
                self.dialog = Some(Dialog::Prompt(prompt));
            }
        }
    }

    /// `text` must be empty or parse.
    pub(in crate::tui) fn set_filter(&mut self, text: &str) {
        self.choose(|choice| choice.typed = text.into());
        self.remember(Question::Filter, text);
    }

    fn remember(&mut self, question: Question, answer: &str) {
        if !answer.is_empty() {
            self.history.retain(|(asked, said)| (*asked, said.as_str()) != (question, answer));
            self.history.push((question, answer.into()));
        }
    }

    fn take_answer(&mut self, question: Question, answer: &str) -> Result<(), String> {
        match (question, self.tape()) {
            (Question::Search | Question::Number, _) if answer.is_empty() => {}
            (Question::Search, _) => {
                self.page = Page::Records;
                self.sought = Some(Target::text(answer));
                self.seek(Target::text(answer), true);
            }
            (Question::Number, _) => {
                let n = answer.replace([',', '#'], "").parse();
                self.go_to(n.map_err(|_| "expected a record's number, such as 814")?)?;
            }
            (Question::Export, _) => {
                let path = new_file(answer)?;
                let export = Export::create(&path, self.state.capabilities, false);
                let export = export.map_err(|error| error.to_string())?;
                self.saving = Some(ExportJob::new(path, export, &self.view));
            }
            (Question::Report, _) => {
                let diagnosis = self.diagnosis.as_ref().ok_or("the doctor has not finished")?;
                let report = Report { source: &self.title, diagnosis };
                report.save_page(&new_file(answer)?, false).map_err(|error| error.to_string())?;
                self.note(format!("the report is in {answer}"));
            }
            (Question::Record | Question::SaveAndQuit, Some(tape)) => {
                tape.start(&new_file(answer)?)?;
                self.note(format!("recording in {answer}, beginning with the traffic so far"));
                self.has_quit = question == Question::SaveAndQuit;
            }
            (Question::Marker, Some(_)) if self.state.has_ended => {
                return Err("the source has ended, and takes no more markers".into());
            }
            (Question::Marker, Some(tape)) => {
                tape.mark(answer.into());
                self.note("marker dropped");
            }
            (Question::Filter, _) | (_, None) => {}
        }
        Ok(())
    }
}

/// The path that the user means, with `~/` as a shell would take it. Nothing is overwritten.
fn new_file(name: &str) -> Result<PathBuf, String> {
    let at_home = name.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest)));
    let path = at_home.unwrap_or_else(|| name.into());
    if path.exists() { Err(format!("{name} exists; choose another name")) } else { Ok(path) }
}
