#![no_main]

use mjsim_fuzz::{circuit, judge};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for path in ["s.cell.rsh_area", "s.cell.alpha", "hot"] {
        judge(circuit().set(path, text));
        judge(circuit().set(path, format!("1.5 {text}").as_str()));
    }
});
