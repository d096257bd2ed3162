//! TOML text → checked document.

pub(crate) mod analysis;
mod edits;
pub(crate) mod element;
pub(crate) mod expr;
mod files;
pub(crate) mod keys;
pub(crate) mod library;
pub(crate) mod optimize;
pub(crate) mod params;
pub(crate) mod path;
pub(crate) mod plots;
pub(crate) mod query;
mod resolve;
mod scope;
mod siblings;
pub(crate) mod source;
mod stack;
mod syntax_hints;
pub(crate) mod table;
mod tree;
pub(crate) mod value;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use analysis::AnalysisSpec;
pub(crate) use edits::Retype;
pub(crate) use tree::missing;

use crate::error::{Error, Result};
use crate::results::Setting;
use crate::tables::cache::DataFiles;
use crate::text;
use edits::Edits;
use element::{Body, Key};
use files::Files;
use params::Params;
use path::Target;
use resolve::{Definition, Resolver};
use scope::Scope;
use source::{Checked, Fault, Source, Sources, Span};
use tree::{Data, Entry, Item};
use value::{Slot, Value};

#[derive(Debug, Default)]
pub(crate) struct Document {
    pub title: Option<String>,
    /// In file order.
    pub analyses: Vec<AnalysisSpec>,
    pub plots: Vec<plots::PlotSpec>,
    pub base_dir: PathBuf,
    pub sources: Sources,
    pub conditions: Vec<(Key, Value)>,
    pub params: Params,
    /// Each comes after those that it contains, so the top level is last.
    pub bodies: Vec<Body>,
    pub set: Vec<Assignment>,
    pub data: Arc<DataFiles>,
    files: Arc<Files>,
    edits: Edits,
    /// The netlist's file, if it has one, and its includes.
    read_from: Vec<PathBuf>,
}

/// A value given by path.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub path: String,
    /// Of the path.
    pub span: Span,
    pub target: Target,
    pub value: Value,
}

/// The netlist's place among the sources, after the library.
const NETLIST: usize = 1;

