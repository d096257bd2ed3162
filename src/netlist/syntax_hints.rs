//! Names the common ways of breaking TOML's syntax, and shows the right spelling.

use toml::de::DeValue;

use super::keys;
use super::source::{Fault, Span};
use crate::units::parse::DASHES;

const CURLY_DOUBLE: [char; 6] = ['“', '”', '„', '‟', '«', '»'];
const CURLY_SINGLE: [char; 3] = ['‘', '’', '‚'];
/// What comes along with text that is copied from a web page.
const INVISIBLE: [char; 6] = ['\u{ad}', '\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}'];

/// A cause, and the text as it should be.
type Slip = (&'static str, String);

pub(super) fn explain(text: &str, file: u32, error: &toml::de::Error) -> Fault {
    let range = error.span().unwrap_or(0..0);
    let at = text.floor_char_boundary(range.start);
    let start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let span = Span::new(file, at..range.end);
    if is_spice(text) {
        return Fault::new(span, "this is a SPICE deck, and mjsim reads only its own netlists, in TOML")
            .help("`mjsim new` lists examples to start from, and `mjsim models` the devices and their keys");
    }
    if is_dot_card(line) {
        return Fault::new(span, "this line is SPICE, not TOML")
            .help("`mjsim models` lists the devices and analyses, with their keys");
    }
    let is_repeat = error.message().contains("duplicate");
    match (!is_repeat).then(|| diagnose(line)).flatten() {
        Some((cause, cure)) => Fault::new(span, cause).help(format!("write {cure}")),
        None if is_repeat => {
            Fault::new(span, "duplicate key: this name is given twice").help("remove or rename one")
        }
        None => Fault::new(span, format!("this is not valid TOML: {}", error.message())),
    }
}

fn is_dot_card(line: &str) -> bool {
    const CARDS: &str = "ac backanno control dc end ends global ic inc include lib model op option options param print \
         step subckt temp title tran";
    let card = line.split_whitespace().next().and_then(|word| word.strip_prefix('.'));
    card.is_some_and(|card| CARDS.split(' ').any(|known| known.eq_ignore_ascii_case(card)))
}

/// Such as `R1 in out 1k`: a name that starts with a device's letter, two nodes, and a value or a model.
fn is_element_card(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().take(4).collect();
    let is_name = |word: &&str| word.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    words.len() == 4
        && words[0].starts_with(|letter: char| "bcdefghilmqrvx".contains(letter.to_ascii_lowercase()))
        && words[..3].iter().all(is_name)
        && words[..3].iter().any(|word| word.contains(|letter: char| letter.is_ascii_digit()))
}

/// It has SPICE's cards, and nothing of a netlist's own.
fn is_spice(text: &str) -> bool {
    let lines =
        || text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['*', '#']));
    let is_own = |line: &str| {
        let key = line.trim_start_matches('[').split(['.', '=', ']']).next().unwrap_or_default();
        keys::find(keys::DOCUMENT, key.trim()).is_some()
    };
    let is_mostly_elements = 2 * lines().filter(|line| is_element_card(line)).count() > lines().count();
    !lines().any(is_own) && (lines().any(is_dot_card) || is_mostly_elements)
}

fn diagnose(line: &str) -> Option<Slip> {
    let (bare, strings) = split_strings(line);
    let code = &line[..bare.len()];
    if bare.contains(CURLY_DOUBLE)
        || bare.contains(CURLY_SINGLE)
        || strings.iter().any(|text| ends_curly(text))
    {
        let straight = code.replace(CURLY_DOUBLE, "\"").replace(CURLY_SINGLE, "'");
        return Some(("TOML does not take curly quotes", straight.trim().to_owned()));
    }
    if let Some(path) = strings.iter().find(|text| text.starts_with('"') && text.contains('\\')) {
        return Some(("a backslash between double quotes starts an escape", path.replace('\\', "/")));
    }
    if bare.trim_start().starts_with("```") {
        return Some((
            "a Markdown fence is no part of a netlist",
            "only the lines between the fences".into(),
        ));
    }
    let odd_space = |letter: char| letter.is_whitespace() && !letter.is_ascii();
    if bare.contains(odd_space) {
        return Some(("TOML does not take a no-break space", code.replace(odd_space, " ").trim().to_owned()));
    }
    if bare.contains(INVISIBLE) {
        return Some(("this line has an invisible character", code.replace(INVISIBLE, "").trim().to_owned()));
    }
    if bare.contains(|letter| narrow(letter) != letter && !letter.is_alphabetic()) {
        let letters = code
            .char_indices()
            .map(|(at, letter)| if bare.as_bytes()[at] == b'"' { letter } else { narrow(letter) });
        return Some((
            "TOML does not take full-width signs or digits",
            letters.collect::<String>().trim().to_owned(),
        ));
    }
    if bare.trim_start().starts_with([';', '/', '*', '%']) {
        let comment = line.trim_start().trim_start_matches([';', '/', '*', '%']);
        return Some(("a comment starts with #", format!("#{comment}")));
    }
    decimal_comma(&bare).or_else(|| unquoted_key(&bare, code)).or_else(|| bad_value(&bare, code))
}

