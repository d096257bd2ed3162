//! Every key of the format that is not a device's parameter. Checks, hints, help and the schema
//! all come from these tables.

use crate::devices::{Domain, SWITCH, UP_TO_ONE};
use crate::results::AnalysisKind;
use crate::units::Unit;

/// The newest `format` that this version reads.
pub(crate) const FORMAT: u32 = 1;

#[derive(Debug)]
pub(crate) struct KeySpec {
    pub name: &'static str,
    pub shape: Shape,
    /// Of a number, a waveform or an axis.
    pub unit: Unit,
    pub domain: Domain,
    /// What holds when the key is not given, as a netlist would write it; empty if nothing does.
    pub default: &'static str,
    pub required: bool,
    pub meaning: &'static str,
}

/// What a key's value looks like.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    /// A number, a quantity or an expression; a name if the domain is a choice.
    Number,
    /// As `Number`, but whole.
    Count,
    /// As `Number`, or a table with one key of `WAVEFORMS`.
    Signal,
    Flag,
    /// A flag that a path can name.
    Switch,
    Text,
    /// A list of texts.
    Texts,
    /// A list of node names or integers.
    Nodes,
    /// A list of `Nodes`.
    Ports,
    /// A list of values, or a table of `AXIS`.
    Axis,
    /// A list of two numbers or quantities.
    Pair,
    /// A text, or a whole number in its place.
    Name,
    /// A list of `[time, value]` pairs.
    Points,
    Table(&'static [KeySpec]),
    /// A table, or a list of them.
    Tables(&'static [KeySpec]),
    /// A table, or a number or a text in its place.
    ValueOrTable(&'static [KeySpec]),
    /// As `Signal`, or a table with these keys.
    SignalOrTable(&'static [KeySpec]),
    /// A table whose keys the user chooses: params, models, elements, paths, probes.
    Named,
    /// A table of paths and their axes, or a list of such tables.
    Sweep,
    /// A list of elements with the keys of `LAYER`.
    Stack,
}

const fn key(name: &'static str, shape: Shape, meaning: &'static str) -> KeySpec {
    KeySpec { name, shape, unit: Unit::One, domain: Domain::Any, default: "", required: false, meaning }
}

const fn number(name: &'static str, unit: Unit, domain: Domain, meaning: &'static str) -> KeySpec {
    KeySpec { unit, domain, ..key(name, Shape::Number, meaning) }
}

const fn count(name: &'static str, domain: Domain, meaning: &'static str) -> KeySpec {
    KeySpec { domain, ..key(name, Shape::Count, meaning) }
}

const fn choice(name: &'static str, names: &'static [&'static str], meaning: &'static str) -> KeySpec {
    number(name, Unit::One, Domain::Choice(names), meaning).or(names[0])
}

const fn switch(name: &'static str, meaning: &'static str) -> KeySpec {
    KeySpec { domain: SWITCH, ..key(name, Shape::Switch, meaning) }
}

/// A share of the light: a number, or a file against wavelength.
const fn share(name: &'static str, members: &'static [KeySpec], meaning: &'static str) -> KeySpec {
    number(name, Unit::One, UP_TO_ONE, meaning).shaped(Shape::ValueOrTable(members))
}

impl KeySpec {
    const fn or(self, default: &'static str) -> Self {
        Self { default, ..self }
    }

    const fn needed(self) -> Self {
        Self { required: true, ..self }
    }

    const fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Whether a path can name it: it holds a number, a choice or a file.
    pub(crate) fn holds_value(&self) -> bool {
        matches!(self.shape, Shape::Number | Shape::Count | Shape::Signal | Shape::Switch)
            || matches!(self.shape, Shape::ValueOrTable(_) | Shape::SignalOrTable(_))
            || matches!(self.name, "file" | "map")
    }

    /// The keys inside, if the value may be a table with fixed keys.
    pub(crate) fn members(&self) -> &'static [KeySpec] {
        match self.shape {
            Shape::Table(keys)
            | Shape::Tables(keys)
            | Shape::ValueOrTable(keys)
            | Shape::SignalOrTable(keys) => keys,
            _ => &[],
        }
    }
}

/// Looks a key up; `fingers.count` looks inside `fingers`.
pub(crate) fn find(table: &'static [KeySpec], name: &str) -> Option<&'static KeySpec> {
    let named = |table: &'static [KeySpec], name| table.iter().find(|spec| spec.name == name);
    match name.split_once('.') {
        Some((outer, inner)) => find(named(table, outer)?.members(), inner),
        None => named(table, name),
    }
}

/// Every name in a table, with those of inner tables dotted.
pub(crate) fn names(table: &'static [KeySpec]) -> impl Iterator<Item = String> {
    table.iter().flat_map(|outer| {
        let inner = Vec::from_iter(names(outer.members()).map(|inner| format!("{}.{inner}", outer.name)));
        std::iter::once(outer.name.to_owned()).chain(inner)
    })
}

use Domain::{Above, Any, NonNegative, Positive};

const ABOVE_ABSOLUTE_ZERO: Domain = Above(-crate::units::constants::ZERO_CELSIUS);
/// From far ultraviolet to far infrared. A bare number outside was not meant as nm.
const LIGHT_NM: Domain = Domain::Within(SHORTEST_NM, 1e6);
pub(crate) const SHORTEST_NM: f64 = 50.0;

pub(crate) const DOCUMENT: &[KeySpec] = &[
    count("format", Positive, "version of the netlist format").or("1"),
    key("title", Shape::Text, "what the circuit is, for tables and plots"),
    key("include", Shape::Texts, "files to take models, subcircuits and params from, relative to this one"),
    key("conditions", Shape::Table(CONDITIONS), "light and temperature"),
    key("params", Shape::Named, "named values for expressions"),
    key("models", Shape::Named, "types with some keys filled in"),
    key("subcircuits", Shape::Named, "types made of elements"),
    key("elements", Shape::Named, "the circuit"),
    key("set", Shape::Named, "values given by path"),
    key("analyses", Shape::Named, "what to compute"),
    key("plots", Shape::Named, "figures of your own"),
];

pub(crate) const CONDITIONS: &[KeySpec] = &[
    number("suns", Unit::One, NonNegative, "concentration").shaped(Shape::Signal).or("1"),
    number("temperature", Unit::Celsius, ABOVE_ABSOLUTE_ZERO, "temperature of the elements").or("25"),
    number("irradiance", Unit::WattPerCm2, Positive, "power at one sun; with a spectrum, its power")
        .or("0.1"),
    key("spectrum", Shape::ValueOrTable(SOURCE), "am1.5g, am1.5d, am0, a file, a black body or a laser"),
];

const SOURCE: &[KeySpec] = &[
    number("blackbody", Unit::Kelvin, Positive, "temperature of the radiator"),
    share("emissivity", &[], "emissivity of the radiator: a number or a file").or("1"),
    number("view_factor", Unit::One, UP_TO_ONE, "share of the cell's view that the radiator fills").or("1"),
    share("filter", PASS_BAND, "what passes on from the radiator: a file of transmittance, or a band"),
    number("laser", Unit::Nanometre, LIGHT_NM, "wavelength of a laser"),
    number("irradiance", Unit::WattPerCm2, Positive, "power of the laser at one sun"),
];

const PASS_BAND: &[KeySpec] = &[
    number("from", Unit::Nanometre, NonNegative, "shortest wavelength that passes").or("0"),
    number("to", Unit::Nanometre, LIGHT_NM, "longest wavelength that passes"),
];

const LIGHT_MAP: &[KeySpec] = &[
    key("map", Shape::Text, "a CSV or PNG map over the array or the mesh"),
    number("mean", Unit::One, NonNegative, "what the map is first scaled to; without it, it stands as it is"),
];

const TYPE: KeySpec = key("type", Shape::Text, "a device, a model, a subcircuit or a library entry").needed();
const DESCRIPTION: KeySpec = key("description", Shape::Text, "what it is, in a line");
const LIGHT: KeySpec = number("light", Unit::One, NonNegative, "factor on the light from above")
    .shaped(Shape::SignalOrTable(LIGHT_MAP))
    .or("1");
const TEMPERATURE: KeySpec =
    number("temperature", Unit::Celsius, ABOVE_ABSOLUTE_ZERO, "temperature, if not that of the level above");

/// What a model takes besides the keys of its type.
pub(crate) const MODEL: &[KeySpec] = &[TYPE, DESCRIPTION];

pub(crate) const SUBCIRCUIT: &[KeySpec] = &[
    key("ports", Shape::Nodes, "the nodes that an instance connects, in order").needed(),
    key("params", Shape::Named, "defaults, which an instance overrides as keys"),
    key("elements", Shape::Named, "what is inside").needed(),
    DESCRIPTION,
];

/// What any element takes besides the keys of its type.
pub(crate) const ELEMENT: &[KeySpec] = &[
    TYPE,
    key("nodes", Shape::Nodes, "the nodes that it connects; 0 and gnd are ground").needed(),
    LIGHT,
    TEMPERATURE,
    count("series", Positive, "copies in each string").or("1"),
    count("parallel", Positive, "strings side by side").or("1"),
    switch("ties", "join the strings after every row").or("false"),
    key("thermal", Shape::Table(THERMAL), "makes it a body that warms; its temperature is then the ambient"),
];

pub(crate) const THERMAL: &[KeySpec] = &[
    number("rth", Unit::KelvinPerWatt, NonNegative, "thermal resistance to the ambient"),
    number("rth_area", Unit::KelvinCm2PerWatt, NonNegative, "the same, times the area"),
    number("cth", Unit::JoulePerKelvin, NonNegative, "heat capacity").or("0"),
    number("cth_area", Unit::JoulePerCm2Kelvin, NonNegative, "the same, per area"),
    number("area", Unit::Cm2, Positive, "that takes in light and radiates, if not the element's"),
    number(
        "absorptance",
        Unit::One,
        UP_TO_ONE,
        "share of the light that it takes in; 0.9 with a cell, else 0",
    ),
    number("emissivity", Unit::One, Domain::Within(0.0, 2.0 + 2.0 * f64::EPSILON), "up to 2, for both faces")
        .or("0"),
    number("sheet", Unit::KelvinPerWatt, NonNegative, "in a mesh: thermal resistance across one square"),
];

/// No subcircuit's param may have these names. One that is named like any other key of `ELEMENT` wins over it.
pub(crate) const RESERVED: &[&str] = &["type", "nodes", "light", "temperature", "series", "parallel"];

/// The param by which a subcircuit states its area, and takes that of a tile.
pub(crate) const AREA_PARAM: &str = "area";

pub(crate) const MESH_NODES: [&str; 2] = ["front", "back"];
pub(crate) const MESH_SUMMARY: &str = "A distributed cell: a stack of layers cut into tiles";

pub(crate) const MESH: &[KeySpec] = &[
    number("width", Unit::Cm, Positive, "size along x, across the fingers").needed(),
    number("height", Unit::Cm, Positive, "size along y").needed(),
    count("nx", Positive, "tiles along x").needed(),
    count("ny", Positive, "tiles along y").needed(),
    key("stack", Shape::Stack, "the layers, from front to back").needed(),
    key("fingers", Shape::Table(FINGERS), "the front grid; without it the front is an ideal contact"),
    key("profile", Shape::Table(PROFILE), "how the light is spread; scaled to a mean of 1"),
];

pub(crate) const FINGERS: &[KeySpec] = &[
    count("count", Positive, "fingers, evenly spaced").needed(),
    number("width", Unit::Cm, Positive, "width of one finger").needed(),
    number("resistance", Unit::OhmPerCm, NonNegative, "resistance along one finger").or("0"),
    number("contact", Unit::OhmCm2, NonNegative, "contact resistivity to the front plane").or("0"),
];

pub(crate) const PROFILE: &[KeySpec] = &[
    number("sigma", Unit::Cm, Positive, "standard deviation of a centred Gaussian spot"),
    key("file", Shape::Text, "a CSV or PNG map"),
];

/// What a layer of a mesh takes besides the keys of its type.
pub(crate) const LAYER: &[KeySpec] = &[
    key("name", Shape::Text, "the layer's name in paths and probes").needed(),
    TYPE,
    key("flip", Shape::Flag, "turn the second node to the front").or("false"),
    number("sheet", Unit::OhmPerSquare, NonNegative, "sheet resistance of the plane on its front side"),
    key("profile", Shape::Table(PROFILE), "the layer's own spread of light, in place of the mesh's"),
    LIGHT,
    TEMPERATURE,
];

/// A waveform's values have the unit of the key that it is given to; here they show none.
pub(crate) const WAVEFORMS: &[KeySpec] = &[
    key("pwl", Shape::Points, "straight lines through [time, value] points"),
    key("pulse", Shape::Table(PULSE), "a trapezoid, once or repeated"),
    key("sine", Shape::Table(SINE), "a sine wave"),
];

pub(crate) const PULSE: &[KeySpec] = &[
    key("low", Shape::Number, "value before and after the pulse").or("0"),
    key("high", Shape::Number, "value during the pulse").needed(),
    number("delay", Unit::Second, NonNegative, "start of the first rise").or("0"),
    number("rise", Unit::Second, NonNegative, "length of the rise").or("0"),
    number("fall", Unit::Second, NonNegative, "length of the fall").or("0"),
    number("width", Unit::Second, NonNegative, "time spent at high; without it, for ever"),
    number("period", Unit::Second, Positive, "time between rises; without it, one pulse"),
];

pub(crate) const SINE: &[KeySpec] = &[
    key("offset", Shape::Number, "mean value").or("0"),
    key("amplitude", Shape::Number, "half the swing").needed(),
    number("frequency", Unit::Hertz, Positive, "frequency").needed(),
];

pub(crate) const AXIS: &[KeySpec] = &[
    key("from", Shape::Number, "first value").needed(),
    key("to", Shape::Number, "last value").needed(),
    count("points", Positive, "number of values").needed(),
    choice("scale", &["linear", "log"], "equal steps, or equal ratios"),
];

pub(crate) const MONTE_CARLO: &[KeySpec] = &[
    count("runs", Positive, "draws at each point of the sweep").needed(),
    count("seed", NonNegative, "the same seed gives the same draws").or("0"),
];

pub(crate) const TABLE: &[KeySpec] = &[
    key("file", Shape::Text, "a file with headings, and a row for each run"),
    key("columns", Shape::Named, "paths and the headings that give them; without it, each heading is a path"),
    key("values", Shape::Named, "in place of a file: paths, each with a list of its values"),
    key("time", Shape::Text, "the heading of the time"),
    number("duration", Unit::Second, Positive, "of each row; without it, the commonest step of the time"),
    key("spectra", Shape::Text, "a file with a spectrum in each row, and a column for each wavelength"),
    key("spectra_unit", Shape::Text, "their unit, such as W/m2/um"),
];

pub(crate) const OPTIMIZE: &[KeySpec] = &[
    key("maximize", Shape::Text, "an expression of metrics, totals, params and margin"),
    key("minimize", Shape::Text, "likewise"),
    key("require", Shape::Texts, "comparisons of such expressions that must hold"),
    key("vary", Shape::Named, "paths, each with { from, to } and an optional scale or integer").needed(),
];

pub(crate) const BOUNDS: &[KeySpec] = &[
    number("from", Unit::One, Domain::Any, "lowest value").needed(),
    number("to", Unit::One, Domain::Any, "highest value").needed(),
    choice("scale", SCALES, "how the range is searched"),
    key("integer", Shape::Flag, "whole numbers only"),
];

/// What any analysis takes besides the keys of its type.
pub(crate) const ANALYSIS: &[KeySpec] = &[
    key("type", Shape::Text, "op, dc, iv, mpp, transient or ac").needed(),
    key("title", Shape::Text, "heading of its tables and plots"),
    key(
        "probes",
        Shape::Texts,
        "further columns: v(node), v(a,b), vd(name), i(name), p(name), c(name), value(path)",
    ),
    key("sweep", Shape::Sweep, "paths and their axes; every combination is one run"),
    key("monte_carlo", Shape::Table(MONTE_CARLO), "repeat each run with fresh random draws"),
    key("table", Shape::Table(TABLE), "one run for each row of a table"),
    key("optimize", Shape::Table(OPTIMIZE), "search for the best values of some paths"),
];

const PORT: KeySpec = key("port", Shape::Nodes, "the plus and the minus node").needed();
const TRACE: KeySpec = choice("trace", &["up", "down", "both", "full"], "how to follow a curve that folds");
const JUMPS: KeySpec =
    choice("jumps", &["exact", "rows"], "locate each jump, or only say between which rows they lie");

const DC: &[KeySpec] = &[
    key("vary", Shape::Text, "the path to step").needed(),
    key("values", Shape::Axis, "its values; each point continues from the one before").needed(),
    TRACE,
    JUMPS,
];

const IV: &[KeySpec] = &[
    PORT,
    number("from", Unit::Volt, Any, "first voltage (current, with that drive); without it, 0 V to Voc"),
    number("to", Unit::Volt, Any, "last voltage (current, with that drive)"),
    count("points", Domain::NonNegative, "number of rows; 0 for the metrics alone").or("201"),
    choice("drive", &["voltage", "current"], "what is forced at the port"),
    choice("convention", &["generator", "load"], "whether current out of plus, or into it, is positive"),
    TRACE,
    JUMPS,
    number("area", Unit::Cm2, Positive, "area for current densities"),
    number("aperture", Unit::Cm2, Positive, "lit area for the efficiency, if not area"),
    share("subgap_reflectance", &[], "share of light below the gap that is sent back: a number or a file"),
    number("map_bias", Unit::Volt, Any, "where maps and the power table are taken, if not at maximum power"),
];

const TRANSIENT: &[KeySpec] = &[
    number("stop", Unit::Second, Positive, "end time").needed(),
    number("step", Unit::Second, Positive, "time between rows; without it, the solver's own steps"),
    number("settle", Unit::Second, NonNegative, "time from which the mean_ and rms_ metrics are taken")
        .or("0"),
    number("max_step", Unit::Second, Positive, "longest step that the solver may take"),
    number("reltol", Unit::One, Domain::Within(1e-12, 1.0), "relative error allowed in a step").or("1e-4"),
    key("initial", Shape::Named, "values held at t = 0: v(a), v(a,b), vd(name), i(inductor)"),
];

const AC: &[KeySpec] = &[
    PORT,
    number("bias", Unit::Volt, Any, "voltage of the port").or("0"),
    number("frequencies", Unit::Hertz, Positive, "frequencies to solve at").shaped(Shape::Axis).needed(),
];

#[derive(Debug)]
pub(crate) struct AnalysisType {
    pub name: &'static str,
    pub kind: AnalysisKind,
    pub summary: &'static str,
    pub keys: &'static [KeySpec],
}

const MPP: &[KeySpec] = &[
    key("ports", Shape::Ports, "the plus and the minus node of each load").needed(),
    number("area", Unit::Cm2, Positive, "of the cell, for the efficiency"),
    number("aperture", Unit::Cm2, Positive, "the whole lit area, if it is not `area`"),
];

pub(crate) const ANALYSES: &[AnalysisType] = &[
    AnalysisType { name: "op", kind: AnalysisKind::Op, summary: "One operating point", keys: &[] },
    AnalysisType { name: "dc", kind: AnalysisKind::Dc, summary: "Operating points along a path", keys: DC },
    AnalysisType { name: "iv", kind: AnalysisKind::Iv, summary: "A port's curve and its metrics", keys: IV },
    AnalysisType {
        name: "mpp",
        kind: AnalysisKind::Mpp,
        summary: "The highest total power of several loads",
        keys: MPP,
    },
    AnalysisType { name: "transient", kind: AnalysisKind::Transient, summary: "Time", keys: TRANSIENT },
    AnalysisType { name: "ac", kind: AnalysisKind::Ac, summary: "A port's impedance", keys: AC },
];

pub(crate) const LEGENDS: &[&str] =
    &["best", "upper left", "upper right", "lower left", "lower right", "outside", "none"];
const SCALES: &[&str] = &["linear", "log"];

pub(crate) const PLOT: &[KeySpec] = &[
    key("analysis", Shape::Texts, "the analysis, or several that are drawn together"),
    key("x", Shape::Texts, "a column, a swept path or a metric, or an expression of them"),
    key("y", Shape::Texts, "one or several, as for x"),
    key("z", Shape::Text, "a metric or an expression, as a heat map over two swept paths"),
    key("title", Shape::Text, "the heading; empty for none"),
    key("xlabel", Shape::Text, "the axis's name; its unit is added"),
    key("ylabel", Shape::Text, "as xlabel"),
    key("zlabel", Shape::Text, "as xlabel"),
    key("xunit", Shape::Text, "the unit that is shown, such as mA/cm2"),
    key("yunit", Shape::Text, "as xunit"),
    key("zunit", Shape::Text, "as xunit"),
    key("xlim", Shape::Pair, "the range, in xunit if that is given; an end may be \"auto\""),
    key("ylim", Shape::Pair, "as xlim"),
    key("zlim", Shape::Pair, "as xlim"),
    number("xscale", Unit::One, Domain::Choice(SCALES), "equal steps, or equal ratios"),
    number("yscale", Unit::One, Domain::Choice(SCALES), "as xscale"),
    number("zscale", Unit::One, Domain::Choice(SCALES), "as xscale"),
    key("labels", Shape::Texts, "the legend's names for the lines"),
    number("legend", Unit::One, Domain::OpenChoice(LEGENDS), "where the legend goes").or("best"),
    key("size", Shape::Pair, "width and height, in mm"),
    number("font_size", Unit::One, Positive, "of the axes' names, in points; 8 with a size, else 10"),
    number("dpi", Unit::One, Positive, "of a PNG; 300 with a size, else 192"),
    key("data", Shape::Tables(PLOT_DATA), "measured points, drawn on top"),
];

pub(crate) const PLOT_DATA: &[KeySpec] = &[
    key("file", Shape::Text, "a measured curve, or a table"),
    key("points", Shape::Points, "[x, y] pairs, in place of a file"),
    key("label", Shape::Text, "its name in the legend"),
    key("curve", Shape::Name, "which curve of the file; without it, all"),
    number("area", Unit::Cm2, Positive, "that of the measured cell"),
    key("x", Shape::Name, "the column for x: its heading, or its number from 1"),
    key("y", Shape::Name, "the column for y"),
    key("xunit", Shape::Text, "the unit of x in the file or in bare points"),
    key("yunit", Shape::Text, "as xunit"),
];
