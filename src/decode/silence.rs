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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::{Decoder, DecoderSettings, Record};
    use crate::wire::{Coverage, Direction, SourceCapabilities};

    /// NEC's power status query.
    const QUERY: Content<'_> = Content::Bytes(b"\x010A0A06\x0201D6\x03t\r");

    /// The events, with their seconds, under `--silence 60s` on a line that is watched until `end`.
    fn events(chunks: &[(i64, Content<'_>)], end: i64) -> Vec<(&'static str, i64)> {
        const SECOND: i64 = 1_000_000_000;
        let capabilities =
            SourceCapabilities { coverage: Coverage::BothWays, ..Default::default() };
        let silence = Some(Duration::from_secs(60));
        let mut decoder =
            Decoder::with(DecoderSettings { capabilities, silence, ..Default::default() });
        let mut events = Vec::new();
        let mut note = |record: &Record<'_>| {
            let second = record.time.map(|time| time.as_nanos() / SECOND);
            events.extend(record.event_kind().map(|event| event.name()).zip(second));
        };
        decoder.advance(Time::default(), &mut note);
        for &(second, content) in chunks {
            let time = Some(Time::from_nanos(second * SECOND));
            decoder.feed(Chunk::with_content(Direction::Host, time, content), &mut note);
        }
        decoder.advance(Time::from_nanos(end * SECOND), &mut note);
        events
    }

    #[test]
    fn each_silence_gives_one_event_even_if_no_byte_ever_came() {
        assert_eq!(events(&[], 59), []);
        assert_eq!(events(&[], 1000), [("silence", 60)]);
        let chunks = [10, 69, 500].map(|second| (second, Content::Bytes(b"\xFF")));
        assert_eq!(events(&chunks, 600), [("silence", 129), ("silence", 560)]);
    }

    #[test]
    fn a_clock_step_or_a_restart_invents_no_timeout_and_no_silence() {
        let names = |event| {
            let found = events(&[(1, QUERY), (3601, Content::Event(&event))], 3630);
            found.into_iter().map(|(name, _)| name).collect::<Vec<_>>()
        };
        assert_eq!(names(LineEvent::ClockStep(3_600_000_000_000)), ["clock-step"]);
        assert_eq!(names(LineEvent::Lost(None)), ["lost"]);
        assert_eq!(names(LineEvent::Break), ["unanswered", "silence", "break"]);
    }
}
