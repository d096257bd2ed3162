//! Random arrays of bodies on a shared sink. `SEEDS=from..to` chooses others.
//!
//! Each body's heat must balance in every row, and each row must be a solution of the same circuit with those
//! temperatures given. The slope that heat adds to the curve is checked through the place of the maximum power.

use mjsim::{Netlist, Run};
use rayon::prelude::*;

use crate::synthetic::{Dice, seeds};

const SIGMA: f64 = 5.670_374_419_184_429e-12;

struct Case {
    /// Without the array.
    types: String,
    shape: [usize; 2],
    suns: f64,
    ambient: f64,
    lights: Vec<f64>,
    rths: Vec<f64>,
    emissivity: f64,
    sink: f64,
    can_fold: bool,
}

impl Case {
    fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let suns = dice.log_uniform(0.1, 1000.0);
        let amperes = 0.014 * suns;
        let mut maybe = |text: &dyn Fn(f64) -> String| {
            if dice.uniform(0.0, 1.0) < 0.5 { text(dice.log_uniform(0.3, 3.0)) } else { String::new() }
        };
        let rs =
            maybe(&|size| format!(", rs = '{} * (1 + 0.004 * (temperature - 25))'", 0.05 * size / amperes));
        let rsh = maybe(&|size| format!(", rsh = '{} * exp(-temperature / 200)'", 300.0 * size / amperes));
        let alpha = maybe(&|size| format!(", alpha = {}", 5e-4 * size));
        let coupling = maybe(&|size| {
            format!(
                ", coupling = {{ from = 'top', fraction = '{} * 300 / (temperature + 273)' }}",
                0.2 * size
            )
        });
        let bypass = maybe(&|size| {
            format!(
                "d = {{ type = 'schottky', nodes = ['n', 'p'], richardson = 100, barrier = 0.9, area = {size}, rsh = 1e5, rs = 0.002 }}\n"
            )
        });
        let own_law = maybe(&|size| {
            format!(
                "f = {{ type = 'custom', nodes = ['p', 'n'], current = '{} * v^3 * vt' }}\n",
                0.01 * size * amperes
            )
        });
        let leak = maybe(&|size| {
            format!(
                "s = {{ type = 'isource', nodes = ['p', 'n'], i = '{} * temperature' }}\n",
                1e-5 * size * amperes
            )
        });
        let tunnel = maybe(&|size| {
            format!("type = 'tunnel', ip = {}, vp = 0.1, ratio = 10, vf = 1.1", 2.0 * size * amperes)
        });
        let link = if tunnel.is_empty() {
            format!("type = 'resistor', r = '{} * (temperature + 200)'", 1e-4 / amperes)
        } else {
            tunnel.clone()
        };
        let types = format!(
            "[subcircuits.unit]\nports = ['p', 'n']\nparams.area = 1\n[subcircuits.unit.elements]\n\
             top = {{ type = 'subcell', nodes = ['p', 'a'], jl = 0.014, j01 = 2e-26, j02 = 5e-15, material = 'GaInP', rsh_area = {}{rs}{alpha} }}\n\
             link = {{ nodes = ['b', 'a'], {link} }}\n\
             low = {{ type = 'subcell', nodes = ['b', 'n'], jl = 0.0145, j01 = 4e-20, eg = 1.42, ib = {}, b = 0.4{rsh}{coupling} }}\n\
             {bypass}{own_law}{leak}",
            1e3 / amperes,
            1e-4 * amperes,
        );
        let shape = [4.99, 2.99].map(|most| dice.uniform(1.0, most) as usize);
        let (copies, watts) = (shape[0] * shape[1], 0.1 * suns);
        Self {
            types,
            shape,
            suns,
            ambient: dice.uniform(-60.0, 60.0),
            lights: (0..copies).map(|_| dice.uniform(0.2, 1.6).min(1.0)).collect(),
            rths: (0..copies).map(|_| dice.log_uniform(1.0, 60.0) / watts).collect(),
            emissivity: dice.uniform(-1.0, 2.0).max(0.0),
            sink: dice.log_uniform(0.1, 30.0) / (watts * copies as f64),
            can_fold: !tunnel.is_empty(),
        }
    }

    /// `of_copies` and `of_sink` are further keys of theirs.
    fn run(&self, [of_copies, of_sink]: [&str; 2], analysis: &str) -> Result<Run, String> {
        let Self { types, shape: [series, parallel], suns, ambient, lights, .. } = self;
        let text = format!(
            "conditions = {{ suns = {suns}, temperature = {ambient} }}\n\
             elements.all = {{ type = 'array', nodes = ['out', '0']{of_sink} }}\n\
             analyses.a = {{ port = ['out', '0'], {analysis} }}\n\
             subcircuits.array.ports = ['p', 'n']\n\
             subcircuits.array.elements.u = {{ type = 'unit', nodes = ['p', 'n'], series = {series}, parallel = {parallel}, light = {lights:?}, {of_copies} }}\n\
             {types}"
        );
        let results = Netlist::parse(&text)
            .and_then(|netlist| netlist.run("a"))
            .map_err(|error| format!("{error}\n{text}"))?;
        let run = results.runs()[0].clone();
        run.error().map_or(Ok(run), |error| Err(format!("{error}\n{text}")))
    }

    fn heated(&self, analysis: &str) -> Result<Run, String> {
        let own = format!("thermal = {{ rth = {:?}, emissivity = {} }}", self.rths, self.emissivity);
        self.run([&own, &format!(", thermal.rth = {}", self.sink)], analysis)
    }

    fn check(&self) -> Result<(), String> {
        let run =
            self.heated("type = 'iv', points = 9, probes = ['t(all)', 't(all.u[*])', 'p(all.u[*])']")?;
        let (pmax, vmp) = (run.metric("pmax").unwrap(), run.metric("vmp").unwrap());
        let (rows, copies) = (run.column("voltage").unwrap().len(), 1..=self.lights.len());
        let near = |what: &str, [a, b]: [f64; 2], allowed: f64| {
            if (a - b).abs() <= allowed {
                Ok(())
            } else {
                Err(format!("{what}: {a} is not {b} ± {allowed:e}"))
            }
        };
        for row in 0..rows {
            let value = |name: &str| run.column(name).unwrap()[row];
            let celsius = Vec::from_iter(copies.clone().map(|copy| value(&format!("t(all.u[{copy}])"))));
            let (around, watts, mut total) = (value("t(all)"), 0.09 * self.suns, 0.0);
            for (copy, (own, (light, rth))) in
                (1..).zip(celsius.iter().zip(self.lights.iter().zip(&self.rths)))
            {
                let radiated = self.emissivity * SIGMA * ((own + 273.15).powi(4) - (around + 273.15).powi(4));
                let taken = watts * light + value(&format!("p(all.u[{copy}])"));
                near("a body's heat", [(own - around) / rth + radiated, taken], 1e-9 * watts)?;
                total += watts * light;
            }
            near(
                "the sink's heat",
                [(around - self.ambient) / self.sink + value("power"), total],
                1e-9 * total,
            )?;
            near("pmax over a row", [value("power").max(pmax), pmax], 1e-9 * pmax)?;
            if row % 8 == 3 && !self.can_fold {
                let keys = format!("type = 'iv', from = {0}, to = {0}, points = 1", value("voltage"));
                let given = self.run([&format!("temperature = {celsius:?}"), ""], &keys)?;
                near(
                    "the current",
                    [given.column("current").unwrap()[0], value("current")],
                    1e-7 * pmax / vmp,
                )?;
            }
        }
        if !self.can_fold && vmp < run.metric("voc").unwrap() {
            let step = 1e-5 * vmp;
            let beside = self.heated(&format!(
                "type = 'iv', from = {}, to = {}, points = 2, probes = ['t(all)']",
                vmp - step,
                vmp + step
            ))?;
            let power = beside.column("power").unwrap();
            near("the power beside its peak", [power[0], power[1]], 1e-10 * pmax)?;
            let slow = self.heated(&format!("type = 'ac', bias = {vmp}, frequencies = [1]"))?;
            near("the impedance there", [slow.column("z_real").unwrap()[0] * pmax / (vmp * vmp), 1.0], 1e-6)?;
        }
        Ok(())
    }
}

#[test]
fn random_bodies_balance_their_heat() {
    let fault = |seed| Case::new(seed).check().err().map(|message| format!("{seed}: {message}\n"));
    let faults: Vec<String> = seeds(0..100).into_par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.concat());
}
