//! One synthetic cell, saved in many layouts.

use super::{Curve, Polarity, ReadOptions, parse_curves};
use crate::units::Convention;

const ISC: f64 = 0.035;
const THERMAL: f64 = 0.036;
const SATURATION: f64 = 1e-9;

fn voc() -> f64 {
    THERMAL * (ISC / SATURATION).ln_1p()
}

/// An ideal diode from −0.2 to 0.66 V, in the generator convention.
fn points() -> impl DoubleEndedIterator<Item = (f64, f64)> + Clone {
    (-20..=66).map(|k| f64::from(k) / 100.0).map(|v| (v, ISC - SATURATION * (v / THERMAL).exp_m1()))
}

fn rows_of(points: impl Iterator<Item = (f64, f64)>, row: impl Fn(usize, f64, f64) -> String) -> String {
    points.enumerate().map(|(k, (v, i))| row(k, v, i) + "\n").collect()
}

fn file(head: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    head.to_owned() + &rows_of(points(), row)
}

fn plain(_: usize, v: f64, i: f64) -> String {
    format!("{v},{i:.6e}")
}

fn milli(_: usize, v: f64, i: f64) -> String {
    format!("{v}\t{:.4}", -1e3 * i)
}

fn read(text: impl AsRef<[u8]>) -> Vec<Curve> {
    parse_curves(text.as_ref(), "a.csv", &ReadOptions::default()).unwrap()
}

fn refusal(text: &str) -> String {
    parse_curves(text.as_bytes(), "a.csv", &ReadOptions::default()).unwrap_err().to_string()
}

#[track_caller]
fn assert_is_the_cell(curve: &Curve, context: &str) {
    let (isc, found) = (curve.metrics.isc.unwrap_or(0.0), curve.metrics.voc.unwrap_or(0.0));
    assert!(
        (isc / ISC - 1.0).abs() < 1e-4 && (found / voc() - 1.0).abs() < 1e-4,
        "{isc} A, {found} V in {context}"
    );
}

fn has_note(curve: &Curve, words: &str) -> bool {
    curve.notes.iter().any(|note| note.contains(words))
}

