//! The keys that talk to the line: send, edit and resend, and change the rate. Also copies a row.

use super::{App, Dialog};
use crate::compose::compose;
use crate::decode::Record;
use crate::report::cell::counted;
use crate::tui::focus::Page;
use crate::tui::prompt::{Prompt, PromptKind, Subject};
use crate::tui::send_text;
use crate::tui::source::PortControl;
use crate::wire::notation::OutputNotation;
use crate::wire::{Direction, Notice};

impl App {
    /// Lets the keys use a live port. A console starts with the send prompt open.
    pub(crate) fn set_port(&mut self, port: Box<dyn PortControl>) {
        if self.port.insert(port).is_console() {
            self.ask(PromptKind::Send);
        }
    }

    pub(crate) fn can_send(&self) -> bool {
        self.port().is_ok_and(|port| port.check_can_send().is_ok())
    }

    fn port(&self) -> Result<&dyn PortControl, String> {
        match &self.port {
            Some(_) if self.state.has_ended => Err("the port has closed".into()),
            Some(port) => Ok(&**port),
            None => Err("this is a capture, not a port; try `tapline send --to PORT`".into()),
        }
    }

    /// What the prompt previews and its default answer, or why it cannot be opened.
    pub(super) fn prompt_defaults(
        &self,
        question: PromptKind,
    ) -> Result<(Subject, String), String> {
        match question {
            PromptKind::Send => {
                self.port()?.check_can_send()?;
                Ok((Subject::Frames(self.port()?.overrides()), String::new()))
            }
            PromptKind::Rate => {
                self.port()?.check_can_configure()?;
                let settings = self.state.capabilities.settings.unwrap_or_default();
                Ok((Subject::None, settings.to_string()))
            }
            _ => {
                let record = self.record().filter(|record| !record.bytes.is_empty());
                let bytes = record.ok_or("this row has no bytes to copy")?.bytes;
                let last = self.answers(PromptKind::Copy).next_back();
                Ok((Subject::Bytes(bytes.into()), last.unwrap_or("hex").into()))
            }
        }
    }

    /// Opens the send prompt with the chosen request, or with the one that the chosen row answers.
    pub(super) fn edit_request(&mut self) {
        let overrides = match self.prompt_defaults(PromptKind::Send) {
            Ok((Subject::Frames(overrides), _)) => overrides,
            _ => return self.ask(PromptKind::Send),
        };
        let is_request =
            |it: &Record<'_>| it.direction() == Direction::Host && !it.bytes.is_empty();
        let request =
            self.record().and_then(|row| self.store.record(row.reply_to().unwrap_or(row.n)));
        let Some(request) = request.filter(is_request) else {
            return self.note("choose a request or its reply first");
        };
        let text = send_text::of_request(
            &request,
            self.answers(PromptKind::Send).rev(),
            &overrides,
            self.families,
        );
        self.ask(PromptKind::Send);
        if let Some(Dialog::Prompt(prompt)) = &mut self.dialog {
            prompt.set_text(text);
        }
    }

    pub(super) fn send(&mut self, text: &str) -> Result<(), String> {
        if text.is_empty() {
            return Ok(());
        }
        let port = self.port()?;
        port.send(
            compose(text, &port.overrides(), self.families)
                .map_err(|error| error.to_string())?
                .messages,
        )?;
        let is_console = port.is_console();
        // A warning about an earlier frame would seem to be about this one.
        self.notices.retain(|notice| matches!(notice, Notice::Error(_)));
        if !is_console {
            self.note("it is sent at the next gap, and marked »");
        }
        (self.page, self.paused_at, self.cursor.follows) = (Page::Records, None, true);
        Ok(())
    }

    /// Whether the prompt opens again after this answer.
    pub(super) fn asks_again(&self, prompt: &Prompt) -> bool {
        let has_sent = prompt.question == PromptKind::Send && !prompt.answer().is_empty();
        has_sent && self.port().is_ok_and(|port| port.is_console())
    }

    /// `text` is a rate, a format, or both.
    pub(super) fn change_rate(&mut self, text: &str) -> Result<(), String> {
        let mut settings = self.state.capabilities.settings.unwrap_or_default();
        for word in text.split_whitespace() {
            match (word.parse(), word.parse()) {
                (Ok(baud @ 1..), _) => settings.baud = baud,
                (_, Ok(format)) => settings.format = format,
                _ => return Err("expected a rate, a format or both, such as 19200 8N1".into()),
            }
        }
        self.port()?.configure(settings)
    }

    pub(super) fn copy(&mut self, prompt: &Prompt) -> Result<(), String> {
        let Subject::Bytes(bytes) = &prompt.subject else { return Ok(()) };
        let notation = OutputNotation::named(prompt.answer());
        let notation = notation.ok_or("unknown notation; Tab lists them")?;
        self.clipboard = Some(notation.write(bytes));
        let count = counted(bytes.len() as u64, "byte");
        self.note(format!("copied {count} as {}, if the terminal allows OSC 52", notation.name()));
        Ok(())
    }
}
