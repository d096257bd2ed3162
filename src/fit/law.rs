//! The current of one cell under any of the fitted models, solved exactly, with its derivatives.
//!
//! With U the voltage behind the series resistance, the forward current is
//!
//! ```text
//! I(U) = Σ ±a·(exp(r·(±U − anchor)) − exp(−r·anchor)) + ip·(U/vp)·exp(1 − U/vp) + shunt·U − light
//! ```
//!
//! An exponential is held by its size `a` at an anchor within the data, not by its saturation current.
//! That size hardly moves when the rate `r` does, enters linearly, and can reach zero and leave it again.

use crate::devices::Hump;
use crate::math::Tangent;

/// The places of a law's values.
pub(super) mod slot {
    pub const LIGHT: usize = 0;
    /// The sizes of the first diode, the second and the breakdown. Each one's rate follows it.
    pub const SIZES: [usize; 3] = [1, 3, 5];
    pub const RATES: [usize; 3] = [2, 4, 6];
    pub const SHUNT: usize = 7;
    pub const RS: usize = 8;
    pub const IP: usize = 9;
    pub const VP: usize = 10;
    /// The photocurrent of a second curve that gives the reverse part.
    pub const SECOND_LIGHT: usize = 11;
    pub const COUNT: usize = 12;
}
use slot::{COUNT, IP, LIGHT, RATES, RS, SHUNT, SIZES, VP};

pub(super) type Values = [f64; COUNT];

const DIRECTIONS: [f64; 3] = [1.0, 1.0, -1.0];
/// Keeps a trial far from the data finite.
const LARGEST_EXPONENT: f64 = 200.0;
/// What a Newton step of this many volts leaves is below 1e-12 of a diode's current.
const LAST_STEP: f64 = 3e-8;

/// An exponential whose rate is zero is absent, and so is the hump if `vp` is.
#[derive(Clone, Debug)]
pub(super) struct Law {
    values: Values,
    anchors: [f64; 3],
    /// Each exponential at 0 V, over its size.
    offsets: [f64; 3],
}

/// The junction at one voltage.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub u: f64,
    /// Forward current.
    pub current: f64,
    conductance: f64,
    growths: [f64; 3],
}

impl Law {
    pub fn new(values: Values, anchors: [f64; 3]) -> Self {
        Self { values, anchors, offsets: [0, 1, 2].map(|k| (-values[RATES[k]] * anchors[k]).exp()) }
    }

    pub fn saturation_current(&self, term: usize) -> f64 {
        self.values[SIZES[term]] * self.offsets[term]
    }

    /// The second diode's current over the first's.
    pub fn f_factor(&self, voltage: f64) -> Option<f64> {
        let partials = self.partials(&self.solve(voltage, 0.0));
        let [first, second] = [SIZES[0], SIZES[1]].map(|size| self.values[size] * partials[size]);
        Some(second / first).filter(|ratio| ratio.is_finite())
    }

    pub fn at_junction(&self, u: f64) -> State {
        let x = &self.values;
        let mut state =
            State { u, current: x[SHUNT] * u - x[LIGHT], conductance: x[SHUNT], growths: [0.0; 3] };
        for k in (0..3).filter(|&k| x[RATES[k]] > 0.0) {
            let (size, rate) = (x[SIZES[k]], x[RATES[k]]);
            let growth = (rate * (DIRECTIONS[k] * u - self.anchors[k])).min(LARGEST_EXPONENT).exp();
            state.current += DIRECTIONS[k] * size * (growth - self.offsets[k]);
            state.conductance += size * rate * growth;
            state.growths[k] = growth;
        }
        if x[VP] > 0.0 {
            let Tangent { value: current, slope: conductance } = self.unit_hump(u);
            state.current += x[IP] * current;
            state.conductance += x[IP] * conductance;
        }
        state
    }

    fn unit_hump(&self, u: f64) -> Tangent {
        let vp = self.values[VP];
        Hump { ip: 1.0, vp }.at(u.max(-LARGEST_EXPONENT * vp))
    }

