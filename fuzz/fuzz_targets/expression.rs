#![no_main]

use mjsim_fuzz::{circuit, judge};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for path in ["s.cell.rs", "a", "v.v", "temperature"] {
        judge(circuit().set(path, text));
    }
});
