//! One BEKA unit: which commands it takes, and its screen.
//!
//! Only the screen can be read back. It holds what was cleared, filled or downloaded: text and
//! graphics are accepted but not drawn.

use std::time::Duration;

use crate::protocol::beka::encoder::builder::{self, PIXELS_AT, SCREEN};
use crate::protocol::beka::grammar::{self, Code};
use crate::protocol::beka::tables::{self, ParameterType};

/// The pause between the reply to `<US>` and its upload.
const BEFORE_UPLOAD: Duration = Duration::from_millis(500);
/// The length of what `<GE>` and `<GL>` return.
const SCRIPT_REPORT: usize = 18;

/// The binary data that a command announces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Download {
    Counted(usize),
    Graphic,
    Screen,
}

impl Download {
    pub(crate) fn after(code: Code) -> Option<Self> {
        match &code {
            b"CD" => Some(Self::Counted(40)),
            b"DP" => Some(Self::Counted(64)),
            b"DG" | b"DF" => Some(Self::Graphic),
            b"DS" => Some(Self::Screen),
            _ => None,
        }
    }

    /// The length of the block that starts with these bytes, if it is known yet.
    pub(crate) fn len(self, start: &[u8]) -> Option<usize> {
        match self {
            Self::Counted(len) => Some(len),
            Self::Graphic | Self::Screen => grammar::bitmap_size(start).ok().map(|(_, len)| len),
        }
    }
}

/// What follows the reply to a command.
pub(crate) enum Transfer {
    Download(Download),
    Upload(Vec<u8>, Duration),
}

pub(crate) struct Unit {
    screen: Vec<u8>,
    may_upload: bool,
}

impl Unit {
    pub(crate) fn new() -> Self {
        Self { screen: builder::bitmap(SCREEN, || 0), may_upload: false }
    }

    /// Carries out a command whose parameters are right. An error is the letter of the reply.
    pub(crate) fn sequence(&mut self, code: Code) -> Result<Option<Transfer>, u8> {
        let may_upload = std::mem::replace(&mut self.may_upload, &code == b"UE");
        match &code {
            b"CS" | b"SD" | b"RB" => self.screen[PIXELS_AT..].fill(0),
            b"FS" => self.screen[PIXELS_AT..].fill(0xFF),
            b"US" if may_upload => {
                return Ok(Some(Transfer::Upload(self.screen.clone(), BEFORE_UPLOAD)));
            }
            b"US" | b"GB" => return Err(b'E'),
            b"GE" | b"GL" => {
                return Ok(Some(Transfer::Upload(vec![0; SCRIPT_REPORT], Duration::ZERO)));
            }
            _ => {}
        }
        Ok(Download::after(code).map(Transfer::Download))
    }

    /// Stores a block of the right length. Returns false if the unit rejects it.
    pub(crate) fn take(&mut self, block: Download, bytes: &[u8]) -> bool {
        let is_screen = bytes.len() == self.screen.len();
        if block == Download::Screen && is_screen {
            self.screen[PIXELS_AT..].copy_from_slice(&bytes[PIXELS_AT..]);
        }
        block != Download::Screen || is_screen
    }
}

/// The letter with which a command is refused, if it is unknown or its parameters are wrong.
pub(crate) fn fault(code: Code, parameters: &[u8]) -> Option<u8> {
    let Some(row) = tables::command(code) else { return Some(b'?') };
    let ends_in_text = row.parameters.last().is_some_and(|last| last.takes == ParameterType::Text);
    let most = if ends_in_text { row.parameters.len() } else { usize::MAX };
    let is_bare = parameters.is_empty() && !ends_in_text;
    let mut given = parameters.splitn(most, |&byte| byte == b',').filter(|_| !is_bare);
    let all_fit = row.parameters.iter().all(|parameter| {
        given.next().map_or(parameter.optional, |text| fits(&parameter.takes, text))
    });
    (!all_fit || given.next().is_some()).then_some(b'E')
}

fn fits(takes: &ParameterType, text: &[u8]) -> bool {
    match takes {
        ParameterType::Range(range) => number(text).is_some_and(|value| range.contains(&value)),
        ParameterType::Whole => number::<u32>(text).is_some(),
        ParameterType::Number => {
            let is_plain = text.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.'));
            is_plain && number::<f64>(text).is_some()
        }
        ParameterType::Text => true,
    }
}

pub(crate) fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}
