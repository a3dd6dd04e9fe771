//! A diagnosis as one JSON object. The keys are a promise: add, but never rename.

use serde_json::{Value, json};

use super::Report;
use crate::doctor::Finding;

impl Report<'_> {
    pub(crate) fn json(&self) -> String {
        let findings: Vec<_> = self.diagnosis.findings().iter().map(finding).collect();
        format!("{}\n", json!({"verdict": self.diagnosis.verdict(), "findings": findings}))
    }
}

fn finding(finding: &Finding) -> Value {
    json!({
        "cause": finding.cause(),
        "confidence": finding.confidence(),
        "link": finding.link,
        "evidence": finding.evidence(),
        "fix": finding.fix(),
        "frames": finding.frames(),
    })
}
