//! One model set against one curve: which values are free, within what bounds, and what they cost.

use std::sync::Arc;

use super::covariance::{Linearised, covariance};
use super::exclusion;
use super::law::slot::{COUNT, IP, LIGHT, RATES, RS, SECOND_LIGHT, SHUNT, SIZES, VP};
use super::law::{Law, State, Values};
use super::options::{FitOptions, Method, Model};
use super::parameters::Form;
use super::weights::Readings;
use crate::math::least_squares::{NormalEquations, largest_magnitude};
use crate::math::levenberg_marquardt::{self, Cost, Patience, Range};
use crate::math::simplex;
use crate::measured::Curve;
use crate::progress::Progress;
use crate::units::constants::thermal_voltage;

/// Auger recombination gives 2/3, and nothing gives much less.
const LEAST_IDEALITY: f64 = 0.5;
/// Beyond this a saturation current would underflow.
const LARGEST_EXPONENT: f64 = 600.0;
/// A shunt that carries less than this share of the smallest current that counts is as good as none.
const FAINTEST_SHUNT: f64 = 1e-12;
/// So many volts of reverse bias across one cell can show a breakdown.
const LEAST_REVERSE_BIAS: f64 = 0.2;
const TO_THE_END: Patience = Patience { first_damping: 1e-5, steps: 3000, least_gain: 1e-7 };
const FOR_A_STAGE: Patience = Patience { first_damping: 1e-3, steps: 6, ..TO_THE_END };

#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub model: Model,
    /// The curve, and perhaps a second one for the reverse part.
    pub curves: Vec<Readings>,
    pub ranges: [Range; COUNT],
    pub anchors: [f64; 3],
    /// Zero in the dark.
    pub photocurrent: f64,
    /// A voltage at which the diodes plainly conduct, and about their current there.
    pub knee: (f64, f64),
    pub progress: Arc<Progress>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Solution {
    pub values: Values,
    pub cost: f64,
    pub converged: bool,
}

impl Problem {
    pub fn new(curve: &Curve, model: Model, options: &FitOptions) -> Result<Self, String> {
        let readings = Readings::new(curve, options);
        let per_cell = |(v, i): (f64, f64)| (v / options.cells as f64, i);
        let photocurrent = if curve.is_lit { curve.typical_current() } else { 0.0 };
        let knee = knee(&readings, photocurrent);
        let mut problem = Self {
            model,
            curves: vec![readings],
            ranges: [Range::only(0.0); COUNT],
            anchors: [knee.0, knee.0, 0.0],
            photocurrent,
            knee,
            progress: Arc::clone(&options.progress),
        };
        let is_freed = |name: &str| options.free.iter().any(|free| free == name);
        let ideal = thermal_voltage(options.celsius()).recip();
        if model == Model::Tunnel {
            let peak =
                curve.metrics.peak.ok_or("it has no peak followed by a fall, as a tunnel diode's has")?;
            problem.free_tunnel(per_cell(peak), curve.metrics.valley.map(per_cell), ideal, is_freed("rs"));
        } else {
            problem.free_diodes(ideal, is_freed);
        }
        if model == Model::Tpv {
            problem.free_breakdown(options)?;
        }
        for entry in model.entries() {
            if let Some(&(_, value)) = options.fixed.iter().rfind(|(name, _)| name == entry.name) {
                problem.fix(entry.form, value, options.celsius());
            }
        }
        Ok(problem)
    }

    fn free_diodes(&mut self, ideal: f64, is_freed: impl Fn(&str) -> bool) {
        let (voltage, current) = self.knee;
        let positive = |typical| Range::new(0.0, f64::INFINITY, typical);
        let ranges = &mut self.ranges;
        if self.photocurrent > 0.0 || is_freed("il") {
            ranges[LIGHT] = positive(self.curves[0].scale);
        }
        ranges[SIZES[0]] = positive(current);
        ranges[RS] = positive(0.1 * voltage / largest_magnitude(&self.curves[0].current));
        let conductance = self.curves[0].scale / voltage;
        ranges[SHUNT] = Range::new(FAINTEST_SHUNT * conductance, f64::INFINITY, 0.1 * conductance);
        if self.model == Model::Single {
            let steepest = (ideal / LEAST_IDEALITY).min(LARGEST_EXPONENT / voltage);
            ranges[RATES[0]] = Range::new((0.5 / voltage).min(0.5 * steepest), steepest, 1.0 / voltage);
        } else {
            ranges[SIZES[1]] = positive(current);
            for (rate, name, usual) in [(RATES[0], "n1", ideal), (RATES[1], "n2", ideal / 2.0)] {
                ranges[rate] =
                    if is_freed(name) { Range::new(ideal / 2.0, ideal, ideal) } else { Range::only(usual) };
            }
        }
    }

