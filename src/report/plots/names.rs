//! Columns, metrics, probes and paths under the names that papers give them.

use crate::report::figure::Axis;
use crate::results::Label;
use crate::results::chart::SUMS;
use crate::units::Unit;

const NAMES: &[(&str, &str)] = &[
    ("spectrum.blackbody", "Radiator temperature"),
    ("spectrum.laser", "Laser wavelength"),
    ("spectrum.irradiance", "Laser irradiance"),
    ("suns", "Concentration (suns)"),
    ("ff", "Fill factor"),
    ("isc", "Isc"),
    ("jsc", "Jsc"),
    ("voc", "Voc"),
    ("imp", "Imp"),
    ("vmp", "Vmp"),
    ("pmax", "Maximum power"),
    ("pmax_down", "Maximum power, down"),
    ("vmp_down", "Vmp, down"),
    ("imp_down", "Imp, down"),
    ("tpv_efficiency", "TPV efficiency"),
    ("max_temperature", "Temperature at maximum power"),
    ("rth", "Thermal resistance"),
    ("f_factor", "f-factor"),
    ("margin", "Current over tunnel peak"),
    ("z_real", "Re Z"),
    ("z_imag", "Im Z"),
    ("-z_imag", "−Im Z"),
    ("abs(current)", "|Current|"),
    ("abs(current_density)", "|Current density|"),
    ("rs", "Series resistance"),
    ("rs_area", "Series resistance"),
    ("rsh", "Shunt resistance"),
    ("rsh_area", "Shunt resistance"),
    ("il", "Photocurrent"),
    ("jl", "Photocurrent"),
    ("eg", "Band gap"),
    ("jp", "Peak current"),
];

/// How each probe reads, before its argument.
const PROBES: [(&str, &str); 6] = [
    ("t", "Temperature of"),
    ("v", "Voltage at"),
    ("vd", "Voltage across"),
    ("i", "Current through"),
    ("p", "Power into"),
    ("c", "Capacitance of"),
];

/// Shorter words in a name are rather symbols, as in `mu_tau`, and are left as they are.
const SHORTEST_WORD: usize = 4;

fn of_word(name: &str) -> Option<String> {
    let is_word = |word: &str| word.bytes().all(|letter| letter.is_ascii_lowercase());
    let reads = name.split('_').all(is_word) && name.split('_').any(|word| word.len() >= SHORTEST_WORD);
    let known = NAMES.iter().find(|known| known.0 == name).map(|known| known.1.to_owned());
    known.or_else(|| reads.then(|| name[..1].to_uppercase() + &name[1..].replace('_', " ")))
}

pub(in crate::report) fn of(name: &str) -> String {
    let name = name.trim_start_matches("params.").trim_start_matches("conditions.");
    let call =
        name.strip_suffix(')').and_then(|call| call.split_once('(')).filter(|call| !call.1.contains('('));
    let probe =
        |(function, inside): (&str, &str)| match (function, function.split_once('_'), inside.split_once(','))
        {
            ("value", ..) => Some(of(inside)),
            ("v", _, Some((a, b))) if !a.contains('[') => {
                Some(format!("Voltage from {} to {}", a.trim(), b.trim()))
            }
            (_, Some((how, rest)), _) if SUMS.contains(&how) => {
                Some(format!("{}, {how}", of(&format!("{rest}({inside})"))))
            }
            _ => PROBES.iter().find(|known| known.0 == function).map(|known| format!("{} {inside}", known.1)),
        };
    let key = || {
        let (owner, key) = name.rsplit_once('.').filter(|_| !name.contains([' ', '(', '/', '+', '-']))?;
        Some(if key == "count" {
            format!("Number of {}", owner.rsplit('.').next()?)
        } else {
            format!("{} of {owner}", of_word(key)?)
        })
    };
    of_word(name).or_else(|| probe(call?)).or_else(key).unwrap_or_else(|| name.to_owned())
}

pub(super) fn axis(label: &Label) -> Axis {
    Axis::new(of(&label.name), label.unit)
}

/// What several quantities of one unit are called together.
pub(super) fn of_unit(unit: Unit) -> &'static str {
    match unit {
        Unit::Volt => "Voltage",
        Unit::Ampere => "Current",
        Unit::AmperePerCm2 => "Current density",
        Unit::Watt => "Power",
        Unit::WattPerCm2 => "Power density",
        Unit::Farad => "Capacitance",
        Unit::Ohm | Unit::OhmCm2 => "Resistance",
        Unit::Celsius | Unit::Kelvin => "Temperature",
        _ => "Value",
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn probes_and_paths_read_as_words_and_expressions_stay() {
        let names = [
            "i(cca.bypass)",
            "value(cell.rs)",
            "mean_v(out)",
            "tj.doping",
            "mu_tau",
            "pmax / 2.5",
            "peak_current",
        ];
        let read = [
            "Current through cca.bypass",
            "Series resistance of cell",
            "Voltage at out, mean",
            "Doping of tj",
            "mu_tau",
            "pmax / 2.5",
            "Peak current",
        ];
        assert_eq!(names.map(super::of), read);
    }
}
