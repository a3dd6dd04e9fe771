//! Simulated devices that answer from a description's exchanges. They keep no state.

use std::time::Duration;

use fastrand::Rng;

use super::description::Exchange;
use super::loaded::Loaded;
use crate::protocol::device::{Device, DeviceModel};
use crate::protocol::fuzz::FuzzProfile;
use crate::protocol::{Address, Command, Frame, Message, Overrides};
use crate::wire::{Direction, Time};

/// The words that make a command or an exchange dangerous, if its name has one.
const DANGEROUS_WORDS: [&str; 12] = [
    "lock",
    "reset",
    "reboot",
    "restart",
    "factory",
    "erase",
    "password",
    "id",
    "address",
    "baud",
    "power off",
    "standby",
];

/// After this silence a device drops an unfinished request. It is three characters at 300 baud.
const FRAME_TIMEOUT: Duration = Duration::from_millis(100);

pub(super) struct DescribedDevices(pub(super) &'static Loaded);

impl DeviceModel for DescribedDevices {
    fn default_address(&self) -> Address {
        let exchanges = self.0.description.exchanges.iter();
        let mut addresses = exchanges.filter_map(|exchange| self.0.address_of(&exchange.request));
        addresses.find(|address| !address.is_wildcard()).unwrap_or(Address::Number(1))
    }

    /// A description marks only what is harmless, so this goes by the names that it gives.
    fn is_dangerous(&self, request: &Frame, bytes: &[u8]) -> bool {
        let description = &self.0.description;
        let command = request.command.and_then(|command| description.commands.get(&command));
        let exchanges =
            description.exchanges.iter().filter(|it| self.0.is_example(&it.request, bytes));
        let mut names = exchanges.filter_map(|it| it.name.as_ref()).chain(command);
        let is_dangerous = |name: &String| {
            let words = format!(" {} ", name.to_lowercase().replace(['-', '_'], " "));
            DANGEROUS_WORDS.iter().any(|word| words.contains(&format!(" {word} ")))
        };
        names.any(is_dangerous) && !self.0.is_harmless(bytes)
    }

    fn can_have(&self, address: Address, is_shared: bool) -> bool {
        let fits = |exchange: &Exchange| {
            let request = self.0.example(&exchange.request, Direction::Host, address);
            request.is_some_and(|it| self.0.address_of(&it.bytes) == Some(address))
        };
        !address.is_wildcard() && self.0.description.exchanges.iter().any(fits)
            || !is_shared && address == self.default_address()
    }

    fn sample_addresses(&self, _rng: &mut Rng) -> Vec<Address> {
        vec![self.default_address()]
    }

    fn displays(&self, addresses: &[Address], _overrides: &Overrides) -> Box<dyn Device> {
        let (loaded, addresses) = (self.0, addresses.to_vec());
        Box::new(Bus { loaded, addresses, received: Vec::new(), deadline: None, refusing: false })
    }

    /// Empty if the description has no exchange that is accepted.
    fn sample_transaction(&self, to: Address, _: &Overrides, rng: &mut Rng) -> Vec<Message> {
        let accepted = self.0.description.exchanges.iter().filter(|it| !is_refused(self.0, it));
        let requests = accepted.filter_map(|it| self.0.example(&it.request, Direction::Host, to));
        rng.choice(requests.collect::<Vec<_>>()).into_iter().collect()
    }
}

pub(super) fn is_refused(loaded: &Loaded, exchange: &Exchange) -> bool {
    exchange.replies.iter().any(|reply| loaded.message(reply.clone(), Direction::Device).refusal)
}

/// The devices on one line.
struct Bus {
    loaded: &'static Loaded,
    addresses: Vec<Address>,
    /// The start of a request that is not complete yet.
    received: Vec<u8>,
    deadline: Option<Time>,
    refusing: bool,
}

impl Bus {
    /// Answers each whole request, and drops the bytes that start none.
    fn read_requests(&mut self, has_ended: bool, replies: &mut Vec<Message>) {
        while !self.received.is_empty() {
            let description = &self.loaded.description;
            let len = match description.valid_frame(&self.received, Direction::Host, true) {
                Ok((_, (_, fit))) => {
                    replies.extend(self.answer(&self.received[..fit.len]).unwrap_or_default());
                    fit.len
                }
                Err(nom::Err::Incomplete(_)) if !has_ended => return,
                Err(_) => 1,
            };
            self.received.drain(..len);
        }
        self.deadline = None;
    }

    fn command_of(&self, request: &[u8]) -> Option<Command> {
        let (index, fit) = self.loaded.description.whole_frame(request, Direction::Host)?;
        self.loaded.description.shapes[index].command_in(fit.content())
    }

    fn answer(&self, request: &[u8]) -> Option<Vec<Message>> {
        let (loaded, description) = (self.loaded, &self.loaded.description);
        let (shape, _) = description.whole_frame(request, Direction::Host)?;
        let address = loaded.address_of(request).or(self.addresses.first().copied());
        let address = address.filter(|address| self.addresses.contains(address))?;
        let command = self.command_of(request);
        let exchanges = || description.exchanges.iter();
        let is_alike = |it: &&Exchange| {
            description.whole_frame(&it.request, Direction::Host).is_some_and(|it| it.0 == shape)
                && self.command_of(&it.request) == command
                && !is_refused(loaded, it)
        };
        let known = exchanges()
            .find(|it| loaded.is_example(&it.request, request))
            .or_else(|| {
                exchanges()
                    .filter(is_alike)
                    .min_by_key(|it| it.request.len().abs_diff(request.len()))
            })
            .filter(|_| !self.refusing);
        let expects_reply = loaded.message(request.to_vec(), Direction::Host).expects_reply;
        let refusal = || exchanges().find(|it| expects_reply && is_refused(loaded, it));
        let exchange = known.or_else(refusal)?;
        let reply = |example: &Vec<u8>| {
            let bytes = if *example == exchange.request { request } else { example };
            // A refusal from another exchange must name this request's command.
            let renamed = description.rewritten(bytes, Direction::Device, |shape, content| {
                shape.command?.set_code(content, command.filter(|_| known.is_none())?)
            });
            loaded.example(renamed.as_deref().unwrap_or(bytes), Direction::Device, address)
        };
        Some(exchange.replies.iter().filter_map(reply).collect())
    }
}

impl Device for Bus {
    fn receive(&mut self, byte: u8, now: Time, replies: &mut Vec<Message>) {
        self.received.push(byte);
        self.deadline = Some(now + FRAME_TIMEOUT);
        self.read_requests(false, replies);
    }

    fn deadline(&self) -> Option<Time> {
        self.deadline
    }

    fn time_out(&mut self, replies: &mut Vec<Message>) {
        self.read_requests(true, replies);
    }

    fn set_refusing(&mut self, refusing: bool) {
        self.refusing = refusing;
    }
}