    /// The state at a terminal voltage. `near` is a guess of the generated current; where a tunnel
    /// diode has several solutions, it chooses among them.
    pub fn solve(&self, voltage: f64, near: f64) -> State {
        let rs = self.values[RS];
        if rs == 0.0 {
            return self.at_junction(voltage);
        }
        // Without its light the junction is passive, so U lies between zero and this.
        let far = voltage + rs * self.values[LIGHT];
        let (mut low, mut high) = (far.min(0.0), far.max(0.0));
        let (mut u, mut stride) = ((voltage + rs * near).max(low).min(high), f64::INFINITY);
        loop {
            let state = self.at_junction(u);
            let (excess, slope) = (u + rs * state.current - voltage, 1.0 + rs * state.conductance);
            let step = -excess / slope;
            if step.abs() < LAST_STEP {
                return State { current: state.current + state.conductance * step, ..state };
            }
            *(if excess > 0.0 { &mut high } else { &mut low }) = u;
            // Newton's method only creeps down an exponential, so a step must halve or give way.
            let is_fast = (low..=high).contains(&(u + step)) && step.abs() < 0.5 * stride;
            let next = if is_fast { u + step } else { low.midpoint(high) };
            if next == u || !next.is_finite() {
                return state;
            }
            (stride, u) = ((next - u).abs(), next);
        }
    }

    /// The slope of the forward current against the terminal voltage.
    pub fn terminal_conductance(&self, state: &State) -> f64 {
        state.conductance / (1.0 + self.values[RS] * state.conductance)
    }

    /// The generated current at a terminal voltage.
    pub fn current(&self, voltage: f64, near: f64) -> f64 {
        -self.solve(voltage, near).current
    }

    /// The terminal voltage and the generated current at a junction voltage.
    pub fn terminals(&self, u: f64) -> (f64, f64) {
        let forward = self.at_junction(u).current;
        (u + self.values[RS] * forward, -forward)
    }

    /// How the forward current moves with each value while the junction's voltage is held.
    pub fn partials(&self, state: &State) -> Values {
        let (x, u) = (&self.values, state.u);
        let mut partials = [0.0; COUNT];
        for k in (0..3).filter(|&k| x[RATES[k]] > 0.0) {
            let (sign, growth, anchor) = (DIRECTIONS[k], state.growths[k], self.anchors[k]);
            partials[SIZES[k]] = sign * (growth - self.offsets[k]);
            partials[RATES[k]] =
                sign * x[SIZES[k]] * ((sign * u - anchor) * growth + anchor * self.offsets[k]);
        }
        if x[VP] > 0.0 {
            let Tangent { value: current, slope: conductance } = self.unit_hump(u);
            partials[IP] = current;
            partials[VP] = -x[IP] * conductance * u / x[VP];
        }
        partials[LIGHT] = -1.0;
        partials[SHUNT] = u;
        partials[RS] = -state.conductance * state.current;
        partials
    }

    /// What turns `partials` into derivatives of the generated current at a held terminal voltage.
    pub fn feedback(&self, state: &State) -> f64 {
        -1.0 / (1.0 + self.values[RS] * state.conductance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_agree_with_finite_differences() {
        let values = [0.2, 0.15, 38.0, 0.05, 19.0, 0.02, 3.0, 0.01, 0.05, 0.002, 0.4, 0.0];
        let law = |values| Law::new(values, [0.4, 0.4, 1.0]);
        for voltage in [-1.0, 0.1, 0.38, 0.7] {
            let state = law(values).solve(voltage, 0.0);
            let partials = law(values).partials(&state);
            for slot in 0..slot::SECOND_LIGHT {
                let moved = |by: f64| {
                    let mut values = values;
                    values[slot] *= 1.0 + by;
                    law(values).current(voltage, 0.0)
                };
                let expected = (moved(1e-5) - moved(-1e-5)) / 2e-5;
                let found = values[slot] * partials[slot] * law(values).feedback(&state);
                assert!((found - expected).abs() < 1e-6 * expected.abs() + 1e-9, "{slot} at {voltage} V");
            }
        }
    }
}
