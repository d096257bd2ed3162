//! The seam for a current that is not a sum of exponentials.

use std::any::Any;
use std::fmt::Debug;
use std::ops::{Deref, Range};
use std::sync::Arc;

use crate::math::Tangent;
use crate::math::roots::find_root;

/// A step covers at most this share of the way to where a law ends.
const APPROACH: f64 = 0.99;

/// What a device adds to its `Junction`, as a function of the voltage U behind the series resistance.
///
/// The solver asks for nothing else. It limits Newton's steps by the current that they would bring, and
/// judges convergence by evaluating the law again, so the law need not be smooth.
pub(crate) trait Law: Comparable + Debug + Send + Sync {
    /// Zero at 0 V, since the solver raises all sources from nothing: a device gives what flows there as
    /// its junction's `photocurrent`. Both numbers are finite within `domain`, or overflow.
    fn current(&self, u: f64) -> Tangent;

    /// `None` at every voltage, if it stores none.
    fn charge(&self, _u: f64) -> Option<Tangent> {
        None
    }

    /// The voltages around 0 V between its poles, or up to where it is not defined.
    fn domain(&self) -> Range<f64> {
        f64::NEG_INFINITY..f64::INFINITY
    }

    /// As much of the step `du` as may be tried.
    fn safe_step(&self, u: f64, du: f64) -> f64 {
        let Range { start, end } = self.domain();
        du.max(APPROACH * (start - u)).min(APPROACH * (end - u))
    }

    /// Where the current falls as the voltage rises, in ascending order. Only there can a curve fold.
    fn falls(&self) -> &[Fall] {
        &[]
    }

    /// A solution where it is only extrapolated gets a warning.
    fn is_known_at(&self, _u: f64) -> bool {
        true
    }

    /// `None` if SPICE has no way to write it.
    fn behavioural(&self) -> Option<Behavioural> {
        None
    }
}

/// Any law that has `PartialEq` has this.
pub(crate) trait Comparable: Any {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: PartialEq + Any> Comparable for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// A law as expressions of ngspice.
pub(crate) struct Behavioural {
    pub current: Expression,
    pub charge: Option<Expression>,
}

/// In `text`, `U` is the voltage, and each `#` one of `numbers`.
#[derive(Default)]
pub(crate) struct Expression {
    pub text: String,
    pub numbers: Vec<f64>,
}

/// A law that devices can share.
#[derive(Clone, Debug)]
pub(crate) struct SharedLaw(Arc<dyn Law>);

/// A range of voltages with a negative conductance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fall {
    pub from: f64,
    pub to: f64,
    /// Where half of the current's `drop` is behind.
    pub middle: f64,
    pub drop: f64,
}

impl Fall {
    /// The range is finite; a current that falls for ever is cut off where it no longer matters.
    pub fn new(current: impl Fn(f64) -> f64, Range { start: from, end: to }: Range<f64>) -> Self {
        let (top, bottom) = (current(from), current(to));
        let middle = find_root(|u| current(u) - top.midpoint(bottom), from, to, 1e-6 * (to - from));
        Self { from, to, middle, drop: top - bottom }
    }
}

impl SharedLaw {
    pub fn new(law: impl Law) -> Self {
        Self(Arc::new(law))
    }
}

impl Deref for SharedLaw {
    type Target = dyn Law;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for SharedLaw {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.as_ref().equals(other.0.as_ref())
    }
}

impl Expression {
    pub fn add(&mut self, text: &str, numbers: &[f64]) {
        self.text += text;
        self.numbers.extend(numbers);
    }
}
