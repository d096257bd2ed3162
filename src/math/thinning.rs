//! Picks the rows that carry the shape of some columns.

use std::collections::BinaryHeap;

/// At most `most` rows, in order: the ends, and again and again the one that straight lines through the
/// others miss most. Each column counts by its range. The edge of a gap counts most of all.
pub(crate) fn telling_rows(columns: &[&[f64]], most: usize) -> Vec<usize> {
    let count = columns.first().map_or(0, |column| column.len());
    if count <= most.max(2) {
        return (0..count).collect();
    }
    let weight = |column: &&[f64]| {
        let (low, high) =
            super::least_squares::extent(column.iter().copied().filter(|value| value.is_finite()));
        if high > low { (high - low).recip() } else { 0.0 }
    };
    let weights: Vec<f64> = columns.iter().map(weight).collect();
    let worst = |from: usize, to: usize| {
        let miss = |row: usize| {
            let share = (row - from) as f64 / (to - from) as f64;
            let off = |(column, weight): (&&[f64], &f64)| match column[row]
                - column[from]
                - share * (column[to] - column[from])
            {
                off if off.is_finite() => weight * off.abs(),
                _ => f64::from(u8::from(column[row].is_finite() != column[row - 1].is_finite())),
            };
            // The bits of a positive number sort as it does. Among equals the middle is taken.
            (
                columns.iter().zip(&weights).map(off).sum::<f64>().to_bits(),
                (row - from).min(to - row),
                row,
                from,
                to,
            )
        };
        (from + 1..to).map(miss).max()
    };
    let (mut kept, mut gaps) = (vec![0, count - 1], BinaryHeap::from_iter(worst(0, count - 1)));
    while let Some((_, _, row, from, to)) = gaps.pop().filter(|_| kept.len() < most) {
        kept.push(row);
        gaps.extend(worst(from, row).into_iter().chain(worst(row, to)));
    }
    kept.sort_unstable();
    kept
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_spike_and_a_corner_are_kept() {
        let value = |row: i32| if row == 777 { 50.0 } else { f64::from((row - 300).min(0)) };
        let column: Vec<f64> = (0..10_000).map(value).collect();
        assert_eq!(super::telling_rows(&[&column], 6), [0, 300, 776, 777, 778, 9_999]);
    }
}
