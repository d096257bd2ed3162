//! Types, arrays, params, paths, probes and includes.

use super::*;
use crate::circuit::{PlanKind, ProbeKind};
use crate::netlist::library;
use crate::units::constants::thermal_voltage;

const STRING: &str = r#"
    params.lead = "2 mohm"
    conditions.suns = 100
    models.worn = { type = "cca_bypass", rs = "30 mohm" }
    elements.string = { type = "receiver", nodes = ["out", 0], series = 3, parallel = 2, light = 0.5 }
    [subcircuits.receiver]
    ports = ["p", "n"]
    params = { wire = "lead", twice = "2 * wire" }
    elements.cell = { type = "c3mj", nodes = ["a", "n"], light = "index" }
    elements.bypass = { type = "worn", nodes = ["n", "a"] }
    elements.link = { type = "resistor", nodes = ["a", "p"], r = "twice" }
"#;

#[test]
fn an_array_runs_string_after_string_from_its_first_node() {
    let circuit = build(STRING);
    assert_eq!(circuit.devices().len(), 18);
    assert_eq!(circuit.ends("string[1].link"), ["string[1].a", "out"]);
    assert_eq!(circuit.ends("string[2].link"), ["string[2].a", "string[1].n"]);
    assert_eq!(circuit.ends("string[3].cell"), ["string[3].a", "0"]);
    assert_eq!(circuit.ends("string[4].link"), ["string[4].a", "out"]);
}

#[test]
fn light_multiplies_down_and_expressions_see_their_own_suns() {
    let circuit = build(STRING);
    let cell = circuit.junction("string[4].cell");
    assert_close(cell.photocurrent, 0.989 * 0.0901 * 0.1405 * 200.0);
    assert_close(cell.rs, 40.0 / 200f64.powf(1.75) + 0.0136);
    assert_close(circuit.junction("string[4].bypass").rs, 0.03);
    assert_close(circuit.linear("string[4].link"), 0.004);
}

#[test]
fn a_sweep_wins_over_the_caller_who_wins_over_the_file_and_then_the_more_specific_path() {
    let text = format!(
        r#"{STRING}
        [set]
        "string[2].wire" = 2
        string.wire = 1
        "string[3].link.r" = 7
        "string[1].cell.rs" = 5
        "string[1].light" = 0.1
        [analyses.op]
        type = "op"
        sweep = {{ "string[*].light" = [3] }}"#
    );
    let circuit =
        build_in(Path::new(""), &text, &[("string.cell.rs_area", "0.989"), ("string.light", "9")], &[])
            .unwrap();
    assert_eq!([1, 2, 3].map(|copy| circuit.linear(&format!("string[{copy}].link"))), [2.0, 4.0, 7.0]);
    assert_close(circuit.junction("string[1].cell").rs, 1.0);
    assert_eq!(circuit.part_suns(circuit.part("string[1].cell")), 300.0);
}

#[test]
fn a_swept_waveform_may_have_a_heading_as_programs_write_it() {
    let circuit = build(
        "elements.c = { type = 'c3mj', nodes = [1, 0] }
        [analyses.a]
        type = 'op'
        [[analyses.a.sweep.suns]]
        pwl = [[0, 2.5], ['1 ms', 3]]",
    );
    assert_eq!(circuit.suns(), 2.5);
}

#[test]
fn lists_give_each_copy_its_value() {
    let circuit = build(
        r#"elements.r = { type = "resistor", nodes = ["a", 0], series = 3, r = [1, "2 kohm", "10 * index"] }
        elements.c = { type = "cca_c3mj", nodes = ["a", 0], parallel = 2 }
        set."c.cell.rs" = [0.5, 0.25]"#,
    );
    assert_eq!(["r[1]", "r[2]", "r[3]"].map(|name| circuit.linear(name)), [1.0, 2000.0, 30.0]);
    assert_eq!(circuit.junction("c[2].cell").rs, 0.25);
}

