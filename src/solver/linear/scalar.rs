//! The numbers that networks are solved in: real, or complex for impedances.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Sub};

use faer::c64;
use pulp::Simd;

use super::lanes::{LANES, Lanes, masks};

/// Stands in for a pivot that is exactly zero, so that the step is huge rather than NaN.
const LEAST_PIVOT: f64 = 1e-300;

pub(crate) trait Scalar:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + AddAssign
{
    const ZERO: Self;
    const ONE: Self;
    /// How many real numbers it is.
    const PARTS: usize;
    const MASKS: &[Lanes<Self>; 1 << LANES];
    fn parts(self) -> [f64; 2];
    fn from_parts(parts: [f64; 2]) -> Self;
    fn inverse(self) -> Self;
    fn scaled(self, factor: f64) -> Self;
    fn is_negative(self) -> bool;
    fn add_lanes<S: Simd>(simd: S, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self>;
    fn sub_lanes<S: Simd>(simd: S, a: Lanes<Self>, b: Lanes<Self>) -> Lanes<Self>;
    /// a·b + c, fused where the processor can.
    fn mul_add_lanes<S: Simd>(simd: S, a: Lanes<Self>, b: Lanes<Self>, c: Lanes<Self>) -> Lanes<Self>;

    /// Within a factor of two of its magnitude.
    #[inline(always)]
    fn size(self) -> f64 {
        let [re, im] = self.parts();
        if Self::PARTS == 1 { re.abs() } else { re.abs() + im.abs() }
    }
}

/// Defines an operation on lanes by pulp's on the processor's vectors.
macro_rules! lanewise {
    ($name:ident($first:ident, $($other:ident),*) = $operation:ident, $split:ident, $split_mut:ident) => {
        #[inline(always)]
        fn $name<S: Simd>(simd: S, mut $first: Lanes<Self>, $($other: Lanes<Self>),*) -> Lanes<Self> {
            let vectors = S::$split_mut(&mut $first).0;
            for (at, vector) in vectors.iter_mut().enumerate() {
                *vector = simd.$operation(*vector, $(S::$split(&$other).0[at]),*);
            }
            $first
        }
    };
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;
    const PARTS: usize = 1;
    const MASKS: &[Lanes<Self>; 1 << LANES] = &masks(Self::ZERO, Self::ONE);

    lanewise!(add_lanes(a, b) = add_f64s, as_simd_f64s, as_mut_simd_f64s);
    lanewise!(sub_lanes(a, b) = sub_f64s, as_simd_f64s, as_mut_simd_f64s);
    lanewise!(mul_add_lanes(a, b, c) = mul_add_e_f64s, as_simd_f64s, as_mut_simd_f64s);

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
    const MASKS: &[Lanes<Self>; 1 << LANES] = &masks(Self::ZERO, Self::ONE);

    lanewise!(add_lanes(a, b) = add_c64s, as_simd_c64s, as_mut_simd_c64s);
    lanewise!(sub_lanes(a, b) = sub_c64s, as_simd_c64s, as_mut_simd_c64s);
    lanewise!(mul_add_lanes(a, b, c) = mul_add_e_c64s, as_simd_c64s, as_mut_simd_c64s);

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
