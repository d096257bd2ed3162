//! Linear least squares in a few unknowns, and robust statistics of a sample.

/// JᵀJ and Jᵀy, summed row by row.
#[derive(Clone, Debug)]
pub(crate) struct NormalEquations {
    size: usize,
    /// Row-major; only the lower triangle is filled.
    matrix: Vec<f64>,
    right: Vec<f64>,
}

impl NormalEquations {
    pub(crate) fn new(size: usize) -> Self {
        Self { size, matrix: vec![0.0; size * size], right: vec![0.0; size] }
    }

    #[inline]
    pub(crate) fn add(&mut self, row: &[f64], target: f64) {
        self.add_weighted(row, target, 1.0);
    }

    #[inline]
    pub(crate) fn add_weighted(&mut self, row: &[f64], target: f64, weight: f64) {
        // Fits spend much of their time here, and loops of a known length are unrolled.
        let Self { size, matrix, right } = self;
        match *size {
            3 => add_row(&mut matrix[..9], &mut right[..3], &row[..3], target, weight),
            4 => add_row(&mut matrix[..16], &mut right[..4], &row[..4], target, weight),
            5 => add_row(&mut matrix[..25], &mut right[..5], &row[..5], target, weight),
            _ => add_row(matrix, right, row, target, weight),
        }
    }

    pub(crate) fn entry(&self, a: usize, b: usize) -> f64 {
        self.matrix[a.max(b) * self.size + a.min(b)]
    }

    fn times(&self, row: usize, x: &[f64]) -> f64 {
        x.iter().enumerate().map(|(column, value)| self.entry(row, column) * value).sum()
    }

    /// The best value of one unknown while the others stay zero.
    pub(crate) fn step_alone(&self, k: usize) -> f64 {
        self.right[k] / self.entry(k, k)
    }

    /// How much `x` lowers the sum of squares from its value at zero.
    pub(crate) fn gain(&self, x: &[f64]) -> f64 {
        (0..self.size).map(|k| x[k] * (2.0 * self.right[k] - self.times(k, x))).sum()
    }

    /// The best `x` with each entry within its `bounds`, which must contain zero. `damping` is added
    /// to the diagonal. An unknown that has no effect stays zero.
    pub(crate) fn solve_within(&self, bounds: &[(f64, f64)], damping: &[f64]) -> Vec<f64> {
        let is_live = |k: &usize| self.entry(*k, *k) > 0.0 && bounds[*k].0 < bounds[*k].1;
        let mut free: Vec<usize> = (0..self.size).filter(is_live).collect();
        let mut x = vec![0.0; self.size];
        for _ in 0..4 * self.size {
            let descent = |k: usize, x: &[f64]| self.right[k] - self.times(k, x) - damping[k] * x[k];
            let mut step: Vec<f64> = free.iter().map(|&k| descent(k, &x)).collect();
            Cholesky::new(self, &free, damping).solve(&mut step);
            let wall = |at: usize| if step[at] < 0.0 { bounds[free[at]].0 } else { bounds[free[at]].1 };
            let blocked = (0..free.len())
                .map(|at| (at, (wall(at) - x[free[at]]) / step[at]))
                .filter(|&(at, share)| step[at] != 0.0 && share < 1.0)
                .min_by(|a, b| a.1.total_cmp(&b.1));
            let share = blocked.map_or(1.0, |(_, share)| share);
            free.iter().zip(&step).for_each(|(&k, step)| x[k] += share * step);
            if let Some((at, _)) = blocked {
                x[free[at]] = wall(at);
                free.remove(at);
                continue;
            }
            let leaves_wall =
                |k: &usize| !free.contains(k) && (descent(*k, &x) > 0.0) == (x[*k] <= bounds[*k].0);
            match (0..self.size).filter(is_live).find(leaves_wall) {
                Some(k) => free.push(k),
                None => break,
            }
        }
        x
    }

    /// The rows of the lower triangle R for which RᵀR is the inverse of the matrix over the unknowns `free`.
    pub(crate) fn inverse_root(&self, free: &[usize]) -> Vec<Vec<f64>> {
        let factor = Cholesky::new(self, free, &vec![0.0; self.size]);
        let mut root: Vec<Vec<f64>> = Vec::with_capacity(free.len());
        for (a, lower) in factor.lower.chunks(free.len()).enumerate() {
            let known = |b: usize| (b..a).map(|k| lower[k] * root[k][b]).sum::<f64>();
            root.push((0..=a).map(|b| (f64::from(a == b) - known(b)) / lower[a]).collect());
        }
        root
    }
}

