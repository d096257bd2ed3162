//! Dark diodes that short or block their cells, and circuits that only look so.

use super::*;

const SHORTS: &str = "shorts";
const BLOCKS: &str = "blocks their current";
const DIODES: [(&str, &str); 4] =
    [("diode", ""), ("cca_bypass", ""), ("schottky", "is = 1e-9,"), ("subcell", "i01 = 1e-12, rsh = 1e6,")];

/// With the analysis replaced by an `op`.
fn at_rest(elements: &str) -> String {
    netlist(elements).replace("type = 'iv', port = ['out', 0]", "type = 'op'")
}

/// `D a b [keys]` is the diode as it should point. Turned round, it earns these words.
fn assert_only_backwards_warns(write: fn(&str) -> String, circuits: &[(&str, &str)]) {
    for ((kind, own), (circuit, words)) in
        DIODES.iter().flat_map(|diode| circuits.iter().map(move |each| (diode, each)))
    {
        let (others, diode) = circuit.rsplit_once("; D ").unwrap();
        let parts: Vec<&str> = diode.splitn(3, ' ').collect();
        let keys = format!("{own} {}", parts.get(2).unwrap_or(&"light = 1"));
        let with =
            |a: usize, b: usize| write(&format!("{others}; d {kind} {} {} {keys}", parts[a], parts[b]));
        assert_sound(&[with(0, 1)]);
        assert_warned(&[(with(1, 0), words), (with(1, 0), "`d")]);
    }
}

#[test]
fn a_bypass_diode_shorts_only_backwards() {
    assert_only_backwards_warns(
        netlist,
        &[
            ("c c3mj out 0; D 0 out", SHORTS),
            ("c triple_junction out 0 series = 3, parallel = 2; D 0 out", SHORTS),
            ("c cca_c3mj out 0 series = 4; D 0 out series = 3, parallel = 2", SHORTS),
            ("c c3mj out x; e c3mj x y; f c3mj y 0; D y x", SHORTS),
            ("c c3mj x 0; r resistor x out r = 0.1; s resistor y out r = 0.1; D 0 y", SHORTS),
            ("c c3mj out 0; r resistor out 0 r = 1e3; k capacitor out 0 c = 1e-6; D 0 out", SHORTS),
            ("c tpv_typical out 0 series = 6, light = [1, 1, 0, 1, 1, 1]; D 0 out", SHORTS),
            // Overlapping bypass diodes are neither in series nor in parallel.
            ("a c3mj out x; b c3mj x y; c c3mj y 0; e diode y out; D 0 x", SHORTS),
        ],
    );
}

#[test]
fn a_blocking_diode_blocks_only_backwards() {
    let bridge = "a c3mj p x; b c3mj x 0; c c3mj p y; e c3mj y 0; r resistor x y r = 1; D p out";
    assert_only_backwards_warns(
        netlist,
        &[
            ("c c3mj a 0 series = 10; D a out", BLOCKS),
            ("c c3mj out a series = 10; D 0 a", BLOCKS),
            ("c cca_c3mj out a; e cca_c3mj b 0; D b a", BLOCKS),
            ("c cca_c3mj a 0 series = 3, parallel = 2; D a out series = 2, parallel = 2", BLOCKS),
            ("c c3mj a 0; e c3mj b 0; f diode b out; r resistor out 0 r = 1; D a out", BLOCKS),
            ("c c3mj a 0; r resistor a out r = 1e6; D a out", BLOCKS),
            ("i isource 0 a i = 1; j diode a 0; D a out", BLOCKS),
            (bridge, BLOCKS),
        ],
    );
}

#[test]
fn a_load_takes_the_place_of_a_port() {
    assert_only_backwards_warns(
        at_rest,
        &[
            ("c c3mj a 0 series = 3; r resistor out 0 r = 500; D a out", BLOCKS),
            ("c c3mj out a; r resistor out 0 r = 500; D 0 a", BLOCKS),
            ("c triple_junction a 0; r resistor out 0 r = 500; D a out", BLOCKS),
            ("c triple_junction out 0; D 0 out", SHORTS),
            ("c cca_c3mj a 0; battery vsource out 0 v = 2; D a out", BLOCKS),
            ("c c3mj a 0; k capacitor out 0 c = 1; D a out", BLOCKS),
            ("c c3mj out 0 series = 2; r resistor out 0 r = 500; D 0 out", SHORTS),
        ],
    );
}

