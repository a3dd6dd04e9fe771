//! Compares commands, errors, reply times, rates and settings.

use std::collections::BTreeSet;
use std::time::Duration;

use super::difference::{Comparison, Difference, DifferenceKind};
use super::presence::is_more_frequent;
use super::profile::{CommandProfile, DisplayProfile, Profile, Scale};
use crate::protocol::Command;
use crate::stats::DisplayId;

/// A share of errors must grow or shrink by this factor, and the larger must reach this size.
const MIN_ERROR_RATIO: f64 = 3.0;
const MIN_ERROR_SHARE: f64 = 0.005;
/// Reply times and intervals must differ by this factor.
const MIN_TIME_RATIO: f64 = 1.5;
/// USB adapters alone differ by up to 16 ms.
const MIN_LATENCY_CHANGE: Duration = Duration::from_millis(20);
/// The replies that a median needs, and those that the slowest tenth needs.
const MIN_REPLIES: u64 = 8;
const MIN_REPLIES_FOR_TAIL: u64 = 100;
/// Two captures' quartiles must not overlap. With fewer replies than this, that can be chance, so
/// their whole ranges must not.
const MIN_REPLIES_FOR_QUARTILES: u64 = 32;

/// What one capture shows of one display.
#[derive(Clone, Copy)]
pub(super) struct DisplayInCapture<'a> {
    pub(super) profile: &'a Profile,
    pub(super) link: usize,
    pub(super) display: &'a DisplayProfile,
}

impl<'a> DisplayInCapture<'a> {
    pub(super) fn link_name(&self) -> &'a str {
        &self.profile.values.links[self.link]
    }
}

/// What concerns no single display.
pub(super) fn compare_lines(profiles: [&Profile; 2], found: &mut Comparison) {
    let settings = profiles.map(Profile::settings);
    if settings[0] != settings[1] && settings.iter().all(|it| !it.is_empty()) {
        found.add(Difference::new(DifferenceKind::Settings, "line settings", settings), true);
    }
    let unowned = |it: &Profile| {
        it.displays.values().filter(|it| it.valid == 0).map(|it| it.damaged).sum::<u64>()
    };
    found.differences.extend(error_change(
        "unreadable messages",
        profiles.map(|it| (it.noise + unowned(it), it.messages)),
    ));
    if let [Some(before), Some(after)] = profiles.map(|it| Some((it.line_errors?, it.messages))) {
        // One message can have many line errors.
        let capped = [before, after].map(|(count, total)| (count.min(total), total));
        found.differences.extend(error_change("parity and framing errors", capped));
    }
}

