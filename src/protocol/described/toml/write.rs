//! Prints a description as TOML that reads back the same. Keys with their default are left out.

use std::fmt::{self, Display};

use super::keywords::{CHECKSUM, COVERED, ENCODINGS, ORDERS, ROLES, keyword};
use crate::protocol::byte_set::ByteSet;
use crate::protocol::checksum::algorithm::Algorithm;
use crate::protocol::checksum::catalog::CrcParameters;
use crate::protocol::checksum::scheme::Checksum;
use crate::protocol::described::description::{
    Description, Ending, Exchange, Extent, NamedField, Names, Shape,
};
use crate::protocol::described::pattern::Pattern;
use crate::protocol::described::place::Place;
use crate::protocol::number::NumberFormat;
use crate::wire::text::Hex;

impl Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = |time| {
            quoted(format!("{:#}", jiff::SignedDuration::try_from(time).unwrap_or_default()))
        };
        let head = Table::default()
            .with("name", Some(quoted(&self.name)))
            .with("title", self.title.as_ref().map(quoted))
            .with("device", self.device.as_ref().map(quoted))
            .with("about", self.about.as_ref().map(quoted))
            .with("tried", self.tried.as_ref().map(quoted))
            .with("line", self.line.map(quoted))
            .with("timeout", self.timeout.map(time))
            .with("pause", self.pause.map(time))
            .with("harmless", list(self.harmless.iter().map(quoted)));
        f.write_str(&head.lines())?;
        if !self.commands.is_empty() {
            write!(f, "\n[commands]\n{}", names(&self.commands).lines())?;
        }
        self.shapes.iter().try_for_each(|it| write!(f, "\n[[frame]]\n{}", shape(it).lines()))?;
        self.exchanges
            .iter()
            .try_for_each(|it| write!(f, "\n[[exchange]]\n{}", exchange(it).lines()))
    }
}

/// The entries of a table, each as `key = value`.
#[derive(Default)]
struct Table(Vec<String>);

impl Table {
    fn with(mut self, key: &str, value: Option<impl Display>) -> Self {
        self.0.extend(value.map(|value| format!("{key} = {value}")));
        self
    }

    fn unless<T: Display + PartialEq>(self, key: &str, value: T, default: T) -> Self {
        self.with(key, Some(value).filter(|value| *value != default))
    }

    fn with_format(self, format: NumberFormat) -> Self {
        let words = |it: NumberFormat| {
            [keyword(ENCODINGS, &it.encoding), keyword(ORDERS, &it.order)].map(quoted)
        };
        let ([encoding, order], [binary, big]) = (words(format), words(NumberFormat::default()));
        self.unless("as", encoding, binary).unless("order", order, big)
    }

    /// `usual_len` is what a missing `bytes` means for this kind of place.
    fn with_place(self, place: Place, usual_len: Option<usize>) -> Self {
        self.with("at", Some(place.at))
            .with("bytes", place.len.filter(|_| place.len != usual_len))
            .with_format(place.format)
            .with("mask", place.mask.map(hex))
    }

    fn lines(&self) -> String {
        self.0.iter().map(|entry| format!("{entry}\n")).collect()
    }

    fn inline(&self) -> Option<String> {
        (!self.0.is_empty()).then(|| format!("{{ {} }}", self.0.join(", ")))
    }
}

fn quoted(text: impl Display) -> String {
    format!("\"{}\"", text.to_string().replace('\\', "\\\\").replace('"', "\\\""))
}

fn hex(value: u32) -> String {
    format!("0x{value:02X}")
}

/// An array, or its only item. `None` if it has none.
fn list(items: impl Iterator<Item = String>) -> Option<String> {
    match &Vec::from_iter(items)[..] {
        [] => None,
        [only] => Some(only.clone()),
        all => Some(format!("[\n    {},\n]", all.join(",\n    "))),
    }
}

fn frames(frames: &[Vec<u8>]) -> Option<String> {
    list(frames.iter().map(|bytes| quoted(Pattern::exact(bytes))))
}

