#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| tapline::fuzzing::described::description(data));
