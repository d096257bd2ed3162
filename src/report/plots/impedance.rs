//! Nyquist and Bode plots.

use super::family::{Facet, Family};
use super::names::axis;
use super::trace::Member;
use crate::report::figure::{Axis, Figure, Marker, Panel, bounds};
use crate::results::{Label, Run};
use crate::units::Unit;

/// Fewer frequencies than this are marked one by one.
const SPARSE: usize = 25;

#[derive(Clone, Copy)]
struct Row {
    frequency: f64,
    real: f64,
    imaginary: f64,
    capacitance: f64,
}

pub(super) fn figures(family: &Family) -> Vec<(&'static str, Figure)> {
    let nyquist = family.figure(1, Vec::new(), |_, facet| {
        let (x, y) = (Axis::new("Re Z", Unit::Ohm), Axis::new("−Im Z", Unit::Ohm).with_zero());
        panel(facet, x, y, |row| (row.real, -row.imaginary)).equal_scales()
    });
    let bode = family.figure(3, family.marks(), |quantity, facet| {
        let x = axis(&Label::new("frequency", Unit::Hertz)).log().tight();
        match quantity {
            0 => panel(facet, x, Axis::new("|Z|", Unit::Ohm).log(), |row| {
                (row.frequency, row.real.hypot(row.imaginary))
            }),
            1 => panel(facet, x, Axis::new("Phase of Z (°)", Unit::One), |row| {
                (row.frequency, row.imaginary.atan2(row.real).to_degrees())
            }),
            _ => panel(facet, x, capacitance_axis(facet), |row| (row.frequency, row.capacitance)),
        }
    });
    vec![("", nyquist), ("bode", bode)]
}

fn capacitance_axis(facet: &Facet) -> Axis {
    let values = facet.members.iter().filter_map(|member| member.run().column("capacitance")).flatten();
    let axis = axis(&Label::new("capacitance", Unit::Farad));
    match bounds(values.copied()) {
        Some((low, high)) if low > 0.0 && high > 30.0 * low => axis.log(),
        _ => axis.with_zero(),
    }
}

fn panel(facet: &Facet, x: Axis, y: Axis, point: fn(Row) -> (f64, f64)) -> Panel {
    let mut panel = Panel::new(x, y);
    let pick = |run: &Run| {
        let columns = ["frequency", "z_real", "z_imag", "capacitance"].map(|name| run.column(name));
        let [Some(f), Some(real), Some(imaginary), Some(c)] = columns else { return None };
        let row =
            |k: usize| Row { frequency: f[k], real: real[k], imaginary: imaginary[k], capacitance: c[k] };
        let (x, y) = (0..f.len()).map(row).map(point).unzip();
        Some([x, y])
    };
    for Member { runs, style, name } in &facet.members {
        let style =
            if runs.len() == 1 && runs[0].row_count() < SPARSE { style.marker(Marker::Dot) } else { *style };
        panel.extend(Member { runs: runs.clone(), style, name: name.clone() }.lines(&pick, false));
    }
    panel
}
