//! Passes one link's records to the trackers, and collects the incidents of all links.

use super::burst::{Burst, BurstTracker};
use super::incident::{Incident, IncidentKind, Longest};
use super::inputs::InputTracker;
use super::outage::{Outage, OutageTracker};
use super::poll::PollTracker;
use crate::decode::{Body, Record};
use crate::protocol::{Frame, Role};
use crate::stats::{DisplayId, DisplayMap, MAX_DISPLAYS, Position};
use crate::wire::{Direction, LineEvent};

/// Noise of this length may be a damaged reply. The shortest reply is BEKA's `K0`.
const MIN_REPLY_LEN: usize = 2;
/// Bounds the memory that markers take.
const MAX_MARKER_LEN: usize = 500;

/// The incidents that have ended, on all links.
#[derive(Clone, Default)]
pub(crate) struct IncidentLog {
    outages: Longest<Outage>,
    bursts: Longest<Burst>,
    silences: Longest<Incident>,
    disconnections: Longest<Incident>,
    markers: Longest<Incident>,
    values: Longest<Incident>,
    /// How many displays have trackers.
    displays: usize,
}

impl IncidentLog {
    /// The incidents in time order, and how many more were left out.
    pub(crate) fn into_list(self) -> (Vec<Incident>, u64) {
        let mut omitted = self.outages.omitted + self.bursts.omitted;
        let mut all: Vec<_> = self.outages.kept.into_iter().map(Outage::into_incident).collect();
        all.extend(self.bursts.kept.into_iter().map(Burst::into_incident));
        for list in [self.silences, self.disconnections, self.markers, self.values] {
            omitted += list.omitted;
            all.extend(list.kept);
        }
        all.sort_by_key(|incident| (incident.start.time, incident.start.n));
        (all, omitted)
    }
}

#[derive(Clone)]
struct DisplayTrackers {
    outage: OutageTracker,
    inputs: InputTracker,
}

/// The incidents that may be under way on one link.
#[derive(Clone, Default)]
pub(crate) struct LinkIncidents {
    displays: DisplayMap<DisplayTrackers>,
    /// The latest request's number and display, and that display's index.
    latest_request: Option<(u64, DisplayId, usize)>,
    poll: PollTracker,
    bursts: BurstTracker,
    /// The wires that are disconnected now.
    disconnections: Vec<(Direction, Incident)>,
}

impl LinkIncidents {
    pub(crate) fn observe(&mut self, record: &Record<'_>, log: &mut IncidentLog) {
        if !self.disconnections.is_empty() && !record.bytes.is_empty() {
            self.reconnect(record, log);
        }
        self.bursts.observe(record, &mut log.bursts);
        match &record.body {
            Body::Frame(_) if record.pairing.echo => {}
            Body::Frame(frame) if frame.role == Role::Reply => self.reply(record, frame, log),
            Body::Frame(frame) => self.request(record, frame, log),
            Body::Noise { .. } => self.noise(record, log),
            Body::Unanswered(request) => {
                if let Some(index) = self.displays.index_of(DisplayId::of(request)) {
                    self.displays[index].outage.add_timeout(record);
                }
            }
            Body::Line(event) => self.event(record, event, log),
        }
    }

    /// Ends the incidents that are under way. `end` is the end of the whole capture.
    pub(crate) fn finish(&mut self, link: &str, end: Position, log: &mut IncidentLog) {
        for display in self.displays.iter_mut() {
            display.outage.finish(link, &mut log.outages);
            display.inputs.finish(&mut log.values);
        }
        self.poll.finish(link, end, &mut log.silences);
        self.bursts.finish(link, &mut log.bursts);
        for (wire, mut incident) in self.disconnections.drain(..) {
            incident.end.time = incident.end.time.and(end.time.max(incident.end.time));
            incident.summary = format!("{} was disconnected, and did not come back.", name(wire));
            log.disconnections.push(incident);
        }
    }

