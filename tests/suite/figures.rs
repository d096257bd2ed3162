//! `[plots]`: each format is read back, and what is wrong shows before anything is solved.

use std::collections::HashMap;

use serde_json::Value;

use crate::sandbox::{CELL, Sandbox};
use crate::solving::assert_near;

const STYLED: &str = r#"
area = 2
sweep.suns = [1, 2]

[plots.paper]
title = "Über <cells>"
xlabel = "Bias"
ylabel = "J (mA/cm2)"
xlim = [0.1, 0.7]
ylim = [0, 40]
labels = ["dim", "bright"]
size = ["85 mm", "6 cm"]
font_size = 7
dpi = 254
"#;
const LABELS: [&str; 9] =
    ["Über <cells>", "Bias (V)", "J (mA/cm²)", "dim", "bright", "0.1", "0.7", "0", "40"];

fn drawn(keys: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!("{CELL}{keys}"));
    let outcome = sandbox.ends_with(0, "run a.toml --out . --plot svg,png,pdf --report");
    assert!(!outcome.err.contains("warning"), "{}", outcome.err);
    sandbox
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    text.split_once(before).unwrap().1.split_once(after).unwrap().0
}

pub fn texts(svg: &str) -> Vec<String> {
    svg.split("<text ")
        .skip(1)
        .map(|text| between(text, ">", "</text>").trim().replace("&lt;", "<").replace("&gt;", ">"))
        .collect()
}

pub fn report(sandbox: &Sandbox, file: &str) -> Value {
    serde_json::from_str(between(&sandbox.read(file), "id=\"data\">", "</script>")).unwrap()
}

