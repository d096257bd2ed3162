//! Document and settings → flat circuit.
//!
//! `flatten` writes the hierarchy out once. Whatever is constant is folded on the way; whatever follows a
//! varied path, a draw or time goes onto a tape of `eval`. A new sweep point or time then runs only that, and
//! rebuilds the devices that depend on it. If a number that shaped the circuit changes, it is written out anew.
//! `heat` does the same for the temperatures of bodies.
//! `plan` resolves the analysis, `lint` looks for slips, and `reduce` finds smaller circuits with the same curve.

mod bodies;
mod eval;
mod flatten;
mod grid;
mod heat;
mod hierarchy;
mod lint;
mod plan;
mod program;
mod reduce;
mod request;
mod suspects;
#[cfg(test)]
mod tests;
mod topology;

use std::collections::HashSet;
use std::sync::Arc;

pub(crate) use bodies::Body;
pub(crate) use eval::horizon::{Horizon, Lookahead};
pub(crate) use eval::warmth::Depths;
pub(crate) use heat::{BodyValues, Values};
pub(crate) use plan::axes::{Bounds, Sweep, constants};
pub(crate) use plan::probe::{Keyed, Probe, ProbeKind};
pub(crate) use plan::{AcPlan, DcPlan, Drive, IvPlan, MppPlan, Plan, PlanKind, Trace, TransientPlan};
pub(crate) use reduce::{Lumped, PORT, Share, independent_strings};
pub(crate) use topology::{ArrayLayout, LayerLayout, LayerTile, MeshLayout, Part, Topology};

use crate::devices::{Device, Domain};
use crate::error::{Error, Result};
use crate::netlist::Retype;
use crate::netlist::element::Key;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::table::TableSpec;
use crate::netlist::value::{Form, Value};
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::Progress;
use crate::results::{Label, Setting};
use crate::spectrum::Spectrum;
use crate::units::Unit;
use crate::units::format::rounded;
use eval::overrides::Varied;
use eval::random::Site;
use eval::tape::Inputs;
use lint::Cells;
use lint::lighting::Lighting;
use lint::{diodes, polarity, reach};
use program::{Changes, Program, State};
use request::Request;

/// A flat circuit whose varied paths can be given new values cheaply.
#[derive(Clone)]
pub(crate) struct Circuit {
    /// With the types that the caller has set, and with those that are varied as well.
    base: Arc<Document>,
    document: Arc<Document>,
    /// Its place among the document's.
    analysis: Option<usize>,
    overrides: Arc<[(String, Setting)]>,
    varied: Vec<Varied>,
    inputs: Inputs,
    seed: u64,
    /// A varied path has taken something other than a new number.
    is_stale: bool,
    topology: Arc<Topology>,
    program: Arc<Program>,
    state: State,
    changes: Changes,
    progress: Arc<Progress>,
}

impl Circuit {
    /// A varied path that the analysis sweeps or steps starts at its first value.
    pub(crate) fn new(
        document: &Arc<Document>,
        analysis: Option<&str>,
        overrides: &[(String, Setting)],
        varied: &[String],
    ) -> Result<Self> {
        Self::watched(document, analysis, overrides, varied, &Arc::default())
    }

    /// As `new`, but writing the circuit out, now or later, stops when `progress` is cancelled.
    pub(crate) fn watched(
        document: &Arc<Document>,
        analysis: Option<&str>,
        overrides: &[(String, Setting)],
        varied: &[String],
        progress: &Arc<Progress>,
    ) -> Result<Self> {
        let document = &document.as_set(overrides)?;
        let analysis = analysis.map(|name| document.analysis(name)).transpose()?;
        Self::start(document, analysis, overrides, varied, progress)
            .map_err(|fault| progress.check().err().unwrap_or_else(|| document.sources.error(fault)))
    }