#[test]
fn expressions_follow_the_usual_precedence() {
    for (expression, expected) in [
        ("2 + 3 * 4 ^ 2 / 8", 8.0),
        ("10 + -2^2", 6.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("8 / 4 / 2 - 0.5 - 0.25", 0.25),
        ("max(1, a, 2) + min(b, 9)", 9.0),
        ("sqrt(abs(-16)) * cos(0) + sin(pi / 2) + ln(exp(2)) + log10(1e3)", 10.0),
        ("temperature + suns + index", 27.0),
    ] {
        let text = format!(
            "params = {{ b = '2 * a', a = 3 }}\nelements.r = {{ type = 'resistor', nodes = [1, 0], r = '{expression}' }}"
        );
        assert_close(build(&text).linear("r"), expected);
    }
}

#[test]
fn a_param_named_like_a_unit_divides() {
    let circuit = build(
        r#"params = { stiffness = "1/C", C = "1 mF", v = 4 }
        subcircuits.s = { ports = [1], params.x = "2 / v", elements.r = { type = "resistor", nodes = [1, 0], r = "x" } }
        elements.s = { type = "s", nodes = [1] }
        elements.r = { type = "resistor", nodes = [1, 0], r = "2 * stiffness" }"#,
    );
    assert_eq!([circuit.linear("r"), circuit.linear("s.r")], [2000.0, 0.5]);
}

#[test]
fn a_rate_of_heating_is_not_shifted_like_a_temperature() {
    for rate in ["0.5 K/sun", "0.5 °C/sun"] {
        let text = format!(
            "params.rate = '{rate}'\nelements.r = {{ type = 'resistor', nodes = [1, 0], r = '25 + rate * 10' }}"
        );
        assert_eq!(build(&text).linear("r"), 30.0);
    }
}

#[test]
fn richardson_displaces_the_saturation_current_of_a_model() {
    let circuit = build(
        r#"models.measured = { type = "schottky", is = 1e-3, barrier = 0.65 }
        elements.a = { type = "measured", nodes = [1, 0], richardson = 120 }
        elements.b = { type = "schottky", nodes = [1, 0], richardson = 120, barrier = 0.65 }"#,
    );
    assert_eq!(circuit.junction("a"), circuit.junction("b"));
}

#[test]
fn a_param_takes_the_suns_and_index_of_the_element_that_uses_it() {
    let circuit = build(
        r#"params = { law = "base * suns + index", base = 100 }
        elements.r = { type = "resistor", nodes = [1, 0], series = 2, light = [1, 0.5], r = "law" }"#,
    );
    assert_eq!([circuit.linear("r[1]"), circuit.linear("r[2]")], [101.0, 52.0]);
}

#[test]
fn temperature_is_inherited_and_may_follow_the_light() {
    let circuit = build(
        r#"conditions = { suns = 100, temperature = "300 K" }
        elements.a = { type = "cca_c3mj", nodes = [1, 0], light = 2, temperature = "temperature + 0.1 * suns" }
        elements.b = { type = "c3mj", nodes = [1, 0], light = "temperature / 100", temperature = 50 }"#,
    );
    assert_close(circuit.junction("a.bypass").exponentials[0].rate, 1.0 / (1.2 * thermal_voltage(46.85)));
    assert_eq!(circuit.part_suns(circuit.part("b")), 50.0);
}

#[test]
fn own_names_win_but_not_inside_the_library() {
    let circuit = build(
        r#"params.area = 4
        models.c3mj = { type = "c3mj", rs = 1 }
        models.Mine = { type = "SubCell", jl = 0.5 }
        subcircuits.s = { ports = [1, 2], params.area = "area", elements.c = { type = "MINE", nodes = [1, 2], area = "area" } }
        models.Diode = { type = "diode", rs = 3 }
        elements.d = { type = "diode", nodes = [1, 0] }
        elements.own = { type = "c3mj", nodes = [1, "GND"] }
        elements.cca = { type = "CCA_C3MJ", nodes = ["1", 0] }
        elements."素子" = { type = "s", nodes = [1, 0] }"#,
    );
    assert_eq!(circuit.junction("own").rs, 1.0);
    assert_eq!(circuit.junction("d").rs, 3.0);
    assert_close(circuit.junction("cca.cell").rs, 40.0136);
    assert_eq!(circuit.junction("素子.c").photocurrent, 2.0);
    assert_eq!(circuit.topology().node_count, 2);
}

#[test]
fn every_library_entry_builds_without_a_warning_and_is_described() {
    for entry in library::entries() {
        let circuit = build(&format!(
            "conditions.temperature = 60\nelements.x = {{ type = '{}', nodes = [1, 0] }}",
            entry.name
        ));
        assert_eq!(circuit.warnings(), [""; 0]);
        assert!(!entry.description.is_empty() && entry.nodes.len() == 2, "{entry:?}");
    }
}

#[test]
fn area_scales_a_whole_receiver() {
    let [one, two] = [0.989, 1.978]
        .map(|area| build(&format!("elements.x = {{ type = 'cca_c1mj', nodes = [1, 0], area = {area} }}")));
    for name in ["x.cell", "x.bypass"] {
        assert_close(two.junction(name).current(0.3).value, 2.0 * one.junction(name).current(0.3).value);
        assert_close(two.junction(name).rs, 0.5 * one.junction(name).rs);
    }
}

#[test]
fn probes_expand_and_keep_their_written_names() {
    let probes = r#"["I( string[4].bypass )", "p(string[*].cell)", "v(string[2].a,out)", "i(string)", "vd(string[2])", "i(string[1].*)", "v(*)"]"#;
    let circuit = build(&format!("{STRING}\n[analyses.op]\ntype = 'op'\nprobes = {probes}"));
    let probes = circuit.plan().unwrap().probes;
    let names: Vec<&str> = probes.iter().map(|probe| probe.label.name.as_str()).collect();
    assert_eq!(names[..3], ["I( string[4].bypass )", "p(string[1].cell)", "p(string[2].cell)"]);
    assert_eq!(names[10..], ["i(string[1].cell)", "i(string[1].bypass)", "i(string[1].link)", "v(out)"]);
    assert_eq!(probes[0].kind, ProbeKind::Current(vec![(circuit.part("string[4].bypass"), 1.0)]));
    let links = ["string[1].link", "string[4].link"].map(|name| (circuit.part(name), -1.0));
    assert_eq!(probes[8].kind, ProbeKind::Current(links.into()));
    let ProbeKind::Voltage(a, b) = probes[9].kind else { panic!() };
    assert_eq!([a, b].map(|node| circuit.topology().node_name(node)), ["string[1].n", "string[2].n"]);
}

#[test]
fn without_ground_the_ports_second_node_is() {
    let circuit = build(
        r#"elements.c = { type = "c3mj", nodes = ["p", "n"] }
        analyses.iv = { type = "IV", port = ["p", "n"], drive = "current", from = 0, to = "5 mA", probes = ["v(p,0)"] }"#,
    );
    let plan = circuit.plan().unwrap();
    let PlanKind::Iv(iv) = plan.kind else { panic!() };
    assert_eq!((plan.reference, iv.range, iv.points), (iv.port[1], Some((0.0, 0.005)), 201));
    assert_eq!(plan.probes[0].kind, ProbeKind::Voltage(iv.port[0], iv.port[1]));
}

#[test]
fn includes_are_relative_and_yield_to_the_file_that_names_them() {
    let dir = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(dir.path().join(name), text).unwrap();
    std::fs::create_dir(dir.path().join("my parts")).unwrap();
    write(
        "my parts/a.toml",
        "include = ['b.toml']\nparams = { x = 1, y = 2 }\nelements.ignored = { type = 'nothing' }",
    );
    write("my parts/b.toml", "models.load = { type = 'resistor', r = 'x + y' }");
    write("my parts/rival.toml", "params.y = 3");
    write("my parts/tuned.toml", "include = 'a.toml'\nparams.y = 5");
    write("loop.toml", "include = 'loop.toml'");
    let netlist = |include: &str| {
        let text =
            format!("include = [{include}]\nparams.x = 10\nelements.r = {{ type = 'load', nodes = [1, 0] }}");
        build_in(dir.path(), &text, &[], &[])
            .map(|circuit| circuit.linear("r"))
            .map_err(|error| error.to_string())
    };
    assert_eq!(netlist(r"'my parts\a.toml', 'my parts/b.toml'"), Ok(12.0));
    assert_eq!(netlist("'my parts/a.toml', 'my parts/tuned.toml'"), Ok(15.0));
    assert!(netlist("'my parts/a.toml', 'my parts/rival.toml'").unwrap_err().contains("`y` is also defined"));
    assert!(netlist("'loop.toml'").unwrap_err().contains("cycle: loop.toml → loop.toml"));
    assert!(netlist("'none.toml'").unwrap_err().contains("no such file"));
}
