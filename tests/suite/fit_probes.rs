//! Probes matched to measured columns. All data are synthetic, from the closed forms of a tandem.

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::synthetic::{Dice, VT, sweep};

/// Photocurrent and saturation current of the top and the bottom subcell, in A.
const SUBCELLS: [(f64, f64); 2] = [(0.014, 3e-25), (0.016, 5e-19)];
const RS: f64 = 0.4;
const FIT: &str = "fit light.csv --circuit a.toml --free top.i01 low.i01 lead.r";

/// Each saturation current starts two decades off, and their product is right.
const TANDEM: &str = r#"
[elements]
lead = { type = "resistor", nodes = ["out", "a"], r = 1 }
top = { type = "subcell", nodes = ["a", "b"], il = 0.014, i01 = 3e-23 }
low = { type = "subcell", nodes = ["b", "0"], il = 0.016, i01 = 5e-21 }

[analyses.iv]
type = "iv"
port = ["out", "0"]
probes = ["v(a)"]
"#;

/// Of the top, the bottom and the port, at a forward current.
fn voltages(current: f64, suns: f64) -> [f64; 3] {
    let [top, low] = SUBCELLS.map(|(il, i0)| VT * ((current + suns * il) / i0).ln_1p());
    [top, low, top + low + RS * current]
}

fn table(headings: &str, rows: impl IntoIterator<Item = Vec<f64>>) -> String {
    let line = |row: Vec<f64>| Vec::from_iter(row.iter().map(|value| format!("{value:e}"))).join(",") + "\n";
    format!("{headings}\n{}", String::from_iter(rows.into_iter().map(line)))
}

/// From 0.1 mA to 1 A.
fn injected() -> impl Iterator<Item = f64> {
    sweep(-4.0, 0.0, 13).into_iter().map(|decade| 10f64.powf(decade))
}

fn bench() -> Sandbox {
    noisy_bench(0.0)
}

/// The tandem with its curve in the light, which has `noise` in A, and each subcell's voltage in the dark.
fn noisy_bench(noise: f64) -> Sandbox {
    let (sandbox, mut dice) = (Sandbox::with(TANDEM), Dice::new(1));
    // The current is `il` to all digits below these voltages.
    let flat = sweep(0.0, 1.6, 17).into_iter().map(|volts| vec![volts, SUBCELLS[0].0]);
    let knee = sweep(-14.0, 0.5, 60).into_iter().map(|folds| SUBCELLS[0].0 * folds.exp_m1());
    let knee = knee.map(|current| vec![voltages(current, 1.0)[2], -current]);
    let rows = flat.chain(knee).map(|row| vec![row[0], row[1] + noise * dice.normal()]);
    sandbox.write("light.csv", table("V (V),I (A)", rows));
    let row = |current: f64| vec![1e3 * current, voltages(current, 0.0)[0], 1e3 * voltages(current, 0.0)[1]];
    sandbox.write("el.csv", table("I (mA),Vtop (V),Vlow (mV)", injected().map(row)));
    sandbox
}

