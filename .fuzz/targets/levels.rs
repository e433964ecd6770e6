#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rtail::fuzzing::levels(data));
