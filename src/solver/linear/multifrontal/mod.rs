//! Multifrontal elimination of the core (Duff and Reid), with its subtrees in parallel.
//!
//! `elimination_tree` orders the nodes, `supernodes` groups them and `assembly_tree` lays the groups out as
//! fronts. `factorisation` and `substitution` walk that tree in the shares that `tasks` has fixed.

mod assembly_tree;
mod dissection;
mod elimination_tree;
mod factorisation;
mod frontal;
mod postorder;
mod product;
mod shape;
mod substitution;
mod supernodes;
mod tasks;

pub(super) use assembly_tree::Tree;
use factorisation::{Factorisation, Factorise, Output, Spares};
use pulp::Arch;
use substitution::{Backward, Forward, Substitution};

use super::Scalar;
use super::lanes::{Aligned, LANES};
use super::links::Inputs;

#[derive(Clone, Debug)]
pub(super) struct Fronts<T: Scalar> {
    /// Each weight over its pivot.
    panels: Aligned<T>,
    inverse_pivots: Aligned<T>,
    /// For each row of each front the current into it, and then its voltage.
    locals: Aligned<T>,
    spares: Spares<T>,
}

impl<T: Scalar> Fronts<T> {
    pub fn new(tree: &Tree) -> Self {
        let end = tree.offsets[tree.fronts.len()];
        Self {
            panels: Aligned::zeros(end.panel),
            inverse_pivots: Aligned::zeros(end.block),
            locals: Aligned::zeros(end.local),
            spares: Spares::default(),
        }
    }

    /// Takes the weights of the links' tails and heads. Returns the port's conductance and the number of negative pivots.
    pub fn factor(&mut self, tree: &Tree, weights: [Inputs<T>; 2]) -> (T, usize) {
        let output = Output { panels: &mut self.panels, inverse_pivots: &mut self.inverse_pivots };
        let conductance =
            Arch::new().dispatch(Factorise(Factorisation { tree, weights, spares: &self.spares }, output));
        (conductance, self.inverse_pivots.as_flattened().iter().filter(|pivot| pivot.is_negative()).count())
    }

    /// After `factor`: each weight over its pivot, among zeros.
    pub fn shares(&self) -> &[T] {
        self.panels.as_flattened()
    }

    pub fn reduce(&mut self, tree: &Tree, sources: Inputs<T>) -> T {
        let substitution = Substitution { tree, panels: &self.panels, inverse_pivots: &self.inverse_pivots };
        Arch::new().dispatch(Forward(substitution, sources, &mut self.locals));
        self.locals[self.locals.len() - 1][0].scaled(-1.0)
    }

    pub fn expand(&mut self, tree: &Tree, port_voltage: T, voltages: &mut [T]) {
        let (locals, port) = (&mut self.locals[..], tree.offsets[tree.fronts.len() - 1].local);
        locals[port] = [T::ZERO; LANES];
        locals[port][0] = port_voltage;
        let substitution = Substitution { tree, panels: &self.panels, inverse_pivots: &self.inverse_pivots };
        Arch::new().dispatch(Backward(substitution, locals));
        for &[node, slot] in &tree.slots {
            voltages[node as usize] = locals.as_flattened()[slot as usize];
        }
    }
}
