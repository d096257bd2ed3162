//! `mjsim._native`: what the Python package calls. Its classes and documentation are in `python/mjsim`.

mod fitting;
mod simulation;
mod work;

use std::ffi::OsString;

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::{Error, ErrorKind};
use crate::results::Setting;

pyo3::import_exception!(mjsim._errors, InputError);
pyo3::import_exception!(mjsim._errors, ConvergenceError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string().trim_start_matches("error: ").to_owned();
        match error.kind() {
            ErrorKind::Input => InputError::new_err(message),
            ErrorKind::Convergence => ConvergenceError::new_err(message),
            ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
            ErrorKind::Other => PyOSError::new_err(message),
        }
    }
}

#[derive(FromPyObject, IntoPyObject)]
enum Value {
    Number(f64),
    Text(String),
}

impl From<&Setting> for Value {
    fn from(setting: &Setting) -> Self {
        match setting {
            Setting::Number(number) => Self::Number(*number),
            Setting::Text(text) => Self::Text(text.clone()),
        }
    }
}

fn settings(values: Vec<(String, Value)>) -> Vec<(String, Setting)> {
    let setting = |value| match value {
        Value::Number(number) => Setting::Number(number),
        Value::Text(text) => Setting::Text(text),
    };
    values.into_iter().map(|(path, value)| (path, setting(value))).collect()
}

#[pyclass(frozen, module = "mjsim._native")]
struct Plot(crate::Plot);

#[pymethods]
impl Plot {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn shortcomings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        work::interruptibly(py, 0, |_| Ok(self.0.figure.shortcomings()))
    }

    fn render<'py>(&self, py: Python<'py>, format: &str) -> PyResult<Bound<'py, PyBytes>> {
        let mut bytes = Vec::new();
        work::interruptibly(py, 0, |_| {
            let drawn = match format {
                "png" => self.0.write_png(&mut bytes),
                "pdf" => self.0.write_pdf(&mut bytes),
                _ => self.0.write_svg(&mut bytes),
            };
            drawn.map_err(|error| Error::other(error.to_string()))
        })?;
        Ok(PyBytes::new(py, &bytes))
    }
}

#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::command_line(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command_line, module)?)?;
    module.add_class::<Plot>()?;
    module.add_class::<simulation::Netlist>()?;
    module.add_class::<simulation::Results>()?;
    module.add_class::<fitting::Curve>()?;
    module.add_class::<fitting::Fit>()
}
