//! One term of the sum of squares: some readings, and the netlist as it was when they were taken.

use crate::analysis::Response;
use crate::api::Netlist;
use crate::error::{Error, Result};
use crate::fit::options::FitOptions;
use crate::fit::weights::Readings;
use crate::results::Setting;

pub(super) struct Term {
    pub readings: Readings,
    pub response: Response,
}

impl Term {
    /// What the netlist gives for each reading.
    pub fn model(&mut self, values: &[f64]) -> Result<Vec<f64>> {
        self.response.at(values, &self.readings.voltage, None)
    }
}

/// The netlist under the shared settings and a measurement's `own`. `darkened` names a measurement that is
/// to have no light.
pub(super) fn as_measured(
    netlist: &Netlist,
    own: &[(String, Setting)],
    darkened: Option<&str>,
    options: &FitOptions,
) -> Result<Netlist> {
    if let Some((path, _)) = own.iter().find(|setting| options.free.contains(&setting.0)) {
        return Err(Error::input(format!("{path} cannot be free and have its own value for each curve")));
    }
    if let Some(place) = darkened.filter(|_| options.free.iter().any(|path| path == "suns")) {
        let cure = "so suns cannot be free; free an element's `light` instead";
        return Err(Error::input(format!("{place} is dark, {cure}")));
    }
    let temperature = options.temperature.map(|celsius| ("temperature".into(), celsius));
    let shared =
        options.fixed.iter().cloned().chain(temperature).chain(darkened.map(|_| ("suns".into(), 0.0)));
    let mut netlist = netlist.clone();
    netlist.set_all(shared.map(|(path, value)| (path, Setting::Number(value))).chain(own.iter().cloned()));
    Ok(netlist)
}
