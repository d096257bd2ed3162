//! The library's front door: load a netlist, set values, run an analysis.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use crate::analysis;
use crate::circuit::{Circuit, Sweep};
use crate::error::{Error, Result};
use crate::netlist::plots::PlotSpec;
use crate::netlist::{AnalysisSpec, Document};
use crate::progress::Progress;
use crate::results::chart::{Chart, Outline};
use crate::results::{Results, Setting, distinct};

/// A parsed netlist, with the values that have been set on it.
#[derive(Clone, Debug)]
pub struct Netlist {
    document: Arc<Document>,
    overrides: Vec<(String, Setting)>,
}

/// How to run an analysis. The default runs all of it, unwatched.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    shard: Option<(usize, usize)>,
    progress: Arc<Progress>,
}

impl RunOptions {
    /// Solves only every `count`-th run, starting with the `number`-th, counted from 1.
    #[must_use]
    pub fn shard(mut self, number: usize, count: usize) -> Self {
        self.shard = Some((number, count));
        self
    }

    /// Reports to `progress`, and stops when it is cancelled.
    #[must_use]
    pub fn progress(mut self, progress: Arc<Progress>) -> Self {
        self.progress = progress;
        self
    }
}

impl Netlist {
    /// Reads a netlist and the files that it includes.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Document::load(path.as_ref()).map(Self::new)
    }

    /// Parses a netlist's text. Files that it names are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_in(text, "netlist", Path::new(""))
    }

    /// Gives `path` a value, as `--set` does.
    ///
    /// An unknown path or a wrong unit is refused here. What depends on other values, such as the number
    /// of a copy, is checked when the netlist is run.
    pub fn set(&mut self, path: &str, value: impl Into<Setting>) -> Result<()> {
        let value = value.into();
        let others = self.overrides.iter().filter(|(known, _)| known != path).cloned();
        let overrides: Vec<_> = others.chain([(path.to_owned(), value.clone())]).collect();
        self.document.as_set(&overrides)?.check_setting(path, &value)?;
        self.overrides = overrides;
        Ok(())
    }

    /// The netlist's `title`.
    pub fn title(&self) -> Option<&str> {
        self.document.title.as_deref()
    }

    /// The names of its analyses, in the file's order.
    pub fn analyses(&self) -> impl Iterator<Item = &str> {
        self.document.analyses.iter().map(|analysis| analysis.name.as_str())
    }

    /// Solves every run of an analysis, on rayon's current pool.
    ///
    /// A run that fails carries its own error and does not stop the others.
    pub fn run(&self, analysis: &str) -> Result<Results> {
        self.run_with(analysis, &RunOptions::default())
    }

    /// As [`run`](Self::run), with options.
    pub fn run_with(&self, analysis: &str, options: &RunOptions) -> Result<Results> {
        let (number, count) = options.shard.unwrap_or((1, 1));
        if number == 0 || number > count {
            return Err(Error::input(format!("there is no shard {number}/{count}: K/N needs K from 1 to N")));
        }
        let (charts, warnings) = self.charts(Some(analysis), &options.progress)?;
        let mut results =
            analysis::run(&self.document, analysis, &self.overrides, (number - 1, count), &options.progress)?;
        results.charts = charts;
        results.warnings.extend(warnings);
        Ok(results)
    }

    /// The plots that show an analysis, or all of them, with their names checked. Also returns the warnings.
    pub(crate) fn charts(
        &self,
        showing: Option<&str>,
        progress: &Arc<Progress>,
    ) -> Result<(Vec<Chart>, Vec<String>)> {
        let (mut known, mut charts, mut warnings) = (Vec::<Outline>::new(), Vec::new(), Vec::new());
        let is_wanted =
            |plot: &&PlotSpec| showing.is_none_or(|name| plot.analyses.iter().any(|own| own == name));
        for plot in self.document.plots.iter().filter(is_wanted) {
            let mut outlines = Vec::new();
            for name in &plot.analyses {
                if known.iter().all(|outline| outline.name != *name) {
                    known.push(analysis::outline(&self.document, name, &self.overrides, progress)?);
                }
                outlines.extend(known.iter().find(|outline| outline.name == *name).cloned());
            }
            let (chart, more) = self.document.chart(plot, &outlines)?;
            charts.push(chart);
            warnings.extend(more);
        }
        Ok((charts, distinct(warnings)))
    }

    fn new(document: Document) -> Self {
        Self { document: Arc::new(document), overrides: Vec::new() }
    }

    pub(crate) fn parse_in(text: &str, name: &str, base_dir: &Path) -> Result<Self> {
        Document::parse(text, name, base_dir).map(Self::new)
    }

    /// Sets values without building the circuit; a wrong one shows when it is built.
    pub(crate) fn set_all(&mut self, settings: impl IntoIterator<Item = (String, Setting)>) {
        self.overrides.extend(settings);
        // Of a path's values the latest stays, in the latest's place.
        let mut seen = HashSet::new();
        self.overrides.reverse();
        self.overrides.retain(|(path, _)| seen.insert(path.clone()));
        self.overrides.reverse();
    }

    /// With this table in every analysis.
    #[cfg(feature = "python")]
    pub(crate) fn with_table(&self, table: crate::netlist::table::GivenTable) -> Result<Self> {
        Ok(Self { document: Arc::new(self.document.with_table(table)?), overrides: self.overrides.clone() })
    }

    /// Adds axes to every analysis, as `--sweep` does.
    pub(crate) fn sweep(&mut self, axes: &[(String, String)]) -> Result<()> {
        if !axes.is_empty() {
            self.document = Arc::new(self.document.swept(axes)?);
        }
        Ok(())
    }

    /// Its text for a reader, with what was set from outside as comments. A very long one is cut off.
    pub(crate) fn listing(&self) -> String {
        const MOST_BYTES: usize = 200_000;
        let set = self.overrides.iter().map(|(path, setting)| match setting {
            Setting::Number(number) => format!("# set: {path} = {number}\n"),
            Setting::Text(text) => format!("# set: {path} = {text}\n"),
        });
        let swept =
            String::from_iter(self.document.further_axes().lines().map(|axis| format!("# swept: {axis}\n")));
        let text = String::from_iter(set) + &swept + self.document.text();
        if text.len() > MOST_BYTES {
            format!("{}\n# The rest is left out.", &text[..text.floor_char_boundary(MOST_BYTES)])
        } else {
            text
        }
    }

    pub(crate) fn document(&self) -> &Arc<Document> {
        &self.document
    }

    pub(crate) fn overrides(&self) -> &[(String, Setting)] {
        &self.overrides
    }

    /// The flat circuit, as the first run of an analysis has it if one is named.
    pub(crate) fn circuit(&self, analysis: Option<&str>) -> Result<Circuit> {
        let varied =
            analysis.map(|name| self.document.analysis(name)).transpose()?.map(AnalysisSpec::varied_paths);
        Circuit::new(&self.document, analysis, &self.overrides, &varied.unwrap_or_default())
    }

    /// Finds what `run` would refuse in any analysis, without solving. Returns the warnings.
    pub(crate) fn check(&self, progress: &Arc<Progress>) -> Result<Vec<String>> {
        if self.document.analyses.is_empty() {
            return Ok(Circuit::watched(&self.document, None, &self.overrides, &[], progress)?.warnings());
        }
        let mut warnings = Vec::new();
        for name in self.analyses() {
            let sweep = Sweep::new(&self.document, name, &self.overrides)?;
            warnings.extend(analysis::check(&self.document, name, &self.overrides, &sweep, progress)?);
        }
        warnings.extend(self.charts(None, progress)?.1);
        Ok(distinct(warnings))
    }
}
