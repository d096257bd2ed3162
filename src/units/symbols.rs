//! The spellings that netlists, the headings of files and printed tables share.

pub(super) const VOLTS: &[&str] = &["V", "v", "volt", "volts", "vdc", "voltdc"];
/// A spelling comes before any other that it starts with.
pub(super) const AMPERES: &[&str] = &["amperes", "ampere", "amps", "ampdc", "amp", "adc", "A"];
pub(super) const WATTS: &[&str] = &["watts", "watt", "W"];
pub(super) const OHMS: &[&str] = &["Ω", "ohm", "ohms"];

/// Each prefix's power of ten and its spellings, of which the first is printed.
pub(super) const PREFIXES: [(i32, &[&str]); 11] = [
    (-18, &["a"]),
    (-15, &["f"]),
    (-12, &["p", "pico"]),
    (-9, &["n", "nano"]),
    (-6, &["µ", "u", "micro"]),
    (-3, &["m", "milli"]),
    (-2, &["c"]),
    (3, &["k", "K"]),
    (6, &["M", "Meg", "meg"]),
    (9, &["G"]),
    (12, &["T"]),
];

/// Every spelling with its power of ten.
pub(super) fn prefixes() -> impl Iterator<Item = (&'static str, i32)> {
    PREFIXES
        .into_iter()
        .flat_map(|(power, spellings)| spellings.iter().map(move |&spelling| (spelling, power)))
}

/// As it is printed; empty for a power that has none.
pub(super) fn prefix(power: i32) -> &'static str {
    prefixes().find(|prefix| prefix.1 == power).map_or("", |prefix| prefix.0)
}