pub(super) fn compare_displays(
    id: DisplayId,
    sides: [DisplayInCapture<'_>; 2],
    scale: Scale,
    found: &mut Comparison,
) {
    let displays = sides.map(|side| side.display);
    found.differences.extend(error_change(
        "damaged frames",
        displays.map(|it| (it.damaged, it.damaged + it.valid)),
    ));
    if sides.iter().all(|side| !side.profile.is_one_way) {
        let counts = displays.map(|it| (it.unanswered, it.expected_replies));
        found.differences.extend(error_change("unanswered requests", counts));
    }
    compare_checks(sides, found);
    compare_commands(id, sides, scale, found);

    let mut by_command = |test: &dyn Fn([&CommandProfile; 2]) -> Verdict| {
        let verdicts = common_commands(sides).map(|(command, both)| (command, both, test(both)));
        found.differences.extend(summarised(id, verdicts.collect()));
    };
    by_command(&|both| {
        let counts = both.map(|it| (it.refusals, it.replies));
        both.iter().all(|it| it.replies > 0).then(|| error_change("refusals", counts))
    });
    if scale == Scale::Seconds {
        let clock_step = sides[0].profile.clock_step().max(sides[1].profile.clock_step());
        by_command(&|both| latency_change(both, clock_step));
        by_command(&|both| rate_change(both, sides.map(|side| side.profile.length(scale))));
    }
}

/// The outer `None` means too little to judge, and the inner one no difference.
type Verdict = Option<Option<Difference>>;

/// If every command that could be judged differs, only the most frequent one is reported, for them all.
fn summarised(
    id: DisplayId,
    verdicts: Vec<(Command, [&CommandProfile; 2], Verdict)>,
) -> Vec<Difference> {
    let judged = verdicts.iter().filter(|it| it.2.is_some()).count();
    let differing = verdicts.into_iter().filter_map(|(command, both, verdict)| {
        Some((command, both[0].requests.count(), verdict??))
    });
    let mut differing: Vec<_> = differing.collect();
    differing.sort_by_key(|it| std::cmp::Reverse(it.1));
    if judged > 1 && differing.len() == judged {
        let (_, _, busiest) = differing.swap_remove(0);
        return vec![Difference { what: format!("{}, all commands", busiest.what), ..busiest }];
    }
    let named = |(command, _, it): (Command, u64, Difference)| {
        Difference { what: format!("{}, {}", it.what, command_title(id, command)), ..it }
            .of_command(Some(command))
    };
    differing.into_iter().map(named).collect()
}

/// `00-10 (brightness)`
fn command_title(id: DisplayId, command: Command) -> String {
    let name = id.family.device_model().command_name(command);
    name.map_or(command.to_string(), |name| format!("{command} ({name})"))
}

fn common_commands<'a>(
    [before, after]: [DisplayInCapture<'a>; 2],
) -> impl Iterator<Item = (Command, [&'a CommandProfile; 2])> {
    before.display.commands.iter().filter_map(move |(&command, one)| {
        Some((command, [one, after.display.commands.get(&command)?]))
    })
}

/// Reports a changed checksum rule or mode once, though every command shows it.
pub(super) fn compare_checks(sides: [DisplayInCapture<'_>; 2], found: &mut Comparison) {
    let changed = ["check on requests", "check on replies"].into_iter().enumerate().find_map(
        |(role, what)| {
            let mut known = common_commands(sides).filter_map(|(_, [one, other])| {
                Some([one.checks[role].clone()?, other.checks[role].clone()?])
            });
            known
                .find(|[one, other]| one != other)
                .map(|both| Difference::new(DifferenceKind::Settings, what, both))
        },
    );
    found.differences.extend(changed);
}

fn compare_commands(
    id: DisplayId,
    sides: [DisplayInCapture<'_>; 2],
    scale: Scale,
    found: &mut Comparison,
) {
    let sent = sides.map(|side| {
        let commands = side.display.commands.iter().filter(|(_, it)| it.requests.count() > 0);
        commands.map(|(&command, _)| command).collect::<BTreeSet<_>>()
    });
    if sent.iter().any(BTreeSet::is_empty) {
        return;
    }
    for (own, kind) in [(0, DifferenceKind::CommandGone), (1, DifferenceKind::CommandNew)] {
        for &command in sent[own].difference(&sent[1 - own]) {
            let presence = sides[own].display.commands[&command].requests.on(scale);
            let [own_length, other_length] =
                [own, 1 - own].map(|at| sides[at].profile.length(scale));
            let mut states = ["not sent"; 2].map(String::from);
            states[own] = match presence.count {
                1 => "sent once".into(),
                count => format!("sent {count} times"),
            };
            let difference = Difference::new(kind, command_title(id, command), states);
            found.add(
                difference.of_command(Some(command)),
                presence.is_expected_in(own_length, other_length),
            );
        }
    }
}

/// Takes each capture's count of one kind of error, and how many chances there were for it.
fn error_change(what: &str, counts: [(u64, u64); 2]) -> Option<Difference> {
    let share = |(count, total): (u64, u64)| count as f64 / total.max(1) as f64;
    let [low, high] =
        if share(counts[0]) < share(counts[1]) { counts } else { [counts[1], counts[0]] };
    let differs = low.1 > 0
        && share(high) >= MIN_ERROR_SHARE.max(share(low) * MIN_ERROR_RATIO)
        && is_more_frequent((high.0, high.1 as f64), (low.0, low.1 as f64));
    let shown = counts.map(|it| format!("{:.1}% ({} of {})", 100.0 * share(it), it.0, it.1));
    differs.then(|| Difference::new(DifferenceKind::Errors, what, shown))
}

fn latency_change(both: [&CommandProfile; 2], clock_step: Duration) -> Verdict {
    let replies = both[0].latencies.count().min(both[1].latencies.count());
    if replies < MIN_REPLIES {
        return None;
    }
    let at = |share| both.map(|it| it.latencies.quantile(share));
    let is_far = |fast: Duration, slow: Duration| {
        slow >= fast.mul_f64(MIN_TIME_RATIO).max(fast + MIN_LATENCY_CHANGE + clock_step)
    };
    let margin = if replies < MIN_REPLIES_FOR_QUARTILES { 0.0 } else { 0.25 };
    let (low, median, high, tail, worst) =
        (at(margin), at(0.5), at(1.0 - margin), at(0.9), at(0.99));
    let difference = |what, times: [Duration; 2]| {
        Some(Difference::new(
            DifferenceKind::Latency,
            what,
            times.map(|it| seconds(it.as_secs_f64())),
        ))
    };
    Some([(0, 1), (1, 0)].into_iter().find_map(|(fast, slow)| {
        if is_far(median[fast], median[slow]) && low[slow] > high[fast] {
            difference("median reply time", median)
        } else if replies >= MIN_REPLIES_FOR_TAIL && is_far(worst[fast], tail[slow]) {
            difference("reply time of the slowest tenth", tail)
        } else {
            None
        }
    }))
}

fn rate_change(both: [&CommandProfile; 2], lengths: [f64; 2]) -> Verdict {
    let [before, after] = both.map(|it| it.requests.on(Scale::Seconds));
    if !before.is_expected_in(lengths[0], lengths[0])
        || !after.is_expected_in(lengths[1], lengths[1])
    {
        return None;
    }
    let intervals = [before, after].map(|it| it.mean_interval());
    let ratio = intervals[0].max(intervals[1]) / intervals[0].min(intervals[1]);
    let shown = intervals.map(|it| format!("every {}", seconds(it)));
    let differs = ratio >= MIN_TIME_RATIO && before.has_other_interval(after);
    Some(differs.then(|| Difference::new(DifferenceKind::Rate, "requests", shown)))
}

fn seconds(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.0} ms", seconds * 1000.0) } else { format!("{seconds:.1} s") }
}
