//! Numerical methods that know nothing of circuits.

pub(crate) mod arnoldi;
pub(crate) mod contour;
pub(crate) mod formula;
pub(crate) mod function;
pub(crate) mod index;
pub(crate) mod interval;
pub(crate) mod least_squares;
pub(crate) mod levenberg_marquardt;
pub(crate) mod pchip;
pub(crate) mod roots;
pub(crate) mod search;
pub(crate) mod simd;
pub(crate) mod simplex;
pub(crate) mod smoothing;
pub(crate) mod thinning;
pub(crate) mod union_find;

use std::ops::Add;

/// A value at one place, such as a current at a voltage, and its derivative there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tangent {
    pub value: f64,
    pub slope: f64,
}

impl Tangent {
    pub fn scaled(self, factor: f64) -> Self {
        Self { value: factor * self.value, slope: factor * self.slope }
    }
}

impl Add for Tangent {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slope: self.slope + other.slope }
    }
}
