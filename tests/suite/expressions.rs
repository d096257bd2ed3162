//! Functions, probes of values, means over time, and what the command adds to an analysis.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2};

use mjsim::Run;
use serde_json::{Value, json};

use crate::sandbox::{CELL, Sandbox};
use crate::solving::{assert_close, assert_near, attempts, iv, pairs, solve};
use crate::synthetic::VT;

/// A source of this voltage at `out`, across 1 Ω.
fn source(expression: &str) -> String {
    format!(
        "elements.s = {{ type = 'vsource', nodes = ['out', 0], v = '{expression}' }}\n\
         elements.r = {{ type = 'resistor', nodes = ['out', 0], r = 1 }}\n"
    )
}

fn at_rest(netlist: &str, probe: &str) -> f64 {
    solve(netlist, &format!("type = 'op'; probes = ['{probe}']")).column(probe).unwrap()[0]
}

fn means(run: &Run, probe: &str) -> [f64; 2] {
    ["mean", "rms"].map(|what| run.metric(&format!("{what}_{probe}")).unwrap())
}

fn runs(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    sandbox.json(arguments)["analyses"]["iv"]["runs"].as_array().unwrap().clone()
}

#[test]
fn each_function_has_its_value_whether_it_is_worked_out_at_once_or_for_each_run() {
    for (expression, expected) in [
        ("floor(-x)", -3.0),
        ("ceil(-x)", -2.0),
        ("round(x) - round(-x)", 6.0),
        ("mod(-x, 2)", 1.5),
        ("mod(x, -2)", -1.5),
        ("tanh(x)", 0.986_614_298_151_430_3),
        ("(x < 2.5) + 2 * (x <= 2.5) + 4 * (x > 2.5) + 8 * (x >= 2.5)", 10.0),
        ("1 + x > 3 * 1", 1.0),
        ("if(x > 3, sqrt(-x), 7) + if(x, 1, 1 / 0)", 8.0),
        ("interp(x, 0, 0, 2, 4, 4, 0)", 3.0),
        ("interp(-x, 0, 5, 1, 6) + interp(x, 0, 10, 1, 20)", 25.0),
        ("interp(x, 0, 0, 2.5, 1, 2.5, 9, 3, 9)", 1.0),
        ("x * vt + time", 2.5 * VT),
    ] {
        assert_close(at_rest(&source(&expression.replace("x", "2.5")), "v(out)"), expected, 1e-14);
        let swept =
            attempts(&format!("params.x = 1\n{}", source(expression)), "type = 'op'; sweep.x = [0.5, 2.5]");
        assert_close(swept[1].column("v(out)").unwrap()[0], expected, 1e-14);
    }
}

#[test]
fn a_param_wins_over_a_new_name_and_vt_is_the_elements() {
    assert_eq!(
        at_rest(
            &format!("params = {{ vt = 1, time = 2, floor = 4 }}\n{}", source("vt + time + floor")),
            "v(out)"
        ),
        7.0
    );
    let hot = format!("params.thermal = 'vt'\n{}set.'s.temperature' = '596.3 K'", source("thermal"));
    assert_close(at_rest(&hot, "v(out)"), 2.0 * VT, 1e-14);
}

#[test]
fn a_wrong_expression_gets_its_cure() {
    for (expression, words) in [
        ("1 < 2 < 3", "multiply them"),
        ("if(suns == 1, 1, 0)", "the comparisons are"),
        ("1 != 2", "the comparisons are"),
        ("if(1, 2)", "takes three values"),
        ("interp(1, 2, 3, 4)", "an odd number"),
        ("interp(1, 2, 0, 1, 1)", "sort them by x"),
        ("mod(1, 0)", "is not a number"),
        ("if(0 / 0, 1, 2)", "is not a number"),
    ] {
        Sandbox::with(&source(expression)).refuses("check a.toml", words);
    }
}

#[test]
fn the_capacitance_probe_is_that_of_depletion_and_diffusion() {
    let diode =
        "elements.d = { type = 'subcell', nodes = ['out', 0], i01 = 1e-9, tt = 1e-5, cj0 = 1e-8, phi = 0.9 }";
    for (v, farads) in
        pairs(&iv(diode, "from = -2; to = 0.4; points = 13; probes = ['c(d)']"), "voltage", "c(d)")
    {
        assert_close(farads, 1e-8 / (1.0 - v / 0.9).sqrt() + 1e-14 / VT * (v / VT).exp(), 1e-9);
    }
}