impl Document {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        Self::read(Source::load(path)?, Some(path))
    }

    pub(crate) fn parse(text: &str, name: &str, base_dir: &Path) -> Result<Self> {
        Self::read(Source::new(name.to_owned(), text::normalize(text), base_dir.to_owned()), None)
    }

    fn read(source: Source, path: Option<&Path>) -> Result<Self> {
        let mut document =
            Self { base_dir: source.dir.clone(), sources: library::sources(), ..Self::default() };
        let mut files = Files::starting_at(path);
        let read = files.read(source, &mut document.sources);
        document.read_from = path.map(Path::to_owned).into_iter().chain(files.included.clone()).collect();
        document.files = Arc::new(files);
        read.and_then(|()| document.resolve()).map_err(|fault| document.sources.error(fault))?;
        Ok(document)
    }

    fn resolve(&mut self) -> Checked<()> {
        let files = &*Arc::clone(&self.files);
        let table = files.tables.last().map_or(&[][..], |file| &file.entries);
        self.title =
            tree::get(table, "title").map(|title| title.text("title")).transpose()?.map(str::to_owned);
        let params = files.definitions(&["params"], &self.sources)?;
        let globals = Params::declare(params.iter().map(|(_, entry)| *entry), &[], &Params::default())?;
        self.resolve_circuit(table, globals, files)?;
        for (index, (_, entry)) in (0..).zip(params) {
            let value = self.scope(entry.span).value(&entry.item, &self.params[index].slot())?;
            params::learn(&value, &mut self.params, &mut Params::default());
            self.params.define(index, value);
        }
        let mut set = Vec::new();
        for entry in tree::section(table, "set")? {
            tree::visit_dotted(
                &entry.key,
                entry.span,
                &entry.item,
                value::is_waveform,
                &mut |path, span, item| {
                    let target = self.target(path, span)?;
                    let value = self.scope(span).value_or_list(item, &target.slot)?;
                    set.push(Assignment { path: path.to_owned(), span, target, value });
                    Ok(())
                },
            )?;
        }
        set.iter().for_each(|set| params::learn(&set.value, &mut self.params, &mut Params::default()));
        self.set = set;
        self.analyses = tree::section(table, "analyses")?
            .iter()
            .map(|entry| self.read_analysis(entry))
            .collect::<Checked<_>>()?;
        self.plots = tree::section(table, "plots")?
            .iter()
            .map(|entry| self.read_plot(entry))
            .collect::<Checked<_>>()?;
        Ok(())
    }

    /// Reads the conditions, the types and the elements.
    fn resolve_circuit(&mut self, table: &[Entry], mut globals: Params, files: &Files) -> Checked<()> {
        let conditions = tree::section(table, "conditions")?;
        let spectrum = tree::get(conditions, "spectrum").and_then(Item::as_table).unwrap_or_default();
        globals.hold_in_kelvin(tree::get(spectrum, "blackbody").and_then(Item::as_text).unwrap_or_default());

        let own = files.definitions(&["models", "subcircuits"], &self.sources)?;
        let own: Vec<_> =
            own.iter().map(|&(section, entry)| Definition { entry, is_model: section == "models" }).collect();
        let library = library::definitions();
        let mut resolver = Resolver::new(&self.sources, globals, &own, &library);
        for entry in conditions {
            tree::visit_dotted(
                &entry.key,
                entry.span,
                &entry.item,
                value::is_waveform,
                &mut |name, span, item| {
                    let (key, slot) = Key::find(keys::CONDITIONS, name).ok_or_else(|| {
                        Fault::new(span, format!("`conditions` has no key `{name}`"))
                            .suggest(name, keys::names(keys::CONDITIONS))
                    })?;
                    self.conditions.push((key, resolver.value(item, &slot, &mut Params::default(), false)?));
                    Ok(())
                },
            )?;
        }
        own.iter().try_for_each(|definition| resolver.check(*definition))?;
        let mut retypes = Vec::new();
        for entry in tree::section(table, "set")? {
            tree::visit_dotted(
                &entry.key,
                entry.span,
                &entry.item,
                value::is_waveform,
                &mut |path, _, item| {
                    retypes.extend(item.as_text().and_then(|name| Retype::new(path, name, item.span)));
                    Ok(())
                },
            )?;
        }
        retypes.extend_from_slice(&self.edits.retypes);
        resolver.retypes = &retypes;
        let mut top = Body::default();
        resolver.add_elements(&mut top, tree::section(table, "elements")?)?;
        let span = top.elements.first().map_or(Span::NONE, |element| element.span);
        resolver.keep(top, span)?;
        (self.params, self.bodies) = (resolver.globals, resolver.bodies);
        Ok(())
    }

    pub(crate) fn top(&self) -> &Body {
        self.bodies.last().expect("the top level is always kept")
    }

    /// What names mean at the top level, for a value written at `span`.
    fn scope(&self, span: Span) -> Scope<'_> {
        Scope { globals: &self.params, locals: None, defining: None, dir: self.sources.dir(span) }
    }

    /// Checks what a caller gives to a path. A file that it names is looked for in `dir`.
    pub(crate) fn setting(&self, setting: &Setting, slot: &Slot, dir: &Path) -> Checked<Value> {
        let item = match setting {
            Setting::Number(number) => Item { span: Span::NONE, data: Data::Float(*number) },
            Setting::Text(text) if text.trim_start().starts_with(['[', '{', '"', '\'']) => {
                tree::parse_value(text.trim())?
            }
            Setting::Text(text) => Item { span: Span::NONE, data: Data::Text(text.clone()) },
        };
        Scope { dir, ..self.scope(Span::NONE) }.value_or_list(&item, slot)
    }

    /// Refuses a path that names nothing, or a value that it cannot take.
    pub(crate) fn check_setting(&self, path: &str, setting: &Setting) -> Result<()> {
        let value = self
            .target(path, Span::NONE)
            .and_then(|target| self.setting(setting, &target.slot, Path::new("")));
        value.map(drop).map_err(|fault| self.sources.error(fault))
    }

    /// What a data file holds. It is read once, and its faults are shown at `span`.
    pub(crate) fn read_data<T: Send + Sync + 'static>(
        &self,
        path: &Path,
        part: &str,
        span: Span,
        read: impl FnOnce() -> Result<T>,
    ) -> Checked<Arc<T>> {
        self.data.get(path, part, read).map_err(|error| Fault::new(span, error.to_string()))
    }

    /// The file's name in messages.
    pub(crate) fn name(&self) -> &str {
        &self.sources.0[NETLIST].name
    }

    pub(crate) fn text(&self) -> &str {
        &self.sources.0[NETLIST].text
    }

    /// Every file read so far: the netlist, includes, spectra, EQE tables and light maps.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.read_from.iter().cloned().chain(self.data.paths()).collect()
    }

    /// The error names the nearest analysis.
    pub(crate) fn analysis(&self, name: &str) -> Result<&AnalysisSpec> {
        self.analyses.iter().find(|analysis| analysis.name == name).ok_or_else(|| {
            let fault = Fault::new(Span::NONE, format!("{} has no analysis `{name}`", self.name()));
            self.sources.error(fault.suggest(name, self.analyses.iter().map(|analysis| &analysis.name)))
        })
    }

    /// An input error that shows the line of an analysis's key, or else of its name.
    pub(crate) fn analysis_error(&self, analysis: &AnalysisSpec, key: &str, message: String) -> Error {
        self.sources.error(Fault::new(analysis.span_of(key), message))
    }
}
