//! Evaluates a netlist's values at one place in the circuit, onto the tape.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::random::{self, Site};
use super::rebuild::Draft;
use super::tape::{Inputs, Number, Operation, Recorder};
use super::waveform::Waveform;
use crate::limits;
use crate::math::formula::Term;
use crate::math::function::Algebra;
use crate::math::function::Function;
use crate::netlist::Document;
use crate::netlist::element::{Key, value_of};
use crate::netlist::expr::{Name, Step};
use crate::netlist::params::Params;
use crate::netlist::source::{self, Checked, Fault, Span};
use crate::netlist::value::{Form, Formula, Value, WaveformSpec};
use crate::units::constants::{ZERO_CELSIUS, thermal_voltage};

/// What the names in an expression mean at one place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    pub suns: Number,
    /// The factor in `suns` that comes from a mesh's profile and fingers, not from `light`.
    pub spread: f64,
    pub temperature: Number,
    /// The body that takes the heat from here, twice; for a mesh's wiring, two tiles.
    pub bodies: Option<[u32; 2]>,
    /// Of the nearest array: the copy, from 1, and how many there are; 0 outside any array.
    pub index: u32,
    pub copies: u32,
    /// The row and the column of that copy, from 1.
    pub place: [u32; 2],
    /// Where the enclosing subcircuit's params start among the locals.
    pub frame: usize,
    pub site: Site,
    /// The place in the hierarchy, for messages.
    pub instance: u32,
}

/// A varying number that must stay in its key's range.
#[derive(Debug)]
pub(crate) struct RangeCheck {
    pub number: Number,
    pub formula: Arc<Formula>,
    pub span: Span,
    pub instance: u32,
}

/// Which of a place's own names an evaluation has read.
#[derive(Clone, Copy, Default, PartialEq)]
struct Reads {
    suns: bool,
    temperature: bool,
    index: bool,
    local: bool,
}

impl Reads {
    fn add(&mut self, other: Self) {
        self.suns |= other.suns;
        self.temperature |= other.temperature;
        self.index |= other.index;
        self.local |= other.local;
    }
}

/// A place's `suns`, `temperature`, `index`, `row` and `column`.
type OwnNames = (Number, Number, u32, [u32; 2]);

/// A subcircuit's params being worked out.
#[derive(Clone, Copy)]
struct Defaults<'a> {
    params: &'a Params,
    frame: usize,
}

pub(crate) struct Evaluator<'a> {
    document: &'a Document,
    pub recorder: Recorder,
    pub checks: Vec<RangeCheck>,
    checked: HashSet<(Number, Span)>,
    /// The document's params as set.
    definitions: Vec<Value>,
    /// The last value of each, what it read, and what those names meant then.
    globals: Vec<Option<(Number, Reads, OwnNames)>>,
    /// The conditions' `suns` before a table has raised it to 0.
    pub unfloored_suns: Number,
    /// Whether some value has named each.
    pub used: Vec<bool>,
    /// A stack of the open subcircuits' params.
    locals: Vec<Option<Number>>,
    defaults: Option<Defaults<'a>>,
    /// The params being evaluated, to catch cycles.
    open: Vec<(Name, &'a str)>,
    reads: Reads,
    /// Waveforms that are the same everywhere, by address.
    waveforms: HashMap<usize, Number>,
    stack: Vec<Operand>,
    /// Of the device's formula that is being read.
    terms: Vec<Term>,
    constants: Vec<Number>,
}

/// A part of an expression: a number, or a term that depends on a junction's voltage.
#[derive(Clone, Copy)]
pub(crate) enum Operand {
    Number(Number),
    Term(u32),
}

