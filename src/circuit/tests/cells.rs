//! Meshes, coupling and spectra.

use super::*;
use crate::circuit::topology::Coupling;
use crate::spectrum::Spectrum;

fn mesh(keys: &str, rest: &str) -> String {
    format!(
        r#"elements.m = {{ type = "mesh", nodes = ["out", 0], width = 0.4, height = 0.1, nx = 4, ny = 2, {keys} stack = [
            {{ name = "top", type = "subcell", sheet = 100, j01 = 1e-20, eg = 1.9, jl = 1 }},
            {{ name = "tj", type = "tunnel", flip = true, jp = 10, vp = 0.1 }},
            {{ name = "low", type = "subcell", sheet = 0, jl = 1, j01 = 1e-15, eg = 1.4, coupling = {{ from = "top", fraction = 0.3 }} }}] }}
        {rest}"#
    )
}

const FINGERS: &str = "fingers = { count = 1, width = 0.01, resistance = 2, contact = 1e-3 },";

fn light(circuit: &Circuit, layer: usize) -> Vec<f64> {
    let tiles = &circuit.topology().meshes[0].layers[layer].tiles;
    tiles.iter().map(|tile| circuit.part_suns(tile.parts.start)).collect()
}

#[test]
fn a_mesh_has_the_resistors_of_its_geometry() {
    let circuit = build(&mesh(FINGERS, ""));
    for (name, ohms, ends) in [
        ("m[1,2].top.sheet_x", 200.0, ["m[1,2].top.p", "m[2,2].top.p"]),
        ("m[4,1].top.sheet_y", 50.0, ["m[4,1].top.p", "m[4,2].top.p"]),
        ("m[3,2].contact", 2.0, ["m[3,2].metal", "m[3,2].top.p"]),
        ("m[3,1].finger", 0.05, ["out", "m[3,1].metal"]),
        ("m[3,2].finger", 0.1, ["m[3,1].metal", "m[3,2].metal"]),
    ] {
        assert_close(circuit.linear(name), ohms);
        assert_eq!(circuit.ends(name), ends);
    }
    assert_eq!(circuit.ends("m[2,2].tj"), ["m[1,1].tj.p", "m[2,2].top.n"]);
    assert_close(circuit.junction("m[3,1].low").photocurrent, 0.9 * 0.005);
    let coupling = Coupling { emitter: circuit.part("m[2,1].top"), receiver: circuit.part("m[2,1].low") };
    assert_eq!((circuit.topology().couplings[1], circuit.fractions()), (coupling, &[0.3; 8][..]));
    assert_eq!(circuit.warnings(), [""; 0]);
}

#[test]
fn paths_and_probes_reach_into_the_tiles_of_an_array() {
    let circuit = build(&mesh(
        &format!("{FINGERS} series = 2,"),
        r#"set = { "m[2][3,1].top.rsh_area" = 5, "m[*,2].light" = 0.5, "m[1].top.sheet" = 10, "m.low.coupling.fraction" = 0.2 }
        analyses.a = { type = "op", probes = ["vd(m[2][*,1].tj)", "v(m[1][*,2].metal)"] }"#,
    ));
    assert_close(circuit.junction("m[2][3,1].top").shunt, 1e-3);
    assert_eq!(circuit.junction("m[1][3,1].top").shunt, 0.0);
    assert_eq!(light(&circuit, 0)[4..], [0.5, 0.5, 0.45, 0.5]);
    assert_eq!(
        [circuit.linear("m[1][1,1].top.sheet_x"), circuit.linear("m[2][1,1].top.sheet_x")],
        [20.0, 200.0]
    );
    assert_eq!(circuit.fractions(), [0.2; 16]);
    let names: Vec<_> = circuit.plan().unwrap().probes.iter().map(|probe| probe.label.name.clone()).collect();
    assert_eq!(names[3..], ["vd(m[2][4,1].tj)", "v(m[1][3,2].metal)"]);
}

#[test]
fn a_tiles_temperature_is_doubted_like_an_elements() {
    let warnings = build(&mesh(FINGERS, "set.'m[1,1].temperature' = 300")).warnings();
    assert!(matches!(&warnings[..], [one] if one.contains("300 K")), "{warnings:?}");
}

#[test]
fn a_swept_sheet_keeps_the_structure_until_it_is_zero() {
    let mut circuit = varying(&mesh(FINGERS, ""), &["m.top.sheet"]);
    let first = circuit.topology().clone();
    assert_eq!(circuit.value(0).unwrap(), 100.0);
    for sheet in [1.0, 3.0] {
        circuit.give(0, sheet).unwrap();
        assert_close(circuit.linear("m[1,1].top.sheet_x"), 2.0 * sheet);
        assert!(Arc::ptr_eq(circuit.topology(), &first));
    }
    circuit.give(0, 0.0).unwrap();
    assert_eq!(circuit.topology().node_count, first.node_count - 7);
}

#[test]
fn a_spot_has_a_mean_of_one_and_a_layer_may_have_its_own() {
    let circuit = build(&mesh("profile = { sigma = '1 mm' },", "set.'m.low.profile.sigma' = 1e-9"));
    let spot = light(&circuit, 0);
    assert_close(spot.iter().sum(), 8.0);
    assert_close(spot[0] / spot[1], (-1f64).exp());
    assert_eq!(light(&circuit, 2), [0.0, 2.0, 2.0, 0.0, 0.0, 2.0, 2.0, 0.0]);
}