/// The ASCII character for a full-width one, as East Asian keyboards type them.
fn narrow(letter: char) -> char {
    if ('！'..='～').contains(&letter) { char::from((u32::from(letter) - 0xfee0) as u8) } else { letter }
}

/// A string that opens with a straight quote and runs on because it closes with a curly one.
fn ends_curly(text: &str) -> bool {
    text.contains(CURLY_DOUBLE) && !text[1..].ends_with('"')
}

/// The line up to its comment with each string's bytes replaced by `"`, and those strings.
fn split_strings(line: &str) -> (String, Vec<&str>) {
    let (mut bare, mut strings) = (String::new(), Vec::new());
    while let Some(letter) = line[bare.len()..].chars().next().filter(|letter| *letter != '#') {
        let rest = &line[bare.len()..];
        if matches!(letter, '"' | '\'') {
            let length = rest[1..].find(letter).map_or(rest.len(), |end| end + 2);
            strings.push(&rest[..length]);
            bare.push_str(&"\"".repeat(length));
        } else {
            bare.push(letter);
        }
    }
    (bare, strings)
}

fn decimal_comma(bare: &str) -> Option<Slip> {
    bare.split('=').skip(1).find_map(|value| {
        let (whole, rest) = value.trim_start().split_once(',')?;
        let fraction = rest.split([',', '}', ']']).next()?.trim_end();
        let is_whole = whole.parse::<i64>().is_ok();
        (is_whole && fraction.starts_with(|digit: char| digit.is_ascii_digit())).then(|| {
            let number = format!("{whole}.{fraction}");
            let cure = if DeValue::parse(&number).is_ok() { number } else { format!("\"{number}\"") };
            ("TOML does not take a decimal comma", cure)
        })
    })
}

fn unquoted_key(bare: &str, code: &str) -> Option<Slip> {
    const CAUSE: &str = "a key with anything but ASCII letters, digits, _ and - needs quotes";
    let is_plain =
        |key: &str| key.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-.\"".contains(letter));
    if !bare.contains('=') {
        let header = bare.trim().strip_prefix('[')?.trim_matches(['[', ']']);
        let name =
            header.split('.').map(str::trim).find(|name| !is_plain(name) && !name.contains([',', '"']))?;
        return Some((CAUSE, code.trim().replacen(name, &format!("\"{name}\""), 1)));
    }
    bare.match_indices('=').find_map(|(end, _)| {
        let mut depth = 0;
        let opens_key = |letter: char| {
            depth += i32::from(matches!(letter, ']' | ')')) - i32::from(matches!(letter, '[' | '('));
            matches!(letter, '{' | '=') || (letter == ',' && depth == 0)
        };
        let start = bare[..end].rfind(opens_key).map_or(0, |at| at + 1);
        let key = bare[start..end].trim();
        let is_key = !bare[..start].ends_with('=') && !key.contains('"');
        (is_key && !is_plain(key)).then(|| (CAUSE, format!("\"{key}\" = …")))
    })
}

fn bad_value(bare: &str, code: &str) -> Option<Slip> {
    let (mut start, mut depth) = (0, 0);
    for (at, letter) in bare.char_indices().chain([(bare.len(), ',')]) {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        if !"=,[]{}".contains(letter) || (letter == ',' && depth > 0) {
            continue;
        }
        let value = code[start..at].trim();
        let is_value = letter != '=' && !value.is_empty() && !bare[start..at].contains('"');
        let in_list = bare.contains(['=', ',']);
        if is_value && in_list && DeValue::parse(value).is_err() {
            return Some(respell(value));
        }
        start = at + 1;
    }
    None
}

fn respell(value: &str) -> Slip {
    let signed = value.replace(DASHES, "-");
    if let Ok(number) = signed.parse::<f64>() {
        let cause = if signed != value {
            "TOML takes only the plain minus sign"
        } else if !number.is_finite() {
            "TOML writes this in lower case"
        } else if value.contains('.') {
            "a number needs a digit on both sides of its decimal point, and no leading zeros"
        } else {
            "a number cannot have leading zeros"
        };
        return (cause, format!("{number:?}").to_lowercase());
    }
    match value.to_lowercase().as_str() {
        flag @ ("true" | "false") => ("TOML writes this in lower case", flag.to_owned()),
        _ if value.contains('\\') => {
            ("a path needs quotes, and no backslash", format!("\"{}\"", value.replace('\\', "/")))
        }
        _ => ("a quantity with a unit, an expression or a name needs quotes", format!("\"{value}\"")),
    }
}
