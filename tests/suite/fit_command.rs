//! `mjsim inspect` and `mjsim fit`, run as a user would.

use serde_json::Value;

use crate::sandbox::Sandbox;
use crate::synthetic::{Cell, ONE_DIODE, SILICON, TPV, sweep};

const NETLIST: &str = r#"# My cell.
[elements]
cell = { type = "subcell", nodes = ["out", "0"], il = 0.1, i01 = 1e-13, i02 = 1e-8, rs = 0.05, rsh = 73.2 }

[analyses.iv]
type = "iv"
port = ["out", "0"]
"#;

fn csv(cell: Cell, cells: f64, from: f64, to: f64) -> String {
    let rows = sweep(from, to, 201).into_iter().map(|v| format!("{},{}\n", cells * v, -cell.current(v)));
    "V (V),I (A)\n".to_owned() + &String::from_iter(rows)
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(NETLIST);
    sandbox.write("lit.csv", csv(SILICON, 1.0, -0.2, 0.66));
    sandbox
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() / expected - 1.0).abs() < tolerance, "{found}, not {expected}");
}

#[test]
fn inspect_gives_metrics_and_files() {
    let sandbox = sandbox();
    assert_near(&sandbox.json("inspect lit.csv")["curves"][0]["metrics"]["voc"], SILICON.voltage(0.0), 1e-6);
    assert!(sandbox.prints("inspect lit.csv").contains("voc (V)"));
    assert_eq!(sandbox.files("results/lit"), ["curves.csv", "curves.metrics.csv", "curves.svg"]);
    let again = sandbox.json("inspect results/lit/curves.csv");
    assert_eq!(again["curves"][0]["current"], sandbox.json("inspect lit.csv")["curves"][0]["current"]);
}

#[test]
fn the_written_netlist_reproduces_the_curve_and_predicts_others() {
    let sandbox = sandbox();
    sandbox.write("mim.csv", csv(TPV, 25.0, -2.0, 0.45));
    sandbox.prints("fit mim.csv --model tpv --cells 25 --netlist mim.toml --eg 0.6");
    let run =
        |settings: &str| sandbox.json(&format!("run mim.toml{settings}"))["analyses"]["iv"]["runs"][0].take();
    let (same, brighter, hotter) = (run(""), run(" --set suns=2"), run(" --set temperature=60"));
    let column = |name: &str| same["columns"][name].as_array().unwrap().iter().map(|x| x.as_f64().unwrap());
    assert_eq!(column("voltage").next(), Some(-50.0));
    assert!(column("voltage").zip(column("current")).all(|(v, i)| (i - TPV.current(v / 25.0)).abs() < 1e-6));
    assert_near(&brighter["metrics"]["voc"], 25.0 * Cell { il: 2.0 * TPV.il, ..TPV }.voltage(0.0), 1e-7);
    assert!(hotter["metrics"]["voc"].as_f64() < same["metrics"]["voc"].as_f64());
}

#[test]
fn a_file_in_reverse_bias_joins_the_other() {
    let sandbox = sandbox();
    sandbox.write("forward.csv", csv(TPV, 1.0, 0.0, 0.45));
    sandbox.write("reverse.csv", csv(Cell { il: 0.0, ..TPV }, 1.0, -2.0, 0.0));
    for files in ["reverse.csv forward.csv", "forward.csv --reverse reverse.csv"] {
        assert_near(
            &sandbox.json(&format!("fit {files} --model tpv"))["fits"][0]["parameters"]["b"],
            TPV.b,
            1e-6,
        );
    }
}

#[test]
fn a_bad_file_is_reported_and_does_not_stop_the_rest() {
    let sandbox = sandbox();
    sandbox.write("=one.csv", csv(ONE_DIODE, 1.0, 0.0, 0.62));
    sandbox.write("words.csv", "no numbers here\n");
    sandbox.write("short.csv", csv(Cell { il: 0.0, i01: 0.0, i02: 0.0, ..SILICON }, 1.0, 0.0, 0.6));
    let command = "fit words.csv =one.csv none.csv short.csv lit.csv --model single --out out";
    let outcome = sandbox.ends_with(2, &format!("{command} --json --threads 3"));
    assert!(["words.csv", "none.csv", "no working cell"].iter().all(|words| outcome.err.contains(words)));
    let document: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_near(&document["fits"][0]["parameters"]["n1"], ONE_DIODE.n1, 1e-6);
    assert_eq!(
        (&document["fits"][1]["file"], document["errors"].as_array().unwrap().len()),
        (&"lit.csv".into(), 3)
    );
    assert!(sandbox.read("out/fit.csv").lines().nth(1).unwrap().starts_with("'=one.csv,"));
    assert_eq!(sandbox.files("out"), ["fit.1-one-I.svg", "fit.2-lit-I.svg", "fit.csv", "fit.points.csv"]);
    assert_eq!(sandbox.ends_with(2, &format!("{command} --json --threads 1")).out, outcome.out);
}