#[test]
fn the_value_probe_gives_either_half_of_a_pair_and_follows_its_inputs() {
    let cell = "elements.cell = { type = 'subcell', nodes = ['out', 0], series = 2, area = 4, jl = 0.03, i01 = 8e-12, \
                rs_area = 'index / suns', rsh = 100 }\nconditions.suns = 2\n";
    for (path, expected) in [
        ("cell[2].rs", 0.25),
        ("cell[1].rs_area", 0.5),
        ("cell[1].rsh_area", 400.0),
        ("cell[1].il", 0.12),
        ("cell[1].j01", 2e-12),
        ("cell[1].n2", 2.0),
        ("cell.series", 2.0),
        ("suns", 2.0),
    ] {
        assert_close(at_rest(cell, &format!("value({path})")), expected, 1e-14);
    }
    let stepped = solve(cell, "type = 'dc'; vary = 'suns'; values = [1, 10]; probes = ['value(cell.rs)']");
    assert_eq!(stepped.column("value(cell[2].rs)").unwrap(), [0.5, 0.05]);
    let timed =
        solve(&source("2 * time"), "type = 'transient'; stop = 1; step = 0.5; probes = ['value(s.v)']");
    assert_eq!(timed.column("value(s.v)").unwrap(), [0.0, 1.0, 2.0]);
}

#[test]
fn a_probe_without_a_number_is_refused_and_so_is_its_export() {
    let with = |probe: &str| {
        Sandbox::with(&format!(
            "elements.r = {{ type = 'resistor', nodes = ['out', 0], r = 9 }}\n{}probes = ['{probe}']",
            CELL.replace("[elements]\n", "elements.")
        ))
    };
    with("c(r)").refuses("check a.toml", "no capacitance of its own");
    with("value(cell.i02)").refuses("check a.toml", "has no value");
    with("value(cell.type)").refuses("check a.toml", "is no number");
    for probe in ["c(cell)", "value(cell.il)"] {
        with(probe).refuses("export a.toml --spice", &format!("no probe for `{probe}`"));
    }
}

#[test]
fn means_are_those_over_time_whatever_the_rows() {
    for (wave, mean, rms) in [
        ("sin(2 * pi * time)", 0.0, FRAC_1_SQRT_2),
        ("max(sin(2 * pi * time), 0)", FRAC_1_PI, 0.5),
        ("mod(time, 0.1) < 0.025", 0.25, 0.5),
        ("mod(time, 1)", 0.5, 3f64.sqrt().recip()),
        ("floor(time)", 2.0, (14f64 / 3.0).sqrt()),
        ("(time > 1.3) * (time < 1.300003)", 1e-6, 1e-3),
    ] {
        for rows in ["", "step = 0.1", "step = 0.7"] {
            let found = means(
                &solve(&source(wave), &format!("type = 'transient'; stop = 4; settle = 1; {rows}")),
                "v(out)",
            );
            assert_near(found[0], mean, 2e-5 * rms);
            assert_close(found[1], rms, 2e-5);
        }
    }
}

#[test]
fn the_means_of_a_charging_capacitor_are_its_charge_and_the_heat_of_its_resistor() {
    let netlist = source("time > 0")
        + "elements.q = { type = 'resistor', nodes = ['out', 'a'], r = 1e3 }\n\
           elements.c = { type = 'capacitor', nodes = ['a', 0], c = 1e-6 }";
    for settle in [0.0, 0.7] {
        let keys = format!(
            "type = 'transient'; stop = 2e-3; settle = {settle}e-3; step = 1e-3; probes = ['i(c)', 'p(q)']"
        );
        let run = solve(&netlist, &keys);
        let decay = |rate: f64| ((-rate * settle).exp() - (-rate * 2.0).exp()) / rate / (2.0 - settle);
        assert_close(means(&run, "i(c)")[0], 1e-3 * decay(1.0), 1e-4);
        assert_close(means(&run, "i(c)")[1], 1e-3 * decay(2.0).sqrt(), 1e-4);
        assert_close(means(&run, "p(q)")[0], 1e-3 * decay(2.0), 1e-4);
    }
}

#[test]
fn means_need_time_after_settle_and_a_run_that_ends() {
    let analysis = "analyses.a = { type = 'transient', stop = 1, settle = 1 }";
    Sandbox::with(&(source("1") + analysis)).refuses("check a.toml", "`settle` leaves no time");
    let run = attempts(&source("sqrt(0.5 - time)"), "type = 'transient'; stop = 1").remove(0);
    assert!(run.error().is_some() && run.metric("mean_v(out)").is_none());
}

