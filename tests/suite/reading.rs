//! The reader weighs its candidates, and says when a reading is in doubt. The files are synthetic.

use std::fs;
use std::io::{Cursor, Write};

use mjsim::{Curve, ReadOptions, parse_curves, read_curves};

use crate::sandbox::Sandbox;

const FOLDER: &str = "tests/data/reading";
/// Of the ideal cell in `rows`: 35 mA, with 1 nA and 36 mV for its diode.
const ISC: f64 = 0.035;
const VOC: f64 = 0.625_351;

fn stored(file: &str) -> Vec<Curve> {
    read_curves(format!("{FOLDER}/{file}"), &ReadOptions::default()).unwrap()
}

fn read(text: &str) -> Vec<Curve> {
    parse_curves(text.as_bytes(), "a.csv", &ReadOptions::default()).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    parse_curves(bytes.as_ref(), "a", &ReadOptions::default()).unwrap_err().to_string()
}

fn points() -> impl Iterator<Item = (f64, f64)> {
    (0..=64).map(|k| f64::from(k) / 100.0).map(|v| (v, ISC - 1e-9 * (v / 0.036).exp_m1()))
}

fn rows(head: &str, row: impl Fn(f64, f64) -> String) -> String {
    points().fold(head.to_owned(), |text, (v, i)| text + &row(v, i) + "\n")
}

#[track_caller]
fn assert_close(found: Option<f64>, expected: f64, share: f64, context: &str) {
    assert!(found.is_some_and(|found| (found / expected - 1.0).abs() < share), "{found:?} in {context}");
}

#[track_caller]
fn assert_warns(text: &str, words: &str) {
    let warnings = read(text)[0].warnings().join("\n");
    assert!(warnings.contains(words), "{warnings:?} for {}", &text[..60]);
}

fn sandbox_with(file: &str, netlist: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("{netlist}\nanalyses.iv = {{ type = 'iv', port = ['out', 0] }}"));
    sandbox.write(file, fs::read(format!("{FOLDER}/{file}")).unwrap());
    sandbox
}

fn simulated_isc(sandbox: &Sandbox) -> Option<f64> {
    sandbox.json("run a.toml")["analyses"]["iv"]["runs"][0]["metrics"]["isc"].as_f64()
}

#[test]
fn instruments_layouts_give_their_cells_without_a_warning() {
    for (file, count, isc, voc) in [
        ("area-list.txt", 2, 0.001998, 1.0956),
        ("carrier-density.txt", 1, 5.994, 45.776),
        ("channel-list.txt", 1, 0.14995, 0.70056),
        ("channel-list-short.txt", 1, 0.14995, 0.70056),
        ("heading-jsc.csv", 1, 0.03749, 0.7006),
        ("summary-above.txt", 3, 0.001998, 1.0956),
        ("unit-then-letter.txt", 2, 0.001998, 1.0956),
        ("zero-rows.csv", 1, 5.994, 45.776),
    ] {
        let curves = stored(file);
        assert_eq!((curves.len(), curves[0].warnings()), (count, &[][..]), "{file}");
        assert_close(curves[0].metrics().isc, isc, 2e-3, file);
        assert_close(curves[0].metrics().voc, voc, 2e-3, file);
    }
    let curves = stored("side-by-side.txt");
    assert_eq!(curves.len(), 3);
    curves.iter().for_each(|curve| assert_close(curve.metrics().voc, 0.7006, 2e-3, "side by side"));
    assert_close(stored("dark-bare-current.txt")[0].current().last().copied(), -0.04019, 1e-9, "dark");
}

