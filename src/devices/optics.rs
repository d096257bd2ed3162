//! The keys by which one junction of a stack says what light it takes in, and from which siblings.

use super::Domain::{NonNegative, Positive};
use super::{Param, Role, SWITCH, Shape, UP_TO_ONE};
use crate::units::Unit::One;

pub(super) const EQE: Param =
    Param::new("eqe", One, UP_TO_ONE, "quantum efficiency, in place of il: a file, or a number above eg")
        .shaped(Shape::NumberOrFile)
        .members(&[
            Param::detail("file", Shape::File, One, "table of wavelength against EQE").required(),
            Param::new("column", One, Positive, "which EQE column of the file")
                .shaped(Shape::Count)
                .or(1.0)
                .role(Role::EqeColumn),
        ])
        .replaces(&["il", "jl"])
        .role(Role::Eqe);

pub(super) const EQE_SHIFT: Param =
    Param::new("eqe_shift", One, SWITCH, "the EQE moves with the gap; true with ere or material")
        .role(Role::EqeShift);

pub(super) const BEHIND: Param = Param::detail(
    "behind",
    Shape::Sibling { if_circular: "the front subcell is behind none" },
    One,
    "the sibling subcell that its light has passed",
)
.role(Role::InFront);

pub(super) const COUPLING: Param =
    Param::detail("coupling", Shape::Links, One, "luminescence received from sibling subcells")
        .members(&[
            Param::detail("from", Shape::Text, One, "the subcell that emits").required(),
            Param::new("fraction", One, NonNegative, "photocurrent over the emitter's i01 current")
                .required(),
        ])
        .role(Role::Emitters);
