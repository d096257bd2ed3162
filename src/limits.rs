//! How large a job may be. Past a limit it is refused at once, before memory is taken.

/// Bytes in a netlist together with all that it includes.
pub(crate) const NETLIST_BYTES: u64 = 64_000_000;
/// Files that one netlist includes, directly or not.
pub(crate) const INCLUDES: usize = 256;
/// Levels of subcircuits, of models built on models, and of includes.
pub(crate) const NESTING: usize = 32;
/// Levels of brackets, signs and powers in one expression.
pub(crate) const EXPRESSION_DEPTH: usize = 64;
/// Params that wait on each other at once; those written before their uses do not count.
pub(crate) const PARAM_DEPTH: usize = 200;
/// Bytes in one expression.
pub(crate) const EXPRESSION_BYTES: usize = 4096;
/// Devices in the flat circuit, with every array and mesh written out.
pub(crate) const PARTS: usize = 5_000_000;
/// Subcircuit instances, array copies, tiles and devices together; and likewise their terminals.
pub(crate) const INSTANCES: usize = 4 * PARTS;
/// Numbers that follow a sweep, a draw or a waveform.
pub(crate) const VARYING_VALUES: usize = 20_000_000;
/// Bytes in a light map's file.
pub(crate) const MAP_BYTES: u64 = 256_000_000;
/// Pixels in a light map.
pub(crate) const MAP_PIXELS: usize = 32_000_000;
/// Columns of probes, after `*` is expanded.
pub(crate) const PROBES: usize = 1_000_000;
/// Rows asked of one run, and values on one axis.
pub(crate) const ROWS: usize = 10_000_000;
/// Rows that one run comes to, as when it goes both ways or chooses its own times.
pub(crate) const SOLVED_ROWS: usize = 2 * ROWS;
/// Runs of one analysis: the sweep's combinations times the Monte Carlo draws or the table's rows.
pub(crate) const RUNS: usize = 10_000_000;
/// Numbers in the results of one analysis: runs × rows × columns.
pub(crate) const RESULT_VALUES: usize = 500_000_000;
/// Loads of an `mpp`.
pub(crate) const PORTS: usize = 8;
/// Values that a whole number may take in a search.
pub(crate) const WHOLE_VALUES: usize = 1_000_000;
/// Inner steps of one transient.
pub(crate) const TIME_STEPS: u64 = 100_000_000;
/// Bytes in a measured curve's, an EQE's or a spectrum's file.
pub(crate) const DATA_FILE_BYTES: u64 = 1_000_000_000;
/// Cells, and rows, in one table of such a file.
pub(crate) const TABLE_CELLS: usize = 50_000_000;
/// Numbers in the runs of one SPICE deck, and samples of its waveforms.
pub(crate) const DECK_NUMBERS: usize = 50_000_000;
/// Curves in one measured file.
pub(crate) const CURVES: usize = 100_000;
/// Pixels in one PNG figure.
pub(crate) const FIGURE_PIXELS: f64 = 5e7;
