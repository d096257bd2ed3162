//! Guesses the code page of text that is not Unicode, which a file does not name.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, IBM866, ISO_8859_2, ISO_8859_5, ISO_8859_7, KOI8_U, SHIFT_JIS,
    UTF_8, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253,
};

/// Lines with more than ASCII that are looked at; more would cost time and tell nothing new.
const SAMPLE_LINES: usize = 1000;

/// Only the symbols in units change a result, so this takes the page that yields the most of them.
/// Among equals it takes the one in which the words are likeliest, and then Western European.
pub(crate) fn likeliest(bytes: &[u8]) -> &'static Encoding {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.take(SAMPLE_LINES).flatten().copied().collect();
    let symbols = |encoding: &'static Encoding| {
        let (text, is_malformed) = encoding.decode_without_bom_handling(&sample);
        // UTF-8 may have a stray byte in it.
        (!is_malformed || encoding == UTF_8).then(|| unit_symbols(&text))
    };
    let pages =
        [UTF_8, BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1253, WINDOWS_1251, WINDOWS_1252, by_words(&sample)];
    pages.into_iter().max_by_key(|page| symbols(page)).unwrap_or(WINDOWS_1252)
}

/// A few words fit several pages, so a page that Windows does not save in gives way to its like.
fn by_words(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, true);
    let found = detector.guess(None, Utf8Detection::Deny);
    // A Western word seldom has three accents in a row, and a Cyrillic one reads as nothing else.
    if found == WINDOWS_1252 && sample.windows(3).any(|three| three.iter().all(|&byte| byte >= 0xC0)) {
        return WINDOWS_1251;
    }
    let alike = [
        (ISO_8859_2, WINDOWS_1250),
        (ISO_8859_5, WINDOWS_1251),
        (KOI8_U, WINDOWS_1251),
        (IBM866, WINDOWS_1251),
        (ISO_8859_7, WINDOWS_1253),
        (EUC_JP, GBK),
    ];
    alike.into_iter().find(|(rare, _)| *rare == found).map_or(found, |(_, usual)| usual)
}

/// The neighbours count, since the same bytes are letters elsewhere: μ is м in Cyrillic, and ³ is ł in Polish.
fn unit_symbols(text: &str) -> usize {
    let is_symbol = |&[before, symbol, after]: &[char; 3]| {
        let starts_word = before.is_ascii() && !before.is_ascii_alphabetic();
        match symbol {
            'µ' | '°' => starts_word && (after.is_ascii() || matches!(after, 'Ω' | '\u{2126}')),
            'μ' => starts_word && (after.is_ascii_alphabetic() || matches!(after, 'Ω' | '\u{2126}')),
            '℃' => starts_word,
            'Ω' | '\u{2126}' => {
                (before.is_ascii() || matches!(before, 'µ' | 'μ'))
                    && (after.is_ascii() || !after.is_alphabetic())
            }
            '²' | '³' => before == 'm' && !after.is_alphabetic(),
            _ => false,
        }
    };
    // Read as Greek, the Cyrillic м of these is a μ, so each must count for more.
    let is_cyrillic =
        |word: &&str| matches!(*word, "мА" | "мкА" | "мВ" | "мВт" | "Ом" | "мОм" | "мкм" | "нм" | "см");
    let cyrillic = text.split(|letter: char| !letter.is_alphabetic()).filter(is_cyrillic).count();
    let letters: Vec<char> = format!(" {text} ").chars().collect();
    letters.array_windows().filter(|three| is_symbol(three)).count() + 2 * cyrillic
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_are_read_in_their_own_script() {
        let titles: [(_, &[&str]); 5] = [
            (WINDOWS_1250, &["Ogniwo słoneczne", "Młody moduł, 25 °C", "Sluneční článek", "Měření při 5 µA"]),
            (
                WINDOWS_1251,
                &["Солнечный элемент", "модуль", "Большой модуль, 25 °C", "Сонячна батарея", "Щит 1 м"],
            ),
            (GBK, &["太阳能电池", "三结电池", "电池", "光伏组件 25℃", "聚光太阳电池的测试"]),
            (SHIFT_JIS, &["太陽電池の性能", "太陽電池", "モジュール", "三接合セル 5 μA", "集光"]),
            (
                WINDOWS_1252,
                &[
                    "25 °C",
                    "5 µA",
                    "1 cm²",
                    "Zelle für 5 µA/cm²",
                    "Größe",
                    "Cellule à trois étages",
                    "Célula pequeña",
                    "così è",
                    "Målt på taket",
                    "A – B",
                    "± 5 %",
                ],
            ),
        ];
        let mut garbled = Vec::new();
        for (page, titles) in titles {
            for title in titles {
                let text = format!("title = \"{title}\"\n[elements]\n");
                let bytes = page.encode(&text).0;
                if likeliest(&bytes).decode(&bytes).0 != text {
                    garbled.push((title, likeliest(&bytes).name()));
                }
            }
        }
        assert_eq!(garbled, []);
    }
}
