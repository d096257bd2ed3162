//! Reads files within a size limit, and decodes text however it was saved.

pub(crate) mod choice;
mod code_page;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// The bytes of a file of at most `limit` bytes.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let refuse = |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()));
    let failed = |error: std::io::Error| match error.kind() {
        // Windows calls a pattern that matched nothing an invalid name.
        std::io::ErrorKind::NotFound | std::io::ErrorKind::InvalidFilename => {
            refuse("there is no such file".into())
        }
        _ => refuse(error.to_string()),
    };
    let too_large = || refuse(format!("it is larger than the limit of {} MB", limit as f64 / 1e6));
    let file = File::open(path).map_err(failed)?;
    let metadata = file.metadata().map_err(failed)?;
    if metadata.is_dir() {
        return Err(refuse("it is a folder, not a file".into()));
    }
    if metadata.len() > limit {
        return Err(too_large());
    }
    // A pipe or a device states no length, so the read is bounded as well.
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// Decodes UTF-8, UTF-16 or a Windows code page. The result has no byte-order mark, and every line
/// ends in `\n`.
pub(crate) fn decode(bytes: &[u8]) -> String {
    decode_or_guess(bytes).0
}

/// As `decode`, with the name of the encoding if it had to be guessed.
pub(crate) fn decode_or_guess(bytes: &[u8]) -> (String, Option<&'static str>) {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    match (marked.or_else(|| unmarked_utf16(bytes)), std::str::from_utf8(bytes)) {
        (Some(encoding), _) => (normalize(&encoding.decode_with_bom_removal(bytes).0), None),
        (None, Ok(text)) => (normalize(text), None),
        (None, Err(_)) => {
            let page = code_page::likeliest(bytes);
            (normalize(&page.decode_without_bom_handling(bytes).0), Some(page.name()))
        }
    }
}

/// Drops byte-order marks and DOS's end-of-file mark, and makes every line end in `\n`.
pub(crate) fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// Mostly-ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(512);
    let mostly_zero = |side: usize| {
        2 * pairs().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs().count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(side, _)| mostly_zero(*side)).map(|(_, found)| found)
}

/// `text` with line breaks and other control characters turned into spaces.
pub(crate) fn one_line(text: &str) -> String {
    let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
    text.replace(breaks, " ")
}

/// "1 run", "2 runs".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first `most` names, and how many more there are.
pub(crate) fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(most).map(|name| one_line(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// `p(string[4].cell)` becomes `p(string[*].cell)`.
pub(crate) fn starred(name: &str) -> String {
    let parts: Vec<&str> =
        name.split('[').map(|part| part.split_once(']').map_or(part, |pair| pair.1)).collect();
    parts.join("[*]")
}

#[cfg(test)]
mod tests {
    use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253};

    use super::*;

    const SAMPLE: &str = "rs = \"13.6 mΩ\"\nil = \"5 μA\"\n";

    #[test]
    fn unicode_is_read_with_or_without_a_mark() {
        for text in [SAMPLE.to_owned(), format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"))] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes), SAMPLE);
            }
        }
    }

    #[test]
    fn code_pages_keep_the_symbols_of_units() {
        for page in [WINDOWS_1253, SHIFT_JIS, GBK, EUC_KR, BIG5] {
            assert_eq!(decode(&page.encode(SAMPLE).0), SAMPLE, "{}", page.name());
        }
        let russian = "Напряжение, В;Ток, мА";
        assert_eq!(decode(&WINDOWS_1251.encode(russian).0), russian);
        assert_eq!(decode(&[SAMPLE.as_bytes(), b"# \xe9"].concat()), format!("{SAMPLE}# \u{fffd}"));
        let western = "così è: 25 °C, 3 µA/cm²";
        assert_eq!(decode(&WINDOWS_1252.encode(western).0), western);
    }

    #[test]
    fn a_file_past_the_limit_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), "0123456789").unwrap();
        assert_eq!(read_bytes(file.path(), 10).unwrap(), b"0123456789");
        assert!(read_bytes(file.path(), 9).unwrap_err().to_string().contains("limit"));
    }
}
