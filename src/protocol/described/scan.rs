//! The scan profile of a described family. It uses only the exchanges that are marked as harmless.

use std::time::Duration;

use super::description::Exchange;
use super::device::{DescribedDevices, is_refused};
use crate::protocol::Address;
use crate::protocol::device::DeviceModel;
use crate::protocol::encoder::Encoder;
use crate::protocol::scan::{Detail, DetailQuery, Probe, ScanProfile};
use crate::wire::{CharFormat, Direction, LineSettings};

/// A description gives no usual reply time. This is what an NEC monitor takes.
const REPLY_WAIT: Duration = Duration::from_millis(150);
/// Slower rates are rare, and take long to try.
const MIN_BAUD: u32 = 1200;

impl DescribedDevices {
    fn queries(&self) -> impl Iterator<Item = &Exchange> {
        let exchanges = self.0.description.exchanges.iter();
        exchanges.filter(|it| it.is_harmless && !it.replies.is_empty() && !is_refused(self.0, it))
    }

    fn probe(&self, exchange: &Exchange, to: Address) -> Option<Probe> {
        let message = self.0.example(&exchange.request, Direction::Host, to)?;
        Some(Probe { replies: exchange.replies.len(), ..Probe::new(to, message) })
    }
}

impl ScanProfile for DescribedDevices {
    /// The description's settings, then the usual rates in its format and in 8N1.
    fn lines(&self) -> Vec<LineSettings> {
        let described = self.0.description.line.unwrap_or_default();
        let others = LineSettings::USUAL_RATES.into_iter();
        let others = others.filter(|&baud| baud != described.baud && baud >= MIN_BAUD);
        let at = |baud| {
            [described.format, CharFormat::default()].map(|format| LineSettings { baud, format })
        };
        let mut lines: Vec<_> = [described.baud].into_iter().chain(others).flat_map(at).collect();
        lines.dedup();
        lines
    }

    /// The examples' address, then the numbers up to 255. As text, they may need leading zeros.
    fn addresses(&self) -> Vec<Address> {
        let written = |number: u8| {
            let words = (1..=4).map(|width| format!("{number:0width$}"));
            let mut addresses = words.filter_map(|word| self.0.parse_address(&word).ok());
            addresses.find(|&address| self.can_have(address, true))
        };
        let default = self.default_address();
        let others = (0..=u8::MAX).filter_map(written).filter(|&address| address != default);
        [default].into_iter().chain(others).collect()
    }

    fn reply_wait(&self) -> Duration {
        REPLY_WAIT.max(self.0.description.pause.unwrap_or_default())
    }

    fn probes(&self, to: Address) -> Vec<Probe> {
        self.queries().filter_map(|exchange| self.probe(exchange, to)).take(1).collect()
    }

    fn detail_queries(&self, to: Address) -> Vec<DetailQuery> {
        let query = |exchange: &Exchange| {
            let detail = match exchange.name.as_deref()? {
                "model" => Detail::Model,
                "power" => Detail::Power,
                _ => return None,
            };
            Some(DetailQuery { detail, message: self.probe(exchange, to)?.message, field: "value" })
        };
        self.queries().filter_map(query).collect()
    }

    fn send_words(&self, answered: &Probe) -> Option<Vec<String>> {
        let exchange = self.queries().find(|it| self.probe(it, answered.to).is_some())?;
        let address = self.0.address_of(&exchange.request).map(|_| answered.to.to_string());
        let name = exchange.name.as_deref()?.split(' ').map(String::from);
        Some(address.into_iter().chain(name).collect())
    }
}
