//! Plots that could show a wrong number, or hide a right one.

use serde_json::Value;

use crate::figures::{numbers, panel, report, texts};
use crate::sandbox::{CELL, Sandbox};
use crate::solving::assert_near;

const SUNS: &str = "sweep.suns = [1, 2]";
const LOAD: &str = "[analyses.load]\ntype = 'iv'\nport = ['out', 0]\nconvention = 'load'";

/// The plot `p`, whose data may be in `d.csv`.
struct Plot {
    sandbox: Sandbox,
    panel: Value,
    warnings: String,
}

fn sandbox(analysis: &str, keys: &str, file: &str) -> Sandbox {
    let cell = CELL.replace("i01 =", "eg = 1.1, i01 =");
    let sandbox = Sandbox::with(&format!("{cell}{analysis}\n[plots.p]\n{}", keys.replace("; ", "\n")));
    sandbox.write("d.csv", file);
    sandbox
}

fn plot(analysis: &str, keys: &str, file: &str) -> Plot {
    let sandbox = sandbox(analysis, keys, file);
    let said = sandbox.ends_with(0, "run a.toml --out . --report").err;
    let warnings = String::from_iter(said.lines().filter(|line| line.starts_with("warning")));
    Plot { panel: panel(&sandbox, "p"), sandbox, warnings }
}

/// A cell's curve in `unit`, with this photocurrent, to well past Voc.
fn curve(unit: &str, light: f64) -> String {
    let row = |k| {
        let volts = 0.02 * f64::from(k);
        format!("{volts:.2},{}\n", light * (1.0 - ((volts - 0.6) / 0.026).exp()))
    };
    format!("V (V),I ({unit})\n{}", String::from_iter((0..=33).map(row)))
}

impl Plot {
    /// The first number of a series, as the axis's labels have it.
    fn shown(&self, series: &Value, axis: &str) -> f64 {
        let [factor, offset] = ["factor", "offset"].map(|key| self.panel[axis][key].as_f64().unwrap());
        (numbers(&series[axis])[0] + offset) * factor
    }

    fn simulated(&self, axis: &str) -> f64 {
        self.shown(&self.panel["series"][0], axis)
    }

    fn measured(&self, axis: &str) -> f64 {
        self.shown(self.panel["series"].as_array().unwrap().last().unwrap(), axis)
    }

    fn texts(&self) -> Vec<String> {
        texts(&self.sandbox.read("p.svg"))
    }

    fn says(&self, text: &str) -> bool {
        self.texts().iter().any(|own| own == text)
    }
}

#[test]
fn a_named_unit_converts_only_what_has_a_unit() {
    for (keys, heading, value) in [
        ("y = '1000 * isc'; yunit = 'mA'", "1000 * isc (mA)", 30.0),
        ("y = '1000 * isc'; ylabel = 'I (mA)'", "I (mA)", 30.0),
        ("y = '100 * isc'; yunit = '%'", "100 * isc (%)", 3.0),
        ("y = 'isc / isc'; yunit = '%'", "isc / isc (%)", 100.0),
        ("y = 'isc / isc'; ylabel = 'Share (%)'", "Share (%)", 100.0),
        ("y = 'isc'; ylabel = 'Isc/uA'", "Isc (µA)", 30_000.0),
        ("y = 'isc'; ylabel = 'Isc'; yunit = ''", "Isc", 0.03),
        ("y = 'max(ff, 1)'; ylabel = 'FF (-)'; ylim = [0, 1]", "FF (-)", 1.0),
    ] {
        let plot = plot(SUNS, keys, "");
        assert_near(plot.simulated("y") / value, 1.0, 1e-4);
        assert!(plot.says(heading) && plot.warnings.is_empty(), "{:?} {}", plot.texts(), plot.warnings);
    }
    assert!(plot(SUNS, "y = 'sqrt(isc^2)'; yunit = 'mA'", "").warnings.contains("without converting"));
}

#[test]
fn data_and_limits_come_into_the_unit_that_an_expression_is_said_to_have() {
    for (name, heading, value) in
        [("yunit = 'mA'", "I (mA)", 29.0), ("ylabel = 'I (mA)'", "I (A)", 0.029), ("yunit = 'mA'", "I", 29.0)]
    {
        let keys =
            format!("y = '1000 * isc'; {name}; ylim = [10, '0.07 A']; data = {{ file = 'd.csv', y = 2 }}");
        let plot = plot(SUNS, &keys, &format!("suns,{heading}\n1,{value}\n2,{value}\n"));
        assert_near(plot.measured("y"), 29.0, 1e-6);
        assert_near(numbers(&plot.panel["y"]["range"])[1], 70.0, 1e-6);
    }
    let keys = "y = '100 * ff'; ylabel = 'FF (%)'; data = { file = 'd.csv' }";
    assert_near(plot(SUNS, keys, "suns,eta (%)\n1,12\n2,13\n").measured("y"), 12.0, 1e-9);
    sandbox(SUNS, keys, "suns,U (V)\n1,12\n2,13\n").refuses("check a.toml", "its axis has %");
}

