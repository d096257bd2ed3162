//! A rough account of a two-terminal piece of circuit: what it generates, and how it conducts each way.

use crate::devices::Junction;

/// A diode beside cells shorts them if it takes all their current below this share of their Voc. A
/// second diode or a dark edge takes less from them.
const SHORTED_VOLTAGE: f64 = 0.8;
/// A diode in series blocks cells if at their Voc it lets less than this share of their current by.
const BLOCKED_CURRENT: f64 = 0.5;
/// A resistor is a load, not a lead, if the cells' current drops this share of their Voc across it.
const LOADED_VOLTAGE: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(crate) struct Branch {
    pub source: Option<Source>,
    /// From its first end to its second, and back.
    pub ways: [Way; 2],
    /// A voltage source is in series with the rest.
    pub has_battery: bool,
    /// A load lies beside its source.
    feeds_load: bool,
    /// It goes on in series beyond such a load, so it may join pieces of strings that are in parallel.
    pub is_past_load: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    /// At open circuit, the first end's less the second's.
    pub volts: f64,
    pub amperes: f64,
    /// A lone current source, or a cell without a diode: forward diodes beside it are its own.
    pub is_bare: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Way {
    /// With forward diodes and cells taken as wires.
    siemens: f64,
    path: Option<Path>,
    /// A diode that stands against this way, and the conductance that leads around it.
    barrier: Option<(u32, f64)>,
    /// The dark diodes that conduct this way, until they meet a source.
    pub diodes: Vec<u32>,
}

/// A way through with no source in it. It drops slope·ln(I) − offset + ohms·I.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Path {
    pub diode: Option<u32>,
    /// A dark cell in it, which may be a load, as an LED is.
    pub cell: Option<u32>,
    tunnel: Option<u32>,
    slope: f64,
    offset: f64,
    ohms: f64,
    /// One over the least peak current of its tunnel junctions.
    per_peak: f64,
    pub has_resistor: bool,
}

impl Path {
    fn volts_at(&self, amperes: f64) -> f64 {
        self.slope * amperes.ln() - self.offset + self.ohms * amperes
    }

    /// The junction to name if it shorts something.
    pub(crate) fn junction(&self) -> Option<u32> {
        self.cell.or(self.diode).or(self.tunnel)
    }

    pub(crate) fn shorts(&self, source: Source) -> bool {
        source.amperes * self.per_peak < 1.0
            && self.volts_at(source.amperes) < SHORTED_VOLTAGE * source.volts.abs()
    }

    fn then(self, other: Self) -> Self {
        Self {
            diode: self.diode.or(other.diode),
            cell: self.cell.or(other.cell),
            tunnel: self.tunnel.or(other.tunnel),
            slope: self.slope + other.slope,
            offset: self.offset + other.offset,
            ohms: self.ohms + other.ohms,
            per_peak: self.per_peak.max(other.per_peak),
            has_resistor: self.has_resistor || other.has_resistor,
        }
    }

    /// Of two side by side, the easier one through a junction.
    fn or(self, other: Self) -> Self {
        let rank = |path: &Self| (path.junction().is_none(), path.volts_at(1.0));
        if rank(&other) < rank(&self) { other } else { self }
    }
}

/// Both, or whichever there is.
fn either<T>(a: Option<T>, b: Option<T>, both: impl FnOnce(T, T) -> T) -> Option<T> {
    match (a, b) {
        (Some(a), Some(b)) => Some(both(a, b)),
        (a, b) => a.or(b),
    }
}

/// The shorter is copied, so that a long string costs no more than its length.
fn joined(a: Vec<u32>, b: Vec<u32>) -> Vec<u32> {
    let (mut long, short) = if a.len() < b.len() { (b, a) } else { (a, b) };
    long.extend(short);
    long
}

impl Way {
    fn free(path: Option<Path>) -> Self {
        Self { siemens: f64::INFINITY, path, ..Self::default() }
    }

    fn then(self, other: Self) -> Self {
        Self {
            siemens: (self.siemens.recip() + other.siemens.recip()).recip(),
            path: self.path.zip(other.path).map(|(a, b)| a.then(b)),
            barrier: either(self.barrier, other.barrier, |a, b| if b.1 < a.1 { b } else { a }),
            diodes: joined(self.diodes, other.diodes),
        }
    }

    fn beside(self, other: Self) -> Self {
        let around = |way: &Self, other: &Self| way.barrier.map(|(part, leak)| (part, leak + other.siemens));
        Self {
            siemens: self.siemens + other.siemens,
            path: either(self.path, other.path, Path::or),
            barrier: around(&self, &other).or(around(&other, &self)),
            diodes: joined(self.diodes, other.diodes),
        }
    }
}

impl Source {
    /// The way that its current takes inside it.
    pub(crate) fn way(self) -> usize {
        usize::from(self.volts > 0.0)
    }
}

impl Branch {
    fn both_ways(way: Way) -> Self {
        Self { ways: [way.clone(), way], ..Self::default() }
    }

    /// What conducts freely, by a law of its own.
    pub(crate) fn opaque() -> Self {
        Self::both_ways(Way::free(None))
    }

    pub(crate) fn battery() -> Self {
        Self { has_battery: true, ..Self::opaque() }
    }

    pub(crate) fn generator(source: Source) -> Self {
        Self { source: Some(source).filter(|source| source.volts.abs() > 0.0), ..Self::opaque() }
    }

    pub(crate) fn resistor(ohms: f64) -> Self {
        let path = Path { ohms, has_resistor: true, ..Path::default() };
        Self::both_ways(Way { siemens: ohms.recip(), ..Way::free(Some(path)) })
    }