    fn free_tunnel(&mut self, (vp, ip): (f64, f64), valley: Option<(f64, f64)>, ideal: f64, has_rs: bool) {
        let last = self.curves[0].voltage[self.curves[0].len() - 1];
        self.knee = (vp, ip);
        self.anchors = [last, valley.map_or(last, |at| at.0), 0.0];
        for size in [IP, SIZES[0], SIZES[1]] {
            self.ranges[size] = Range::new(0.0, f64::INFINITY, ip);
        }
        self.ranges[VP] = Range::new(0.01 * vp, 3.0 * vp, vp);
        self.ranges[RATES[0]] = Range::only(ideal);
        self.ranges[RATES[1]] = Range::new((0.1 / last).min(0.01 * ideal), ideal, 5.0);
        if has_rs {
            self.ranges[RS] = Range::new(0.0, vp / ip, vp / ip);
        }
    }

    fn free_breakdown(&mut self, options: &FitOptions) -> Result<(), String> {
        let shows_reverse = |readings: &Readings| readings.between(f64::MIN, -LEAST_REVERSE_BIAS).len() >= 3;
        if let Some(curve) = &options.reverse {
            let curve = &exclusion::remainder(curve, &options.excluded);
            let second =
                (!curve.voltage.is_empty()).then(|| Readings::new(curve, options).between(f64::MIN, 0.0));
            let Some(mut second) = second.filter(shows_reverse) else {
                return Err(format!(
                    "{} has too few points in reverse bias to give that part",
                    curve.place()
                ));
            };
            if !self.curves[0].is_relative {
                (second.scale, second.is_relative) = (self.curves[0].scale, false);
            }
            if curve.is_lit {
                self.ranges[SECOND_LIGHT] = Range::new(0.0, f64::INFINITY, curve.typical_current());
            }
            self.curves.push(second);
        }
        if self.curves.iter().any(shows_reverse) {
            let depth = self.curves.iter().map(|readings| -readings.voltage[0]).fold(0.0, f64::max);
            self.anchors[2] = depth;
            self.ranges[SIZES[2]] = Range::new(0.0, f64::INFINITY, self.knee.1);
            self.ranges[RATES[2]] = Range::new(0.5 / depth, 200.0 / depth, 5.0 / depth);
        } else if options.fixed.iter().any(|fixed| fixed.0 == "ib" && fixed.1 > 0.0)
            != options.fixed.iter().any(|fixed| fixed.0 == "b")
            || options.free.iter().any(|name| name == "ib" || name == "b")
        {
            return Err(
                "it has no reverse bias to fit ib or b to; fix both, or give a curve with --reverse".into()
            );
        }
        Ok(())
    }

    pub fn fix(&mut self, form: Form, value: f64, celsius: f64) {
        let Some(slot) = form.slot() else { return self.anchors[1] = value };
        self.ranges[slot] = Range::only(form.to_law(value, celsius));
        if let Form::Saturation(term) = form {
            self.anchors[term] = 0.0;
        }
        // An absent term has no rate to fit.
        if let Some(rate) = (0..3).find(|&term| SIZES[term] == slot && value == 0.0).map(|term| RATES[term]) {
            self.ranges[rate] = Range::only(self.ranges[rate].high);
        }
    }

    pub fn check_voltages(&self, cells: usize) -> Result<(), String> {
        if (0..2).any(|term| self.ranges[RATES[term]].low * self.anchors[term] > LARGEST_EXPONENT) {
            let voltage = self.anchors[0];
            return Err(format!(
                "with --cells {cells} one junction would hold {voltage:.3} V; give the number of cells in series"
            ));
        }
        Ok(())
    }

    pub fn without_breakdown(&self) -> Self {
        let mut plain = self.clone();
        (plain.ranges[SIZES[2]], plain.ranges[RATES[2]]) = (Range::only(0.0), Range::only(0.0));
        plain
    }

    /// The same problem on other points.
    pub fn on(&self, choose: impl Fn(&Readings) -> Readings) -> Self {
        Self {
            curves: self.curves.iter().map(choose).collect(),
            progress: Arc::clone(&self.progress),
            ..*self
        }
    }

    pub fn free(&self) -> Vec<usize> {
        (0..COUNT).filter(|&slot| self.ranges[slot].is_free()).collect()
    }

    pub fn points(&self) -> usize {
        self.curves.iter().map(Readings::len).sum()
    }

    /// The nearest values within the bounds.
    pub fn clamp(&self, values: Values) -> Values {
        std::array::from_fn(|slot| self.ranges[slot].clamp(values[slot]))
    }

    /// The law under the light of the first or the second curve.
    pub fn law(&self, mut values: Values, curve: usize) -> Law {
        values[LIGHT] = values[[LIGHT, SECOND_LIGHT][curve]];
        Law::new(values, self.anchors)
    }

    pub fn currents(&self, values: Values, curve: usize) -> Vec<f64> {
        let law = self.law(values, curve);
        self.curves[curve].points().map(|(voltage, near)| law.current(voltage, near)).collect()
    }

