use std::sync::Arc;

use faer::c64;
use proptest::prelude::*;

use super::{Control, Factor, General, Graph};

/// Solves with 0.7 V across nodes 0 and 1; returns the voltages and the port's current.
fn solve(
    graph: Graph,
    nodes: usize,
    conductances: &[f64],
    gains: &[f64],
    sources: &[f64],
) -> (Vec<f64>, f64) {
    let mut factor = Factor::new(&Arc::new(graph));
    factor.factor(conductances, gains);
    let current = factor.reduce(sources) + 0.7 * factor.port_conductance;
    let mut voltages = vec![0.0; nodes];
    factor.expand(0.7, &mut voltages);
    (voltages, current)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_elimination_conserves_current_and_agrees_with_pivoted_lu(
        nodes in 2u32..400,
        density in 0usize..5,
        control_count in 0usize..3,
        draws in prop::collection::vec((any::<u32>(), any::<u32>(), 0.1..10.0, -1.0..1.0), 2000),
    ) {
        let spanning = (1..nodes).zip(&draws).map(|(node, draw)| [node, draw.0 % node]);
        let extra = draws[400..][..density * nodes as usize].iter().map(|draw| [draw.0 % nodes, draw.1 % nodes]);
        let branches: Vec<[u32; 2]> = spanning.chain(extra).collect();
        let control = |k: usize| Control { path: branches[k % branches.len()], sense: branches[3 * k % branches.len()] };
        let controls: Vec<Control> = (0..5 * control_count).map(control).collect();
        let (conductances, sources): (Vec<f64>, Vec<f64>) = draws.iter().map(|draw| (draw.2, draw.3)).unzip();
        let graph = Graph::new(nodes as usize, branches.clone(), controls.clone(), [0, 1]);
        let mut general = General::new(&graph, &conductances, &[0.005; 10]).unwrap();
        let pivoted_current = general.reduce(&graph, &sources) + 0.7 * general.port_conductance();
        let mut pivoted = vec![0.0; nodes as usize];
        general.expand(0.7, &mut pivoted);
        let (x, current) = solve(graph, nodes as usize, &conductances, &[0.005; 10], &sources);
        prop_assert!((current - pivoted_current).abs() < 1e-8);
        prop_assert!(x.iter().zip(&pivoted).all(|(a, b)| (a - b).abs() < 1e-8));

        let across = |[a, b]: [u32; 2]| x[a as usize] - x[b as usize];
        let plain = branches.iter().enumerate().map(|(k, &ends)| (ends, sources[k] + conductances[k] * across(ends)));
        let mut leaving = vec![0.0; x.len()];
        for ([from, to], flow) in plain.chain(controls.iter().map(|c| (c.path, 0.005 * across(c.sense)))) {
            leaving[from as usize] += flow;
            leaving[to as usize] -= flow;
        }
        prop_assert!((leaving[0] - current).abs() < 1e-9 && (across([0, 1]) - 0.7).abs() < 1e-15);
        prop_assert!(leaving[2..].iter().all(|flow| flow.abs() < 1e-9));
    }
}

#[test]
fn a_tiny_conductance_survives_beside_huge_ones() {
    // A 30 × 30 sheet of microohms hangs between the terminals by 1e-30 S and 3e-30 S.
    let node = |i: u32, j: u32| 2 + 30 * j + i;
    let mut branches = vec![[0, node(0, 0)], [node(29, 29), 1]];
    for (i, j) in (0..30).flat_map(|i| (0..29).map(move |j| (i, j))) {
        branches.extend([[node(i, j), node(i, j + 1)], [node(j, i), node(j + 1, i)]]);
    }
    let mut conductances = vec![1e6; branches.len()];
    conductances[..2].copy_from_slice(&[1e-30, 3e-30]);
    let graph = Graph::new(902, branches.clone(), Vec::new(), [0, 1]);
    let (x, current) = solve(graph, 902, &conductances, &[], &vec![0.0; branches.len()]);
    assert!((current / (0.7 * 0.75e-30) - 1.0).abs() < 1e-12);
    assert!(x[2..].iter().all(|voltage| (voltage - 0.175).abs() < 1e-13));
}

#[test]
fn negative_pivots_count_the_unstable_modes() {
    let graph = Arc::new(chain_of_three());
    for (conductances, unstable) in [([1.0, -0.1, 1.0], 0), ([1.0, -0.6, 1.0], 1), ([-1.0, -1.0, 10.0], 1)] {
        let mut factor = Factor::new(&graph);
        factor.factor(&conductances, &[]);
        assert_eq!(factor.negative_pivots, unstable);
    }
}

fn chain_of_three() -> Graph {
    Graph::new(4, vec![[0, 2], [2, 3], [3, 1]], Vec::new(), [0, 1])
}

#[test]
fn a_zero_pivot_is_solved_around() {
    // 1 Ω and −1 Ω cancel, which leaves 2 Ω and the 0.25 V of the first branch's source.
    let (x, current) = solve(chain_of_three(), 4, &[1.0, -1.0, 0.5], &[], &[0.25, 0.0, 0.0]);
    assert!((current - 0.475).abs() < 1e-15 && (x[2] - 0.475).abs() < 1e-15 && (x[3] - 0.95).abs() < 1e-15);

    // So do an inductor and a capacitor at their resonance.
    let mut factor = Factor::new(&Arc::new(chain_of_three()));
    factor.factor(&[c64::new(0.0, -3.0), c64::new(0.0, 3.0), c64::new(0.5, 0.25)], &[]);
    assert!((factor.port_conductance - c64::new(0.5, 0.25)).norm() < 1e-15);
}
