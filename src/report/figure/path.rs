//! Polylines: clipping, thinning, dashes, arrowheads and markers.

use super::scene::{Point, Rect, Scene};
use super::{Color, Marker, Stroke, Style};

/// How far a thinned line may stray, in pixels.
const TOLERANCE: f64 = 0.08;
const LINE_WIDTH: f64 = 1.75;
const MARKER_RADIUS: f64 = 3.5;
/// The length of line for each arrowhead.
const ARROW_SPACING: f64 = 260.0;
/// An arrowhead keeps so far from any other, and needs a straight line for half of that on each side.
const ARROW_ROOM: f64 = 24.0;

fn between(a: Point, b: Point, share: f64) -> Point {
    (a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1))
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (b.0 - a.0).hypot(b.1 - a.1)
}

/// The part of a segment inside `area` (Liang and Barsky).
pub(super) fn clip_segment(a: Point, b: Point, area: Rect) -> Option<(Point, Point)> {
    if area.contains(a) && area.contains(b) {
        return Some((a, b));
    }
    let (dx, dy) = (b.0 - a.0, b.1 - a.1);
    if !(dx.is_finite() && dy.is_finite()) {
        return None;
    }
    let (mut enter, mut leave) = (0f64, 1f64);
    let sides =
        [(-dx, a.0 - area.left), (dx, area.right - a.0), (-dy, a.1 - area.top), (dy, area.bottom - a.1)];
    for (outwards, room) in sides {
        if outwards < 0.0 {
            enter = enter.max(room / outwards);
        } else if outwards > 0.0 {
            leave = leave.min(room / outwards);
        } else if room < 0.0 {
            return None;
        }
    }
    // Rounding can leave the end of a very long segment far outside.
    let end = |share| {
        let (x, y) = between(a, b, share);
        (x.clamp(area.left, area.right), y.clamp(area.top, area.bottom))
    };
    (enter <= leave)
        .then(|| (if enter > 0.0 { end(enter) } else { a }, if leave < 1.0 { end(leave) } else { b }))
}

/// The stretches of a line that lie inside `area`, with no more points than can be seen.
pub(super) fn visible(points: impl Iterator<Item = Point>, area: Rect) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    let mut before = (f64::NAN, f64::NAN);
    for point in points {
        if let Some((from, to)) = clip_segment(before, point, area) {
            match pieces.last_mut() {
                Some(piece) if piece.last() == Some(&from) => piece.push(to),
                _ => pieces.push(vec![from, to]),
            }
        }
        before = point;
    }
    pieces.iter().map(|piece| simplified(&column_extremes(piece))).collect()
}

/// Of the successive points in each half pixel of x: the first, the lowest, the highest and the last.
fn column_extremes(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| (2.0 * a.0) as i64 == (2.0 * b.0) as i64) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let (lowest, highest) = ((0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height));
        let mut places = [0, lowest.unwrap_or(0), highest.unwrap_or(0), column.len() - 1];
        places.sort_unstable();
        kept.extend(places.map(|place| column[place]));
    }
    kept.dedup();
    kept
}

/// Ramer, Douglas and Peucker's thinning, on short stretches so that its worst case stays linear.
fn simplified(points: &[Point]) -> Vec<Point> {
    const STRETCH: usize = 512;
    let last = points.len() - 1;
    let mut kept = vec![points[0]];
    let mut pending: Vec<_> = (0..last).step_by(STRETCH).map(|k| (k, last.min(k + STRETCH))).rev().collect();
    while let Some((from, to)) = pending.pop() {
        let (a, b) = (points[from], points[to]);
        let (dx, dy) = (b.0 - a.0, b.1 - a.1);
        let squared_gap = |p: Point| {
            let along = ((p.0 - a.0) * dx + (p.1 - a.1) * dy) / (dx * dx + dy * dy).max(1e-12);
            let nearest = between(a, b, along.clamp(0.0, 1.0));
            (p.0 - nearest.0).powi(2) + (p.1 - nearest.1).powi(2)
        };
        match (from + 1..to).map(|k| (k, squared_gap(points[k]))).max_by(|p, q| p.1.total_cmp(&q.1)) {
            Some((farthest, gap)) if gap > TOLERANCE * TOLERANCE => {
                pending.extend([(farthest, to), (from, farthest)]);
            }
            _ => kept.push(b),
        }
    }
    kept
}

fn dashes(points: &[Point], on: f64, off: f64) -> Vec<Vec<Point>> {
    let mut dashes = vec![vec![points[0]]];
    let (mut drawing, mut left) = (true, on);
    for pair in points.windows(2) {
        let length = distance(pair[0], pair[1]);
        let mut done = 0.0;
        while length - done > left {
            done += left;
            let point = between(pair[0], pair[1], done / length);
            match dashes.last_mut() {
                Some(dash) if drawing => dash.push(point),
                _ => dashes.push(vec![point]),
            }
            drawing = !drawing;
            left = if drawing { on } else { off };
        }
        left -= length - done;
        if let Some(dash) = dashes.last_mut().filter(|_| drawing) {
            dash.push(pair[1]);
        }
    }
    dashes
}

/// The point at a distance along a line.
pub(super) fn along(points: &[Point], mut ahead: f64) -> Point {
    for pair in points.windows(2) {
        let length = distance(pair[0], pair[1]);
        if ahead < length {
            return between(pair[0], pair[1], ahead.max(0.0) / length);
        }
        ahead -= length;
    }
    points[points.len() - 1]
}