#[test]
fn neither_an_input_nor_a_netlist_is_replaced_unasked() {
    let sandbox = sandbox();
    let data = sandbox.read("lit.csv");
    sandbox.write("fit.csv", &data);
    sandbox.write("curves.csv", &data);
    sandbox.refuses("fit fit.csv --model single --out .", "is an input");
    sandbox.refuses("inspect curves.csv --out .", "is an input");
    sandbox.refuses("fit lit.csv --model single --netlist ./lit.csv --force", "is an input");
    sandbox.refuses("fit lit.csv --circuit a.toml --free cell.rs --netlist a.toml --force", "is an input");
    sandbox.refuses("fit lit.csv --model single --netlist a.toml", "--force");
    assert!(["fit.csv", "curves.csv", "lit.csv"].iter().all(|file| sandbox.read(file) == data));
    assert_eq!(sandbox.read("a.toml"), NETLIST);
    sandbox.prints("fit lit.csv --model single --netlist a.toml --force");
    assert!(sandbox.read("a.toml").contains("t_ref = 25.0"));
}

#[test]
fn the_files_that_a_fitted_netlist_reads_are_inputs_too() {
    let sandbox = sandbox();
    let eqe = "nm,EQE\n400,0.9\n600,0.9\n800,0.9\n";
    sandbox.write("fit.csv", eqe);
    let lit = NETLIST.replace("il = 0.1", "eqe = 'fit.csv'");
    sandbox.write("a.toml", format!("conditions.spectrum = 'am1.5g'\n{lit}"));
    for flags in ["--out .", "--netlist fit.csv --force"] {
        sandbox.refuses(&format!("fit lit.csv --circuit a.toml --free suns {flags}"), "is an input");
        assert_eq!(sandbox.read("fit.csv"), eqe);
    }
}

#[test]
fn old_settings_do_not_win_over_the_fitted_values_in_the_written_netlist() {
    let sandbox = sandbox();
    sandbox.write("two.csv", csv(SILICON, 2.0, -0.2, 0.66));
    for set in ["'cell[2].rs' = 1", "cell.rs = 1", "cell.rs_area = 1"] {
        sandbox.write(
            "a.toml",
            format!("{}[set]\n{set}\n", NETLIST.replace("rs = 0.05", "series = 2, rs = 0.05")),
        );
        let free = "--free cell.il cell.i01 cell.i02 cell.rs --netlist b.toml --force";
        let fit = sandbox.json(&format!("fit two.csv --circuit a.toml {free}"))["fits"][0].take();
        let run = sandbox.json("run b.toml")["analyses"]["iv"]["runs"][0].take();
        assert_near(&run["metrics"]["pmax"], fit["fitted"]["pmax"].as_f64().unwrap(), 1e-8);
    }
}

#[test]
fn likely_slips_and_what_is_ignored_are_pointed_out() {
    let sandbox = sandbox();
    let says = |flags: &str| sandbox.ends_with(0, &format!("fit lit.csv --json {flags}")).err;
    assert!(says("--model single --temperature 298.15").contains("if you meant kelvin, give 25"));
    sandbox.write("a.toml", format!("conditions.irradiance = 1000\n{NETLIST}sweep = {{ suns = [1, 2] }}"));
    let said = says("--circuit a.toml --free cell.il");
    assert!(said.contains("`irradiance` is 1000") && said.contains("sweep of suns"), "{said}");
}

#[test]
fn the_columns_of_a_table_do_not_depend_on_the_curve() {
    let sandbox = sandbox();
    sandbox.write("dark.csv", csv(Cell { il: 0.0, ..SILICON }, 1.0, -0.2, 0.7));
    for (command, table) in [("inspect", "curves.metrics.csv"), ("fit --model double", "fit.csv")] {
        let [lit, dark] = ["lit", "dark"].map(|name| {
            sandbox.prints(&format!("{command} {name}.csv --plot none"));
            sandbox.read(&format!("results/{name}/{table}")).lines().next().unwrap().to_owned()
        });
        assert_eq!(lit, dark);
    }
}

