//! A diagnosis as one JSON object. Scripts rely on the keys: add, but never rename.

use std::time::Duration;

use serde_json::{Map, Value, json};

use super::{Report, strings};
use crate::doctor::{Finding, Incident};
use crate::protocol::Status;
use crate::stats::{LatencySummary, LinkStats, RecordCounts, Timeline, TrafficSummary};
use crate::wire::Time;
use crate::wire::text::Visible;

impl Report<'_> {
    pub(crate) fn json(&self) -> String {
        let whole = json!({
            "verdict": escaped(self.diagnosis.verdict()),
            "findings": Value::from_iter(self.diagnosis.findings().iter().map(finding)),
            "notes": Value::from_iter(self.diagnosis.notes().iter().map(note)),
            "strings": Value::from_iter(self.diagnosis.strings.iter().map(strings::json)),
            "checklist": self.diagnosis.checklist,
            "incidents": Value::from_iter(self.diagnosis.incidents.iter().map(incident)),
            "incidents_omitted": self.diagnosis.omitted_incidents,
            "limits": Value::from_iter(self.diagnosis.limits.iter().map(|it| escaped(it))),
            "links": Value::from_iter(self.diagnosis.links.iter().map(link)),
        });
        format!("{whole}\n")
    }
}

fn finding(finding: &Finding) -> Value {
    let mut value = note(finding);
    value["confidence"] = finding.confidence().into();
    value
}

fn note(finding: &Finding) -> Value {
    json!({
        "cause": finding.cause(),
        "link": escaped(&finding.link),
        "evidence": escaped(finding.evidence()),
        "fix": escaped(finding.fix()),
        "frames": finding.frames(),
    })
}

fn incident(incident: &Incident) -> Value {
    let displays = incident
        .displays()
        .map(|(family, address)| json!({"family": family.name(), "address": address}));
    json!({
        "kind": incident.kind.name(),
        "start": incident.start.time.map(seconds),
        "end": incident.end.time.map(seconds),
        "link": escaped(&incident.link),
        "displays": Value::from_iter(displays),
        "frames": incident.frames,
        "summary": escaped(&incident.summary),
    })
}

fn link(link: &LinkStats) -> Value {
    let displays = link.displays.iter().map(|(display, its)| {
        let mut value = figures(link, its);
        value["family"] = display.family.name().into();
        value["address"] = display.address.map(|address| address.to_string()).into();
        value
    });
    let mut value = figures(link, &link.figures);
    value["link"] = escaped(&link.name).into();
    value["settings"] = link.settings.map(|settings| settings.to_string()).into();
    value["start"] = link.timeline.start.map(seconds).into();
    value["line_errors"] = link.line_errors.into();
    value["duration_ms"] = link.duration.map(millis).into();
    value["displays"] = displays.collect();
    value["timeline"] = timeline(&link.timeline);
    value
}

fn figures(link: &LinkStats, figures: &TrafficSummary) -> Value {
    let directions = figures.directions.iter();
    let busiest = figures.busiest.iter().map(|(family, command, count)| {
        json!({"family": family.name(), "command": command.to_string(), "count": count})
    });
    let mut value = counts(link, &figures.counts);
    value["directions"] = directions.map(|(side, its)| (side.name(), counts(link, its))).collect();
    value["latency_ms"] = figures.latency.as_ref().map(latency).into();
    value["busiest"] = busiest.collect();
    value
}

fn counts(link: &LinkStats, counts: &RecordCounts) -> Value {
    let by_status = Status::ALL.map(|status| (status.name().into(), counts.of(status).into()));
    json!({
        "status": Map::from_iter(by_status),
        "bytes": counts.bytes,
        "retries": counts.retries,
        "unanswered": counts.unanswered,
        "refused": counts.refusals,
        "load": link.load(counts).map(|load| (load * 1e6).round() / 1e6),
    })
}

fn latency(latency: &LatencySummary) -> Value {
    let bars = latency.histogram.iter();
    let bars = bars
        .map(|bar| json!({"from": millis(bar.from), "to": millis(bar.to), "count": bar.replies}));
    json!({
        "count": latency.replies,
        "median": millis(latency.median),
        "p95": millis(latency.p95),
        "p99": millis(latency.p99),
        "worst": millis(latency.worst),
        "histogram": Value::from_iter(bars),
    })
}

fn timeline(timeline: &Timeline) -> Value {
    json!({
        "unit": if timeline.start.is_some() { "ms" } else { "records" },
        "width": timeline.width,
        "records": Value::from_iter(timeline.slots.iter().map(|slot| slot.records)),
        "errors": Value::from_iter(timeline.slots.iter().map(|slot| slot.errors)),
    })
}

/// Whole seconds are converted apart, so that the result is the float nearest to a record's `time`.
fn seconds(time: Time) -> f64 {
    const BILLION: i64 = 1_000_000_000;
    (time.as_nanos() / BILLION) as f64 + (time.as_nanos() % BILLION) as f64 / 1e9
}

fn millis(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e6
}

/// Escapes control characters. JSON is often printed to a terminal, and its own escaping lets some
/// of them through.
fn escaped(text: &str) -> String {
    Visible(text).to_string()
}
