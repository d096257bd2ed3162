#![no_main]

use mjsim_fuzz::set;

libfuzzer_sys::fuzz_target!(|text: &str| {
    for path in ["s.cell.rs", "a", "v.v", "temperature"] {
        set(path, text);
    }
});
