//! One device on the bus. Its traffic is held until it shows which adapter it is, if any.

use std::collections::BTreeMap;
use std::mem;

use super::chip::Request;
use super::descriptors::Descriptors;
use super::{Chip, Kind, Transfer, ftdi, is_inward};
use crate::capture::census::PacketCounts;
use crate::capture::settings::{PortSettings, line_status_events};
use crate::capture::{Format, Output};
use crate::wire::{Chunk, Coverage, Direction, LineEvent, Time};

const GET_DESCRIPTOR: [u8; 2] = [0x80, 0x06];
/// An unknown device is judged by its content once this much is held.
const PROBE: usize = 16 * 1024;

enum Event {
    Request(Request),
    Bulk(Bulk),
}

struct Bulk {
    endpoint: u8,
    data: Vec<u8>,
    missing: usize,
    time: Option<Time>,
}

impl Bulk {
    fn direction(&self) -> Direction {
        if is_inward(self.endpoint) { Direction::Device } else { Direction::Host }
    }
}

#[derive(Default)]
pub(super) struct Device {
    name: String,
    chip: Option<Chip>,
    descriptors: Descriptors,
    /// The request whose data has yet to come.
    unanswered: Option<Request>,
    held: Vec<Event>,
    memory_size: usize,
    /// Endpoints that carry a disk's commands, as on a development board.
    disk_endpoints: Vec<u8>,
    /// Bulk endpoints in order of appearance, to pair them where no descriptor does.
    seen_endpoints: Vec<u8>,
    ports: BTreeMap<u8, PortSettings>,
}