    fn start(
        document: &Arc<Document>,
        analysis: Option<&AnalysisSpec>,
        overrides: &[(String, Setting)],
        paths: &[String],
        progress: &Arc<Progress>,
    ) -> Checked<Self> {
        let sweep = analysis
            .map(|analysis| Sweep::evaluate(document, analysis, overrides, 1))
            .transpose()?
            .unwrap_or_default();
        let table = analysis.and_then(|analysis| analysis.table.as_deref());
        let mut inputs = Inputs {
            values: vec![f64::NAN; paths.len()],
            floors_light: table.is_some(),
            ..Inputs::default()
        };
        let mut varied = Vec::new();
        for (k, path) in paths.iter().enumerate() {
            let first = analysis
                .map(|analysis| plan::axes::first_value(document, (analysis, &sweep), overrides, path));
            let (span, first) = first.transpose()?.flatten().unzip();
            let span = span.unwrap_or(Span::NONE);
            varied.push(Varied {
                path: path.clone(),
                span,
                target: document.target(path, span)?,
                value: None,
            });
            if let Some(first) = first {
                varied[k].assign(k, &first, document, &mut inputs)?;
            } else if let Some(light) =
                table.filter(|_| path == "spectrum").and_then(|table| light_of(table, table.typical))
            {
                varied[k].value = Some(light);
            }
        }
        let place =
            analysis.and_then(|own| document.analyses.iter().position(|known| known.name == own.name));
        let variant = retyped(document, &mut varied)?;
        let (program, state) = Program::build(&Request {
            document: &variant,
            analysis: place.map(|index| &variant.analyses[index]),
            overrides,
            varied: &varied,
            inputs: &inputs,
            progress,
        })?;
        Ok(Self {
            base: document.clone(),
            document: variant,
            analysis: place,
            overrides: overrides.into(),
            varied,
            inputs,
            seed: sweep.monte_carlo.map_or(0, |monte_carlo| monte_carlo.seed),
            is_stale: false,
            topology: program.topology.clone(),
            program: Arc::new(program),
            state,
            changes: Changes::default(),
            progress: Arc::clone(progress),
        })
    }

    pub(crate) fn progress(&self) -> &Arc<Progress> {
        &self.progress
    }

    fn error(&self, fault: Fault) -> Error {
        self.document.sources.error(fault)
    }

    /// The k-th varied path, with its unit.
    pub(crate) fn label(&self, k: usize) -> Label {
        let Varied { path, target, .. } = &self.varied[k];
        Label::new(path, target.slot.unit.unwrap_or(Unit::One))
    }

    /// What the k-th varied path was assigned, or else what the netlist has at the first place that it names.
    pub(crate) fn value(&self, k: usize) -> Result<f64> {
        let Varied { path, span, target, value } = &self.varied[k];
        let number = match value {
            Some(Value { form: Form::Input(_), .. }) => Some(self.inputs.values[k]),
            _ => self.program.observed.first(k).map(|number| number.get(&self.state.registers)),
        };
        number.filter(|_| !target.slot.is_named()).ok_or_else(|| {
            self.error(
                Fault::new(*span, format!("`{path}` has no number to start from"))
                    .help("give it one in the netlist, or with --set"),
            )
        })
    }

    pub(crate) fn domain(&self, k: usize) -> Domain {
        self.varied[k].target.domain
    }

    /// Takes effect at the next `refresh`.
    pub(crate) fn assign(&mut self, k: usize, setting: &Setting) -> Result<()> {
        let assigned = self.varied[k].assign(k, setting, &self.document, &mut self.inputs);
        self.is_stale |= assigned.map_err(|fault| self.document.sources.error(fault))?;
        Ok(())
    }

    /// Gives the table's paths, of which the k-th varied one is the first, the values of a row.
    pub(crate) fn assign_row(&mut self, k: usize, table: &TableSpec, row: usize) -> Result<()> {
        (k..).zip(table.values(row)).try_for_each(|(k, value)| self.assign(k, &Setting::Number(value)))?;
        if let Some(light) = light_of(table, row) {
            (self.varied[k + table.paths.len()].value, self.is_stale) = (Some(light), true);
        }
        Ok(())
    }

    /// Picks the Monte Carlo draws for the next `refresh`.
    pub(crate) fn set_draw(&mut self, run: u64) {
        self.inputs.run = Some(Site::default().and(self.seed).and(run));
    }

    /// Brings everything up to date with what was assigned and drawn, at time zero. After an error the
    /// devices mean nothing until a `refresh` succeeds.
    pub(crate) fn refresh(&mut self) -> Result<()> {
        self.inputs.time = 0.0;
        if !self.is_stale {
            self.program.tape.run(&mut self.state.registers, &self.inputs);
        }
        if self.is_stale || !self.program.tape.still_holds(&self.state.registers) {
            return self
                .rebuild()
                .map_err(|fault| self.progress.check().err().unwrap_or_else(|| self.error(fault)));
        }
        self.state.remarks.clear();
        let program = &*self.program;
        self.state
            .follow(program, program.checks.iter(), program.parts.recipes.iter(), true)
            .map_err(|fault| self.error(fault))
    }

    fn rebuild(&mut self) -> Checked<()> {
        let document = &retyped(&self.base, &mut self.varied)?;
        let Self { overrides, varied, inputs, progress, .. } = &*self;
        let analysis = self.analysis.map(|index| &document.analyses[index]);
        let (program, state) =
            Program::build(&Request { document, analysis, overrides, varied, inputs, progress })?;
        if !(program.topology.same_as(&self.topology)
            && Arc::ptr_eq(document, &self.topology.hierarchy.document))
        {
            (self.topology, self.document) = (program.topology.clone(), Arc::clone(document));
        }
        (self.program, self.state, self.is_stale) = (Arc::new(program), state, false);
        self.changes = Changes::default();
        Ok(())
    }