#[inline(always)]
fn add_row(matrix: &mut [f64], right: &mut [f64], row: &[f64], target: f64, weight: f64) {
    for (k, &value) in row.iter().enumerate() {
        let (sums, value) = (&mut matrix[k * row.len()..], weight * value);
        sums.iter_mut().zip(&row[..=k]).for_each(|(sum, other)| *sum += value * other);
        right[k] += value * target;
    }
}

/// Unlike a library's factorisation this one cannot fail: a pivot lost to rounding is raised to the
/// size of that rounding, so unknowns that the data cannot tell apart get huge variances.
struct Cholesky {
    size: usize,
    lower: Vec<f64>,
}

impl Cholesky {
    fn new(normal: &NormalEquations, free: &[usize], damping: &[f64]) -> Self {
        let size = free.len();
        let mut lower = vec![0.0; size * size];
        for (a, &row) in free.iter().enumerate() {
            for (b, &column) in free[..=a].iter().enumerate() {
                let known: f64 = (0..b).map(|k| lower[a * size + k] * lower[b * size + k]).sum();
                let entry = normal.entry(row, column);
                lower[a * size + b] = if a == b {
                    (entry + damping[row] - known).max(1e-14 * entry).sqrt()
                } else {
                    (entry - known) / lower[b * size + b]
                };
            }
        }
        Self { size, lower }
    }

    fn solve(&self, x: &mut [f64]) {
        let at = |row: usize, column: usize| self.lower[row * self.size + column];
        for a in 0..self.size {
            x[a] = (x[a] - (0..a).map(|k| at(a, k) * x[k]).sum::<f64>()) / at(a, a);
        }
        for a in (0..self.size).rev() {
            x[a] = (x[a] - (a + 1..self.size).map(|k| at(k, a) * x[k]).sum::<f64>()) / at(a, a);
        }
    }
}

/// A least-squares polynomial of at most the fourth degree.
#[derive(Clone, Debug)]
pub(crate) struct Polynomial {
    middle: f64,
    reach: f64,
    coefficients: Vec<f64>,
}

impl Polynomial {
    /// The degree is lowered to what the different values of `x` support.
    pub(crate) fn fit(x: &[f64], y: &[f64], degree: usize) -> Self {
        let (low, high) = extent(x.iter().copied());
        let (middle, reach) = (low.midpoint(high), ((high - low) / 2.0).max(f64::MIN_POSITIVE));
        let size = x.chunk_by(|a, b| a == b).take(degree + 1).count();
        let mut normal = NormalEquations::new(size);
        for (x, &y) in x.iter().zip(y) {
            let t = (x - middle) / reach;
            normal.add(&[1.0, t, t * t, t * t * t, t * t * t * t][..size], y);
        }
        let all: Vec<usize> = (0..size).collect();
        let mut coefficients = normal.right.clone();
        Cholesky::new(&normal, &all, &[0.0; 5]).solve(&mut coefficients);
        Self { middle, reach, coefficients }
    }

    pub(crate) fn at(&self, x: f64) -> f64 {
        let t = (x - self.middle) / self.reach;
        self.coefficients.iter().rev().copied().reduce(|sum, next| sum * t + next).unwrap_or(0.0)
    }

    /// The slope in the middle of the points.
    pub(crate) fn slope(&self) -> f64 {
        self.coefficients.get(1).map_or(0.0, |coefficient| coefficient / self.reach)
    }
}

/// The least and the greatest value.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

pub(crate) fn largest_magnitude(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The upper median; zero if there are no values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The standard deviation of normal errors about zero, unmoved by outliers.
pub(crate) fn robust_deviation(errors: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * median(errors.into_iter().map(f64::abs))
}

pub(crate) fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_recovered_far_from_the_origin() {
        let x: Vec<f64> = (0..9).map(|k| 1000.0 + f64::from(k * k)).collect();
        let cubic = |x: f64| 2.0 - 3.0 * (x - 1000.0) + 1e-3 * (x - 1010.0).powi(3);
        let y: Vec<f64> = x.iter().map(|&x| cubic(x)).collect();
        assert!((Polynomial::fit(&x, &y, 3).at(1020.5) - cubic(1020.5)).abs() < 1e-10);
        assert!((Polynomial::fit(&[1.0, 1.0], &[2.0, 4.0], 2).at(7.0) - 3.0).abs() < 1e-12);
    }

    #[test]
    fn a_bound_holds_one_unknown_and_the_other_makes_up_for_it() {
        // y = 3 − x; with no falling line allowed, the best is the mean.
        let mut normal = NormalEquations::new(2);
        (0..3).map(f64::from).for_each(|x| normal.add(&[1.0, x], 3.0 - x));
        let x = normal.solve_within(&[(0.0, f64::INFINITY); 2], &[0.0; 2]);
        assert!((x[0] - 2.0).abs() < 1e-12 && x[1] == 0.0, "{x:?}");
    }
}
