//! The monotone piecewise cubic of Fritsch and Butland, with the slopes at its ends as SciPy takes them.

use std::ops::Range;

use super::Tangent;

/// Beyond its ends it goes on along the chord of the last interval.
#[derive(Debug, PartialEq)]
pub(crate) struct Pchip {
    /// The two lines, and between them a cubic for each interval.
    pieces: Vec<Cubic>,
}

/// A polynomial in the distance from `origin`, with the constant term first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cubic {
    /// Where it takes over from the piece before.
    pub from: f64,
    pub origin: f64,
    pub coefficients: [f64; 4],
}

impl Pchip {
    /// Two points or more, with rising `x`.
    pub fn new(points: &[[f64; 2]]) -> Self {
        let widths: Vec<f64> = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
        let chords: Vec<f64> =
            points.windows(2).zip(&widths).map(|(pair, h)| (pair[1][1] - pair[0][1]) / h).collect();
        let last = chords.len() - 1;
        let at_end = |near: usize, far: usize| {
            let slope =
                chords[near] + widths[near] * (chords[near] - chords[far]) / (widths[near] + widths[far]);
            let overshoots = chords[near] * chords[far] <= 0.0 && slope.abs() > 3.0 * chords[near].abs();
            match slope * chords[near] {
                agreement if agreement <= 0.0 => 0.0,
                _ if overshoots => 3.0 * chords[near],
                _ => slope,
            }
        };
        let slope = |k: usize| match k {
            0 => at_end(0, last.min(1)),
            _ if k > last => at_end(last, last.saturating_sub(1)),
            _ if chords[k - 1] * chords[k] <= 0.0 => 0.0,
            _ => {
                let (left, right) = (2.0 * widths[k] + widths[k - 1], widths[k] + 2.0 * widths[k - 1]);
                (left + right) / (left / chords[k - 1] + right / chords[k])
            }
        };
        let cubic = |k: usize| {
            let (h, [start, end]) = (widths[k], [k, k + 1].map(slope));
            let third = (start + end - 2.0 * chords[k]) / h;
            // From the end nearer to zero, where a small value would otherwise be a difference of large ones.
            let (knot, slope, second) = if points[k + 1][0] <= 0.0 {
                (k + 1, end, (end - chords[k]) / h + third)
            } else {
                (k, start, (chords[k] - start) / h - third)
            };
            Cubic {
                from: points[k][0],
                origin: points[knot][0],
                coefficients: [points[knot][1], slope, second, third / h],
            }
        };
        let line =
            |from, [origin, y]: [f64; 2], chord| Cubic { from, origin, coefficients: [y, chord, 0.0, 0.0] };
        let (before, end) = (line(f64::NEG_INFINITY, points[0], chords[0]), points[last + 1]);
        Self {
            pieces: [before]
                .into_iter()
                .chain((0..=last).map(cubic))
                .chain([line(end[0], end, chords[last])])
                .collect(),
        }
    }

    pub fn pieces(&self) -> &[Cubic] {
        &self.pieces
    }

    /// From the first point to the last.
    pub fn extent(&self) -> Range<f64> {
        self.pieces[1].from..self.pieces[self.pieces.len() - 1].from
    }

    pub fn at(&self, x: f64) -> Tangent {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.from <= x).max(1) - 1];
        let (d, [a, b, c, e]) = (x - piece.origin, piece.coefficients);
        Tangent { value: a + d * (b + d * (c + d * e)), slope: b + d * (2.0 * c + 3.0 * d * e) }
    }

    /// The runs of points over which it falls. It turns only at points.
    pub fn falls(&self) -> Vec<Range<f64>> {
        let mut falls: Vec<Range<f64>> = Vec::new();
        for pair in self.pieces[1..].windows(2) {
            let (from, to) = (pair[0].from, pair[1].from);
            if self.at(from.midpoint(to)).slope < 0.0 {
                let start = falls.pop_if(|last| last.end == from).map_or(from, |last| last.start);
                falls.push(start..to);
            }
        }
        falls
    }
}

#[cfg(test)]
mod tests {
    use super::Pchip;

    #[test]
    fn it_agrees_with_scipy() {
        let curve = Pchip::new(&[[-1.0, -3.0], [0.0, 0.0], [0.5, 2.0], [2.0, 1.0], [2.5, 1.0], [3.0, 4.0]]);
        for (x, expected) in [
            (-0.7, -2.228483870967742),
            (0.1, 0.430967741935484),
            (1.3, 1.4500740740740738),
            (2.2, 1.0),
            (2.9, 3.111999999999999),
        ] {
            assert!((curve.at(x).value - expected).abs() < 1e-13, "{x}: {:?}", curve.at(x));
        }
        assert_eq!([-2.0, 4.0].map(|x| curve.at(x).value), [-6.0, 10.0]);
        assert_eq!(curve.falls(), vec![0.5..2.0]);
    }
}