impl Device {
    pub(super) fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer<'_>,
        census: &mut PacketCounts,
        out: &mut Output,
    ) {
        let Transfer { endpoint, data, missing, time, .. } = *transfer;
        let carries_data =
            transfer.is_completion == is_inward(endpoint) && data.len() + missing > 0;
        match transfer.kind {
            Kind::Control => self.control(transfer, census, out),
            Kind::Interrupt => self.notification(transfer, out),
            Kind::Bulk if carries_data && !self.is_foreign(endpoint, data) => {
                self.hold(
                    Event::Bulk(Bulk { endpoint, data: data.into(), missing, time }),
                    data.len(),
                );
            }
            Kind::Bulk => {}
        }
        self.judge(false, census, out);
    }

    /// Passes on what is held if the chip is known, or can be told from the traffic.
    pub(super) fn judge(&mut self, is_closing: bool, census: &mut PacketCounts, out: &mut Output) {
        if self.chip.is_none() {
            if !is_closing && self.memory_size < PROBE {
                return;
            }
            self.chip = self.guess(census, out);
        }
        self.memory_size = 0;
        let held = mem::take(&mut self.held);
        let Some(chip) = self.chip else { return };
        let chip = named_chip(out).unwrap_or(chip);
        census.has_serial = true;
        out.capabilities.coverage = Coverage::BothWays;
        out.capabilities.reports_line_errors |= chip == Chip::Ftdi;
        for event in held {
            match event {
                Event::Request(request) => self.configure(chip, &request),
                Event::Bulk(bulk) => self.pass(chip, &bulk, out),
            }
        }
    }

    fn guess(&self, census: &mut PacketCounts, out: &Output) -> Option<Chip> {
        let bulks = self.held.iter().filter_map(|event| match event {
            Event::Bulk(bulk) => Some(bulk),
            Event::Request(_) => None,
        });
        bulks.clone().next()?;
        let chunks = bulks.map(|bulk| Chunk::new(bulk.direction(), None, &bulk.data));
        let inward = chunks.clone().filter(|chunk| chunk.direction == Direction::Device);
        if ftdi::sent(inward.map(|chunk| chunk.bytes())) {
            return Some(Chip::Ftdi);
        }
        let is_chosen = out.options.names(&self.name) || named_chip(out).is_some();
        if is_chosen || out.options.finds_frames_in(chunks) {
            // The other chips all send their data bare.
            return Some(Chip::CdcAcm);
        }
        census.offer(&self.name);
        None
    }

    fn hold(&mut self, event: Event, length: usize) {
        self.memory_size += length + size_of::<Event>();
        self.held.push(event);
    }

    fn is_foreign(&mut self, endpoint: u8, data: &[u8]) -> bool {
        if self.disk_endpoints.contains(&endpoint) {
            return true;
        }
        let is_disk =
            matches!((data.len(), data.get(..4)), (31, Some(b"USBC")) | (13, Some(b"USBS")));
        self.disk_endpoints.extend(is_disk.then_some(endpoint));
        is_disk
            || self.descriptors.endpoints.get(&endpoint).is_some_and(|known| known.port.is_none())
    }

    fn control(&mut self, transfer: &Transfer<'_>, census: &mut PacketCounts, out: &mut Output) {
        if let Some(setup) = transfer.setup {
            self.unanswered = Some(Request::new(setup));
        }
        let is_whole = |request: &mut Request| request.length == 0 || !transfer.data.is_empty();
        let Some(request) = self.unanswered.take_if(is_whole) else { return };
        if request.code == GET_DESCRIPTOR {
            let id = Descriptors::id_in(transfer.data);
            if id.zip(self.descriptors.id).is_some_and(|(new, old)| new != old) {
                // Another device has been given this address.
                self.judge(true, census, out);
                *self = Self::new(mem::take(&mut self.name));
            }
            self.descriptors.read(transfer.data);
            self.chip = self.descriptors.chip().or(self.chip);
        } else {
            let request =
                Request { data: transfer.data.iter().take(8).copied().collect(), ..request };
            let is_identified = self.descriptors.chip().is_some();
            self.chip = Chip::that_takes(&request).filter(|_| !is_identified).or(self.chip);
            self.hold(Event::Request(request), 0);
        }
    }

    fn notification(&self, transfer: &Transfer<'_>, out: &mut Output) {
        let Some((interface, events)) = self.chip.and_then(|chip| chip.notified(transfer.data))
        else {
            return;
        };
        let link = self.link(self.port_of_interface(interface));
        events.for_each(|event| {
            out.push(Chunk::event(Direction::Device, transfer.time, &event).on(&link))
        });
    }

    fn configure(&mut self, chip: Chip, request: &Request) {
        if chip == Chip::Ftdi {
            let product = self.descriptors.id.map(|(_, product)| product);
            ftdi::configure(request, product, |port| self.ports.entry(port).or_default());
        } else {
            let port =
                if chip == Chip::Ch340 { 0 } else { self.port_of_interface(request.index as u8) };
            chip.configure(request, self.ports.entry(port).or_default());
        }
    }

    fn pass(&mut self, chip: Chip, bulk: &Bulk, out: &mut Output) {
        let port = self.port_of_endpoint(chip, bulk.endpoint);
        let (link, direction) = (self.link(port), bulk.direction());
        let event = |event: LineEvent, out: &mut Output| {
            out.push(Chunk::event(direction, bulk.time, &event).on(&link))
        };
        let packet_size =
            self.descriptors.endpoints.get(&bulk.endpoint).map(|known| known.packet_size);
        let has_status = chip == Chip::Ftdi && direction == Direction::Device;
        let packets: Vec<_> = if has_status {
            ftdi::packets(&bulk.data, packet_size).collect()
        } else {
            vec![(0, &bulk.data[..])]
        };
        for (status, data) in packets {
            // An idle chip repeats its last status; only an overrun is news without data.
            let status = if data.is_empty() { status & 0x02 } else { status };
            if !data.is_empty()
                && let Some(settings) = self.ports.entry(port).or_default().announce()
            {
                event(settings, out);
            }
            line_status_events(status).for_each(|error| event(error, out));
            out.push(Chunk::new(direction, bulk.time, data).on(&link));
        }
        if bulk.missing > 0 {
            out.warn_once(
                "long transfers were cut short; capture with Wireshark or `tcpdump -i usbmon0 -s 0 -w FILE`",
            );
            // Among FTDI's missing bytes are status bytes, which were never on the line.
            event(LineEvent::Lost((!has_status).then_some(bulk.missing as u64)), out);
        }
    }

    /// Ports count from 0, in the order of their interfaces.
    fn port_of_interface(&self, interface: u8) -> u8 {
        let endpoints = self.descriptors.endpoints.values();
        let mut earlier: Vec<_> =
            endpoints.filter_map(|known| known.port).filter(|&port| port < interface).collect();
        earlier.sort_unstable();
        earlier.dedup();
        earlier.len() as u8
    }

    fn port_of_endpoint(&mut self, chip: Chip, endpoint: u8) -> u8 {
        if let Some(interface) =
            self.descriptors.endpoints.get(&endpoint).and_then(|known| known.port)
        {
            return self.port_of_interface(interface);
        }
        if chip == Chip::Ftdi {
            return (endpoint & 0xF).saturating_sub(1) / 2;
        }
        if !self.seen_endpoints.contains(&endpoint) {
            self.seen_endpoints.push(endpoint);
        }
        let earlier = self.seen_endpoints.iter().take_while(|&&seen| seen != endpoint);
        earlier.filter(|&&seen| is_inward(seen) == is_inward(endpoint)).count() as u8
    }

    fn link(&self, port: u8) -> String {
        if port == 0 { self.name.clone() } else { format!("{}/{}", self.name, u16::from(port) + 1) }
    }
}

fn named_chip(out: &Output) -> Option<Chip> {
    out.options.format.map(Format::name).and_then(Chip::named)
}
