//! The linear solver: a network of branches is reduced to one branch across the port.
//!
//! A branch carries `source + conductance·(x[from] − x[to])`. Current is conserved, so each column of the
//! nodal matrix sums to zero, and a pivot is the sum of the weights that are left in its column (the
//! elimination of Grassmann, Taksar and Heyman). Nothing is subtracted while conductances are positive:
//! 1e-30 S beside 1e6 S keeps all its digits, where a diagonal would have absorbed it.
//!
//! This is LDLᵀ, so negative pivots count the unstable modes. Simple bodies go first, in `condensation`;
//! then long strings, in `chains`; then nodes with
//! few neighbours, in `star_mesh`; then the rest, a mesh for example, in `multifrontal`. The order is fixed, so
//! where conductances of both signs cancel in a pivot, `general` takes over.

mod adjacency;
mod chains;
mod condensation;
mod general;
mod lanes;
mod links;
mod multifrontal;
mod order;
mod scalar;
mod star_mesh;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use chains::{Chains, Series};
use condensation::{Condensation, Remainder};
use general::General;
use links::Inputs;
use multifrontal::{Fronts, Tree};
pub(crate) use scalar::Scalar;
use star_mesh::Stars;

/// With more nodes than this in the fronts, a factorisation costs several solves.
const COSTLY_CORE: usize = 500;
/// A pivot that is this many times smaller than one of its weights has at most two digits left.
const CANCELLED_PIVOT: f64 = 1e14;

/// A current from `path[0]` to `path[1]` that follows the voltage between the two `sense` nodes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Control {
    pub path: [u32; 2],
    pub sense: [u32; 2],
}

impl Control {
    /// The weights off the diagonal that the gain adds to: each one's sign, row and column.
    fn weights(self) -> impl Iterator<Item = (f32, [u32; 2])> {
        let weight =
            move |(row, column, sign): (usize, usize, f32)| (sign, [self.path[row], self.sense[column]]);
        let all = [(0, 0, -1.0), (0, 1, 1.0), (1, 0, 1.0), (1, 1, -1.0)].into_iter().map(weight);
        all.filter(|(_, [row, column])| row != column)
    }
}

/// The order of elimination: all that depends on the structure alone.
#[derive(Debug)]
pub(crate) struct Graph {
    nodes: usize,
    branches: Vec<[u32; 2]>,
    controls: Vec<Control>,
    condensation: Option<Condensation>,
    chains: Chains,
    stars: Stars,
    tree: Option<Tree>,
    port: [u32; 2],
    symmetric: bool,
}

impl Graph {
    /// Every node must have a path of branches to one of the two different `port` nodes.
    pub fn new(nodes: usize, branches: Vec<[u32; 2]>, controls: Vec<Control>, port: [u32; 2]) -> Self {
        let graph = Self::of(nodes, branches, &controls, None, port);
        Self { controls, ..graph }
    }

    /// As `new`, if the nodes `wanted` and all controls can be condensed.
    pub fn condensed(
        nodes: usize,
        branches: &[[u32; 2]],
        controls: &[Control],
        port: [u32; 2],
        wanted: &[u32],
    ) -> Option<Self> {
        let (condensation, left) = Condensation::new(nodes, branches, controls, wanted, port[1])?;
        Some(Self {
            branches: branches.to_vec(),
            controls: controls.to_vec(),
            ..Self::of(nodes, left, &[], Some(condensation), port)
        })
    }

    /// Of what is to be eliminated, and without its list of controls.
    fn of(
        nodes: usize,
        branches: Vec<[u32; 2]>,
        controls: &[Control],
        condensation: Option<Condensation>,
        port: [u32; 2],
    ) -> Self {
        let (chains, links) = Chains::new(nodes, &branches, controls, port);
        let gone = chains.inner_nodes().chain(condensation.iter().flat_map(Condensation::nodes));
        let (stars, core, links) = Stars::new(nodes, links, branches.len(), gone, controls, port);
        let symmetric = controls.is_empty();
        let tree = (!core.is_empty()).then(|| Tree::new(nodes, &core, port, links, symmetric));
        Self { nodes, branches, controls: Vec::new(), condensation, chains, stars, tree, port, symmetric }
    }

    /// Whether a factorisation costs several solves.
    pub fn is_costly(&self) -> bool {
        self.tree.as_ref().is_some_and(|tree| tree.size() > COSTLY_CORE)
    }
}

/// A graph's numbers.
#[derive(Clone, Debug)]
pub(crate) struct Factor<T: Scalar> {
    graph: Arc<Graph>,
    remainder: Option<Remainder<T>>,
    series: Option<Series<T>>,
    /// For each edge its conductance; once its star is eliminated, its share of the pivot.
    weights: Vec<T>,
    /// The same for the edges' heads; empty in a symmetric graph.
    head_weights: Vec<T>,
    sources: Vec<T>,
    inverse_pivots: Vec<T>,
    fronts: Option<Fronts<T>>,
    /// In place of all those, after a zero pivot.
    general: Option<Box<General<T>>>,
    /// The conductance that the whole network shows at the port.
    pub port_conductance: T,
    /// The unstable modes while the port's voltage is held.
    pub negative_pivots: usize,
}