#[test]
fn every_layout_gives_the_same_curve() {
    let comma = |text: String| text.replace('.', ",");
    let shuffled = (0..87).map(|k| points().nth(k * 38 % 87).unwrap());
    let page = |k: usize| "V (V),I (A)\n".to_owned() + &rows_of(points().skip(30 * k).take(30), plain);
    let layouts = [
        file("", plain),
        file("", |_, v, i| format!("{i:.8} {v}")),
        file("# V I\n", |_, v, i| format!("{v:.18e} {i:.18e}")),
        file(",v,i\n", |k, v, i| format!("{k},{v},{i}")),
        file("U [mV];j [mA·cm⁻²]\n", |_, v, i| comma(format!("{:.1};{:.4}", 1e3 * v, 1e3 * i))),
        file("Voltage\tCurrent\nV\tmA\n", milli),
        file("Voltage\tCurrent density\nV\tmA/cm\\+(2)\n\tcell A\n", milli),
        file("Voltage unit: V\nCurrent unit: mA\n\nVoltage\tCurrent\n", milli),
        file("V (V)\tI (×10⁻³ A)\n", milli),
        file("Напряжение, В\tТок, мА\n", milli),
        file("Area (mm2): 50\nV (V),J (mA/cm2)\n", |_, v, i| format!("{v},{}", 2e3 * i)),
        file("Voltage,Current\n", |_, v, i| format!("{:.0} mV,{:.4} mA", 1e3 * v, 1e3 * i)),
        file("t_s,v_mV,i_uA,p_mW\n", |k, v, i| format!("{k},{:.0},{:.1},{}", 1e3 * v, 1e6 * i, 1e3 * v * i)),
        file("", |k, v, i| format!("{v:+.6E},{:+.6E},+9.910000E+37,{:+.6E},+2.1508E+04", -i, 100 + k)),
        file("Dimension1, 87, 87\nDataName, V1, I1\n", |_, v, i| format!("DataValue, {v}, {:E}", -i)),
        file("\tT\tVf\tIm\tVu\n\ts\tV vs. Ref.\tA\tV\n", |k, v, i| format!("\t{k}\t{v}\t{i}\t0")),
        file("Voc,0.62\nIsc,0.035\n\nVOLTS,AMPS,WATTS\n", |_, v, i| format!("{v},{i},{}", v * i)),
        file("V,J (mA/cmÂ²)\n", |_, v, i| format!("{v},{}", 1e3 * i)),
        file("V (V),I (mA)\nabout -0.21,35\n", |_, v, i| format!("{v},{}", 1e3 * i)),
        file("Voc,0.62\nIsc,0.035\nVOLTS,AMPS\n", plain),
        file("V (V),I (A),Ref current (A)\n", |k, v, i| format!("{v},{i},0.12{}", k % 7)),
        file("V (V),I (A)\n", plain) + "Isc (A),0.035\nVoc (V),0.62\n",
        file("V,I,,\n,,,\n", |k, v, i| format!("{v},{i}{}", ["", ",,\n,,,", ",note"][k % 3])),
        file("V,I\n", |_, v, i| format!("{},{i}", -v)),
        file("V,I\n", |_, v, i| format!("{},{}", -v, -i)),
        "V,I\n".to_owned() + &rows_of(points().rev(), plain),
        "V,I\n".to_owned() + &rows_of(shuffled, plain),
        (0..3).map(page).collect(),
        file("V (V)\tI (mA)\n-0.22\tOVERRANGE\n-0.21\tabout 35\n", milli),
        file("V (V)\tI (mA)\nOVERRANGE\t35\n", milli),
        file("V (V)\tI (mA)\nERR\tERR\n", milli),
        file(&format!("V (V)\tI (mA)\n{}", "# cell A\n".repeat(5)), milli),
        file("Step 10 mV,Compliance 100 mA\nVoltage,Current\n", plain),
        file("Area: 0,5 cm²\nV (V),J (mA/cm2)\n", |_, v, i| format!("{v},{}", 2e3 * i)),
        file("V (V),I (A)\n", |k, v, i| if k == 9 { format!("{v},{} mA", 1e3 * i) } else { plain(k, v, i) }),
        file("", |k, v, i| if k % 4 == 1 { format!("{v},V,{},uA", 1e6 * i) } else { format!("{v},V,{i},A") }),
        file("V,I\n", |k, v, i| plain(k, v, i) + if k == 40 { "\n# range\n# set up, to 100 mA" } else { "" }),
        file("V,I\n", |k, v, i| plain(k, v, i) + if k == 40 { "\n# range, 100 mA" } else { "" }),
        file("V,I\n", |k, v, i| plain(k, v, i) + if k == 1 { "\n# range changed" } else { "" }),
        file("V,I\n", plain) + &"0,0\n".repeat(20),
    ];
    for text in layouts {
        let (curves, start) = (read(&text), String::from_iter(text.chars().take(90)));
        assert_eq!((curves.len(), curves[0].voltage.len()), (1, 87), "{start}");
        assert_is_the_cell(&curves[0], &start);
    }
}

#[test]
fn the_encoding_makes_no_difference() {
    let text = file("U (V);I (µA)\r\n", |_, v, i| format!("{v};{}\r", 1e6 * i));
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, encoding_rs::WINDOWS_1252.encode(&text).0.into()] {
        assert_is_the_cell(&read(bytes)[0], "another encoding");
    }
}

#[test]
fn a_workbook_takes_its_area_from_a_sheet_of_settings() {
    let curves = read(include_bytes!("../../tests/data/synthetic-cell.xlsx"));
    assert_eq!((curves.len(), curves[0].area), (1, Some(0.5)));
    assert_is_the_cell(&curves[0], "a workbook");
}

#[test]
fn several_curves_are_parted_and_named() {
    let back = rows_of(points().rev(), plain);
    let labelled = |pixel: &str| rows_of(points(), |_, v, i| format!("{pixel},{v},{i}"));
    for (text, names) in [
        (file("V,I\n", plain) + &back, ["forward", "reverse"]),
        (file("Up\nV (V),I (A)\n", plain) + "\nDown\nV (V),I (A)\n" + &back, ["Up", "Down"]),
        (file("Voltage (V),A1,A2\n", |_, v, i| format!("{v},{i},{i}")), ["A1", "A2"]),
        (
            file("V (V),I (mA),I (mA)\n,left,right\n", |_, v, i| format!("{v},{0},{0}", 1e3 * i)),
            ["left", "right"],
        ),
        (file("V_a,I_fwd,V_b,I_rev\n", |_, v, i| format!("{v},{i},{v},{i}")), ["I_fwd", "I_rev"]),
        (format!("pixel,V,I\n{}{}", labelled("p"), labelled("q")), ["p", "q"]),
    ] {
        let curves = read(text);
        assert_eq!(Vec::from_iter(curves.iter().map(Curve::name)), names);
        curves.iter().for_each(|curve| assert_is_the_cell(curve, names[0]));
    }
}

