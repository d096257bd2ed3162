//! Wiring that is refused, and slips that are warned of.

use super::*;

#[test]
fn wiring_without_a_solution_is_refused() {
    assert_refused(&[
        (&netlist("c c3mj out 0; r resistor a b r = 1"), &["`r` is connected to nothing"]),
        (&netlist("c c3mj out a; d c3mj b 0"), &["`c` is connected to nothing"]),
        (&netlist("c c3mj out a; u vsource a 0 v = 1; w vsource a 0 v = 2"), &["`w` closes a loop"]),
        (&netlist("c c3mj out a; u vsource a 0 v = 1; w resistor a 0 r = 0"), &["`u` closes a loop"]),
        (&netlist("c c3mj out a; u vsource a 0 v = 1; l inductor a 0 l = 1"), &["inductors"]),
        (&netlist("c c3mj out 0; u vsource out 0 v = 1"), &["the port closes a loop"]),
        (&netlist("c c3mj out 0; i isource a 0 i = 1"), &["no path back"]),
        ("elements.c = { type = 'c3mj', nodes = [1, 2] }\nanalyses.a.type = 'op'", &["no ground"]),
    ]);
}

#[test]
fn likely_slips_are_warned_of_once() {
    let tunnel = "ip = 9, vp = 0.1";
    let kane = "material = 'GaAs', law = 'kane', doping_ref = 1e19";
    assert_warned(&[
        (netlist("c c3mj out 0") + "conditions.temperature = 300", "write \"300 K\""),
        (netlist("c c3mj out 0 series = 9, temperature = 298.15"), "kelvin"),
        (netlist("c c3mj out 0") + "conditions.irradiance = 1000", "W/m2"),
        (netlist("c subcell out 0 jl = 14, j01 = 1e-19"), "14 mA/cm2"),
        (netlist("a c3mj out x; b c3mj x 0 coupling = { from = 'a', fraction = 1.5 }"), "1.5"),
        (netlist("c subcell out 0 series = 4, bishop_a = 0.1"), "needs `rsh`"),
        (netlist("c subcell out 0 rsh = 9, bishop_vbr = -15"), "no effect without `bishop_a`"),
        (netlist("c subcell out 0 b = 0.3"), "no effect without `ib`"),
        (netlist("t tunnel out 0 ip = 9, vp = 0.1, vv = 0.5, ratio = 8"), "no effect without `iv`"),
        (netlist("t tunnel out 0 material = 'Ge', doping = 1e18, doping_ref = 5e17"), "kane"),
        (netlist(&format!("t tunnel out 0 {tunnel}, {kane}, na = 1e20, nd = 1e18")), "only a trend"),
        (iv_with("sweep.x = [1, 2]") + "params.x = 1", "no value uses the param `x`"),
        (iv_with("sweep.temperature = [300, '30 °C']"), "kelvin"),
        (iv_with("subgap_reflectance = 0.9"), "without a `spectrum`"),
        (netlist("c c3mj out 0 alpha = 0.05"), "0.05 %/K"),
        (netlist("c c3mj out 0 temperature = '25 + rise'") + "params.rise = '80 K'", "-168.15 °C"),
        (netlist("c c3mj out 0 rs = 'normal(1, 0.1)'"), "monte_carlo"),
        (netlist("c c3mj out 0; r resistor otu 0 r = 1"), "did you mean `out`"),
        (netlist("c c3mj out 0; r resistor out out r = 1"), "both ends"),
        (netlist("c cca_c3mj 0 out"), "p side is at the port's minus"),
        (netlist("a c3mj out x; r resistor x y r = 1; b c3mj z y; c c3mj z 0"), "`b` seems wired backwards"),
        (netlist("a c3mj out 0; b c3mj 0 out"), "in parallel with `a`"),
        (netlist(&format!("a c3mj out x; t tunnel x y {tunnel}; b c3mj y 0")), "`t` seems wired backwards"),
        (netlist("c triple_junction out 0; d cca_bypass out 0"), "bypass diode"),
        (netlist("c c3mj out x; e c3mj x 0; d cca_bypass x 0"), "bypass diode"),
    ]);
}

#[test]
fn sound_circuits_get_no_warning() {
    assert_sound(&[
        netlist("c c3mj out 0") + "conditions.temperature = '300 °C'",
        netlist("c c3mj out 0 temperature = 'cold'") + "params.cold = '120 K'",
        netlist("c c3mj out 0 temperature = 'hot'") + "params.hot = '300 °C'",
        iv_with("sweep.temperature = ['300 °C']"),
        iv_with("sweep.x = [1, 2], from = 0, to = 'x'") + "params.x = 1",
        netlist("c tpv_typical out 0 ib = 0"),
        netlist("c cca_c3mj out 0 series = 5, parallel = 3"),
        netlist("c triple_junction x 0 series = 2; b cca_bypass 0 x; block cca_bypass x out"),
        netlist("a c3mj x 0; b c3mj y 0; r resistor x out r = 1; s resistor out y r = 1"),
        netlist("top c3mj out mid; low c3mj 0 mid") + "analyses.low = { type = 'iv', port = [0, 'mid'] }",
        netlist("i isource 0 out i = 1"),
    ]);
}

#[test]
fn a_flood_of_warnings_is_cut_short() {
    let cells: Vec<String> = (0..500).map(|n| format!("c{n} subcell out 0 jl = 14, j01 = 1e-19")).collect();
    let warnings = build(&netlist(&cells.join(";"))).warnings();
    assert_eq!((warnings.len(), warnings[20].as_str()), (21, "test.toml: further warnings are left out"));
}
