//! The rows of a run: the analysis's own columns, then the probes, then perhaps a flag.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::Arc;

use super::heat_checks::HEAT_CHECKS;
use super::store::CURE;
use crate::circuit::Circuit;
use crate::circuit::{Probe, ProbeKind};
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::limits;
use crate::memory;
use crate::results::{Jump, Label, Record};
use crate::solver::{Currents, Reading};
use crate::units::Unit;

const FEWEST_NEW_ROWS: usize = 16;

/// Reads probes.
pub(super) struct Meters {
    probes: Arc<[Probe]>,
    reads_currents: bool,
    currents: Currents,
}

impl Meters {
    pub fn new(probes: &Arc<[Probe]>) -> Self {
        let reads_currents =
            probes.iter().any(|probe| matches!(probe.kind, ProbeKind::Current(_) | ProbeKind::Power(..)));
        Self { probes: Arc::clone(probes), reads_currents, currents: Currents::default() }
    }

    pub fn read(&mut self, reading: Reading, circuit: &Circuit, values: &mut Vec<f64>) {
        let currents = if self.reads_currents { reading.currents(&mut self.currents) } else { &[] };
        let warmed = OnceCell::new();
        let circuit = || warmed.get_or_init(|| reading.warmed(circuit));
        let sum = |terms: &[(u32, f64)]| {
            terms.iter().map(|&(part, sign)| sign * currents[part as usize]).sum::<f64>()
        };
        values.extend(self.probes.iter().map(|probe| {
            match &probe.kind {
                ProbeKind::Voltage(first, second) => reading.voltage([*first, *second]),
                ProbeKind::Current(terms) => sum(terms),
                ProbeKind::Power(nodes, terms) => reading.voltage(*nodes) * sum(terms),
                &ProbeKind::Capacitance(part) => match &circuit().devices()[part as usize] {
                    Device::Junction(junction) => junction.charge(reading.junction_voltage(part)).slope,
                    Device::Linear(linear) => linear.capacitance.unwrap_or(0.0),
                },
                &ProbeKind::Value(key) => circuit().keyed(key),
                ProbeKind::Temperature(bodies) => bodies
                    .iter()
                    .map(|&body| reading.temperature(body as usize))
                    .fold(f64::NEG_INFINITY, f64::max),
            }
        }));
    }
}

pub(super) struct Rows {
    columns: Vec<(Label, Vec<f64>)>,
    meters: Meters,
    flagged: bool,
    /// The name of a part that has been beyond the range of its law.
    extrapolated: Option<String>,
    /// The first warning of each of `HEAT_CHECKS`.
    heat_warnings: [Option<String>; HEAT_CHECKS.len()],
    /// The latest row that was read.
    pub values: Vec<f64>,
    pub jumps: Vec<Jump>,
}

impl Rows {
    pub fn new(own: Vec<Label>, probes: &Arc<[Probe]>, flag: Option<&str>, expected: usize) -> Self {
        let flags = flag.map(|name| Label::new(name, Unit::One));
        let labels = own.into_iter().chain(probes.iter().map(|probe| probe.label.clone())).chain(flags);
        Self {
            columns: labels.map(|label| (label, Vec::with_capacity(expected))).collect(),
            meters: Meters::new(probes),
            flagged: flag.is_some(),
            extrapolated: None,
            heat_warnings: Default::default(),
            values: Vec::new(),
            jumps: Vec::new(),
        }
    }

    pub fn labels(self) -> Vec<Label> {
        self.columns.into_iter().map(|column| column.0).collect()
    }

    pub fn has_probes(&self) -> bool {
        !self.meters.probes.is_empty()
    }

    pub fn reads_currents(&self) -> bool {
        self.meters.reads_currents
    }

    pub fn count(&self) -> usize {
        self.columns.first().map_or(0, |column| column.1.len())
    }

    /// The latest row that was kept; empty if there is none.
    pub fn last(&self) -> Vec<f64> {
        self.columns.iter().filter_map(|column| column.1.last().copied()).collect()
    }

    /// Fills `values`.
    pub fn read(&mut self, own: &[f64], reading: Reading, circuit: &Circuit, flag: f64) {
        own.clone_into(&mut self.values);
        self.meters.read(reading, circuit, &mut self.values);
        self.values.extend(self.flagged.then_some(flag));
        // Adding zero turns −0 into 0.
        self.values.iter_mut().for_each(|value| *value += 0.0);
        self.check_range(reading, circuit);
    }

