//! Results as people and programs read them: tables, CSV, JSON and plots.
//! Nothing here prints or touches a file.

pub(crate) mod catalog;
pub(crate) mod csv;
pub(crate) mod document;
pub(crate) mod figure;
pub(crate) mod html;
pub(crate) mod json;
pub(crate) mod measured;
pub(crate) mod metrics;
pub(crate) mod plots;
pub(crate) mod public;
pub(crate) mod schema;
pub(crate) mod sheets;
pub(crate) mod summary;
pub(crate) mod table;

use crate::archive::container::fingerprint;

/// At most `most` of `items`, evenly spaced, the first and the last among them.
pub(crate) fn spread<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    if items.len() <= most {
        return items.to_vec();
    }
    (0..most).map(|k| items[k * (items.len() - 1) / (most - 1).max(1)].clone()).collect()
}

/// `name` as the start of a file's name that is harmless on every system and in an ngspice command.
/// Other characters become `%XX`, dots too, so two names never give the same file.
pub(crate) fn file_stem(name: &str) -> String {
    const LONGEST: usize = 150;
    let upper = name.to_ascii_uppercase();
    let numbered = |device| upper.strip_prefix(device).is_some_and(|n| matches!(n.as_bytes(), [b'0'..=b'9']));
    let reserved =
        ["CON", "PRN", "AUX", "NUL"].contains(&upper.as_str()) || numbered("COM") || numbered("LPT");
    let mut stem = String::new();
    for (place, letter) in name.char_indices() {
        if stem.len() > LONGEST {
            return format!("{stem}%-{:016x}", fingerprint(name.as_bytes()));
        }
        let plain = letter.is_alphanumeric() || letter == '_' || (letter == '-' && place > 0);
        if plain && !(reserved && place == 0) {
            stem.push(letter);
        } else {
            stem.extend(letter.to_string().bytes().map(|byte| format!("%{byte:02X}")));
        }
    }
    if stem.is_empty() { "%".into() } else { stem }
}

#[cfg(test)]
mod tests {
    use super::file_stem;

    #[test]
    fn names_cannot_leave_their_folder_or_meet() {
        assert_eq!(file_stem("../up"), "%2E%2E%2Fup");
        assert_eq!(file_stem("C:\\x"), "C%3A%5Cx");
        assert_eq!(file_stem("iv.metrics"), "iv%2Emetrics");
        assert_eq!(file_stem("nul"), "%6Eul");
        assert_eq!(file_stem("曲線_1-a"), "曲線_1-a");
        let (a, b) = (file_stem(&"a".repeat(999)), file_stem(&"a".repeat(998)));
        assert!(a != b && a.len() < 200);
    }
}
