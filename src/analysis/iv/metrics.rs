//! The figures of merit of a port that generates. They are solved for, not read off the rows.

use super::curve::Port;
use super::mpp::{Sample, Search, TUNNEL_BULGE};
use crate::analysis::margins::Highest;
use crate::circuit::{Circuit, IvPlan, Trace};
use crate::devices::Device;
use crate::error::Result;
use crate::results::{Label, Record};
use crate::solver::{Bias, Solver, State};
use crate::spectrum::Table;
use crate::units::Unit;

/// A port with less open-circuit voltage than this shows only rounding error.
const LEAST_VOC: f64 = 1e-13;

pub(super) struct Summary {
    pub short_circuit: Sample,
    pub open_circuit: Sample,
    pub best: Sample,
    /// The best point on the way back, for `both` and `full`.
    pub best_returning: Option<Sample>,
    /// Whether the trace runs from short circuit to open circuit.
    pub outward: bool,
    /// The state in which a curve that can fold has passed `map_bias`.
    pub at_map_bias: Option<State>,
    pub highest: Highest,
}

impl Summary {
    /// Where the trace starts.
    pub fn origin(&self) -> &Sample {
        if self.outward { &self.short_circuit } else { &self.open_circuit }
    }

    /// Whether the rows pass the voltage of a best point, and never with its current.
    pub fn lies_off(&self, run: &Record, port: Port) -> bool {
        let Some((volts, amperes)) = run.column("voltage").zip(run.column("current")) else { return false };
        let spans = |ends: &[f64], value: f64, slack: f64| {
            (ends[0].min(ends[1]) - slack..=ends[0].max(ends[1]) + slack).contains(&value)
        };
        [&self.best].into_iter().chain(&self.best_returning).any(|best| {
            let passes =
                volts.windows(2).zip(amperes.windows(2)).filter(|pair| spans(pair.0, best.voltage, 0.0));
            let (current, slack) = (-port.sign * best.current, TUNNEL_BULGE * best.current.abs());
            passes.map(|pair| !spans(pair.1, current, slack)).reduce(|a, b| a && b).unwrap_or(false)
        })
    }
}

fn start(solver: &mut Solver, bias: Bias, name: &str) -> Result<Sample> {
    solver.start(bias, || name.to_owned()).map(|state| Sample::new(solver.read(&state), 0.0))
}

/// As it is reached from the dark.
pub(super) fn short_circuit(solver: &mut Solver) -> Result<Sample> {
    start(solver, Bias::Voltage(0.0), "short circuit")
}

/// As it is reached from the dark; `None` if the port generates nothing.
pub(super) fn open_circuit(solver: &mut Solver) -> Result<Option<Sample>> {
    // A cell may take the light in only once that has warmed it.
    if solver.is_passive() && !solver.has_bodies() {
        return Ok(None);
    }
    match start(solver, Bias::Current(0.0), "open circuit") {
        Ok(open_circuit) => Ok(Some(open_circuit).filter(|open| open.voltage.abs() >= LEAST_VOC)),
        Err(_) if short_circuit(solver)?.current == 0.0 => Ok(None),
        Err(error) => Err(error),
    }
}

/// For a curve that cannot fold. `None` if the port generates nothing.
pub(super) fn solve(solver: &mut Solver, iv: &IvPlan) -> Result<Option<Summary>> {
    let Some(open_circuit) = open_circuit(solver)? else { return Ok(None) };
    let short_circuit = short_circuit(solver)?;
    if short_circuit.current * open_circuit.voltage.signum() <= 0.0 {
        return Ok(None);
    }
    let best = Search::between(solver, &short_circuit, &open_circuit)?;
    let best_returning = matches!(iv.trace, Trace::Both | Trace::Full).then(|| best.clone());
    let highest = Highest::default();
    Ok(Some(Summary {
        short_circuit,
        open_circuit,
        best,
        best_returning,
        outward: true,
        at_map_bias: None,
        highest,
    }))
}

/// The metrics that the plan calls for, each undefined without a summary.
pub(super) fn listed(summary: Option<&Summary>, circuit: &Circuit, iv: &IvPlan) -> Vec<(Label, Option<f64>)> {
    let figures =
        summary.map(|s| [s.short_circuit.current, s.open_circuit.voltage, s.best.current, s.best.voltage]);
    let returning = summary.and_then(|summary| summary.best_returning.as_ref());
    from_figures(figures, returning.map(|best| [best.current, best.voltage]), circuit, iv)
}

/// Of Isc, Voc, Imp and Vmp, and of the last two on the way back.
pub(super) fn from_figures(
    figures: Option<[f64; 4]>,
    returning: Option<[f64; 2]>,
    circuit: &Circuit,
    iv: &IvPlan,
) -> Vec<(Label, Option<f64>)> {
    let [isc, voc, imp, vmp] = [0, 1, 2, 3].map(|k| Some(figures?[k]));
    let pmax = figures.map(|[.., imp, vmp]| vmp * imp);
    let over = |value: Option<f64>, divisor: Option<f64>| Some(value? / divisor?);
    let mut metrics = vec![
        ("isc", Unit::Ampere, isc),
        ("voc", Unit::Volt, voc),
        ("imp", Unit::Ampere, imp),
        ("vmp", Unit::Volt, vmp),
        ("pmax", Unit::Watt, pmax),
        ("ff", Unit::Fraction, over(over(pmax, isc), voc)),
    ];
    if iv.area.is_some() {
        metrics.push(("jsc", Unit::AmperePerCm2, over(isc, iv.area)));
    }
    let incident = iv.aperture.map(|aperture| circuit.incident_power(aperture));
    metrics.push(("efficiency", Unit::Fraction, over(pmax, incident)));
    if iv.aperture.is_some() && circuit.spectrum().is_some() {
        metrics.push(("power_density", Unit::WattPerCm2, over(pmax, iv.aperture)));
    }
    if let Some(reflectance) = &iv.subgap_reflectance {
        metrics.push(("tpv_efficiency", Unit::Fraction, over(pmax, absorbed(circuit, iv, reflectance))));
    }
    if matches!(iv.trace, Trace::Both | Trace::Full) {
        metrics.push(("pmax_down", Unit::Watt, returning.map(|[imp, vmp]| vmp * imp)));
        metrics.push(("vmp_down", Unit::Volt, returning.map(|[_, vmp]| vmp)));
        metrics.push(("imp_down", Unit::Ampere, returning.map(|[imp, _]| imp)));
    }
    let finite = |value: &f64| value.is_finite();
    metrics.into_iter().map(|(name, unit, value)| (Label::new(name, unit), value.filter(finite))).collect()
}

/// The heat taken in: all the light above the lowest gap, and what is not reflected below it.
fn absorbed(circuit: &Circuit, iv: &IvPlan, reflectance: &Table) -> Option<f64> {
    let gap = |device: &Device| match device {
        Device::Junction(junction) if junction.photocurrent > 0.0 && junction.band_gap > 0.0 => {
            Some(junction.band_gap)
        }
        _ => None,
    };
    let (spectrum, lowest) =
        (circuit.spectrum()?, circuit.devices().iter().filter_map(gap).reduce(f64::min)?);
    let incident = circuit.mean_suns(iv.port) * circuit.irradiance() * iv.aperture?;
    Some(incident * spectrum.absorbed(lowest, reflectance) / spectrum.power())
}
