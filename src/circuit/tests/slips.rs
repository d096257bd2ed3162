//! Slips in light, heat and the way to the port that give a believable result.

use super::*;

#[test]
fn a_voltage_above_the_gap_is_warned_of_away_from_t_ref() {
    let module = |keys: &str| netlist(&format!("c subcell out 0 i01 = 2e-10, n1 = 66, {keys}"));
    let words = "sum of their gaps";
    assert_warned(&[
        (module("il = 9, eg = 1.12, temperature = 60"), words),
        (module("il = 9, eg = 1.12, temperature = 0, series = 9"), words),
        (module("il = 9, eg = 1.12, t_ref = 45, light = 0"), words),
        (module("eg = 1.12, temperature = 60"), words),
        (netlist("c c3mj out 0 eg = 1.87, temperature = 60"), words),
    ]);
    assert_sound(&[
        module("il = 9, eg = 1.12"),
        module("il = 9, eg = '60 * 1.12', temperature = 60"),
        netlist("c triple_junction out 0 temperature = '80 K'") + "conditions.suns = 3000",
        netlist("c subcell out 0 il = 0.03, i01 = 1e-12, i02 = 1e-9, n2 = 6, eg = 1.12, temperature = 60"),
    ]);
    assert_refused(&[(&module("il = 9, temperature = 60"), &[words])]);
}

#[test]
fn one_light_far_above_the_others_is_warned_of() {
    let string = |light: &str| netlist(&format!("c cca_c3mj out 0 series = 4, light = {light}"));
    let mesh = netlist(
        "m mesh out 0 width = 1, height = 1, nx = 9, ny = 9, profile = { sigma = 0.05 }, \
         stack = [{ name = 'g', type = 'subcell', jl = 0.03, j01 = 1e-19 }]",
    );
    assert_warned(&[
        (string("[1, 50, 1, 1]"), "`c[2].cell` has a `light` of 50"),
        (string("[0.9, 0, 1, 5]"), "\"5 %\""),
        (string("[80, 50, 1, 30]"), "`light` of 30"),
        (netlist("a c3mj out x; b c3mj x 0 light = 20") + "conditions.suns = 500", "`b`"),
        (netlist("c triple_junction out 0 parallel = 3") + "set.'c[3].light' = 70", "`c[3]."),
        (mesh.clone() + "set.'m[2,3].light' = 50", "`m[2,3].g`"),
    ]);
    assert_sound(&[
        string("500"),
        string("[500, 500, 20, 500]"),
        string("[0.05, 0.05, 1, 0.05]"),
        string("[0, 0, 50, 0]"),
        string("'3 ^ index'"),
        netlist("c triple_junction out 0") + "set.'c.top.light' = 10",
        mesh + "set.'m.light' = 500",
    ]);
}

#[test]
fn an_irradiance_that_was_lowered_to_dim_is_warned_of() {
    let cell = |irradiance: &str| iv_with("area = 1") + &format!("conditions.irradiance = {irradiance}\n");
    let absorber = |spectrum: &str, irradiance: &str| {
        netlist("c subcell out 0 eqe = 0.9, eg = 1.4, j01 = 1e-19")
            + &format!("conditions = {{ spectrum = '{spectrum}', irradiance = '{irradiance} W/m2' }}")
    };
    let words = "use `suns`";
    assert_warned(&[
        (cell("'800 W/m2'"), words),
        (cell("0.02"), words),
        (cell("'g'") + "params.g = 0.05", words),
        (netlist("c c3mj out 0") + "conditions.irradiance = '10 W/m2'", words),
        (iv_with("sweep.irradiance = ['1000 W/m2', '900 W/m2']"), words),
        (absorber("am1.5g", "900"), words),
        (absorber("am0", "1000"), words),
    ]);
    assert_sound(&[
        cell("0.0901"),
        cell("'850 W/m2'"),
        cell("'1366 W/m2'"),
        cell("'0.3 mW/cm2'"),
        cell("'g'") + "params.g = 0.05\nset.'c.jl' = '0.14 * g'",
        absorber("am1.5d", "900"),
        absorber("am0", "1353"),
    ]);
}

#[test]
fn a_source_in_no_loop_with_the_port_is_warned_of() {
    let apart = netlist("c c3mj out 0; e c3mj x 0; r resistor x 0 r = 1");
    let probing = |text: &str, probe: &str| text.replace("port =", &format!("probes = ['{probe}'], port ="));
    let dead = netlist("photo isource 0 j i = 5; d diode j 0; r resistor out 0 r = 9");
    assert_warned(&[
        (dead.clone(), "`photo` cannot reach the port"),
        (probing(&dead, "i(d)"), "`photo` cannot"),
        (apart.clone(), "`e` cannot"),
        (netlist("c c3mj out x; b diode x out; r resistor out 0 r = 9"), "`c` cannot"),
        (netlist("u vsource x 0 v = 1; r resistor x 0 r = 1; c c3mj out 0"), "`u` cannot"),
        (netlist("c c3mj x 0; k capacitor x out c = 1; r resistor out 0 r = 9"), "`c` cannot"),
    ]);
    assert_sound(&[
        probing(&apart, "i(r)"),
        probing(&apart, "v(x)"),
        probing(&netlist("c c3mj out 0; e c3mj x 0 series = 3"), "v(x)"),
        apart.clone() + "analyses.other = { type = 'iv', port = ['x', 0] }",
        apart.clone() + "analyses.other.type = 'op'",
        apart.replace("['out', '0'], ", "['out', '0'], coupling = { from = 'e', fraction = 0.5 }"),
        netlist("c c3mj out x; u vsource x 0 v = 1"),
    ]);
}

#[test]
fn several_values_for_one_path_are_sent_to_a_sweep() {
    for (path, text, words, stray) in [
        ("suns", "1,10,100", "sweep = { suns = [1, 10, 100] }", "decimal"),
        ("suns", "1 10", "[1, 10]", "decimal"),
        ("suns", "1,5", "write \"1.5\"", "thousands"),
        ("suns", "1,000", "write \"1000\"", "sweep"),
        ("suns", "1,000,000", "write \"1000000\"", "decimal"),
        ("c.rs", "1 mohm; 2 mohm", "{ \"c.rs\" = [\"1 mohm\", \"2 mohm\"] }", "decimal"),
        ("spectrum", "am0,am1.5g", "[\"am0\", \"am1.5g\"]", "decimal"),
        ("suns", "max(1, x)", "`x`", "sweep"),
    ] {
        let error = build_in(Path::new(""), &netlist("c c3mj out 0"), &[(path, text)], &[]).err().unwrap();
        let message = error.to_string();
        assert!(message.contains(words) && !message.contains(stray), "{message}");
    }
}