impl<T: Scalar> Factor<T> {
    pub fn new(graph: &Arc<Graph>) -> Self {
        let edges = vec![T::ZERO; graph.stars.edge_count()];
        Self {
            graph: Arc::clone(graph),
            remainder: graph.condensation.as_ref().map(Remainder::new),
            series: Series::new(&graph.chains),
            weights: edges.clone(),
            head_weights: if graph.symmetric { Vec::new() } else { edges.clone() },
            sources: edges,
            inverse_pivots: vec![T::ZERO; graph.stars.count()],
            fronts: graph.tree.as_ref().map(Fronts::new),
            general: None,
            port_conductance: T::ZERO,
            negative_pivots: 0,
        }
    }

    /// Factorises, given each branch's conductance and each control's gain.
    pub fn factor(&mut self, conductances: &[T], gains: &[T]) {
        self.eliminate(conductances, gains);
        // In a regular real matrix, a pivot that vanishes makes a later one negative or not a number.
        let is_suspect =
            T::PARTS > 1 || self.negative_pivots > 0 || !self.port_conductance.size().is_finite();
        let has_failed =
            is_suspect && self.has_zero_pivot() && conductances.iter().all(|value| value.size().is_finite());
        self.general =
            has_failed.then(|| General::new(&self.graph, conductances, gains)).flatten().map(Box::new);
        if let Some(general) = &self.general {
            (self.port_conductance, self.negative_pivots) =
                (general.port_conductance(), self.negative_pivots.max(1));
        }
    }

    fn has_zero_pivot(&self) -> bool {
        let is_sound = |share: T| share.size() < CANCELLED_PIVOT;
        // Without an early exit the loop is vectorised.
        let are_sound = |shares: &[T]| shares.iter().fold(true, |all, &share| all & is_sound(share));
        !(self.series.iter().flat_map(Series::shares).all(is_sound)
            && are_sound(self.graph.stars.shares_of(&self.weights))
            && self.fronts.iter().all(|fronts| are_sound(fronts.shares())))
    }

    fn eliminate(&mut self, conductances: &[T], gains: &[T]) {
        let Graph { chains, stars, tree, .. } = &*self.graph;
        let mut branches = &conductances[..self.graph.branches.len()];
        self.negative_pivots = 0;
        if let (Some(condensation), Some(remainder)) = (&self.graph.condensation, &mut self.remainder) {
            self.negative_pivots = remainder.factor(condensation, branches, gains);
            branches = &remainder.values;
        }
        self.negative_pivots += self.series.as_mut().map_or(0, |series| series.factor(chains, branches));
        let links =
            Inputs { branches, edges: self.series.as_ref().map_or(&[], |series| &series.conductances) };
        self.negative_pivots += if self.graph.symmetric {
            stars.factor(links, &mut self.weights, &mut self.inverse_pivots)
        } else {
            let weights = [&mut self.weights[..], &mut self.head_weights];
            stars.factor_unsymmetric(links, gains, weights, &mut self.inverse_pivots)
        };
        let core = stars.core_of(&self.weights);
        self.port_conductance = match (tree, &mut self.fronts) {
            (Some(tree), Some(fronts)) => {
                let heads = if self.graph.symmetric { core } else { stars.core_of(&self.head_weights) };
                let (conductance, negative) =
                    fronts.factor(tree, [core, heads].map(|edges| Inputs { branches, edges }));
                self.negative_pivots += negative;
                conductance
            }
            _ => core.first().copied().unwrap_or(T::ZERO),
        };
    }

    /// Takes each branch's source. Returns the current that enters at the port's first node when the
    /// voltage across the port is zero.
    pub fn reduce(&mut self, sources: &[T]) -> T {
        if let Some(general) = &mut self.general {
            return general.reduce(&self.graph, sources);
        }
        let Graph { chains, stars, tree, .. } = &*self.graph;
        let mut branches = &sources[..self.graph.branches.len()];
        if let (Some(condensation), Some(remainder)) = (&self.graph.condensation, &mut self.remainder) {
            remainder.reduce(condensation, branches);
            branches = &remainder.values;
        }
        if let Some(series) = &mut self.series {
            series.reduce(chains, branches);
        }
        let links = Inputs { branches, edges: self.series.as_ref().map_or(&[], |series| &series.sources) };
        stars.reduce(links, &self.weights, &mut self.sources);
        let core = stars.core_of(&self.sources);
        match (tree, &mut self.fronts) {
            (Some(tree), Some(fronts)) => fronts.reduce(tree, Inputs { branches, edges: core }),
            _ => core.first().copied().unwrap_or(T::ZERO),
        }
    }

    /// After `reduce`: every node's voltage, with the port's second node at zero.
    pub fn expand(&mut self, port_voltage: T, voltages: &mut [T]) {
        if let Some(general) = &self.general {
            return general.expand(port_voltage, voltages);
        }
        let Graph { chains, stars, tree, port, symmetric, .. } = &*self.graph;
        voltages[port[0] as usize] = port_voltage;
        voltages[port[1] as usize] = T::ZERO;
        if let (Some(tree), Some(fronts)) = (tree, &mut self.fronts) {
            fronts.expand(tree, port_voltage, voltages);
        }
        let shares = if *symmetric { &self.weights } else { &self.head_weights };
        stars.expand(shares, &self.sources, &self.inverse_pivots, voltages);
        if let Some(series) = &self.series {
            series.expand(chains, voltages);
        }
        if let (Some(condensation), Some(remainder)) = (&self.graph.condensation, &self.remainder) {
            remainder.expand(condensation, voltages);
        }
    }
}