#[track_caller]
fn assert_truth(document: &Value) {
    for (path, truth) in [("top.i01", SUBCELLS[0].1), ("low.i01", SUBCELLS[1].1), ("lead.r", RS)] {
        let found = document["fits"][0]["parameters"][path].as_f64().unwrap();
        assert!((found / truth - 1.0).abs() < 1e-5, "{path} is {found:e}, not {truth:e}");
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[test]
fn subcell_voltages_tell_apart_what_the_curve_cannot() {
    let sandbox = bench();
    let alone = sandbox.json(FIT);
    assert!(alone["fits"][0]["parameters"]["top.i01"].as_f64().unwrap() > 10.0 * SUBCELLS[0].1);
    assert_eq!(alone["matches"], serde_json::json!([]));

    let document = sandbox.json(&format!("{FIT} --match vd(top)=el.csv:Vtop --match vd(low)=el.csv:3"));
    assert_truth(&document);
    assert_eq!(document["fits"][0]["warnings"], serde_json::json!([]));
    let low = &document["matches"][1];
    assert_eq!([&low["probe"], &low["column"], &low["unit"]], ["vd(low)", "Vlow", "V"]);
    assert!(low["voltage"].is_null() && low["max_error"].as_f64().unwrap() < 1e-7);
    for ((current, fitted), forward) in
        numbers(&low["current"]).into_iter().zip(numbers(&low["fitted"])).zip(injected())
    {
        assert!((current / forward + 1.0).abs() < 1e-12 && (fitted - voltages(forward, 0.0)[1]).abs() < 1e-7);
    }
}

#[test]
fn the_result_is_printed_written_drawn_and_reported() {
    let sandbox = bench();
    let printed = sandbox.prints(&format!("{FIT} --match vd(top)=el.csv:Vtop --out out --report"));
    assert!(printed.contains("el.csv:Vtop") && printed.contains("largest error"), "{printed}");
    let points = sandbox.read("out/fit.matches.csv");
    assert!(
        points.starts_with("probe,file,column,voltage (V),current (A),measured,fitted,unit\n"),
        "{points}"
    );
    assert_eq!(points.lines().count(), 1 + injected().count());
    assert!(sandbox.read("out/fit.matches.svg").contains("vd(top)"));
    assert!(sandbox.read("out/report.html").contains("el.csv:Vtop"));
    sandbox.refuses(&format!("{FIT} --match vd(top)=el.csv:2 --netlist el.csv --force"), "is an input");
}

#[test]
fn densities_signs_gaps_and_bare_headings_are_read() {
    let sandbox = bench();
    // On 0.25 cm², downward, with the forward current negative and the probe's leads swapped.
    let row = |current: f64| vec![-4e3 * current, -1e3 * voltages(current, 0.0)[0]];
    let text = table("J,top", Vec::from_iter(injected()).into_iter().rev().map(row));
    sandbox.write("bare.csv", text.replacen('\n', "\n-5000,\n", 1).replacen("\n-4e0,", "\n-5,n/a\n-4e0,", 1));
    let command = format!("{FIT} --area 0.25 --match vd(top)=bare.csv:top(mV)");
    sandbox.refuses(&command, "column J has no unit");
    let document = sandbox.json(&format!("{command} --against J[mA/cm2]"));
    assert_truth(&document);
    assert_eq!(numbers(&document["matches"][0]["measured"]).len(), injected().count());
    assert!(document["fits"][0]["notes"].to_string().contains("its column was turned"));
}

#[test]
fn each_file_has_its_own_light_and_drive() {
    let sandbox = bench();
    let lit = sweep(-0.13, 0.1, 12).into_iter().map(|current| (current, voltages(current, 10.0)));
    sandbox.write("volts.csv", table("Voltage (V),inner (V)", lit.clone().map(|(_, v)| vec![v[2], v[1]])));
    sandbox.write("amps.csv", table("I (A),top (V)", lit.map(|(current, v)| vec![-current, v[0]])));
    for wanted in ["v(b)=volts.csv:inner,suns=10", "v(a,b)=amps.csv:top,suns=10"] {
        assert_truth(&sandbox.json(&format!("{FIT} --match {wanted}")));
    }
    let both = "--match v(b)=volts.csv:2,suns=10 --against 1 --match vd(top)=el.csv:2 --against I";
    assert_truth(&sandbox.json(&format!("{FIT} {both} --set lead.type=resistor")));
}

#[test]
fn currents_and_powers_can_be_matched() {
    let sandbox = bench();
    let row = |current: f64| {
        vec![voltages(current, 0.0)[2], 1e6 * current, 1e3 * current * voltages(current, 0.0)[0]]
    };
    sandbox.write("heat.csv", table("V (V),I (uA),P (mW)", injected().map(row)));
    let document =
        sandbox.json(&format!("{FIT} --match p(top)=heat.csv:P --match i(low)=heat.csv:I --out out"));
    assert_truth(&document);
    assert_eq!(document["matches"][0]["unit"], "W");
}

#[test]
fn the_standard_error_is_that_of_the_columns_mean() {
    const NOISE: f64 = 2e-3;
    const POINTS: usize = 400;
    let (sandbox, mut dice) = (noisy_bench(1e-6), Dice::new(2));
    let row = |current: f64| vec![current, voltages(current, 0.0)[0] + NOISE * dice.normal()];
    sandbox.write("noisy.csv", table("I (A),V (V)", sweep(0.01, 0.5, POINTS).into_iter().map(row)));
    for weight in [1, 25] {
        let document = sandbox.json(&format!("{FIT} --match vd(top)=noisy.csv:V --match-weight {weight}"));
        let fit = &document["fits"][0];
        let [value, error] = ["parameters", "std_errors"].map(|key| fit[key]["top.i01"].as_f64().unwrap());
        // The curve fixes the product, and the mean voltage fixes Vt·ln(i01). The noise itself is known to 4 %.
        let expected = NOISE / VT / (POINTS as f64).sqrt();
        assert!((error / value / expected - 1.0).abs() < 0.12, "{} for {expected}", error / value);
        assert!((value - SUBCELLS[0].1).abs() < 3.0 * error);
        assert_eq!(fit["warnings"], serde_json::json!([]));
    }
}

#[test]
fn a_column_that_the_model_misses_is_named_and_can_be_given_weight() {
    let sandbox = noisy_bench(1e-4);
    // This is the port's voltage, with another resistance than the curve has.
    let row = |current: f64| vec![current, voltages(current, 0.0)[2] + RS * current];
    sandbox.write("once.csv", table("I (A),V (V)", injected().map(row)));
    sandbox.write("four.csv", table("I (A),V (V)", injected().flat_map(|current| [current; 4]).map(row)));
    let command = "fit light.csv --circuit a.toml --free top.i01 lead.r --match v(out)=";
    let fit = |rest: &str| sandbox.json(&format!("{command}{rest}"))["fits"][0].clone();
    let fits = ["once.csv:V", "once.csv:V --match-weight 4", "four.csv:V"].map(fit);
    assert!(
        fits[0]["warnings"].to_string().contains("does not describe v(out) of once.csv:V"),
        "{}",
        fits[0]
    );
    let [plain, weighed, repeated] = fits.map(|fit| fit["parameters"]["lead.r"].as_f64().unwrap());
    assert!(
        weighed > plain && (weighed - repeated).abs() < 0.01 * (weighed - plain),
        "{plain} {weighed} {repeated}"
    );
}

#[test]
fn wrong_matches_say_what_is_wrong() {
    let sandbox = bench();
    sandbox.write("two.csv", "I1 (A),I2 (A),V (V)\n1,2,1.1\n2,3,1.2\n4,5,1.3\n");
    sandbox.write("short.csv", "I (A),V (V)\n1,1.1\n2,1.2\n");
    sandbox.write("plain.csv", "1,1.1,0\n2,1.2,0\n4,1.3,0\n");
    for (wanted, words) in [
        ("vd(top)", "PROBE=FILE:COLUMN"),
        ("vd(top)=el.csv", "PROBE=FILE:COLUMN"),
        ("top=el.csv:2", "is not a probe"),
        ("vd(tip)=el.csv:2", "cannot match vd(tip)"),
        ("vd(*)=el.csv:2", "match each alone"),
        ("value(top.il)=el.csv:2", "--set"),
        ("vd(top)=none.csv:2", "none.csv"),
        ("vd(top)=el.csv:Vmid", "one of I, Vtop"),
        ("vd(top)=el.csv:I", "is no multiple of V"),
        ("vd(top)=el.csv:2(furlong)", "is no multiple of V"),
        ("vd(top)=el.csv:2,lead.r=2", "cannot be free"),
        ("vd(top)=el.csv:2 --against 2", "both the probe's and the port's"),
        ("vd(top)=el.csv:2 --against 1 --against 1", "once for each"),
        ("vd(top)=el.csv:2 --match-weight 0", "must lie between"),
        ("vd(top)=el.csv:2 --match-weight 2 --contours top.i01,lead.r", "leave out --match-weight"),
        ("vd(top)=two.csv:V", "choose one of I1"),
        ("vd(top)=short.csv:V", "3 or more"),
        ("vd(top)=plain.csv:2", "no heading names the port's"),
        ("vd(top)=plain.csv:2 --against 1", "give its unit"),
        ("vd(top)=plain.csv:3 --against 1(mA)", "all zero"),
    ] {
        sandbox.refuses(&format!("{FIT} --match {wanted}"), words);
    }
    sandbox.refuses("fit light.csv --model single --match vd(top)=el.csv:2", "--match");
}
