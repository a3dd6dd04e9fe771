//! The options for the settings of a serial line.

use clap::Args;

use crate::pipeline::{Baud, LineConfig};
use crate::wire::CharFormat;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Line")]
pub(crate) struct LineArgs {
    /// Bits per second; `auto` finds the rate of a tapped line by listening [default: 9600]
    #[arg(short, long, value_name = "N|auto")]
    baud: Option<Baud>,

    /// Data bits, parity and stop bits [default: 8N1]
    #[arg(id = "line", long, value_name = "8N1")]
    format: Option<CharFormat>,
}

impl LineArgs {
    pub(crate) fn config(self) -> LineConfig {
        LineConfig { baud: self.baud, format: self.format }
    }
}
