//! The text of the files, places in it, and messages that show those places.

use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::error::Error;
use crate::{limits, text};

/// A stretch of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub file: u32,
    start: u32,
    end: u32,
}

impl Span {
    /// The place of what came from the caller rather than from a file.
    pub(crate) const NONE: Self = Self { file: u32::MAX, start: 0, end: 0 };

    pub(super) fn new(file: u32, range: Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }

    pub(super) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn is_in_a_file(self) -> bool {
        self.file != Self::NONE.file
    }

    /// The library comes first among a document's sources.
    pub(crate) fn is_in_library(self) -> bool {
        self.file == 0
    }
}

/// Bad input: where it is, what is wrong, and what to change.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub span: Span,
    pub message: String,
    pub help: Vec<String>,
}

pub(crate) type Checked<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: Vec::new() }
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help.push(help.into());
        self
    }

    /// Adds the known name that is nearest to a doubtful one, if any is near.
    pub(crate) fn hint<'a>(self, doubtful: &str, known: impl Iterator<Item = &'a String>) -> Self {
        match nearest(doubtful, &known.map(String::as_str).collect::<Vec<_>>()).filter(|_| doubtful.len() > 2)
        {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    /// Adds the known name that is nearest to a wrong one, or else the first few known names.
    pub(crate) fn suggest<S: AsRef<str>>(self, wrong: &str, known: impl IntoIterator<Item = S>) -> Self {
        const SHOWN: usize = 40;
        let known: Vec<S> = known.into_iter().collect();
        let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
        if let Some(name) = nearest(wrong, &known) {
            return self.help(format!("did you mean `{name}`?"));
        }
        match known.len() {
            0 => self,
            1..=SHOWN => self.help(format!("known here: {}", known.join(", "))),
            _ => self.help(format!("known here: {}, …", known[..SHOWN].join(", "))),
        }
    }
}

fn nearest<'a>(wrong: &str, known: &[&'a str]) -> Option<&'a str> {
    let lower: String = wrong.to_lowercase().chars().take(64).collect();
    // A single letter is near to every other.
    let length = lower.chars().count();
    let allowed = length.div_ceil(3).min(length.saturating_sub(1));
    let distance = |name: &str| {
        let name = name.to_lowercase();
        // Among equally near names, one with the same letters is a transposition.
        let foreign = lower.chars().filter(|letter| !name.contains(*letter)).count();
        (strsim::osa_distance(&lower, &name), foreign, name.len().abs_diff(lower.len()))
    };
    let candidates = known
        .iter()
        .filter(|name| **name != wrong && name.len() <= 4 * wrong.len() + 16)
        .map(|name| (distance(name), *name));
    candidates
        .min_by_key(|(distance, _)| *distance)
        .filter(|((edits, ..), _)| *edits <= allowed)
        .map(|best| best.1)
}

/// "a → b → a", from the names along a cycle.
pub(crate) fn cycle<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let first = names.first().cloned().unwrap_or_default();
    let elided = if names.len() > 12 { " → …" } else { "" };
    format!("{}{elided} → {first}", names[..names.len().min(12)].join(" → "))
}

#[derive(Clone, Debug)]
pub(super) struct Source {
    pub name: String,
    pub text: String,
    /// Where the files that it names are looked for.
    pub dir: PathBuf,
    line_starts: Vec<u32>,
    /// The encoding, if it had to be guessed.
    guess: Option<&'static str>,
}

impl Source {
    pub(super) fn new(name: String, text: String, dir: PathBuf) -> Self {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        Self { line_starts: std::iter::once(0).chain(breaks).collect(), name, text, dir, guess: None }
    }

    pub(super) fn load(path: &Path) -> Result<Self, Error> {
        let (text, guess) = text::decode_or_guess(&text::read_bytes(path, limits::NETLIST_BYTES)?);
        let dir = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { guess, ..Self::new(path.display().to_string(), text, dir) })
    }

    fn guess(&self) -> Option<String> {
        self.guess.map(|page| {
            format!("{} is not valid UTF-8, so its encoding is a guess: {page}; save it as UTF-8", self.name)
        })
    }

    /// The number, from 1, and the extent of the line that holds an offset.
    fn line(&self, offset: u32) -> (usize, Range<usize>) {
        let number = self.line_starts.partition_point(|start| *start <= offset);
        let end = self.line_starts.get(number).map_or(self.text.len(), |next| *next as usize - 1);
        (number, self.line_starts[number - 1] as usize..end)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(pub(super) Vec<Source>);

impl Sources {
    pub(super) fn get(&self, span: Span) -> Option<&Source> {
        self.0.get(span.file as usize)
    }

    /// A note for each file whose encoding was guessed.
    pub(crate) fn guesses(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter_map(Source::guess).map(|note| printable(&note))
    }

    /// Where a file that is named at a place is looked for.
    pub(super) fn dir(&self, span: Span) -> &Path {
        self.get(span).map_or(Path::new(""), |source| &source.dir)
    }

    /// "file:line".
    pub(crate) fn place(&self, span: Span) -> Option<String> {
        self.get(span).map(|source| format!("{}:{}", source.name, source.line(span.start).0))
    }

    /// A fault as one line, for a warning.
    pub(crate) fn warning(&self, fault: &Fault) -> String {
        let place = self.place(fault.span).map(|place| place + ": ").unwrap_or_default();
        printable(&fault.help.iter().fold(place + &fault.message, |text, help| format!("{text}; {help}")))
    }

    pub(crate) fn error(&self, fault: Fault) -> Error {
        let snippet = self.get(fault.span).map(|source| {
            let (number, line) = source.line(fault.span.start);
            let text = &source.text[line.clone()];
            let column = |offset: u32| text.floor_char_boundary(offset as usize - line.start);
            let marked = column(fault.span.start)..column(fault.span.end.max(fault.span.start));
            Snippet::source(text)
                .line_start(number)
                .path(source.name.as_str())
                .annotation(AnnotationKind::Primary.span(marked))
        });
        let help = fault.help.iter().map(|help| Level::HELP.message(printable(help)));
        let report =
            Level::ERROR.no_name().primary_title(printable(&fault.message)).elements(snippet).elements(help);
        Error::input(Renderer::plain().render(&[report]))
    }
}

/// Keeps control characters in a user's names away from the terminal.
fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', "\u{fffd}")
}
