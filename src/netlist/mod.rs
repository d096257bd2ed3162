//! TOML text → checked document.

pub(crate) mod keys;
pub(crate) mod library;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::results::AnalysisKind;

#[derive(Debug)]
pub(crate) struct AnalysisSpec {
    pub name: String,
    pub kind: AnalysisKind,
    /// The path that a `dc` steps.
    pub vary: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Document {
    pub title: Option<String>,
    /// In file order.
    pub analyses: Vec<AnalysisSpec>,
    pub base_dir: PathBuf,
}

impl Document {
    pub(crate) fn load(_path: &Path) -> Result<Self> { todo!() }
    pub(crate) fn parse(_text: &str, _name: &str, _base_dir: &Path) -> Result<Self> { todo!() }
    /// The file's name in messages.
    pub(crate) fn name(&self) -> &str { todo!() }
    pub(crate) fn text(&self) -> &str { todo!() }
    /// Every file read so far: the netlist, includes, spectra, EQE tables and light maps.
    pub(crate) fn files(&self) -> Vec<PathBuf> { todo!() }
    /// The error names the nearest analysis.
    pub(crate) fn analysis(&self, _name: &str) -> Result<&AnalysisSpec> { todo!() }
    /// An input error that shows the line of an analysis's key, or else of its name.
    pub(crate) fn analysis_error(&self, _analysis: &AnalysisSpec, _key: &str, _message: String) -> Error { todo!() }
}
