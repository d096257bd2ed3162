//! Takes a heading such as `Current density [2] (mA/cm²)` apart into its words and its unit.

use crate::units::headings::{Dimension, Measure, plain_char};

/// The label of a column or of a stated value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    /// The text without the unit.
    pub name: String,
    /// The name's words in lower case, split at punctuation, digits and `camelCase` humps.
    pub words: Vec<String>,
    pub unit: Option<Measure>,
    /// What stood in the last brackets, if it was no known unit.
    pub unknown_unit: Option<String>,
}

impl Heading {
    pub(crate) fn parse(text: &str) -> Self {
        let mut text: String = text.chars().take(200).map(plain_char).collect();
        // A potentiostat names its reference electrode: `V vs. Ref.`, `E (V vs SCE)`.
        if let Some(at) = text.find("V vs") {
            text.replace_range(at + 1..text[at..].find([')', ']']).map_or(text.len(), |end| at + end), "");
        }
        let text = text.trim().trim_end_matches([':', '=', ' ']);
        let text = axis_in_corner(text).unwrap_or(text);
        let groups = bracket_groups(text);
        let bracketed = groups.iter().rev().find_map(|&(open, close)| {
            let unit = Measure::parse(&text[open + 1..close])?;
            Some((format!("{} {}", text[..open].trim(), text[close + 1..].trim()), unit))
        });
        let (name, unit) = match bracketed.or_else(|| trailing_unit(text).filter(|found| !is_divisor(found)))
        {
            Some((name, unit)) => (name, Some(unit)),
            None => (text.to_owned(), None),
        };
        let name = name.trim_matches([' ', '_', ',', '/']);
        let name = name.strip_suffix(" in").unwrap_or(name).to_owned();
        let unknown_unit = groups.last().filter(|_| unit.is_none()).map(|&(a, b)| text[a + 1..b].to_owned());
        Self { words: words(&name), name, unit, unknown_unit }
    }

    pub(crate) fn has_word(&self, any_of: &[&str]) -> bool {
        self.words.iter().any(|word| any_of.contains(&word.as_str()))
    }

    /// Whether a word begins with one of `stems`.
    pub(crate) fn has_stem(&self, stems: &[&str]) -> bool {
        self.words.iter().any(|word| stems.iter().any(|stem| word.starts_with(stem)))
    }
}

/// The positions of each outermost pair of brackets.
fn bracket_groups(text: &str) -> Vec<(usize, usize)> {
    let (mut groups, mut depth, mut open) = (Vec::new(), 0, 0);
    for (at, c) in text.char_indices() {
        match c {
            '(' | '[' | '{' => {
                if depth == 0 {
                    open = at;
                }
                depth += 1;
            }
            ')' | ']' | '}' if depth > 0 => {
                depth -= 1;
                if depth == 0 {
                    groups.push((open, at));
                }
            }
            _ => {}
        }
    }
    groups
}

/// The corner of a matrix names both axes, that of the rows first: `U [V]/Time [h]`.
fn axis_in_corner(text: &str) -> Option<&str> {
    let [(open, close), _] = bracket_groups(text)[..] else { return None };
    let unit = Measure::parse(&text[open + 1..close])?;
    let is_axis = matches!(unit.dimension, Dimension::Volt | Dimension::Nanometre);
    (is_axis && text[close + 1..].trim_start().starts_with(['/', '\\'])).then(|| &text[..=close])
}

/// Whether an ending is only the area under a unit that is not known, as in `J (counts/cm²)`.
fn is_divisor((name, unit): &(String, Measure)) -> bool {
    let is_open = name.matches(['(', '[']).count() > name.matches([')', ']']).count();
    unit.dimension == Dimension::Cm2 && name.ends_with('/') && is_open
}

/// The longest ending that is a unit, as in `J_mA_cm2`, `Ewe/V` or just `mV`.
fn trailing_unit(text: &str) -> Option<(String, Measure)> {
    let starts = text.match_indices([' ', '_', '/', ',', '.']).map(|(at, _)| at + 1);
    std::iter::once(0)
        .chain(starts)
        .find_map(|at| Some((text[..at].to_owned(), Measure::parse(&text[at..])?)))
}

fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut before = ' ';
    for c in name.chars() {
        if c.is_alphanumeric() {
            let hump = before.is_lowercase() && c.is_uppercase();
            match words.last_mut() {
                Some(word) if before.is_alphanumeric() && !hump && before.is_numeric() == c.is_numeric() => {
                    word.extend(c.to_lowercase());
                }
                _ => words.push(c.to_lowercase().collect()),
            }
        }
        before = c;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separates_name_and_unit() {
        for (text, name, symbol) in [
            ("Current density [1] [mA/cm^2]", "Current density [1]", "mA/cm²"),
            ("J_mA_cm2", "J", "mA/cm²"),
            ("<I>/mA", "<I>", "mA"),
            ("Spannung in mV", "Spannung", "mV"),
            ("Voltage（V）", "Voltage", "V"),
            ("I (µA) dark", "I dark", "µA"),
            ("[mV]", "", "mV"),
        ] {
            let heading = Heading::parse(text);
            assert_eq!((heading.name.as_str(), heading.unit.unwrap().symbol().as_str()), (name, symbol));
        }
    }

    #[test]
    fn splits_words_at_humps_and_digits() {
        assert_eq!(Heading::parse("AnodeI2_dark").words, ["anode", "i", "2", "dark"]);
    }
}
