//! Tests of the real binary, with one file for each topic.

mod bridge;
mod commands;
mod common;
mod cut;
mod detection;
mod doctor;
#[cfg(target_os = "linux")]
mod extcap;
mod families;
mod library;
mod options;
#[cfg(target_os = "linux")]
mod progress;
mod promises;
#[cfg(target_os = "linux")]
mod recording;
mod sources;
#[cfg(target_os = "linux")]
mod tap;
mod transmit;
#[cfg(target_os = "linux")]
mod ui;
mod values;