    pub(crate) fn tunnel(part: u32, junction: &Junction) -> Self {
        Self::both_ways(Way::free(junction.hump.map(|hump| Path {
            tunnel: Some(part),
            ohms: junction.rs + hump.vp / hump.ip,
            per_peak: hump.ip.recip(),
            ..Path::default()
        })))
    }

    /// A cell in the shade is meant to hold back its string.
    pub(crate) fn shaded_cell(part: u32, junction: &Junction) -> Self {
        let paths = junction.diodes().map(|term| Path {
            diode: Some(part),
            slope: term.rate.recip(),
            offset: term.amplitude.ln() / term.rate,
            ohms: junction.rs,
            ..Path::default()
        });
        Self { ways: [Way::free(paths.reduce(Path::or)), Way::free(None)], ..Self::default() }
    }

    pub(crate) fn diode(part: u32, junction: &Junction) -> Self {
        let mut branch = Self::shaded_cell(part, junction);
        let siemens = junction.shunt + junction.terminal_shunt;
        if branch.ways[0].path.is_some() {
            branch.ways[0].diodes.push(part);
            branch.ways[1] =
                Way { siemens, barrier: Some((part, junction.terminal_shunt)), ..Way::default() };
        }
        branch
    }

    pub(crate) fn of_cell(mut self, part: u32) -> Self {
        self.ways[0].path.iter_mut().for_each(|path| path.cell = Some(part));
        self
    }

    pub(crate) fn flipped_if(mut self, flip: bool) -> Self {
        if flip {
            self.ways.reverse();
            self.source.iter_mut().for_each(|source| source.volts = -source.volts);
        }
        self
    }

    /// In series, with `other` at its second end.
    pub(crate) fn then(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.ways, other.ways);
        let source = either(self.source, other.source, |a, b| Source {
            volts: a.volts + b.volts,
            amperes: a.amperes.max(b.amperes),
            is_bare: false,
        });
        Self {
            source: source.filter(|source| source.volts.abs() > 0.0),
            ways: [a.then(c), b.then(d)],
            has_battery: self.has_battery || other.has_battery,
            feeds_load: self.feeds_load || other.feeds_load,
            is_past_load: self.feeds_load || other.feeds_load,
        }
    }

    /// In parallel.
    pub(crate) fn beside(self, other: Self) -> Self {
        let feeds_load = self.meets_load(&other) || other.meets_load(&self);
        let has_battery = self.has_battery || other.has_battery;
        let is_past_load = self.is_past_load || other.is_past_load;
        let source = match (self.source, other.source) {
            (Some(a), Some(b)) if a.way() == b.way() => {
                let lower = if (b.is_bare, b.volts.abs()) < (a.is_bare, a.volts.abs()) { b } else { a };
                Some(Source { amperes: a.amperes + b.amperes, ..lower })
            }
            // A current source against a cell is its load. Of two cells, either may win.
            (Some(a), Some(b)) if a.is_bare != b.is_bare => Some(if a.is_bare { b } else { a }),
            (Some(_), Some(_)) => return Self::opaque(),
            (a, b) => a.or(b),
        };
        let ([a, b], [c, d]) = (self.ways, other.ways);
        let mut ways = [a.beside(c), b.beside(d)];
        let Some(mut source) = source else {
            return Self { source, ways, has_battery, feeds_load, is_past_load };
        };
        let own = ways[1 - source.way()].path.filter(|path| source.is_bare && path.diode.is_some());
        if let Some(volts) = own.map(|path| path.volts_at(source.amperes)).filter(|volts| *volts > 0.0) {
            source.volts = volts.min(source.volts.abs()).copysign(source.volts);
        }
        ways.iter_mut().for_each(|way| (way.path, way.barrier) = (None, None));
        Self { source: Some(source), ways, has_battery: false, feeds_load, is_past_load }
    }

    /// The path by which the current of a source beside it could flow back.
    pub(crate) fn drain(&self, source: Source) -> Option<Path> {
        self.ways[1 - source.way()].path.filter(|_| !source.is_bare && source.volts.is_finite())
    }

    pub(crate) fn has_diode(&self) -> bool {
        self.ways.iter().any(|way| way.barrier.is_some())
    }

    /// Whether no resistor is in series with its source.
    pub(crate) fn is_only_junctions(&self) -> bool {
        self.ways.iter().all(|way| way.siemens.is_infinite())
    }

    /// Whether it has a source, and either has a load beside it or finds one in `other`.
    pub(crate) fn meets_load(&self, other: &Self) -> bool {
        let is_load = |source: Source| {
            let siemens = other.ways[0].siemens.max(other.ways[1].siemens);
            other.has_battery || source.amperes / siemens > LOADED_VOLTAGE * source.volts.abs()
        };
        self.feeds_load || (other.source.is_none() && self.source.is_some_and(is_load))
    }

    /// Whether its source would have a load in it, were its diodes turned round.
    pub(crate) fn has_load(&self) -> bool {
        self.source.is_some_and(|source| {
            let drop = source.amperes / self.ways[1 - source.way()].siemens;
            self.has_battery || drop > LOADED_VOLTAGE * source.volts.abs()
        })
    }

    /// The diode in it that holds back its own source.
    pub(crate) fn blocker<'a>(&self, junction: impl FnOnce(u32) -> Option<&'a Junction>) -> Option<u32> {
        let source = self.source.filter(|source| source.volts.is_finite())?;
        let ((part, leak), volts) = (self.ways[source.way()].barrier?, source.volts.abs());
        let passed = leak * volts - junction(part)?.dark_current(-volts).value;
        (0.0..BLOCKED_CURRENT * source.amperes).contains(&passed).then_some(part)
    }
}