    fn request(&mut self, record: &Record<'_>, frame: &Frame, log: &mut IncidentLog) {
        self.poll.observe(record, &mut log.silences);
        if !frame.status.is_valid() {
            return;
        }
        let id = DisplayId::of(frame);
        let index = self.displays.find_or_add(id, log.displays < MAX_DISPLAYS, |_| {
            log.displays += 1;
            DisplayTrackers { outage: OutageTracker::new(id), inputs: InputTracker::default() }
        });
        let Some(index) = index else { return };
        self.latest_request = Some((record.n, id, index));
        let display = &mut self.displays[index];
        display.inputs.observe(record, frame, &mut log.values);
        // While a wire is disconnected, a reply may be missing only from the capture.
        if record.pairing.expects_reply && self.disconnections.is_empty() {
            display.outage.add_request(record);
        }
    }

    fn reply(&mut self, record: &Record<'_>, frame: &Frame, log: &mut IncidentLog) {
        let sender = match (self.latest_request, DisplayId::of(frame)) {
            (Some((_, latest, index)), id) if latest == id => Some(index),
            (_, id) => self.displays.index_of(id),
        };
        // The two differ for a request to all displays, and for a damaged address.
        let asked = self.latest_request.filter(|&(n, ..)| record.pairing.reply_to == Some(n));
        let asked = asked.map(|(.., index)| index).filter(|&index| Some(index) != sender);
        for index in sender.into_iter().chain(asked) {
            self.displays[index].outage.add_reply(record, frame, &mut log.outages);
        }
    }

    fn noise(&mut self, record: &Record<'_>, log: &mut IncidentLog) {
        if record.wire != Direction::Device {
            self.poll.observe(record, &mut log.silences);
        }
        if let Some((n, _, index)) = self.latest_request
            && record.wire != Direction::Host
            && record.bytes.len() >= MIN_REPLY_LEN
        {
            self.displays[index].outage.forget_request(n);
        }
    }

    fn event(&mut self, record: &Record<'_>, event: &LineEvent, log: &mut IncidentLog) {
        let incident = |kind| Incident::at(kind, record.link, Position::of(record));
        match event {
            LineEvent::Marker(note) => {
                let summary = match &note[..note.floor_char_boundary(MAX_MARKER_LEN)] {
                    "" => "Marker".into(),
                    note => format!("Marker: {note}"),
                };
                log.markers.push(Incident { summary, ..incident(IncidentKind::Marker) });
            }
            LineEvent::Disconnected if self.disconnections.iter().all(|it| it.0 != record.wire) => {
                self.disconnections.push((record.wire, incident(IncidentKind::Disconnected)));
            }
            LineEvent::Reconnected => self.reconnect(record, log),
            _ => {}
        }
        if event.is_discontinuity() {
            self.poll = PollTracker::default();
            let lost_replies =
                matches!(event, LineEvent::Lost(_)) && record.wire == Direction::Device;
            for display in self.displays.iter_mut() {
                display.outage.interrupt(record.link, lost_replies, &mut log.outages);
            }
        }
    }

    /// Ends the disconnection of the wire that this record is on.
    fn reconnect(&mut self, record: &Record<'_>, log: &mut IncidentLog) {
        let is_back = |(wire, _): &mut (Direction, Incident)| {
            *wire == record.wire || [*wire, record.wire].contains(&Direction::Unknown)
        };
        for (wire, mut incident) in self.disconnections.extract_if(.., is_back) {
            incident.extend_to(Position::of(record));
            incident.summary = format!("{} was disconnected.", name(wire));
            log.disconnections.push(incident);
            self.poll = PollTracker::default();
        }
    }
}

fn name(wire: Direction) -> &'static str {
    match wire {
        Direction::Host => "The port on the controller's side",
        Direction::Device => "The port on the display's side",
        Direction::Unknown => "The port or connection",
    }
}
