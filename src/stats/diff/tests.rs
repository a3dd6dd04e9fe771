use fastrand::Rng;

use super::*;
use crate::Decoder;
use crate::decode::DecoderSettings;
use crate::stats::testing::{Traffic, nec};
use crate::wire::{Direction, SourceCapabilities};

/// A simulated site. Each day has its own length, temperatures, clock, counter and rare commands.
#[derive(Clone, Copy)]
struct Site {
    monitors: u8,
    silent_monitor: u8,
    brightness: u32,
    polls_contrast: bool,
    extra_heat: u32,
    latency: i64,
    pause: i64,
    damaged: f64,
    baud: &'static str,
    freezes: bool,
}

const GOOD: Site = Site {
    monitors: 2,
    silent_monitor: 0,
    brightness: 70,
    polls_contrast: true,
    extra_heat: 0,
    latency: 30,
    pause: 0,
    damaged: 0.003,
    baud: "9600 8N1",
    freezes: false,
};

fn day(site: Site, seed: u64) -> Profile {
    let (mut rng, mut traffic) = (Rng::with_seed(seed), Traffic::default());
    let (mut half_degrees, mut level, hours) =
        (rng.u32(74..86), rng.i32(400..600), rng.u32(..9000));
    let mut volume = 20;
    for cycle in 0..rng.u32(30..150) {
        let start = traffic.millis;
        half_degrees = (half_degrees + rng.u32(..3) - 1).clamp(72, 88);
        level += if site.freezes && cycle > 5 { 0 } else { [-3, -1, 2, 2][rng.usize(..4)] };
        for monitor in 1..=site.monitors {
            let mut latency = || site.latency + rng.i64(0..25);
            if monitor == site.silent_monitor {
                traffic.send(
                    Direction::Host,
                    &nec(&format!("{}0C", char::from(b'@' + monitor)), "0010"),
                );
                traffic.millis += 700;
                continue;
            }
            traffic.get(monitor, "0010", site.brightness, latency());
            traffic.get(monitor, "0279", half_degrees + site.extra_heat, latency());
            traffic.get(monitor, "00FF", hours + cycle / 50, latency());
            traffic.get(monitor, "0062", volume, latency());
            if site.polls_contrast {
                traffic.get(monitor, "0012", 50, latency());
            }
        }
        let mut clock = nec(
            "0AB",
            &format!("C3111A09{:02X}01{:02X}{:02X}00", seed % 28 + 1, seed % 24, cycle % 60),
        );
        clock[12] ^= u8::from(rng.f64() < site.damaged);
        traffic.exchange(&nec("A0A", "C211"), &clock, 40);
        traffic.exchange(format!("<CV1,{level}><CI>").as_bytes(), b"K0", 10);
        if rng.u32(..80) == 0 {
            traffic.set(1, ["008C", "0090"][rng.usize(..2)], rng.u32(..50), 40);
        }
        if cycle > 0 && site.monitors > 1 && rng.u32(..30) == 0 {
            volume = rng.u32(..50);
            (1..=site.monitors)
                .filter(|&it| it != site.silent_monitor)
                .for_each(|it| traffic.set(it, "0062", volume, 40));
        }
        traffic.millis = start + 12_000 + site.pause + rng.i64(0..500);
    }
    let capabilities =
        SourceCapabilities { settings: site.baud.parse().ok(), ..SourceCapabilities::default() };
    let mut profile = Profile::default();
    let decoder = Decoder::with(DecoderSettings { capabilities, ..DecoderSettings::default() });
    traffic.decode(decoder, |record| profile.observe(record));
    profile
}

fn listed(before: &Profile, after: &Profile) -> Vec<String> {
    let line = |it: &Difference| {
        let display = it.display.map_or("line".into(), |it| it.to_string());
        format!("{} {display} {}", it.kind.name(), it.what).trim().to_owned()
    };
    compare([before, after]).differences.iter().map(line).collect()
}

#[test]
fn good_days_do_not_differ() {
    let days: Vec<_> = (0..12).map(|seed| day(GOOD, seed)).collect();
    for (before, after) in days.iter().flat_map(|one| days.iter().map(move |other| (one, other))) {
        assert_eq!(compare([before, after]).differences, []);
    }
}

#[test]
fn each_kind_of_change_is_found_and_nothing_else() {
    let one = Site { monitors: 1, ..GOOD };
    let changes: [(Site, Site, &[&str]); 12] = [
        (GOOD, Site { silent_monitor: 2, ..GOOD }, &["display-gone NEC monitor 2"]),
        (GOOD, one, &["display-gone NEC monitor 2"]),
        (one, GOOD, &["display-new NEC monitor 2"]),
        (
            one,
            Site { polls_contrast: false, ..one },
            &["command-gone NEC monitor 1 00-12 (contrast)"],
        ),
        (
            Site { polls_contrast: false, ..one },
            one,
            &["command-new NEC monitor 1 00-12 (contrast)"],
        ),
        (one, Site { brightness: 71, ..one }, &["value NEC monitor 1 brightness"]),
        (
            one,
            Site { extra_heat: 50, ..one },
            &["value NEC monitor 1 temperature of chosen sensor"],
        ),
        (one, Site { freezes: true, ..one }, &["value BEKA unit input 1"]),
        (one, Site { damaged: 0.8, ..one }, &["errors NEC monitor 1 damaged frames"]),
        (one, Site { baud: "19200 8N1", ..one }, &["settings line line settings"]),
        (
            one,
            Site { pause: 9000, ..one },
            &[
                "rate NEC monitor 1 requests, all commands",
                "rate BEKA unit requests, CV (cyclic variable)",
            ],
        ),
        (one, Site { latency: 200, ..one }, &["latency NEC monitor 1 median reply time"; 5]),
    ];
    for (before, after, expected) in changes {
        let found = listed(&day(before, 20), &day(after, 21));
        let fits = found.len() == expected.len()
            && found.iter().zip(expected).all(|(it, start)| it.starts_with(start));
        assert!(fits, "{found:?} is not {expected:?}");
    }
}

#[test]
fn a_changed_mode_is_a_setting_and_a_burst_of_commands_is_too_rare() {
    let profile = |batch: &[u8], reply: &[u8], burst| {
        let mut traffic = Traffic::default();
        (0..100).for_each(|_| traffic.exchange(batch, reply, 10));
        (0..burst).for_each(|volume| traffic.set(1, "0062", volume, 30));
        let mut profile = Profile::default();
        traffic.decode(Decoder::new(), |record| profile.observe(record));
        profile
    };
    let (plain, summed) = (profile(b"<CS><CI>", b"K0", 0), profile(b"<CS><CC\x10>", b"K0\x7B", 30));
    assert_eq!(listed(&plain, &summed), ["settings BEKA unit check on requests"]);
    assert_eq!(compare([&plain, &summed]).too_rare.len(), 1);
}
