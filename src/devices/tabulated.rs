//! A device given by points of its curve, typed in or measured.

use std::path::Path;
use std::sync::Arc;

use super::Domain::{NonNegative, Positive};
use super::param::params;
use super::{
    Behavioural, Capacitance, Detail, Device, DeviceType, Expression, Fall, Given, Junction, Law, Param,
    Remark, Shape, SharedLaw, Traits, shared,
};
use crate::error::{Error, Result};
use crate::math::Tangent;
use crate::math::pchip::{Cubic, Pchip};
use crate::math::smoothing::smoothed;
use crate::measured::signal::noise;
use crate::measured::{Curve, ReadOptions, read_curves};
use crate::units::Unit::{Ampere, Farad, One};
use crate::units::format::short;

pub(super) static TYPE: DeviceType = DeviceType {
    name: "tabulated",
    nodes: ["p", "n"],
    summary: "Any curve, from a list of points or from a measured file",
    traits: Traits { may_fold: true, is_costly: true, ..Traits::PLAIN },
    params: PARAMS,
    circuit_params: &[],
    build,
};

params! {
    POINTS = Param::detail("points", Shape::Points, Ampere, "[V, I] pairs by rising voltage, with I from p to n")
        .replaces(&["file", "curve"]);
    FILE = Param::detail("file", Shape::File, One, "a measured curve, in place of points; it is smoothed");
    CURVE = Param::detail("curve", Shape::Text, One, "which curve of the file: its name, or its number from 1");
    SCALE = Param::new("scale", One, Positive, "factor on the current").or(1.0);
    AREA = shared::AREA_OF_RS;
    RS, RS_AREA = shared::RS;
    CJ0 = Param::new("cj0", Farad, NonNegative, "constant capacitance");
}

/// A solution may pass the ends by this share of the table's range, as rounding makes it.
const SLACK: f64 = 1e-9;

/// A file's curve, with the reader's doubts.
struct Measured {
    curve: Arc<Pchip>,
    /// In cm²: what the file states, or what its densities were multiplied by.
    area: Option<f64>,
    warnings: Vec<String>,
}

#[derive(Debug, PartialEq)]
struct Table {
    curve: Arc<Pchip>,
    scale: f64,
    /// The curve's value at 0 V.
    offset: f64,
    falls: Vec<Fall>,
}

fn build(given: &Given, warnings: &mut Vec<Remark>) -> Result<Device, Remark> {
    let curve = match (given.detail(POINTS), given.detail(FILE)) {
        (Some(Detail::Points(points)), _) => {
            Arc::new(typed(points).map_err(|why| Remark::new("points", why))?)
        }
        (_, Some(Detail::File(path))) => {
            let name = if let Some(Detail::Text(name)) = given.detail(CURVE) { name } else { "" };
            let file = given.files.get(path, name, || measured(path, name));
            let file = file.map_err(|error| of_reader(&error.to_string()))?;
            warnings.extend(file.warnings.iter().map(|warning| of_reader(warning)));
            warnings.extend(file.area.and_then(|measured| unscaled_area(given, measured)));
            Arc::clone(&file.curve)
        }
        _ => {
            return Err(Remark::new("points", "a tabulated device needs `points = [[V, I], …]` or a `file`"));
        }
    };
    let (scale, area, offset) = (given.value(SCALE), given.value(AREA), curve.at(0.0).value);
    let falls =
        curve.falls().into_iter().map(|fall| Fall::new(|u| scale * curve.at(u).value, fall)).collect();
    Ok(Device::Junction(Junction {
        law: Some(SharedLaw::new(Table { curve, scale, offset, falls })),
        photocurrent: 0.0 - scale * offset,
        rs: given.amount(RS, RS_AREA, area).unwrap_or(0.0),
        capacitance: Capacitance::depletion(given.value(CJ0), 1.0, 0.0),
        area,
        ..Junction::default()
    }))
}

/// The reader's cures are flags of `inspect` and `fit`.
fn of_reader(message: &str) -> Remark {
    let cure = ". A netlist takes no such flag: head the file's columns `Voltage (V)` and `Current (A)`, and see how \
                `mjsim inspect` reads it";
    Remark::new("file", format!("{message}{}", if message.contains(" --") { cure } else { "" }))
}

/// An `area` that seems meant to resize the file's device.
fn unscaled_area(given: &Given, measured: f64) -> Option<Remark> {
    /// Areas are quoted to about this share.
    const SAME: f64 = 0.01;
    let ratio = given.explicit(AREA)? / measured;
    (given.explicit(SCALE).is_none() && (ratio - 1.0).abs() > SAME).then(|| {
        let (measured, ratio) = (short(measured, 6), short(ratio, 6));
        let message = format!(
            "the file's currents are those of {measured} cm², and `area` does not scale them: give `scale = {ratio}`"
        );
        Remark::new("area", message)
    })
}