#[test]
fn diodes_are_found_in_subcircuits_meshes_and_flashes() {
    let receiver = "[subcircuits.receiver]\nports = ['p', 'n']\n\
        elements.cell = { type = 'c3mj', nodes = ['p', 'n'] }\nelements.d = { type = 'diode', nodes = ['p', 'n'] }";
    let mesh = |layer: &str| {
        format!(
            "m mesh out 0 width = 1, height = 1, nx = 3, ny = 2, fingers = {{ count = 1, width = 0.01 }}, \
             stack = [{{ name = 'g', type = 'subcell', sheet = 9, jl = 0.03, j01 = 1e-22 }}, {layer}]"
        )
    };
    assert_warned(&[
        (netlist("s receiver out 0 series = 50, parallel = 4") + receiver, "`s[1].d` seems wired backwards"),
        (netlist(&(mesh("") + "; d diode out 0")), SHORTS),
        (netlist(&mesh("{ name = 'd', type = 'diode' }")), "`flip`"),
        (netlist("c c3mj out 0; d diode out 0") + "conditions.suns = { pulse = { high = 9 } }", SHORTS),
        (netlist("c c3mj out 0; t tunnel 0 out ip = 9, vp = 0.1"), "belongs in series"),
        (netlist("c c3mj out 0; d tpv_typical out 0 light = 0"), "is dark, and shorts"),
    ]);
    assert_sound(&[
        netlist(&(mesh("") + "; d diode 0 out")),
        netlist(&mesh("{ name = 'd', type = 'diode', flip = true }")),
    ]);
}

#[test]
fn diodes_that_are_part_of_a_cell_or_its_load_get_no_warning() {
    let cell = "c subcell out 0 il = 0.03, i01 = 1e-12";
    assert_sound(&[
        netlist(&format!("{cell}; edge subcell out 0 i02 = 1e-7")),
        netlist(&format!("{cell}; edge subcell x 0 i02 = 1e-4; r resistor out x r = 300")),
        netlist("i isource 0 out i = 5; a schottky out 0 is = 1e-10; b subcell out 0 i02 = 1e-12"),
        netlist("i isource 0 j i = 5; a diode j 0; p resistor j 0 r = 99; s resistor j out r = 0.1"),
        // An S-shaped curve, from a barrier with its own shunt.
        netlist("c subcell a 0 il = 0.01, i01 = 1e-12; d diode out a; r resistor out a r = 50"),
        netlist("c c3mj a 0; d schottky out a is = 0.1"),
        netlist("c c3mj out 0 series = 3, light = [1, 0, 1]"),
        netlist("c c3mj out 0 series = 2, parallel = 2, light = [1, 1, 0, 0]"),
        netlist("c c3mj out a; e subcell a 0 il = 0, i01 = 1e-12"),
        netlist("c c3mj out a; e subcell a 0 i01 = 1e-12, coupling = { from = 'c', fraction = 0.5 }"),
        netlist("c c3mj out a; e diode a 0; b cca_bypass 0 a"),
        netlist("c c3mj out 0; d diode out x; clamp vsource x 0 v = 2"),
        netlist("d diode out a; e diode 0 a"),
        at_rest("c c3mj a 0; d diode a out; r resistor out 0 r = 0.01"),
        at_rest("c c3mj out 0; d diode 0 x; r resistor x out r = 0.01"),
        at_rest("c c3mj out x; t tunnel 0 x ip = 9, vp = 0.1; d diode 0 out"),
        at_rest("c c3mj out x; r resistor x 0 r = 0.01; d diode 0 out"),
        at_rest("c c3mj out a; d cca_bypass 0 a; r resistor out 0 r = 0.01"),
        at_rest("c c3mj out 0; t tunnel out x ip = 9, vp = 0.1; l inductor x 0 l = 1e-6"),
        at_rest("c c3mj a 0 series = 2; d diode a out; e c3mj b 0; f diode b out; r resistor out 0 r = 500"),
        at_rest(
            "c c3mj out a series = 2; e c3mj a b; r resistor b 0 r = 0.01; d diode 0 a; u vsource out 0 v = 2",
        ),
        at_rest("c c3mj a 0; d schottky a out is = 1e-6; led subcell out 0 i01 = 1e-25, n1 = 2"),
        at_rest("c cca_c3mj out 0; load isource out 0 i = 0.005"),
    ]);
}
