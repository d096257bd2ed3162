//! A measured probe in the fit of a netlist.

use super::term::{Term, as_measured};
use crate::analysis::Response;
use crate::api::Netlist;
use crate::circuit::Drive;
use crate::error::{Error, Result};
use crate::fit::LINE_STEPS;
use crate::fit::matches::{Match, Matched, Points};
use crate::fit::options::FitOptions;
use crate::fit::weights::Readings;
use crate::math::least_squares::extent;
use crate::results::Setting;
use crate::text::{counted, one_line};
use crate::units::{Convention, Unit};

/// A column is weighed by its own scatter, which fewer readings do not show.
const FEWEST_POINTS: usize = 3;
/// No reading comes near this, and its square is still far from overflow.
const LARGEST_READING: f64 = 1e30;

pub(super) struct Probed {
    /// Without what the fit will give.
    matched: Matched,
    pub notes: Vec<String>,
}

impl Probed {
    /// `area` is that of the curves.
    pub fn new(
        netlist: &Netlist,
        wanted: &Match,
        area: Option<f64>,
        options: &FitOptions,
    ) -> Result<(Self, Term)> {
        Self::prepare(netlist, wanted, area, options).map_err(|error| {
            Error::new(error.kind(), format!("cannot match {}: {error}", one_line(&wanted.probe)))
        })
    }

    fn prepare(
        netlist: &Netlist,
        wanted: &Match,
        area: Option<f64>,
        options: &FitOptions,
    ) -> Result<(Self, Term)> {
        options.progress.check()?;
        let suns = wanted.settings.iter().rfind(|setting| setting.0 == "suns").map(|setting| &setting.1);
        let is_dark = suns.is_none_or(|suns| *suns == Setting::Number(0.0));
        let netlist = as_measured(netlist, &wanted.settings, suns.is_none().then_some("it"), options)?;
        let (response, unit) = Response::of_probe(
            netlist.document(),
            netlist.overrides(),
            options.analysis.as_deref(),
            &options.free,
            &options.progress,
            &wanted.probe,
        )?;
        let mut points = wanted.points(unit, area, &options.matches)?;
        keep_numbers(&mut points, &wanted.probe)?;
        if suns.is_none() {
            let note =
                "a match without its own suns is taken as dark; \",suns=1\" after its column gives it light";
            points.notes.push(note.into());
        }
        orient(&mut points, is_dark);
        let Points { file, column, is_against_current, area, pairs, mut notes, .. } = points;
        let (biases, mut measured): (Vec<f64>, Vec<f64>) = pairs.into_iter().unzip();
        let mut response =
            response.driven_by(if is_against_current { Drive::Current } else { Drive::Voltage });
        let start = response.start().to_vec();
        // A start that is not finite has a message of its own.
        if start.iter().all(|value| value.is_finite()) {
            let model = response.at(&start, &biases, None)?;
            // In the light a sign may be the start's fault, if the wrong subcell limits.
            if is_dark && are_opposed(&model, &measured) {
                measured.iter_mut().for_each(|value| *value = -*value);
                notes.push(format!(
                    "{} has the other sign in every row, so its column was turned",
                    wanted.probe
                ));
            }
        }
        let is_relative = is_dark && matches!(unit, Unit::Ampere | Unit::Watt);
        let readings =
            Readings::of_probe(biases.clone(), measured.clone(), is_relative, options.match_weight);
        let port = biases.into_iter().map(|bias| shown(bias, is_against_current)).collect();
        let (probe, fitted, line) = (wanted.probe.clone(), Vec::new(), Vec::new());
        let matched = Matched {
            probe,
            unit,
            file,
            column,
            is_against_current,
            port,
            area,
            measured,
            fitted,
            line,
            is_relative,
        };
        Ok((Self { matched, notes }, Term { readings, response }))
    }

    pub fn outcome(&self, term: &mut Term, values: &[f64]) -> Result<Matched> {
        let close = between(&term.readings.voltage);
        let port = close.iter().map(|&bias| shown(bias, self.matched.is_against_current));
        let line = port.zip(term.response.at(values, &close, None)?).collect();
        Ok(Matched { fitted: term.model(values)?, line, ..self.matched.clone() })
    }
}

/// Results have currents in the generator convention. Subtracting from zero gives no −0.
fn shown(bias: f64, is_current: bool) -> f64 {
    if is_current { 0.0 - bias } else { bias }
}

/// Leaves out what is no reading, and refuses what is then too little.
fn keep_numbers(points: &mut Points, probe: &str) -> Result<()> {
    let all = points.pairs.len();
    points.pairs.retain(|(bias, value)| bias.abs() < LARGEST_READING && value.abs() < LARGEST_READING);
    let kept = points.pairs.len();
    if kept < all {
        points.notes.push(format!("{probe}: left out {} without a number", counted(all - kept, "point")));
    }
    if kept < FEWEST_POINTS {
        let count = counted(kept, "point");
        return Err(Error::input(format!("it has {count} and needs {FEWEST_POINTS} or more; measure more")));
    }
    if points.pairs.iter().all(|pair| pair.1 == 0.0) {
        return Err(Error::input("its values are all zero; is that the right column?"));
    }
    Ok(())
}

/// Counts a current into the port, and sorts toward forward bias.
fn orient(points: &mut Points, is_dark: bool) {
    if points.is_against_current {
        let (low, high) = extent(points.pairs.iter().map(|pair| pair.0));
        // A dark junction passes its largest current forward.
        let likely = if is_dark && high > -low { Convention::Load } else { Convention::Generator };
        let convention = points.convention.unwrap_or(likely);
        if convention == Convention::Generator {
            points.pairs.iter_mut().for_each(|pair| pair.0 = -pair.0);
        }
        if points.convention.is_none() {
            let guess = if is_dark {
                "a dark match's largest current is taken as forward"
            } else {
                "a lit match's photocurrent is taken as positive"
            };
            points.notes.push(format!("{guess}; --convention says otherwise"));
        }
    }
    points.pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
}

fn are_opposed(model: &[f64], measured: &[f64]) -> bool {
    let products = || model.iter().zip(measured).map(|(a, b)| a * b);
    products().all(|product| product <= 0.0) && products().any(|product| product < 0.0)
}

/// The rising `biases` with even steps between each two, so that a line is smooth however they are spaced.
fn between(biases: &[f64]) -> Vec<f64> {
    let steps = LINE_STEPS.div_ceil(biases.len());
    let within = |pair: &[f64]| {
        let (from, run) = (pair[0], pair[1] - pair[0]);
        (0..steps).map(move |k| from + run * k as f64 / steps as f64)
    };
    biases.windows(2).flat_map(within).chain(biases.last().copied()).collect()
}