#[test]
fn a_shifted_temperature_is_on_no_scale() {
    let sweep = "sweep.temperature = [10, 50]";
    assert!(plot(sweep, "x = 'temperature + 273.15'; y = 'voc'", "").says("temperature + 273.15"));
    assert_near(
        plot(sweep, "x = 'temperature - 25'; y = 'voc'; xunit = 'K'", "").simulated("x"),
        -15.0,
        1e-9,
    );
}

#[test]
fn the_range_holds_measured_curves_and_every_analysis() {
    for (analysis, sign) in [("", 1.0), ("convention = 'load'", -1.0)] {
        let plot = plot(analysis, "data = { file = 'd.csv' }", &curve("mA", 43.0));
        let mut range = Vec::from_iter(numbers(&plot.panel["y"]["range"]).iter().map(|end| sign * end));
        range.sort_by(f64::total_cmp);
        assert!((0.043..0.05).contains(&range[1]) && (-0.015..-0.01).contains(&range[0]), "{range:?}");
    }
    let range = numbers(&plot(LOAD, "analysis = ['load', 'iv']", "").panel["y"]["range"]);
    assert!(range[0] < -0.03 && range[1] > 0.03, "{range:?}");
}

#[test]
fn headings_give_their_units_and_names_are_not_units() {
    for (y, heading, value, shown) in [
        ("ff", "ff", 0.8, 80.0),
        ("ff", "FF (-)", 0.8, 80.0),
        ("voc", "VOC (MV)", 620.0, 0.62),
        ("pmax", "pmax_mW", 15.0, 15.0),
        ("pmax", "Pmax/uW", 15_000.0, 15.0),
    ] {
        let file = format!("Cell 7\nsuns,{heading}\n1,{value}\n2,{value}\n");
        assert_near(
            plot(SUNS, &format!("y = '{y}'; data = {{ file = 'd.csv' }}"), &file).measured("y"),
            shown,
            1e-6,
        );
    }
}

#[test]
fn rows_of_a_table_are_not_lost_or_split_in_silence() {
    let keys = "y = 'voc'; data = { file = 'd.csv' }";
    assert!(plot(SUNS, keys, "suns,voc\n1,0.62\n2,n/a\n3,0.63\n").warnings.contains("left out 1 row"));
    sandbox(SUNS, keys, "suns,voc\n1,0,62\n2,0,63\n").refuses("check a.toml", "commas marked both");
}

#[test]
fn points_take_their_units_and_no_keys_of_a_file() {
    let keys = |more: &str| format!("y = 'pmax'; data = {{ points = [[293.15, 15], ['30 C', 14]], {more} }}");
    let sweep = "sweep.temperature = [10, 50]";
    let plot = plot(sweep, &keys("xunit = 'K', yunit = 'mW'"), "");
    assert_eq!(numbers(&plot.panel["series"][1]["x"]), [20.0, 30.0]);
    assert_eq!(numbers(&plot.panel["series"][1]["y"]), [0.015, 0.014]);
    for key in ["x", "y", "area", "curve"] {
        sandbox(sweep, &keys(&format!("{key} = 1")), "").refuses("check a.toml", "no effect beside `points`");
    }
    sandbox(sweep, &keys("yunit = 'mV'"), "").refuses("check a.toml", "its axis has W");
    sandbox(SUNS, "y = 'voc'; data = { file = 'd.csv', area = 2 }", "1,2\n3,4\n")
        .refuses("check a.toml", "no effect");
}

#[test]
fn a_table_of_powers_is_not_read_as_currents() {
    let file = "Voltage (V),Power (mW)\n0.1,3\n0.2,6\n0.3,9\n";
    for (keys, file) in [("", file), (", x = 1, y = 2", file), (", yunit = 'mW'", "0.1,3\n0.2,6\n0.3,9\n")] {
        let data = format!("data = {{ file = 'd.csv'{keys} }}");
        assert_near(plot("", &format!("y = 'power'; {data}"), file).measured("y"), 3.0, 1e-9);
        sandbox("", &data, file).refuses("check a.toml", "gives a power");
    }
}

#[test]
fn the_keys_of_a_curve_are_those_of_the_plot() {
    let file = curve("mA", 43.0);
    sandbox("", "data = { file = 'd.csv', x = 'U', y = 'J' }", &file)
        .refuses("check a.toml", "with `x` and `y`");
    let turned = "x = 'current'; y = 'voltage'; data = { file = 'd.csv', x = 2, y = 1, xunit = 'mA' }";
    assert_near(plot("", turned, &file).measured("x"), 43.0, 1e-3);
}

#[test]
fn densities_need_an_area_and_a_stated_one_holds() {
    let (keys, file) = ("y = 'current'; data = { file = 'd.csv' }", curve("mA/cm2", 20.0));
    assert!(plot("", keys, &file).warnings.contains("1 cm²; give `area`"));
    for (file, milliamperes) in [(format!("Area (cm2): 1\n{file}"), 20.0), (file, 40.0)] {
        let plot = plot("area = 2", keys, &file);
        assert_near(plot.measured("y"), milliamperes, 1e-3);
        assert_eq!(plot.warnings, "");
    }
}

