//! The figures of merit of a port that generates. They are solved for, apart from the rows.

use super::curve::Port;
use super::power::{Sample, Search};
use super::tunnels::{self, Highest};
use crate::circuit::{Circuit, Drive, IvPlan, Trace};
use crate::devices::Device;
use crate::error::Result;
use crate::results::Label;
use crate::solver::{Bias, Network, Tolerance, Tracer};
use crate::unit::Unit;

/// A port with less open-circuit voltage than this shows only rounding error.
const LEAST_VOC: f64 = 1e-13;

pub(super) struct Summary {
    pub short_circuit: Sample,
    pub open_circuit: Sample,
    pub best: Sample,
    /// The best point on the way back, for `both` and `full`.
    best_returning: Option<Sample>,
    /// Whether the trace runs from short circuit to open circuit.
    outward: bool,
    pub highest: Highest,
}

impl Summary {
    /// Where the trace starts.
    pub fn origin(&self) -> &Sample {
        if self.outward { &self.short_circuit } else { &self.open_circuit }
    }
}

/// `None` if the port generates nothing.
pub(super) fn solve(network: &mut Network, circuit: &Circuit, iv: &IvPlan) -> Result<Option<Summary>> {
    if network.is_passive() {
        return Ok(None);
    }
    let mut start = |bias: Bias, name: &str| {
        network.start(bias, || name.to_owned()).map(|state| Sample::new(network.read(&state), &state, 0.0))
    };
    let mut short_circuit = start(Bias::Voltage(0.0), "short circuit")?;
    if short_circuit.current == 0.0 {
        return Ok(None);
    }
    let mut open_circuit = start(Bias::Current(0.0), "open circuit")?;
    if open_circuit.voltage * short_circuit.current.signum() < LEAST_VOC {
        return Ok(None);
    }
    // On the whole, more current into the port means more voltage.
    let rising =
        Port::new(iv).range(iv).is_none_or(|(from, to)| (to >= from) == (open_circuit.voltage > 0.0));
    let outward = rising != (iv.trace == Trace::Down);
    let returns = matches!(iv.trace, Trace::Both | Trace::Full);
    let mut highest = Highest::default();
    if network.tunnel_parts().is_empty() {
        let best = Search::between(network, &short_circuit, &open_circuit)?;
        let best_returning = returns.then(|| best.clone());
        return Ok(Some(Summary { short_circuit, open_circuit, best, best_returning, outward, highest }));
    }

    let ends = [short_circuit.clone(), open_circuit.clone()];
    let mut pass = |outward: bool, highest: &mut Highest| -> Result<(Sample, Sample)> {
        let (from, to) = if outward { (&ends[0], &ends[1]) } else { (&ends[1], &ends[0]) };
        let (mut best, mut end) = Search::along(network, Bias::Voltage(0.0), from, to, highest)?;
        if iv.drive == Drive::Current && tunnels::any_passed(circuit, highest) {
            let to = if outward { to } else { &end };
            best = Search::along(network, Bias::Current(0.0), from, to, highest)?.0;
        }
        if outward {
            // The trace may reach open circuit on another branch than a start in the light does.
            let mut tracer =
                Tracer::new(network, Bias::Current(0.0), end.state, -end.current, ends[0].current.abs());
            tracer.go(0.0, Tolerance::TIGHT)?;
            end = Sample::new(tracer.reading(), tracer.state(), 0.0);
        }
        Ok((best, end))
    };
    let (best, end) = pass(outward, &mut highest)?;
    *(if outward { &mut open_circuit } else { &mut short_circuit }) = end;
    let best_returning = if returns { Some(pass(!outward, &mut highest)?.0) } else { None };
    Ok(Some(Summary { short_circuit, open_circuit, best, best_returning, outward, highest }))
}

/// The metrics that the plan calls for, each undefined without a summary.
pub(super) fn listed(summary: Option<&Summary>, circuit: &Circuit, iv: &IvPlan) -> Vec<(Label, Option<f64>)> {
    let of = |value: fn(&Summary) -> f64| summary.map(value);
    let (isc, voc) = (of(|s| s.short_circuit.current), of(|s| s.open_circuit.voltage));
    let pmax = of(|s| s.best.power());
    let over = |value: Option<f64>, divisor: Option<f64>| Some(value? / divisor?);
    let mut metrics = vec![
        ("isc", Unit::Ampere, isc),
        ("voc", Unit::Volt, voc),
        ("imp", Unit::Ampere, of(|s| s.best.current)),
        ("vmp", Unit::Volt, of(|s| s.best.voltage)),
        ("pmax", Unit::Watt, pmax),
        ("ff", Unit::Fraction, over(over(pmax, isc), voc)),
    ];
    if iv.area.is_some() {
        metrics.push(("jsc", Unit::AmperePerCm2, over(isc, iv.area)));
    }
    let incident = iv.aperture.map(|aperture| circuit.suns() * circuit.irradiance() * aperture);
    metrics.push(("efficiency", Unit::Fraction, over(pmax, incident)));
    if iv.aperture.is_some() && circuit.spectrum().is_some() {
        metrics.push(("power_density", Unit::WattPerCm2, over(pmax, iv.aperture)));
    }
    if let Some(reflectance) = iv.subgap_reflectance {
        metrics.push(("tpv_efficiency", Unit::Fraction, over(pmax, absorbed(circuit, iv, reflectance))));
    }
    if matches!(iv.trace, Trace::Both | Trace::Full) {
        let best = summary.and_then(|summary| summary.best_returning.as_ref());
        metrics.push(("pmax_down", Unit::Watt, best.map(Sample::power)));
        metrics.push(("vmp_down", Unit::Volt, best.map(|best| best.voltage)));
        metrics.push(("imp_down", Unit::Ampere, best.map(|best| best.current)));
    }
    let finite = |value: &f64| value.is_finite();
    metrics.into_iter().map(|(name, unit, value)| (Label::new(name, unit), value.filter(finite))).collect()
}

/// The heat taken in: all the light above the lowest gap, and what is not reflected below it.
fn absorbed(circuit: &Circuit, iv: &IvPlan, reflectance: f64) -> Option<f64> {
    let gap = |device: &Device| match device {
        Device::Subcell(junction) if junction.photocurrent > 0.0 && junction.band_gap > 0.0 => {
            Some(junction.band_gap)
        }
        _ => None,
    };
    let (spectrum, lowest) =
        (circuit.spectrum()?, circuit.devices().iter().filter_map(gap).reduce(f64::min)?);
    let above = spectrum.power_above(lowest) / spectrum.power();
    let incident = circuit.mean_suns(iv.port) * circuit.irradiance() * iv.aperture?;
    Some(incident * (above + (1.0 - reflectance) * (1.0 - above)))
}
