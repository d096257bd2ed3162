use super::scene::{Rect, Shape};
use super::*;
use crate::units::Unit;

fn panel(points: &[(f64, f64)], log: bool) -> Panel {
    let axis = |name| if log { Axis::new(name, Unit::Ampere).log() } else { Axis::new(name, Unit::Volt) };
    let style = Style::line(Color::nth(0)).stroke(Stroke::Dashed).marker(Marker::Ring).arrows();
    Panel::new(axis("x"), axis("y")).with(Series::new(points.iter().copied(), style).label("series"))
}

fn svg(figure: &Figure) -> String {
    String::from_utf8(figure.render(ImageFormat::Svg).unwrap()).unwrap()
}

#[track_caller]
fn assert_texts_are_apart_and_on_the_page(figure: &Figure, case: &str) {
    let page = figure.page();
    let texts = page.scene.shapes.iter().filter_map(|shape| match shape {
        Shape::Text(text) => Some((&text.text, text.bounds())),
        _ => None,
    });
    let (texts, sheet) = (Vec::from_iter(texts), Rect::at((0.0, 0.0), page.size));
    for (k, (text, bounds)) in texts.iter().enumerate() {
        assert_eq!(sheet.union(*bounds), sheet, "{case}: {text}");
        assert_eq!(texts[..k].iter().find(|other| other.1.meets(*bounds)), None, "{case}: {text}");
    }
}

#[test]
fn any_data_give_a_page_on_which_no_texts_overlap() {
    let cases: [&[(f64, f64)]; 7] = [
        &[(f64::NAN, f64::NAN)],
        &[(0.0, 0.0)],
        &[(1.0, f64::NAN), (f64::INFINITY, 2.0)],
        &[(1.0, 6.9), (1.0 + 1e-8, 6.9 + 1e-15)],
        &[(-f64::MAX, f64::MAX), (f64::MAX, 5e-324)],
        &[(1e-290, -1e290), (1e290, 1e290)],
        &[(-123_456.7, 1e-35), (-123_456.6, 10.0)],
    ];
    for (points, log) in cases.iter().flat_map(|points| [(points, false), (points, true)]) {
        let values: Vec<f64> = points.iter().map(|point| point.1).collect();
        let axis = || Axis::new("value", Unit::Watt);
        let panels = vec![
            panel(points, log),
            Panel::histogram(axis(), axis(), &values),
            Panel::picture([axis(), axis()], [(0.0, 0.0), (0.3, 0.1)], (1, values), Ok(axis())).title("map"),
        ];
        let mut figure = Figure::new(panels, 2).title("word ".repeat(200)).caption("note");
        assert!(!svg(&figure).contains("NaN"), "{points:?}");
        assert!(figure.page().size < (1500.0, 0.0), "{points:?}");
        for size in [None, Some([85.0, 60.0]), Some([180.0, 120.0])] {
            figure.paper.millimetres = size;
            assert_texts_are_apart_and_on_the_page(&figure, &format!("{points:?} at {size:?}"));
        }
    }
}

#[test]
fn one_column_of_a_journal_keeps_its_type_whatever_the_legend() {
    let corner = LegendPlace::Corner { is_upper: true, is_left: false };
    for place in [LegendPlace::Best, corner, LegendPlace::Outside, LegendPlace::None] {
        for (count, length) in [(1, 1), (3, 4), (7, 1), (7, 3), (12, 1)] {
            let entry = |k| (format!("{}{k}", "sample ".repeat(length)), Style::line(Color::nth(k)));
            let legend = Legend { title: Some("Doping".into()), entries: (0..count).map(entry).collect() };
            let mut figure =
                Figure::new(vec![panel(&[(0.0, 1.4e-2), (3.1, -1e-3)], false)], 1).legend(legend);
            (figure.paper.millimetres, figure.legend_place) = (Some([85.0, 65.0]), place);
            assert_texts_are_apart_and_on_the_page(&figure, &format!("{place:?}, {count} of {length}"));
            assert_eq!(figure.shortcomings(), [""; 0], "{place:?}, {count} of {length}");
            assert!(!svg(&figure).contains('…'), "{place:?}, {count} of {length}");
        }
    }
}

#[test]
fn stripes_finer_than_the_pixels_average_out() {
    let colors = (0..300).map(|k| if k % 3 == 0 { Color(0, 0, 0) } else { Color::WHITE }).collect();
    let image = scene::Image { area: Rect::at((0.0, 0.0), (1.0, 1.0)), nx: 300, colors };
    assert!(image.resampled(49, 1).iter().all(|level| level.abs_diff(170) < 6));
}

#[test]
fn panels_of_one_unit_have_one_prefix() {
    let watts = |most| {
        Panel::new(Axis::new("x", Unit::One), Axis::new("P", Unit::Watt))
            .with(Series::new([(0.0, 0.0), (1.0, most)], Style::line(Color::INK)))
    };
    let text = svg(&Figure::new(vec![watts(0.3), watts(2.0), watts(2e-6)], 1));
    assert_eq!(["P (W)", "P (mW)", "P (µW)"].map(|heading| text.matches(heading).count()), [2, 0, 1]);
}

#[test]
fn users_text_stays_text() {
    let figure = Figure::new(vec![panel(&[(0.0, 1.0)], false)], 1).title("<script>&\u{1}</text>");
    assert!(svg(&figure).contains("&lt;script&gt;&amp; &lt;/text&gt;"));
}

#[test]
fn a_png_shows_the_line_in_its_colour() {
    let figure = Figure::new(vec![panel(&[(0.0, 0.0), (1.0, 1.0)], false)], 1);
    let file = figure.render(ImageFormat::Png).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let Color(r, g, b) = Color::nth(0);
    assert!(pixels.chunks(3).filter(|pixel| *pixel == [r, g, b]).count() > 500);
}

#[test]
fn panels_share_a_range_unless_it_would_flatten_one() {
    let mut panels = [(5.5, 1.0), (4.8, 1000.0)].map(|end| panel(&[(0.0, 0.0), end], false));
    Panel::share_ranges(&mut panels);
    let [(x1, y1), (x2, y2)] = panels.each_ref().map(super::panel::scales);
    assert!(x1.share(4.0) == x2.share(4.0) && x2.share(5.5) < 1.0);
    assert!(y1.share(1.0) > 0.9 && y2.share(1000.0) > 0.9);
}

#[test]
fn the_last_line_of_a_colour_bar_is_not_pale() {
    let Color(r, g, b) = ColorBar::new(Axis::new("suns", Unit::One), [1.0, 9.0].into_iter()).color(9.0);
    assert!(0.3 * f64::from(r) + 0.59 * f64::from(g) + 0.11 * f64::from(b) < 170.0);
}