/// The first panel of a figure, as the report has it.
pub fn panel(sandbox: &Sandbox, name: &str) -> Value {
    let report = report(sandbox, "report.html");
    let mut figures = report["sections"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|section| section["figures"].as_array().unwrap());
    figures.find(|figure| figure["name"] == name).unwrap()["figure"]["panels"][0].clone()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn svg_has_the_size_the_type_the_ranges_and_the_labels() {
    let svg = drawn(STYLED).read("paper.svg");
    assert!(svg.contains("width=\"85mm\" height=\"60mm\""));
    let texts = texts(&svg);
    assert!(
        LABELS.iter().all(|label| texts.contains(&(*label).into())) && !texts.contains(&"0.8".into()),
        "{texts:?}"
    );
    let units: f64 = between(&svg, "viewBox=\"0 0 ", " ").parse().unwrap();
    let heading = svg.split("<text ").find(|text| text.contains("Bias (V)")).unwrap();
    assert_near(
        between(heading, "font-size=\"", "\"").parse::<f64>().unwrap() * 85.0 / units / 25.4 * 72.0,
        7.0,
        1e-3,
    );
}

#[test]
fn png_has_the_size_and_the_range() {
    let file = std::fs::read(drawn(STYLED).path("paper.png")).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    assert_eq!((reader.info().size(), reader.info().pixel_dims.unwrap().xppu), ((850, 600), 10_000));
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let rows_with = |is_it: fn(&[u8]) -> bool, least: usize| -> Vec<f64> {
        let has = |row: &&[u8]| row.chunks(3).filter(|pixel| is_it(pixel)).count() > least;
        (0..).zip(pixels.chunks(3 * 850)).filter(|(_, row)| has(row)).map(|(row, _)| f64::from(row)).collect()
    };
    let frame = rows_with(|pixel| pixel.iter().all(|level| *level < 90), 600);
    let plateau = rows_with(|pixel| pixel == [0x00, 0x72, 0xb2], 250);
    let (top, bottom) = (frame[0], frame[frame.len() - 1]);
    assert_near(40.0 * (bottom - plateau[plateau.len() / 2]) / (bottom - top), 15.0, 0.3);
}

#[test]
fn pdf_has_the_size_the_labels_and_its_font() {
    let file = std::fs::read(drawn(STYLED).path("paper.pdf")).unwrap();
    let text: String = file.iter().map(|byte| char::from(*byte)).collect();
    let size = Vec::from_iter(
        between(&text, "/MediaBox [0 0 ", "]")
            .split(' ')
            .map(|points| points.parse::<f64>().unwrap() / 72.0 * 25.4),
    );
    assert_near(size[0], 85.0, 1e-4);
    assert_near(size[1], 60.0, 1e-4);
    assert!(text.contains("/FontFile2") && !text.contains("/Image") && file.len() < 40_000);
    let hex = |digits: &str| u32::from_str_radix(digits, 16).unwrap();
    let pairs = between(&text, "beginbfchar\n", "endbfchar").lines();
    let letters: HashMap<u32, char> =
        pairs.map(|pair| (hex(&pair[1..5]), char::from_u32(hex(&pair[8..12])).unwrap())).collect();
    let last = Vec::from_iter(text.rsplit(">>\nstream\n").next().unwrap().chars().map(|letter| letter as u8));
    let content = String::from_utf8(miniz_oxide::inflate::decompress_to_vec_zlib(&last).unwrap()).unwrap();
    // Strings are written with octal escapes, and each code has two bytes.
    let decoded = |shown: &str| -> String {
        let mut bytes = Vec::new();
        let mut rest = &shown[1..shown.len() - 1];
        while let Some(first) = rest.bytes().next() {
            let escaped = rest.as_bytes().get(1).copied().unwrap_or(0);
            let (byte, length) = match (first, b"btnfr".iter().position(|letter| *letter == escaped)) {
                (b'\\', Some(place)) => ([8, 9, 10, 12, 13][place], 2),
                (b'\\', None) if escaped.is_ascii_digit() => (u8::from_str_radix(&rest[1..4], 8).unwrap(), 4),
                (b'\\', None) => (escaped, 2),
                _ => (first, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
        bytes.chunks(2).map(|code| letters[&u32::from(code[1])]).collect()
    };
    let texts = Vec::from_iter(content.lines().filter_map(|line| line.strip_suffix(" Tj")).map(decoded));
    assert!(LABELS.iter().all(|label| texts.contains(&(*label).into())), "{texts:?}");
}

#[test]
fn slips_are_found_before_anything_is_solved() {
    for (keys, words) in [
        ("y = 'vcc'", "did you mean `voc`"),
        ("y = 'i(cell)'", "among the analysis's `probes`"),
        ("y = 'current_density'", "needs the analysis's `area`"),
        ("analysis = 'ivv'", "did you mean `iv`"),
        ("xlim = [1, 0]", "is empty"),
        ("ylim = [0, 1]\nyscale = 'log'", "cannot reach 0"),
        ("yunit = 'mV'", "cannot be shown in `mV`"),
        ("ylabel = 'J (mA/cm2)'", "plot `current_density`"),
        ("y = 'ff'\nylim = [70, 90]", "\"70 %\""),
        ("y = ['voc', 'ff']\nylim = [0, 1]", "different units"),
        ("z = 'voc'", "two swept paths"),
        ("zlim = [0, 1]", "without `z`"),
        ("size = [3.5, 2.5]", "3.5 in"),
        ("labels = ['a', 'b', 'c']", "has 2 lines"),
        ("legend = 'uper left'", "upper left"),
        ("data = [{ file = 'none.csv' }]", "none.csv"),
        ("colour = 'red'", "no key `colour`"),
    ] {
        let sandbox = Sandbox::with(&format!("{CELL}sweep.suns = [1, 2]\n[plots.p]\n{keys}"));
        for command in ["check a.toml", "run a.toml"] {
            sandbox.refuses(command, words);
            sandbox.refuses(command, "a.toml:");
        }
        assert_eq!(sandbox.files("."), ["a.toml"]);
    }
    let blank = Sandbox::with(&format!("{CELL}[plots.p]\nylim = [5, 6]"));
    assert!(blank.ends_with(0, "run a.toml").err.contains("shows no point"));
}

#[test]
fn expressions_of_metrics_paths_and_params_are_drawn() {
    let sandbox = drawn(
        "sweep.suns = [4, 1, 2]\n[params]\nk = 3\n[plots.p]\ny = 'k * isc / suns^2'\n[plots.iv]\ny = '-power'",
    );
    let line = &panel(&sandbox, "p")["series"][0];
    assert_eq!([numbers(&line["x"]), numbers(&line["y"])], [[1.0, 2.0, 4.0], [0.09, 0.045, 0.0225]]);
    assert!(texts(&sandbox.read("iv.svg")).contains(&"-power (mW)".into()));
}

#[test]
fn measured_data_come_into_the_units_and_the_convention_of_the_plot() {
    let sandbox = Sandbox::with(&format!(
        "{CELL}area = 2\nconvention = 'load'\nsweep.temperature = [25]\n[plots.curve]\ndata = [{{ file = 'jv.csv' }}]\n\
         [plots.trend]\ny = ['voc', 'vmp']\nxunit = 'K'\ndata = {{ file = 'trend.csv', label = 'lab' }}"
    ));
    let row = |k: i32| format!("{},{}\n", 20 * k, 15.0 - 1e-9 * (f64::from(k) * 0.02 / 0.0257).exp());
    sandbox.write("jv.csv", format!("V (mV),J (mA/cm2)\n{}", String::from_iter((0..=31).map(row))));
    sandbox.write("trend.csv", "Vmp (mV);Temperature (K);Voc (V)\n540;298,15;0,62\n500;323,15;0,58\n");
    sandbox.prints("run a.toml --out . --report");
    let named = |figure: &str, name: &str| -> Vec<[Vec<f64>; 2]> {
        let series = panel(&sandbox, figure)["series"].as_array().unwrap().clone();
        series
            .iter()
            .filter(|series| series["name"] == name)
            .map(|series| [numbers(&series["x"]), numbers(&series["y"])])
            .collect()
    };
    let [x, y] = &named("curve", "jv")[0];
    assert_eq!((x[1], y[1]), (0.02, -0.015));
    assert_eq!(named("trend", "lab"), [[[25.0, 50.0], [0.62, 0.58]], [[25.0, 50.0], [0.54, 0.5]]]);
    assert!(texts(&sandbox.read("trend.svg")).contains(&"Temperature (K)".into()));
}

#[test]
fn contours_of_a_heat_map_lie_where_the_product_has_their_value() {
    let sandbox = drawn(
        "points = 0\nsweep = { suns = { from = 1, to = 5, points = 9 }, 'cell.il' = { from = 1, to = 3, points = 11 } }\n\
         [plots.map]\nz = 'isc'",
    );
    for figure in ["map", "iv"] {
        let contours = panel(&sandbox, figure)["heat"]["contours"].as_array().unwrap().clone();
        assert!(contours.len() > 3);
        for contour in contours {
            let level: f64 = contour["label"].as_str().unwrap().parse().unwrap();
            numbers(&contour["x"])
                .iter()
                .zip(numbers(&contour["y"]))
                .for_each(|(x, y)| assert_near(x * y, level, 1e-4));
        }
    }
}

#[test]
fn draws_make_a_band_and_constants_get_no_panel() {
    let netlist = CELL.replace("il = 0.03", "il = 'uniform(0.02, 0.04)'") + "monte_carlo.runs = 1000";
    let sandbox = Sandbox::with(&netlist);
    sandbox.prints("run a.toml --out . --report");
    let series = &panel(&sandbox, "iv")["series"];
    let band = numbers(&series[0]["y"]);
    assert_near(band[0], 0.021, 5e-4);
    assert_near(band[band.len() - 1], 0.039, 5e-4);
    assert_near(numbers(&series[1]["y"])[0], 0.03, 1e-3);

    let texts = texts(&drawn("sweep.'cell.rs' = [0.1, 1, 3]").read("iv.metrics.svg"));
    assert!(texts.contains(&"Vmp (V)".into()) && !texts.contains(&"Isc (mA)".into()), "{texts:?}");
    assert!(texts.iter().any(|text| text.starts_with("Constant within 0.1 %: Isc 30 mA; Voc")), "{texts:?}");
}

#[test]
fn shards_bring_their_plots_and_their_netlist_to_the_merge() {
    let more = "sweep.suns = [1, 2, 3]\n[analyses.dark]\ntype = 'iv'\nport = ['out', 0]\nfrom = 0\nto = 0.5\n\
                [plots.both]\nanalysis = ['dark', 'iv']";
    let sandbox = drawn(more);
    sandbox.prints("run a.toml --shard 1/2 --out s");
    sandbox.prints("run a.toml --shard 2/2 --out s");
    sandbox.prints("merge s --report");
    assert_eq!(sandbox.read("s/both.svg"), sandbox.read("both.svg"));
    assert_eq!(report(&sandbox, "s/report.html")["netlist"], format!("{CELL}{more}"));
    assert!(sandbox.ends_with(0, "run a.toml --analysis iv").err.contains("needs dark too"));
}

#[test]
fn a_report_of_many_runs_is_thinned_and_says_so() {
    let sandbox = Sandbox::with(&format!(
        "title = '</script><b>'\n{CELL}points = 11\nsweep = {{ suns = {{ from = 1, to = 9, points = 60 }}, 'cell.rs' = {{ from = 0, to = 1, points = 50 }} }}"
    ));
    sandbox.prints("run a.toml --out . --report --plot none");
    let report = report(&sandbox, "report.html");
    assert_eq!(report["title"], "</script><b>");
    let section = &report["sections"][0];
    assert_eq!(section["table"]["rows"].as_array().unwrap().len(), 3000);
    assert!((800..=1000).contains(&section["explorer"]["curves"].as_array().unwrap().len()));
    assert!(section["notes"][0].as_str().unwrap().starts_with("Thinned"));
}

#[test]
fn the_f_factor_is_the_ratio_of_the_diodes_currents_at_maximum_power() {
    for series in [1, 100] {
        let netlist = CELL.replace("i01 = 1e-12", &format!("i01 = 1e-12, i02 = 1e-7, series = {series}"));
        let document = Sandbox::with(&netlist).json("run a.toml");
        let metric = |name: &str| document["analyses"]["iv"]["runs"][0]["metrics"][name].as_f64().unwrap();
        let x = metric("vmp") / f64::from(series) / (1.380_649e-23 * 298.15 / 1.602_176_634e-19);
        assert_near(metric("f_factor") / (1e5 * (x / 2.0).exp_m1() / x.exp_m1()), 1.0, 1e-9);
    }
}

#[test]
fn a_fit_with_a_pair_held_on_a_contour_has_that_rise_of_chi_squared() {
    let sandbox = Sandbox::with("");
    sandbox.prints("new synthetic-cell.csv");
    let fit = "fit synthetic-cell.csv --model double";
    sandbox.prints(&format!("{fit} --contours rs,i01 --netlist best.toml --out . --report"));
    assert!(
        sandbox.read("fit.svg").contains("Pmax: ") && sandbox.read("fit.contours.svg").contains("95.4 %")
    );
    let freedom = sandbox.read("fit.points.csv").lines().count() as f64 - 6.0;
    let squares =
        |flags: &str| sandbox.json(&format!("{fit}{flags}"))["fits"][0]["rmse"].as_f64().unwrap().powi(2);
    let (table, least) = (sandbox.read("fit.contours.csv"), squares(""));
    assert_eq!(table.lines().count(), 1 + 3 * 73);
    for row in table.lines().skip(1).step_by(17) {
        let cells = Vec::from_iter(row.split(','));
        let rise =
            freedom * (squares(&format!(" --fix rs={} --fix i01={}", cells[5], cells[6])) / least - 1.0);
        assert_near(rise / cells[3].parse::<f64>().unwrap(), 1.0, 0.02);
    }
    sandbox.refuses(&format!("{fit} --contours rs,n1"), "n1 has no contours");
    sandbox.refuses(&format!("{fit} --contours rs"), "two different parameters");
}