#[test]
fn the_reading_that_the_file_bears_out_is_taken() {
    for text in [
        // A clock, a drifting temperature and a power, with no headings.
        rows("", |v, i| format!("{},{v},{i},{},{}", 3.0 + 20.0 * v, 25.0 + v, v * i)),
        rows("", |v, i| format!("{},{i},{v}", 25.0 + 0.1 * v)),
        rows("Jsc: 70\nArea: 0.5 cm2\nV,I\n", |v, i| format!("{v},{}", 1e3 * i)),
        rows("Jsc (mA/cm2),70\nArea (cm2),0.5\nV,J\n", |v, i| format!("{v},{}", 2e4 * i)),
        rows("Voc: 0.625\nIsc: 35 mA\nx,y\n", |v, i| format!("{},{}", 1e3 * v, 1e6 * i)),
        rows("# Column 1: current [mA]\n# Column 2: bias [mV]\n", |v, i| format!("{} {}", 1e3 * i, 1e3 * v)),
        rows("Soaked the cell of 50 mm2 for 2 min\nV (V),J (mA/cm2)\n", |v, i| format!("{v},{}", 2e3 * i)),
        rows("Start (V)\nLimit (mA)\nVoltage\tCurrent\n", |v, i| format!("{v}\t{i}")),
        // The dip of a tunnel junction past its peak.
        rows("V (V),I (A)\n", |v, i| format!("{v},{}", if (0.3..0.4).contains(&v) { 0.2 * i } else { i })),
        rows("1\tCurrent\t[mA]\n2\tVoltage\t[mV]\n\n", |v, i| format!("{}\t{}", 1e3 * i, 1e3 * v)),
        rows("t,Jsc,Voc,FF\n0,35,0.625,0.79\n1,35,0.625,0.79\n\n", |v, i| format!("{v},{}", 1e3 * i)),
        rows("t (s),V (V),I (A)\n", |v, _| {
            format!("{v},{},{}", 0.52 + 1e-3 * (1e5 * v).sin(), 0.033 + 1e-4 * (1e4 * v).sin())
        }) + &rows("\nV (V),I (A)\n", |v, i| format!("{v},{i}")),
        rows("day,curve\nfirst,V*I", |v, i| format!("#{v}*{i}")).replace("\n#", "#"),
        rows("Current (mA)\nVoltage (V)\n\n", |v, i| format!("{}\t{v}", 1e3 * i)),
        rows("V (V),I (A),Heater current (A)\n", |v, i| format!("{v},{i},{}", 2.0 + (1e4 * v).sin())),
    ] {
        let curves = read(&text);
        assert_eq!((curves.len(), curves[0].warnings()), (1, &[][..]), "{}", &text[..60]);
        assert_close(curves[0].metrics().isc, ISC, 1e-4, &text[..60]);
        assert_close(curves[0].metrics().voc, VOC, 1e-4, &text[..60]);
    }
}

#[test]
fn each_curve_gets_its_own_area() {
    for head in ["Area (cm2)\t[0.1, 0.2]\n", "Area (mm2)\t10\t20\n", "Pixel\tArea (cm2)\na\t0.1\nb\t0.2\n\n"]
    {
        let head = format!("{head}V (V)\tJ (A/cm2)\tJ (A/cm2)\n");
        let curves = read(&rows(&head, |v, i| format!("{v}\t{i}\t{i}")));
        assert_close(curves[0].metrics().isc, 0.1 * ISC, 1e-6, &head);
        assert_close(curves[1].metrics().isc, 0.2 * ISC, 1e-6, &head);
    }
}

#[test]
fn curves_packed_into_cells_are_unpacked() {
    for (open, mark, close) in [("", ";", ""), ("\"[", ", ", "]\""), ("", " ", "")] {
        let row = |suns: f64| {
            let (v, i): (Vec<_>, Vec<_>) =
                points().map(|(v, i)| (v.to_string(), (suns * i).to_string())).unzip();
            format!("at {suns},{},{open}{}{close},{open}{}{close}\n", suns * ISC, v.join(mark), i.join(mark))
        };
        let curves = read(&format!("Time,Isc (A),Voltages (V),Currents (A)\n{}{}", row(1.0), row(0.5)));
        assert_eq!((curves.len(), curves[1].name(), curves[1].warnings()), (2, "at 0.5", &[][..]));
        assert_close(curves[1].metrics().isc, 0.5 * ISC, 1e-6, mark);
    }
}