    /// The cost as a function of the values in `slots`. Once cancelled it is infinite, which ends any search.
    fn cost_of(&self, mut values: Values, slots: &[usize]) -> impl Cost {
        move |x: &[f64], mut normal: Option<&mut NormalEquations>| {
            if self.progress.check().is_err() {
                return f64::INFINITY;
            }
            slots.iter().zip(x).for_each(|(&slot, &x)| values[slot] = x);
            let mut cost = 0.0;
            for (curve, readings) in self.curves.iter().enumerate() {
                let law = self.law(values, curve);
                for (k, (voltage, near)) in readings.points().enumerate() {
                    let state = law.solve(voltage, near);
                    let residual = readings.residual(k, -state.current);
                    cost += residual * residual;
                    let Some(normal) = &mut normal else { continue };
                    normal.add(&self.gradient(&law, &state, (curve, k), slots)[..slots.len()], -residual);
                }
            }
            if cost.is_nan() { f64::INFINITY } else { cost }
        }
    }

    /// How the residual of point `k` of a curve moves with the values in `slots`, in their order.
    #[inline]
    fn gradient(&self, law: &Law, state: &State, (curve, k): (usize, usize), slots: &[usize]) -> Values {
        let (partials, mut row) = (own_light(law.partials(state), curve), [0.0; COUNT]);
        let factor = law.feedback(state) * self.curves[curve].weight(k, state.current);
        row.iter_mut().zip(slots).for_each(|(entry, &slot)| *entry = factor * partials[slot]);
        row
    }

    /// Searches over those of `slots` that are free.
    pub fn minimise(&self, start: Values, slots: &[usize], method: Method) -> Solution {
        self.search(start, slots, method, TO_THE_END)
    }

    /// As `minimise`, for a stage that only has to come near.
    pub fn approach(&self, start: Values, slots: &[usize], method: Method) -> Values {
        self.search(start, slots, method, FOR_A_STAGE).values
    }

    fn search(&self, start: Values, slots: &[usize], method: Method, patience: Patience) -> Solution {
        let mut values = self.clamp(start);
        let slots: Vec<usize> = slots.iter().copied().filter(|&slot| self.ranges[slot].is_free()).collect();
        let (x, ranges): (Vec<f64>, Vec<Range>) =
            slots.iter().map(|&slot| (values[slot], self.ranges[slot])).unzip();
        let found = match method {
            Method::Simplex => simplex::minimise(self.cost_of(values, &slots), x, &ranges),
            _ => levenberg_marquardt::minimise(self.cost_of(values, &slots), x, &ranges, patience),
        };
        slots.iter().zip(found.x).for_each(|(&slot, x)| values[slot] = x);
        Solution { values, cost: found.cost, converged: found.converged }
    }

    /// The first curve's currents, and the covariance of the free values in their order.
    pub fn assess(&self, values: Values, robust: bool) -> (Vec<f64>, Vec<Vec<f64>>) {
        let slots = self.free();
        let (x, ranges): (Vec<f64>, Vec<Range>) =
            slots.iter().map(|&slot| (values[slot], self.ranges[slot])).unzip();
        let mut curves = Vec::new();
        for (curve, readings) in self.curves.iter().enumerate() {
            let (law, count) = (self.law(values, curve), readings.len());
            let (mut currents, mut rows) =
                (Vec::with_capacity(count), Vec::with_capacity(count * slots.len()));
            for (k, (voltage, near)) in readings.points().enumerate() {
                let state = law.solve(voltage, near);
                currents.push(-state.current);
                rows.extend_from_slice(&self.gradient(&law, &state, (curve, k), &slots)[..slots.len()]);
            }
            curves.push(Linearised { readings, currents, rows });
        }
        let covariance = covariance(&mut curves, &x, &ranges, robust);
        (curves.swap_remove(0).currents, covariance)
    }
}

/// Files the derivative by the photocurrent under the curve that it belongs to.
pub(super) fn own_light(mut partials: Values, curve: usize) -> Values {
    partials.swap(LIGHT, [LIGHT, SECOND_LIGHT][curve]);
    partials
}

/// Open circuit, or in the dark the middle of the forward decades.
fn knee(readings: &Readings, photocurrent: f64) -> (f64, f64) {
    let smooth = readings.without_spikes();
    let last = smooth.len() - 1;
    let most = (photocurrent - smooth.current[last]).max(1e-3 * readings.scale);
    let current =
        if photocurrent > 0.0 { photocurrent } else { (most * readings.scale).sqrt().max(1e-3 * most) };
    let below = smooth.current.iter().rposition(|&generated| photocurrent - generated < current.min(most));
    let voltage = smooth.voltage[below.map_or(last, |k| last.min(k + 1))];
    (voltage.max(0.1 * largest_magnitude(&smooth.voltage[last..])).max(1e-6), current.min(most))
}
