//! Reads `thermal`: makes a body of an element, a copy or a tile, and notes what lies in it.

use super::Expander;
use crate::circuit::bodies::{Bodies, Body, Link, Member};
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::{Number, Operation};
use crate::circuit::eval::warmth::Depths;
use crate::circuit::heat::BodyNumbers;
use crate::math::function::Function;
use crate::netlist::element::{Key, thermal_value, value_of};
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::Value;

/// Of a body that holds a cell.
const USUAL_ABSORPTANCE: f64 = 0.9;
const ZERO: Number = Number::Constant(0.0);

/// The bodies written out so far.
#[derive(Default)]
pub(crate) struct Thermal {
    pub bodies: Bodies,
    pub numbers: Vec<BodyNumbers>,
    pub links: Vec<Number>,
    /// The cells of the bodies that are open, the innermost last.
    cells: Vec<Cell>,
}

struct Cell {
    body: u32,
    area: Number,
    suns: Number,
}

/// How much of its element a body is.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The element's own, if it has one.
    pub area: Option<Number>,
    /// Into so many bodies it is cut.
    pub pieces: usize,
}

impl Thermal {
    pub(super) fn add_cell(&mut self, area: Number, context: &Context) {
        self.cells.extend(context.bodies.map(|[body, _]| Cell { body, area, suns: context.suns }));
    }

    pub(super) fn add_member(&mut self, part: u32, follows: Depths, context: &Context) {
        let member = |bodies| Member { part, bodies, follows, coupling_follows: Depths::NONE };
        self.bodies.members.extend(context.bodies.map(member));
    }
}

