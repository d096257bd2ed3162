//! Files that hold no table, by name, so that the message can say what to do with them.

const AS_TABLE: &str = "export the numbers as CSV or xlsx";
const AS_MAP: &str = "a light map is a grey PNG or a table of numbers, and a curve is a table";
/// How a file begins, what it is, and the cure.
const SIGNATURES: [(&[u8], &str, &str); 18] = [
    (b"MATLAB 5.0 MAT", "a MATLAB file", "save the numbers with `writematrix`"),
    (b"MATLAB 7.3 MAT", "a MATLAB file", "save the numbers with `writematrix`"),
    (b"\x89HDF", "an HDF5 file", AS_TABLE),
    (b"\x93NUMPY", "a NumPy array", "save it with `numpy.savetxt`"),
    (b"CPYA ", "an Origin project", AS_TABLE),
    (b"CPYUA ", "an Origin project", AS_TABLE),
    (b"TDSm", "a TDMS file", AS_TABLE),
    (b"PAR1\x15", "a Parquet file", AS_TABLE),
    (b"SQLite format", "an SQLite database", AS_TABLE),
    (b"%PDF-", "a PDF document", AS_TABLE),
    (b"\x1f\x8b", "a gzip archive", "unpack it first"),
    (b"II*\0", "a TIFF picture", AS_MAP),
    (b"MM\0*", "a TIFF picture", AS_MAP),
    (b"II+\0", "a TIFF picture", AS_MAP),
    (b"\xff\xd8\xff", "a JPEG picture", AS_MAP),
    (b"GIF8", "a GIF picture", AS_MAP),
    (b"\x89PNG", "a PNG picture", "only a light map may be one"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
];
const SPICE_CARDS: [&str; 8] = [".model", ".subckt", ".end", ".ends", ".dc", ".tran", ".op", ".param"];
/// A simulator's listing repeats the deck above at least so many rows of results.
const LISTED_ROWS: usize = 5;

fn refusal(what: &str, cure: &str) -> String {
    format!("this is {what}, which is not read as data; {cure}")
}

/// Why a file that begins so is not read.
pub(super) fn binary(bytes: &[u8]) -> Option<String> {
    SIGNATURES.iter().find(|(start, ..)| bytes.starts_with(start)).map(|(_, what, cure)| refusal(what, cure))
}

/// Why this text is not read.
pub(super) fn text(text: &str) -> Option<String> {
    let start = text.trim_start();
    let mut values = serde_json::Deserializer::from_str(start).into_iter::<serde::de::IgnoredAny>();
    // Python writes NaN, which no parser of JSON takes.
    let is_object = start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
        && start.trim_end().ends_with('}');
    if is_object || (start.starts_with(['{', '[']) && values.all(|value| value.is_ok())) {
        return Some(refusal("JSON", AS_TABLE));
    }
    let first_words =
        || text.lines().filter_map(|line| line.split([' ', '\t', ',', ';']).find(|w| !w.is_empty()));
    if first_words().filter(|word| word.parse::<f64>().is_ok()).nth(LISTED_ROWS - 1).is_some() {
        return None;
    }
    if first_words().any(|word| SPICE_CARDS.iter().any(|card| word.eq_ignore_ascii_case(card))) {
        return Some(refusal("a SPICE deck", "run it in SPICE and give the table that it prints"));
    }
    let is_markup = ["<?xml", "<!DOCTYPE", "<!doctype", "<html"].iter().any(|tag| start.starts_with(tag));
    is_markup.then(|| refusal("XML or HTML", AS_TABLE))
}
