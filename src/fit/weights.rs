//! The points of a curve with the weight that each has in a fit.

use super::options::{FitOptions, Weight};
use crate::math::least_squares::{largest_magnitude, robust_deviation, root_mean_square};
use crate::measured::Curve;
use crate::measured::signal::{despiked, interpolate, noise};

/// A dark current counts in proportion until it sinks to this many times the meter's noise.
const ABOVE_NOISE: f64 = 30.0;
/// Cauchy's loss with this width, in standard deviations, keeps 95 % of the efficiency on normal errors.
const CAUCHY_WIDTH: f64 = 2.385;
/// On normal errors, a fit by that loss varies by so much more than its weighted residuals tell: 1/0.95 over
/// E(wz²)/E(w), which is 0.795 for the weights w.
pub(super) const CAUCHY_SHORTFALL: f64 = 1.32;
/// No measurement is better than this; it keeps exact curves from having infinite weights.
const LEAST_SCATTER: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) struct Readings {
    /// Rising, across one cell. For a probe, the port's voltage or the current into it.
    pub voltage: Vec<f64>,
    /// In the generator convention. For a probe, its values.
    pub current: Vec<f64>,
    /// Errors count as shares of this current; if `is_relative`, of any larger reading instead.
    pub scale: f64,
    pub is_relative: bool,
    /// A factor on each residual.
    trust: Vec<f64>,
    /// The part of that which the user has asked for.
    emphasis: f64,
}

impl Readings {
    pub fn new(curve: &Curve, options: &FitOptions) -> Self {
        let is_relative = options.weight.map_or(!curve.is_lit, |weight| weight == Weight::Relative);
        let scale = match curve.metrics.peak {
            _ if !is_relative => curve.typical_current(),
            _ if curve.is_lit => curve.typical_current(),
            Some((_, peak)) => peak,
            None => noise_floor(&curve.voltage, &curve.current, options.sigma),
        };
        let voltage = curve.voltage.iter().map(|v| v / options.cells as f64).collect();
        let (scale, trust) = (scale.max(1e-100), vec![1.0; curve.current.len()]);
        Self { voltage, current: curve.current.clone(), scale, is_relative, trust, emphasis: 1.0 }
    }

    /// A probe's `values` at rising `biases`. If `is_relative`, every decade above the least counts alike.
    /// Each value counts as `weight` readings.
    pub fn of_probe(biases: Vec<f64>, values: Vec<f64>, is_relative: bool, weight: f64) -> Self {
        let largest = largest_magnitude(&values);
        let least = values.iter().map(|value| value.abs()).filter(|&size| size > 0.0).fold(largest, f64::min);
        let emphasis = weight.sqrt();
        let (scale, trust) = (if is_relative { least } else { largest }, vec![emphasis; values.len()]);
        Self { voltage: biases, current: values, scale: scale.max(1e-100), is_relative, trust, emphasis }
    }

    pub fn len(&self) -> usize {
        self.voltage.len()
    }

    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.voltage.iter().copied().zip(self.current.iter().copied())
    }

    fn picked(&self, places: impl Iterator<Item = usize> + Clone) -> Self {
        let pick = |values: &[f64]| places.clone().map(|k| values[k]).collect();
        Self { voltage: pick(&self.voltage), current: pick(&self.current), trust: pick(&self.trust), ..*self }
    }

    pub fn between(&self, low: f64, high: f64) -> Self {
        self.picked(self.voltage.partition_point(|&v| v < low)..self.voltage.partition_point(|&v| v <= high))
    }

    /// At most `most` of the points, spread evenly along the curve, so that a steep part keeps its own.
    pub fn thinned(&self, most: usize) -> Self {
        let count = self.len();
        if count <= most {
            return self.clone();
        }
        let level: Vec<f64> =
            despiked(&self.current).into_iter().map(|current| self.level(current)).collect();
        let fall = (level[0] - level[count - 1]).abs().max(f64::MIN_POSITIVE);
        let along =
            |k: usize| 0.5 * (k as f64 / (count - 1) as f64 + ((level[0] - level[k]) / fall).clamp(0.0, 1.0));
        let mut next = 0.0;
        let mut is_due = |k: usize| {
            let is_due = along(k) >= next || k + 1 == count;
            next = if is_due { along(k) + 1.0 / (most - 1) as f64 } else { next };
            is_due
        };
        self.picked(Vec::from_iter((0..count).filter(|&k| is_due(k))).into_iter())
    }

    pub fn without_spikes(&self) -> Self {
        Self { current: despiked(&self.current), ..self.clone() }
    }

    /// The coordinate in which errors are compared.
    fn level(&self, current: f64) -> f64 {
        if self.is_relative { (current / self.scale).asinh() } else { current / self.scale }
    }

    fn size(&self, current: f64) -> f64 {
        if self.is_relative { current.hypot(self.scale) } else { self.scale }
    }

    /// What an error of one ampere counts near `current`.
    pub fn per_ampere(&self, current: f64) -> f64 {
        self.size(current).recip()
    }

    /// The same at point `k`, as far as that is trusted.
    pub fn weight(&self, k: usize, current: f64) -> f64 {
        self.trust[k] / self.size(current)
    }

    pub fn residual(&self, k: usize, model: f64) -> f64 {
        self.trust[k] * self.error(k, model)
    }

    fn error(&self, k: usize, model: f64) -> f64 {
        self.level(model) - self.level(self.current[k])
    }

    /// The residuals as if every point were trusted alike.
    pub fn errors(&self, model: &[f64]) -> Vec<f64> {
        model.iter().enumerate().map(|(k, &model)| self.error(k, model)).collect()
    }

    /// Weighs the curve by its scatter about `model`, and if `robust`, each point by how far off it lies.
    pub fn reweigh(&mut self, model: &[f64], robust: bool) {
        let errors = self.errors(model);
        let scatter = match robust {
            true => robust_deviation(errors.iter().copied()),
            false => root_mean_square(&errors),
        };
        let scatter = scatter.max(LEAST_SCATTER);
        let width = if robust { CAUCHY_WIDTH } else { f64::INFINITY };
        // Residuals stay about as large as relative errors are, for the optimisers' tolerances.
        self.trust = errors.iter().map(|error| 1e-3 * self.emphasis / scatter.hypot(error / width)).collect();
    }
}

/// The current below which a dark curve shows the meter and not the device.
fn noise_floor(voltage: &[f64], current: &[f64], sigma: Option<f64>) -> f64 {
    let count = (voltage.len() / 10).max(7).min(voltage.len());
    let start = voltage.partition_point(|&v| v < 0.0).saturating_sub(count / 2).min(voltage.len() - count);
    let (v, i) = (&voltage[start..start + count], &current[start..start + count]);
    // A curve that falls steadily is only bent, not noisy.
    let scatter = if i.is_sorted_by(|a, b| a > b) { 0.0 } else { noise(v, i) };
    let reach = 0.02 * largest_magnitude(voltage);
    let biased = || voltage.iter().zip(current).filter(|(v, _)| v.abs() > reach).map(|(_, i)| i.abs());
    let least = biased().filter(|&i| i > 0.0).fold(largest_magnitude(current), f64::min);
    let resolution = if biased().any(|i| i == 0.0) { least } else { 0.0 };
    let offset = if v[0] <= 0.0 && v[count - 1] >= 0.0 { interpolate(v, i, 0.0).abs() } else { 0.0 };
    least.max(ABOVE_NOISE * sigma.unwrap_or(scatter).max(offset).max(resolution))
}
