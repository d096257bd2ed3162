use std::sync::Arc;
use crate::{circuit::Sweep, error::*, netlist::Document, progress::Progress, results::*};
pub(crate) fn run(_: &Arc<Document>, _: &str, _: &[(String, Setting)], _: (usize, usize), _: &Arc<Progress>) -> Result<Results> { todo!() }
pub(crate) fn check(_: &Arc<Document>, _: &str, _: &[(String, Setting)], _: &Sweep) -> Result<Vec<String>> { todo!() }
