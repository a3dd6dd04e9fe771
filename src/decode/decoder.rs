//! The decoder itself: passes each chunk to the link that it belongs to.

use std::time::Duration;

use super::link::{BufferedBytes, Link};
use super::pairing::UnansweredRequest;
use super::silence::SilenceTimer;
use super::sink::RecordSink;
use super::{DecoderSettings, Record};
use crate::protocol::{Families, Family, Frame};
use crate::wire::{Chunk, Direction, LineEvent, SourceCapabilities, Time};

/// Beyond this, a link that waits for nothing is finished and dropped, the quietest first.
const USUAL_MAX_LINKS: usize = 256;
/// Bounds the memory if every link waits for more bytes. `capture` warns of this many links.
const MAX_LINKS: usize = 1024;
/// How often quiet links are checked for timeouts, and how far they lag behind the busy link. They
/// must lag, because a capture orders the packets of different links only roughly.
const QUIET_LINK_INTERVAL: Duration = Duration::from_secs(1);

/// Turns chunks, cut anywhere, into records.
///
/// ```
/// use tapline::{Chunk, Decoder, Direction, Status};
///
/// let mut statuses = Vec::new();
/// let mut decoder = Decoder::new();
/// for read in [&b"<CS><C"[..], b"C\x10>"] {
///     let chunk = Chunk::new(Direction::Host, None, read);
///     decoder.feed(chunk, |record| statuses.push(record.status()));
/// }
/// decoder.finish(|record| statuses.push(record.status()));
/// assert_eq!(statuses, [Status::Ok]);
/// ```
#[derive(Default)]
pub struct Decoder {
    settings: DecoderSettings,
    /// From `settings`, for the input that follows `finish`.
    initial_capabilities: SourceCapabilities,
    /// Ordered by their latest chunk, the most recent last.
    links: Vec<Link>,
    /// How many records have been reported.
    count: u64,
    quiet_links_advanced: Option<Time>,
    silence: Option<SilenceTimer>,
}

impl Decoder {
    /// A decoder for the built-in families. It learns each link's modes from the traffic.
    pub fn new() -> Self {
        Self::default()
    }

    /// A decoder that looks only for these families, as with `--family`.
    pub fn with_families(families: &[Family]) -> Self {
        Self::with(DecoderSettings::for_families(families.iter().copied().collect()))
    }

    pub(crate) fn with(mut settings: DecoderSettings) -> Self {
        settings.capabilities.families = settings.families | Families::BUILT_IN;
        let silence = settings.silence.map(SilenceTimer::new);
        Self { settings, initial_capabilities: settings.capabilities, silence, ..Self::default() }
    }