pub(super) fn length(points: &[Point]) -> f64 {
    points.windows(2).map(|pair| distance(pair[0], pair[1])).sum()
}

/// `taken` holds the places of all arrowheads so far.
pub(super) fn draw_arrowheads(scene: &mut Scene, points: &[Point], color: Color, taken: &mut Vec<Point>) {
    let total = length(points);
    let count = if total < ARROW_ROOM { 0.0 } else { (total / ARROW_SPACING).round().clamp(1.0, 3.0) };
    for part in 0..count as u8 {
        // Off centre first, so that the heads of a line traced both ways do not meet.
        let places = [0.38, 0.25, 0.5, 0.62, 0.12, 0.75, 0.88].map(|share| {
            let at = (f64::from(part) + share) * total / count;
            [-0.5, 0.0, 0.5].map(|side| along(points, at + side * ARROW_ROOM))
        });
        let is_free = |&[from, at, to]: &[Point; 3]| {
            distance(from, to) > 0.97 * ARROW_ROOM
                && taken.iter().all(|&other| distance(at, other) > ARROW_ROOM)
        };
        if let Some([from, at, to]) = places.into_iter().find(is_free) {
            draw_arrowhead(scene, at, (to.0 - from.0, to.1 - from.1), color);
            taken.push(at);
        }
    }
}

pub(super) fn draw_arrowhead(scene: &mut Scene, (x, y): Point, (dx, dy): Point, color: Color) {
    let (dx, dy) = (dx / dx.hypot(dy), dy / dx.hypot(dy));
    let corner = |along: f64, across: f64| (x + along * dx - across * dy, y + along * dy + across * dx);
    scene.polygon(vec![corner(6.0, 0.0), corner(-5.0, 4.2), corner(-5.0, -4.2)], color);
}

/// The part of a polygon inside `area` (Sutherland and Hodgman).
pub(super) fn clip_polygon(corners: Vec<Point>, area: Rect) -> Vec<Point> {
    let depths: [&dyn Fn(Point) -> f64; 4] =
        [&|p| p.0 - area.left, &|p| area.right - p.0, &|p| p.1 - area.top, &|p| area.bottom - p.1];
    depths.into_iter().fold(corners, |corners, depth| {
        let mut kept = Vec::new();
        for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            kept.extend((depth(a) >= 0.0).then_some(a));
            kept.extend(
                ((depth(a) < 0.0) != (depth(b) < 0.0))
                    .then(|| between(a, b, depth(a) / (depth(a) - depth(b)))),
            );
        }
        kept
    })
}

pub(super) fn draw_line(scene: &mut Scene, points: Vec<Point>, style: Style) {
    let Some(stroke) = style.stroke else { return };
    let pieces = match stroke {
        Stroke::Solid => vec![points],
        Stroke::Dashed => dashes(&points, 5.5, 5.0),
        Stroke::Dotted => dashes(&points, 0.6, 3.6),
        Stroke::LongDashed => dashes(&points, 12.0, 5.0),
    };
    pieces.into_iter().for_each(|piece| scene.line(piece, style.color, LINE_WIDTH * style.weight));
}

pub(super) fn draw_marker(scene: &mut Scene, (x, y): Point, style: Style) {
    let radius = MARKER_RADIUS * style.weight;
    let mut open_polygon = |corners: &[Point]| {
        let outline = corners.iter().chain(&corners[..1]).map(|(dx, dy)| (x + radius * dx, y + radius * dy));
        scene.polygon(outline.clone().collect(), Color::WHITE);
        scene.line(outline.collect(), style.color, 1.2);
    };
    match style.marker {
        None => {}
        Some(Marker::Dot) => scene.disc((x, y), radius, style.color),
        Some(Marker::Ring) => {
            scene.disc((x, y), radius + 0.25, style.color);
            scene.disc((x, y), (radius - 1.0).max(0.5), Color::WHITE);
        }
        Some(Marker::Square) => open_polygon(&[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)]),
        Some(Marker::Triangle) => open_polygon(&[(0.0, -1.2), (1.1, 0.75), (-1.1, 0.75)]),
        Some(Marker::Diamond) => open_polygon(&[(0.0, -1.2), (1.1, 0.0), (0.0, 1.2), (-1.1, 0.0)]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AREA: Rect = Rect { left: 0.0, top: 0.0, right: 100.0, bottom: 100.0 };

    #[test]
    fn lines_are_cut_at_the_frame_and_at_gaps() {
        let points = [(50.0, 50.0), (250.0, 150.0), (f64::NAN, 0.0), (10.0, 10.0), (20.0, 10.0)];
        let pieces = visible(points.into_iter(), AREA);
        assert_eq!(pieces, [[(50.0, 50.0), (100.0, 75.0)], [(10.0, 10.0), (20.0, 10.0)]]);
    }

    #[test]
    fn thinning_keeps_a_spike_of_one_row() {
        let points = (0..1_000_000).map(|k| (f64::from(k) * 1e-4, if k == 654_321 { 5.0 } else { 90.0 }));
        let pieces = visible(points, AREA);
        assert!(pieces[0].len() < 10);
        assert!(pieces[0].iter().any(|point| point.1 == 5.0));
    }
}