#[test]
fn wrong_calls_say_what_to_change() {
    let sandbox = sandbox();
    for (flags, words) in [
        ("--model single --fix r=1", "it has il, i01, n1, rs, rsh"),
        ("--model single --fix rs=-1", "zero or more"),
        ("--model single --fix rs=1V", "--fix rs"),
        ("--model single --method trivet", "tpv and double"),
        ("--model double --method trivet --weight relative", "nor weighs"),
        ("--model single --cells 0", "1 or more"),
        ("--model single --curve 2", "it has 1 \"I\""),
        ("--model single --area 0", "positive"),
        ("--model single --netlist b.toml --eg 300", "band gap"),
        ("--model tunnel", "no peak"),
        ("--circuit a.toml", "--free"),
        ("--circuit a.toml --free cell.rz", "rz"),
        ("--circuit a.toml --free cell.rs --each suns=1,2", "one value for each"),
    ] {
        sandbox.refuses(&format!("fit lit.csv {flags}"), words);
    }
}

#[test]
fn a_netlist_is_fitted_to_curves_under_their_own_light() {
    let sandbox = sandbox();
    sandbox.write("dark.csv", csv(Cell { il: 0.0, ..SILICON }, 1.0, -0.2, 0.7));
    sandbox.write("five.csv", csv(Cell { il: 5.0 * SILICON.il, ..SILICON }, 1.0, 0.0, 0.7));
    let free = "--circuit a.toml --free cell.il cell.i01 cell.i02 cell.rs";
    for data in [
        "dark.csv lit.csv five.csv --each suns=0,1,5 --netlist b.toml",
        "dark.csv lit.csv",
        "lit.csv --robust",
    ] {
        let fit = sandbox.json(&format!("fit {data} {free}"))["fits"][0].take();
        for (name, value) in
            SILICON.values().into_iter().filter(|(name, _)| free.contains(&format!(".{name}")))
        {
            assert_near(&fit["parameters"][format!("cell.{name}")], value, 1e-5);
        }
    }
    let far_off =
        sandbox.json(&format!("fit lit.csv {free} --set cell.i02=1e-14 --set cell.rs=0"))["fits"][0].take();
    assert_near(&far_off["parameters"]["cell.i02"], SILICON.i02, 1e-5);
    assert!(sandbox.read("b.toml").starts_with(NETLIST));
    assert!(
        sandbox.read("b.toml").lines().any(|line| line.starts_with("\"cell.i01\"") && line.contains("e-"))
    );
    assert_near(
        &sandbox.json("run b.toml")["analyses"]["iv"]["runs"][0]["metrics"]["voc"],
        SILICON.voltage(0.0),
        1e-7,
    );
}

#[test]
fn the_shipped_curve_gives_the_values_that_it_was_made_from_by_model_and_by_netlist() {
    let sandbox = sandbox();
    sandbox.write("cell.csv", include_str!("../../examples/synthetic-cell.csv"));
    let by_model = sandbox.json("fit cell.csv --model double")["fits"][0].take();
    let free = "--free cell.il cell.i01 cell.i02 cell.rs cell.rsh";
    let by_netlist = sandbox.json(&format!("fit cell.csv --circuit a.toml {free}"))["fits"][0].take();
    for (name, truth) in [("il", 0.15), ("i01", 4e-12), ("i02", 2e-7), ("rs", 0.15), ("rsh", 400.0)] {
        let [value, error] = ["parameters", "std_errors"].map(|key| by_model[key][name].as_f64().unwrap());
        assert!((value - truth).abs() < 3.0 * error, "{name} is {value} ± {error}");
        assert_near(&by_netlist["parameters"][format!("cell.{name}")], value, 1e-5);
        assert_near(&by_netlist["std_errors"][format!("cell.{name}")], error, 1e-3);
    }
}

#[test]
fn a_file_that_free_swallows_gets_the_cure() {
    let sandbox = sandbox();
    sandbox.refuses("fit --model double --free n1 lit.csv", "put the data files first");
    sandbox.refuses("fit lit.csv --model double --free n1 lit.csv", "put the data files first");
}

#[test]
fn flags_take_quantities_and_the_results_keep_the_conditions() {
    let sandbox = sandbox();
    let fit =
        sandbox.json("fit lit.csv --model double --area 25mm2 --temperature -10C --cells 2 --out o")["fits"]
            [0]
        .take();
    assert_near(&fit["measured"]["jsc"], fit["measured"]["isc"].as_f64().unwrap() / 0.25, 1e-12);
    assert!(fit["temperature"] == -10.0 && fit["cells"] == 2, "{fit}");
    let table = sandbox.read("o/fit.csv");
    assert!(table.starts_with("file,curve,model,method,temperature (degC),cells,il (A),il_std_error (A),"));
    assert!(table.contains("\nlit.csv,I,double,lm,-10.0,2,"), "{table}");
    sandbox.assert_headings_have_no_spaces("o");
    sandbox.refuses("inspect lit.csv --area 25mV", "cm²");
}
