//! What a plot shows along each axis: as it says, or as its analyses suggest.

use super::Binder;
use crate::netlist::query::Query;
use crate::netlist::source::{Checked, Fault, Span};
use crate::results::chart::{Chart, ChartKind, Outline, Term};
use crate::results::{AnalysisKind, Label};
use crate::units::Unit;
use crate::units::parse::parse_quantity;

/// So many probes are drawn if `y` is not given.
const MOST_PROBES: usize = 12;

impl Outline {
    /// Of two that have one name the first wins, and a path can also be written as `params.NAME`.
    fn labels(&self) -> Vec<Label> {
        let given = self.swept.iter().map(|swept| &swept.0).chain(&self.constants);
        let longer = given.clone().filter(|label| self.has_result(&label.name));
        let longer = longer.map(|label| Label::new(format!("params.{}", label.name), label.unit));
        self.columns.iter().chain(&self.metrics).chain(given).cloned().chain(longer).collect()
    }

    fn has_column(&self, name: &str) -> bool {
        self.columns.iter().any(|label| label.name == name)
    }

    fn has_result(&self, name: &str) -> bool {
        self.has_column(name) || self.metrics.iter().any(|label| label.name == name)
    }

    /// The swept path that a name means.
    fn path(&self, name: &str) -> Option<usize> {
        let name = Some(name).filter(|name| !self.has_result(name))?.trim_start_matches("params.");
        self.swept.iter().position(|swept| swept.0.name.trim_start_matches("params.") == name)
    }

    /// Those with the most values first; of equals, the last.
    fn longest_paths(&self) -> Vec<String> {
        let mut swept = Vec::from_iter(self.swept.iter().rev());
        swept.sort_by_key(|swept| std::cmp::Reverse(swept.1));
        let name =
            |name: &String| if self.has_result(name) { format!("params.{name}") } else { name.clone() };
        swept.into_iter().map(|swept| name(&swept.0.name)).collect()
    }

    fn usual_heights(&self, by_rows: bool, in_amperes: bool) -> Vec<String> {
        let names = |labels: &[Label]| {
            labels
                .iter()
                .filter(|label| !label.is_flag())
                .take(MOST_PROBES)
                .map(|label| label.name.clone())
                .collect()
        };
        match self.kind {
            AnalysisKind::Iv if !by_rows => vec!["pmax".into()],
            _ if !by_rows => names(&self.metrics),
            AnalysisKind::Iv if self.area.is_some() && !in_amperes => vec!["current_density".into()],
            AnalysisKind::Iv => vec!["current".into()],
            AnalysisKind::Ac => vec!["-z_imag".into()],
            _ => names(&self.columns[1..]),
        }
    }
}

