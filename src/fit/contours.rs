//! Where χ² has risen by a given amount, in the plane of two parameters. All others are fitted anew at each point,
//! so the contours bound joint confidence regions.
//!
//! They are found along rays from the best fit. The covariance spaces the rays, so that a long, thin valley is
//! resolved as well as a round one.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::estimate::Parameter;
use crate::error::{Error, Result};

/// The chance that a region holds the true pair, in percent, and the rise of χ² for it: −2·ln(1 − chance).
pub(crate) const LEVELS: [(f64, f64); 3] = [(68.3, 2.296), (95.4, 6.180), (99.7, 11.829)];
const RAYS: usize = 72;
/// In standard errors, the usual step along a ray. Each is longer than the one before by `GROWTH`.
const STEP: f64 = 0.6;
const GROWTH: f64 = 1.15;
/// A contour that lies further out than these steps reach, some 30 standard errors, is left open.
const MOST_STEPS: usize = 16;
/// A positive parameter with a larger error than this share of itself is drawn by its logarithm.
const VAGUE: f64 = 0.2;

type Point = (f64, f64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Contours {
    pub parameters: [Parameter; 2],
    pub is_log: [bool; 2],
    /// For each of `LEVELS`, the pieces of its line.
    pub lines: Vec<Vec<Vec<Point>>>,
}

/// The places of a pair among the fitted parameters.
pub(super) fn places(pair: &[String; 2], parameters: &[Parameter]) -> Result<[usize; 2]> {
    let place = |name: &String| {
        let is_known = |parameter: &Parameter| parameter.std_error.is_some_and(|error| error > 0.0);
        parameters.iter().position(|parameter| parameter.name == *name && is_known(parameter)).ok_or_else(|| {
            let known = crate::text::listed(parameters.iter().filter(|own| is_known(own)).map(Parameter::name), 20);
            Error::input(format!(
                "{name} has no contours: it is held, on a bound or not a parameter. Those with a standard error are: {known}"
            ))
        })
    };
    Ok([place(&pair[0])?, place(&pair[1])?])
}

/// `rise` gives χ² less its minimum with the pair held at some values. It is told whether a new ray begins,
/// so that it can start from the best fit again, and is not finite where the values are not allowed.
pub(super) fn trace(
    parameters: [&Parameter; 2],
    correlation: f64,
    mut rise: impl FnMut([f64; 2], bool) -> f64,
) -> Contours {
    let errors = parameters.map(|parameter| parameter.std_error.unwrap_or(0.0));
    let is_log = [0, 1].map(|k| parameters[k].value > 0.0 && errors[k] > VAGUE * parameters[k].value);
    let correlation = correlation.clamp(-1.0 + 1e-12, 1.0 - 1e-12);
    let mut rays: Vec<[Option<Point>; 3]> = Vec::new();
    for ray in 0..RAYS {
        let (sine, cosine) = (TAU * ray as f64 / RAYS as f64).sin_cos();
        let direction = [cosine, correlation * cosine + (1.0 - correlation * correlation).sqrt() * sine];
        let at = |radius: f64| {
            [0, 1].map(|k| match (parameters[k].value, radius * direction[k] * errors[k]) {
                (best, change) if is_log[k] => best * (change / best).exp(),
                (best, change) => best + change,
            })
        };
        // The root of the rise is about linear in the radius.
        let (mut found, mut last, mut step) = ([None; 3], (0.0, 0.0), STEP);
        for count in 0..MOST_STEPS {
            let radius = last.0 + step;
            let root = rise(at(radius), count == 0).abs().sqrt();
            let is_too_far = !root.is_finite() || root - last.1 > 2.0 * LEVELS[0].1.sqrt();
            if is_too_far {
                step /= 4.0;
                continue;
            }
            for (point, (_, level)) in found
                .iter_mut()
                .zip(LEVELS)
                .filter(|(point, (_, level))| point.is_none() && root * root >= *level)
            {
                *point = Some(at(last.0 + step * (level.sqrt() - last.1) / (root - last.1)).into());
            }
            if found[2].is_some() {
                break;
            }
            (last, step) = ((radius, root), GROWTH * step);
        }
        rays.push(found);
    }
    rays.push(rays[0]);
    let pieces = |level: usize| {
        let pieces = rays.split(|ray| ray[level].is_none()).filter(|piece| piece.len() > 1);
        pieces.map(|piece| piece.iter().filter_map(|ray| ray[level]).collect()).collect()
    };
    Contours {
        parameters: parameters.map(Parameter::clone),
        is_log,
        lines: (0..LEVELS.len()).map(pieces).collect(),
    }
}

/// What turns a rise of the cost into one of χ². Without a known noise, the best fit has χ² = 1 for each degree of freedom.
pub(super) fn scale(least_cost: f64, freedom: usize, reduced_chi2: Option<f64>) -> f64 {
    freedom as f64 * reduced_chi2.unwrap_or(1.0) / least_cost
}
