//! A measured curve in the fit of a netlist.

use std::borrow::Cow;

use super::term::{Term, as_measured};
use crate::analysis::Response;
use crate::api::Netlist;
use crate::circuit::Circuit;
use crate::error::Result;
use crate::fit::estimate::Parameter;
use crate::fit::options::FitOptions;
use crate::fit::outcome::Fit;
use crate::fit::weights::Readings;
use crate::fit::{LINE_STEPS, diagnostics, exclusion, metrics};
use crate::measured::{Curve, Metrics};
use crate::netlist::AnalysisSpec;
use crate::results::{AnalysisKind, Setting};

/// Only the analysis's port is used, though `run` would follow its sweep too.
fn about_sweep(netlist: &Netlist, options: &FitOptions) -> Option<String> {
    let is_fitted = |analysis: &&AnalysisSpec| match &options.analysis {
        Some(name) => analysis.name == *name,
        None => analysis.kind == AnalysisKind::Iv,
    };
    let swept = netlist.document().analyses.iter().find(is_fitted)?.varied_paths().join(", ");
    (!swept.is_empty()).then(|| {
        format!(
            "the analysis's sweep of {swept} has no part in the fit; --each gives each curve its own value"
        )
    })
}

/// One curve, and what is to be said of it.
pub(super) struct Part<'a> {
    whole: &'a Curve,
    /// Without the excluded points.
    curve: Cow<'a, Curve>,
    /// What `run` would warn of.
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl<'a> Part<'a> {
    pub fn new(
        netlist: &Netlist,
        whole: &'a Curve,
        own: &[(String, Setting)],
        options: &FitOptions,
    ) -> Result<(Self, Term)> {
        options.progress.check()?;
        let curve = exclusion::remainder(whole, &options.excluded);
        diagnostics::check_count(&curve, whole, 0)?;
        diagnostics::check_working(&curve)?;
        let is_darkened = !curve.is_lit && own.iter().all(|setting| setting.0 != "suns");
        let netlist = as_measured(netlist, own, is_darkened.then(|| curve.place()).as_deref(), options)?;
        let response = Response::new(
            netlist.document(),
            netlist.overrides(),
            options.analysis.as_deref(),
            &options.free,
            &options.progress,
        )?;
        let mut notes =
            Vec::from_iter(is_darkened.then(|| "the curve is dark, so it was fitted with suns = 0".into()));
        notes.extend(about_sweep(&netlist, options));
        let warnings = Circuit::new(netlist.document(), None, netlist.overrides(), &options.free)?.warnings();
        let term = Term { readings: Readings::new(&curve, options), response };
        Ok((Self { whole, curve, warnings, notes }, term))
    }

    pub fn into_fit(
        self,
        mut term: Term,
        values: &[f64],
        parameters: &[Parameter],
        options: &FitOptions,
    ) -> Result<Fit> {
        let (currents, curve, area) = (term.model(values)?, &self.curve, term.response.area());
        let mut fit = Fit::new(curve, &term.readings, currents, values.len(), options);
        let mut currents = |voltages: &[f64]| term.response.at(values, voltages, None);
        let last = curve.voltage[curve.voltage.len() - 1];
        let voltages = metrics::grid(curve.voltage[0], last, LINE_STEPS);
        fit.line = voltages.iter().copied().zip(currents(&voltages)?).collect();
        fit.fitted = match curve.metrics.voc.unwrap_or(last) {
            _ if curve.metrics.peak.is_some() => metrics::of_tunnel_diode(currents, &curve.metrics, last)?,
            span if curve.is_lit && span > 0.0 => term.response.metrics()?.with_area(curve.area.or(area)),
            _ => Metrics::default(),
        };
        if let Some((own, netlist)) =
            curve.area.zip(area).filter(|(own, netlist)| (own / netlist - 1.0).abs() > 0.01)
        {
            fit.warnings.push(format!(
                "the curve is that of {own} cm² but the netlist has {netlist} cm²; see --area"
            ));
        }
        fit.warnings.extend(self.warnings);
        diagnostics::judge_residuals(&mut fit, &term.readings, options);
        fit.warnings.extend(diagnostics::about_parameters(parameters, options.method));
        fit.parameters = parameters.to_vec();
        fit.notes.extend(self.notes);
        exclusion::record(&mut fit, self.whole, &options.excluded);
        Ok(fit)
    }
}
