//! `sleeping-display`: a display in eco standby loses the first request after a long idle time.

use std::time::Duration;

use crate::doctor::analysis::wording::duration;
use crate::doctor::analysis::{Attribution, Contrast, Detector};
use crate::doctor::evidence::Exchange;
use crate::doctor::finding::{Cause, Confidence, Finding, FrameDamage};
use crate::protocol::Family;
use crate::wire::Time;

impl Cause {
    pub(crate) const SLEEPING_DISPLAY: Self = Self {
        name: "sleeping-display",
        headline: "a display sleeps, and loses the request that wakes it",
        damage: FrameDamage::None,
    };
}

/// The idle times that are tried as the one after which a display sleeps, in seconds.
const SLEEP_TIMES: [u64; 8] = [10, 20, 45, 90, 240, 480, 840, 1700];
/// A display that is waking may lose a command with all its retries, and the next one.
const MAX_LOST_IN_A_ROW: usize = 4;
/// One lost request after an idle time may be chance.
const MIN_LOST: u64 = 2;

/// The time without a request to the display, and the time without any traffic. Some displays wake
/// on any byte, and some only when they are addressed.
type Idle = [Duration; 2];

#[derive(Clone, Default)]
pub(super) struct IdleTimes {
    /// By the index of the display.
    displays: Vec<DisplayState>,
    /// For each kind of [`Idle`] and each of [`SLEEP_TIMES`], the requests after at least that time.
    after_idle: [[Contrast; SLEEP_TIMES.len()]; 2],
    /// Successes after less than the shortest of them. They count for all, and are added last.
    quick_successes: u64,
    /// The further requests that were lost while a display woke, or at the start of the capture.
    also_lost: u64,
    family: Option<Family>,
    /// When the link last lost a request, and when it last had a long idle time.
    last_loss: Option<Time>,
    last_long_gap: Option<Time>,
}

#[derive(Clone, Default)]
struct DisplayState {
    last_request: Option<Time>,
    /// The requests that were lost since its last reply, each with its record number and the idle
    /// time before it, if that is known. Only the first few are kept.
    lost: Vec<(u64, Option<Idle>)>,
}

impl Detector for IdleTimes {
    fn observe_exchange(&mut self, display: usize, exchange: &Exchange) {
        let Some(now) = exchange.time else { return };
        if display >= self.displays.len() {
            self.displays.resize_with(display + 1, DisplayState::default);
        }
        let state = &mut self.displays[display];
        let last = state.last_request.replace(now);
        if exchange.gap.is_some_and(|gap| gap.as_secs() >= SLEEP_TIMES[0]) {
            self.last_long_gap = Some(now);
        }
        // In an outage, the timeouts of the other displays make each one's requests rare.
        let is_slowed = self.last_loss > last && self.last_long_gap <= last;
        let idle = last.map(|last| match is_slowed {
            true => Idle::default(),
            false => [now.since(last), exchange.gap.unwrap_or_default()],
        });
        if exchange.was_missed() == Some(true) {
            self.last_loss = Some(now);
        }
        match exchange.was_missed().filter(|_| exchange.in_quiet_time.is_none()) {
            None => {}
            Some(true) if state.lost.len() > MAX_LOST_IN_A_ROW => {}
            Some(true) => state.lost.push((exchange.n, idle)),
            Some(false) => {
                let lost = std::mem::take(&mut state.lost);
                self.add_lost(&lost, exchange.request.family);
                self.add(exchange.n, idle.unwrap_or_default(), false);
            }
        }
    }

    fn diagnose(&self, link: &mut Attribution<'_>) {
        let contrasts = self.after_idle.iter().flat_map(|all| SLEEP_TIMES.iter().zip(all.clone()));
        let rated = contrasts.filter_map(|(&secs, mut it)| {
            it.without.sent += self.quick_successes;
            let confidence = it.confidence().filter(|_| it.failed_with.count >= MIN_LOST)?;
            Some((confidence, secs, it))
        });
        let best = rated.max_by_key(|(sure, secs, it)| (*sure, it.failed_with.count, *secs));
        let Some(((confidence, secs, contrast), family)) = best.zip(self.family) else { return };
        let idle = duration(Duration::from_secs(secs));
        let subject = format!("requests that came after {idle} or more without one were lost");
        let evidence = format!("{}. Later requests worked.", contrast.describe(&subject));
        let fix = format!(
            "Turn off eco standby or power saving in the display's menu. Or poll it more often than every {idle}, or send one request to wake it first. A serial server that drops idle connections looks the same: tap at the display to tell."
        );
        let lost = &contrast.failed_with;
        let confidence = confidence.max(Confidence::Likely);
        let finding = Finding::new(Cause::SLEEPING_DISPLAY, confidence, lost.count, evidence, fix);
        link.claim_failures(family, self.also_lost);
        link.explain_failures(family, finding.with_frames(lost.frames()));
    }
}

impl IdleTimes {
    fn add_lost(&mut self, lost: &[(u64, Option<Idle>)], family: Family) {
        let is_long = |idle: Idle| idle[0].as_secs() >= SLEEP_TIMES[0];
        // A longer silence is an outage, whatever came before it.
        let has_woken = lost.len() <= MAX_LOST_IN_A_ROW;
        for (at, &(n, idle)) in lost.iter().enumerate() {
            match idle {
                Some(idle) if has_woken && is_long(idle) => {
                    self.add(n, idle, true);
                    self.family = Some(family);
                }
                Some(_) if at == 0 => self.add(n, Idle::default(), true),
                _ => self.also_lost += u64::from(has_woken && lost[0].1.is_none_or(is_long)),
            }
        }
    }

    fn add(&mut self, n: u64, idle: Idle, was_lost: bool) {
        if !was_lost && idle[0].as_secs() < SLEEP_TIMES[0] {
            self.quick_successes += 1;
            return;
        }
        for (idle, contrasts) in idle.iter().zip(&mut self.after_idle) {
            for (&secs, contrast) in SLEEP_TIMES.iter().zip(contrasts) {
                contrast.add(n, idle.as_secs() >= secs, was_lost);
            }
        }
    }
}
