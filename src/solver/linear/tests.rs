use std::sync::Arc;

use faer::c64;
use proptest::prelude::*;

use super::{Control, Factor, General, Graph, Scalar};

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

/// A network with its port at nodes 0 and 1.
#[derive(Clone, Default)]
struct Network {
    nodes: u32,
    branches: Vec<[u32; 2]>,
    controls: Vec<Control>,
}

impl Network {
    fn new() -> Self {
        Self { nodes: 2, ..Self::default() }
    }

    fn node(&mut self) -> u32 {
        self.nodes += 1;
        self.nodes - 1
    }

    /// Adds stacked sheets above `back`, with a finger from `front` along every eighth column.
    fn with_mesh(mut self, [nx, ny, sheets]: [u32; 3], [front, back]: [u32; 2]) -> Self {
        let first = self.nodes;
        let at = |i, j, sheet| if sheet == sheets { back } else { first + (sheet * ny + j) * nx + i };
        self.nodes += nx * ny * sheets;
        for (i, j, sheet) in (0..nx * ny * sheets).map(|n| (n % nx, n / nx % ny, n / nx / ny)) {
            self.branches.push([at(i, j, sheet), at(i, j, sheet + 1)]);
            self.branches.extend((i > 0).then(|| [at(i - 1, j, sheet), at(i, j, sheet)]));
            self.branches.extend((j > 0).then(|| [at(i, j, sheet), at(i, j - 1, sheet)]));
        }
        for i in (0..nx).step_by(8) {
            (0..ny).fold(front, |previous, j| {
                let metal = self.node();
                self.branches.extend([[previous, metal], [metal, at(i, j, 0)]]);
                metal
            });
        }
        self
    }

    fn with_controls(mut self) -> Self {
        self.controls =
            self.branches.chunks_exact(7).map(|near| Control { path: near[0], sense: near[1] }).collect();
        self
    }

    fn graph(&self) -> Arc<Graph> {
        Arc::new(Graph::new(self.nodes as usize, self.branches.clone(), self.controls.clone(), [0, 1]))
    }

    /// Uneven conductances, gains and sources.
    fn values<T: Scalar>(&self) -> [Vec<T>; 3] {
        let wave = |k: usize, mean: f64, swing: f64| {
            T::from_parts([mean + swing * (k as f64).sin(), swing * (0.3 * k as f64).cos()])
        };
        [(self.branches.len(), 1.5, 1.0), (self.controls.len(), 0.02, 0.01), (self.branches.len(), 0.0, 0.1)]
            .map(|(count, mean, swing)| (0..count).map(|k| wave(k, mean, swing)).collect())
    }

    /// The voltages at one volt, and then the port's current.
    fn eliminated<T: Scalar>(&self) -> Vec<T> {
        let [conductances, gains, sources] = self.values();
        let (mut factor, mut x) = (Factor::new(&self.graph()), vec![T::ZERO; self.nodes as usize]);
        // Nothing of a failed solve may linger.
        factor.factor(&vec![T::ONE.scaled(f64::NAN); conductances.len()], &gains);
        factor.reduce(&sources);
        factor.expand(T::ONE, &mut x);
        factor.factor(&conductances, &gains);
        assert!(factor.general.is_none());
        let mut factor = factor.clone();
        let current = factor.reduce(&sources) + factor.port_conductance;
        factor.expand(T::ONE, &mut x);
        x.push(current);
        x
    }

    fn assert_agrees_with_lu<T: Scalar>(&self) {
        let ([conductances, gains, sources], graph) = (self.values(), self.graph());
        let mut general = General::new(&graph, &conductances, &gains).unwrap();
        let current = general.reduce(&graph, &sources) + general.port_conductance();
        let mut pivoted = vec![current; self.nodes as usize + 1];
        general.expand(T::ONE, &mut pivoted);
        assert!(self.eliminated::<T>().iter().zip(&pivoted).all(|(&a, &b)| (a - b).size() < 1e-9));
    }
}

/// One that threads share, a strip, two in series behind a resistor, and many side by side.
fn meshes() -> [Network; 4] {
    let behind = Network { nodes: 4, branches: vec![[0, 2]], controls: Vec::new() };
    [
        Network::new().with_mesh([45, 38, 3], [0, 1]),
        Network::new().with_mesh([3, 500, 2], [0, 1]),
        behind.with_mesh([20, 20, 2], [2, 3]).with_mesh([17, 9, 1], [3, 1]),
        (0..60).fold(Network::new(), |network, _| network.with_mesh([9, 8, 2], [0, 1])),
    ]
}

#[test]
fn meshes_agree_with_pivoted_lu() {
    for network in meshes().into_iter().flat_map(|mesh| [mesh.clone(), mesh.with_controls()]) {
        network.assert_agrees_with_lu::<f64>();
        network.assert_agrees_with_lu::<c64>();
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let [large, .., many] = meshes();
    for network in [large.clone().with_controls(), large, many] {
        assert!(network.graph().tree.as_ref().unwrap().is_shared());
        let bits = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| network.eliminated::<f64>()).into_iter().map(f64::to_bits).collect::<Vec<_>>()
        };
        let alone = bits(1);
        assert!(alone == bits(2) && alone == bits(5));
    }
}

