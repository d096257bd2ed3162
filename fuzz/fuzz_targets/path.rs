#![no_main]

use mjsim_fuzz::{CIRCUIT, build, set};

libfuzzer_sys::fuzz_target!(|text: &str| {
    set(text, 1.0);
    for probe in ["v", "p"] {
        build(&format!("{CIRCUIT}\n[analyses.op]\ntype = 'op'\nprobes = ['{probe}({text})']"));
    }
});
