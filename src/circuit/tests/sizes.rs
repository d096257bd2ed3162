//! Areas, grids and light that would give a plausible wrong curve in silence.

use super::*;

const IV: &str = "[analyses.iv]\ntype = 'iv'\nport = ['out', 0]\n";

fn assert_warns(elements: &str, keys: &str, words: Option<&str>) {
    let warnings = build(&format!("{elements}\n{IV}{keys}")).warnings();
    let holds = match (&warnings[..], words) {
        ([one], Some(words)) => one.contains(words),
        (all, words) => all.is_empty() && words.is_none(),
    };
    assert!(holds, "{elements}\n{keys}\n{warnings:?}");
}

#[test]
fn a_mesh_needs_three_columns_for_each_finger() {
    for (nx, sheet, words) in
        [(4, 500, Some("not resolved")), (11, 500, Some("`nx` = 11")), (12, 500, None), (4, 0, None)]
    {
        let mesh = format!(
            "elements.m = {{ type = 'mesh', nodes = ['out', 0], width = 1, height = 1, nx = {nx}, ny = 1, \
             fingers = {{ count = 4, width = 1e-3 }}, \
             stack = [{{ name = 'g', type = 'subcell', sheet = {sheet}, jl = 0.03, j01 = 1e-19 }}] }}"
        );
        assert_warns(&mesh, "area = 1", words);
    }
}

#[test]
fn a_junction_that_is_left_at_the_default_area_is_pointed_out() {
    for (area, tunnel, words) in [
        (0.1, "jp = 15", Some("`t` has no `area`")),
        (0.1, "material = 'Ge', doping = 1e18", Some("unlike `c`")),
        (0.1, "jp = 15, area = 1", None),
        (0.1, "ip = 15", None),
        (0.989, "jp = 15", None),
    ] {
        let elements = format!(
            "elements.c = {{ type = 'c3mj', nodes = ['out', 'x'], area = {area} }}\n\
             elements.t = {{ type = 'tunnel', nodes = [0, 'x'], vp = 0.1, {tunnel} }}"
        );
        assert_warns(&elements, "", words);
    }
}

#[test]
fn flat_eqes_in_one_stack_take_the_same_photons() {
    for (lower, words) in [
        ("nodes = ['x', 0], eg = 1.4", Some("`low` also takes the photons of `top`")),
        ("nodes = ['x', 0], eg = 1.88", None),
    ] {
        let elements = format!(
            "conditions.spectrum = 'am1.5g'\nmodels.flat = {{ type = 'subcell', eqe = 0.9, j01 = 1e-20 }}\n\
             elements.top = {{ type = 'flat', nodes = ['out', 'x'], eg = 1.9 }}\n\
             elements.low = {{ type = 'flat', {lower} }}"
        );
        assert_warns(&elements, "", words);
    }
}

#[test]
fn an_efficiency_over_another_area_than_the_cells_is_pointed_out() {
    for (cells, keys, words) in [
        ("type = 'c3mj', series = 2", "area = 1", Some("cover 1.978 cm²")),
        ("type = 'triple_junction', parallel = 3", "area = 1", Some("cover 3 cm²")),
        ("type = 'c3mj', area = 0.25", "area = 1", Some("cover 0.25 cm²")),
        ("type = 'c3mj', series = 2", "area = 1, aperture = 1", None),
        ("type = 'triple_junction'", "area = 1", None),
        ("type = 'tpv_typical', series = 9", "area = 0.1", None),
    ] {
        assert_warns(
            &format!("elements.c = {{ nodes = ['out', 0], {cells} }}"),
            &keys.replace(", ", "\n"),
            words,
        );
    }
}

#[test]
fn another_cell_on_the_same_ground_does_not_count() {
    let cells = "elements.c = { type = 'c3mj', nodes = ['out', 0] }\n\
        elements.other = { type = 'c3mj', nodes = ['x', 0], parallel = 4 }\n\
        elements.load = { type = 'resistor', nodes = ['x', 0], r = 1 }";
    assert_warns(cells, "area = 1\nprobes = ['v(x)']", None);
}

#[test]
fn light_and_areas_that_do_nothing_are_pointed_out() {
    let cell = |keys: &str| format!("elements.c = {{ nodes = ['out', 0], {keys} }}\n");
    let radiated = cell("type = 'tpv_typical'") + "conditions.spectrum = { blackbody = 1500 }";
    assert_warns(&radiated, "", Some("no subcell has an `eqe`"));
    assert_warns(&radiated, "subgap_reflectance = 0.9", None);
    assert_warns(&cell("type = 'tpv_typical', area = 0.3"), "", Some("`area` has no effect"));
    assert_warns(&cell("type = 'subcell', jl = 0.03"), "", Some("no diode"));
}

#[test]
fn the_first_of_several_eqe_columns_is_not_taken_in_silence() {
    let folder = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1"));
    for (eqe, count) in [("'eqe.csv'", 1), ("{ file = 'eqe.csv', column = 1 }", 0)] {
        let text = format!(
            "conditions.spectrum = 'am0'\n\
             elements.c = {{ type = 'subcell', nodes = ['out', 0], j01 = 1e-20, eqe = {eqe} }}\n{IV}"
        );
        let warnings = build_in(folder, &text, &[], &[]).unwrap().warnings();
        assert_eq!(warnings.iter().filter(|warning| warning.contains("2 EQE columns")).count(), count);
    }
}
