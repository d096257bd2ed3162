//! The numbers that a plot's terms name, in results that have been solved.

use crate::netlist::query::Query;
use crate::netlist::source::Span;
use crate::report::metrics::Metrics;
use crate::report::plots::trace;
use crate::results::chart::Term;
use crate::results::{AnalysisKind, MARGIN, Results, Run, Setting};

pub(super) struct Lookup<'a> {
    pub results: &'a Results,
    metrics: Metrics,
}

fn query(term: &Term) -> Option<Query> {
    Query::parse(&term.label.name, Span::NONE, &Vec::from_iter(term.names.iter().map(String::as_str))).ok()
}

impl<'a> Lookup<'a> {
    pub fn new(results: &'a Results) -> Self {
        Self { results, metrics: Metrics::of(results) }
    }

    fn metric(&self, name: &str) -> Option<&[f64]> {
        self.metrics
            .labels
            .iter()
            .position(|label| label.name == name)
            .map(|place| &self.metrics.columns[place][..])
    }

    /// The swept path that a name means.
    pub fn path(&self, name: &str) -> Option<usize> {
        let name = Some(name).filter(|name| self.metric(name).is_none())?.trim_start_matches("params.");
        self.results.swept().position(|path| path.trim_start_matches("params.") == name)
    }

    /// Of the run at this place; NaN if it has none.
    fn number(&self, name: &str, place: usize) -> f64 {
        let run = &self.results.runs[place];
        let swept = || match run.params()[self.path(name)?] {
            Setting::Number(number) => Some(number),
            Setting::Text(_) => None,
        };
        let constant =
            || self.results.constants.iter().find(|known| known.0.name == name.trim_start_matches("params."));
        let margin = || run.margin().filter(|_| name == MARGIN);
        let number = self.metric(name).map(|column| column[place]).or_else(margin).or_else(swept);
        number.or_else(|| Some(constant()?.1)).unwrap_or(f64::NAN)
    }

    /// One number for each run.
    pub fn of_runs(&self, term: &Term) -> Vec<f64> {
        let query = query(term);
        let value = |place| {
            query.as_ref().map_or(f64::NAN, |query| query.evaluate(|k| self.number(&query.names[k], place)))
        };
        (0..self.results.runs.len()).map(value).collect()
    }

    /// Gives the values of a run as `trace::values` does.
    pub fn of_rows(&self, term: &Term) -> impl Fn(&Run) -> Option<Vec<f64>> {
        let query = query(term);
        move |run| {
            let (query, place) =
                (query.as_ref()?, self.results.runs.binary_search_by_key(&run.index, Run::index).ok()?);
            let column = |name| trace::values(run, name).filter(|_| self.results.kind != AnalysisKind::Op);
            let mut inputs = Vec::from_iter(
                query.names.iter().map(|name| column(name).ok_or_else(|| self.number(name, place))),
            );
            if query.is_name() && inputs[0].is_ok() {
                return inputs.pop()?.ok();
            }
            let value = |row: usize| {
                query.evaluate(|k| inputs[k].as_ref().map_or_else(|number| *number, |column| column[row]))
            };
            Some((0..run.row_count() + 2 * run.jumps().len()).map(value).collect())
        }
    }
}

impl Results {
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    pub(crate) fn outline(&self) -> crate::results::chart::Outline {
        use crate::results::Label;
        let mut columns = crate::report::metrics::Union::default();
        for run in self.runs.iter().filter(|_| self.kind != AnalysisKind::Op) {
            run.table().iter().enumerate().for_each(|(likely, column)| _ = columns.place(&column.0, likely));
        }
        let mut metrics = Metrics::of(self).labels;
        metrics.extend(
            self.runs.iter().find_map(Run::margin).map(|_| Label::new(MARGIN, crate::units::Unit::One)),
        );
        metrics.extend_from_slice(&self.swept[self.axes()..]);
        metrics.extend(self.totalled_duration().into_iter().flat_map(|_| crate::results::study::energies()));
        let (runs, paths) =
            (Vec::from_iter(&self.runs), self.swept[..self.axes()].iter().cloned().enumerate());
        let ratio = |run: &Run| {
            run.column("current")?
                .iter()
                .zip(run.column("current_density")?)
                .map(|(a, b)| a / b)
                .find(|area| area.is_normal())
        };
        crate::results::chart::Outline {
            name: self.name.clone(),
            kind: self.kind,
            columns: columns.labels,
            metrics,
            swept: paths
                .map(|(path, label)| (label, crate::report::plots::family::grouped(&runs, &[path]).len()))
                .collect(),
            constants: self.constants.iter().map(|constant| constant.0.clone()).collect(),
            area: self.runs.iter().find_map(ratio),
            load_convention: self.load_convention,
        }
    }
}
