//! The names that an analysis's results will have, known before anything is solved.

use std::sync::Arc;

use super::{Runs, ac, iv, loads, trace};
use crate::circuit::{Plan, PlanKind, Sweep, constants};
use crate::error::Result;
use crate::netlist::Document;
use crate::progress::Progress;
use crate::results::chart::{Outline, SUMS};
use crate::results::study::energies;
use crate::results::{Label, Setting};
use crate::units::{Convention, Unit};

/// They are those of the first run and of the last, which differ where a sweep resizes an array.
pub(crate) fn outline(
    document: &Arc<Document>,
    name: &str,
    overrides: &[(String, Setting)],
    progress: &Arc<Progress>,
) -> Result<Outline> {
    let sweep = Sweep::new(document, name, overrides)?;
    let mut runs = Runs::new(document, name, overrides, &sweep, progress)?;
    let plan = runs.circuit.plan()?;
    let iv = if let PlanKind::Iv(iv) = &plan.kind { Some(iv) } else { None };
    let mut outline = Outline {
        name: name.to_owned(),
        kind: document.analysis(name)?.kind,
        columns: Vec::new(),
        metrics: Vec::new(),
        swept: sweep.axes.iter().enumerate().map(|(k, axis)| (runs.circuit.label(k), axis.1.len())).collect(),
        constants: constants(document, name, overrides)?.into_iter().map(|constant| constant.0).collect(),
        area: iv.and_then(|iv| iv.area),
        load_convention: iv.is_some_and(|iv| iv.convention == Convention::Load),
    };
    [outline.columns, outline.metrics] = labels(&runs, &plan);
    if let Some(Ok(plan)) = (runs.count() > 1).then(|| runs.select(runs.count() - 1)) {
        let last = labels(&runs, &plan);
        for (known, more) in [&mut outline.columns, &mut outline.metrics].into_iter().zip(last) {
            let same = known.iter().zip(&more).take_while(|(a, b)| a == b).count();
            known.extend_from_slice(&more[same..]);
        }
    }
    let free =
        Vec::from_iter(runs.free_labels(|name| outline.metrics.iter().any(|label| label.name == name)));
    // The rows of a table form no grid, so its paths are as metrics are.
    outline
        .metrics
        .extend(free.into_iter().chain((sweep.axes.len()..sweep.named()).map(|k| runs.circuit.label(k))));
    if sweep.duration.is_some() && outline.kind.finds_power() {
        outline.metrics.extend(energies());
    }
    Ok(outline)
}

/// A run's columns, and its metrics.
pub(super) fn labels(runs: &Runs, plan: &Plan) -> [Vec<Label>; 2] {
    let (circuit, swept) = (&runs.circuit, runs.sweep.free_places().end);
    let probes = plan.probes.iter().map(|probe| probe.label.clone());
    let (own, flag, sums) = match &plan.kind {
        PlanKind::Op => return [Vec::new(), probes.collect()],
        PlanKind::Iv(iv) => return iv::labels(circuit, plan, iv),
        PlanKind::Mpp(mpp) => return [Vec::new(), loads::labels(circuit, plan, mpp)],
        PlanKind::Dc(dc) => (vec![circuit.label(swept)], trace::flag(dc.trace), &SUMS[..3]),
        PlanKind::Transient(_) => (vec![Label::new("time", Unit::Second)], None, &SUMS[..]),
        PlanKind::Ac(_) => (ac::columns(), None, &SUMS[..3]),
    };
    let mut columns = Vec::from_iter(own.into_iter().chain(probes));
    let metrics = columns[1..].iter().flat_map(|label| sums.iter().map(|how| label.summed(how))).collect();
    columns.extend(flag.map(|name| Label::new(name, Unit::One)));
    [columns, metrics]
}
