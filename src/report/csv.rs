//! CSV: base units, every digit, and text that a spreadsheet takes as text.

use std::io::{self, Write};

use crate::results::Label;
use crate::units::Unit;

/// Numbers formatted by one task.
const NUMBERS_PER_TASK: usize = 8192;
/// In one batch. More would only take fresh memory, which is slower than formatting.
const TASKS_PER_THREAD: usize = 4;

/// The unit in ASCII, since spreadsheets guess the encoding of a CSV file wrongly.
pub(super) fn ascii_symbol(unit: Unit) -> String {
    [("²", "2"), ("⁻³", "-3"), ("Ω", "ohm"), ("·", " "), ("°C", "degC"), ("□", "sq")]
        .iter()
        .fold(unit.symbol().into(), |symbol: String, (from, to)| symbol.replace(from, to))
}

pub(crate) fn push_number(line: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        // Adding zero turns −0 into 0.
        line.extend_from_slice(zmij::Buffer::new().format_finite(value + 0.0).as_bytes());
    } else if value.is_infinite() {
        line.extend_from_slice(if value > 0.0 { b"inf" } else { b"-inf" });
    }
}

pub(crate) fn push_text(line: &mut Vec<u8>, text: &str) {
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let guard = if formula { "'" } else { "" };
    let field = if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    };
    line.extend_from_slice(field.as_bytes());
}

/// The header line: "voltage (V),current (A)".
pub(crate) fn write_header<'a>(
    out: &mut dyn Write,
    labels: impl IntoIterator<Item = &'a Label>,
) -> io::Result<()> {
    let mut line = Vec::new();
    for (place, Label { name, unit }) in labels.into_iter().enumerate() {
        if place > 0 {
            line.push(b',');
        }
        match ascii_symbol(*unit).as_str() {
            "" => push_text(&mut line, name),
            symbol => push_text(&mut line, &format!("{name} ({symbol})")),
        }
    }
    line.push(b'\n');
    out.write_all(&line)
}

/// Rows that start with the same fields.
pub(crate) struct Block<'a> {
    /// Formatted fields, each followed by a comma.
    pub prefix: Vec<u8>,
    /// A column that is shorter than the longest leaves its fields empty.
    pub columns: Vec<&'a [f64]>,
}

impl Block<'_> {
    fn rows(&self) -> usize {
        self.columns.iter().map(|column| column.len()).max().unwrap_or(0)
    }

    fn format(&self, rows: std::ops::Range<usize>, text: &mut Vec<u8>) {
        for row in rows {
            text.extend_from_slice(&self.prefix);
            for column in &self.columns {
                if let Some(&value) = column.get(row) {
                    push_number(text, value);
                }
                text.push(b',');
            }
            text.pop();
            text.push(b'\n');
        }
    }
}

/// Writes the blocks in order. One batch is written while the next is formatted in parallel.
pub(crate) fn write_blocks(out: &mut dyn Write, blocks: &[Block]) -> io::Result<()> {
    let mut tasks = vec![Vec::new()];
    let mut room = NUMBERS_PER_TASK;
    for block in blocks {
        let (rows, width) = (block.rows(), block.columns.len());
        let mut start = 0;
        while start < rows {
            if room == 0 {
                tasks.push(Vec::new());
                room = NUMBERS_PER_TASK;
            }
            let end = rows.min(start + room.div_ceil(width));
            room = room.saturating_sub((end - start) * width);
            tasks.last_mut().expect("there is always a task").push((block, start..end));
            start = end;
        }
    }
    let size = TASKS_PER_THREAD * rayon::current_num_threads();
    let (mut ready, mut next) = (vec![Vec::new(); size], vec![Vec::new(); size]);
    for batch in tasks.chunks(size).chain([&[][..]]) {
        rayon::in_place_scope(|scope| {
            for (task, text) in batch.iter().zip(&mut next) {
                scope.spawn(move |_| task.iter().for_each(|(block, rows)| block.format(rows.clone(), text)));
            }
            ready.iter_mut().try_for_each(|text| out.write_all(text).map(|()| text.clear()))
        })?;
        std::mem::swap(&mut ready, &mut next);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(text: &str) -> String {
        let mut line = Vec::new();
        push_text(&mut line, text);
        String::from_utf8(line).unwrap()
    }

    #[test]
    fn text_never_becomes_a_formula_or_a_second_field() {
        assert_eq!(field("=cmd|x"), "'=cmd|x");
        assert_eq!(field(" @sum"), "' @sum");
        assert_eq!(field("v(a,b)"), "\"v(a,b)\"");
        assert_eq!(field("a;=1\"\n"), "\"a;=1\"\"\n\"");
    }

    #[test]
    fn long_blocks_keep_their_order_and_every_digit() {
        let values: Vec<f64> = (0..400_000).map(|k| f64::from(k) / 7.0).collect();
        let blocks = [
            Block { prefix: b"a,".into(), columns: vec![&values, &values] },
            Block { prefix: b"b,".into(), columns: vec![&values[..1], &[]] },
        ];
        let mut text = Vec::new();
        write_blocks(&mut text, &blocks).unwrap();
        let text = String::from_utf8(text).unwrap();
        let read: Vec<f64> = text.lines().filter_map(|line| line.rsplit(',').next()?.parse().ok()).collect();
        assert_eq!(read, values);
        assert!(text.ends_with("\nb,0.0,\n"));
    }
}