fn typed(points: &[[f64; 2]]) -> Result<Pchip, String> {
    if let Some(place) = points.windows(2).position(|pair| pair[0][0] >= pair[1][0]) {
        let [before, volts] = [place, place + 1].map(|k| short(points[k][0], 12));
        return Err(if before == volts {
            format!(
                "the voltage {volts} V is repeated in `points`, at point {}; keep one current for each voltage",
                place + 2
            )
        } else {
            format!(
                "the voltages of `points` are out of order: {volts} V follows {before} V; sort them to rise"
            )
        });
    }
    let only_falls = points.windows(2).all(|pair| pair[1][1] <= pair[0][1]);
    match points {
        [] | [_] => Err("`points` needs two [V, I] pairs or more".into()),
        [first, .., last] if last[1] < first[1] && (only_falls || (first[0] <= 0.0 && first[1] > 0.0)) => Err(
            "the current of `points` falls, as a cell's output does; it counts from p to n, so turn its sign"
                .into(),
        ),
        _ => Ok(Pchip::new(points)),
    }
}

fn measured(path: &Path, name: &str) -> Result<Measured> {
    let curves = read_curves(path, &ReadOptions::default())?;
    let names =
        || curves.iter().take(12).map(|curve| format!("\"{}\"", curve.name())).collect::<Vec<_>>().join(", ");
    let numbered =
        || curves.get(if name.is_empty() { 0 } else { name.parse::<usize>().ok()?.checked_sub(1)? });
    let curve = curves.iter().find(|curve| curve.name() == name).or_else(numbered).ok_or_else(|| {
        Error::input(format!(
            "{} has no curve `{name}`; give 1 to {}, or one of {}",
            path.display(),
            curves.len(),
            names()
        ))
    })?;
    let mut warnings = curve.warnings().to_vec();
    if name.is_empty() && curves.len() > 1 {
        warnings.push(format!(
            "this file has {} curves, and the first was taken; `curve` chooses among {}",
            curves.len(),
            names()
        ));
    }
    // A cell's light tells its polarity. In the dark, a backward diode looks like one with swapped leads.
    if !curve.is_lit && curve.is_mirrored() {
        warnings.push(
            "the curve conducts best below 0 V, so its leads were taken as swapped and both axes were turned; if the \
             file is right as it stands, swap the nodes"
                .into(),
        );
    }
    let readings: Vec<[f64; 2]> =
        curve.voltage().iter().zip(curve.current()).map(|(&v, &i)| [v, -i]).collect();
    let mut points = smoothed(&readings);
    // A dark device drives nothing; what the meter shows at 0 V is its offset.
    if !curve.is_lit && points[0][0] <= 0.0 {
        let offset = Pchip::new(&points).at(0.0).value;
        points.retain(|point| point[0] != 0.0);
        let reach = reach_of_offset(curve, offset);
        let share = |current: f64| (1.0 - (current - offset).abs() / reach).max(0.0);
        points.iter_mut().for_each(|point| point[1] -= share(point[1]) * offset);
        points.insert(points.partition_point(|point| point[0] < 0.0), [0.0; 2]);
    } else if !curve.is_lit {
        points =
            [[0.0; 2]].into_iter().chain(points.into_iter().skip_while(|point| point[1] <= 0.0)).collect();
    }
    if points.len() < 2 {
        return Err(Error::input(format!("{} shows no curve above its noise", path.display())));
    }
    Ok(Measured { curve: Arc::new(Pchip::new(&points)), area: curve.area(), warnings })
}

/// The currents that an offset is taken from: all, unless it is only noise, which says nothing of the others.
fn reach_of_offset(curve: &Curve, offset: f64) -> f64 {
    /// The noise is that of so many readings on each side of 0 V.
    const READINGS: usize = 15;
    /// An offset below the first of these times the noise fades out over the second.
    const NOISE: (f64, f64) = (3.0, 10.0);
    let zero = curve.voltage().partition_point(|&volts| volts < 0.0);
    let near = zero.saturating_sub(READINGS)..(zero + READINGS).min(curve.voltage().len());
    let noise = noise(&curve.voltage()[near.clone()], &curve.current()[near]);
    if offset.abs() < NOISE.0 * noise { NOISE.1 * noise } else { f64::INFINITY }
}

impl Law for Table {
    fn current(&self, u: f64) -> Tangent {
        (self.curve.at(u) + Tangent { value: -self.offset, slope: 0.0 }).scaled(self.scale)
    }

    fn falls(&self) -> &[Fall] {
        &self.falls
    }

    fn is_known_at(&self, u: f64) -> bool {
        let known = self.curve.extent();
        let slack = SLACK * (known.end - known.start);
        known.start - slack <= u && u <= known.end + slack
    }

    fn behavioural(&self) -> Option<Behavioural> {
        let mut current = Expression::default();
        current.add("#*(-(#)+", &[self.scale, self.offset]);
        write_search(self.curve.pieces(), &mut current);
        current.add(")", &[]);
        Some(Behavioural { current, charge: None })
    }
}

/// A binary search for the piece, so that the nesting stays shallow.
fn write_search(pieces: &[Cubic], out: &mut Expression) {
    if let &[Cubic { origin, coefficients: [a, b, c, d], .. }] = pieces {
        return out
            .add("((#)+(U-(#))*((#)+(U-(#))*((#)+(U-(#))*(#))))", &[a, origin, b, origin, c, origin, d]);
    }
    let (below, above) = pieces.split_at(pieces.len() / 2);
    out.add("(U<(#) ? ", &[above[0].from]);
    write_search(below, out);
    out.add("\n+ : ", &[]);
    write_search(above, out);
    out.add(")", &[]);
}
