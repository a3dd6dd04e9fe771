//! The options for the settings of a serial line.

use clap::Args;

use crate::pipeline::{Baud, LineConfig};
use crate::port::PortOptions;
use crate::protocol::Families;
use crate::wire::CharFormat;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Line")]
pub(crate) struct LineArgs {
    /// Bits per second; `auto` finds it by listening [default: 9600]
    #[arg(short, long, value_name = "N|auto")]
    baud: Option<Baud>,

    /// Data bits, parity and stop bits [default: 8N1]
    #[arg(id = "line", long, value_name = "8N1")]
    format: Option<CharFormat>,

    /// Open a serial port even if another program is using it; that program then loses bytes
    #[arg(long, hide_short_help = true)]
    take_port: bool,

    /// Leave DTR up while listening, for a USB device that sends nothing without it
    #[arg(long, hide_short_help = true)]
    keep_dtr: bool,
}

impl LineArgs {
    pub(crate) fn config(self, families: Families) -> LineConfig {
        let options = PortOptions { take_port: self.take_port, keep_dtr: self.keep_dtr };
        LineConfig { baud: self.baud, format: self.format, options, families }
    }
}