    /// Updates the parts whose values are others at this time.
    pub(crate) fn set_time(&mut self, time: f64) -> Result<()> {
        self.inputs.time = time;
        let (program, Changes { registers, recipes, parts }) = (&*self.program, &mut self.changes);
        program.tape.run_timed(&mut self.state.registers, &self.inputs, registers);
        let numbers = program.parts.timed_numbers.iter().filter(|(number, _)| number.is_among(registers));
        recipes.clear();
        recipes.extend(numbers.map(|&(_, recipe)| recipe));
        recipes.dedup();
        let recipes = recipes.iter().map(|&index| &program.parts.recipes[index as usize]);
        parts.clear();
        parts.extend(recipes.clone().map(|(part, _)| part));
        let checks = program.timed_checks.iter().map(|index| &program.checks[*index as usize]);
        let checks = checks.filter(|check| check.number.is_among(registers));
        let followed = self.state.follow(program, checks, recipes, false);
        followed.map_err(|fault| {
            self.error(Fault { message: format!("at {} s, {}", rounded(time), fault.message), ..fault })
        })
    }

    /// Whether any value depends on time.
    pub(crate) fn follows_time(&self) -> bool {
        !self.program.tape.timed().is_empty()
    }

    /// The present value of a key that a probe names.
    pub(crate) fn keyed(&self, key: Keyed) -> f64 {
        let found = self.program.observed.probed()[key.path].get(key.place);
        found.map_or(f64::NAN, |found| found.number.get(&self.state.registers))
    }

    /// The parts that the latest `set_time` has changed, in order.
    pub(crate) fn changed_parts(&self) -> &[u32] {
        &self.changes.parts
    }

    /// The parts that `set_time` may change, in order.
    pub(crate) fn timed_parts(&self) -> &[u32] {
        &self.program.parts.timed
    }

    /// The first time beyond `after` at which a waveform steps or bends.
    pub(crate) fn next_corner(&self, after: f64) -> Option<f64> {
        self.program.tape.waveforms.iter().filter_map(|waveform| waveform.next_corner(after)).reduce(f64::min)
    }

    /// Among the sine waves.
    pub(crate) fn shortest_period(&self) -> Option<f64> {
        self.program
            .tape
            .waveforms
            .iter()
            .filter_map(eval::waveform::Waveform::smooth_period)
            .reduce(f64::min)
    }

    /// The longest time step that the sine waves allow.
    pub(crate) fn longest_step(&self) -> f64 {
        self.shortest_period().map_or(f64::INFINITY, |period| period / eval::waveform::STEPS_PER_PERIOD)
    }

    pub(crate) fn lookahead(&self) -> Lookahead {
        Lookahead::new(&self.program.tape, &self.state.registers)
    }

    /// How far the expressions of time let a step from `now` go, of a `length` in which no waveform has a corner.
    pub(crate) fn horizon(&self, lookahead: &mut Lookahead, now: f64, length: f64) -> Horizon {
        lookahead.horizon(&self.program.tape, &self.inputs, now, length)
    }

    /// How often the fastest pulse repeats before `time`.
    pub(crate) fn pulses_before(&self, time: f64) -> f64 {
        self.program.tape.waveforms.iter().map(|waveform| waveform.cycles(time)).fold(0.0, f64::max)
    }

    /// The same pointer for as long as the structure is the same.
    pub(crate) fn topology(&self) -> &Arc<Topology> {
        &self.topology
    }

    /// One for each part.
    pub(crate) fn devices(&self) -> &[Device] {
        &self.state.devices
    }

    /// One for each coupling.
    pub(crate) fn fractions(&self) -> &[f64] {
        &self.state.fractions
    }

    pub(crate) fn part_suns(&self, part: u32) -> f64 {
        self.program.parts.suns[part as usize].get(&self.state.registers)
    }

    pub(crate) fn part_temperature(&self, part: u32) -> f64 {
        self.program.parts.temperatures[part as usize].get(&self.state.registers)
    }

