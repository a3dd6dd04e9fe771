//! One Pioneer plasma: its settings, and what each command does to them.
//!
//! It combines several models. It answers the G queries of the 504CMX and the Q queries of the
//! 507CMX, and accepts adjustments without `AJY`.

use crate::protocol::pioneer::encoder::builder::TELEVISION;
use crate::protocol::pioneer::grammar::{self, Name};

/// Each adjustment with its maximum and initial value.
pub(crate) const ADJUSTMENTS: [(&Name, u16, u16); 16] = [
    (b"VOL", 42, 20),
    (b"CNT", 255, 128),
    (b"BRT", 255, 128),
    (b"COL", 127, 64),
    (b"TNT", 60, 30),
    (b"SHP", 15, 8),
    (b"RHI", 255, 128),
    (b"GHI", 255, 128),
    (b"BHI", 255, 128),
    (b"RLW", 255, 128),
    (b"GLW", 255, 128),
    (b"BLW", 255, 128),
    (b"HPS", 255, 128),
    (b"VPS", 255, 128),
    (b"CFR", 255, 128),
    (b"CPH", 31, 16),
];

/// Each setting with its allowed numbers. The first is the initial value.
pub(crate) const SETTINGS: [(&Name, &[u16]); 9] = [
    (b"INP", &[1, 2, 3, 4, 5]),
    (b"SZM", &[2, 0, 1, 3, 5]),
    (b"AMT", &[0, 1]),
    (b"PMT", &[0, 1]),
    (b"VMT", &[0, 1]),
    (b"STL", &[0, 1]),
    (b"OSD", &[1, 0]),
    (b"AVS", &[1, 2, 3, 4, 5, 6, 7]),
    (b"FCL", &[0, 1, 2, 3, 4]),
];

/// A television's maximum volume, which is higher than a monitor's.
const TELEVISION_VOLUME: u16 = 60;

pub(crate) enum Answer {
    Echo,
    /// The echo, and the current value after it.
    Value(String),
    /// The echo, this data and a checksum.
    Report(String),
    Unknown,
    Refused,
}

pub(crate) struct Plasma {
    id: [u8; 2],
    is_on: bool,
    levels: [u16; ADJUSTMENTS.len()],
    choices: [u16; SETTINGS.len()],
    /// The adjustment on which a step acts when it is sent alone.
    addressed: usize,
}

impl Plasma {
    pub(crate) fn new(id: [u8; 2]) -> Self {
        Self {
            id,
            is_on: true,
            levels: ADJUSTMENTS.map(|(_, _, first)| first),
            choices: SETTINGS.map(|(_, numbers)| numbers[0]),
            addressed: 0,
        }
    }

    pub(crate) fn is_without_id(&self) -> bool {
        self.id == TELEVISION
    }

    pub(crate) fn listens_to(&self, to: [u8; 2], command: &[u8]) -> bool {
        // In IDS the ID field is the value, and only a set that has none takes it.
        if command == b"IDS" {
            return self.is_without_id() && !to.contains(&b'*');
        }
        to.iter().zip(self.id).all(|(&wanted, own)| wanted == b'*' || wanted == own)
    }

    /// `command` is what follows the ID, in upper case.
    pub(crate) fn execute(&mut self, to: [u8; 2], command: &[u8]) -> Answer {
        let Some((name, argument)) = grammar::echo(command) else { return Answer::Unknown };
        let was_on = self.is_on;
        match command {
            b"PON" | b"POF" => {
                self.is_on = command == b"PON";
                return if self.is_on == was_on { Answer::Refused } else { Answer::Echo };
            }
            b"IDS" => self.id = to,
            b"IDC" => self.id = TELEVISION,
            b"AJY" | b"AJN" | b"DIY" | b"DIN" | b"AST" => {}
            [b'I', b'N', input @ b'1'..=b'5'] => return self.choose(0, &[b'S', b'0', *input]),
            [b'U', b'P', _] | [b'D', b'W', _] => return self.adjust(self.addressed, command),
            _ => return self.look_up(name, argument),
        }
        Answer::Echo
    }

