//! A circuit written out for one structure, with all that is needed to follow new values.

use std::collections::HashMap;
use std::sync::Arc;

use super::evaluate::{Context, Evaluator, RangeCheck};
use super::expand::Expander;
use super::hierarchy::{Hierarchy, TOP};
use super::light::Light;
use super::plan::{Plan, Planner};
use super::probe::{Prober, Watchers};
use super::recipe::{self, Recipe};
use super::settings::{Settings, Varied};
use super::sizing::Sizing;
use super::suspects::{IRRADIANCE, Slip, Suspects};
use super::tape::{Inputs, Number, Tape};
use super::topology::{Part, Topology};
use super::{device, idle, wiring};
use crate::devices::{Device, Remark};
use crate::netlist::element::{Key, Type, value_of};
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::Value;
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::Progress;
use crate::results::Setting;
use crate::spectrum::{ONE_SUN, Spectrum};

/// The parts written out so far.
#[derive(Default)]
pub(super) struct Parts {
    pub list: Vec<Part>,
    pub devices: Vec<Device>,
    /// The light on each.
    pub suns: Vec<Number>,
    pub sizings: Vec<Sizing>,
    /// For the parts that vary.
    pub recipes: Vec<(u32, Recipe)>,
    pub arguments: Vec<(u8, Number)>,
    /// The parts that follow time, and their places among the recipes.
    pub timed: Vec<u32>,
    pub timed_recipes: Vec<u32>,
    /// The warnings of the parts that vary.
    pub remarks: Vec<(u32, Remark)>,
    pub scratch: Vec<(u8, Number)>,
}

impl Parts {
    pub(super) fn count(&self) -> u32 {
        self.list.len() as u32
    }

    pub(super) fn reserve(&mut self, more: usize) {
        self.list.reserve(more);
        self.devices.reserve(more);
        self.suns.reserve(more);
        self.sizings.reserve(more);
    }
}

/// What stays the same from one sweep point to the next, and is shared by all threads.
pub(super) struct Program {
    pub topology: Arc<Topology>,
    /// The nodes of the top level.
    pub top: Vec<u32>,
    pub tape: Tape,
    pub checks: Vec<RangeCheck>,
    pub timed_checks: Vec<u32>,
    /// Without its list, its devices and its remarks.
    pub parts: Parts,
    pub fractions: Vec<Number>,
    pub suns: Number,
    pub irradiance: Number,
    pub spectrum: Option<Arc<Spectrum>>,
    pub observed: Vec<Option<Number>>,
    pub suspects: Suspects,
    pub plan: Option<Plan>,
}

/// What changes.
#[derive(Clone)]
pub(super) struct State {
    pub registers: Vec<f64>,
    /// Shared until something varies, as a mesh's are large.
    pub devices: Arc<Vec<Device>>,
    pub fractions: Vec<f64>,
    pub remarks: Vec<(u32, Remark)>,
}

/// All that a circuit is built from.
pub(super) struct Request<'a> {
    pub document: &'a Arc<Document>,
    pub analysis: Option<&'a AnalysisSpec>,
    pub overrides: &'a [(String, Setting)],
    pub varied: &'a [Varied],
    pub inputs: &'a Inputs,
    pub progress: &'a Progress,
}

/// Ends the build if it was cancelled. `Circuit` tells this fault from others by asking `progress` again.
pub(super) fn heed(progress: &Progress) -> Checked<()> {
    progress.check().map_err(|error| Fault::new(Span::NONE, error.to_string()))
}

