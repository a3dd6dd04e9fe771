//! The faults and harmless habits that a site can have, and the site that is drawn for each.
//! All ranges are plausible, not measured.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;

use crate::doctor::Cause;
use crate::protocol::overrides::{BekaKeys, BekaMode};
use crate::protocol::random::pick;
use crate::protocol::{Address, Family, Overrides};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Behaviour {
    Plain,
    /// One request, for ever.
    SinglePoll,
    /// The controller turns a display off, and goes on sending settings to it.
    Standby,
    UnsupportedQuery,
    IdSearch,
    /// The clock of the display's wire runs slow or fast.
    ClockDrift,
    /// The controller sends a display's requests at once, and then reads the replies.
    Pipelining,

    /// The controller receives no reply, from the start or from halfway.
    ControllerMissesReplies,
    /// The controller's port drops 11 and 13 from replies.
    XonXoffInReplies,
    SlowReplies,
    SplitRequests,
    Sleep,
    Reboots,
    LoosePlug,
    BrokenChain,
    /// Two displays have one ID, and reply at nearly the same time.
    CollidingReplies,
    /// Two displays have one ID, and the chain passes on both replies.
    DoubleReplies,
    SecondController,
    OtherMode,
    PollsWhileBooting,
    UnawaitedDownload,
    NoisePastTap,
    /// One display loses its power, and stays off.
    PowerCut,
    SettingOutOfRange,
}

impl Behaviour {
    pub(crate) const HARMLESS: [Self; 7] = [
        Self::Plain,
        Self::SinglePoll,
        Self::Standby,
        Self::UnsupportedQuery,
        Self::IdSearch,
        Self::ClockDrift,
        Self::Pipelining,
    ];

    pub(crate) const FAULTS: [(Self, Cause); 17] = [
        (Self::ControllerMissesReplies, Cause::REPLY_NOT_HEARD),
        (Self::XonXoffInReplies, Cause::FLOW_CONTROL),
        (Self::SlowReplies, Cause::LATE_REPLY),
        (Self::SplitRequests, Cause::BYTE_GAP),
        (Self::Sleep, Cause::SLEEPING_DISPLAY),
        (Self::Reboots, Cause::DISPLAY_REBOOT),
        (Self::LoosePlug, Cause::INTERMITTENT_LINK),
        (Self::BrokenChain, Cause::CHAIN_BREAK),
        (Self::CollidingReplies, Cause::DUPLICATE_ID),
        (Self::DoubleReplies, Cause::DUPLICATE_ID),
        (Self::SecondController, Cause::TWO_CONTROLLERS),
        (Self::OtherMode, Cause::WRONG_MODE),
        (Self::PollsWhileBooting, Cause::TOO_FAST),
        (Self::UnawaitedDownload, Cause::TOO_FAST),
        (Self::NoisePastTap, Cause::BIT_ERRORS),
        (Self::PowerCut, Cause::NO_REPLY),
        (Self::SettingOutOfRange, Cause::REFUSED),
    ];

    /// False if both sides send at once, or each has its own clock. Both need two wires.
    pub(crate) fn fits_one_pair(self) -> bool {
        !matches!(self, Self::ClockDrift | Self::Pipelining | Self::UnawaitedDownload)
    }

    fn families(self) -> &'static [&'static str] {
        match self {
            Self::OtherMode | Self::UnawaitedDownload => &["beka"],
            Self::XonXoffInReplies | Self::SplitRequests | Self::PollsWhileBooting => &["nec"],
            Self::Standby
            | Self::UnsupportedQuery
            | Self::IdSearch
            | Self::Pipelining
            | Self::BrokenChain
            | Self::CollidingReplies
            | Self::DoubleReplies
            | Self::SecondController
            | Self::SettingOutOfRange => &["nec", "pioneer"],
            _ => &["nec", "pioneer", "beka"],
        }
    }
}

/// One site.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) behaviour: Behaviour,
    pub(super) family: Family,
    pub(super) addresses: Vec<Address>,
    pub(super) overrides: Overrides,
    /// The index of the display that a fault hits, or of the first behind a break.
    pub(super) faulty_display: usize,
    /// The share of the requests that an occasional fault hits.
    pub(super) rate: f64,
    pub(super) exchanges: usize,
    /// How many fixed polls each display gets in turn. With none, every request is drawn anew.
    pub(super) polls: usize,
    /// The time from one request to the next. Without it, the controller pauses after each reply.
    pub(super) period: Option<Duration>,
    pub(super) pause: Range<Duration>,
    pub(super) timeout: Duration,
    pub(super) attempts: u8,
    /// How often the tap's adapter delivers its bytes.
    pub(super) read_interval: Duration,
}

impl Plan {
    pub(super) fn draw(behaviour: Behaviour, rng: &mut Rng) -> Self {
        use Behaviour::*;
        let millis = Duration::from_millis;
        let name = pick(rng, behaviour.families());
        let family = Family::named(name).expect("a built-in family");
        let count = match behaviour {
            _ if name == "beka" => 1,
            SinglePoll => 1,
            BrokenChain => rng.usize(3..=9),
            _ => rng.usize(1..=5),
        };
        // Monitors 16 to 31 have checksums from 10 to 1F.
        let first = if behaviour == XonXoffInReplies { rng.usize(16..24) } else { 1 };
        let modes = &BekaMode::ALL[if behaviour == OtherMode { 2 } else { 1 }..];
        let shortest_pause = millis(rng.u64(100..1000));
        let retries =
            matches!(behaviour, ControllerMissesReplies | XonXoffInReplies | NoisePastTap);
        let mut plan = Self {
            behaviour,
            family,
            addresses: (first..first + count).map(|id| address(family, id)).collect(),
            overrides: Overrides {
                beka_mode: Some(pick(rng, modes)),
                beka_keys: Some(pick(rng, &BekaKeys::ALL)),
                ..Overrides::default()
            },
            faulty_display: if behaviour == BrokenChain {
                rng.usize(1..count - 1)
            } else {
                rng.usize(..count)
            },
            rate: 0.05 + 0.25 * rng.f64(),
            exchanges: rng.usize(80..240),
            polls: if rng.bool() { rng.usize(2..=4) } else { 0 },
            period: (rng.u8(..3) == 0).then(|| millis(rng.u64(800..2500))),
            pause: shortest_pause..shortest_pause + millis(pick(rng, &[1, 100, 600])),
            timeout: millis(pick(rng, &[1000, 2000, 3000, 5000])),
            attempts: rng.u8(1 + u8::from(retries)..=3),
            read_interval: millis(pick(rng, &[1, 16])),
        };
        match behaviour {
            SinglePoll => plan.polls = 1,
            Pipelining => (plan.polls, plan.period) = (3, None),
            SlowReplies => {
                (plan.timeout, plan.period) = (millis(pick(rng, &[300, 500, 1000])), None)
            }
            SecondController => {
                let period = Some(millis(rng.u64(700..3000)));
                (plan.period, plan.polls, plan.attempts) = (period, rng.usize(1..=3), 1);
            }
            _ => {}
        }
        plan
    }
}

pub(super) fn address(family: Family, id: usize) -> Address {
    match family.name() {
        "beka" => family.device_model().default_address(),
        _ => family.encoder().parse_address(&format!("{id:02}")).expect("an ID below 100"),
    }
}
