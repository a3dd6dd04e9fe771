//! The user's notes on the rows of a saved capture. An export writes each as a marker.

use super::App;
use crate::report::cell::counted;

impl App {
    /// The note on the chosen record.
    pub(crate) fn chosen_note(&self) -> Option<&String> {
        self.notes.get(&self.record()?.n)
    }

    /// An empty text removes the note.
    pub(super) fn set_note(&mut self, text: &str) {
        let Some(n) = self.record().map(|record| record.n) else { return };
        if text.is_empty() {
            self.notes.remove(&n);
            self.unsaved_notes.remove(&n);
        } else {
            self.notes.insert(n, text.into());
            self.unsaved_notes.insert(n);
            self.note("the capture is not changed; x exports it with the notes");
        }
    }

    /// Warns once of notes that are in no export. Returns whether it did.
    pub(super) fn warn_of_unsaved_notes(&mut self) -> bool {
        let count = std::mem::take(&mut self.unsaved_notes).len() as u64;
        if count > 0 {
            self.dialog = None;
            self.note(format!("{} not exported; x exports, and q quits", counted(count, "note")));
        }
        count > 0
    }
}