#[test]
fn a_doubtful_reading_never_passes_in_silence() {
    let plain = |v, i| format!("{v},{i}");
    assert_warns(&rows("Isc (A),0.035\nV (V),I (mA)\n", plain), "but the file states 0.035");
    assert_warns(&rows("Voc (V),1.1\nV (V),I (A)\n", plain), "Voc is 0.625");
    assert_warns(&rows("FF (%),55\nV (V),I (A)\n", plain), "FF is");
    assert_warns(
        &rows("Area (cm2),2\nV (V),I (A),J (A/cm2)\n", |v, i| format!("{v},{i},{}", 4.0 * i)),
        "0.25 cm²",
    );
    assert_warns(&rows("V,I\n", |v, i| format!("{v},{}", 1e3 * i)), "mA or mA/cm² is as likely");
    assert_warns(&rows("V,J\n", |v, i| format!("{v},{}", 1e4 * i)), "A/m² is as likely");
    assert_warns(&rows("V,I\n", |v, _| format!("{v},{}", (1e4 * v).sin())), "no curve in the file");
    let log = String::from_iter(
        (0..3000).map(f64::from).map(|t| format!("{},{}\n", (t / 9.0).sin(), (t * t).sin())),
    );
    assert!(refusal(format!("V,I\n{log}")).contains("as a log over time does"));

    let sandbox = Sandbox::with("");
    sandbox.write("a.csv", rows("Voc (V),1.1\nV (V),I (A)\n", plain));
    for command in ["inspect a.csv --plot none", "fit a.csv --model single --plot none"] {
        assert!(sandbox.ends_with(0, command).err.contains("warning: the reading contradicts the file"));
    }
    assert!(sandbox.json("inspect a.csv")["curves"][0]["warnings"][0].is_string());
}

#[test]
fn metrics_stand_close_rows_and_stray_readings() {
    assert_close(stored("twin-points.csv")[0].metrics().isc, 0.06986, 2e-3, "twins");
    assert_close(stored("two-glitches.csv")[0].metrics().pmax, 0.07998, 0.03, "glitches");
    let (voltage, current): (Vec<f64>, Vec<f64>) = points().unzip();
    let pmax = Curve::new(&voltage, &current).unwrap().metrics().pmax.unwrap();
    for (place, factor) in (0..56).flat_map(|place| [(place, 0.3), (place, 1.5)]) {
        let mut spoilt = current.clone();
        spoilt[place] *= factor;
        let (curve, context) = (Curve::new(&voltage, &spoilt).unwrap(), format!("row {place} × {factor}"));
        assert_close(curve.metrics().isc, ISC, 1e-4, &context);
        assert_close(curve.metrics().pmax, pmax, 2e-3, &context);
    }
}

