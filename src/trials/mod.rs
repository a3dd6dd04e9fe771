//! Tests the decoder and the doctor on simulated installations whose faults are known.

mod behaviour;
mod captures;
mod causes;
mod findings;
mod resync;
mod secrets;
mod setup;
mod signal;
mod untidy;
