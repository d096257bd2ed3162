//! A netlist's port current as a function of some of its values, for fitting.

use crate::{api::Netlist, devices::Domain, error::Result, results::{Label, Setting}};

pub(crate) struct Response;

impl Response {
    /// `analysis` gives the port; without it, the netlist's only `iv` does.
    pub fn new(_netlist: &Netlist, _analysis: Option<&str>, _settings: &[(String, Setting)], _free: &[String]) -> Result<Self> { todo!() }
    /// The free values as the netlist has them.
    pub fn start(&self) -> &[f64] { todo!() }
    pub fn label(&self, _k: usize) -> Label { todo!() }
    pub fn domain(&self, _k: usize) -> Domain { todo!() }
    pub fn area(&self) -> Option<f64> { todo!() }
    /// Currents in the generator convention, at voltages in any order. The Jacobian has a row for each voltage.
    pub fn currents(&mut self, _values: &[f64], _voltages: &[f64], _jacobian: Option<&mut [f64]>) -> Result<Vec<f64>> { todo!() }
}
