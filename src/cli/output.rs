//! Where results go. A file appears whole or not at all, inside its folder, and never in place of an input.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub(super) use super::draft::{Existing, write_file};
use crate::archive::container::fingerprint;
use crate::error::{Error, Result};
use crate::report::figure::{Figure, ImageFormat};
use crate::report::file_stem;
use crate::report::html::Report;
use crate::text::listed;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Plot {
    Svg,
    Png,
    Pdf,
    None,
}

/// The flags of every command that reports results.
#[derive(clap::Args)]
pub(super) struct OutputArgs {
    /// Folder for the files [default: results/<name of the input>]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Formats of the plots, with commas between them
    #[arg(long, value_name = "FORMATS", value_delimiter = ',', default_value = "svg", ignore_case = true)]
    plot: Vec<Plot>,
    /// Print one JSON document, and write files only with --out or --report
    #[arg(long)]
    pub json: bool,
    /// Also write report.html, a page to explore the results in a browser
    #[arg(long)]
    pub report: bool,
}

impl OutputArgs {
    pub(super) fn wants_files(&self) -> bool {
        !self.json || self.out.is_some() || self.report
    }

    /// The folder for the results of `input`, or `None` if no files are wanted.
    pub(super) fn folder(&self, input: &Path) -> Result<Option<Folder>> {
        if !self.wants_files() {
            return Ok(None);
        }
        let stem = input.file_stem().filter(|stem| !stem.as_encoded_bytes().iter().all(|&b| b == b'.'));
        let usual = || Path::new("results").join(stem.unwrap_or("unnamed".as_ref()));
        self.folder_at(self.out.clone().unwrap_or_else(usual)).map(|folder| Some(folder.protecting([input])))
    }

    pub(super) fn folder_at(&self, path: PathBuf) -> Result<Folder> {
        if self.plot.contains(&Plot::None) && self.plot.iter().any(|&plot| plot != Plot::None) {
            return Err(Error::input("--plot takes either `none` or formats, not both"));
        }
        // Found now, this does not cost the work that comes before the first file.
        let nearest = path.ancestors().find(|part| part.exists()).unwrap_or(Path::new("."));
        if !nearest.is_dir() {
            return Err(Error::input(format!(
                "{} is not a folder; give another with --out",
                nearest.display()
            )));
        }
        tempfile::tempfile_in(nearest).map_err(|error| unwritable(&path, &error))?;
        let formats =
            [(Plot::Svg, ImageFormat::Svg), (Plot::Png, ImageFormat::Png), (Plot::Pdf, ImageFormat::Pdf)];
        let formats =
            formats.iter().filter(|(plot, _)| self.plot.contains(plot)).map(|pair| pair.1).collect();
        Ok(Folder { path, formats, inputs: Vec::new(), written: Vec::new(), lower_case: HashSet::new() })
    }
}

fn unwritable(folder: &Path, error: &io::Error) -> Error {
    Error::other(format!("cannot write in {}: {error}; give another folder with --out", folder.display()))
}

/// A folder of results. It is made when the first file is written.
pub(super) struct Folder {
    path: PathBuf,
    formats: Vec<ImageFormat>,
    inputs: Vec<PathBuf>,
    written: Vec<String>,
    lower_case: HashSet<String>,
}

impl Folder {
    /// These files are never replaced.
    pub(super) fn protecting(mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.inputs.extend(inputs.into_iter().filter_map(|input| input.as_ref().canonicalize().ok()));
        self
    }

    pub(super) fn wants_plots(&self) -> bool {
        !self.formats.is_empty()
    }

    pub(super) fn has(&self, name: &str, ending: &str) -> bool {
        self.path.join(format!("{}.{ending}", file_stem(name))).exists()
    }

    /// Writes `<name>.<ending>`. The name may be any text of the user's; the ending is the caller's own.
    pub(super) fn write(
        &mut self,
        name: &str,
        ending: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        if self.written.is_empty() {
            fs::create_dir_all(&self.path).map_err(|error| unwritable(&self.path, &error))?;
        }
        let mut file = format!("{}.{ending}", file_stem(name));
        // On Windows and macOS, `IV.csv` would replace `iv.csv`.
        if !self.lower_case.insert(file.to_lowercase()) && !self.written.contains(&file) {
            file = format!("{}%-{:016x}.{ending}", file_stem(name), fingerprint(name.as_bytes()));
        }
        let path = self.path.join(&file);
        if path.canonicalize().is_ok_and(|path| self.inputs.contains(&path)) {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} is an input and is kept; give another folder with --out"
            )));
        }
        write_file(&path, Existing::Replace, fill)?;
        self.written.push(file);
        Ok(())
    }

    /// Writes `<name>.<part>.svg` and so on, in each format asked for; `part` may be empty.
    pub(super) fn plot(&mut self, name: &str, part: &str, figure: &Figure) -> Result<()> {
        for format in self.formats.clone() {
            let ending = format!("{part}.{}", format.extension());
            self.write(name, ending.trim_start_matches('.'), |out| out.write_all(&figure.render(format)?))?;
        }
        Ok(())
    }

    pub(super) fn report(&mut self, report: &Report) -> Result<()> {
        self.write("report", "html", |out| report.write(out))
    }

    /// Tables and plots under this name that were not written just now could be taken for new ones.
    pub(super) fn mention_leftovers(&self, name: &str) {
        let start = format!("{}.", file_stem(name));
        let files = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let mut old: Vec<String> = files
            .filter_map(|file| file.file_name().into_string().ok())
            .filter(|file| [".csv", ".svg", ".png", ".pdf"].iter().any(|ending| file.ends_with(ending)))
            .filter(|file| file.starts_with(&start) && !self.written.contains(file))
            .collect();
        if !old.is_empty() {
            old.sort();
            super::console::note(format!("left from an earlier run: {}", listed(&old, 12)));
        }
    }

    /// Says what was written.
    pub(super) fn announce(&self) {
        if !self.written.is_empty() {
            super::console::note(format!("wrote {} in {}", listed(&self.written, 8), self.path.display()));
        }
    }
}