    /// Takes one chunk, and calls `sink` with each record that is now complete.
    pub fn feed(&mut self, chunk: Chunk<'_>, mut sink: impl FnMut(&Record<'_>)) {
        if let Some((event, time)) = self.silence.as_mut().and_then(|timer| timer.observe(chunk)) {
            self.report_silence(&event, time, &mut sink);
        }
        if let Some(&given) = chunk.capabilities
            && let families = self.settings.capabilities.families
            && let capabilities = (SourceCapabilities { families, ..given })
            && capabilities != self.settings.capabilities
        {
            log::debug!("decoding with what the source can show: {capabilities:?}");
            self.settings.capabilities = capabilities;
            self.links.iter_mut().for_each(|link| link.set_coverage(capabilities.coverage));
        }
        let out = &mut RecordSink {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        if self.links.last().is_none_or(|link| !link.is_named(chunk.link)) {
            make_last(&mut self.links, chunk.link, &self.settings, out);
        }
        let Some((link, quiet_links)) = self.links.split_last_mut() else { return };
        if !quiet_links.is_empty()
            && chunk.time >= self.quiet_links_advanced.map(|time| time + QUIET_LINK_INTERVAL)
            && let Some(then) = std::mem::replace(&mut self.quiet_links_advanced, chunk.time)
        {
            quiet_links.iter_mut().for_each(|quiet| quiet.advance(then, out));
        }
        link.feed(chunk, out);
    }

    /// Reports that the line has been silent until `now`. This may complete buffered bytes, or time
    /// out requests.
    pub fn advance(&mut self, now: Time, mut sink: impl FnMut(&Record<'_>)) {
        if let Some((event, time)) = self.silence.as_mut().and_then(|timer| timer.advance(now)) {
            self.report_silence(&event, time, &mut sink);
        }
        let out = &mut RecordSink {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        self.links.iter_mut().for_each(|link| link.advance(now, out));
    }

    /// Ends the input, and calls `sink` with the remaining records.
    pub fn finish(&mut self, mut sink: impl FnMut(&Record<'_>)) {
        let out = &mut RecordSink {
            count: &mut self.count,
            sink: &mut sink,
            capabilities: &self.settings.capabilities,
        };
        self.links.drain(..).for_each(|mut link| link.finish(out));
        self.settings.capabilities = self.initial_capabilities;
    }

    /// Reports all buffered bytes as they are. Unlike `finish`, it keeps what the links have shown.
    pub(crate) fn flush(&mut self, sink: &mut dyn FnMut(&Record<'_>)) {
        let capabilities = &self.settings.capabilities;
        let out = &mut RecordSink { count: &mut self.count, sink, capabilities };
        self.links.iter_mut().for_each(|link| link.flush(out));
    }

    /// From the first chunk on, only [`end_wait`](Self::end_wait) reports a request as unanswered.
    pub(crate) fn leave_timeouts_to_caller(&mut self) {
        self.settings.has_own_timeouts = true;
    }

    /// Stops waiting for a reply to record `n` on the link that was used last. If the request is
    /// given, with the time, it is reported as unanswered.
    pub(crate) fn end_wait(
        &mut self,
        n: u64,
        unanswered: Option<(Frame, Time)>,
        sink: &mut dyn FnMut(&Record<'_>),
    ) {
        let Some(Link { builder, .. }) = self.links.last_mut() else { return };
        builder.tracker.end_wait(n);
        if let Some((frame, time)) = unanswered {
            let capabilities = &self.settings.capabilities;
            let out = &mut RecordSink { count: &mut self.count, sink, capabilities };
            builder.report_timeout(&UnansweredRequest { n, frame, time: Some(time) }, out);
        }
    }

    /// Finishes what is buffered, and then looks only for these families.
    pub(crate) fn change_families(&mut self, families: Families, sink: impl FnMut(&Record<'_>)) {
        let known = families | Families::BUILT_IN;
        let capabilities = SourceCapabilities { families: known, ..self.settings.capabilities };
        self.finish(sink);
        self.initial_capabilities.families = known;
        self.settings = DecoderSettings { families, capabilities, ..self.settings };
    }

    /// Reports a silence on the link that was used last.
    #[cold]
    fn report_silence(&mut self, event: &LineEvent, time: Time, sink: &mut dyn FnMut(&Record<'_>)) {
        if self.links.is_empty() {
            self.links.push(Link::new(Chunk::ONLY_LINK, &self.settings));
        }
        let capabilities = &self.settings.capabilities;
        let out = &mut RecordSink { count: &mut self.count, sink, capabilities };
        if let Some(link) = self.links.last_mut() {
            link.feed(Chunk::event(Direction::Unknown, Some(time), event), out);
        }
    }

    /// When [`advance`](Self::advance) may next have something to report.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.links.iter().filter_map(|link| link.deadline()).min()
    }

    /// Whether a command has announced a binary block that has not come yet.
    pub(crate) fn expects_raw_data(&self) -> bool {
        self.links.iter().any(Link::expects_raw_data)
    }

    /// The bytes that are not in a record yet.
    pub(crate) fn pending(&self) -> impl Iterator<Item = BufferedBytes<'_>> {
        self.links.iter().flat_map(|link| link.pending())
    }
}

/// Moves the link of this name to the end of the list, or adds it there.
#[inline(never)]
fn make_last(
    links: &mut Vec<Link>,
    name: &str,
    settings: &DecoderSettings,
    out: &mut RecordSink<'_>,
) {
    let link = match links.iter().rposition(|link| link.is_named(name)) {
        Some(index) => links.remove(index),
        None => {
            if let Some(index) = link_to_drop(links) {
                links.remove(index).finish(out);
            }
            Link::new(name, settings)
        }
    };
    links.push(link);
}

/// The link that must make room for a new one, if any.
fn link_to_drop(links: &[Link]) -> Option<usize> {
    if links.len() < USUAL_MAX_LINKS {
        return None;
    }
    let is_idle = |link: &Link| link.pending().next().is_none() && link.deadline().is_none();
    // At the limit the newest goes, so that the first links, which the doctor examines, stay whole.
    links.iter().position(is_idle).or((links.len() == MAX_LINKS).then_some(MAX_LINKS - 1))
}
