//! Replaces the symbols that the old Windows console cannot draw. It has no fallback font.

use std::env;
use std::io::{self, IsTerminal};

/// Whether stdout is that console. Windows Terminal and editors' terminals set these variables.
pub(crate) fn is_basic() -> bool {
    cfg!(windows)
        && io::stdout().is_terminal()
        && ["WT_SESSION", "TERM_PROGRAM"].iter().all(|name| env::var_os(name).is_none())
}

/// `text` with symbols from code page 437, which that console's fonts have.
pub(crate) fn to_basic(text: &str) -> String {
    let basic = |c| match c {
        '▶' => '►',
        '⇧' => '↑',
        '▁' | '▂' => '_',
        '▃' | '▅' => '▄',
        '▆' | '▇' => '█',
        other => other,
    };
    text.chars().map(basic).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::cell::level;

    #[test]
    fn a_bar_chart_keeps_its_order_and_every_bar_stays_visible() {
        let bars: String = (0..=8).map(|value| level(value, 8)).collect();
        assert_eq!(to_basic(&format!("▶{bars}")), "► __▄▄▄███");
    }
}
