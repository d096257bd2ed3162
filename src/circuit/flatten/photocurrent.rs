//! What a subcell absorbs and emits, from its quantum efficiency and those of the subcells in front of it.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Expander, Position};
use crate::circuit::eval::evaluate::{Context, Evaluator};
use crate::circuit::eval::light::Sources;
use crate::circuit::eval::rebuild::{Arguments, argument};
use crate::circuit::eval::tape::{Inputs, Number, Routine};
use crate::devices::{Derived, DeviceType, Gap, Role};
use crate::netlist::element::{Element, Key, Type, thermal_value, value_of};
use crate::netlist::missing;
use crate::netlist::path::ANY;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::spectrum::{Eqe, Spectrum, Table};
use crate::units::constants::ZERO_CELSIUS;

const EQE: Key = Key::Role(Role::Eqe);
const NOT_GIVEN: Number = Number::Constant(f64::NAN);

/// What an integral is taken over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Over {
    /// The light of the run.
    Light,
    /// That which the netlist itself states.
    RatedLight,
    /// A black body at the cell's temperature.
    Surroundings,
}

#[derive(Default)]
pub(crate) struct Light {
    pub spectrum: Option<Arc<Spectrum>>,
    /// Whether some subcell has taken its photocurrent from the spectrum.
    pub is_absorbed: bool,
    /// By the addresses of their EQE tables; 0 for a flat one.
    integrals: HashMap<(Over, Vec<usize>), Arc<Integral>>,
}

/// A subcell's EQE: that of a file, or else flat above its gap.
struct Absorber {
    file: Option<Arc<Eqe>>,
    /// Its flat level, the four numbers of its `Gap`, and the temperature that it has moved to.
    numbers: [Number; 6],
    span: Span,
}

/// A photocurrent, or without a spectrum an emission. It takes one more number, and then each absorber's.
#[derive(Debug)]
struct Integral {
    spectrum: Option<Arc<Spectrum>>,
    /// The subcell's own, then those in front of it.
    files: Vec<Option<Table>>,
}

impl Routine for Integral {
    fn evaluate(&self, arguments: &[f64]) -> f64 {
        let table = |(file, &[level, eg, deg_dt, material, t_ref, celsius]): (&Option<Table>, &[f64; 6])| {
            let gap = Gap { eg, deg_dt, material, t_ref };
            let flat = || Table::above(gap.rated().unwrap_or(f64::MAX) + gap.shift(celsius), level);
            file.as_ref().map_or_else(flat, |table| table.shifted(gap.shift(celsius)))
        };
        let tables = Vec::from_iter(self.files.iter().zip(arguments[1..].as_chunks().0).map(table));
        match &self.spectrum {
            Some(spectrum) => spectrum.photocurrent(&tables[0], &tables[1..]),
            None => tables[0].emission(arguments[0] + ZERO_CELSIUS),
        }
    }
}

impl Light {
    pub(crate) fn new(spectrum: Option<Arc<Spectrum>>) -> Self {
        Self { spectrum, ..Self::default() }
    }
}

fn with_role(kind: &DeviceType, arguments: &Arguments, role: Role) -> Option<Number> {
    argument(kind, arguments, |param| param.role == Some(role))
}