impl Program {
    pub(super) fn build(request: &Request) -> Checked<(Self, State)> {
        let document = &**request.document;
        if document.top().elements.is_empty() {
            let fault = Fault::new(Span::NONE, format!("{} has no elements", document.name()));
            return Err(fault.help("add a table [elements], with a line such as cell = { type = \"c3mj\", nodes = [\"out\", \"0\"] }"));
        }
        let (mut settings, mut given) =
            (Settings::new(document, request.overrides, request.varied)?, document.conditions.clone());
        let varied = settings.apply(&settings.tree.root(), &mut given);
        let mut evaluator = Evaluator::new(document, &given, request.inputs.clone());
        let context = evaluator.conditions(&given)?;
        let mut expander = Expander {
            light: Light::new(document, &given, &mut evaluator, &context)?,
            document,
            evaluator,
            settings,
            watchers: Watchers::new(request.analysis),
            hierarchy: Hierarchy::new(request.document.clone()),
            parts: Parts::default(),
            suspects: Suspects::default(),
            ground: None,
            couplings: Vec::new(),
            fractions: Vec::new(),
            meshes: Vec::new(),
            observed: vec![None; request.varied.len()],
            receivers: Vec::new(),
            tunnels: HashMap::new(),
            located: false,
            progress: request.progress,
            afforded: [0; 2],
        };
        let mut used = expander.evaluator.used.clone();
        let irradiance = expander.read_conditions(&given, &varied, &context)?;
        // The params that only `irradiance` names are told apart, until the elements are written out.
        std::mem::swap(&mut used, &mut expander.evaluator.used);
        let top = expander
            .expand_top(context)
            .map_err(|fault| with_slips(fault, &expander.suspects, &expander.evaluator.recorder.registers))?;
        if let Some(set) = expander.settings.unmatched() {
            let fault = Fault::new(set.span, format!("the path `{}` matches nothing", set.path));
            return Err(fault.help(expander.hierarchy.index_help(&set.target.hops)));
        }
        expander.suspect_dimming(&given, irradiance, request.analysis);
        expander.evaluator.used.iter_mut().zip(used).for_each(|(is_used, was_used)| *is_used |= was_used);
        expander.finish(request, &top, &context, irradiance)
    }

    pub(super) fn fault_of(&self, part: u32, remark: Remark) -> Fault {
        let (hierarchy, owner) = (&self.topology.hierarchy, self.topology.hierarchy.owner(part));
        let fault = match hierarchy.elements(owner).next().map(|element| (element.kind, element)) {
            Some((Type::Device(kind), element)) => device::fault_of(remark, kind, element, &element.values),
            _ => Fault::new(Span::NONE, remark.message),
        };
        hierarchy.locate(fault, owner)
    }
}

impl State {
    /// Brings devices up to date with the registers.
    pub(super) fn follow<'a>(
        &mut self,
        program: &Program,
        checks: impl Iterator<Item = &'a RangeCheck>,
        recipes: impl ExactSizeIterator<Item = &'a (u32, Recipe)>,
        keep_remarks: bool,
    ) -> Checked<()> {
        let registers = &self.registers[..];
        for RangeCheck { number, formula, span, instance } in checks {
            let checked = formula.slot.check(number.get(registers), *span);
            checked.map_err(|fault| program.topology.hierarchy.locate(fault, *instance))?;
        }
        self.fractions
            .iter_mut()
            .zip(&program.fractions)
            .for_each(|(now, number)| *now = number.get(registers));
        if recipes.len() == 0 {
            return Ok(());
        }
        let (devices, mut remarks) = (Arc::make_mut(&mut self.devices), Vec::new());
        for &(part, ref recipe) in recipes {
            devices[part as usize] = match recipe {
                Recipe::Copy(twin) => devices[*twin as usize].clone(),
                Recipe::Build { kind, arguments, suns, temperature } => {
                    let arguments =
                        &program.parts.arguments[arguments.start as usize..arguments.end as usize];
                    recipe::build(kind, arguments, [*suns, *temperature], registers, &mut remarks).map_err(
                        |remark| with_slips(program.fault_of(part, remark), &program.suspects, registers),
                    )?
                }
            };
            if !remarks.is_empty() {
                self.remarks.extend(remarks.drain(..).filter(|_| keep_remarks).map(|remark| (part, remark)));
            }
        }
        Ok(())
    }
}

