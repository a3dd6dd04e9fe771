//! Finds the serial data in packets, according to their link type.

use super::comments::{Comment, WaitingComments};
use super::packet::{Packet, is_serial};
use super::{serial, urb};
use crate::capture::net::{self, Network};
use crate::capture::packet_counts::PacketCounts;
use crate::capture::usb::Usb;
use crate::capture::{Output, ReadError};

/// Sends each packet to the reader of its link type.
#[derive(Default)]
pub(in crate::capture) struct Dissector {
    pub(super) serial: serial::SerialDissector,
    network: Network,
    usb: Usb,
    comments: WaitingComments,
    pub(super) counts: PacketCounts,
}

impl Dissector {
    pub(super) fn note_link_type(&mut self, link_type: u16) {
        self.counts.has_serial |= is_serial(link_type);
    }

    #[inline]
    pub(super) fn packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        if is_serial(packet.link_type) {
            self.serial.packet(packet, out);
        } else {
            self.network_or_usb_packet(packet, out);
            self.comments.release(out);
        }
    }

    /// Takes the comments of the last packet.
    #[cold]
    pub(super) fn comments<'a>(
        &mut self,
        packet: &'a Packet<'_>,
        texts: impl Iterator<Item = &'a [u8]>,
        out: &mut Output,
    ) {
        for comment in Comment::all(packet, texts) {
            if is_serial(packet.link_type) {
                self.serial.wires.push(comment.on(packet.interface), out);
            } else {
                self.comments.push(comment, out);
            }
        }
    }

    /// A packet of a network or a bus, which may carry a serial line.
    fn network_or_usb_packet(&mut self, packet: &Packet<'_>, out: &mut Output) {
        let Packet { link_type, data, missing, time, .. } = *packet;
        if net::LINK_TYPES.contains(&link_type) {
            self.network.packet(link_type, (data, missing), time, &mut self.counts, out);
        } else if !urb::LINK_TYPES.contains(&link_type) {
            self.counts.count_link_type(link_type);
        } else if let Some(transfer) = urb::transfer(packet) {
            self.usb.transfer(&transfer, &mut self.counts, out);
        } else {
            self.counts.count("other USB");
        }
    }

    pub(super) fn finish(&mut self, out: &mut Output) -> Result<(), ReadError> {
        self.serial.wires.decide(out);
        self.network.finish(&mut self.counts, out);
        self.usb.finish(&mut self.counts, out);
        self.comments.release(out);
        self.counts.require_serial()
    }
}
