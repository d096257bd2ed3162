//! Puts panels, key, title and caption on a page. Frames have a fixed size and the page grows around
//! whatever they draw, so nothing can overlap.

use super::scene::{Anchor, LARGE, LEADING, Page, Point, Rect, SMALL, Scene, wrapped};
use super::{Figure, panel};

const MARGIN: f64 = 12.0;
const GAP: f64 = 20.0;

fn frame_size(figure: &Figure) -> Point {
    match (figure.columns, figure.panels.len()) {
        (_, 1) => (500.0, 330.0),
        (1, 2) => (540.0, 250.0),
        (1, _) => (540.0, 190.0),
        (2, _) => (380.0, 265.0),
        _ => (300.0, 215.0),
    }
}

/// Where each frame of a row or a column starts, given how far its panels reach before and after that.
fn starts(reaches: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    let mut end = 0.0;
    let start = |(before, after): (f64, f64)| {
        let start = (end - before).round();
        end = start + after + GAP;
        start
    };
    reaches.map(start).collect()
}

/// The panels in their grid, and the rectangle around their frames.
fn grid(figure: &Figure) -> (Scene, Rect) {
    let drawn: Vec<_> = figure.panels.iter().map(|panel| panel::draw(panel, frame_size(figure))).collect();
    let bounds: Vec<Rect> = drawn.iter().map(|(scene, _)| scene.bounds()).collect();
    let columns = figure.columns.max(1);
    let column = |place: usize| bounds.iter().skip(place).step_by(columns).copied().reduce(Rect::union);
    let lefts = starts((0..columns).filter_map(column).map(|all| (all.left, all.right)));
    let rows = bounds.chunks(columns).filter_map(|row| row.iter().copied().reduce(Rect::union));
    let tops = starts(rows.map(|all| (all.top, all.bottom)));
    let mut scene = Scene::default();
    let mut frames = Vec::new();
    for (place, (panel, frame)) in drawn.into_iter().enumerate() {
        let corner = (lefts[place % columns], tops[place / columns]);
        scene.place(panel, corner);
        frames.push(Rect::at(corner, (frame.width(), frame.height())));
    }
    (scene, frames.into_iter().reduce(Rect::union).unwrap_or(Rect::at((0.0, 0.0), (300.0, 0.0))))
}

pub(super) fn compose(figure: &Figure) -> Page {
    let (mut scene, frames) = grid(figure);
    let (panels, legend) = (scene.bounds(), figure.legend.draw());
    let mut key_top = frames.top;
    if let Some(bar) = &figure.color_bar {
        let length = frames.height().min(330.0) - legend.bounds().height().min(100.0);
        scene.place(bar.draw(length), (panels.right + 14.0, key_top));
        key_top += length + GAP;
    }
    scene.place(legend, (panels.right + 14.0, key_top));
    let body = scene.bounds();
    let middle = (frames.left + frames.right) / 2.0;
    let title = wrapped(figure.title.as_deref().unwrap_or(""), LARGE, 2.0 * (middle - body.left));
    for (place, line) in title.iter().rev().enumerate() {
        scene.text(line, (middle, body.top - 16.0 - place as f64 * LARGE * LEADING), LARGE, Anchor::Middle);
    }
    let caption = wrapped(figure.caption.as_deref().unwrap_or(""), SMALL, body.right - frames.left);
    for (place, line) in caption.iter().enumerate() {
        scene.text(
            line,
            (frames.left, body.bottom + 16.0 + place as f64 * SMALL * LEADING),
            SMALL,
            Anchor::Start,
        );
    }
    let all = scene.bounds().grown(MARGIN);
    let mut page = Scene::default();
    page.place(scene, (-all.left.floor(), -all.top.floor()));
    Page { scene: page, width: all.width().ceil() as u32, height: all.height().ceil() as u32 }
}