/// A temperature that was meant as kelvin often shows first as some other fault.
fn with_slips(fault: Fault, suspects: &Suspects, registers: &[f64]) -> Fault {
    let slip = suspects.slips(registers).find(|(slip, ..)| matches!(slip, Slip::Kelvin | Slip::Celsius));
    match slip.filter(|_| fault.message.contains("°C")) {
        Some((_, slip, _)) => fault.help(slip.message),
        None => fault,
    }
}

impl Expander<'_> {
    /// Returns the irradiance.
    fn read_conditions(
        &mut self,
        given: &[(Key, Value)],
        varied: &[(usize, Key)],
        context: &Context,
    ) -> Checked<Number> {
        self.suspect_temperature(given, context);
        if let (Some(spectrum), Some(value)) = (&self.light.spectrum, value_of(given, Key::SPECTRUM)) {
            self.suspects.notes(&spectrum.notes, value.span);
        }
        let irradiance = match value_of(given, IRRADIANCE) {
            Some(value) => {
                let number = self.evaluator.number(value, context)?;
                self.suspects.consider(Slip::WattsPerSquareMetre, number, self.evaluator.origin(value), TOP);
                number
            }
            None => {
                Number::Constant(self.light.spectrum.as_ref().map_or(ONE_SUN, |spectrum| spectrum.power()))
            }
        };
        for &(k, key) in varied {
            match key {
                Key::Param(index) => self.observed[k] = Some(self.evaluator.global(index, context)?),
                IRRADIANCE => self.observed[k] = Some(irradiance),
                _ => {}
            }
        }
        self.observe(given, varied, context, context)?;
        Ok(irradiance)
    }

    fn finish(
        self,
        request: &Request,
        top: &[u32],
        context: &Context,
        irradiance: Number,
    ) -> Checked<(Program, State)> {
        let Self {
            mut evaluator,
            mut parts,
            mut suspects,
            hierarchy,
            watchers,
            ground,
            couplings,
            meshes,
            fractions,
            ..
        } = self;
        let analysis = request.analysis;
        let topology = Topology {
            node_count: hierarchy.nodes.len(),
            ground,
            parts: std::mem::take(&mut parts.list),
            couplings,
            meshes,
            hierarchy,
        };
        let prober = Prober { topology: &topology, watchers: &watchers, top, reference: ground };
        let plan = analysis
            .map(|analysis| Planner { analysis, evaluator: &mut evaluator, context, prober }.plan())
            .transpose()?;
        let devices = std::mem::take(&mut parts.devices);
        heed(request.progress)?;
        wiring::check(&topology, &devices, analysis.zip(plan.as_ref()))?;
        for (fault, instance) in wiring::warnings(&topology) {
            suspects.remark(fault, instance);
        }
        heed(request.progress)?;
        let recorder = evaluator.recorder;
        if let Some(analysis) = analysis {
            let axes = analysis.sweep.iter().map(|(_, axis)| axis).chain(&analysis.axis);
            axes.for_each(|axis| suspects.trust(axis));
            let used = idle::Used {
                params: &evaluator.used,
                draws: recorder.tape.has_draws(),
                spectrum: self.light.spectrum.as_ref().map(|_| self.light.is_absorbed()),
            };
            for fault in idle::warnings(request, analysis, &used) {
                suspects.remark(fault, TOP);
            }
        }
        let checks = evaluator.checks;
        let timed_checks = (0..)
            .zip(&checks)
            .filter(|(_, check)| recorder.is_timed(check.number))
            .map(|(index, _)| index)
            .collect();
        let state = State {
            fractions: fractions.iter().map(|fraction| recorder.now(*fraction)).collect(),
            registers: recorder.registers,
            devices: Arc::new(devices),
            remarks: std::mem::take(&mut parts.remarks),
        };
        let program = Program {
            topology: Arc::new(topology),
            top: top.to_vec(),
            tape: recorder.tape,
            checks,
            timed_checks,
            parts,
            fractions,
            suns: context.suns,
            irradiance,
            spectrum: self.light.spectrum,
            observed: self.observed,
            suspects,
            plan,
        };
        Ok((program, state))
    }
}