impl Binder<'_> {
    fn term(&self, text: &str, span: Span) -> Checked<Term> {
        let (mut found, mut first_fault) = (None::<Term>, None);
        for outline in self.outlines {
            let labels = outline.labels();
            match Query::parse(text, span, &Vec::from_iter(labels.iter().map(|label| label.name.as_str()))) {
                Ok(query) => {
                    let unit = |name: &String| {
                        labels.iter().find(|label| label.name == *name).map(|label| label.unit)
                    };
                    let unit = query.unit(&Vec::from_iter(query.names.iter().filter_map(unit)));
                    let name = if query.is_name() { &query.names[0] } else { text.trim() };
                    let (label, is_open) = (Label::new(name, unit.unwrap_or(Unit::One)), unit.is_none());
                    let term = found.get_or_insert(Term {
                        label,
                        names: query.names,
                        analyses: Vec::new(),
                        is_open,
                    });
                    term.analyses.push(outline.name.clone());
                }
                Err(fault) => drop(first_fault.get_or_insert(fault)),
            }
        }
        found.ok_or_else(|| {
            let fault = first_fault.unwrap_or_else(|| Fault::new(span, "there is no analysis to draw"));
            match text.trim() {
                "current_density" | "jsc" => fault.help("it needs the analysis's `area`"),
                _ => fault,
            }
        })
    }

    fn given_terms(&self, key: &str) -> Checked<Option<Vec<Term>>> {
        let Some(item) = self.get(key) else { return Ok(None) };
        item.one_or_more()
            .iter()
            .map(|item| self.term(item.text(key)?, item.span))
            .collect::<Checked<_>>()
            .map(Some)
    }

    fn usual_terms(&self, names: impl Fn(&Outline) -> Vec<String>) -> Checked<Vec<Term>> {
        let names = crate::results::distinct(self.outlines.iter().flat_map(names));
        names.iter().map(|name| self.term(name, self.spec.span)).collect()
    }

    fn reads_rows(&self, terms: &[Term]) -> bool {
        let mut names = terms.iter().flat_map(|term| &term.names);
        names.any(|name| self.outlines.iter().any(|outline| outline.has_column(name)))
    }

    pub(super) fn terms(&self) -> Checked<(ChartKind, [Vec<Term>; 3])> {
        let (x, y) = (self.given_terms("x")?, self.given_terms("y")?);
        if let Some(z) = self.given_terms("z")? {
            return self.terms_of_map([x, y], z);
        }
        let by_rows = match (&x, &y) {
            (None, None) => self.outlines.iter().all(|outline| !outline.columns.is_empty()),
            _ => [&x, &y].into_iter().flatten().any(|terms| self.reads_rows(terms)),
        };
        let usual_x = |outline: &Outline| match outline.kind {
            _ if !by_rows => outline.longest_paths().into_iter().take(1).collect(),
            AnalysisKind::Ac if y.is_none() => vec!["z_real".into()],
            _ => outline.columns.iter().take(1).map(|label| label.name.clone()).collect(),
        };
        let x = x.map_or_else(|| self.usual_terms(usual_x), Ok)?;
        let in_amperes = self
            .text("yunit")?
            .is_some_and(|unit| parse_quantity(&format!("1 {unit}"), Unit::Ampere).is_ok());
        let y = y.map_or_else(
            || {
                self.usual_terms(|outline| {
                    outline.usual_heights(by_rows && !outline.columns.is_empty(), in_amperes)
                })
            },
            Ok,
        )?;
        for Outline { name, .. } in self.outlines {
            let count = |terms: &[Term]| terms.iter().filter(|term| term.analyses.contains(name)).count();
            match (count(&x), count(&y)) {
                (0, _) => {
                    let fault = self.fault("x", format!("`{name}` has nothing to show along x"));
                    return Err(fault.help("name one of its columns, metrics or swept paths in `x`"));
                }
                (_, 0) => return Err(self.fault("y", format!("`{name}` has nothing that `y` names"))),
                (2.., _) => return Err(self.fault("x", format!("`{name}` can have only one `x`"))),
                _ => {}
            }
        }
        if x.iter().any(|term| term.unit() != x[0].unit()) {
            return Err(self
                .fault("x", "these analyses have different units along x")
                .help("give one `x` that all have"));
        }
        Ok((if by_rows { ChartKind::Rows } else { ChartKind::Runs }, [x, y, Vec::new()]))
    }

    fn terms_of_map(
        &self,
        given: [Option<Vec<Term>>; 2],
        z: Vec<Term>,
    ) -> Checked<(ChartKind, [Vec<Term>; 3])> {
        let ([outline], [_]) = (self.outlines, &z[..]) else {
            return Err(self.fault("z", "a heat map shows one `z` of one analysis"));
        };
        if self.reads_rows(&z) {
            return Err(self
                .fault("z", "`z` needs one number for each run")
                .help("name a metric, not a column"));
        }
        let mut spare = outline.longest_paths();
        spare.retain(|path| !given.iter().flatten().flatten().any(|term| term.is(path)));
        let (mut spare, mut paths) = (spare.into_iter(), Vec::new());
        let mut axis = |key: &str, terms: Option<Vec<Term>>| {
            let usual = || spare.next().map(|path| self.term(&path, self.spec.span)).into_iter().collect();
            let terms: Vec<Term> = terms.map_or_else(usual, Ok)?;
            let path =
                terms.first().filter(|_| terms.len() == 1).and_then(|term| outline.path(&term.label.name));
            if path.is_none_or(|path| paths.contains(&path) || outline.swept[path].1 < 2) {
                let fault = self
                    .fault(key, "a heat map needs two swept paths with two values or more, as `x` and `y`");
                return Err(fault.suggest("", outline.longest_paths()));
            }
            paths.extend(path);
            Ok(terms)
        };
        let [x, y] = given;
        Ok((ChartKind::Map, [axis("x", x)?, axis("y", y)?, z]))
    }

    /// They name every line, or each analysis's terms, or the points of a sweep that all have.
    pub(super) fn check_labels(&self, chart: &Chart) -> Checked<()> {
        let count = |outline: &Outline| {
            let own = |terms: &[Term]| {
                Vec::from_iter(terms.iter().filter(|term| term.analyses.contains(&outline.name)).cloned())
            };
            let named =
                own(&chart.x.terms).iter().flat_map(|term| &term.names).find_map(|name| outline.path(name));
            let along = named.or_else(|| outline.path(outline.longest_paths().first()?));
            let is_across =
                |path: &usize| !chart.has_point_for_each_run(outline.kind) || Some(*path) != along;
            let points: usize =
                (0..outline.swept.len()).filter(is_across).map(|path| outline.swept[path].1).product();
            (own(&chart.y.terms).len(), points)
        };
        let counts = Vec::from_iter(self.outlines.iter().map(count));
        let (terms, lines) =
            counts.iter().fold((0, 0), |sum, count| (sum.0 + count.0, sum.1 + count.0 * count.1));
        let points = if counts.iter().all(|count| count.1 == counts[0].1) { counts[0].1 } else { 0 };
        match chart.labels.len() {
            0 => Ok(()),
            _ if chart.kind == ChartKind::Map => Err(self.fault("labels", "a heat map has no lines to name")),
            given if [lines, terms].contains(&given) || (given == points && points > 1) => Ok(()),
            given => Err(self
                .fault("labels", format!("`labels` has {given} names, but the plot has {lines} lines"))
                .help("give one for each line; measured data take a `label` of their own")),
        }
    }
}