#[test]
fn what_is_not_read_is_named() {
    let file = |name: &str| fs::read(format!("{FOLDER}/{name}")).unwrap();
    for (bytes, words) in [
        (file("matlab.mat"), "MATLAB"),
        (file("formulas.xlsx"), "row 2: formulas from here on have no stored value"),
        (b"{\"v\": [0, 1, 2],\n\"i\": [3, NaN, 1]}".to_vec(), "JSON"),
        (b"[[0, 3],\n[1, 2],\n[2, 0]]".to_vec(), "JSON"),
        (b"cell\ni1 0 1 5\nd1 1 0 dm\n.MODEL dm d\n".to_vec(), "SPICE"),
        (b"II*\0\x08\0\0\0".to_vec(), "TIFF"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF".to_vec(), "JPEG"),
    ] {
        let message = refusal(bytes);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_stray_cell_does_not_fill_a_sheet() {
    let curve = &stored("stray-cell.ods")[0];
    assert_close(curve.current().last().copied(), -0.111_321_711_545_557_06, 1e-12, "ods");
    #[cfg(target_os = "linux")]
    {
        let script =
            format!("ulimit -v 1000000; exec \"$0\" inspect {FOLDER}/stray-cell.ods --json --threads 1");
        let mut shell = std::process::Command::new("sh");
        assert!(shell.args(["-c", &script, env!("CARGO_BIN_EXE_mjsim")]).output().unwrap().status.success());
    }
}

#[test]
fn an_ods_file_shows_neither_hidden_sheets_nor_comments() {
    let number = |value: f64| format!("<table:table-cell office:value-type='float' office:value='{value}'/>");
    let text =
        |inner: &str| format!("<table:table-cell office:value-type='string'>{inner}</table:table-cell>");
    let sheet = |name: &str, factor: f64| {
        let comment = "<office:annotation><text:p>was (A)</text:p></office:annotation>";
        let head = text("<text:p>V</text:p>")
            + &text(&format!("<text:p>I &amp; more<text:s/>(mA)</text:p>{comment}"));
        let row = |cells: String| format!("<table:table-row>{cells}</table:table-row>");
        let body = rows(&row(head), |v, i| row(number(v) + &number(factor * i)));
        format!("<table:table table:name='{name}' table:style-name='{name}'>{body}</table:table>")
    };
    let style = "<style:style style:name='old'><style:table-properties table:display='false'/></style:style>";
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    write!(
        archive,
        "<office:document-content>{style}{}{}</office:document-content>",
        sheet("old", 1.0),
        sheet("new", 1e3)
    )
    .unwrap();
    let curves = parse_curves(archive.finish().unwrap().get_ref(), "a.ods", &ReadOptions::default()).unwrap();
    assert_eq!((curves.len(), curves[0].name()), (1, "I & more"));
    assert_close(curves[0].metrics().isc, ISC, 1e-6, "ods");
}

#[test]
fn an_eqe_is_told_from_raw_signals_and_may_be_formatted_as_percent() {
    let isc = |file: &str| {
        let cell =
            format!("elements.c = {{ type = 'subcell', nodes = ['out', 0], eqe = '{file}', j01 = 1e-19 }}");
        simulated_isc(&sandbox_with(file, &format!("conditions.spectrum = 'am1.5g'\n{cell}")))
    };
    assert_close(isc("eqe-percent-cells.xlsx"), isc("eqe.csv").unwrap(), 1e-12, "percent");
    for file in ["eqe-raw-first.txt", "eqe-signal-first.txt"] {
        assert_close(isc(file), 0.021003, 1e-3, file);
    }
}

#[test]
fn a_map_is_neither_a_hidden_sheet_nor_in_false_colour() {
    let mesh = |file: &str| {
        let netlist = format!(
            "conditions.suns = 500\n\
             elements.c = {{ type = 'mesh', nodes = ['out', 0], width = 0.3, height = 0.3, nx = 4, ny = 4, \
             fingers = {{ count = 1, width = 0.001, resistance = 1 }}, profile.file = '{file}', \
             stack = [{{ name = 't', type = 'subcell', sheet = 300, jl = 0.014, j01 = 1e-20 }}] }}"
        );
        sandbox_with(file, &netlist)
    };
    assert_close(simulated_isc(&mesh("map-hidden-sheet.xlsx")), 0.26537255, 1e-5, "hidden sheet");
    mesh("map-false-colour.png").refuses("run a.toml", "false colour");
}

#[test]
fn a_power_with_a_mistyped_unit_is_no_second_curve() {
    let curves = read(&rows("U[V]\tI[A]\tP[A]\n", |v, i| format!("{v}\t{i}\t{}", v * i)));
    assert_eq!(curves.len(), 1);
    assert_close(curves[0].metrics().isc, ISC, 1e-6, "power");
    let pixels = read(&rows("U[V]\tN[A]\tP[A]\n", |v, i| format!("{v}\t{i}\t{}", i - 0.01)));
    assert_eq!(pixels.len(), 2);
}

#[test]
fn sweeps_may_lie_in_rows_that_are_named_by_turns() {
    let sweep = |loss: f64| {
        let row = |value: &dyn Fn(f64, f64) -> f64| {
            Vec::from_iter(points().map(|(v, i)| value(v, i - loss).to_string())).join(",")
        };
        format!("VOpc,{}\nIOpc,{}\nPOpc,{}\n", row(&|v, _| v), row(&|_, i| i), row(&|v, i| v * i))
    };
    let curves = read(&[0.0, 0.01, 0.02].map(sweep).concat());
    assert_eq!(curves.len(), 3);
    assert_close(curves[0].metrics().voc, VOC, 1e-3, "first");
    assert_close(curves[2].metrics().isc, ISC - 0.02, 1e-6, "last");
}

#[test]
fn headings_count_across_results_in_other_columns() {
    let results = "PCE\t17\nRs\t1\nRsh\t900\nPmax\t17\nRun\t2\n";
    let head = format!("\tResults\tVoltage (mV)\tCurrent (mA)\n{results}");
    let curves = read(&rows(&head, |v, i| format!("\t\t{}\t{}", 1e3 * v, 1e3 * i)));
    assert_close(curves[0].metrics().isc, ISC, 1e-6, "current");
    assert_close(curves[0].metrics().voc, VOC, 1e-3, "voltage");
}

#[test]
fn spaces_for_one_separator_do_not_shift_the_names() {
    let curves = read(&rows("# voltage   new\taged\n", |v, i| format!("{v}\t{i}\t{}", i - 0.01)));
    assert_eq!(Vec::from_iter(curves.iter().map(Curve::name)), ["new", "aged"]);
    assert_close(curves[0].metrics().isc, ISC, 1e-6, "new");
}

#[test]
fn a_default_area_and_a_huge_bare_current_are_doubted() {
    let with_area = |area: f64| {
        rows(&format!("Electrode surface area : {area} cm²\nEwe/V\tI/mA\n"), |v, i| {
            format!("{v}\t{}", 1e3 * i)
        })
    };
    assert_warns(&with_area(0.001), "the instrument's default");
    assert!(read(&with_area(0.01))[0].warnings().is_empty());
    assert_warns(&rows("V,I\n", |v, i| format!("{v},{}", 2e3 * (ISC - i))), "mA or mA/cm² is as likely");
}

#[test]
fn a_dark_sweep_that_reaches_forward_bias_leaves_no_doubt_of_the_polarity() {
    let row = |k: i32| {
        let v = f64::from(k) / 50.0;
        format!("{v},{}\n", 1e-9 * (v / 0.036).exp_m1() + 1e-3 * v)
    };
    let curves = read(&(-250..=32).map(row).fold("V (V),I (A)\n".to_owned(), |text, row| text + &row));
    assert!(!curves[0].notes().concat().contains("--polarity"), "{:?}", curves[0].notes());
}

#[test]
fn a_signal_beside_its_monitor_is_doubted_as_an_eqe() {
    let sandbox = Sandbox::with(
        "conditions.spectrum = 'am1.5g'\n\
         elements.c = { type = 'subcell', nodes = ['out', 0], eqe = 'raw.txt', j01 = 1e-19 }\n\
         analyses.iv = { type = 'iv', port = ['out', 0] }",
    );
    let row = |nm: i32| format!("{nm}0\t0.2\t0.3\n");
    sandbox
        .write("raw.txt", (40..=90).map(row).fold("Wavelength\tSample\tMonitor\n".to_owned(), |a, b| a + &b));
    let warnings = sandbox.ends_with(0, "run a.toml").err;
    assert!(warnings.contains("column 2 looks like a raw signal"), "{warnings}");
}

#[test]
fn lines_that_a_spreadsheet_saved_as_one_field_are_split() {
    for (open, mark, close) in [("\"", ";", "\""), ("\"", ",", "\""), ("", ";", ","), ("\"", "\t", "\",,")] {
        let head = format!("{open}V (V){mark}I (mA){close}\n");
        let curves = read(&rows(&head, |v, i| format!("{open}{v}{mark}{}{close}", 1e3 * i)));
        assert_close(curves[0].metrics().isc, ISC, 1e-6, &head);
    }
}

#[test]
fn readings_before_the_contact_closes_do_not_lower_isc() {
    let dead = String::from_iter((-20..0).map(|k| format!("{},1e-9\n", f64::from(k) / 100.0)));
    let curve = &read(&rows(&format!("V (V),I (A)\n{dead}"), |v, i| format!("{v},{i}")))[0];
    assert_close(curve.metrics().isc, ISC, 1e-4, "dead start");
    assert!(curve.notes().concat().contains("left out 20 of 85"), "{:?}", curve.notes());
}

#[test]
fn a_plateau_above_zero_volts_is_no_clipped_breakdown() {
    // The first two readings lie so close that their line plunges towards 0 V.
    let lowest = [(0.05, ISC - 2e-6), (0.050_001, ISC)].into_iter();
    let sag = |v: f64| 0.02 * (v - 0.2).max(0.0);
    let rest = points().skip(6).map(|(v, i)| (v, i - sag(v)));
    let (voltage, current): (Vec<f64>, Vec<f64>) = lowest.chain(rest).unzip();
    assert_eq!(Curve::new(&voltage, &current).unwrap().voltage().len(), voltage.len());
}

#[test]
fn stray_readings_are_judged_by_the_photocurrent_however_low_the_fill_factor() {
    let voltage = Vec::from_iter((-3..=170).map(|k| f64::from(k) / 10.0));
    let sagging = |v: f64| 0.15 * (1.0 - v / 16.0) + 0.85 * (-(v - 1.0).max(0.0) / 2.0).exp();
    for (factor, is_stray) in [(0.98, false), (0.9, true)] {
        let mut current = Vec::from_iter(voltage.iter().copied().map(sagging));
        current[5] *= factor;
        let notes = Curve::new(&voltage, &current).unwrap().notes().concat();
        assert_eq!(notes.contains("stray"), is_stray, "{notes}");
    }
}

#[test]
fn a_load_that_is_switched_off_gives_voc() {
    let head = format!("V (V),I (A)\n{}", format!("{VOC},1e-5\n").repeat(5));
    let text = rows(&head, |v, i| if i > 0.7 * ISC { format!("{v},{i}") } else { String::new() });
    assert_close(read(&text)[0].metrics().voc, VOC, 1e-6, "at rest");
}

#[test]
fn the_corner_of_a_matrix_names_its_rows_first() {
    for corner in ["U [mV]/Exposure [h]", "U (mV) \\ T (K)"] {
        let curves =
            read(&rows(&format!("{corner}\t1\t2\n"), |v, i| format!("{}\t{i}\t{}", 1e3 * v, 0.9 * i)));
        assert_eq!(curves.len(), 2, "{corner}");
        assert_close(curves[0].metrics().voc, VOC, 1e-4, corner);
    }
}

#[test]
fn an_unknown_unit_per_area_is_named_and_may_be_given() {
    let text = rows("V (V),Current density (mmA/cm²)\n", |v, i| format!("{v},{i}"));
    let message = refusal(&text);
    assert!(message.contains("\"mmA/cm²\" above") && message.contains("--current-unit"), "{message}");
    let sandbox = Sandbox::with("");
    sandbox.write("a.csv", text);
    let read = sandbox.json("inspect a.csv --current-unit A/cm2");
    assert_close(read["curves"][0]["metrics"]["isc"].as_f64(), ISC, 1e-6, "given");
}

#[test]
fn a_reverse_scan_beside_forward_voltages_is_turned_or_doubted() {
    let back = Vec::from_iter(points().map(|point| point.1));
    let table = |isc: &str| {
        let summary = format!("0.625\t0.79\t{isc}\n").repeat(2);
        let head = format!("Voc (V)\tFF\tIsc (A)\n{summary}\nV (V)\tI (A)\tI (A)\n");
        rows(&head, |v, i| format!("{v}\t{i}\t{}", back[64 - (100.0 * v).round() as usize]))
    };
    let curves = read(&table("0.035"));
    assert_eq!((curves.len(), curves[1].warnings()), (2, &[][..]));
    assert_close(curves[1].metrics().voc, VOC, 1e-4, "turned");
    assert!(curves[1].notes().concat().contains("from the last row up"));

    let head = "Voc (V)\t0.625\t0.625\nFF\t0.79\t0.79\n\nV (V)\tI (A)\tI (A)\n";
    let curves = read(&rows(head, |v, i| format!("{v}\t{i}\t{}", i - 0.1 * v)));
    assert!(curves[0].warnings().is_empty() && curves[1].warnings()[0].contains("0.625"), "{:?}", curves[1]);
}

#[test]
fn columns_under_a_title_of_differences_are_no_curve() {
    let row = |v: f64, i: f64| format!("{v},{i},{},{}", 0.5 * v, 0.5 * i);
    assert_eq!(read(&rows("Measured,,Difference in percent,\nV,I,V,I\n", row)).len(), 1);
    assert_eq!(read(&rows("New,,Aged,\nV,I,V,I\n", row)).len(), 2);
}

#[test]
fn a_dark_knee_just_below_zero_volts_is_doubted() {
    let dark = |stretch: f64| rows("V (V),I (A)\n", |v, i| format!("{},{}", -stretch * v, i - ISC));
    assert_warns(&dark(1.0), "swapped leads is as likely");
    assert!(!read(&dark(20.0))[0].warnings().concat().contains("swapped leads"));
}

#[test]
fn a_spectrum_in_relative_units_is_refused() {
    let sandbox = Sandbox::with(
        "conditions.spectrum = 'lamp.csv'\n\
         elements.c = { type = 'subcell', nodes = ['out', 0], eqe = 1.0, eg = 1.12, j01 = 1e-19 }\n\
         analyses.iv = { type = 'iv', port = ['out', 0] }",
    );
    let table = String::from_iter((40..=90).map(|nm| format!("{nm}0,0.5\n")));
    for unit in ["1", "counts", "normalized"] {
        sandbox.write("lamp.csv", format!("wavelength (nm),intensity ({unit})\n{table}"));
        sandbox.refuses("run a.toml", "no unit of spectral irradiance");
    }
}

#[test]
fn an_unsettled_first_reading_does_not_swap_a_dark_diodes_leads() {
    let text =
        rows("V (V),I (A)\n-0.03,-1e-4\n-0.02,-2e-9\n-0.01,-1e-9\n", |v, i| format!("{v},{}", ISC - i));
    let curve = &read(&text)[0];
    assert_close(curve.voltage().last().copied(), 0.64, 1e-12, "unsettled");
    assert!(curve.warnings().is_empty(), "{:?}", curve.warnings());
}
