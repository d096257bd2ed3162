//! Measured curves and their fits as tables, JSON and figures.

pub(crate) mod document;
pub(crate) mod matches;
pub(crate) mod plots;
pub(crate) mod tables;
