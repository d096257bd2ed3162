//! Puts panels, key, title and caption on a page. Each is set beside what is already drawn, so nothing can
//! overlap. The page grows around frames of a fixed size, or the frames are sized to fill a given page.

use super::key::WIDEST_LEGEND;
use super::panel::{self, Drawn, KEY_GAP};
use super::scene::{
    Anchor, LARGE, LEADING, NORMAL, PIXELS_PER_MM, PIXELS_PER_POINT, Page, Point, Rect, SMALL, Scene, wrapped,
};
use super::{Figure, Legend};
use crate::results::chart::LegendPlace;

const MARGIN: f64 = 10.0;
/// A figure for a journal's column has hardly any.
const SIZED_MARGIN: f64 = 2.0;
const GAP: f64 = 18.0;
/// A smaller frame has no room for its ticks.
const LEAST_FRAME: Point = (90.0, 60.0);
/// A legend beside the frames may leave them no less of the page's width; otherwise it goes below.
const LEAST_WIDTH_SHARE: f64 = 0.55;
/// Ticks and lines of text change with the frames' size, so that is found by iteration.
const ROUNDS: usize = 12;
/// Type is reduced in such steps where a page is too small for its panels.
const SMALLER: f64 = 0.9;

/// Where a legend goes that is not in a frame.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Right,
    Below,
}

/// One way to arrange a figure.
#[derive(Clone, Copy)]
struct Arrangement {
    frame: Point,
    legend: LegendPlace,
    side: Side,
    /// What text may fill, if the page's width is given.
    width: Option<f64>,
}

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
        let start = end - before;
        end = start + after + GAP;
        start
    };
    reaches.map(start).collect()
}

/// The panels in their grid, the rectangle around their frames, and the legend that is still to be drawn.
fn grid(figure: &Figure, how: Arrangement) -> (Scene, Rect, Legend) {
    let is_alone = figure.panels.len() == 1;
    let mut rest = if how.legend == LegendPlace::None { Legend::default() } else { figure.legend.clone() };
    let mut drawn = Vec::new();
    for panel in &figure.panels {
        let is_cornered = drawn.is_empty() && matches!(how.legend, LegendPlace::Corner { .. });
        let mut legend = if is_alone || is_cornered { std::mem::take(&mut rest) } else { Legend::default() };
        legend.entries.extend(panel.entries());
        let Drawn { mut scene, frame, outside } = panel::draw(panel, how.frame, legend, how.legend);
        match outside {
            Some(legend) if is_alone || is_cornered => rest = legend,
            Some(legend) => {
                scene.place(legend.draw(WIDEST_LEGEND, f64::MAX), (scene.bounds().right + KEY_GAP, 0.0))
            }
            None => {}
        }
        drawn.push((scene, frame));
    }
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
    (scene, frames.into_iter().reduce(Rect::union).unwrap_or(Rect::at((0.0, 0.0), (300.0, 0.0))), rest)
}

/// The whole figure, and the rectangle around its frames. Also tells whether a legend lies outside them.
fn arrange(figure: &Figure, how: Arrangement) -> (Scene, Rect, bool) {
    let (mut scene, frames, legend) = grid(figure, how);
    let panels = scene.bounds();
    let mut key_top = frames.top;
    let beside =
        if how.side == Side::Right { legend.draw(WIDEST_LEGEND, f64::MAX) } else { Scene::default() };
    if let Some(bar) = figure.color_bar.as_ref().filter(|_| how.legend != LegendPlace::None) {
        let length = (frames.height().min(330.0) - beside.bounds().height().min(100.0)).max(LEAST_FRAME.1);
        scene.place(bar.draw(length), (panels.right + KEY_GAP, key_top));
        key_top += length + GAP;
    }
    scene.place(beside, (panels.right + KEY_GAP, key_top));
    let body = scene.bounds();
    let width = how.width.unwrap_or(body.width());
    // Centred on the frames, as far as the body's width allows.
    let middle = |length: f64| {
        frames.left.midpoint(frames.right).min(body.right - length / 2.0).max(body.left + length / 2.0)
    };
    if how.side == Side::Below && !legend.is_empty() {
        let below = legend.draw(width, 0.0);
        let length = below.bounds().width();
        scene.place(below, (middle(length) - length / 2.0, body.bottom + 4.0));
    }
    let title = wrapped(figure.title.as_deref().unwrap_or(""), LARGE, width);
    let centre = middle(title.iter().map(|line| super::scene::text_width(line, LARGE)).fold(0.0, f64::max));
    for (line, place) in title.iter().rev().zip(0..) {
        scene.text(
            line,
            (centre, body.top - 12.0 - f64::from(place) * LARGE * LEADING),
            LARGE,
            Anchor::Middle,
        );
    }
    let (bottom, left) = (scene.bounds().bottom, if how.width.is_some() { body.left } else { frames.left });
    let caption = [&figure.source, &figure.caption].into_iter().flatten();
    for (line, place) in caption.flat_map(|text| wrapped(text, SMALL, width - (left - body.left))).zip(0..) {
        scene.text(&line, (left, bottom + 14.0 + f64::from(place) * SMALL * LEADING), SMALL, Anchor::Start);
    }
    (scene, frames, !legend.is_empty())
}

