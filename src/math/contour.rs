//! Lines of equal value on a rectangular grid, by marching squares.

use std::collections::BTreeMap;

/// The side between two neighbouring points of the grid, the lower number first.
type Side = (usize, usize);

/// `values` are in rows of `xs.len()`. A square with a corner that is not finite is left out.
pub(crate) fn lines(xs: &[f64], ys: &[f64], values: &[f64], level: f64) -> Vec<Vec<(f64, f64)>> {
    let nx = xs.len();
    let mut links: BTreeMap<Side, Vec<Side>> = BTreeMap::new();
    for first in (0..values.len().saturating_sub(nx)).filter(|first| first % nx + 1 < nx) {
        let corners = [first, first + 1, first + nx + 1, first + nx];
        let mean = corners.iter().map(|&corner| values[corner]).sum::<f64>() / 4.0;
        let sides =
            (0..4).map(|k| (corners[k].min(corners[(k + 1) % 4]), corners[k].max(corners[(k + 1) % 4])));
        let mut crossed: Vec<Side> =
            sides.filter(|&(a, b)| mean.is_finite() && (values[a] < level) != (values[b] < level)).collect();
        // At a saddle, the corners that differ from the centre are cut off.
        if crossed.len() == 4 && (mean < level) != (values[first] < level) {
            crossed.rotate_right(1);
        }
        for &[a, b] in crossed.as_chunks().0 {
            links.entry(a).or_default().push(b);
            links.entry(b).or_default().push(a);
        }
    }
    let point = |(a, b): Side| {
        let share = (level - values[a]) / (values[b] - values[a]);
        (xs[a % nx] + share * (xs[b % nx] - xs[a % nx]), ys[a / nx] + share * (ys[b / nx] - ys[a / nx]))
    };
    // Open lines are followed from an end; what is left then is loops.
    let mut starts: Vec<Side> = links.keys().copied().collect();
    starts.sort_by_key(|side| links[side].len());
    let follow = |mut at: Side| {
        let mut line = vec![point(at)];
        while let Some(next) = links.get_mut(&at).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|&side| side != at);
            line.push(point(next));
            at = next;
        }
        line
    };
    starts.into_iter().map(follow).filter(|line| line.len() > 1).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_cone_has_one_closed_circle_and_a_plane_one_open_line() {
        let axis: Vec<f64> = (-20..=20).map(|k| 0.1 * f64::from(k)).collect();
        let grid = |f: fn(f64, f64) -> f64| {
            Vec::from_iter(axis.iter().flat_map(|&y| axis.iter().map(move |&x| f(x, y))))
        };
        let [circle] = &super::lines(&axis, &axis, &grid(f64::hypot), 1.23)[..] else { panic!() };
        assert_eq!(circle.first(), circle.last());
        assert!(circle.iter().all(|(x, y)| (x.hypot(*y) - 1.23).abs() < 2e-3));
        let [line] = &super::lines(&axis, &axis, &grid(|x, y| x + 2.0 * y), 0.55)[..] else { panic!() };
        assert!(line.iter().all(|(x, y)| (x + 2.0 * y - 0.55).abs() < 1e-12));
        assert_eq!((line[0].0 - line[line.len() - 1].0).abs(), 4.0);
    }
}
