#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| mjsim_fuzz::build(text));
