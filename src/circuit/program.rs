//! A circuit written out for one structure, with all that is needed to follow new values.

use std::collections::HashMap;
use std::sync::Arc;

use super::eval::evaluate::{Context, Evaluator, RangeCheck};
use super::eval::light::Sources;
use super::eval::observe::Observations;
use super::eval::overrides::{Settings, Varied};
use super::eval::rebuild::{Order, Recipe};
use super::eval::tape::{Number, Tape};
use super::flatten::parts::Parts;
use super::flatten::photocurrent::Light;
use super::flatten::thermal::Thermal;
use super::flatten::{Expander, device};
use super::heat::BodyNumbers;
use super::hierarchy::{Hierarchy, TOP};
use super::lint::{connectivity, unused};
use super::plan::probe::{Prober, Watchers};
use super::plan::{Plan, Planner};
use super::request::{Request, heed};
use super::suspects::{Slip, Suspects};
use super::topology::Topology;
use crate::devices::{Device, Remark};
use crate::netlist::analysis::{Named, ProbeSpec};
use crate::netlist::element::Type;
use crate::netlist::source::{Checked, Fault, Span};
use crate::spectrum::Spectrum;

/// What stays the same from one sweep point to the next, and is shared by all threads.
pub(super) struct Program {
    pub topology: Arc<Topology>,
    /// The nodes of the top level.
    pub top: Vec<u32>,
    pub tape: Tape,
    pub checks: Vec<RangeCheck>,
    pub timed_checks: Vec<u32>,
    pub heated_checks: Vec<u32>,
    pub bodies: Vec<BodyNumbers>,
    /// The resistance of each link between them.
    pub links: Vec<Number>,
    /// Without its list, its devices and its remarks.
    pub parts: Parts,
    pub fractions: Vec<Number>,
    pub suns: Number,
    pub unfloored_suns: Number,
    pub irradiance: Number,
    pub spectrum: Option<Arc<Spectrum>>,
    pub observed: Observations,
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

/// What the latest time has changed.
#[derive(Clone, Default)]
pub(super) struct Changes {
    pub registers: Vec<bool>,
    pub recipes: Vec<u32>,
    pub parts: Vec<u32>,
}

impl Program {
    pub(super) fn build(request: &Request) -> Checked<(Self, State)> {
        let document = &**request.document;
        if document.top().elements.is_empty() {
            let fault = Fault::new(Span::NONE, format!("{} has no elements", document.name()));
            return Err(fault.help("add a table [elements], with a line such as cell = { type = \"c3mj\", nodes = [\"out\", \"0\"] }"));
        }
        let probed = |spec: &ProbeSpec| {
            let Named { text, span, .. } = &spec.arguments[0];
            Some(Varied { path: text.clone(), span: *span, target: spec.target.clone()?, value: None })
        };
        let probed: Vec<Varied> =
            request.analysis.iter().flat_map(|analysis| &analysis.probes).filter_map(probed).collect();
        let (mut settings, mut given) = (
            Settings::new(document, request.overrides, request.varied, &probed)?,
            document.conditions.clone(),
        );
        let varied = settings.apply(&settings.tree.root(), &mut given);
        let mut evaluator = Evaluator::new(document, &given, request.inputs.clone());
        let context = evaluator.conditions(&given)?;
        let mut expander = Expander {
            light: Light::new(
                Sources { document, evaluator: &mut evaluator, context: &context }.spectrum(&given)?,
            ),
            suns: context.suns,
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
            arrays: Vec::new(),
            thermal: Thermal::default(),
            maps: HashMap::new(),
            shaded: None,
            ratings: Vec::new(),
            observed: Observations::new(request.varied.len(), probed.len()),
            receivers: Vec::new(),
            twins: HashMap::new(),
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
        let irradiance = expander.settle_irradiance(&given, &varied, irradiance);
        expander.suspect_dimming(&given, irradiance, request.analysis);
        expander.evaluator.used.iter_mut().zip(used).for_each(|(is_used, was_used)| *is_used |= was_used);
        expander.finish(request, &top, &context, irradiance)
    }

    /// `None` for a copy.
    pub(super) fn order<'a>(&'a self, recipe: &'a Recipe) -> Option<Order<'a>> {
        let Recipe::Build { kind, arguments, details, suns, temperature } = recipe else { return None };
        let arguments = &self.parts.arguments[arguments.start as usize..arguments.end as usize];
        Some(Order { kind, arguments, details, suns: *suns, temperature: *temperature })
    }

    /// That of the part with this place among the heated ones; `None` for a copy.
    pub(super) fn heated_order(&self, place: usize) -> Option<Order<'_>> {
        self.order(&self.parts.recipes[self.parts.heated_recipes[place] as usize].1)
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
            if let Recipe::Copy(twin) = recipe {
                devices[part as usize] = devices[*twin as usize].clone();
            } else if let Some(order) = program.order(recipe) {
                let built = order.build(registers, &program.topology.hierarchy.document.data, &mut remarks);
                devices[part as usize] = built.map_err(|remark| {
                    with_slips(program.fault_of(part, remark), &program.suspects, registers)
                })?;
            }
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
            arrays,
            fractions,
            thermal,
            ..
        } = self;
        let analysis = request.analysis;
        let topology = Topology {
            node_count: hierarchy.nodes.len(),
            ground,
            parts: std::mem::take(&mut parts.list),
            couplings,
            meshes,
            arrays,
            bodies: thermal.bodies,
            hierarchy,
            origins: None,
        };
        let prober = Prober {
            topology: &topology,
            watchers: &watchers,
            values: self.observed.probed(),
            top,
            reference: ground,
        };
        let plan = analysis
            .map(|analysis| {
                Planner { analysis, evaluator: &mut evaluator, context, prober, suspects: &mut suspects }
                    .plan()
            })
            .transpose()?;
        let devices = std::mem::take(&mut parts.devices);
        heed(request.progress)?;
        connectivity::check(&topology, &devices, analysis.zip(plan.as_ref()))?;
        for (fault, instance) in connectivity::warnings(&topology) {
            suspects.remark(fault, instance);
        }
        heed(request.progress)?;
        let (recorder, unfloored_suns) = (evaluator.recorder, evaluator.unfloored_suns);
        if let Some(analysis) = analysis {
            let axes = analysis.sweep.iter().map(|(_, axis)| axis).chain(&analysis.axis);
            axes.for_each(|axis| suspects.trust(axis));
            let used = unused::Used {
                params: &evaluator.used,
                draws: recorder.tape.has_draws(),
                spectrum: self.light.spectrum.as_ref().map(|_| self.light.is_absorbed),
            };
            for fault in unused::warnings(request, analysis, &used) {
                suspects.remark(fault, TOP);
            }
        }
        let checks = evaluator.checks;
        let checks_that = |wanted: &dyn Fn(Number) -> bool| {
            Vec::from_iter(
                (0..).zip(&checks).filter(|(_, check)| wanted(check.number)).map(|(index, _)| index),
            )
        };
        let timed_checks = checks_that(&|number| recorder.is_timed(number));
        let heated_checks = checks_that(&|number| recorder.tape.depths([number]).any());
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
            heated_checks,
            bodies: thermal.numbers,
            links: thermal.links,
            parts,
            fractions,
            suns: context.suns,
            unfloored_suns,
            irradiance,
            spectrum: self.light.spectrum,
            observed: self.observed,
            suspects,
            plan,
        };
        Ok((program, state))
    }
}
