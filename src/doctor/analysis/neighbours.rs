//! Names other protocols that appear on the same ports. tapline does not decode them.

use crate::protocol::CR;

/// A protocol that is known only by the look of its messages, each of which ends in CR.
pub(crate) struct Neighbour {
    /// Completes "It is ...".
    pub(crate) name: &'static str,
    pub(crate) advice: &'static str,
    is_message: fn(&[u8]) -> bool,
}

static NEIGHBOURS: [Neighbour; 2] = [
    Neighbour {
        name: "NEC's short protocol (30 30, a function, data and CR, with no SOH or checksum)",
        advice: "Only some NEC and Mitsubishi monitors accept it. Otherwise send the full frame, which `tapline send nec 1 power on` prints.",
        is_message: |it| {
            matches!(it, [b'0', b'0', b'!' | b'"'] | [b'0', b'0', b'v' | b'_', b'A'..=b'z', ..])
        },
    },
    Neighbour {
        name: "AMX's device discovery (the request AMX, or the beacon AMXB that answers it)",
        advice: "It is not a command. An AMX controller sends it while device discovery is on for the port: turn that off, or bind the port to its driver.",
        is_message: |it| it == b"AMX" || it.starts_with(b"AMXB<"),
    },
];

impl Neighbour {
    /// The protocol that all messages in these bytes belong to.
    pub(crate) fn of(bytes: &[u8]) -> Option<&'static Self> {
        let lines = bytes.split(|&byte| byte == CR).map(<[u8]>::trim_ascii);
        let messages = lines.filter(|line| !line.is_empty());
        messages.clone().next()?;
        NEIGHBOURS.iter().find(|neighbour| messages.clone().all(neighbour.is_message))
    }
}
