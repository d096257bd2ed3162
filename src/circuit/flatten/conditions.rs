//! Reads the light and the temperature that hold for the whole circuit, and notes likely slips in them.

use super::Expander;
use crate::circuit::eval::evaluate::Context;
use crate::circuit::eval::tape::Number;
use crate::circuit::hierarchy::TOP;
use crate::circuit::suspects::Slip;
use crate::math::function::Function;
use crate::netlist::AnalysisSpec;
use crate::netlist::element::{Key, value_of};
use crate::netlist::expr::Step;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Form, Value};
use crate::spectrum::ONE_SUN;
use crate::units::format::rounded;

const IRRADIANCE: Key = Key::plain("irradiance");
/// Cells are rated at 850 W/m² of direct light or more. The bound lies just below.
const LEAST_RATING: f64 = 0.0849;
/// Below these W/cm² lies indoor light, at which cells are rated too. Outdoor cells then pass 100 %.
const INDOOR_LIGHT: f64 = 0.002;
/// A spectrum's power is quoted no lower than this share of its own: AM0 was once 1353 W/m².
const QUOTED_POWER: f64 = 0.98;

impl Expander<'_> {
    /// Returns the irradiance.
    pub(crate) fn read_conditions(
        &mut self,
        given: &[(Key, Value)],
        varied: &[(usize, Key)],
        context: &Context,
    ) -> Checked<Number> {
        self.suspect_temperature(given, context);
        let source =
            [Key::SPECTRUM, Key::BLACKBODY, Key::LASER].into_iter().find_map(|key| value_of(given, key));
        if let (Some(spectrum), Some(value)) = (&self.light.spectrum, source) {
            self.suspects.notes(&spectrum.notes, value.span);
        }
        let irradiance = match value_of(given, IRRADIANCE) {
            Some(value) => {
                let number = if self.evaluator.recorder.inputs().floors_light {
                    let number = self.evaluator.number(&value.unchecked(), context)?;
                    self.evaluator.recorder.apply(Function::Max, number, Number::Constant(0.0))
                } else {
                    self.evaluator.number(value, context)?
                };
                self.suspects.consider(Slip::WattsPerSquareMetre, number, self.evaluator.origin(value), TOP);
                number
            }
            None => {
                Number::Constant(self.light.spectrum.as_ref().map_or(ONE_SUN, |spectrum| spectrum.power()))
            }
        };
        for &(k, key) in varied {
            if let Key::Param(index) = key {
                self.observed.note(k, TOP, Some(self.evaluator.global(index, context)?));
            }
        }
        self.observe(given, varied, context, context)?;
        Ok(irradiance)
    }

    /// Once the cells are written out: the irradiance that they are rated at, if they agree and none is given.
    pub(crate) fn settle_irradiance(
        &mut self,
        given: &[(Key, Value)],
        varied: &[(usize, Key)],
        usual: Number,
    ) -> Number {
        // Whether they agree may differ from run to run.
        for &rating in self.ratings.iter().filter(|_| self.ratings.len() > 1) {
            self.evaluator.recorder.pin(rating);
        }
        let (stated, recorder) = (value_of(given, IRRADIANCE), &self.evaluator.recorder);
        let differs =
            |a: Number, b: Number, slack: f64| (recorder.now(a) / recorder.now(b) - 1.0).abs() > slack;
        let agreed = self
            .ratings
            .first()
            .copied()
            .filter(|&first| self.ratings.iter().all(|&other| !differs(first, other, 1e-9)));
        let irradiance = agreed.filter(|_| stated.is_none() && !self.light.is_absorbed).unwrap_or(usual);
        if let Some(&rating) =
            self.ratings.iter().find(|&&rating| differs(rating, irradiance, 1.0 - QUOTED_POWER))
        {
            let [rating, taken] = [rating, irradiance].map(|number| rounded(1e4 * recorder.now(number)));
            let message = format!(
                "a cell is rated at {rating} W/m², but efficiencies are taken at {taken} W/m² for each sun"
            );
            let fault = Fault::new(stated.map_or(Span::NONE, |value| value.span), message);
            self.suspects
                .remark(fault.help("give `irradiance` that value, and change the light with `suns`"), TOP);
        }
        varied
            .iter()
            .filter(|path| path.1 == IRRADIANCE)
            .for_each(|&(k, _)| self.observed.note(k, TOP, Some(irradiance)));
        irradiance
    }

    /// `evaluator.used` must not yet count the params that only the irradiance names.
    pub(crate) fn suspect_dimming(
        &mut self,
        given: &[(Key, Value)],
        number: Number,
        analysis: Option<&AnalysisSpec>,
    ) {
        // Beside a table's spectra, it is the power that they lack.
        let has_spectra =
            analysis.and_then(|own| own.table.as_ref()).is_some_and(|table| table.spectra.is_some());
        let Some(value) = value_of(given, IRRADIANCE).filter(|_| !has_spectra) else { return };
        let used = (0..).zip(&self.evaluator.used).filter(|(_, is_used)| **is_used);
        // Photocurrents that follow the same param do dim.
        if self.evaluator.rests_on(value, &used.map(|(index, _)| Key::Param(index)).collect::<Vec<_>>()) {
            return;
        }
        let has_efficiency = analysis.is_none_or(|own| own.value("area").or(own.value("aperture")).is_some());
        let is_varied = analysis.is_some()
            && number.varies()
            && value.steps().iter().all(|step| !matches!(step, Step::Draw(_)));
        let range = match self.light.spectrum.as_ref().filter(|_| self.light.is_absorbed) {
            _ if is_varied => [0.0, f64::INFINITY],
            Some(spectrum) => [0.0, QUOTED_POWER * spectrum.power()],
            None if has_efficiency => [INDOOR_LIGHT, LEAST_RATING],
            None => [0.0, LEAST_RATING],
        };
        self.suspects.consider(Slip::Dimming(range.map(f64::to_bits)), number, value, TOP);
    }

    pub(crate) fn suspect_temperature(&mut self, values: &[(Key, Value)], context: &Context) {
        if let Some(value) = value_of(values, Key::TEMPERATURE) {
            let value = self.evaluator.origin(value);
            self.suspects.consider(Slip::Kelvin, context.temperature, value, context.instance);
            if matches!(value.form, Form::Formula(_)) {
                self.suspects.consider(Slip::Celsius, context.temperature, value, context.instance);
            }
        }
    }
}