#[test]
fn clipped_and_failed_readings_are_left_out_with_a_note() {
    let row = |k, v, i: f64| match k {
        5 => format!("{v},9.91e37"),
        9 => format!("{v},NaN"),
        _ => format!("{v},{}", i.max(-0.02)),
    };
    let curve = &read(file("V,I\n", row))[0];
    assert_is_the_cell(curve, "a clipped curve");
    assert!(curve.current.iter().all(|&current| current > -0.02), "{:?}", curve.current);
    for words in ["compliance", "overflow reading (9.9e37): line 7", "without a number: line 11"] {
        assert!(has_note(curve, words), "{:?}", curve.notes);
    }
}

#[test]
fn rows_that_text_parts_from_the_curve_are_noted() {
    let curves =
        read(file("V,I\n", |k, v, i| plain(k, v, i) + if k == 80 { "\npaused,resumed" } else { "" }));
    assert!(has_note(&curves[0], "passed over 6 rows from line 84"), "{:?}", curves[0].notes);
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause_and_a_flag_settles_it() {
    let bare = file("", |_, v, i| format!("{:.0} {}", 1e3 * v, 1e3 * i));
    assert!(refusal(&bare).contains("could be mV or V"));
    let units = ReadOptions {
        voltage_unit: Some("mV".into()),
        current_unit: Some("mA".into()),
        ..Default::default()
    };
    assert_is_the_cell(&parse_curves(bare.as_bytes(), "a", &units).unwrap()[0], "given units");
    let commas = file("V,I\n", |_, v, i| format!("{v:.2},{i:.5}").replace('.', ","));
    assert!(refusal(&commas).contains("commas marked both"));
    assert!(refusal(&file("V (V),J (mA/in²)\n", plain)).contains("no known unit"));
    assert!(refusal("").contains("empty") && refusal("only words\n").contains("no table"));
}

#[test]
fn columns_and_signs_can_be_given() {
    let text = file("a,b,c\n", |_, v, i| format!("{},{},{}", 2.0 * i, -v, i));
    let options = ReadOptions {
        voltage_column: Some("b".into()),
        current_column: Some("3".into()),
        convention: Some(Convention::Load),
        polarity: Some(Polarity::Reversed),
        ..Default::default()
    };
    assert_is_the_cell(&parse_curves(text.as_bytes(), "a", &options).unwrap()[0], "given columns");
}

#[test]
fn metrics_match_the_closed_form_even_if_the_sweep_stops_short() {
    let short = || points().filter(|&(v, i)| v > 0.015 && i > 0.0);
    let curve = &read("V,I\n".to_owned() + &rows_of(short(), plain))[0];
    assert_is_the_cell(curve, "a short sweep");
    assert!(has_note(curve, "Isc is extrapolated") && has_note(curve, "Voc is extrapolated"));
    // At the maximum power point, V = Voc − nVt·ln(1 + V/nVt).
    let vmp = (0..50).fold(0.5, |v, _| voc() - THERMAL * (v / THERMAL).ln_1p());
    let pmax = vmp * (ISC - SATURATION * (vmp / THERMAL).exp_m1());
    assert!((curve.metrics.pmax.unwrap() / pmax - 1.0).abs() < 1e-4);
}

#[test]
fn a_dark_curve_has_no_metrics_and_gets_its_signs_back() {
    let curve = &read(file("V,|I|\n", |_, v, i| format!("{v},{}", (i - ISC - v / 1e5).abs())))[0];
    assert!(!curve.is_lit && curve.metrics.isc.is_none());
    assert!(curve.current[0] > 0.0 && curve.current[86] < 0.0);
}

#[test]
fn a_coarse_tunnel_curve_that_ends_in_its_valley_is_not_taken_for_light() {
    let row = |v: f64| format!("{v},{}\n", v / 0.05 * (1.0 - v / 0.05).exp() + 0.1 * v);
    let curve = &read(String::from_iter((0..30).map(|k| row(0.015 * f64::from(k)))))[0];
    assert!(!curve.is_lit && (curve.metrics.peak.unwrap().1 - 1.005).abs() < 0.01, "{:?}", curve.metrics);
}

/// A whole number with `mark` between its thousands.
fn grouped(value: f64, mark: char) -> String {
    let mut text = format!("{value:.0}");
    if value.abs().round() >= 1e3 {
        text.insert(text.len() - 3, mark);
    }
    text
}

#[test]
fn the_steps_between_rows_tell_thousands_from_decimals() {
    // The current must pass through numbers without the mark.
    let fine =
        || (0..1300).map(|k| f64::from(k) / 2e3).map(|v| (v, ISC - SATURATION * (v / THERMAL).exp_m1()));
    for (separator, mark) in [(',', ','), (';', '.'), ('\t', ',')] {
        let row = |_, v: f64, i: f64| format!("\"{:.0}\"{separator}\"{}\"", 1e3 * v, grouped(1e6 * i, mark));
        let head = format!("Area (cm2){separator}0.25\nV (mV){separator}I (uA)\n");
        let curve = &read(head + &rows_of(fine().step_by(2), row))[0];
        assert_is_the_cell(curve, "grouped thousands");
        assert!(has_note(curve, "groups thousands"), "{:?}", curve.notes);
    }
    let curve =
        &read("V (mV);I (mA)\n0;7,012\n100;7\n200;6,875\n300;6,125\n400;4,375\n500;2,125\n600;1,125")[0];
    assert!(curve.current[0] < 0.008 && !has_note(curve, "thousands"), "{:?}", curve.notes);
}

#[test]
fn a_mark_that_could_be_either_is_noted() {
    let curve = &read("V (mV);I (mA)\n0;7,010\n200;6,875\n400;4,375\n500;2,125\n600;-1,125")[0];
    assert!(has_note(curve, "7,010 was taken as 7.01;"), "{:?}", curve.notes);
}

#[test]
fn an_unknown_unit_is_refused_but_a_label_in_brackets_is_not() {
    for head in
        ["V (V),I (counts)\n", "V (V),I (mkA)\n", "V (V),I/mkA\n", "V,I\n(V),(mkA)\n", "V,I (x1000)\n"]
    {
        let text = file(head, plain);
        assert!(refusal(&text).contains("--current-unit mA"), "{head}");
        let given = ReadOptions { current_unit: Some("A".into()), ..Default::default() };
        assert_is_the_cell(&parse_curves(text.as_bytes(), "a", &given).unwrap()[0], head);
    }
    assert!(refusal(&file("U (counts),I (A)\n", plain)).contains("--voltage-unit mV"));
    for head in ["V,I (light)\n", "Voltage [1],Current [1]\n", "V,I (Pixel 2)\n"] {
        assert_is_the_cell(&read(file(head, plain))[0], head);
    }
}

/// The warnings about a curve from −1.5 to 0.6 V.
fn warnings_of(current: impl Fn(f64) -> f64) -> String {
    let points = (-150..=60).map(|k| f64::from(k) / 100.0).map(|v| (v, current(v)));
    read("V (V),I (A)\n".to_owned() + &rows_of(points, plain))[0].warnings.join("; ")
}

#[test]
fn a_photocurrent_as_small_as_a_meters_offset_is_doubted() {
    let dark = |v: f64| -SATURATION * (v / THERMAL).exp_m1();
    let largest = -dark(0.6);
    assert!(warnings_of(|v| 1e-3 * largest + dark(v)).contains("under 0.3 % of the largest"));
    assert_eq!(warnings_of(|v| 1e-2 * largest + dark(v)), "");
    assert_eq!(warnings_of(dark), "");
}

#[test]
fn an_s_shaped_curve_does_not_pass_for_a_dark_one() {
    let dark = |v: f64| -SATURATION * (v / THERMAL).exp_m1();
    let collected = |v: f64| 3e-3 / (1.0 + ((v + 0.5) / 0.05).exp());
    assert!(warnings_of(|v| collected(v) + dark(v) - v / 1e4).contains("S-shaped"));
    // Neither a shunt nor the saturation current of a narrow gap is light.
    assert_eq!(warnings_of(|v| dark(v) - v / 300.0), "");
    assert!(
        !warnings_of(|v| (-1e-3 * (v / THERMAL).exp_m1()).max(-0.02 * v.abs() - 1e-2)).contains("S-shaped")
    );
}
