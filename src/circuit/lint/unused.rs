//! Settings that are valid, but change nothing.

use crate::circuit::eval::overrides::Varied;
use crate::circuit::request::Request;
use crate::netlist::element::Key;
use crate::netlist::source::{Fault, Span};
use crate::netlist::{AnalysisSpec, Document};

/// What writing the circuit out has made use of.
pub(crate) struct Used<'a> {
    /// For each param of the netlist.
    pub params: &'a [bool],
    pub draws: bool,
    /// `None` without a spectrum.
    pub spectrum: Option<bool>,
}

pub(crate) fn warnings(request: &Request, analysis: &AnalysisSpec, used: &Used) -> Vec<Fault> {
    params(request.varied, used.params)
        .chain(overridden(request, analysis))
        .chain(draws(request.document, analysis, used.draws))
        .chain(spectrum(request.document, analysis, used.spectrum))
        .collect()
}

/// Varied params that no value names.
fn params(varied: &[Varied], used: &[bool]) -> impl Iterator<Item = Fault> {
    let is_idle = |Varied { target, .. }: &&Varied| {
        target.hops.is_empty() && matches!(target.key, Key::Param(index) if !used[index as usize])
    };
    varied.iter().filter(is_idle).map(|Varied { path, span, .. }| {
        Fault::new(*span, format!("no value uses the param `{path}`, so varying it changes nothing"))
            .help("name it in an element's value, or vary that key by its path")
    })
}

/// Values from the caller that a sweep wins over.
fn overridden(request: &Request, analysis: &AnalysisSpec) -> impl Iterator<Item = Fault> {
    let is_set = |path: &str| request.overrides.iter().any(|(set, _)| set.trim() == path);
    analysis.sweep.iter().filter(move |(path, _)| is_set(path)).map(|(path, axis)| {
        Fault::new(axis.span, format!("`{path}` is swept here, so the value that was set for it is not used"))
    })
}

/// A spectrum that makes no photocurrent, or a reflectance with no spectrum.
fn spectrum(document: &Document, analysis: &AnalysisSpec, is_used: Option<bool>) -> Option<Fault> {
    match (is_used, analysis.value("subgap_reflectance")) {
        (None, Some(reflectance)) => Some(Fault::new(
            reflectance.span,
            "`subgap_reflectance` has no effect without a `spectrum` under [conditions]",
        )),
        // With a reflectance the spectrum is needed, also beside a measured photocurrent.
        (Some(false), None) => {
            let mut given = document.conditions.iter();
            let given =
                given.find(|(key, _)| matches!(key, &Key::SPECTRUM | Key::Fixed("spectrum" | "filter", _)));
            let message = "no subcell has an `eqe`, so the spectrum changes no photocurrent";
            let fault = Fault::new(given.map_or(Span::NONE, |(_, value)| value.span), message);
            Some(fault.help("give the subcells an `eqe`, or give `irradiance` in place of the spectrum"))
        }
        _ => None,
    }
}

/// Draws with no Monte Carlo to use them, or the reverse.
fn draws(document: &Document, analysis: &AnalysisSpec, has_draws: bool) -> Option<Fault> {
    let is_random = |analysis: &AnalysisSpec| analysis.value("runs").is_some();
    if has_draws && !document.analyses.iter().any(is_random) {
        let fault = Fault::new(analysis.span, "without `monte_carlo`, each random value takes its median");
        return Some(fault.help("add `monte_carlo = { runs = 100, seed = 1 }` to draw them"));
    }
    let fault = Fault::new(
        analysis.span_of("monte_carlo"),
        "nothing is random, so all Monte Carlo runs are the same",
    );
    (is_random(analysis) && !has_draws).then(|| fault.help("use normal, lognormal or uniform in a value"))
}
