//! One USB device. Its transfers are buffered until its chip is identified.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::mem;

use super::cp210x::EventMode;
use super::descriptors::Descriptors;
use super::endpoints::EndpointPorts;
use super::request::ControlRequest;
use super::transfer::is_in_endpoint;
use super::{Chip, Transfer, TransferType, ftdi};
use crate::capture::frame_score::FrameScore;
use crate::capture::packet_counts::PacketCounts;
use crate::capture::settings::{PortSettings, line_status_events};
use crate::capture::{Format, Output};
use crate::wire::{Chunk, Coverage, Direction, LineEvent, Time};

const GET_DESCRIPTOR: [u8; 2] = [0x80, 0x06];
/// An unknown device is identified from its data once this many bytes are buffered.
const PROBE_BYTES: usize = 16 * 1024;

enum BufferedTransfer {
    Control(ControlRequest),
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
        if is_in_endpoint(self.endpoint) { Direction::Device } else { Direction::Host }
    }
}

#[derive(Default)]
pub(super) struct UsbDevice {
    name: String,
    chip: Option<Chip>,
    /// True once `--debug` has shown that this device is not serial.
    is_rejection_logged: bool,
    descriptors: Descriptors,
    /// A control request that is waiting for its data stage.
    pending_request: Option<ControlRequest>,
    buffered: Vec<BufferedTransfer>,
    memory_size: usize,
    /// Mass storage endpoints, which development boards have next to a serial port.
    disk_endpoints: Vec<u8>,
    endpoints: EndpointPorts,
    /// By port, or by interface if the chip is configured by interface and has no descriptors.
    ports: BTreeMap<u8, Port>,
}

#[derive(Default)]
struct Port {
    settings: PortSettings,
    event_mode: EventMode,
}

