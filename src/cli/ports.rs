//! `tapline ports`: lists the serial ports of this computer.

use clap::Args;

use super::output::print;
use super::{Failure, Notice, Outcome, Result};
use crate::port::{self, PortInfo};
use crate::wire::text::Visible;

const EXAMPLES: &str = "\
Examples:
  tapline ports
  tapline ports --json";

const HEADINGS: [&str; 5] = ["port", "usb id", "maker", "product", "serial number"];

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Ports {
    /// Print one JSON object for each port
    #[arg(long)]
    json: bool,
}

impl Ports {
    pub(super) fn run(self) -> Result<Outcome> {
        let ports = port::list()
            .map_err(|error| Failure::new(format!("cannot list the serial ports: {error}")))?;
        if ports.is_empty() {
            let advice = "no serial port was found; plug in an adapter, or try `tapline demo`";
            Notice::Warning(advice.into()).print();
            return Ok(Outcome::Done);
        }
        let text: String = if self.json { ports.iter().map(json).collect() } else { table(&ports) };
        print(&text)?;
        Ok(Outcome::Done)
    }
}

fn usb_id(port: &PortInfo) -> Option<String> {
    port.usb_id.map(|(vendor, product)| format!("{vendor:04X}:{product:04X}"))
}

fn json(port: &PortInfo) -> String {
    let object = serde_json::json!({
        "port": port.name,
        "usb_id": usb_id(port),
        "maker": port.maker,
        "product": port.product,
        "serial_number": port.serial_number,
    });
    format!("{object}\n")
}

fn table(ports: &[PortInfo]) -> String {
    let cells = |port: &PortInfo| {
        [&Some(port.name.clone()), &usb_id(port), &port.maker, &port.product, &port.serial_number]
            .map(|cell| Visible(cell.as_deref().unwrap_or("-")).to_string())
    };
    let rows: Vec<_> =
        [HEADINGS.map(String::from)].into_iter().chain(ports.iter().map(cells)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let line = |row: &[String; 5]| {
        let padded = row
            .iter()
            .enumerate()
            .map(|(column, cell)| format!("{cell:0$}  ", width(column).unwrap_or(0)));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_lines_up_and_escapes_an_adapters_strings() {
        let adapter = PortInfo {
            name: "/dev/ttyUSB0".into(),
            maker: Some("FTDI".into()),
            product: Some("FT232R\x1B".into()),
            serial_number: Some("A50285BI".into()),
            usb_id: Some((0x0403, 0x6001)),
            interface: None,
            socket: None,
        };
        let built_in = PortInfo { name: "/dev/ttyS0".into(), ..PortInfo::default() };
        assert_eq!(
            table(&[adapter, built_in]),
            "port          usb id     maker  product     serial number\n\
             /dev/ttyUSB0  0403:6001  FTDI   FT232R\\x1B  A50285BI\n\
             /dev/ttyS0    -          -      -           -\n"
        );
    }
}