    /// The cells whose diode has been worked out from other figures.
    pub(crate) fn derived_cells(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.program.parts.sizings).filter(|(_, sizing)| sizing.is_derived).map(|(part, _)| part)
    }

    pub(crate) fn suns(&self) -> f64 {
        self.program.suns.get(&self.state.registers)
    }

    /// As a table's row gives it, which may be below 0.
    pub(crate) fn unfloored_suns(&self) -> f64 {
        self.program.unfloored_suns.get(&self.state.registers)
    }

    pub(crate) fn irradiance(&self) -> f64 {
        self.program.irradiance.get(&self.state.registers)
    }

    /// The W of light on so many cm², over which efficiencies are taken.
    pub(crate) fn incident_power(&self, aperture: f64) -> f64 {
        self.suns() * self.irradiance() * aperture
    }

    /// The light at one sun, if the netlist names a spectrum.
    pub(crate) fn spectrum(&self) -> Option<&Spectrum> {
        self.program.spectrum.as_deref()
    }

    /// Each is one line, "file:line: what", with no "warning:" in front.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let (program, mut seen) = (&*self.program, HashSet::new());
        let standing = program.suspects.warnings(&self.state.registers);
        let standing = standing.map(|(fault, instance)| program.topology.hierarchy.locate(fault, instance));
        let varying = self.state.remarks.iter().filter(|(_, remark)| seen.insert(&remark.message));
        let varying = varying.map(|(part, remark)| program.fault_of(*part, remark.clone()));
        let mut faults = standing.chain(varying).chain(self.misfits());
        let shown = faults.by_ref().take(lint::MOST_WARNINGS);
        let mut lines: Vec<String> = shown.map(|fault| self.document.sources.warning(&fault)).collect();
        lines.extend(
            faults.next().map(|_| format!("{}: further warnings are left out", self.document.name())),
        );
        lines
    }

    fn cells(&self) -> Cells<'_> {
        Cells { topology: &self.topology, devices: self.devices(), sizings: &self.program.parts.sizings }
    }

    fn lighting(&self) -> Lighting<'_> {
        Lighting {
            cells: self.cells(),
            overall: self.suns(),
            suns: &self.program.parts.suns,
            registers: &self.state.registers,
        }
    }

    pub(crate) fn mean_suns(&self, port: [u32; 2]) -> f64 {
        self.lighting().mean_suns(port)
    }

    /// The slips that show only in how the parts go together, at their present values.
    fn misfits(&self) -> Vec<Fault> {
        let (program, cells) = (&*self.program, self.cells());
        let analysis = self.analysis.map(|index| &self.document.analyses[index]).zip(program.plan.as_ref());
        let port = program.plan.as_ref().and_then(Plan::port);
        let mut faults = polarity::warnings(cells, &program.top, analysis);
        faults.extend(diodes::Survey::new(cells, self.timed_parts(), port).warnings());
        faults.extend(analysis.and_then(|analysis| reach::cut_off(cells, &program.top, analysis)));
        faults.extend(self.lighting().stray_light(port));
        faults.extend(self.misfit_aperture());
        faults
    }

    /// The dark subcells that serve as bypass or blocking diodes.
    pub(crate) fn protecting_diodes(&self, port: [u32; 2]) -> Vec<u32> {
        let cells = self.cells();
        let mut parts = cells.topology.parts.iter().zip(cells.sizings);
        if !parts.any(|(part, sizing)| part.kind.traits.sees_light && !sizing.takes_light) {
            return Vec::new();
        }
        let diodes = diodes::Survey::new(cells, &[], Some(port)).protecting;
        diodes.into_iter().filter(|part| self.topology.mesh_of(*part).is_none()).collect()
    }

    /// An efficiency that is taken over an `area` which is not that of the cells.
    fn misfit_aperture(&self) -> Option<Fault> {
        let (analysis, program) = (&self.document.analyses[self.analysis?], &*self.program);
        let PlanKind::Iv(iv) = &program.plan.as_ref()?.kind else { return None };
        let area = iv.area.filter(|_| analysis.value("aperture").is_none() && self.suns() > 0.0)?;
        self.cells().misfit(iv.port, area, analysis.span_of("area"))
    }

    pub(crate) fn plan(&self) -> Result<Plan> {
        self.program
            .plan
            .clone()
            .ok_or_else(|| Error::input(format!("{} has no analysis", self.document.name())))
    }
}

fn light_of(table: &TableSpec, row: usize) -> Option<Value> {
    let spectrum = table.spectra.as_ref()?.of(table.kept[row] as usize);
    Some(Value { span: table.span, form: Form::Light(Arc::new(spectrum)) })
}

/// The document with the types that are varied. The paths are bound to it anew.
fn retyped(base: &Arc<Document>, varied: &mut [Varied]) -> Checked<Arc<Document>> {
    let retype = |varied: &Varied| match &varied.value {
        Some(Value { form: Form::Text(name), span }) if varied.target.key == Key::TYPE => {
            Retype::new(&varied.path, name, *span)
        }
        _ => None,
    };
    let document = base.retyped(varied.iter().filter_map(retype))?;
    for Varied { path, span, target, .. } in varied.iter_mut().filter(|_| !Arc::ptr_eq(base, &document)) {
        *target = document.target(path, *span)?;
    }
    Ok(document)
}