#[test]
fn a_type_that_is_swept_or_set_is_the_type_as_if_written() {
    let netlist = |kind: &str| {
        format!(
            "elements.cell = {{ type = '{kind}', nodes = ['out', 0], series = 2 }}\n[analyses.iv]\ntype = 'iv'\nport = ['out', 0]\n"
        )
    };
    let kinds = ["tpv_b", "cca_c3mj", "triple_junction"];
    let swept =
        runs(&Sandbox::with(&format!("{}sweep.'cell.type' = {kinds:?}", netlist("tpv_a"))), "run a.toml");
    let sandbox = Sandbox::with(&netlist("tpv_a"));
    assert_eq!(runs(&sandbox, &format!("run a.toml --sweep cell.type={}", kinds.join(","))), swept);
    for (k, kind) in kinds.into_iter().enumerate() {
        let written = runs(&Sandbox::with(&netlist(kind)), "run a.toml").remove(0);
        assert_eq!(swept[k]["params"], json!({ "cell.type": kind }));
        assert_eq!(swept[k]["metrics"], written["metrics"]);
        assert_eq!(runs(&sandbox, &format!("run a.toml --set cell.type={kind}"))[0], written);
    }
    sandbox.refuses("check a.toml --sweep cell.type=tpv_a,tpv_x,tpv_b", "there is no type `tpv_x`");
    sandbox.refuses("check a.toml --set cell[1].type=tpv_b", "leave out the index");
    sandbox.refuses("check a.toml --set cell.type=resistor", "lacks `r`");
}

#[test]
fn a_type_inside_a_subcircuit_changes_in_that_instance_alone() {
    let netlist = "elements.a = { type = 'cca_c3mj', nodes = ['a', 0] }\nelements.b = { type = 'cca_c3mj', nodes = ['b', 0] }\n";
    let changed = format!("{netlist}set.'a.cell.type' = 'tpv_a'");
    assert_near(at_rest(&changed, "v(a)"), 0.409, 1e-3);
    assert_close(at_rest(&changed, "v(b)"), at_rest(netlist, "v(b)"), 1e-9);
}

#[test]
fn the_command_adds_an_axis_or_replaces_one() {
    let sandbox = Sandbox::with(&format!("{CELL}sweep.suns = [1, 2]"));
    for (axes, expected) in [
        ("cell.il=1,10mA", vec![1.0, 0.01, 2.0, 0.02]),
        ("suns=1:3:3", vec![0.03, 0.06, 0.09]),
        ("suns=1:100:3:log", vec![0.03, 0.3, 3.0]),
        ("suns=5 --sweep cell.il=1mA:2mA:2", vec![0.005, 0.01]),
    ] {
        let found = runs(&sandbox, &format!("run a.toml --sweep {axes}"));
        assert_eq!(found.len(), expected.len());
        for (run, isc) in found.iter().zip(expected) {
            assert_close(run["metrics"]["isc"].as_f64().unwrap(), isc, 1e-9);
        }
    }
    for (axis, words) in [
        ("suns", "PATH=a,b,c"),
        ("suns=1:2", "is no axis"),
        ("suns=1,,2", "is no axis"),
        ("suns=0:1:3:log", "cannot reach or cross 0"),
        ("suns=-1,1", "given with --sweep"),
        ("sun=1,2", "did you mean `suns`"),
    ] {
        sandbox.refuses(&format!("run a.toml --sweep {axis}"), words);
    }
    sandbox.prints("run a.toml --sweep suns=1,2,3 --shard 1/2 --out shards");
    sandbox.prints("run a.toml --sweep suns=1,2,4 --shard 2/2 --out shards");
    sandbox.refuses("merge shards", "differ");
}

#[test]
fn the_solvers_trace_shows_its_iterations_and_changes_no_result() {
    let sandbox = Sandbox::with(CELL);
    let [quiet, traced] =
        ["", " --trace-solver"].map(|flag| sandbox.ends_with(0, &format!("run a.toml --json{flag}")));
    assert_eq!((quiet.out, quiet.err.as_str()), (traced.out, ""));
    let voc = VT * (0.03f64 / 1e-12).ln_1p();
    assert!(traced.err.contains(&format!("Converged; port {}", &format!("{voc:.9}")[..8])), "{}", traced.err);
}
