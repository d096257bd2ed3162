//! Vectors of eight numbers, whatever the processor's own width.

use std::ops::{Deref, DerefMut};

use pulp::Simd;

use super::Scalar;

pub(super) const LANES: usize = 8;
const CACHE_LINE: usize = 64;

pub(super) type Lanes<T> = [T; LANES];
/// A bit for each lane.
pub(super) type Mask = u8;

/// A loop over the first lanes, written out so that arrays indexed by it stay in registers.
macro_rules! unrolled {
    ($lane:ident < $count:expr, $body:block) => {
        unrolled!($lane, $count, $body, 0 1 2 3 4 5 6 7)
    };
    ($lane:ident, $count:expr, $body:block, $($value:literal)*) => {
        #[allow(unused_assignments, reason = "the last lane's have no later lane to read them")]
        'lanes: {
            $(
                let $lane: usize = $value;
                if $lane >= $count {
                    break 'lanes;
                }
                $body
            )*
        }
    };
}
pub(super) use unrolled;

/// Compiles an `#[inline(always)]` closure for the instruction set. Passed straight to pulp, it would be called
/// through a shim that is not inlined.
#[inline(always)]
pub(super) fn vectorize<S: Simd>(simd: S, kernel: impl FnOnce()) {
    simd.vectorize(kernel);
}

/// For each mask, `one` in its lanes and `zero` in the others.
pub(super) const fn masks<T: Copy>(zero: T, one: T) -> [Lanes<T>; 1 << LANES] {
    let (mut masks, mut at) = ([[zero; LANES]; 1 << LANES], 0);
    while at < LANES << LANES {
        if (at / LANES) >> (at % LANES) & 1 == 1 {
            masks[at / LANES][at % LANES] = one;
        }
        at += 1;
    }
    masks
}

#[inline(always)]
pub(super) fn mask<T: Scalar>(lanes: Mask) -> Lanes<T> {
    T::MASKS[usize::from(lanes)]
}

/// Zero outside `lanes`, even in place of a value that is not a number.
#[inline(always)]
pub(super) fn select<T: Scalar>(mut values: Lanes<T>, lanes: Mask) -> Lanes<T> {
    const BITS: &[Lanes<u64>; 1 << LANES] = &masks(0, u64::MAX);
    for (value, bits) in values.iter_mut().zip(&BITS[usize::from(lanes)]) {
        let [re, im] = value.parts();
        *value = T::from_parts([f64::from_bits(re.to_bits() & bits), f64::from_bits(im.to_bits() & bits)]);
    }
    values
}

/// Ones in the lanes after `lane`.
#[inline(always)]
pub(super) fn after<T: Scalar>(lane: usize) -> Lanes<T> {
    mask(Mask::MAX << lane << 1)
}

/// How many vectors the registers hold.
#[inline(always)]
pub(super) const fn registers<S: Simd, T>() -> usize {
    S::REGISTER_COUNT * size_of::<S::f64s>() / size_of::<Lanes<T>>()
}

#[inline(always)]
pub(super) fn mul_add<S: Simd, T: Scalar>(simd: S, a: Lanes<T>, b: Lanes<T>, c: Lanes<T>) -> Lanes<T> {
    T::mul_add_lanes(simd, a, b, c)
}

#[inline(always)]
pub(super) fn scaled<S: Simd, T: Scalar>(simd: S, values: Lanes<T>, factor: T) -> Lanes<T> {
    mul_add(simd, values, [factor; LANES], [T::ZERO; LANES])
}

#[inline(always)]
pub(super) fn sum<T: Scalar>(v: Lanes<T>) -> T {
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// Vectors that start on a cache line.
#[derive(Debug)]
pub(super) struct Aligned<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Scalar> Aligned<T> {
    pub fn zeros(vectors: usize) -> Self {
        let values = vec![T::ZERO; LANES * vectors + LANES - 1];
        Self { start: values.as_ptr().addr().wrapping_neg() % CACHE_LINE / size_of::<T>(), values }
    }
}

impl<T: Scalar> Clone for Aligned<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [Lanes<T>];

    #[inline(always)]
    fn deref(&self) -> &[Lanes<T>] {
        self.values[self.start..].as_chunks().0
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes<T>] {
        self.values[self.start..].as_chunks_mut().0
    }
}
