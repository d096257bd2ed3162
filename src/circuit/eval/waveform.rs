//! Waveforms as functions of time. At a step, each has the value from before it.

use std::f64::consts::TAU;

use crate::math::interval::Interval;
use crate::netlist::source::{Checked, Fault, Span};
use crate::netlist::value::{Value, WaveformShape};
use crate::units::format::short;

/// The fewest time steps in one period of a sine.
pub(crate) const STEPS_PER_PERIOD: f64 = 16.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Waveform {
    /// Points whose times never fall; there is at least one.
    Pwl(Vec<[f64; 2]>),
    Pulse(Pulse),
    /// Time itself.
    Time,
    Sine {
        offset: f64,
        amplitude: f64,
        frequency: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pulse {
    pub low: f64,
    pub high: f64,
    pub delay: f64,
    pub rise: f64,
    pub fall: f64,
    /// Infinite if it never falls.
    pub width: f64,
    pub period: Option<f64>,
}

impl Pulse {
    fn start(&self, cycle: f64) -> f64 {
        self.delay + cycle * self.period.unwrap_or(0.0)
    }

    /// The last cycle that starts before `time`, or else the first.
    fn cycle(&self, time: f64) -> f64 {
        let Some(period) = self.period else { return 0.0 };
        if time <= self.start(1.0) {
            return 0.0;
        }
        let guess = ((time - self.delay) / period).floor();
        [guess + 1.0, guess]
            .into_iter()
            .find(|cycle| self.start(*cycle) < time)
            .unwrap_or(guess - 1.0)
            .max(0.0)
    }

    /// Values and corners both come from these, so that they agree to the last bit.
    fn points(&self, cycle: f64) -> [[f64; 2]; 4] {
        let start = self.start(cycle);
        let next = self.period.map_or(f64::INFINITY, |_| self.start(cycle + 1.0));
        let after = |length: f64| match self.period {
            Some(period) if length >= period * (1.0 - 1e-12) => next,
            _ => (start + length).min(next),
        };
        let Self { low, high, rise, width, fall, .. } = *self;
        [[start, low], [after(rise), high], [after(rise + width), high], [after(rise + width + fall), low]]
    }
}

fn interpolate(points: &[[f64; 2]], time: f64) -> f64 {
    let next = points.partition_point(|point| point[0] < time);
    match (points.get(next.wrapping_sub(1)), points.get(next)) {
        (Some(&[t0, y0]), Some(&[t1, y1])) if y0 != y1 => {
            let share = (time - t0) / (t1 - t0);
            (1.0 - share) * y0 + share * y1
        }
        (Some(point), _) | (None, Some(point)) => point[1],
        (None, None) => f64::NAN,
    }
}

impl Waveform {
    /// `fixed` evaluates each of its numbers.
    pub(crate) fn new(
        shape: &WaveformShape,
        span: Span,
        mut fixed: impl FnMut(&Value) -> Checked<f64>,
    ) -> Checked<Self> {
        let mut members = |members: &[Option<Value>]| {
            members
                .iter()
                .map(|member| member.as_ref().map(&mut fixed).transpose())
                .collect::<Checked<Vec<_>>>()
        };
        match shape {
            WaveformShape::Sine(given) => {
                let given = members(given)?;
                let [offset, amplitude, frequency] = [0, 1, 2].map(|at| given[at].unwrap_or(0.0));
                Ok(Self::Sine { offset, amplitude, frequency })
            }
            WaveformShape::Pulse(given) => {
                let given = members(given)?;
                let [low, high, delay, rise, fall] = [0, 1, 2, 3, 4].map(|at| given[at].unwrap_or(0.0));
                let (width, period) = (given[5].unwrap_or(f64::INFINITY), given[6]);
                if period.is_some_and(|period| rise + width + fall > period * (1.0 + 1e-12)) {
                    let fault = Fault::new(span, "this pulse does not fit into its `period`");
                    return Err(
                        fault.help("give a `width`, with rise + width + fall no longer than the period")
                    );
                }
                Ok(Self::Pulse(Pulse { low, high, delay, rise, fall, width, period }))
            }
            WaveformShape::Pwl(given) => {
                let mut points: Vec<[f64; 2]> = Vec::with_capacity(given.len());
                for [time, level] in given {
                    let point = [fixed(time)?, fixed(level)?];
                    if let Some(before) = points.last().filter(|before| before[0] > point[0]) {
                        let message = format!(
                            "the times of `pwl` are out of order: {} s follows {} s",
                            short(point[0], 12),
                            short(before[0], 12)
                        );
                        return Err(
                            Fault::new(time.span, message).help("sort the points; repeat a time for a step")
                        );
                    }
                    points.push(point);
                }
                Ok(Self::Pwl(points))
            }
        }
    }

    pub(crate) fn at(&self, time: f64) -> f64 {
        match self {
            Self::Time => time,
            Self::Pwl(points) => interpolate(points, time),
            Self::Pulse(pulse) if time <= pulse.delay => pulse.low,
            Self::Pulse(pulse) => interpolate(&pulse.points(pulse.cycle(time)), time),
            Self::Sine { offset, amplitude, frequency } => {
                offset + amplitude * (TAU * frequency * time).sin()
            }
        }
    }

    /// Its values during a time in which it has no corner.
    pub(crate) fn range(&self, during: Interval) -> Interval {
        match *self {
            Self::Sine { offset, amplitude, frequency } => {
                let sine =
                    Interval::around([during.low, during.high].map(|time| TAU * frequency * time)).sin();
                Interval::around([sine.low, sine.high].map(|sine| offset + amplitude * sine))
            }
            _ => Interval::around([self.at(during.low), self.at(during.high)]),
        }
    }

    pub(crate) fn next_corner(&self, after: f64) -> Option<f64> {
        match self {
            Self::Pwl(points) => {
                points.get(points.partition_point(|point| point[0] <= after)).map(|point| point[0])
            }
            Self::Pulse(pulse) => {
                let cycles = [0.0, 1.0, 2.0].map(|ahead| pulse.points(pulse.cycle(after) + ahead));
                cycles.iter().flatten().map(|point| point[0]).find(|time| *time > after && time.is_finite())
            }
            Self::Sine { .. } | Self::Time => None,
        }
    }

    /// Of a sine, which has no corners to hold the steps short.
    pub(crate) fn smooth_period(&self) -> Option<f64> {
        if let Self::Sine { frequency, .. } = self { Some(frequency.recip()) } else { None }
    }

    /// How often a pulse repeats before `time`.
    pub(crate) fn cycles(&self, time: f64) -> f64 {
        if let Self::Pulse(pulse) = self { pulse.cycle(time) } else { 0.0 }
    }

    /// Its least and its greatest value.
    pub(crate) fn extremes(&self) -> [f64; 2] {
        match *self {
            Self::Pwl(ref points) => {
                [f64::min, f64::max].map(|pick| points.iter().map(|point| point[1]).fold(f64::NAN, pick))
            }
            Self::Time => [0.0, f64::INFINITY],
            Self::Pulse(Pulse { low, high, .. }) => [low.min(high), low.max(high)],
            Self::Sine { offset, amplitude, .. } => [offset - amplitude.abs(), offset + amplitude.abs()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pwl_holds_its_ends_and_is_left_continuous() {
        let wave = Waveform::Pwl(vec![[1.0, 2.0], [3.0, 4.0], [3.0, 10.0], [5.0, 0.0]]);
        assert_eq!([0.0, 2.0, 3.0, 4.0, 9.0].map(|time| wave.at(time)), [2.0, 3.0, 4.0, 5.0, 0.0]);
        assert_eq!(
            [0.0, 1.0, 3.0, 5.0].map(|time| wave.next_corner(time)),
            [Some(1.0), Some(3.0), Some(5.0), None]
        );
    }

    #[test]
    fn a_square_wave_steps_just_after_each_of_its_corners() {
        let pulse = Pulse {
            low: 0.0,
            high: 1.0,
            delay: 0.0,
            rise: 0.0,
            fall: 0.0,
            width: 0.3e-7,
            period: Some(1e-7),
        };
        let (wave, mut time) = (Waveform::Pulse(pulse), 0.0f64);
        for corner in 0..20_000 {
            let before = f64::from(corner % 2);
            assert_eq!((wave.at(time), wave.at(time.next_up())), (before, 1.0 - before), "corner {corner}");
            time = wave.next_corner(time).unwrap();
        }
        assert!((time - 1e-3).abs() < 1e-15);
    }

    #[test]
    fn a_pulse_that_fills_its_period_has_no_sliver_between_cycles() {
        let pulse =
            Pulse { low: 0.0, high: 1.0, delay: 0.0, rise: 0.1, fall: 0.2, width: 0.0, period: Some(0.3) };
        let (wave, mut time) = (Waveform::Pulse(pulse), 0.0);
        for _ in 0..1000 {
            let next = wave.next_corner(time).unwrap();
            assert!(next - time > 0.099);
            time = next;
        }
    }
}
