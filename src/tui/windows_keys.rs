//! Makes the Windows console's key events look like a Unix terminal's.
//!
//! That console reports key releases, sends an Alt code only as a release, reports AltGr as Ctrl
//! with Alt, and sends pasted text as key presses.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};

/// An accent key that waits for a letter can also come only as a release.
const DEAD_KEYS: &str = "^`´¨~";

#[derive(Default)]
pub(super) struct WindowsKeys {
    /// The character keys that are held down.
    held: Vec<char>,
}

impl WindowsKeys {
    /// Converts events that arrived together, faster than anyone types.
    pub(super) fn convert(&mut self, burst: Vec<Event>) -> Vec<Event> {
        let events: Vec<_> = burst
            .into_iter()
            .filter_map(|event| match event {
                Event::Key(key) => self.press(key).map(Event::Key),
                other => Some(other),
            })
            .collect();
        // A pasted line break would submit the prompt, and make hot keys of the rest.
        match events.iter().map(typed_char).collect::<Option<String>>() {
            Some(text) if text.len() > 1 && text.contains('\n') => vec![Event::Paste(text)],
            _ => events,
        }
    }

    /// The key press that `key` stands for, if any.
    fn press(&mut self, key: KeyEvent) -> Option<KeyEvent> {
        let KeyCode::Char(c) = key.code else { return (!key.is_release()).then_some(key) };
        if key.is_release() {
            // Shift may have been released first, so the character need not match the press.
            let is_alt_code = self.held.pop().is_none() && !DEAD_KEYS.contains(c);
            return is_alt_code.then(|| key.code.into());
        }
        if !self.held.contains(&c) {
            self.held.push(c);
        }
        let has_alt_gr = key.modifiers.contains(KeyModifiers::CONTROL | KeyModifiers::ALT);
        Some(if has_alt_gr { key.code.into() } else { key })
    }
}

fn typed_char(event: &Event) -> Option<char> {
    match event.as_key_event()?.code {
        KeyCode::Char(c) => Some(c),
        KeyCode::Enter => Some('\n'),
        KeyCode::Tab => Some('\t'),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use crossterm::event::KeyEventKind;

    use super::*;

    fn press(code: KeyCode) -> Event {
        Event::Key(code.into())
    }

    fn release(code: KeyCode) -> Event {
        Event::Key(KeyEvent::new_with_kind(code, KeyModifiers::NONE, KeyEventKind::Release))
    }

    #[test]
    fn only_a_release_without_a_press_is_an_alt_code() {
        let [upper, lower, degree, accent] = ['A', 'a', '°', '´'].map(KeyCode::Char);
        let events = vec![press(upper), release(lower), release(accent), release(degree)];
        assert_eq!(WindowsKeys::default().convert(events), [press(upper), press(degree)]);
    }

    #[test]
    fn alt_gr_with_shift_types_its_character() {
        let modifiers = KeyModifiers::CONTROL | KeyModifiers::ALT | KeyModifiers::SHIFT;
        let key = Event::Key(KeyEvent::new(KeyCode::Char('{'), modifiers));
        assert_eq!(WindowsKeys::default().convert(vec![key]), [press(KeyCode::Char('{'))]);
    }

    #[test]
    fn a_burst_with_a_line_break_is_a_paste_but_enter_alone_is_a_key() {
        let convert = |codes: &[KeyCode]| {
            let events = codes.iter().flat_map(|&code| [press(code), release(code)]);
            WindowsKeys::default().convert(events.collect())
        };
        let pasted = [KeyCode::Char('a'), KeyCode::Enter, KeyCode::Char('q')];
        assert_eq!(convert(&pasted), [Event::Paste("a\nq".into())]);
        assert_eq!(convert(&[KeyCode::Enter]), [press(KeyCode::Enter)]);
    }
}