impl UsbDevice {
    pub(super) fn new(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub(super) fn transfer(
        &mut self,
        transfer: &Transfer<'_>,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        let Transfer { endpoint, data, missing, time, .. } = *transfer;
        let carries_data =
            transfer.is_completion == is_in_endpoint(endpoint) && data.len() + missing > 0;
        match transfer.kind {
            TransferType::Control => self.control(transfer, counts, out),
            TransferType::Interrupt => self.notification(transfer, out),
            TransferType::Bulk if carries_data && !self.is_not_serial(endpoint, data) => {
                self.endpoints.add(endpoint);
                self.buffer(
                    BufferedTransfer::Bulk(Bulk { endpoint, data: data.into(), missing, time }),
                    data.len(),
                );
            }
            TransferType::Bulk => {}
        }
        self.identify_and_flush(false, counts, out);
    }

    /// Outputs the buffered transfers if the chip is known or can be guessed from them.
    pub(super) fn identify_and_flush(
        &mut self,
        is_closing: bool,
        counts: &mut PacketCounts,
        out: &mut Output,
    ) {
        if self.chip.is_none() {
            if !is_closing && self.memory_size < PROBE_BYTES {
                return;
            }
            self.guess_chip(is_closing, counts, out);
        }
        self.memory_size = 0;
        let buffered = mem::take(&mut self.buffered);
        let Some(chip) = self.chip else { return };
        let chip = named_chip(out).unwrap_or(chip);
        counts.has_serial = true;
        out.capabilities.coverage = Coverage::BothWays;
        out.capabilities.reports_line_errors |= chip == Chip::Ftdi;
        for event in buffered {
            match event {
                BufferedTransfer::Control(request) => self.configure(chip, &request),
                BufferedTransfer::Bulk(bulk) => self.emit(chip, &bulk, out),
            }
        }
    }

    /// Sets the chip from the buffered data alone, if that looks like serial traffic.
    fn guess_chip(&mut self, is_closing: bool, counts: &mut PacketCounts, out: &mut Output) {
        let bulks = self.buffered.iter().filter_map(|event| match event {
            BufferedTransfer::Bulk(bulk) => Some(bulk),
            BufferedTransfer::Control(_) => None,
        });
        if bulks.clone().next().is_none() {
            return;
        }
        let from_device = bulks.clone().filter(|bulk| is_in_endpoint(bulk.endpoint));
        if ftdi::has_status_bytes(from_device.map(|bulk| &bulk.data[..])) {
            return self.set_chip(Some(Chip::Ftdi), "its IN transfers start with status bytes");
        }
        // All other chips send plain data, so any of them will do.
        let chosen = out.options.link.as_deref().and_then(|link| link.split('/').next());
        if chosen == Some(&self.name) || named_chip(out).is_some() {
            return self.set_chip(Some(Chip::CdcAcm), "chosen by --link or --format");
        }
        // Each endpoint is scored alone, because the data of several ports is interleaved.
        let score = |endpoint| {
            let own = bulks.clone().filter(|bulk| bulk.endpoint == endpoint);
            FrameScore::new(own.map(|it| Chunk::new(it.direction(), None, &it.data)), &out.options)
        };
        let endpoints: BTreeSet<u8> = bulks.clone().map(|bulk| bulk.endpoint).collect();
        if let Some(score) = endpoints.into_iter().map(score).find(FrameScore::is_serial) {
            return self.set_chip(Some(Chip::CdcAcm), format_args!("it sends plain data; {score}"));
        }
        // Damaged frames do not score, and that is when a capture is needed most.
        let has_side = |is_in| {
            bulks.clone().any(|it| is_in_endpoint(it.endpoint) == is_in && !it.data.is_empty())
        };
        if is_closing && out.format == "usbmon" && has_side(true) && has_side(false) {
            out.warn(format_args!(
                "{} has no valid frames, and is only assumed to be serial",
                self.name
            ));
            return self.set_chip(Some(Chip::CdcAcm), "it exchanges short messages");
        }
        if !mem::replace(&mut self.is_rejection_logged, true) {
            log::debug!("{} is not serial so far: no endpoint carries frames", self.name);
        }
        counts.add_candidate(&self.name);
    }

    /// Records the detected chip, if there is one. `--format` overrides it when data is read.
    fn set_chip(&mut self, chip: Option<Chip>, reason: impl Display) {
        if let Some(chip) = chip
            && self.chip.replace(chip) != Some(chip)
        {
            log::debug!("{} is serial, detected as {chip:?}: {reason}", self.name);
        }
    }

    fn buffer(&mut self, event: BufferedTransfer, length: usize) {
        self.memory_size += length + size_of::<BufferedTransfer>();
        self.buffered.push(event);
    }

    fn is_not_serial(&mut self, endpoint: u8, data: &[u8]) -> bool {
        if self.disk_endpoints.contains(&endpoint) {
            return true;
        }
        // USB mass storage wraps each command in 31 bytes, and each status in 13.
        let is_disk =
            matches!((data.len(), data.get(..4)), (31, Some(b"USBC")) | (13, Some(b"USBS")));
        self.disk_endpoints.extend(is_disk.then_some(endpoint));
        is_disk
            || self.descriptors.endpoints.get(&endpoint).is_some_and(|known| known.port.is_none())
    }

    fn control(&mut self, transfer: &Transfer<'_>, counts: &mut PacketCounts, out: &mut Output) {
        if let Some(setup) = transfer.setup {
            self.pending_request = Some(ControlRequest::new(setup));
        }
        let is_complete =
            |request: &mut ControlRequest| request.length == 0 || !transfer.data.is_empty();
        let Some(request) = self.pending_request.take_if(is_complete) else { return };
        if request.code == GET_DESCRIPTOR {
            let id = Descriptors::id_in(transfer.data);
            if id.zip(self.descriptors.id).is_some_and(|(new, old)| new != old) {
                // Another device has been given this address.
                self.identify_and_flush(true, counts, out);
                *self = Self::new(mem::take(&mut self.name));
            }
            self.descriptors.read(transfer.data);
            self.set_chip(self.descriptors.chip(), "its descriptors identify it");
        } else {
            let request =
                ControlRequest { data: transfer.data.iter().take(8).copied().collect(), ..request };
            let is_identified = self.descriptors.chip().is_some();
            let chip = Chip::from_request(&request).filter(|_| !is_identified);
            self.set_chip(chip, format_args!("its driver sent request {:02X?}", request.code));
            self.buffer(BufferedTransfer::Control(request), 0);
        }
    }

    fn notification(&self, transfer: &Transfer<'_>, out: &mut Output) {
        let Some((interface, events)) = self.chip.and_then(|chip| chip.line_errors(transfer.data))
        else {
            return;
        };
        let link = self.link(self.port_of_interface(interface));
        events.for_each(|event| {
            out.push(Chunk::event(Direction::Device, transfer.time, &event).on(&link))
        });
    }

    fn configure(&mut self, chip: Chip, request: &ControlRequest) {
        if chip == Chip::Ftdi {
            let product = self.descriptors.id.map(|(_, product)| product);
            ftdi::configure(request, product, |port| {
                &mut self.ports.entry(port).or_default().settings
            });
        } else {
            let key = match request.index as u8 {
                _ if chip == Chip::Ch340 => 0,
                interface if self.descriptors.endpoints.is_empty() => interface,
                interface => self.port_of_interface(interface),
            };
            // Only a request to an interface has that interface's number as its index.
            if chip == Chip::Ch340 || request.is_for_interface() {
                let port = self.ports.entry(key).or_default();
                chip.configure(request, &mut port.settings);
                if chip == Chip::Cp210x {
                    port.event_mode.configure(request);
                }
            }
        }
    }

    fn emit(&mut self, chip: Chip, bulk: &Bulk, out: &mut Output) {
        let port = self.port_of_endpoint(chip, bulk.endpoint);
        let (link, direction) = (self.link(port), bulk.direction());
        let event = |event: LineEvent, out: &mut Output| {
            out.push(Chunk::event(direction, bulk.time, &event).on(&link))
        };
        let packet_size =
            self.descriptors.endpoints.get(&bulk.endpoint).map(|known| known.packet_size);
        let has_status = chip == Chip::Ftdi && direction == Direction::Device;
        let key = self.settings_key(chip, port, bulk.endpoint);
        let Port { settings, event_mode } = self.ports.entry(key).or_default();
        let parts = if has_status {
            // An idle chip repeats its last status, so it counts only in a packet with data.
            let packets = ftdi::packets(&bulk.data, packet_size).filter(|it| !it.1.is_empty());
            packets.map(|(status, data)| (status, data.to_vec())).collect()
        } else if event_mode.is_on() && direction == Direction::Device {
            out.capabilities.reports_line_errors = true;
            event_mode.split(&bulk.data)
        } else {
            vec![(0, bulk.data.clone())]
        };
        for (status, data) in parts {
            if !data.is_empty()
                && let Some(change) = settings.take_change()
            {
                event(change, out);
            }
            line_status_events(status).for_each(|error| event(error, out));
            out.push(Chunk::new(direction, bulk.time, &data).on(&link));
        }
        if bulk.missing > 0 {
            out.warn_once(
                "long transfers were cut short; capture with Wireshark or `tcpdump -i usbmon0 -s 0 -w FILE`",
            );
            // FTDI's missing bytes include status bytes, so the number of lost data bytes is
            // unknown.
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
        match self.descriptors.endpoints.get(&endpoint).and_then(|known| known.port) {
            Some(interface) => self.port_of_interface(interface),
            None if chip == Chip::Ftdi => (endpoint & 0xF).saturating_sub(1) / 2,
            None => self.endpoints.port(endpoint),
        }
    }

    /// The key in `ports`. Without descriptors, interfaces and endpoints are matched in order.
    fn settings_key(&self, chip: Chip, port: u8, endpoint: u8) -> u8 {
        if chip == Chip::Ftdi || !self.descriptors.endpoints.is_empty() {
            return port;
        }
        self.ports.keys().nth(self.endpoints.rank(endpoint)).copied().unwrap_or(u8::MAX)
    }

    fn link(&self, port: u8) -> String {
        if port == 0 { self.name.clone() } else { format!("{}/{}", self.name, u16::from(port) + 1) }
    }
}

fn named_chip(out: &Output) -> Option<Chip> {
    out.options.format.map(Format::name).and_then(Chip::named)
}
