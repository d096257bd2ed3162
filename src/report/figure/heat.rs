//! Values over a grid, as colours and contours.

use super::axis::Scale;
use super::scene::{Anchor, Image, Point, Rect, SMALL, Scene, Text};
use super::{Axis, Color, ColorBar, Legend, Style, bounds, path};
use crate::math::contour;

/// An uneven grid is painted on an even one of so many blocks.
const BLOCKS: usize = 360;
const MOST_LEVELS: usize = 8;
const NO: Color = Color(0xdc, 0xe6, 0xee);

#[derive(Clone, Debug)]
pub(super) struct HeatMap {
    /// The centres of its columns and of its rows, each rising.
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    /// Row after row.
    pub values: Vec<f64>,
    /// `None` for ones and zeros.
    pub quantity: Option<Axis>,
    /// What a one means.
    pub flag: String,
    /// Its height over its width, if it shows a place.
    pub aspect: Option<f64>,
}

impl HeatMap {
    pub fn bar(&self) -> Option<ColorBar> {
        Some(ColorBar::for_areas(self.quantity.clone()?, self.values.iter().copied()))
    }

    pub fn legend(&self) -> Legend {
        let entries =
            [("yes", Color::nth(1)), ("no", NO)].map(|(name, color)| (name.into(), Style::area(color, 1.0)));
        Legend { title: Some(self.flag.clone()), entries: entries.into() }
    }

    /// Each place has the colour of the nearest value, so that a cliff stays one.
    pub fn image(&self, area: Rect, x: &Scale, y: &Scale) -> Image {
        let (columns, mut rows) = (nearest(&self.xs, x), nearest(&self.ys, y));
        rows.reverse();
        let bar = self.bar();
        let color = |value: f64| match &bar {
            Some(bar) => bar.color(value),
            None if value == 0.0 => NO,
            None => Color::nth(1),
        };
        let palette: Vec<Color> = self.values.iter().map(|&value| color(value)).collect();
        let cell = |row: Option<usize>, column: Option<usize>| Some(palette[row? * self.xs.len() + column?]);
        let colors = rows.iter().flat_map(|&row| columns.iter().map(move |&column| cell(row, column)));
        Image { area, nx: columns.len(), colors: colors.map(|color| color.unwrap_or(Color::WHITE)).collect() }
    }

    /// At round values, each with its label and its colour. Its points are shares of the axes.
    pub fn contours(&self, x: &Scale, y: &Scale) -> Vec<(String, Color, Vec<Point>)> {
        // Nothing lies between two names.
        let is_smooth = self.aspect.is_none() && !x.has_categories() && !y.has_categories();
        let Some(bar) = self.bar().filter(|_| is_smooth) else { return Vec::new() };
        let shares =
            |values: &[f64], scale: &Scale| Vec::from_iter(values.iter().map(|&value| scale.share(value)));
        let (xs, ys, values) = (shares(&self.xs, x), shares(&self.ys, y), shares(&self.values, &bar.scale));
        let (least, most) = bounds(values.iter().copied()).unwrap_or_default();
        let levels =
            bar.scale.ticks(MOST_LEVELS).major.into_iter().filter(|tick| least < tick.0 && tick.0 < most);
        let lines = |(level, label): (f64, String)| {
            let color =
                if bar.color(bar.scale.value_at(level)).is_dark() { Color::WHITE } else { Color::INK };
            contour::lines(&xs, &ys, &values, level).into_iter().map(move |line| (label.clone(), color, line))
        };
        levels.flat_map(lines).collect()
    }

    pub fn draw_contours(&self, scene: &mut Scene, area: Rect, x: &Scale, y: &Scale) {
        let mut labels: Vec<(Text, Rect)> = Vec::new();
        for (label, color, line) in self.contours(x, y) {
            let pixels = line.into_iter().map(|(x, y)| (x * area.right, (1.0 - y) * area.bottom));
            for piece in path::visible(pixels, area) {
                let length = path::length(&piece);
                let at = |share: f64| {
                    let at = path::along(&piece, share * length);
                    let text = Text { text: label.clone(), at, size: SMALL, anchor: Anchor::Middle };
                    let bounds = text.bounds().grown(1.0);
                    (text, bounds)
                };
                let is_free = |(_, own): &(Text, Rect)| {
                    length > 4.0 * own.width()
                        && area.union(own.grown(2.0)) == area
                        && labels.iter().all(|(_, other)| !other.meets(own.grown(3.0)))
                };
                let place = [0.5, 0.35, 0.65, 0.2, 0.8].map(at).into_iter().find(is_free);
                labels.extend(place);
                scene.line(piece, color, 0.8);
            }
        }
        for (text, bounds) in labels {
            scene.polygon(bounds.outline(), Color::WHITE);
            scene.text(&text.text, text.at, SMALL, Anchor::Middle);
        }
    }
}

/// The range that reaches half a step past the first and the last centre.
pub(super) fn edges(centres: &[f64], is_log: bool) -> (f64, f64) {
    let beyond =
        |end: f64, inner: f64| if is_log { end * (end / inner).sqrt() } else { end + (end - inner) / 2.0 };
    let last = centres.len() - 1;
    (beyond(centres[0], centres[last.min(1)]), beyond(centres[last], centres[last.saturating_sub(1)]))
}

/// For even blocks along an axis, the centre that is nearest to each; none beyond the grid.
fn nearest(centres: &[f64], scale: &Scale) -> Vec<Option<usize>> {
    let mut shares = Vec::from_iter(centres.iter().map(|&centre| scale.share(centre)).zip(0..));
    shares.retain(|share| share.0.is_finite());
    shares.sort_by(|a, b| a.0.total_cmp(&b.0));
    let middle = |block: usize, blocks: usize| (block as f64 + 0.5) / blocks as f64;
    if shares.len() == centres.len()
        && shares
            .iter()
            .enumerate()
            .all(|(block, share)| (share.0 - middle(block, shares.len())).abs() < 1e-6)
    {
        return shares.iter().map(|share| Some(share.1)).collect();
    }
    if shares.len() < 2 {
        return vec![shares.first().map(|share| share.1)];
    }
    let (low, high) = edges(&Vec::from_iter(shares.iter().map(|share| share.0)), false);
    let borders = Vec::from_iter(shares.windows(2).map(|pair| pair[0].0.midpoint(pair[1].0)));
    let blocks = BLOCKS.max(shares.len());
    let owner = |at: f64| {
        (low..=high).contains(&at).then(|| shares[borders.partition_point(|&border| border < at)].1)
    };
    (0..blocks).map(|block| owner(middle(block, blocks))).collect()
}
