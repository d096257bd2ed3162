//! Seeded circuits of the kinds that people build. Node 0 is ground and node 1 the port.

use std::fmt::Write;

use super::part::{Conditions, Part, chance, count};
use crate::synthetic::Dice;

pub struct Circuit {
    pub conditions: Conditions,
    pub parts: Vec<Part>,
    pub nodes: usize,
    /// The keys of a mesh, which then is the whole circuit.
    pub mesh: Option<String>,
    /// The sum of the gaps along one string.
    pub gaps: f64,
    /// Each tunnel junction's peak current per area.
    peaks: Vec<f64>,
}

/// One kind of cell: its layers from front to back, and the diode across it.
struct Design {
    layers: Vec<Part>,
    bypass: Option<Part>,
}

impl Design {
    fn new(dice: &mut Dice, suns: f64, most_junctions: usize) -> Self {
        let mut gaps: Vec<f64> =
            (0..count(dice, 1, most_junctions)).map(|_| dice.uniform(0.5, 2.2)).collect();
        gaps.sort_by(|a, b| b.total_cmp(a));
        let (tunnels, alike, coupled) = (chance(dice, 0.5), chance(dice, 0.5), chance(dice, 0.2));
        let tunnel = |dice: &mut Dice| {
            let jp = 0.012 * suns.max(1.0) * dice.log_uniform(0.2, 10.0);
            Part::tunnel(dice, jp)
        };
        let (first, mut layers, mut above) = (tunnel(dice), Vec::new(), None);
        for eg in gaps {
            if tunnels && above.is_some() {
                layers.push(if alike { first.clone() } else { tunnel(dice) });
            }
            let coupling = above.filter(|_| coupled).map(|above| (above, dice.uniform(0.05, 0.9)));
            above = Some(layers.len());
            layers.push(Part { coupling, ..Part::subcell(dice, eg) });
        }
        Self { layers, bypass: chance(dice, 0.5).then(|| Part::bypass(dice)) }
    }

    fn gaps(&self) -> f64 {
        self.layers.iter().filter(|layer| layer.kind == "subcell").filter_map(|layer| layer.get("eg")).sum()
    }
}

