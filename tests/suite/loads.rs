//! `mpp`, against `iv` where the ports do not interact, and against a closed form where they do.

use mjsim::Run;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, iv, solve, warnings};
use crate::synthetic::{Dice, seeds};

const TOP: &str = "type = 'subcell', jl = 0.0175, j01 = 1e-22, rs_area = 2, rsh_area = 3000";
const LOW: &str = "type = 'subcell', jl = 0.022, j01 = 2e-14, rs_area = 0.5";

fn alone(keys: &str) -> Run {
    iv(&format!("elements.c = {{ {keys}, nodes = ['out', '0'] }}"), "points = 0")
}

/// The power and the voltage of the better direction of an `iv`.
fn best_of_both_ways(keys: &str) -> [f64; 2] {
    let [up, down] = ["up", "down"].map(|trace| {
        let run = iv(
            &format!("elements.c = {{ {keys}, nodes = ['out', '0'] }}"),
            &format!("points = 0; trace = '{trace}'"),
        );
        ["pmax", "vmp"].map(|name| run.metric(name).unwrap())
    });
    if up[0] > down[0] { up } else { down }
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
        assert_close(run.metric("pmax_1").unwrap(), best_of_both_ways(keys)[0], 1e-8);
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

/// A few cells in series, in unequal light around that at which their tunnel junctions pass their peaks.
fn switching_string(dice: &mut Dice, most_cells: f64) -> String {
    let (cells, jp) = (dice.uniform(1.0, most_cells + 1.0) as usize, dice.log_uniform(5.0, 80.0));
    let suns = jp / 0.0139 * dice.log_uniform(0.8, 2.0);
    let lights = Vec::from_iter((0..cells).map(|_| suns * dice.uniform(0.9, 1.1)));
    let rs = dice.log_uniform(0.002, 0.03);
    format!("type = 'triple_junction', series = {cells}, jp = {jp}, rs_area = {rs}, light = {lights:?}")
}

#[test]
fn one_port_gets_the_better_direction_of_its_curve() {
    let random = seeds(0..12).map(|seed| switching_string(&mut Dice::new(seed), 4.0));
    for keys in random.chain(["type = 'triple_junction', light = 4800".to_owned()]) {
        let [pmax, vmp] = best_of_both_ways(&keys);
        for (nodes, sign) in [("'a', '0'", 1.0), ("'0', 'a'", -1.0)] {
            let run = loaded(&format!("elements.c = {{ {keys}, nodes = [{nodes}] }}"), "[['a', '0']]");
            assert_close(run.metric("pmax").unwrap(), pmax, 1e-10);
            assert_close(run.metric("vmp_1").unwrap(), sign * vmp, 1e-7);
        }
    }
}

/// In the second wiring, one port moves both stacks.
#[test]
fn two_switching_stacks_give_the_sum_of_their_best() {
    for seed in seeds(0..3) {
        let mut dice = Dice::new(seed);
        let [top, low] = [(); 2].map(|()| switching_string(&mut dice, 1.0));
        let sum = best_of_both_ways(&top)[0] + best_of_both_ways(&low)[0];
        let netlist = format!(
            "elements.top = {{ {top}, nodes = ['a', 'm'] }}\nelements.low = {{ {low}, nodes = ['m', '0'] }}"
        );
        for ports in ["[['a', 'm'], ['m', '0']]", "[['a', '0'], ['m', '0']]"] {
            assert_close(loaded(&netlist, ports).metric("pmax").unwrap(), sum, 1e-10);
        }
    }
}

/// The brighter cell's junctions reach their peak while the pair's power still rises. An `iv` stops 1e-7 V short of that edge.
#[test]
fn a_port_at_the_end_of_its_branch_leaves_the_other_exact() {
    let pair = "type = 'triple_junction', parallel = 2, jp = 6, rs_area = 0.0025, light = [780, 640]";
    let run = loaded(
        &format!(
            "elements.a = {{ {pair}, nodes = ['a', '0'] }}\nelements.b = {{ {LOW}, light = 500, nodes = ['b', '0'] }}"
        ),
        "[['a', '0'], ['b', '0']]",
    );
    assert_close(run.metric("pmax_1").unwrap(), best_of_both_ways(pair)[0], 1e-7);
    assert_close(run.metric("vmp_2").unwrap(), best_of_both_ways(&format!("{LOW}, light = 500"))[1], 1e-8);
}

#[test]
fn probes_read_the_best_state_of_ports_that_float() {
    let keys = "type = 'triple_junction', light = 4800";
    let run = solve(
        &format!(
            "elements.one = {{ {keys}, nodes = ['a', 'b'] }}\nelements.two = {{ {keys}, nodes = ['c', 'd'] }}"
        ),
        "type = 'mpp'; ports = [['a', 'b'], ['c', 'd']]; probes = ['p(one)', 'p(two)']",
    );
    let [pmax, _] = best_of_both_ways(keys);
    for name in ["pmax_1", "pmax_2", "p(one)", "p(two)"] {
        assert_close(run.metric(name).unwrap().abs(), pmax, 1e-10);
    }
}

/// 1 A up to 0.7123 V, and then 20 A less for each volt.
#[test]
fn a_peak_on_a_kink_is_located() {
    let run = loaded(
        "elements.light = { type = 'isource', nodes = ['0', 'a'], i = 1 }
        elements.knee = { type = 'custom', nodes = ['a', '0'], current = '1e-12 * v + 20 * max(v - 0.7123, 0)' }",
        "[['a', '0']]",
    );
    assert_close(run.metric("pmax").unwrap(), 0.7123, 1e-8);
}

#[test]
fn a_power_that_depends_on_the_way_there_gets_a_warning() {
    let doubts = |suns: u32| {
        warnings(
            &format!("elements.c = {{ type = 'triple_junction', nodes = ['a', '0'], light = {suns} }}"),
            "type = 'mpp'; ports = [['a', '0']]",
        )
    };
    let doubt = &doubts(4800)[0];
    assert!(doubt.contains("depend on the way") && doubt.ends_with("from short circuit"), "{doubt}");
    assert!(doubts(500).is_empty());
}

/// Towards short circuit the junctions switch, and the heat switches them back.
#[test]
fn the_best_state_is_found_behind_voltages_that_have_no_steady_state() {
    let netlist = "conditions.suns = 800\n\
        elements.c = { type = 'triple_junction', nodes = ['a', '0'], jp = 6.5, thermal.rth = 1 }";
    let keys = "type = 'mpp'; ports = [['a', '0']]";
    let forced =
        solve(netlist, "type = 'iv'; port = ['a', '0']; drive = 'current'; from = 0; to = 6.4; points = 2");
    assert_close(solve(netlist, keys).metric("pmax").unwrap(), forced.metric("pmax").unwrap(), 1e-8);
    assert!(warnings(netlist, keys).concat().contains("no steady state"));
}

#[test]
fn a_dark_subcell_is_driven_where_its_light_is_worth_more() {
    let netlist = |jl: f64| {
        format!(
            "[elements]\n\
             top = {{ type = 'subcell', nodes = ['f', 'm'], jl = {jl:e}, j01 = 1e-25 }}\n\
             a = {{ type = 'subcell', nodes = ['m', 'x'], jl = 0.002, j01 = 1e-22, coupling = {{ from = 'top', fraction = 0.8 }} }}\n\
             b = {{ type = 'subcell', nodes = ['x', 'y'], jl = 0.014, j01 = 1e-19 }}\n\
             c = {{ type = 'subcell', nodes = ['y', '0'], jl = 0.014, j01 = 1e-13 }}"
        )
    };
    let [dark, dim] =
        [0.0, 1e-9].map(|jl| solve(&netlist(jl), "type = 'mpp'; ports = [['f', 'm'], ['m', '0']]"));
    assert!(dark.metric("pmax_1").unwrap() < 0.0);
    assert_close(dark.metric("pmax").unwrap(), dim.metric("pmax").unwrap(), 1e-6);
}
