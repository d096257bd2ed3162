//! The general path: the nodal matrix in full, solved by faer's sparse LU with partial pivoting.
//!
//! Its diagonal loses a small conductance beside a large one, and it tells nothing of stability. So it is the last
//! resort where the elimination meets a zero pivot. A complex network is solved as a real one of twice the size.

use faer::Col;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use nalgebra_sparse::{CooMatrix, CscMatrix};

use super::{Control, Graph, Scalar};

/// The unknowns are the nodes' voltages. The rows of the port's two nodes hold those at their values.
#[derive(Clone, Debug)]
pub(super) struct General<T> {
    lu: Lu<usize, f64>,
    /// The row that the port's first node would have: each entry's column and value.
    port_row: Vec<(u32, T)>,
    /// The voltages with one volt across the port and no sources, and with the sources and no volts.
    per_volt: Vec<T>,
    sourced: Vec<T>,
}

impl<T: Scalar> General<T> {
    /// `None` if the matrix is singular.
    pub fn new(graph: &Graph, conductances: &[T], gains: &[T]) -> Option<Self> {
        let plain = graph.branches.iter().map(|&ends| Control { path: ends, sense: ends });
        let stamps = plain.zip(conductances).chain(graph.controls.iter().copied().zip(gains));
        let (mut matrix, mut port_row) =
            (CooMatrix::new(T::PARTS * graph.nodes, T::PARTS * graph.nodes), Vec::new());
        for (Control { path, sense }, &value) in stamps.filter(|(stamp, _)| stamp.path[0] != stamp.path[1]) {
            for (row, column, sign) in [(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)] {
                if path[row] == graph.port[0] {
                    port_row.push((sense[column], value.scaled(sign)));
                } else if path[row] != graph.port[1] {
                    push(&mut matrix, [path[row], sense[column]], value.scaled(sign));
                }
            }
        }
        graph.port.iter().for_each(|&node| push(&mut matrix, [node, node], T::ONE));
        let matrix = CscMatrix::from(&matrix);
        let size = matrix.nrows();
        let pattern = SymbolicSparseColMatRef::new_checked(
            size,
            size,
            matrix.col_offsets(),
            None,
            matrix.row_indices(),
        );
        let lu = SparseColMatRef::new(pattern, matrix.values()).sp_lu().ok()?;
        let mut per_volt = vec![T::ZERO; graph.nodes];
        per_volt[graph.port[0] as usize] = T::ONE;
        solve(&lu, &mut per_volt);
        let is_finite = per_volt.iter().all(|volts| volts.size().is_finite());
        is_finite.then(|| Self { lu, port_row, sourced: per_volt.clone(), per_volt })
    }

    fn leaving_port(&self, voltages: &[T]) -> T {
        self.port_row.iter().fold(T::ZERO, |sum, &(node, value)| sum + value * voltages[node as usize])
    }

    pub fn port_conductance(&self) -> T {
        self.leaving_port(&self.per_volt)
    }

    pub fn reduce(&mut self, graph: &Graph, sources: &[T]) -> T {
        self.sourced.fill(T::ZERO);
        for (&[from, to], &source) in
            graph.branches.iter().zip(sources).filter(|(ends, _)| ends[0] != ends[1])
        {
            self.sourced[from as usize] += source.scaled(-1.0);
            self.sourced[to as usize] += source;
        }
        let [arriving, _] =
            graph.port.map(|node| std::mem::replace(&mut self.sourced[node as usize], T::ZERO));
        solve(&self.lu, &mut self.sourced);
        self.leaving_port(&self.sourced) - arriving
    }

    pub fn expand(&self, port_voltage: T, voltages: &mut [T]) {
        for ((voltage, &sourced), &per_volt) in voltages.iter_mut().zip(&self.sourced).zip(&self.per_volt) {
            *voltage = sourced + per_volt * port_voltage;
        }
    }
}

fn push<T: Scalar>(matrix: &mut CooMatrix<f64>, place: [u32; 2], value: T) {
    let ([row, column], [re, im]) = (place.map(|node| T::PARTS * node as usize), value.parts());
    matrix.push(row, column, re);
    if T::PARTS == 2 {
        matrix.push(row, column + 1, -im);
        matrix.push(row + 1, column, im);
        matrix.push(row + 1, column + 1, re);
    }
}

fn solve<T: Scalar>(lu: &Lu<usize, f64>, values: &mut [T]) {
    let mut real =
        Col::from_fn(T::PARTS * values.len(), |row| values[row / T::PARTS].parts()[row % T::PARTS]);
    lu.solve_in_place(real.as_mut());
    for (node, value) in values.iter_mut().enumerate() {
        *value = T::from_parts([real[T::PARTS * node], real[T::PARTS * (node + 1) - 1]]);
    }
}
