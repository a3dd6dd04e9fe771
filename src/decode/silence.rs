//! Finds the silences of `--silence`: times in which no link of the source carried a byte.

use std::time::Duration;

use crate::wire::{Chunk, Content, LineEvent, Time};

pub(super) struct SilenceTimer {
    limit: Duration,
    /// The time of the last byte, or else of the start.
    quiet_since: Option<Time>,
    /// One silence gives one event, however long it lasts.
    is_reported: bool,
}

impl SilenceTimer {
    pub(super) fn new(limit: Duration) -> Self {
        Self { limit, quiet_since: None, is_reported: false }
    }

    /// The event and its time, if the silence has reached its limit by `now`.
    pub(super) fn advance(&mut self, now: Time) -> Option<(LineEvent, Time)> {
        let due = *self.quiet_since.get_or_insert(now) + self.limit;
        let is_new = now >= due && !self.is_reported;
        self.is_reported |= is_new;
        is_new.then_some((LineEvent::Silence(self.limit), due))
    }

    /// The same for the time before `chunk`.
    pub(super) fn observe(&mut self, chunk: Chunk<'_>) -> Option<(LineEvent, Time)> {
        let now = chunk.time?;
        match chunk.content {
            // An export holds the silences that were found before.
            Content::Event(LineEvent::Silence(_)) => self.is_reported = true,
            Content::Event(event) if event.follows_unwatched_time() => self.quiet_since = Some(now),
            _ => {}
        }
        let silence = self.advance(now);
        if !chunk.bytes().is_empty() {
            (self.quiet_since, self.is_reported) = (Some(now), false);
        }
        silence
    }
}
