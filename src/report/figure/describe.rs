//! A figure as data, for the report's script to draw.

use std::io;

use serde_json::{Value, json};

use super::heat::HeatMap;
use super::scene::Rect;
use super::{ColorBar, Figure, Legend, Panel, Series, Style, panel, svg};
use crate::math::thinning;
use crate::report::json::brief;

/// The points of all lines of a panel, and the least that one line keeps.
const POINTS: (usize, usize) = (20_000, 40);
/// A larger map shows no values under the pointer.
const MOST_TILES: usize = 15_000;

impl Figure {
    pub(crate) fn describe(&self) -> io::Result<Value> {
        let figure = self.with_shared_prefixes();
        Ok(json!({
            "title": figure.title,
            "caption": figure.caption,
            "columns": figure.columns,
            "legend": legend(&figure.legend),
            "bar": figure.color_bar.as_ref().map(bar),
            "panels": figure.panels.iter().map(describe_panel).collect::<io::Result<Value>>()?,
        }))
    }
}

fn describe_panel(panel: &Panel) -> io::Result<Value> {
    let (x, y) = panel::scales(panel);
    let most = (POINTS.0 / panel.series.len().max(1)).max(POINTS.1);
    let series = |series: &Series| {
        let (xs, ys): (Vec<f64>, Vec<f64>) = series.points.iter().copied().unzip();
        let shares = [(&xs, &x), (&ys, &y)]
            .map(|(values, scale)| Vec::from_iter(values.iter().map(|&v| scale.share(v))));
        let kept = thinning::telling_rows(&[&shares[0], &shares[1]], most);
        let [kept_x, kept_y] =
            [&xs, &ys].map(|values| Value::from_iter(kept.iter().map(|&row| brief(values[row]))));
        json!({
            "x": kept_x, "y": kept_y, "style": style(series.style), "name": series.name.as_ref().or(series.label.as_ref()),
            "vertical": series.vertical, "thinned": kept.len() < xs.len(),
        })
    };
    let heat = |heat: &HeatMap| -> io::Result<Value> {
        let contour = |(label, color, line): (String, super::Color, Vec<(f64, f64)>)| {
            let (xs, ys): (Vec<Value>, Vec<Value>) =
                line.into_iter().map(|at| (brief(x.value_at(at.0)), brief(y.value_at(at.1)))).unzip();
            json!({ "x": xs, "y": ys, "label": label, "color": color.hex() })
        };
        let values = (heat.values.len() <= MOST_TILES)
            .then(|| Value::from_iter(heat.values.iter().copied().map(brief)));
        Ok(json!({
            "image": svg::data_url(&heat.image(Rect::at((0.0, 0.0), (1.0, 1.0)), &x, &y))?,
            "x": heat.xs, "y": heat.ys, "values": values, "aspect": heat.aspect,
            "bar": heat.bar().as_ref().map(bar), "legend": heat.quantity.is_none().then(|| legend(&heat.legend())),
            "contours": Value::from_iter(heat.contours(&x, &y).into_iter().map(contour)),
        }))
    };
    Ok(json!({
        "title": panel.title, "x": x.describe(), "y": y.describe(), "height": panel.height,
        "equal": panel.equal_scales,
        "series": Value::from_iter(panel.series.iter().filter(|series| !series.points.is_empty()).map(series)),
        "legend": legend(&Legend { title: None, entries: panel.entries().collect() }),
        "heat": panel.heat.as_ref().map(heat).transpose()?,
    }))
}

fn style(style: Style) -> Value {
    json!({
        "color": style.color.hex(), "family": style.arrows.unwrap_or(style.color).hex(), "weight": style.weight,
        "stroke": style.stroke.map(|stroke| format!("{stroke:?}")),
        "marker": style.marker.map(|marker| format!("{marker:?}")), "fill": style.fill,
    })
}

fn legend(legend: &Legend) -> Value {
    let entries = legend.entries.iter().map(|(label, own)| json!({ "label": label, "style": style(*own) }));
    json!({ "title": legend.title, "entries": Value::from_iter(entries) })
}

fn bar(bar: &ColorBar) -> Value {
    let colors = crate::report::spread(&bar.colors(), 17).into_iter().rev().map(super::Color::hex);
    json!({ "axis": bar.scale.describe(), "colors": Value::from_iter(colors) })
}