#[test]
fn a_small_mesh_stays_on_one_thread() {
    assert!(!Network::new().with_mesh([20, 20, 3], [0, 1]).graph().tree.as_ref().unwrap().is_shared());
}

#[test]
fn dissection_bounds_the_fill_of_a_mesh() {
    let network = Network::new().with_mesh([120, 120, 3], [0, 1]);
    let entries = Factor::<f64>::new(&network.graph()).fronts.unwrap().shares().len();
    assert!(entries < 80 * network.nodes as usize, "{}", entries / network.nodes as usize);
}

#[test]
fn each_strong_negative_conductance_in_a_mesh_is_one_unstable_mode() {
    let [network, ..] = meshes();
    let [mut conductances, ..] = network.values::<f64>();
    conductances.iter_mut().step_by(1000).for_each(|conductance| *conductance = -100.0);
    let mut factor = Factor::new(&network.graph());
    factor.factor(&conductances, &[]);
    assert_eq!(factor.negative_pivots, conductances.len().div_ceil(1000));
}

/// Strings between the port and within a mesh, a ring and a dead end. Some links are doubled or reversed, and
/// some strings are numbered out of order.
fn strings() -> Network {
    let mut network = Network::new().with_mesh([9, 9, 1], [0, 1]);
    let dead_end = network.node();
    let ends = [[0, 1], [1, 0], [5, 40], [6, 5], [7, 7], [0, dead_end]];
    for (string, length) in [7, 8, 9, 25, 64].into_iter().flat_map(|length| ends.map(|ends| (ends, length))) {
        let inner: Vec<u32> = (1..length).map(|_| network.node()).collect();
        let nodes = [&string[..1], &inner, &string[1..]].concat();
        let stride = if length == 25 { 7 } else { 1 };
        let links = (0..length).map(|k| k * stride % length).map(|k| [nodes[k], nodes[k + 1]]);
        network.branches.extend(links.clone().map(|[a, b]| if a % 5 == 0 { [b, a] } else { [a, b] }));
        network.branches.extend(links.step_by(1 + length % 2).map(|[a, b]| [b, a]));
    }
    network
}

#[test]
fn strings_agree_with_pivoted_lu() {
    assert!(strings().graph().chains.inner_nodes().count() > 600);
    let mut controlled = strings();
    controlled.controls = strings().with_controls().controls.into_iter().step_by(9).collect();
    for network in [strings(), controlled] {
        network.assert_agrees_with_lu::<f64>();
        network.assert_agrees_with_lu::<c64>();
    }
}

/// Link k starts at node k + 1, but the first at node 0.
fn string(links: u32) -> Graph {
    let nodes: Vec<u32> = [0].into_iter().chain(2..=links).chain([1]).collect();
    Graph::new(nodes.len(), nodes.array_windows().copied().collect(), Vec::new(), [0, 1])
}

#[test]
fn a_dark_or_open_link_takes_the_whole_voltage_of_a_string() {
    for dark in [1e-30, 1e-290, 1e-320, 0.0] {
        let mut conductances = [1e6; 12];
        conductances[4] = dark;
        let (x, current) = solve(string(12), 13, &conductances, &[], &[0.3; 12]);
        assert!(current == 0.3 && x[2..6] == [0.7; 4] && x[6..].iter().all(|volts| volts.abs() < 1e-30));
        let (_, current) = solve(string(12), 13, &conductances, &[], &[0.0; 12]);
        assert!((current - 0.7 * dark).abs() <= 1e-15 * dark + if dark > 0.0 { 1e-299 } else { 0.0 });
    }
}

#[test]
fn a_string_counts_its_unstable_modes() {
    let mut factor = Factor::new(&Arc::new(string(10)));
    // Two links beside eight of one ohm. The last pair cancels the eight.
    for (ohms, unstable) in
        [([-10.0, 1.0], 0), ([-5.0, 1.0], 1), ([-2.0, -2.0], 2), ([-5.0, -5.0], 1), ([-4.0, -4.0], 2)]
    {
        let mut conductances = [1.0; 10];
        [conductances[2], conductances[9]] = ohms.map(|ohms| 1.0 / ohms);
        factor.factor(&conductances, &[]);
        assert_eq!(factor.negative_pivots, unstable);
    }
}

#[test]
fn a_string_without_resistance_is_solved_around() {
    let mut branches = string(8).branches;
    branches[7][1] = 9;
    branches.extend([[9, 1]; 2].into_iter().chain([[9, 0]]));
    let conductances = [1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 0.5, 0.5, 3.0];
    let (x, current) =
        solve(Graph::new(10, branches, Vec::new(), [0, 1]), 10, &conductances, &[], &[0.0; 11]);
    assert!((current - 0.7).abs() < 1e-14 && (x[9] - 0.7).abs() < 1e-14);
}
