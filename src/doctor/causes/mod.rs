//! One file for each cause or close group: its name, signature, thresholds, wording and fix.
//!
//! To add a cause, write a file that defines its `Cause` constant, and add it to [`STEPS`]. Start
//! from the nearest example:
//!
//! | The cause shows in | Step | Example |
//! |---|---|---|
//! | single damaged messages | `Signatures` | `flow_control` |
//! | the counts that are always gathered | `Rule` | `refused` |
//! | behaviour or timing that needs new counters | `Detector` | `too_fast` |
//!
//! A step must claim what it explains, with `claim` or `claim_failures`. Otherwise a later step
//! reports the same messages again under a more general cause.
//!
//! What is odd but harmless is a *note*: claim its evidence in the same way, and push the
//! `Finding` to `link.notes`. A report lists its evidence and its fix, which may be empty, but the
//! link stays healthy and the exit status is 0.

pub(super) mod bad_request;
mod bus_bias;
mod byte_gap;
mod checksum_bug;
mod crosstalk;
mod duplicate_id;
mod echo;
mod flow_control;
mod harmless;
mod late_reply;
mod line_errors;
mod marginal_baud;
mod newline_translation;
mod no_reply;
mod nul_truncation;
mod outages;
mod parity_mismatch;
mod past_the_tap;
mod port_shared;
mod random_damage;
mod refused;
mod reply_not_heard;
pub(super) mod sent_as_text;
mod sleeping_display;
mod stop_bits;
mod stray_bytes;
mod stuck_bit;
mod tail_cut;
mod telnet;
mod text_encoding;
mod too_fast;
mod tty_echo;
mod two_controllers;
mod unexplained;
mod unknown_protocol;
mod wrong_mode;
mod wrong_signal;

use std::sync::LazyLock;

use super::analysis::Step::{self, Detector, Rule, Signatures};
use super::analysis::detector;
use super::evidence::Signature;

/// The steps of a diagnosis. An earlier step claims first, so specific causes precede general ones.
pub(super) static STEPS: &[Step] = &[
    // Bytes that another program or a terminal has added.
    Detector(detector::<port_shared::PortShared>),
    Detector(detector::<tty_echo::TtyEcho>),
    Signatures(&telnet::ESCAPES),
    Rule(telnet::diagnose_padding),
    // Behaviour that makes whole frames look damaged.
    Detector(detector::<wrong_mode::ModeMismatches>),
    Detector(detector::<byte_gap::PausedRequests>),
    Detector(detector::<two_controllers::RequestTimes>),
    // Damage that a repair proves.
    Signatures(&unknown_protocol::EXCLUDED_FAMILY),
    Signatures(&checksum_bug::OTHER_RULE),
    Signatures(&parity_mismatch::SEVEN_BITS),
    Signatures(&sent_as_text::NOTATION),
    Signatures(&echo::UNFRAMED_COPY),
    Signatures(&text_encoding::ENCODED),
    Detector(detector::<text_encoding::QuestionMarks>),
    Signatures(&checksum_bug::SENT_AS_HEX),
    Signatures(&newline_translation::REWRITTEN),
    Signatures(&flow_control::BYTE_DROPPED),
    Signatures(&nul_truncation::STOPS_AT_NUL),
    Signatures(&newline_translation::CR_DROPPED),
    Signatures(&marginal_baud::BIT_7_COPIES_BIT_6),
    Rule(crosstalk::diagnose),
    Rule(stuck_bit::diagnose),
    Detector(detector::<stray_bytes::StrayBytes>),
    Signatures(&bus_bias::IDLE_BYTES),
    Signatures(&tail_cut::LAST_BYTE),
    Rule(line_errors::diagnose_format),
    // Behaviour that damages some frames beyond repair.
    Detector(detector::<duplicate_id::DoubledReplies>),
    Detector(detector::<late_reply::LateReplies>),
    Detector(detector::<sleeping_display::IdleTimes>),
    Rule(outages::diagnose),
    // Damage that shows only over many messages.
    Rule(checksum_bug::diagnose),
    Rule(unknown_protocol::name_neighbour),
    Rule(marginal_baud::diagnose),
    Rule(wrong_signal::diagnose),
    Rule(bad_request::diagnose_malformed),
    Rule(unknown_protocol::diagnose),
    // Damage that fits a cause, without proof.
    Signatures(&nul_truncation::CUT_BLOCK),
    Signatures(&flow_control::SHORT_MESSAGE),
    Signatures(&newline_translation::SHORT_BLOCK),
    Signatures(&checksum_bug::REPEATED),
    // The remaining damage.
    Rule(harmless::note_cut_frames),
    Rule(random_damage::diagnose),
    Rule(unexplained::diagnose),
    // Evidence that can overrule the findings above.
    Detector(detector::<unknown_protocol::OtherProtocol>),
    Rule(line_errors::diagnose_rest),
    // Valid requests that fail. `no_reply` and `refused` take what is left, so they come last.
    Rule(echo::diagnose),
    Detector(detector::<stop_bits::LineErrorReplies>),
    Detector(detector::<reply_not_heard::Repeats>),
    Detector(detector::<bad_request::WrongContent>),
    Detector(detector::<too_fast::TooFast>),
    Detector(detector::<past_the_tap::DisplayReactions>),
    Rule(harmless::diagnose),
    Rule(no_reply::diagnose),
    Rule(refused::diagnose),
    Rule(bad_request::hide_symptoms),
    Rule(unexplained::diagnose_unknown_commands),
];

/// Every signature in [`STEPS`], in order.
pub(super) static SIGNATURES: LazyLock<Vec<&Signature>> =
    LazyLock::new(|| STEPS.iter().flat_map(Step::signatures).collect());