#[test]
fn maps_are_averaged_over_each_tile() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("map.csv"), "0,3,6\n3,3,3\n").unwrap();
    let mut encoder = png::Encoder::new(std::fs::File::create(dir.path().join("map.png")).unwrap(), 3, 2);
    encoder.set_color(png::ColorType::Rgb);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(&[0, 30, 60, 30, 30, 30].map(|grey| [grey; 3]).concat())
        .unwrap();
    for file in ["map.csv", "map.png"] {
        let circuit =
            build_in(dir.path(), &mesh(&format!("profile.file = '{file}',"), ""), &[], &[]).unwrap();
        for (found, expected) in
            light(&circuit, 0).into_iter().zip([0.0, 2.0 / 3.0, 4.0 / 3.0, 2.0, 1.0, 1.0, 1.0, 1.0])
        {
            assert_close(found, expected);
        }
    }
}

#[test]
fn a_subcircuit_is_a_layer_through_its_area() {
    let circuit = build(
        "elements.m = { type = 'mesh', nodes = [1, 0], width = 1, height = 1, nx = 2, ny = 2, stack = [{ name = 'c', type = 'triple_junction' }] }",
    );
    assert_eq!((circuit.devices().len(), circuit.junction("m[2,1].c.tj2").area), (20, 0.25));
}

#[test]
fn a_param_for_the_radiator_is_held_in_kelvin() {
    let mut circuit = varying(
        r#"params.hot = "1312 K"
        conditions.spectrum = { blackbody = "hot", emissivity = 0.5 }
        elements.c = { type = "tpv_a", nodes = [1, 0], eqe = "80 %" }"#,
        &["hot"],
    );
    assert_close(circuit.irradiance(), Spectrum::blackbody(1312.0, 0.5, 1.0).power());
    let before = circuit.junction("c").photocurrent;
    circuit.give(0, 1500.0).unwrap();
    assert_close(circuit.spectrum().unwrap().power(), Spectrum::blackbody(1500.0, 0.5, 1.0).power());
    assert!(circuit.junction("c").photocurrent > 2.0 * before);
}

#[test]
fn an_eqe_file_gives_the_photocurrent() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("my eqe.csv"), "nm,a,b\n400,1,0.5\n500,1,0.5\n600,1,0.5\n700,1,0.5\n")
        .unwrap();
    let text = "conditions.spectrum = 'AM1.5G'
        elements.a = { type = 'subcell', nodes = [1, 0], eqe = 'my eqe.csv' }
        elements.b = { type = 'subcell', nodes = [1, 0], area = 4, eqe = { file = 'my eqe.csv', column = 2 } }";
    let circuit = build_in(dir.path(), text, &[], &[]).unwrap();
    // Sunlight has about 2000 µmol/(m²·s) of photons between 400 and 700 nm.
    assert!((circuit.junction("a").photocurrent - 0.0191).abs() < 3e-4);
    assert_close(circuit.junction("b").photocurrent, 2.0 * circuit.junction("a").photocurrent);
}

#[test]
fn faults_of_meshes_and_spectra_are_named() {
    let cell = |keys: &str| format!("elements.c = {{ type = 'subcell', nodes = [1, 0], {keys} }}");
    assert_refused(&[
        (&mesh("", "set.'m.top.rs' = 1"), &["absolute", "rs_area"]),
        (&mesh("", "").replace("jl = 1 }", "il = 1 }"), &["absolute", "`jl`"]),
        (&mesh("", "").replace("jl = 1 }", "area = 1 }"), &["that of a tile"]),
        (&mesh("", "set.'m[5,1].light' = 1"), &["m[1,1] to m[4,2]"]),
        (&mesh("", "set.'m[1,1].top.sheet' = 1"), &["whole of `top`"]),
        (&mesh("", "set.'m.tpo.jl' = 1"), &["did you mean `top`"]),
        (&mesh("", "").replace("nx = 4,", ""), &["lacks `nx`"]),
        (&mesh("", "set = { 'm.nx' = 1e6, 'm.ny' = 1e6 }"), &["limit of 5000000"]),
        (&mesh("fingers = { count = 10, width = 6 },", ""), &["wider than the cell"]),
        (&mesh("fingers = 10,", ""), &["must be a table", "count"]),
        (&mesh("profile = { sigma = 1, file = 'a.png' },", ""), &["keep only one"]),
        (&mesh("profile.file = 'none.png',", ""), &["none.png", "no such file"]),
        (
            &mesh("", "").replace("from = \"top\"", "from = \"tj\""),
            &["not another subcell", "known here: top"],
        ),
        (&cell("eqe = 0.8, eg = 1"), &["needs a spectrum"]),
        (&cell("eqe = 80, eg = 1"), &["80 %"]),
        (&cell("eqe = 0.8, jl = 1"), &["keep only one"]),
        (&(cell("eqe = 0.8") + "\nconditions.spectrum = 'am0'"), &["needs `eg`"]),
        (&(cell("eqe = 'none.csv'") + "\nconditions.spectrum = 'am0'"), &["no such file"]),
        (
            &(cell("") + "\nconditions.spectrum = 'am0'\nset.spectrum.emissivity = 0.5"),
            &["lacks `blackbody`"],
        ),
        (&(cell("") + "\nconditions.spectrum = 'am1.5'"), &["am1.5g"]),
    ]);
}

#[test]
fn a_fraction_given_by_its_path_inside_an_element_counts_or_is_refused() {
    let link = r#"coupling = { from = "top", fraction = 0.3 }"#;
    let with = |keys: String| mesh(FINGERS, "").replace(link, &keys);
    let path = "'coupling.fraction' = 0.9";
    for keys in [format!("{link}, {path}"), format!("{path}, {link}")] {
        assert_eq!(build(&with(keys)).fractions(), [0.9; 8]);
    }
    assert!(refusal(&with(path.into())).contains("needs exactly one `coupling`"));
}
