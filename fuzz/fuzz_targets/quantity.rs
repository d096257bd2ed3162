#![no_main]

use mjsim_fuzz::set;

libfuzzer_sys::fuzz_target!(|text: &str| {
    for path in ["s.cell.rsh_area", "s.cell.alpha", "hot"] {
        set(path, text);
        set(path, format!("1.5 {text}").as_str());
    }
});
