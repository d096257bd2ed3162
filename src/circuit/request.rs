//! What a circuit is built from.

use std::sync::Arc;

use super::eval::overrides::Varied;
use super::eval::tape::Inputs;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::Progress;
use crate::results::Setting;

pub(crate) struct Request<'a> {
    pub document: &'a Arc<Document>,
    pub analysis: Option<&'a AnalysisSpec>,
    pub overrides: &'a [(String, Setting)],
    pub varied: &'a [Varied],
    pub inputs: &'a Inputs,
    pub progress: &'a Progress,
}

/// Ends the build if it was cancelled. `Circuit` tells this fault from others by asking `progress` again.
pub(crate) fn heed(progress: &Progress) -> Checked<()> {
    progress.check().map_err(|error| Fault::new(Span::NONE, error.to_string()))
}