    /// Takes note if a result rests on an extrapolated law, or on doubtful heat.
    pub fn check_range(&mut self, reading: Reading, circuit: &Circuit) {
        for (warning, check) in
            self.heat_warnings.iter_mut().zip(HEAT_CHECKS).filter(|_| circuit.has_bodies())
        {
            *warning = warning.take().or_else(|| check(reading, circuit));
        }
        if self.extrapolated.is_none() {
            self.extrapolated = reading.extrapolated().map(|part| circuit.topology().part_name(part));
        }
    }

    /// Appends `values`.
    pub fn keep(&mut self) -> Result<()> {
        if let Some(place) = self.values.iter().position(|value| !value.is_finite()) {
            let name = &self.columns[place].0.name;
            return Err(Error::convergence(format!(
                "`{name}` is too large for a number: add a series resistance"
            )));
        }
        if self.count() > limits::SOLVED_ROWS || self.count() * self.columns.len() > limits::RESULT_VALUES {
            return Err(Error::input(format!(
                "the run is past the limit of {} rows or {} values: ask for fewer probes, or give a transient a `step`",
                limits::SOLVED_ROWS,
                limits::RESULT_VALUES
            )));
        }
        if self.columns.first().is_some_and(|column| column.1.len() == column.1.capacity()) {
            self.grow()?;
        }
        self.columns.iter_mut().zip(&self.values).for_each(|(column, &value)| column.1.push(value));
        Ok(())
    }

    /// Makes room for more rows. The only error of the kind `Other` that a run can have is this lack of memory.
    fn grow(&mut self) -> Result<()> {
        let (count, width) = (self.count(), self.columns.len());
        let more = (count / 4).max(FEWEST_NEW_ROWS);
        // A column may have to be copied in order to grow.
        let lack = memory::lack((more * width + count) * size_of::<f64>()).or_else(|| {
            let failed = self.columns.iter_mut().any(|column| column.1.try_reserve_exact(more).is_err());
            failed.then(|| "more memory than there is".to_owned())
        });
        lack.map_or(Ok(()), |lack| {
            Err(Error::other(format!("after {count} rows, the next need {lack}: {CURE}")))
        })
    }

    pub fn column(&self, place: usize) -> &[f64] {
        &self.columns[place].1
    }

    /// Whether there is no jump and nothing to warn of about heat.
    pub fn is_uneventful(&self) -> bool {
        self.jumps.is_empty() && self.heat_warnings.iter().all(Option::is_none)
    }

    fn take_events(&mut self, other: &mut Self) {
        self.extrapolated = self.extrapolated.take().or(other.extrapolated.take());
        for (own, other) in self.heat_warnings.iter_mut().zip(&mut other.heat_warnings) {
            *own = own.take().or(other.take());
        }
        self.jumps.append(&mut other.jumps);
    }

    pub fn append(&mut self, mut later: Self) {
        self.take_events(&mut later);
        self.columns.iter_mut().zip(later.columns).for_each(|(column, later)| column.1.extend(later.1));
    }

    /// Adds the columns with these places of a table with the same rows.
    pub fn add(&mut self, mut other: Self, places: Range<usize>) {
        self.take_events(&mut other);
        for (own, other) in self.columns[places.clone()].iter_mut().zip(&other.columns[places]) {
            own.1.iter_mut().zip(&other.1).for_each(|(sum, value)| *sum += value);
        }
    }

    /// A table with the same columns and no rows.
    pub fn blank(&self) -> Self {
        let columns = self.columns.iter().map(|column| (column.0.clone(), Vec::new())).collect();
        let meters = Meters::new(&self.meters.probes);
        Self {
            columns,
            meters,
            flagged: self.flagged,
            extrapolated: None,
            heat_warnings: Default::default(),
            values: Vec::new(),
            jumps: Vec::new(),
        }
    }

    pub fn reverse(&mut self) {
        self.columns.iter_mut().for_each(|column| column.1.reverse());
    }

    pub fn clear(&mut self) {
        self.columns.iter_mut().for_each(|column| column.1.clear());
        self.jumps.clear();
    }

    pub fn finish(mut self, run: &mut Record, warnings: &mut Vec<String>) {
        warnings.extend(self.extrapolated.map(|name| {
            format!(
                "`{name}` is driven beyond the ends of its table, where its curve is only extrapolated as a straight \
                 line: add points that cover those voltages, or narrow the range"
            )
        }));
        warnings.extend(self.heat_warnings.into_iter().flatten());
        self.columns.iter_mut().for_each(|column| column.1.shrink_to_fit());
        (run.columns, run.jumps) = (self.columns, self.jumps);
    }
}
