//! The report: one HTML file that needs nothing else.
//!
//! All that it shows is JSON within the page, which its script turns into elements. A user's text never
//! becomes markup.

mod runs;

use std::io::{self, Write};

use serde_json::{Value, json};

use super::figure::Figure;
use super::metrics::failure;
use super::summary::Summary;
use super::table::Table;
use crate::results::Results;
use crate::text::counted;

const MOST_FAILURES: usize = 20;

pub(crate) struct Report {
    title: String,
    netlist: Option<String>,
    sections: Vec<Value>,
}

/// An analysis, or the fits of some curves.
#[derive(Default)]
pub(crate) struct Section<'a> {
    pub name: &'a str,
    pub warnings: Vec<String>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// What the command prints.
    pub summary: String,
    pub table: Option<Table>,
    /// Each with its name.
    pub figures: &'a [(String, Figure)],
}

impl Report {
    pub(crate) fn new(title: &str, netlist: Option<String>) -> Self {
        Self { title: title.into(), netlist, sections: Vec::new() }
    }

    pub(crate) fn add(&mut self, mut section: Section) -> io::Result<()> {
        section.warnings.extend(section.figures.iter().flat_map(|figure| figure.1.warnings()));
        let figure =
            |(name, figure): &(String, Figure)| Ok(json!({ "name": name, "figure": figure.describe()? }));
        self.sections.push(json!({
            "name": section.name, "warnings": section.warnings, "notes": section.notes, "summary": section.summary,
            "table": section.table.as_ref().map(Table::describe),
            "figures": section.figures.iter().map(figure).collect::<io::Result<Value>>()?,
        }));
        Ok(())
    }

    pub(crate) fn add_results(&mut self, results: &Results, figures: &[(String, Figure)]) -> io::Result<()> {
        let failures = || results.runs.iter().filter_map(|run| failure(results, run));
        let mut warnings = results.warnings.clone();
        warnings.extend(failures().take(MOST_FAILURES).map(|error| error.to_string()));
        let more = failures().count().saturating_sub(MOST_FAILURES);
        warnings.extend((more > 0).then(|| format!("{} failed", counted(more, "further run"))));
        let runs::Runs { table, explorer, notes } = runs::Runs::of(results);
        let summary = Summary(results).to_string();
        self.add(Section { name: &results.name, warnings, notes, summary, table: Some(table), figures })?;
        self.sections.last_mut().into_iter().for_each(|section| section["explorer"] = explorer.clone());
        Ok(())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.sections.is_empty()
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let version = env!("CARGO_PKG_VERSION");
        let data = json!({ "title": self.title, "netlist": self.netlist, "version": version, "sections": self.sections });
        // Without a `<`, no text can end the element that holds it.
        let data = data.to_string().replace('<', "\\u003c");
        let (style, chart, page) =
            (include_str!("style.css"), include_str!("chart.js"), include_str!("page.js"));
        write!(
            out,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; \
             style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n<title>mjsim report</title>\n\
             <style>\n{style}</style>\n<body>\n<noscript>This report needs JavaScript.</noscript>\n\
             <script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n{chart}{page}</script>\n"
        )
    }
}