    fn look_up(&mut self, name: Name, argument: &[u8]) -> Answer {
        if let Some(index) = ADJUSTMENTS.iter().position(|(known, ..)| **known == name) {
            self.adjust(index, argument)
        } else if let Some(index) = SETTINGS.iter().position(|(known, _)| **known == name) {
            self.choose(index, argument)
        } else {
            self.report(name)
                .filter(|_| argument.is_empty())
                .map_or(Answer::Unknown, Answer::Report)
        }
    }

    fn adjust(&mut self, index: usize, argument: &[u8]) -> Answer {
        let (name, maximum, _) = ADJUSTMENTS[index];
        let maximum =
            if name == b"VOL" && self.is_without_id() { TELEVISION_VOLUME } else { maximum };
        let level = self.levels[index];
        let step = |size: u8| match size {
            b'0' => Some(10),
            b'F' => Some(maximum),
            _ => decimal(&[size]),
        };
        let wanted = match *argument {
            _ if !self.is_on => None,
            [] => return Answer::Value(format!("{level:03}")),
            [b'U', b'P', size] => step(size).map(|step| maximum.min(level + step)),
            [b'D', b'W', size] => step(size).map(|step| level.saturating_sub(step)),
            _ => decimal(argument).filter(|&wanted| wanted <= maximum),
        };
        let Some(wanted) = wanted else { return Answer::Refused };
        (self.levels[index], self.addressed) = (wanted, index);
        Answer::Echo
    }

    fn choose(&mut self, index: usize, argument: &[u8]) -> Answer {
        let wanted = match argument {
            _ if !self.is_on => None,
            [] => return Answer::Value(format!("S{:02}", self.choices[index])),
            _ => argument.strip_prefix(b"S").and_then(decimal),
        };
        let Some(wanted) = wanted.filter(|wanted| SETTINGS[index].1.contains(wanted)) else {
            return Answer::Refused;
        };
        self.choices[index] = wanted;
        Answer::Echo
    }

    fn report(&self, name: Name) -> Option<String> {
        let [input, size, mute, .., lock] = self.choices;
        let levels = self.levels.map(|level| format!("{level:03}"));
        let [volume, contrast, brightness, colour, tint, sharpness, rest @ ..] = &levels;
        let [white @ .., across, down, clock, phase] = rest;
        let power = if self.is_on { 'P' } else { 'S' };
        let state = format!("M{power}N*IN{input}IN1{size}0{lock}");
        let serial = format!("SIMULATED0000{}", self.id.escape_ascii());
        let screen = format!("IN{input}{size}");
        Some(match &name {
            b"QST" => format!("54{state}041035024{serial}*****01234"),
            b"GST" => format!("45{state}***041024{serial}******01234"),
            b"QPI" | b"GPI" => {
                let detail = "030".repeat(6);
                format!("{contrast}{brightness}{detail}******{colour}{tint}{sharpness}{screen}")
            }
            b"QWB" | b"GWB" => white.concat() + &screen,
            b"QPS" | b"GPS" => format!("{across}{down}032032{clock}{phase}{screen}"),
            b"QSU" => format!("{volume}{mute}{}", "020".repeat(5)),
            b"QCI" => "120000********5".to_owned(),
            b"QAP" => format!("{:*<18}", "PDP-507CMX"),
            // The manuals' own example of a checksum.
            b"GAA" | b"QAA" => "100128".to_owned(),
            _ => return None,
        })
    }
}

/// Parses up to three decimal digits.
fn decimal(digits: &[u8]) -> Option<u16> {
    digits.iter().try_fold(0, |value, &digit| {
        digit.is_ascii_digit().then(|| value * 10 + u16::from(digit - b'0'))
    })
}