/// The arrangement with the largest frames that stays within `room`, if its frames are large enough.
fn fill(figure: &Figure, room: Point, mut how: Arrangement) -> Option<(Scene, Rect, bool)> {
    let rows: f64 = figure.panels.chunks(figure.columns.max(1)).map(|row| row[0].height).sum();
    let counts = (figure.columns.max(1) as f64, rows.max(1.0));
    how.frame = (0.8 * room.0 / counts.0, 0.75 * room.1 / counts.1);
    for round in 0..ROUNDS {
        let arranged = arrange(figure, how);
        let bounds = arranged.0.bounds();
        let spare = (room.0 - bounds.width(), room.1 - bounds.height());
        // After the first rounds the frames only shrink, which ends any cycle.
        let may_grow = round < ROUNDS / 3;
        if spare.0.min(spare.1) >= 0.0 && (spare.0.max(spare.1) < 1.5 || !may_grow) {
            return (how.frame.0 >= LEAST_FRAME.0 && how.frame.1 >= LEAST_FRAME.1).then_some(arranged);
        }
        let change = |spare: f64| if may_grow || spare < 0.0 { spare - 0.5 } else { 0.0 };
        how.frame.0 = (how.frame.0 + change(spare.0) / counts.0).max(LEAST_FRAME.0 / 2.0);
        how.frame.1 = (how.frame.1 + change(spare.1) / counts.1).max(LEAST_FRAME.1 / 2.0);
    }
    None
}

/// With the legend where it was asked for, or else to the right, or else below.
fn fit(figure: &Figure, room: Point) -> Option<Scene> {
    let attempt =
        |legend, side| fill(figure, room, Arrangement { frame: room, legend, side, width: Some(room.0) });
    let is_wide = |(_, frames, _): &(Scene, Rect, bool)| frames.width() >= LEAST_WIDTH_SHARE * room.0;
    let inside = attempt(figure.legend_place, Side::Below);
    if !matches!(inside, Some((_, _, false))) && figure.legend_place != LegendPlace::None {
        let outside = attempt(LegendPlace::Outside, Side::Right).filter(is_wide);
        return outside
            .or(inside)
            .or_else(|| attempt(LegendPlace::Outside, Side::Below))
            .map(|found| found.0);
    }
    inside.map(|found| found.0)
}

fn centred(scene: Scene, size: Point, zoom: f64, is_sized: bool) -> Page {
    let (bounds, mut page) = (scene.bounds(), Scene::default());
    page.place(
        scene,
        ((size.0 - bounds.left - bounds.right) / 2.0, (size.1 - bounds.top - bounds.bottom) / 2.0),
    );
    Page { scene: page, size, zoom, is_sized }
}

pub(super) fn compose(figure: &Figure) -> Page {
    let zoom = figure.paper.font_points() * PIXELS_PER_POINT / NORMAL;
    let free = || {
        let (frame, legend) = (frame_size(figure), figure.legend_place);
        arrange(figure, Arrangement { frame, legend, side: Side::Right, width: None }).0
    };
    let Some([width, height]) = figure.paper.millimetres.map(|size| size.map(|mm| mm * PIXELS_PER_MM)) else {
        let scene = free();
        let all = scene.bounds().grown(MARGIN);
        return centred(scene, (all.width().ceil(), all.height().ceil()), zoom, false);
    };
    let page = |scene, zoom: f64| centred(scene, (width / zoom, height / zoom), zoom, true);
    let room = |zoom: f64| (width / zoom - 2.0 * SIZED_MARGIN, height / zoom - 2.0 * SIZED_MARGIN);
    let mut zooms = (0..ROUNDS as i32).map(|step| zoom * SMALLER.powi(step));
    zooms.find_map(|zoom| Some(page(fit(figure, room(zoom))?, zoom))).unwrap_or_else(|| {
        let scene = free();
        let all = scene.bounds().grown(MARGIN);
        page(scene, (width / all.width()).min(height / all.height()))
    })
}