impl Expander<'_> {
    /// Moves a context down into a new body. `values` may give its `light` and its ambient.
    pub(super) fn open_body(
        &mut self,
        values: &[(Key, Value)],
        span: Span,
        context: &mut Context,
    ) -> Checked<()> {
        let (body, parent) = (self.thermal.numbers.len() as u32, context.bodies.map(|[parent, _]| parent));
        let depth = parent.map_or(0, |parent| self.thermal.bodies.list[parent as usize].depth + 1);
        if depth == Depths::COUNT {
            return Err(Fault::new(
                span,
                format!("bodies lie in each other past the limit of {depth} levels"),
            ));
        }
        let (outermost, mut outside) =
            (parent.map(|parent| self.thermal.numbers[parent as usize].ambient), *context);
        self.evaluator.descend_into_body(values, context, |recorder, around| {
            outside = *around;
            recorder.record(Operation::Temperature(body, depth, outermost.unwrap_or(around.temperature)))
        })?;
        self.suspect_temperature(values, &outside);
        context.bodies = Some([body; 2]);
        self.thermal.bodies.list.push(Body {
            instance: context.instance,
            parent,
            depth,
            follows: Depths::NONE,
        });
        self.thermal.numbers.push(BodyNumbers {
            temperature: context.temperature,
            ambient: outermost.unwrap_or(outside.temperature),
            resistance: Number::Constant(f64::INFINITY),
            capacity: ZERO,
            absorbing: ZERO,
            emitting: ZERO,
        });
        Ok(())
    }

    /// Reads the `thermal` among `values`, once all that lies in the body of `context` is written out.
    pub(super) fn close_body(
        &mut self,
        values: &[(Key, Value)],
        extent: Extent,
        context: &Context,
    ) -> Checked<()> {
        let (Some([body, _]), Some(any)) = (context.bodies, thermal_value(values)) else { return Ok(()) };
        let names = ["rth", "rth_area", "cth", "cth_area", "area", "absorptance", "emissivity"];
        let mut given = [None; 7];
        for (number, name) in given.iter_mut().zip(names) {
            let value = value_of(values, Key::thermal(name));
            *number = value.map(|value| self.evaluator.number(value, context)).transpose()?;
        }
        let [rth, rth_area, cth, cth_area, area, absorptance, emissivity] = given;
        if rth.or(rth_area).is_none() && emissivity.is_none_or(|share| self.evaluator.recorder.is_zero(share))
        {
            return Err(Fault::new(any.span, "this body has no way to lose heat")
                .help("give its `thermal` an `rth` in K/W, an `rth_area`, or an `emissivity` above 0"));
        }
        let suns = self.mean_suns_of(body);
        let absorptance = absorptance.or(suns.map(|_| Number::Constant(USUAL_ABSORPTANCE)));
        let (recorder, share) = (&mut self.evaluator.recorder, 1.0 / extent.pieces as f64);
        let area = area.or(extent.area).map(|area| recorder.scale(area, share));
        let mut with_area = |function, amount: Option<Number>, needs: &str| match (amount, area) {
            (None, _) => Ok(None),
            (Some(amount), _) if amount == ZERO => Ok(Some(ZERO)),
            (Some(amount), Some(area)) => Ok(Some(recorder.apply(function, amount, area))),
            (Some(_), None) => Err(Fault::new(any.span, format!("this body needs an area {needs}"))
                .help("add `area = …` in cm² to its `thermal`")),
        };
        let resistance = with_area(Function::Divide, rth_area, "for its `rth_area`")?;
        let capacity = with_area(Function::Multiply, cth_area, "for its `cth_area`")?;
        let absorbing = with_area(Function::Multiply, absorptance, "for the light that it takes in")?;
        let emitting = with_area(Function::Multiply, emissivity, "to radiate from")?;
        let numbers = &mut self.thermal.numbers[body as usize];
        numbers.resistance =
            rth.map(|rth| recorder.scale(rth, 1.0 / share)).or(resistance).unwrap_or(numbers.resistance);
        numbers.capacity = cth.map(|cth| recorder.scale(cth, share)).or(capacity).unwrap_or(ZERO);
        numbers.absorbing = absorbing
            .map_or(ZERO, |area| recorder.apply(Function::Multiply, area, suns.unwrap_or(context.suns)));
        numbers.emitting = emitting.unwrap_or(ZERO);
        let body = &mut self.thermal.bodies.list[body as usize];
        body.follows =
            recorder.tape.depths([numbers.resistance, numbers.capacity, numbers.absorbing, numbers.emitting]);
        Ok(())
    }

    /// Over the areas of the innermost body's own cells, which are then forgotten. `None` if it has none.
    fn mean_suns_of(&mut self, body: u32) -> Option<Number> {
        let (cells, recorder) = (&mut self.thermal.cells, &mut self.evaluator.recorder);
        let own = cells.split_off(cells.partition_point(|cell| cell.body < body));
        let first = own.first()?.suns;
        if own.iter().all(|cell| cell.suns == first) {
            return Some(first);
        }
        let (mut light, mut area) = (ZERO, ZERO);
        for cell in own {
            let share = recorder.apply(Function::Multiply, cell.area, cell.suns);
            (light, area) =
                (recorder.apply(Function::Add, light, share), recorder.apply(Function::Add, area, cell.area));
        }
        Some(recorder.apply(Function::Divide, light, area))
    }

    /// A value of what lies between two bodies, half in each: the mean of those at their temperatures.
    pub(super) fn between_bodies(
        &mut self,
        value: &Value,
        bodies: [u32; 2],
        context: &Context,
    ) -> Checked<Number> {
        let [one, other] = bodies.map(|body| {
            let temperature = self.thermal.numbers[body as usize].temperature;
            self.evaluator.number(value, &Context { temperature, ..*context })
        });
        let (one, other, recorder) = (one?, other?, &mut self.evaluator.recorder);
        if one == other {
            return Ok(one);
        }
        let sum = recorder.apply(Function::Add, one, other);
        Ok(recorder.scale(sum, 0.5))
    }

    pub(super) fn add_link(&mut self, bodies: [u32; 2], resistance: Number) {
        let follows = self.evaluator.recorder.tape.depths([resistance]);
        self.thermal.bodies.links.push(Link { bodies, follows });
        self.thermal.links.push(resistance);
    }
}
