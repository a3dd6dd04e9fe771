//! The differences between two captures, as text or JSON.

use serde_json::{Value, json};

use super::cell::{counted, latency};
use crate::stats::{Comparison, Difference, Profile};
use crate::wire::text::Visible;

/// The text lists this many of the differences that may be chance. JSON has them all.
const MAX_RARE_LISTED: usize = 5;

/// Scripts rely on the keys: add, but never rename.
pub(crate) fn json(comparison: &Comparison) -> String {
    let object = |it: &Difference| {
        json!({
            "kind": it.kind.name(),
            "family": it.display.map(|display| display.family.name()),
            "address": it.display.and_then(|display| Some(display.address?.to_string())),
            "link": it.link.as_deref().map(|link| Visible(link).to_string()),
            "command": it.command.map(|command| command.to_string()),
            "before": it.before,
            "after": it.after,
            "summary": summary(it),
        })
    };
    let whole = json!({
        "differences": Value::from_iter(comparison.differences.iter().map(object)),
        "too_rare": Value::from_iter(comparison.too_rare.iter().map(object)),
        "limits": comparison.limits,
    });
    format!("{whole}\n")
}

/// Takes each capture's name and profile.
pub(crate) fn text(comparison: &Comparison, captures: [(&str, &Profile); 2]) -> String {
    let Comparison { differences, too_rare, limits } = comparison;
    let mut lines = Vec::new();
    for (label, (name, profile)) in ["Before:", "After: "].into_iter().zip(captures) {
        let length =
            profile.duration().map(|it| format!(" in {}", latency(it))).unwrap_or_default();
        lines.push(format!(
            "{label} {}, {}{length}",
            Visible(name),
            counted(profile.valid_frames(), "valid frame")
        ));
    }
    lines.push(match differences.len() {
        0 => "\nNo differences.".into(),
        count => format!("\n{}:", counted(count as u64, "difference")),
    });
    let line = |it: &Difference| format!("  {:12}  {}", it.kind.name(), summary(it));
    lines.extend(differences.iter().map(line));
    if !too_rare.is_empty() {
        lines.push("\nSeen too rarely to count as a difference:".into());
        lines.extend(too_rare.iter().take(MAX_RARE_LISTED).map(line));
        let more = too_rare.len().saturating_sub(MAX_RARE_LISTED);
        lines.extend((more > 0).then(|| format!("  and {more} more, which --json lists")));
    }
    lines.extend((!limits.is_empty()).then(|| format!("\n{}", limits.join("\n"))));
    lines.join("\n") + "\n"
}

/// `NEC monitor 2, brightness: 70 → 40`
fn summary(difference: &Difference) -> String {
    let Difference { display, link, what, before, after, .. } = difference;
    let link = link.as_deref().map(|link| format!(" on {}", Visible(link))).unwrap_or_default();
    let display = display.map(|display| format!("{display}{link}"));
    let subject: Vec<_> =
        display.iter().chain([what]).filter(|it| !it.is_empty()).cloned().collect();
    format!("{}: {before} → {after}", subject.join(", "))
}
