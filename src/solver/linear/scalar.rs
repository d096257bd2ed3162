//! The numbers that networks are solved in: real, or complex for impedances.

use std::ops::{Add, AddAssign, Mul, Sub};

use faer::c64;
use faer::traits::ComplexField;

/// Stands in for a pivot that is exactly zero, so that the step is huge rather than NaN.
const LEAST_PIVOT: f64 = 1e-300;

pub(crate) trait Scalar:
    ComplexField<Canonical = Self>
    + Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + AddAssign
{
    const ZERO: Self;
    const ONE: Self;
    /// How many real numbers it is.
    const PARTS: usize;
    fn parts(self) -> [f64; 2];
    fn from_parts(parts: [f64; 2]) -> Self;
    fn inverse(self) -> Self;
    fn scaled(self, factor: f64) -> Self;
    fn is_negative(self) -> bool;

    /// Within a factor of two of its magnitude.
    fn size(self) -> f64 {
        let [re, im] = self.parts();
        re.abs() + im.abs()
    }
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const PARTS: usize = 1;

    fn parts(self) -> [f64; 2] {
        [self, 0.0]
    }

    fn from_parts([re, _]: [f64; 2]) -> Self {
        re
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / if self == 0.0 { LEAST_PIVOT } else { self }
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn is_negative(self) -> bool {
        self < 0.0
    }
}

impl Scalar for c64 {
    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);
    const PARTS: usize = 2;

    fn parts(self) -> [f64; 2] {
        [self.re, self.im]
    }

    fn from_parts([re, im]: [f64; 2]) -> Self {
        Self::new(re, im)
    }

    fn inverse(self) -> Self {
        // Squaring the parts as they are would underflow.
        let size = self.re.abs().max(self.im.abs());
        if size == 0.0 { Self::new(1.0 / LEAST_PIVOT, 0.0) } else { (self / size).inv() / size }
    }

    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    fn is_negative(self) -> bool {
        false
    }
}