fn names(names: &Names) -> Table {
    names.iter().fold(Table::default(), |table, (code, name)| {
        let is_bare = code.text().chars().all(|c| c.is_ascii_alphanumeric());
        table.with(&if is_bare { code.to_string() } else { quoted(code) }, Some(quoted(name)))
    })
}

fn shape(shape: &Shape) -> Table {
    let usual = Shape::new(Pattern::default(), shape.extent);
    let (size, length) = match shape.extent {
        Extent::Size(size) => (Some(size), None),
        Extent::Length { place, times, plus } => {
            let length = Table::default().with_place(place, Some(1));
            (None, length.unless("times", times, 1).unless("plus", plus, 0).inline())
        }
        Extent::Mark => (None, None),
    };
    let escape = shape.escape.0.iter().fold(Table::default(), |table, (byte, pair)| {
        table.with(&format!("{byte:02X}"), Some(quoted(Hex(pair))))
    });
    let place = |place| Table::default().with_place(place, Some(1));
    let address = |it| place(it).with("broadcast", shape.broadcast.map(quoted)).inline();
    Table::default()
        .with("name", shape.name.as_ref().map(quoted))
        .with("role", shape.role.map(|role| quoted(keyword(ROLES, &role))))
        .with("start", (!shape.start.is_empty()).then(|| quoted(&shape.start)))
        .with("size", size)
        .with("length", length)
        .with("end", list(shape.endings.iter().filter(|it| it.marks_len() > 0).map(ending)))
        .with("body", (shape.body != ByteSet::ALL).then(|| quoted(Pattern(vec![shape.body]))))
        .unless("min", shape.min, usual.min)
        .unless("max", shape.max, usual.max)
        .with("escape", escape.inline())
        .with("checksum", shape.checksum.as_ref().and_then(checksum))
        .with("address", shape.address.and_then(address))
        .with("command", shape.command.and_then(|it| place(it).inline()))
        .with("fields", list(shape.fields.iter().filter_map(field)))
        .with("example", frames(&shape.examples))
}

fn ending(Ending { before, after }: &Ending) -> String {
    if before.is_empty() {
        quoted(after)
    } else {
        quoted(format!("{before} {CHECKSUM} {after}").trim_end())
    }
}

fn checksum(checksum: &Checksum) -> Option<String> {
    let name = checksum.algorithm.name();
    let table = Table::default().with("kind", Some(quoted(&name)));
    let table = match &checksum.algorithm {
        Algorithm::Sum { init, .. } => table.unless("init", hex(*init), hex(0)),
        Algorithm::Xor { init } => table.unless("init", hex((*init).into()), hex(0)),
        Algorithm::Crc(crc) if name == "crc" => {
            let CrcParameters { width, poly, init, refin, refout, xorout } = crc.parameters;
            table
                .with("width", Some(width))
                .with("poly", Some(hex(poly)))
                .with("init", Some(hex(init)))
                .with("refin", Some(refin))
                .unless("refout", refout, refin)
                .with("xorout", Some(hex(xorout)))
        }
        _ => table,
    };
    table
        .unless("from", checksum.from, 0)
        .unless("skip", checksum.skip, 0)
        .with_format(checksum.format)
        .with("over", checksum.is_over_hex.then(|| quoted(keyword(COVERED, &true))))
        .inline()
}

fn field(field: &NamedField) -> Option<String> {
    Table::default()
        .with("name", Some(quoted(&field.name)))
        .with_place(field.place, None)
        .with("command", field.command.map(quoted))
        .with("names", names(&field.names).inline())
        .unless("secret", field.is_secret, false)
        .inline()
}

fn exchange(exchange: &Exchange) -> Table {
    Table::default()
        .with("name", exchange.name.as_ref().map(quoted))
        .with("request", Some(quoted(Pattern::exact(&exchange.request))))
        .with("reply", frames(&exchange.replies))
        .unless("harmless", exchange.is_harmless, false)
}