impl Expander<'_> {
    /// Adds to a subcell's arguments what follows from its EQE.
    pub(crate) fn add_optics(
        &mut self,
        kind: &'static DeviceType,
        element: &Element,
        values: &[(Key, Value)],
        arguments: &mut Vec<(u8, Number)>,
        context: &Context,
    ) -> Checked<()> {
        let derived = |which: Derived| (kind.params.len() + which as usize) as u8;
        let front = element.named(Role::InFront).next();
        let Some(own) = self.absorber(kind, element, values, arguments, context)? else {
            return front.map_or(Ok(()), |_| Err(lacks_eqe(element, "be `behind` another")));
        };
        if with_role(kind, arguments, Role::Radiative).is_some() {
            if own.file.as_ref().is_some_and(|eqe| eqe.lacks_edge()) {
                let fault = Fault::new(
                    own.span,
                    "the edge of this EQE never falls to 0.1 % of its peak, so `ere` gives a wrong Voc",
                );
                self.suspects.remark(
                    fault.help(
                        "measure further into the infrared, take off its floor of noise, or give `voc`",
                    ),
                    context.instance,
                );
            }
            arguments.push((
                derived(Derived::Emission),
                self.integral(Over::Surroundings, context.temperature, &[&own])?,
            ));
        }
        if value_of(values, EQE).is_none() {
            return front.map_or(Ok(()), |_| Err(lacks_eqe(element, "be `behind` another")));
        }
        if self.light.spectrum.is_none() {
            return Err(Fault::new(own.span, "`eqe` needs a spectrum").help(
                "add `spectrum = \"am1.5g\"` (or am1.5d, am0, a file, a black body or a laser) under [conditions]",
            ));
        }
        self.light.is_absorbed = true;
        let in_front = if front.is_some() { self.absorbers_in_front(element, context)? } else { Vec::new() };
        let density =
            self.integral(Over::Light, Number::ONE, &Vec::from_iter([&own].into_iter().chain(&in_front)))?;
        let place = kind
            .params
            .iter()
            .position(|param| param.role == Some(Role::Photocurrent) && param.is_per_area());
        arguments.extend(place.map(|place| (place as u8, density)));
        if with_role(kind, arguments, Role::OpenCircuit).is_some() {
            let mut rated = own;
            rated.numbers[5] = rated.numbers[4];
            arguments.push((
                derived(Derived::RatedPhotocurrent),
                self.integral(Over::RatedLight, Number::ONE, &[&rated])?,
            ));
        }
        Ok(())
    }

    fn integral(&mut self, over: Over, first: Number, absorbers: &[&Absorber]) -> Checked<Number> {
        let files = || absorbers.iter().map(|absorber| absorber.file.as_ref());
        let key = (over, files().map(|file| file.map_or(0, |eqe| Arc::as_ptr(eqe).addr())).collect());
        if !self.light.integrals.contains_key(&key) {
            let spectrum = match over {
                Over::Light => self.light.spectrum.clone(),
                Over::RatedLight => self.rated_spectrum()?,
                Over::Surroundings => None,
            };
            let table = |eqe: &Arc<Eqe>| {
                if over == Over::Surroundings { eqe.without_noise() } else { eqe.table.clone() }
            };
            let files = files().map(|file| file.map(table)).collect();
            self.light.integrals.insert(key.clone(), Arc::new(Integral { spectrum, files }));
        }
        let numbers = [first].into_iter().chain(absorbers.iter().flat_map(|absorber| absorber.numbers));
        Ok(self.evaluator.recorder.call(self.light.integrals[&key].clone(), numbers.collect()))
    }

    /// As `[conditions]` has it, whatever is set or swept; AM1.5G if it has none.
    fn rated_spectrum(&self) -> Checked<Option<Arc<Spectrum>>> {
        let (document, given) = (self.document, &self.document.conditions);
        let evaluator = &mut Evaluator::new(document, given, Inputs::default());
        let context = &evaluator.conditions(given)?;
        let stated = Sources { document, evaluator, context }.spectrum(given)?;
        Ok(stated.or_else(|| Spectrum::builtin("am1.5g").map(Arc::new)))
    }

    /// `None` without an `eqe` or an `ere`.
    fn absorber(
        &mut self,
        kind: &'static DeviceType,
        element: &Element,
        values: &[(Key, Value)],
        arguments: &Arguments,
        context: &Context,
    ) -> Checked<Option<Absorber>> {
        let [eqe, column, shift] =
            [Role::Eqe, Role::EqeColumn, Role::EqeShift].map(|role| value_of(values, Key::Role(role)));
        let is_displaced = || values.iter().any(|(key, _)| key.rivals(EQE, Some(Type::Device(kind))));
        if let Some(column) = column.filter(|_| eqe.is_none() && !is_displaced())
            && let Some(whole) = kind.circuit_param(Role::Eqe)
        {
            let file = &whole.members[0];
            return Err(missing(whole.name, file.name, file.meaning, column.span));
        }
        let [eg, deg_dt, material, t_ref, ere] =
            [Role::BandGap, Role::GapSlope, Role::Material, Role::Reference, Role::Radiative]
                .map(|role| with_role(kind, arguments, role));
        if eqe.is_none() && ere.is_none() {
            let idle = shift.map(|shift| Fault::new(shift.span, "`eqe_shift` has no effect without `eqe`"));
            idle.into_iter().for_each(|fault| self.suspects.remark(fault, context.instance));
            return Ok(None);
        }
        let eqe = eqe.map(|eqe| self.evaluator.entry(eqe, context)).transpose()?;
        let span = eqe.map_or(element.span, |eqe| eqe.span);
        let (file, level) = match eqe {
            Some(Value { form: Form::File(path), .. }) => {
                (Some(self.eqe_file(path, column, span, context)?), Number::ONE)
            }
            _ if eg.or(material).is_none() => {
                let what = if eqe.is_some() { "a flat `eqe`" } else { "`ere` without an `eqe`" };
                let fault = Fault::new(span, format!("{what} needs `eg`, the gap above which it holds"));
                return Err(fault.help("add `eg = …` in eV, or `material`"));
            }
            _ => (None, eqe.map_or(Ok(Number::ONE), |eqe| self.evaluator.number(eqe, context))?),
        };
        let shifts = shift.map_or(Ok(ere.or(material).is_some()), |shift| {
            self.count(shift, context).map(|flag| flag == 1)
        })?;
        let usual = kind
            .params
            .iter()
            .find(|param| param.role == Some(Role::Reference))
            .and_then(|param| param.default);
        let t_ref = t_ref.or(usual.map(Number::Constant));
        let moved_to =
            if shifts && deg_dt.or(material).is_some() { Some(context.temperature) } else { t_ref };
        let numbers =
            [Some(level), eg, deg_dt, material, t_ref, moved_to].map(|number| number.unwrap_or(NOT_GIVEN));
        Ok(Some(Absorber { file, numbers, span }))
    }

    fn eqe_file(
        &mut self,
        path: &std::path::Path,
        column: Option<&Value>,
        span: Span,
        context: &Context,
    ) -> Checked<Arc<Eqe>> {
        let number = column.map_or(Ok(1), |column| self.count(column, context))?;
        let eqe = self.document.read_data(path, &number.to_string(), span, || Eqe::read(path, number))?;
        if column.is_none() && eqe.choices > 1 {
            let message = format!("this file has {} EQE columns, and the first was taken", eqe.choices);
            let fault = Fault::new(span, message).help("choose with `eqe = { file = …, column = 1 }`");
            self.suspects.remark(fault, context.instance);
        }
        self.suspects.notes(&eqe.notes, span);
        Ok(eqe)
    }

    /// Their values are worked out as they will be when each is written out, which may be later.
    fn absorbers_in_front(&mut self, element: &Element, context: &Context) -> Checked<Vec<Absorber>> {
        let Some((body, own, parent)) = self.shaded.clone() else { return Ok(Vec::new()) };
        let (body, shape) = (&self.document.bodies[body as usize], self.hierarchy.array_of(context.instance));
        let absorber = |index: u32| {
            let sibling = &body.elements[index as usize];
            let Type::Device(kind) = sibling.kind else {
                return Err(lacks_eqe(sibling, "lie in front of another"));
            };
            let mut whole = self.step(&parent, index + 1);
            whole.context.site = parent.context.site.named(&sibling.name);
            let all = self.step(&whole, ANY);
            let mut here: Position = match self.shape_of(sibling, &all)? {
                None => all,
                Some(theirs) if Some(theirs) == shape => self.position_of_copy(&whole, theirs, context.index),
                Some(_) => {
                    let message = format!(
                        "`{}` lies behind `{}` copy by copy, but their arrays differ",
                        element.name, sibling.name
                    );
                    return Err(Fault::new(element.span, message)
                        .help("put the two into a subcircuit, and make an array of that"));
                }
            };
            here.context.instance = context.instance;
            let (values, _) = self.values(&sibling.values, &here.settings);
            if let Some(thermal) = thermal_value(&values) {
                let message =
                    format!("`{}` is a body of its own, and so cannot lie in front of another", sibling.name);
                return Err(Fault::new(thermal.span, message)
                    .help("put the subcells into a subcircuit, and give that the `thermal`"));
            }
            self.evaluator.descend(&values, &mut here.context)?;
            let mut arguments = Vec::new();
            for (key, value) in values.iter() {
                if let Key::Param(place) = *key
                    && kind.params[place as usize].role.is_some()
                {
                    arguments.push((place as u8, self.evaluator.number(value, &here.context)?));
                }
            }
            let found = self.absorber(kind, sibling, &values, &arguments, &here.context)?;
            found
                .filter(|_| value_of(&values, EQE).is_some())
                .ok_or_else(|| lacks_eqe(sibling, "lie in front of another"))
        };
        body.chain(own, Role::InFront).map(absorber).collect()
    }
}

fn lacks_eqe(element: &Element, role: &str) -> Fault {
    Fault::new(element.span, format!("`{}` needs an `eqe` to {role}", element.name))
        .help("give it one in place of its photocurrent; a number is flat above its gap")
}