#[test]
fn what_a_plot_hides_is_told_in_the_report_too() {
    let grid = "sweep = { suns = [1, 2], temperature = [0, 50] }";
    let long = format!("y = 'voc'; size = [85, 60]; labels = ['{}']", "long ".repeat(30));
    for (analysis, keys, words) in [
        (
            SUNS,
            "y = 'voc'; ylim = [0, 1]; data = [{ points = [[1, 0.5]] }, { points = [[1, 570]], label = 'b' }]",
            "no point of `b`",
        ),
        (SUNS, "y = 'isc - 0.04'; yscale = 'log'", "at or below 0"),
        (grid, "z = 'isc - 0.04'; zscale = 'log'", "at or below 0"),
        (grid, "z = '-voc'; zscale = 'log'", "shows no point;"),
        (SUNS, &long, "has shortened"),
    ] {
        let plot = plot(analysis, keys, "");
        assert!(plot.warnings.contains(words), "{keys}: {}", plot.warnings);
        let told = report(&plot.sandbox, "report.html")["sections"][0]["warnings"].clone();
        assert!(told.as_array().unwrap().len() == 1 && told[0].as_str().unwrap().contains(words), "{told}");
    }
    let dark = "from = 0\nto = 0.5\nsweep.suns = [0]";
    assert!(
        !plot(dark, "y = 'abs(current)'; yscale = 'log'; title = 'So…'", "").warnings.contains("the plot")
    );
}

#[test]
fn a_heat_map_stops_at_zero_and_has_no_contours_between_names() {
    let numbers_only = plot("sweep = { suns = [1, 10], temperature = [0, 50] }", "x = 'suns'; z = 'voc'", "");
    assert_eq!(["x", "y"].map(|axis| numbers(&numbers_only.panel[axis]["range"])[0]), [0.0, -25.0]);
    let named = plot(
        "sweep = { suns = [1, 10], 'b.type' = ['tpv_a', 'tpv_b'] }\n[elements.b]\ntype = 'tpv_a'\nnodes = ['out', 0]",
        "z = 'isc'",
        "",
    );
    let contours = |plot: &Plot| plot.panel["heat"]["contours"].as_array().unwrap().len();
    assert!(contours(&numbers_only) > 0 && contours(&named) == 0);
}

#[test]
fn the_legend_names_each_kind_of_line_once() {
    let draws = format!("{SUNS}\nmonte_carlo.runs = 5\n[set]\n'cell.rs' = 'uniform(0, 1)'");
    let band = plot(&draws, "x = '2 * suns'; y = 'pmax'; data = { points = [[2, 0.015]] }", "");
    assert_eq!(
        ["simulated, median", "5 % to 95 %", "simulated", "median"].map(|text| band.says(text)),
        [true, true, false, false]
    );

    let panels = plot(SUNS, "y = ['voc', 'ff']", "");
    let figure = &report(&panels.sandbox, "report.html")["sections"][0]["figures"][0]["figure"];
    let [first, second] =
        [0, 1].map(|k| figure["panels"][k]["series"][0]["style"]["color"].as_str().unwrap());
    assert_eq!(first, second);

    let both = "[analyses.op]\ntype = 'op'\nprobes = ['v(out)']\nsweep.suns = [1, 2, 3]\n\
                [analyses.dc]\ntype = 'dc'\nvary = 'suns'\nvalues = [1, 3]\nprobes = ['v(out)']";
    let both = plot(both, "analysis = ['op', 'dc']; x = 'suns'; y = 'v(out)'; labels = ['a', 'b']", "");
    assert_eq!(numbers(&both.panel["series"][0]["x"]), [1.0, 2.0, 3.0]);
}

#[test]
fn labels_name_the_points_of_a_sweep_where_they_could_name_the_panels() {
    let plot = plot(
        "sweep = { temperature = [0, 50], suns = [1, 2, 3] }",
        "y = ['voc', 'ff']; labels = ['cold', 'hot']",
        "",
    );
    assert!(plot.says("cold") && !plot.says("50 °C"), "{:?}", plot.texts());
}

#[test]
fn a_merged_report_has_the_netlists_name_and_one_section_of_joint_plots() {
    let more = format!("{LOAD}\n{}", LOAD.replace("analyses.load", "analyses.last"));
    let sandbox = sandbox(&more, "analysis = ['iv', 'load']; [plots.q]; analysis = ['iv', 'last']", "");
    sandbox.prints("run a.toml --shard 1/1 --out s");
    sandbox.prints("merge s --report");
    let report = report(&sandbox, "s/report.html");
    let names =
        report["sections"].as_array().unwrap().iter().map(|section| section["name"].as_str().unwrap());
    assert_eq!(Vec::from_iter(names), ["iv", "load", "last", "Together"]);
    assert_eq!(report["title"], "a.toml");
}
