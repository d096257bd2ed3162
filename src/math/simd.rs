//! Run-time choice of the processor's vector instructions, and an exponential that suits them.

/// Loops to be compiled once for each instruction set. `run`, and all that it calls, must be inlined.
pub(crate) trait Kernel {
    type Output;

    fn run(self) -> Self::Output;
}

pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    struct Adapter<K>(K);
    impl<K: Kernel> pulp::WithSimd for Adapter<K> {
        type Output = K::Output;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, _: S) -> K::Output {
            self.0.run()
        }
    }
    pulp::Arch::new().dispatch(Adapter(kernel))
}

/// A kernel whose items do not depend on each other.
pub(crate) trait Divisible: Kernel<Output: Send> + Send + Sized {
    fn is_worth_dividing(&self) -> bool;
    fn divide(self) -> [Self; 2];
    fn unite(one: Self::Output, other: Self::Output) -> Self::Output;
}

pub(crate) fn dispatch_in_parallel<K: Divisible>(kernel: K) -> K::Output {
    if !kernel.is_worth_dividing() {
        return dispatch(kernel);
    }
    let [one, other] = kernel.divide();
    let (one, other) = rayon::join(|| dispatch_in_parallel(one), || dispatch_in_parallel(other));
    K::unite(one, other)
}

/// For the body of a loop over packs. Left alone, the compiler may vectorise across the packs instead of
/// within each, with gathers that are several times slower.
#[inline(always)]
pub(crate) fn one_pack_at_a_time() {
    std::hint::black_box(());
}

/// Below this the exponential is held constant, so that products with it never become subnormal and slow.
const LEAST_EXPONENT: f64 = -200.0;
const GREATEST_EXPONENT: f64 = 709.0;

/// e^x and e^x − 1, each to two units in the last place, without a branch.
#[inline(always)]
pub(crate) fn exp_and_expm1(x: f64) -> (f64, f64) {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    // ln 2, as a part whose multiples are exact and the rest.
    const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < 14 {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let held = if x < LEAST_EXPONENT { LEAST_EXPONENT } else { x };
    let shifted = held * std::f64::consts::LOG2_E + ROUNDER;
    let octaves = shifted - ROUNDER;
    let r = held - octaves * LN_2[0] - octaves * LN_2[1];
    // Estrin's scheme, for its short chains.
    let (r2, pair) = (r * r, |k: usize| TAYLOR[k] + TAYLOR[k + 1] * r);
    let (r4, four) = (r2 * r2, |k: usize| pair(k) + pair(k + 2) * r2);
    let tail = r + r2 * (four(2) + r4 * (four(6) + r4 * four(10)));
    let power = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    let overflow = if x > GREATEST_EXPONENT { f64::INFINITY } else { 0.0 };
    (power * tail + power + overflow, power * tail + (power - 1.0) + overflow)
}

#[cfg(test)]
mod tests {
    use super::exp_and_expm1;

    #[test]
    fn the_exponential_matches_the_standard_library() {
        let coarse = (-2000..7090).map(|k| f64::from(k) * 0.099_97);
        for x in coarse.chain((1..300).flat_map(|k| [0.3f64.powi(k), -0.3f64.powi(k)])) {
            let (exp, expm1) = exp_and_expm1(x);
            assert!((exp - x.exp()).abs() <= 5e-16 * x.exp(), "{x}");
            assert!((expm1 - x.exp_m1()).abs() <= 5e-16 * x.exp_m1().abs(), "{x}");
        }
        assert_eq!(exp_and_expm1(-1e30).1, -1.0);
        assert!(!exp_and_expm1(710.0).0.is_finite() && !exp_and_expm1(1e30).0.is_finite());
    }
}
