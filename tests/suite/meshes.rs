//! Distributed cells against the lumped cell and the theory of a grid.

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, iv, solve};

const TOP: &str = "type = 'subcell', jl = 0.014, j01 = 2e-26, j02 = 5e-15, rsh_area = 1e5";
const BOTTOM: &str = "type = 'subcell', jl = 0.012, j01 = 4e-20, coupling = { from = 'top', fraction = 0.3 }";
const TUNNEL: &str = "type = 'tunnel', jp = 40, vp = 0.1, ratio = 12, vf = 1.1";

fn mesh(tiles: usize, sheet: f64, keys: &str) -> String {
    format!(
        "[conditions]\nsuns = 500\n[elements.cell]\ntype = 'mesh'\nnodes = ['out', '0']\nwidth = 0.1\nheight = 0.1\n\
         nx = {tiles}\nny = {tiles}\n{keys}\nstack = [{{ name = 'top', sheet = {sheet:e}, {TOP} }}, \
         {{ name = 'tj', flip = true, {TUNNEL} }}, {{ name = 'bottom', sheet = {sheet:e}, {BOTTOM} }}]\n"
    )
}

#[test]
fn a_mesh_with_negligible_resistances_is_the_lumped_cell() {
    let lumped = format!(
        "[conditions]\nsuns = 500\n[elements]\ntop = {{ nodes = ['out', 'a'], area = 0.01, {TOP} }}\n\
         tj = {{ nodes = ['b', 'a'], area = 0.01, {TUNNEL} }}\nbottom = {{ nodes = ['b', '0'], area = 0.01, {BOTTOM} }}"
    );
    let fingers = "fingers = { count = 2, width = 1e-13, resistance = 1e-9, contact = 0 }";
    let (lumped, distributed) = (iv(&lumped, "points = 2"), iv(&mesh(16, 1e-8, fingers), "points = 2"));
    for name in ["isc", "voc", "pmax", "vmp"] {
        assert_close(distributed.metric(name).unwrap(), lumped.metric(name).unwrap(), 1e-8);
    }
}

#[test]
fn the_loss_between_fingers_approaches_a_twelfth_of_sheet_times_spacing_squared() {
    // At short circuit every tile gives the same current, and the mean voltage is that times the resistance.
    let resistance = |tiles: usize| {
        let netlist = format!(
            "[elements.cell]\ntype = 'mesh'\nnodes = ['out', '0']\nwidth = 0.1\nheight = 0.1\nnx = {tiles}\nny = 1\n\
             fingers = {{ count = 1, width = 1e-12, resistance = 0, contact = 0 }}\n\
             stack = [{{ name = 'top', type = 'subcell', sheet = 100, jl = 0.03, j01 = 1e-25 }}]\n\
             [elements.short]\ntype = 'resistor'\nnodes = ['out', '0']\nr = 0"
        );
        let run = solve(&netlist, "type = 'op'; probes = ['vd(cell[*].top)']");
        run.columns().map(|column| column.1[0]).sum::<f64>() / tiles as f64 / 0.03
    };
    for tiles in [9, 81] {
        assert_close(resistance(tiles), 100.0 * 0.1 * 0.1 / 12.0, 1.01 / (tiles * tiles) as f64);
    }
}

#[test]
fn results_converge_as_tiles_shrink() {
    let keys =
        "fingers = { count = 1, width = 1e-3, resistance = 1, contact = 1e-5 }\nprofile = { sigma = 0.04 }";
    let pmax = [5, 15, 45]
        .map(|tiles| iv(&mesh(tiles, 30.0, keys), "from = 0; to = 1; points = 2").metric("pmax").unwrap());
    // The error is of second order in the tile's size.
    assert_near((pmax[0] - pmax[1]) / (pmax[1] - pmax[2]), 9.0, 1.0);
}

#[test]
fn the_power_budget_balances_and_names_the_limiting_subcell() {
    let keys =
        "fingers = { count = 2, width = 1e-3, resistance = 1, contact = 1e-5 }\nprofile = { sigma = 0.04 }";
    let netlist = mesh(10, 200.0, keys) + "[analyses.iv]\ntype = 'iv'\nport = ['out', '0']\npoints = 3";
    let document = Sandbox::with(&netlist).json("run a.toml");
    let run = &document["analyses"]["iv"]["runs"][0];
    let budget = &run["budget"];
    let elements = budget["elements"].as_array().unwrap();
    let total = |kind: &str| elements.iter().map(|element| element[kind].as_f64().unwrap()).sum::<f64>();
    let losses = ["recombination", "series", "sheet", "shunt", "tunnel"].map(total);
    assert!(losses.iter().all(|&loss| loss > 0.0));
    assert_close(
        total("generated") - losses.iter().sum::<f64>(),
        run["metrics"]["pmax"].as_f64().unwrap(),
        1e-10,
    );
    assert_eq!(budget["limiting_subcell"], "cell.bottom");
}
