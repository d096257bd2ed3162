//! The command's tables and plots, for users of the library.

use std::io::{self, Write};

use super::figure::{Figure, ImageFormat};
use super::{plots, sheets};
use crate::results::Results;

/// One figure, not yet drawn.
#[derive(Clone, Debug)]
pub struct Plot {
    name: String,
    pub(crate) figure: Figure,
}

impl Plot {
    pub(crate) fn new(part: &str, figure: Figure) -> Self {
        Self { name: if part.is_empty() { "main" } else { part }.into(), figure }
    }

    /// `main`, or the middle of the file's name that `mjsim run` gives it, such as `power`; or a name in `[plots]`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Draws it as SVG.
    pub fn write_svg(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&self.figure.render(ImageFormat::Svg)?)
    }

    /// Draws it as PNG.
    pub fn write_png(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&self.figure.render(ImageFormat::Png)?)
    }

    /// Draws it as PDF, with its font embedded.
    pub fn write_pdf(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&self.figure.render(ImageFormat::Pdf)?)
    }
}

impl Results {
    /// Writes one row for each point of each run, as in `<analysis>.csv`.
    pub fn write_csv(&self, mut out: impl Write) -> io::Result<()> {
        sheets::rows(self, &mut out)
    }

    /// The figures that `mjsim run` draws of this analysis alone, the main one first.
    pub fn plots(&self) -> Vec<Plot> {
        plots::all(self).into_iter().map(|(part, figure)| Plot::new(&part, figure)).collect()
    }
}
