//! Where a figure shows less than its user has asked for.

use super::scene::{NORMAL, PIXELS_PER_POINT, Page, Rect, Shape};
use super::{Figure, Panel, Series, bounds, panel, path};
use crate::results::distinct;
use crate::text::one_line;

/// A value at x = 0 below this share of the largest is rounding, as a dark current at 0 V is.
const ROUNDING: f64 = 1e-9;

impl Figure {
    /// Whole sentences, for a plot that the user has asked for.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let Some(name) = &self.name else { return Vec::new() };
        self.shortcomings().iter().map(|lack| one_line(&format!("the plot {name} {lack}"))).collect()
    }

    /// Each ends a sentence that starts with the plot.
    pub(crate) fn shortcomings(&self) -> Vec<String> {
        let mut lacks = Vec::new();
        if self.panels.iter().all(Panel::is_blank) {
            lacks.push("shows no point; check its limits, and that a log axis has values above 0".into());
        } else {
            let unseen = distinct(self.panels.iter().flat_map(Panel::unseen_data));
            lacks.extend(unseen.iter().map(|name| {
                format!("shows no point of `{name}`; check the units of those data, and the limits")
            }));
            if self.panels.iter().any(Panel::loses_values) {
                lacks.push("leaves out values at or below 0, which a log scale cannot show".into());
            }
        }
        let page = self.page();
        let points = page.zoom * NORMAL / PIXELS_PER_POINT;
        if points < 0.999 * self.paper.font_points() {
            lacks.push(format!("has room only for type of {points:.1} pt; give it a larger `size`"));
        }
        lacks.extend(self.shortened_text(&page).map(|text| {
            format!("has shortened a text to \"{text}\"; give a shorter label or title, or a larger `size`")
        }));
        lacks
    }

    /// The first with an ellipsis that is not the user's own.
    fn shortened_text<'a>(&self, page: &'a Page) -> Option<&'a str> {
        let axes = self.panels.iter().flat_map(|panel| {
            [&panel.x, &panel.y].into_iter().chain(panel.heat.iter().flat_map(|heat| &heat.quantity))
        });
        let labels = self.legend.entries.iter().map(|entry| &entry.0).chain(&self.title).chain(&self.source);
        let given = Vec::from_iter(labels.map(String::as_str).chain(axes.map(|axis| axis.name())));
        let is_cut = |word: &str| word.contains('…') && !given.iter().any(|text| text.contains(word));
        page.scene.shapes.iter().find_map(|shape| match shape {
            Shape::Text(text) if text.text.split(' ').any(is_cut) => Some(text.text.as_str()),
            _ => None,
        })
    }
}

impl Panel {
    /// Tells whether any of a series is in the frame.
    fn sight(&self) -> impl Fn(&Series) -> bool {
        let ((x, y), view) = (panel::scales(self), Rect::at((0.0, 0.0), (1.0, 1.0)).grown(1e-6));
        move |series| {
            let shares = series.points.iter().map(|point| (x.share(point.0), y.share(point.1)));
            shares.clone().any(|at| view.contains(at))
                || (series.style.stroke.is_some() && !path::visible(shares, view).is_empty())
        }
    }

    fn is_blank(&self) -> bool {
        let is_colored = self.heat.iter().any(|heat| {
            let bar = heat.bar();
            let share = |value: f64| bar.as_ref().map_or(value, |bar| bar.scale.share(value));
            heat.values.iter().any(|&value| share(value).is_finite())
        });
        !is_colored && !self.series.iter().any(self.sight())
    }

    fn unseen_data(&self) -> Vec<String> {
        let is_seen = self.sight();
        let unseen = self.series.iter().filter(|series| series.is_data && !is_seen(series));
        unseen.map(|series| series.name.clone().unwrap_or_default()).collect()
    }

    fn loses_values(&self) -> bool {
        let (across, _) = panel::scales(self);
        let points =
            || self.series.iter().flat_map(|series| &series.points).filter(|(x, y)| (x + y).is_finite());
        let largest = bounds(points().map(|point| point.1.abs())).map_or(0.0, |range| range.1);
        let is_lost = |&(x, y): &(f64, f64)| {
            let is_origin = x == 0.0 && y.abs() <= ROUNDING * largest;
            !is_origin && (self.x.loses(x) || (self.y.loses(y) && (0.0..=1.0).contains(&across.share(x))))
        };
        points().any(is_lost)
            || self.heat.iter().any(|heat| {
                let scales = [
                    (Some(&self.x), &heat.xs),
                    (Some(&self.y), &heat.ys),
                    (heat.quantity.as_ref(), &heat.values),
                ];
                scales.iter().any(|(axis, values)| {
                    axis.is_some_and(|axis| values.iter().any(|&value| axis.loses(value)))
                })
            })
    }
}