impl Algebra for Evaluator<'_> {
    type Value = Operand;

    fn constant(&mut self, number: f64) -> Operand {
        Operand::Number(Number::Constant(number))
    }

    fn apply(&mut self, function: Function, a: Operand, b: Operand) -> Operand {
        match (function, a, b) {
            (_, Operand::Number(a), Operand::Number(b)) => {
                Operand::Number(self.recorder.apply(function, a, b))
            }
            (Function::When | Function::Unless, Operand::Number(Number::Constant(test)), _)
                if function.apply(test, 1.0) == 0.0 =>
            {
                self.constant(0.0)
            }
            _ => {
                let term = Term::Apply(function, self.term(a), self.term(b));
                Operand::Term(self.push_term(term))
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    /// `given` holds the conditions, and those params that are set by path.
    pub(crate) fn new(document: &'a Document, given: &[(Key, Value)], inputs: Inputs) -> Self {
        let mut definitions: Vec<Value> =
            (0..document.params.len()).map(|index| document.params[index].value.clone()).collect();
        for (key, value) in given {
            if let Key::Param(index) = key {
                definitions[*index as usize] = value.clone();
            }
        }
        Self {
            document,
            recorder: Recorder::new(inputs),
            checks: Vec::new(),
            unfloored_suns: Number::ONE,
            checked: HashSet::new(),
            globals: vec![None; definitions.len()],
            used: vec![false; definitions.len()],
            definitions,
            locals: Vec::new(),
            defaults: None,
            open: Vec::new(),
            reads: Reads::default(),
            waveforms: HashMap::new(),
            stack: Vec::new(),
            terms: Vec::new(),
            constants: Vec::new(),
        }
    }

    /// The context of the top level. Also evaluates every param, so that no fault hides in an unused one.
    pub(crate) fn conditions(&mut self, given: &[(Key, Value)]) -> Checked<Context> {
        let (suns, temperature) = (value_of(given, Key::SUNS), value_of(given, Key::TEMPERATURE));
        let mut context = Context {
            suns: Number::ONE,
            spread: 1.0,
            temperature: Number::Constant(25.0),
            bodies: None,
            index: 1,
            copies: 0,
            place: [1; 2],
            frame: 0,
            site: Site::default(),
            instance: 0,
        };
        let unchecked = suns.filter(|_| self.recorder.inputs().floors_light).map(Value::unchecked);
        let [by_suns, by_temperature] =
            self.light_and_heat(unchecked.as_ref().or(suns), temperature, unchecked.is_some(), &mut context)?;
        let looped = suns.filter(|_| by_suns.suns || (by_suns.temperature && by_temperature.suns));
        if let Some(value) = looped.or(temperature.filter(|_| by_temperature.temperature)) {
            return Err(
                Fault::new(value.span, "this condition depends on itself: a cycle").help("use a param")
            );
        }
        (0..self.document.params.len()).try_for_each(|index| self.global(index, &context).map(drop))?;
        Ok(context)
    }

    /// Moves a context down to an element with these values.
    pub(crate) fn descend(&mut self, values: &[(Key, Value)], context: &mut Context) -> Checked<()> {
        let temperature = value_of(values, Key::TEMPERATURE);
        if let Some(own) = temperature.filter(|_| context.bodies.is_some()) {
            return Err(Fault::new(own.span, "what lies inside a body takes its temperature from there")
                .help("remove this `temperature`; that of the outermost body is the ambient"));
        }
        self.light_and_heat(value_of(values, Key::LIGHT), temperature, false, context).map(drop)
    }

    /// As `descend`, to a body whose temperature `warm` makes of that around it.
    pub(crate) fn descend_into_body(
        &mut self,
        values: &[(Key, Value)],
        context: &mut Context,
        warm: impl FnOnce(&mut Recorder, &Context) -> Number,
    ) -> Checked<()> {
        // Its `light` sees its own temperature, unless the ambient follows the light.
        let is_lit_first =
            value_of(values, Key::TEMPERATURE).is_some_and(|own| self.rests_on(own, &[Key::SUNS]));
        let outside =
            values.iter().filter(|(key, _)| *key == Key::TEMPERATURE || (is_lit_first && *key == Key::LIGHT));
        self.descend(&Vec::from_iter(outside.cloned()), context)?;
        context.temperature = warm(&mut self.recorder, context);
        self.light_and_heat(value_of(values, Key::LIGHT).filter(|_| !is_lit_first), None, false, context)
            .map(drop)
    }

    /// Each of the two sees the other's result, unless both ask; its own name means the level above.
    fn light_and_heat(
        &mut self,
        light: Option<&Value>,
        heat: Option<&Value>,
        is_floored: bool,
        context: &mut Context,
    ) -> Checked<[Reads; 2]> {
        let mut reads = [Reads::default(); 2];
        if let Some(heat) = heat {
            // Only a trial: the value may be out of range until the light is known.
            let checks = self.checks.len();
            let (trial, read) = self.reading(|this| this.number(heat, context));
            reads[1] = read;
            if read.suns {
                for check in self.checks.drain(checks..) {
                    self.checked.remove(&(check.number, check.span));
                }
            } else {
                context.temperature = trial?;
            }
        }
        if let Some(light) = light {
            let (factor, read) = self.reading(|this| this.number(light, context));
            reads[0] = read;
            context.suns = self.recorder.apply(Function::Multiply, context.suns, factor?);
            if is_floored {
                self.unfloored_suns = context.suns;
                context.suns = self.recorder.apply(Function::Max, context.suns, Number::Constant(0.0));
            }
        }
        if let Some(heat) = heat.filter(|_| reads[1].suns) {
            context.temperature = self.number(heat, context)?;
        }
        Ok(reads)
    }

    fn reading<T>(&mut self, evaluate: impl FnOnce(&mut Self) -> T) -> (T, Reads) {
        let outer = std::mem::take(&mut self.reads);
        let result = evaluate(self);
        let reads = self.reads;
        self.reads.add(outer);
        (result, reads)
    }

    /// The value if it is one number everywhere and always.
    pub(crate) fn plain_number(&mut self, value: &Value, context: &Context) -> Checked<Option<f64>> {
        if !matches!(value.form, Form::Number(_) | Form::Quantity(_) | Form::Formula(_)) {
            return Ok(None);
        }
        match self.reading(|this| this.number(value, context)) {
            (_, reads) if reads != Reads::default() => Ok(None),
            (number, _) => number.map(|number| (!number.varies()).then(|| self.recorder.now(number))),
        }
    }

    /// A param's value, unless that follows one of `varied`, its place, a draw or time.
    pub(crate) fn constant_param(&mut self, index: u32, varied: &[Key], context: &Context) -> Option<f64> {
        let value = self.definitions[index as usize].clone();
        let is_varied = varied.contains(&Key::Param(index)) || self.rests_on(&value, varied);
        self.plain_number(&value, context).ok().flatten().filter(|_| !is_varied)
    }

    /// Whether a value names one of these params or conditions, itself or through other params.
    pub(crate) fn rests_on(&self, value: &Value, keys: &[Key]) -> bool {
        let (mut waiting, mut seen) = (vec![value], HashSet::new());
        while let Some(value) = waiting.pop() {
            for step in value.steps() {
                let key = match *step {
                    Step::Name(Name::Suns) => Key::SUNS,
                    Step::Name(Name::Temperature | Name::ThermalVoltage) => Key::TEMPERATURE,
                    Step::Name(Name::Global(index)) if seen.insert(index) => {
                        waiting.push(&self.definitions[index as usize]);
                        Key::Param(index)
                    }
                    _ => continue,
                };
                if keys.contains(&key) {
                    return true;
                }
            }
        }
        false
    }

    /// What an evaluated value stands for: the definition of the param that is all of it, or else itself.
    pub(crate) fn origin<'v>(&'v self, mut value: &'v Value) -> &'v Value {
        while let [Step::Name(Name::Global(index))] = value.steps() {
            value = &self.definitions[*index as usize];
        }
        value
    }

    /// A list's entry for this copy; any other value as it is.
    pub(crate) fn entry<'v>(&mut self, value: &'v Value, context: &Context) -> Checked<&'v Value> {
        let Form::List(list) = &value.form else { return Ok(value) };
        self.reads.index = true;
        if context.copies == 0 {
            let fault = Fault::new(value.span, "a list has one value for each copy, but this is no array");
            return Err(fault.help("give one value, add `series` or `parallel`, or try several in a `sweep`"));
        }
        if list.len() != context.copies as usize {
            let message =
                format!("this list has {} values, but the array has {} copies", list.len(), context.copies);
            return Err(Fault::new(value.span, message).help("give one value for each copy, or one for all"));
        }
        Ok(&list[context.index as usize - 1])
    }

    pub(crate) fn number(&mut self, value: &Value, context: &Context) -> Checked<Number> {
        let value = self.entry(value, context)?;
        match &value.form {
            Form::Number(number) | Form::Quantity(number) => Ok(Number::Constant(*number)),
            Form::Input(index) => Ok(self.recorder.record(Operation::Input(*index))),
            Form::Formula(formula) => self.formula(formula, value.span, context),
            Form::Waveform(spec) => self.waveform(spec, value.span, context),
            Form::List(_)
            | Form::File(_)
            | Form::Spectrum(_)
            | Form::Light(_)
            | Form::Points(_)
            | Form::Text(_) => Err(Fault::new(value.span, "this must be a number")),
        }
    }

    /// A number that shapes the circuit, and so cannot change during a run.
    pub(crate) fn fixed(&mut self, value: &Value, context: &Context) -> Checked<f64> {
        let number = self.number(value, context)?;
        if self.recorder.is_timed(number) {
            return Err(Fault::new(value.span, "this value cannot change in time")
                .help("it depends on `time` or a waveform"));
        }
        if self.recorder.tape.depths([number]).any() {
            return Err(Fault::new(value.span, "this value cannot follow a body's temperature")
                .help("leave `temperature` and `vt` out of it"));
        }
        Ok(self.recorder.pin(number))
    }

    fn formula(&mut self, formula: &Arc<Formula>, span: Span, context: &Context) -> Checked<Number> {
        let Operand::Number(number) = self.run(formula, span, context)? else {
            return Err(Fault::new(span, "this must be a number"));
        };
        formula.slot.check(self.recorder.now(number), span)?;
        if number.varies() && self.checked.insert((number, span)) {
            self.checks.push(RangeCheck {
                number,
                formula: formula.clone(),
                span,
                instance: context.instance,
            });
        }
        if self.recorder.registers.len() > limits::VARYING_VALUES {
            let limit = limits::VARYING_VALUES;
            return Err(Fault::new(
                span,
                format!("more than the limit of {limit} numbers follow a sweep, a draw or a waveform"),
            ));
        }
        Ok(number)
    }

    /// A device's value that is more than a number.
    pub(crate) fn draft(&mut self, value: &Value, context: &Context) -> Checked<Draft> {
        let value = self.entry(value, context)?;
        let result = match &value.form {
            Form::File(path) => return Ok(Draft::File(Arc::clone(path))),
            Form::Text(text) => return Ok(Draft::Text(Arc::clone(text))),
            Form::Points(values) => {
                let number = |(place, value)| {
                    self.number(value, &Context { site: context.site.and(place), ..*context })
                };
                return (0..).zip(&values[..]).map(number).collect::<Checked<_>>().map(Draft::Points);
            }
            Form::Formula(formula) => self.run(formula, value.span, context)?,
            _ => Operand::Number(self.number(value, context)?),
        };
        let last = self.term(result) as usize;
        let terms = Arc::from(&std::mem::take(&mut self.terms)[..=last]);
        Ok(Draft::Formula(terms, std::mem::take(&mut self.constants)))
    }

    fn push_term(&mut self, term: Term) -> u32 {
        self.terms.push(term);
        self.terms.len() as u32 - 1
    }

    fn term(&mut self, operand: Operand) -> u32 {
        match operand {
            Operand::Term(term) => term,
            Operand::Number(number) => {
                self.constants.push(number);
                self.push_term(Term::Constant(self.constants.len() as u32 - 1))
            }
        }
    }

    fn run(&mut self, formula: &Formula, span: Span, context: &Context) -> Checked<Operand> {
        // The params that it names are worked out meanwhile, each on a stack of its own.
        let (mut stack, mut draws) = (std::mem::take(&mut self.stack), 0);
        for &step in &formula.steps {
            let first = stack.len() - step.operands();
            let result = match (step, &stack[first..]) {
                (Step::Name(Name::Voltage), _) => Operand::Term(self.push_term(Term::Variable)),
                (Step::Name(name), _) => Operand::Number(self.name(name, context)?),
                (Step::Draw(distribution), &[Operand::Number(a), Operand::Number(b)]) => {
                    if let Some(objection) =
                        random::objection(distribution, self.recorder.now(a), self.recorder.now(b))
                    {
                        return Err(Fault::new(span, objection));
                    }
                    draws += 1;
                    let site = context.site.named(&formula.slot.name).and(draws);
                    Operand::Number(self.recorder.record(Operation::Draw(distribution, a, b, site)))
                }
                (Step::Interpolate(_), [_, points @ ..]) if !self.are_sorted(points) => {
                    return Err(Fault::new(span, "the points of `interp` are out of order")
                        .help("sort them by x; repeat an x for a step"));
                }
                (_, operands) => step.combine(self, operands).ok_or_else(|| {
                    Fault::new(span, "a random draw cannot depend on `v`")
                        .help("multiply by the draw instead")
                })?,
            };
            stack.truncate(first);
            stack.push(result);
        }
        let result = stack.pop().expect("the parser gives each expression a value");
        self.stack = stack;
        Ok(result)
    }

    fn are_sorted(&self, points: &[Operand]) -> bool {
        let now = |x: &Operand| if let Operand::Number(x) = x { Some(self.recorder.now(*x)) } else { None };
        points.iter().step_by(2).filter_map(now).is_sorted()
    }

    fn name(&mut self, name: Name, context: &Context) -> Checked<Number> {
        Ok(match name {
            Name::Global(index) => {
                self.used[index as usize] = true;
                self.global(index, context)?
            }
            Name::Local(index) => self.local(index, context)?,
            Name::Suns => {
                self.reads.suns = true;
                context.suns
            }
            Name::Temperature => {
                self.reads.temperature = true;
                context.temperature
            }
            Name::Index => {
                self.reads.index = true;
                Number::Constant(context.index.into())
            }
            Name::Row | Name::Column => {
                self.reads.index = true;
                Number::Constant(context.place[usize::from(name == Name::Column)].into())
            }
            Name::ThermalVoltage => {
                let celsius = self.name(Name::Temperature, context)?;
                let kelvin = self.recorder.apply(Function::Add, celsius, Number::Constant(ZERO_CELSIUS));
                self.recorder.scale(kelvin, thermal_voltage(0.0) / ZERO_CELSIUS)
            }
            Name::Time => self.recorder.waveform(Waveform::Time),
            Name::Voltage => unreachable!("it is a term, and no number"),
        })
    }

    /// A param that names `suns`, `temperature` or `index` takes those of the element that uses it.
    pub(crate) fn global(&mut self, index: u32, context: &Context) -> Checked<Number> {
        let here = (context.suns, context.temperature, context.index, context.place);
        if let Some((number, reads, there)) = self.globals[index as usize]
            && (reads == Reads::default() || there == here)
        {
            self.reads.add(reads);
            return Ok(number);
        }
        let (name, value) = (&self.document.params[index].name, self.definitions[index as usize].clone());
        let context = Context { site: Site::default().named("params"), copies: 0, ..*context };
        let (number, reads) = self.reading(|this| this.param(Name::Global(index), name, &value, &context));
        let number = number?;
        self.globals[index as usize] = Some((number, reads, here));
        Ok(number)
    }

    pub(crate) fn local(&mut self, index: u32, context: &Context) -> Checked<Number> {
        self.reads.local = true;
        let place = context.frame + index as usize;
        if let Some(number) = self.locals[place] {
            return Ok(number);
        }
        let Defaults { params, frame } = self.defaults.expect("only an opening frame has gaps");
        let number = self.param(
            Name::Local(index),
            &params[index].name,
            &params[index].value,
            &Context { frame, ..*context },
        )?;
        Ok(*self.locals[place].insert(number))
    }

    fn param(&mut self, id: Name, name: &'a str, value: &Value, context: &Context) -> Checked<Number> {
        if let Some(start) = self.open.iter().position(|(open, _)| *open == id) {
            let names = source::cycle(self.open[start..].iter().map(|(_, name)| name));
            return Err(Fault::new(value.span, format!("these params form a cycle: {names}"))
                .help("give one of them a number"));
        }
        if self.open.len() >= limits::PARAM_DEPTH {
            let message =
                format!("params rest on each other past the limit of {} levels", limits::PARAM_DEPTH);
            return Err(Fault::new(value.span, message).help("write each after those that it uses"));
        }
        self.open.push((id, name));
        let number = self.number(value, context);
        self.open.pop();
        number
    }

    /// Works out a subcircuit's params for an instance, and returns the context of its inside.
    pub(crate) fn open_frame(
        &mut self,
        params: &'a Params,
        given: &[(Key, Value)],
        context: &Context,
    ) -> Checked<Context> {
        let inner = Context { frame: self.locals.len(), ..*context };
        self.locals.resize(inner.frame + params.len() as usize, None);
        for (key, value) in given {
            if let Key::Param(index) = key {
                self.locals[inner.frame + *index as usize] = Some(self.number(value, context)?);
            }
        }
        self.defaults = Some(Defaults { params, frame: inner.frame });
        (0..params.len()).try_for_each(|index| self.local(index, &inner).map(drop))?;
        Ok(inner)
    }

    pub(crate) fn close_frame(&mut self, inner: &Context) {
        self.locals.truncate(inner.frame);
    }

    fn waveform(&mut self, spec: &Arc<WaveformSpec>, span: Span, context: &Context) -> Checked<Number> {
        let address = Arc::as_ptr(spec) as usize;
        if let Some(number) = self.waveforms.get(&address) {
            return Ok(*number);
        }
        let mut place = 0;
        let (waveform, reads) = self.reading(|this| {
            Waveform::new(&spec.shape, span, |value| {
                place += 1;
                this.fixed(value, &Context { site: context.site.and(place), ..*context })
            })
        });
        let waveform = waveform?;
        for extreme in waveform.extremes() {
            spec.slot.check(extreme, span).map_err(|fault| fault.help("the waveform reaches that value"))?;
        }
        let number = self.recorder.waveform(waveform);
        let is_random = spec.values().flat_map(Value::steps).any(|step| matches!(step, Step::Draw(_)));
        if reads == Reads::default() && !is_random {
            self.waveforms.insert(address, number);
        }
        Ok(number)
    }
}