impl Circuit {
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::new(seed);
        let suns = if chance(dice, 0.05) { 0.0 } else { dice.log_uniform(1e-3, 5000.0) };
        let celsius = if chance(dice, 0.4) { 25.0 } else { dice.uniform(-150.0, 200.0) };
        let mut circuit = Self {
            conditions: Conditions { suns, celsius },
            parts: Vec::new(),
            nodes: 2,
            mesh: None,
            gaps: 0.0,
            peaks: Vec::new(),
        };
        let shape = count(dice, 0, 11);
        let design = Design::new(dice, suns, if shape < 4 { 6 } else { 3 });
        let (series, parallel) = match shape {
            0..4 | 11 => (1, 1),
            4..7 => (count(dice, 2, 8), 1),
            _ => (count(dice, 2, 3), count(dice, 2, 3)),
        };
        circuit.gaps = design.gaps() * series as f64;
        circuit.peaks = design
            .layers
            .iter()
            .filter_map(|layer| layer.get("jp"))
            .collect::<Vec<_>>()
            .repeat(series * parallel);
        if shape == 11 {
            let tiles = [count(dice, 2, 4), count(dice, 1, 4)];
            circuit.peaks = circuit.peaks.repeat(tiles[0] * tiles[1]);
            circuit.mesh = Some(mesh(dice, &design, tiles));
            return circuit;
        }
        let mut plus = 1;
        if chance(dice, 0.3) {
            plus = circuit.node();
            circuit.add(Part::resistor(dice.log_uniform(1e-6, 10.0)), [1, plus]);
        }
        let uneven = chance(dice, 0.7);
        let mut taps: Vec<Vec<usize>> = Vec::new();
        for string in 0..parallel {
            let cross_tied = shape == 9 && string > 0;
            let inner: Vec<usize> =
                (1..series).map(|level| if cross_tied { taps[0][level] } else { circuit.node() }).collect();
            let nodes = [&[plus][..], &inner, &[0]].concat();
            for pair in nodes.windows(2) {
                let light = if !uneven {
                    1.0
                } else if chance(dice, 0.15) {
                    0.0
                } else {
                    dice.uniform(0.1, 1.2)
                };
                circuit.add_cell(&design, [pair[0], pair[1]], light);
            }
            if shape == 10 && string > 0 {
                let ends = [taps[string - 1][count(dice, 1, series - 1)], nodes[count(dice, 1, series - 1)]];
                circuit.add(Part::resistor(dice.log_uniform(1e-6, 1e12)), ends);
            }
            taps.push(nodes);
        }
        if chance(dice, 0.2) {
            let from = count(dice, 1, circuit.nodes - 1);
            let to = count(dice, 0, from - 1);
            circuit.add(Part::resistor(dice.log_uniform(1.0, 1e12)), [from, to]);
        }
        circuit
    }

    fn node(&mut self) -> usize {
        self.nodes += 1;
        self.nodes - 1
    }

    fn add(&mut self, part: Part, nodes: [usize; 2]) {
        self.parts.push(Part { nodes, ..part });
    }

    fn add_cell(&mut self, design: &Design, [plus, minus]: [usize; 2], light: f64) {
        let (first, mut front) = (self.parts.len(), plus);
        for (index, layer) in design.layers.iter().enumerate() {
            let back = if index + 1 == design.layers.len() { minus } else { self.node() };
            let mut part = Part {
                coupling: layer.coupling.map(|(from, fraction)| (first + from, fraction)),
                ..layer.clone()
            };
            part.values.push(("light", light));
            self.add(part, if layer.kind == "tunnel" { [back, front] } else { [front, back] });
            front = back;
        }
        if let Some(bypass) = &design.bypass {
            self.add(bypass.clone(), [minus, plus]);
        }
    }

    pub fn has_tunnels(&self) -> bool {
        !self.peaks.is_empty()
    }

    /// The peaks that the photocurrent might pass.
    pub fn peaks_at_risk(&self) -> Vec<f64> {
        let most = self.conditions.suns * if self.mesh.is_some() { 0.1 } else { 0.024 };
        self.peaks.iter().copied().filter(|&peak| peak < most).collect()
    }

    /// Whether the netlist's order may decide which junction switches first.
    fn has_ties(&self) -> bool {
        let peaks = self.peaks_at_risk();
        (0..peaks.len()).any(|index| peaks[..index].contains(&peaks[index]))
    }

    /// The circuit between `out` and ground, as `copies` in series. Its parts are `all[1].e0` and so on.
    ///
    /// `disguised` writes the parts under other names and, unless that breaks a tie, in the opposite order.
    pub fn netlist(&self, copies: usize, disguised: bool) -> String {
        let Conditions { suns, celsius } = self.conditions;
        let name =
            |index: usize| if disguised { format!("part_{}", 7 * index + 3) } else { format!("e{index}") };
        let node =
            |node: usize| if disguised { format!("\"tap{}\"", 1000 - node) } else { format!("\"n{node}\"") };
        let line = |(index, part): (usize, &Part)| {
            let [first, second] = part.nodes.map(node);
            format!(
                "{} = {{ nodes = [{first}, {second}], {}{} }}\n",
                name(index),
                part.keys(),
                coupling(part, name)
            )
        };
        let mut lines: Vec<String> = self.parts.iter().enumerate().map(line).collect();
        lines.extend(
            self.mesh
                .iter()
                .map(|keys| format!("{} = {{ nodes = [{}, {}], {keys} }}\n", name(0), node(1), node(0))),
        );
        if disguised && !self.has_ties() {
            lines.reverse();
        }
        let (plus, minus, lines) = (node(1), node(0), lines.concat());
        format!(
            "[conditions]\nsuns = {suns:e}\ntemperature = {celsius:e}\n\n[subcircuits.random]\nports = [{plus}, {minus}]\n\
             [subcircuits.random.elements]\n{lines}\n\
             [elements]\nall = {{ type = \"random\", nodes = [\"out\", \"0\"], series = {copies} }}\n"
        )
    }
}

fn coupling(part: &Part, name: impl Fn(usize) -> String) -> String {
    let written =
        |(from, fraction)| format!(", coupling = {{ from = \"{}\", fraction = {fraction} }}", name(from));
    part.coupling.map(written).unwrap_or_default()
}

fn mesh(dice: &mut Dice, design: &Design, [nx, ny]: [usize; 2]) -> String {
    let mut keys = format!(
        "type = \"mesh\", width = 1, height = 1, nx = {nx}, ny = {ny}, profile = {{ sigma = {} }}, ",
        dice.uniform(0.2, 2.0)
    );
    let (resistance, contact) = (dice.log_uniform(1e-4, 1.0), dice.log_uniform(1e-8, 1e-3));
    write!(keys, "fingers = {{ count = {}, width = 0.01, resistance = {resistance:e}, contact = {contact:e} }}, stack = [", count(dice, 1, 3)).unwrap();
    for (index, layer) in design.layers.iter().enumerate() {
        let sheet = if index == 0 || chance(dice, 0.7) {
            format!(", sheet = {:e}", dice.log_uniform(1e-3, 1e3))
        } else {
            String::new()
        };
        let (flip, coupling) = (layer.kind == "tunnel", coupling(layer, |from| format!("l{from}")));
        write!(keys, "{{ name = \"l{index}\", flip = {flip}, {}{sheet}{coupling} }}, ", layer.keys())
            .unwrap();
    }
    keys + "]"
}
