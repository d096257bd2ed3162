//! `mpp`, against `iv` where the ports do not interact, and against a closed form where they do.

use mjsim::Run;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, iv, solve, warnings};

const TOP: &str = "type = 'subcell', jl = 0.0175, j01 = 1e-22, rs_area = 2, rsh_area = 3000";
const LOW: &str = "type = 'subcell', jl = 0.022, j01 = 2e-14, rs_area = 0.5";

fn alone(keys: &str) -> Run {
    iv(&format!("elements.c = {{ {keys}, nodes = ['out', '0'] }}"), "points = 0")
}

fn loaded(netlist: &str, ports: &str) -> Run {
    solve(netlist, &format!("type = 'mpp'; ports = {ports}; area = 1"))
}

#[test]
fn three_and_four_terminals_give_what_each_subcell_does_alone() {
    let each = [TOP, LOW].map(alone);
    for (top, low, ports) in [
        ("'a', 'm'", "'m', '0'", "[['a', 'm'], ['m', '0']]"),
        ("'a', 'b'", "'c', 'd'", "[['a', 'b'], ['c', 'd']]"),
        ("'m', 'a'", "'m', '0'", "[['m', 'a'], ['m', '0']]"),
    ] {
        let run = loaded(
            &format!(
                "elements.top = {{ {TOP}, nodes = [{top}] }}\nelements.low = {{ {LOW}, nodes = [{low}] }}"
            ),
            ports,
        );
        for (port, own) in (1..).zip(&each) {
            for name in ["vmp", "imp", "pmax"] {
                assert_close(run.metric(&format!("{name}_{port}")).unwrap(), own.metric(name).unwrap(), 1e-8);
            }
        }
    }
    let across = loaded(
        &format!(
            "elements.top = {{ {TOP}, nodes = ['a', 'm'] }}\nelements.low = {{ {LOW}, nodes = ['m', '0'] }}"
        ),
        "[['a', '0'], ['m', '0']]",
    );
    assert_close(
        across.metric("efficiency").unwrap(),
        each.iter().map(|own| own.metric("pmax").unwrap()).sum::<f64>() / 0.1,
        1e-9,
    );
}

/// With the resistance matrix [[3, 1], [1, 4]] and 2 V and 3 V at open circuit, the best currents are half of those at short circuit.
#[test]
fn ports_that_share_a_resistance_have_the_closed_form() {
    let run = loaded(
        "elements.u = { type = 'vsource', nodes = ['p', 'm'], v = 2 }\nelements.ru = { type = 'resistor', nodes = ['p', 'a'], r = 2 }
        elements.w = { type = 'vsource', nodes = ['q', 'm'], v = 3 }\nelements.rw = { type = 'resistor', nodes = ['q', 'b'], r = 3 }
        elements.shared = { type = 'resistor', nodes = ['m', '0'], r = 1 }",
        "[['a', '0'], ['b', '0']]",
    );
    for (name, value) in [("vmp_1", 1.0), ("vmp_2", 1.5), ("imp_1", 5.0 / 22.0), ("imp_2", 7.0 / 22.0)] {
        assert_close(run.metric(name).unwrap(), value, 1e-8);
    }
}

#[test]
fn the_highest_of_several_peaks_is_found() {
    for keys in [
        "type = 'cca_c3mj', series = 5, light = [500, 450, 300, 260, 100]",
        "type = 'cca_c3mj', series = 5, light = [500, 500, 500, 200, 150]",
        "type = 'triple_junction', light = 3000, jp = 20",
    ] {
        let run = loaded(
            &format!(
                "elements.a = {{ {keys}, nodes = ['a', '0'] }}\nelements.b = {{ {LOW}, nodes = ['b', '0'] }}"
            ),
            "[['a', '0'], ['b', '0']]",
        );
        assert_close(run.metric("pmax_1").unwrap(), alone(keys).metric("pmax").unwrap(), 1e-8);
    }
}

#[test]
fn the_dark_gives_nothing_and_ports_in_a_loop_are_refused() {
    let cell = format!("elements.c = {{ {LOW}, nodes = ['a', '0'] }}\n");
    assert_eq!(loaded(&format!("conditions.suns = 0\n{cell}"), "[['a', '0']]").metric("pmax"), Some(0.0));
    for (ports, words) in
        [("[['a', '0'], ['0', 'a']]", "loop of other ports"), ("['a', '0']", "pairs of nodes")]
    {
        Sandbox::with(&format!("{cell}analyses.m = {{ type = 'mpp', ports = {ports} }}"))
            .refuses("check a.toml", words);
    }
}

#[test]
fn a_low_voltage_keeps_its_accuracy_beside_a_high_one() {
    let netlist = format!(
        "elements.top = {{ {TOP}, nodes = ['a', 'b'] }}\nelements.low = {{ {LOW}, nodes = ['c', 'd'], series = 30 }}"
    );
    assert_close(
        loaded(&netlist, "[['a', 'b'], ['c', 'd']]").metric("vmp_1").unwrap(),
        alone(TOP).metric("vmp").unwrap(),
        1e-8,
    );
}

#[test]
fn a_power_that_depends_on_the_way_there_gets_a_warning() {
    let doubts = |suns: u32| {
        warnings(
            &format!("elements.c = {{ type = 'triple_junction', nodes = ['a', '0'], light = {suns} }}"),
            "type = 'mpp'; ports = [['a', '0']]",
        )
    };
    assert!(doubts(4800)[0].contains("depend on the way") && doubts(500).is_empty());
}
