//! The outer eigenvalues of a linear map, by Arnoldi's method.

use faer::{Mat, c64};

/// A Krylov vector shorter than this has nothing new in it.
const EXHAUSTED: f64 = 1e-9;

/// An estimate of an eigenvalue, and about how far off it may be.
pub(crate) struct Ritz {
    pub value: c64,
    pub residual: f64,
}

/// From a space of at most `most` vectors of this size.
pub(crate) fn ritz_values(size: usize, most: usize, mut apply: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<Ritz> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let most = size.min(most);
    let mut hessenberg = Mat::<f64>::zeros(most + 1, most);
    // Any start will do that has no symmetry.
    let mut next: Vec<f64> = (0..size).map(|index| 1.5 + (index as f64).sin()).collect();
    let (mut basis, mut length) = (Vec::<Vec<f64>>::new(), dot(&next, &next).sqrt());
    while basis.len() < most && length > EXHAUSTED {
        let column = basis.len();
        basis.push(next.iter().map(|value| value / length).collect());
        next = apply(&basis[column]);
        for (row, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let overlap = dot(vector, &next);
            hessenberg[(row, column)] += overlap;
            next.iter_mut().zip(vector).for_each(|(value, part)| *value -= overlap * part);
        }
        length = dot(&next, &next).sqrt();
        hessenberg[(column + 1, column)] = length;
    }
    let square = hessenberg.get(..basis.len(), ..basis.len());
    let Some(Ok(eigen)) = square.is_all_finite().then(|| square.eigen()) else { return Vec::new() };
    let left_out = if basis.len() == size { 0.0 } else { length };
    let ritz = |(&value, vector): (&c64, faer::ColRef<c64>)| Ritz {
        value,
        residual: left_out * vector[basis.len() - 1].norm() / vector.norm_l2(),
    };
    eigen.S().column_vector().iter().zip(eigen.U().col_iter()).map(ritz).collect()
}
