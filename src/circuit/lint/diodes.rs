//! What each dark diode does to the cells around it: it bypasses them, shorts them or blocks them.
//!
//! Branches in series and in parallel are merged until only the port is left, so that a diode meets its
//! cells however they are nested. What will not merge is judged by its nodes' open-circuit voltages.

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};

use super::Cells;
use super::MOST_WARNINGS;
use super::branch::{Branch, Source};
use crate::circuit::topology::MeshLayout;
use crate::devices::{Device, Junction, Wiring};
use crate::netlist::source::Fault;

/// A/cm² that stand in for a flash that has not yet begun: about a silicon cell's at one sun.
const NOMINAL_PHOTOCURRENT: f64 = 0.03;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    Shorts,
    Blocks,
}

pub(crate) struct Survey<'a> {
    cells: Cells<'a>,
    /// The parts that follow a waveform, in order.
    timed: &'a [u32],
    /// Subcells that take coupled light.
    receivers: HashSet<u32>,
    has_port: bool,
    harmful: Vec<(u32, Harm)>,
    /// The dark diodes that point against their cells, as bypass and blocking diodes do.
    pub protecting: Vec<u32>,
}

#[derive(Default)]
struct Graph {
    /// Each runs from its lower node to its higher.
    branches: HashMap<[u32; 2], Box<Branch>>,
    nodes: HashMap<u32, Node>,
}

#[derive(Default)]
struct Node {
    degree: usize,
    /// Some may be gone.
    neighbours: Vec<u32>,
}

impl Graph {
    fn get(&self, [a, b]: [u32; 2]) -> Option<&Branch> {
        self.branches.get(&[a.min(b), a.max(b)]).map(Box::as_ref)
    }

    fn take(&mut self, [a, b]: [u32; 2]) -> Option<Branch> {
        let branch = self.branches.remove(&[a.min(b), a.max(b)])?;
        [a, b].into_iter().for_each(|node| self.nodes.entry(node).or_default().degree -= 1);
        Some(branch.flipped_if(a > b))
    }

    fn put(&mut self, [a, b]: [u32; 2], branch: Branch) {
        self.branches.insert([a.min(b), a.max(b)], Box::new(branch.flipped_if(a > b)));
        for (node, other) in [(a, b), (b, a)] {
            let node = self.nodes.entry(node).or_default();
            node.degree += 1;
            node.neighbours.push(other);
        }
    }

    fn degree(&self, node: u32) -> usize {
        self.nodes.get(&node).map_or(0, |node| node.degree)
    }

    fn neighbours(&self, node: u32) -> Vec<u32> {
        let known = self.nodes.get(&node).into_iter().flat_map(|node| &node.neighbours);
        let mut live: Vec<u32> = known.copied().filter(|other| self.get([node, *other]).is_some()).collect();
        live.sort_unstable();
        live.dedup();
        live
    }

    /// For each node of a source: the first node of its group, its voltage, and that source's current.
    fn potentials(&self, pairs: &[[u32; 2]]) -> HashMap<u32, (u32, f64, f64)> {
        let source = |pair| self.get(pair)?.source.filter(|source| source.volts.is_finite());
        let mut found = HashMap::new();
        for (root, first) in pairs.iter().filter_map(|pair| Some((pair[0], source(*pair)?))) {
            let mut waiting = vec![(root, 0.0, first.amperes)];
            while let Some((node, volts, amperes)) = waiting.pop() {
                if found.contains_key(&node) {
                    continue;
                }
                found.insert(node, (root, volts, amperes));
                waiting.extend(self.neighbours(node).into_iter().filter_map(|other| {
                    let source = source([node, other])?;
                    Some((
                        other,
                        volts + if node < other { -source.volts } else { source.volts },
                        source.amperes,
                    ))
                }));
            }
        }
        found
    }
}

impl<'a> Survey<'a> {
    pub(crate) fn new(cells: Cells<'a>, timed: &'a [u32], port: Option<[u32; 2]>) -> Self {
        let topology = cells.topology;
        let receivers = topology.couplings.iter().map(|pair| pair.receiver);
        let mut survey = Self {
            cells,
            timed,
            receivers: receivers.filter(|part| !cells.sizings[*part as usize].takes_light).collect(),
            has_port: port.is_some(),
            harmful: Vec::new(),
            protecting: Vec::new(),
        };
        let is_dark =
            |device: &Device| device.junction().is_some_and(|junction| junction.photocurrent == 0.0);
        if cells.devices.iter().any(is_dark) {
            let mut graph = Graph::default();
            for (part, ends) in topology.lumps() {
                let branch = match topology.mesh_of(part) {
                    Some(mesh) => survey.of_mesh(mesh),
                    None => survey.of_part(part),
                };
                survey.add(&mut graph, ends, branch);
            }
            survey.merge(&mut graph, port.as_ref().map_or(&[], |port| port));
            survey.judge_rest(graph, port);
        }
        survey
    }

    fn of_part(&self, part: u32) -> Branch {
        let takes_light = self.cells.sizings[part as usize].takes_light;
        let cell = |junction: &Junction, amperes: f64| {
            let is_bare = junction.diodes().next().is_none();
            Branch::generator(Source { volts: junction.voltage_for(amperes), amperes, is_bare })
        };
        match (self.cells.wiring(part), &self.cells.devices[part as usize]) {
            (Wiring::Cell, Device::Junction(junction)) if junction.photocurrent > 0.0 => {
                cell(junction, junction.photocurrent)
            }
            (Wiring::Cell, Device::Junction(junction))
                if takes_light && self.timed.binary_search(&part).is_ok() =>
            {
                cell(junction, NOMINAL_PHOTOCURRENT * junction.area)
            }
            (Wiring::Cell, Device::Junction(junction)) if takes_light || self.receivers.contains(&part) => {
                Branch::shaded_cell(part, junction).of_cell(part)
            }
            (Wiring::Cell, Device::Junction(junction)) => Branch::diode(part, junction).of_cell(part),
            (Wiring::Rectifier, Device::Junction(junction)) => Branch::diode(part, junction),
            (Wiring::Interconnect, Device::Junction(junction)) => Branch::tunnel(part, junction),
            (Wiring::Lead | Wiring::ShortAtRest, Device::Linear(linear)) => {
                Branch::resistor(linear.resistance)
            }
            (Wiring::FixesCurrent, Device::Linear(linear)) if linear.current != 0.0 => {
                Branch::generator(Source {
                    volts: -linear.current * f64::INFINITY,
                    amperes: linear.current.abs(),
                    is_bare: true,
                })
            }
            (Wiring::OpenAtRest | Wiring::FixesCurrent, _) => Branch::default(),
            (Wiring::FixesVoltage, _) => Branch::battery(),
            _ => Branch::opaque(),
        }
    }

    /// Its brightest tile stands for all.
    fn of_mesh(&mut self, mesh: &MeshLayout) -> Branch {
        let Cells { topology, devices, .. } = self.cells;
        let parts = |tile: usize| mesh.layers.iter().flat_map(move |layer| layer.tiles[tile].parts.clone());
        let light = |tile: usize| -> f64 {
            parts(tile).filter_map(|part| Some(devices[part as usize].junction()?.photocurrent)).sum()
        };
        let lights: Vec<f64> = (0..mesh.nx * mesh.ny).map(light).collect();
        let tile = (0..lights.len()).rev().max_by(|a, b| lights[*a].total_cmp(&lights[*b])).unwrap_or(0);
        let front = mesh.layers.iter().rev().fold(mesh.ends[1], |behind, layer| {
            let [a, b] = layer.tiles[tile].nodes;
            if a == behind { b } else { a }
        });
        let mut graph = Graph::default();
        for part in parts(tile) {
            self.add(&mut graph, topology.parts[part as usize].nodes, self.of_part(part));
        }
        self.merge(&mut graph, &[front, mesh.ends[1]]);
        let stack = graph.take([front, mesh.ends[1]]).unwrap_or_default();
        self.check_blocked(&stack);
        let tiles = (lights.iter().sum::<f64>() / lights[tile]).max(1.0);
        let whole = |source: Source| Branch::generator(Source { amperes: source.amperes * tiles, ..source });
        stack.source.map_or_else(Branch::opaque, whole)
    }

    fn add(&mut self, graph: &mut Graph, ends: [u32; 2], branch: Branch) {
        if ends[0] != ends[1] {
            let branch = match graph.take(ends) {
                Some(other) => self.in_parallel(other, branch),
                None => branch,
            };
            graph.put(ends, branch);
        }
    }

    /// Removes every node but the terminals that has two neighbours or fewer.
    fn merge(&mut self, graph: &mut Graph, terminals: &[u32]) {
        let mut nodes: Vec<u32> = graph.nodes.keys().copied().collect();
        nodes.sort_unstable();
        // Like joins like first, then cells their leads, so that a diode beside a string meets all of it.
        // Without a port, the nodes of a load go last.
        let mut waiting = [nodes, Vec::new(), Vec::new(), Vec::new()];
        while let Some((turn, node)) =
            waiting.iter_mut().enumerate().find_map(|(turn, nodes)| Some((turn, nodes.pop()?)))
        {
            if terminals.contains(&node) || !(1..=2).contains(&graph.degree(node)) {
                continue;
            }
            let neighbours = graph.neighbours(node);
            // A node that waits is looked at again, so it forgets those that are gone.
            graph.nodes.entry(node).or_default().neighbours.clone_from(&neighbours);
            let sides: Vec<&Branch> =
                neighbours.iter().filter_map(|other| graph.get([node, *other])).collect();
            let due = match sides[..] {
                [a, b] if terminals.is_empty() && (a.meets_load(b) || b.meets_load(a)) => 3,
                [a, b] if a.source.is_some() != b.source.is_some() => {
                    1 + usize::from(if a.source.is_some() { b } else { a }.has_diode())
                }
                _ => 0,
            };
            if turn < due {
                waiting[due].push(node);
                continue;
            }
            let first = graph.take([neighbours[0], node]).unwrap_or_default();
            if let [a, b] = neighbours[..] {
                let branch = self.settled(first.then(graph.take([node, b]).unwrap_or_default()));
                let is_ring = graph.get([a, b]).is_some()
                    && [a, b].iter().any(|end| graph.degree(*end) == 1 && !terminals.contains(end));
                if is_ring {
                    self.check_ring(graph.take([a, b]).unwrap_or_default(), branch);
                } else {
                    self.add(graph, [a, b], branch);
                }
            }
            waiting[0].extend(neighbours);
        }
    }

    /// Overlapping bypass diodes, and whatever lies around a network of bridges.
    fn judge_rest(&mut self, mut graph: Graph, port: Option<[u32; 2]>) {
        let mut pairs: Vec<[u32; 2]> = graph.branches.keys().copied().collect();
        pairs.sort_unstable();
        let potentials = graph.potentials(&pairs);
        let cells_between = |a: u32, b: u32| {
            let (a, b) = potentials.get(&a).zip(potentials.get(&b)).filter(|(a, b)| a.0 == b.0)?;
            Some(Branch::generator(Source { volts: a.1 - b.1, amperes: a.2.max(b.2), is_bare: false }))
        };
        for [a, b] in pairs {
            let branch = graph.take([a, b]).unwrap_or_default();
            let lead = port
                .into_iter()
                .flat_map(|[plus, minus]| [[plus, minus], [minus, plus]])
                .find(|[end, _]| [a, b].contains(end) && !potentials.contains_key(end));
            if branch.source.is_some() {
                self.check_blocked(&branch);
            } else if let Some(cells) = cells_between(a, b) {
                self.in_parallel(cells, branch);
            } else if let Some([end, far]) = lead
                && let Some(cells) = cells_between(if end == a { b } else { a }, far)
            {
                let string = self.settled(branch.flipped_if(end != a).then(cells));
                self.check_blocked(&string);
            }
        }
    }

    fn in_parallel(&mut self, a: Branch, b: Branch) -> Branch {
        for (own, other) in [(&a, &b), (&b, &a)] {
            self.check_blocked(own);
            self.check_shorted(own, other, self.has_port);
        }
        self.settled(a.beside(b))
    }

    /// Two branches that meet nothing else are in series as much as in parallel. A diode among them
    /// is taken for a blocking diode if the ring has a load, and else for a bypass diode.
    fn check_ring(&mut self, a: Branch, b: Branch) {
        for (own, other) in [(&a, &b), (&b, &a)] {
            if other.has_diode() {
                self.check_shorted(own, other, false);
            }
        }
        // Of two strings side by side, it is not known to which a diode between them belongs.
        let are_side_by_side = a.source.zip(b.source).is_some_and(|(a, b)| a.way() == b.way());
        let ring = self.settled(a.then(b.flipped_if(true)));
        if ring.has_load() && !are_side_by_side {
            self.check_blocked(&ring);
        }
    }

    /// Unless `resistors_are_leads`, any in the loop may be the load.
    fn check_shorted(&mut self, cells: &Branch, beside: &Branch, resistors_are_leads: bool) {
        let Some((source, path)) = cells.source.and_then(|source| Some((source, beside.drain(source)?)))
        else {
            return;
        };
        if cells.has_battery
            || !self.is_understood(cells)
            || !(resistors_are_leads || cells.is_only_junctions())
        {
            return;
        }
        // A rectifier is never a cell's own, so it is backwards even where it takes little.
        let is_rectifier = |part: u32| self.cells.wiring(part) == Wiring::Rectifier;
        let is_plain = !path.has_resistor && path.cell.is_none() && path.diode.is_some_and(is_rectifier);
        if is_plain || (path.shorts(source) && (resistors_are_leads || !path.has_resistor)) {
            self.harmful.extend(path.junction().map(|part| (part, Harm::Shorts)));
        }
    }

    fn is_understood(&self, branch: &Branch) -> bool {
        self.has_port || !branch.is_past_load
    }

    fn check_blocked(&mut self, branch: &Branch) {
        if !self.is_understood(branch) {
            return;
        }
        let blocker = branch.blocker(|part| self.cells.devices[part as usize].junction());
        self.harmful.extend(blocker.map(|part| (part, Harm::Blocks)));
    }

    /// Once diodes have met a source, it is known which way they point.
    fn settled(&mut self, mut branch: Branch) -> Branch {
        if let Some(source) = branch.source {
            self.protecting.append(&mut branch.ways[source.way()].diodes);
            branch.ways[1 - source.way()].diodes.clear();
        }
        branch
    }

    /// One for each line.
    pub(crate) fn warnings(mut self) -> Vec<Fault> {
        let (topology, mut lines) = (self.cells.topology, HashSet::new());
        self.harmful.sort_unstable();
        self.harmful.retain(|(part, _)| lines.insert(topology.fault_at(*part, String::new()).span));
        let warning = |&(part, harm): &(u32, Harm)| {
            let turn = if topology.mesh_of(part).is_some() {
                "turn the layer with `flip`"
            } else {
                "swap its nodes"
            };
            let is_cell = self.cells.sizings[part as usize].takes_light || self.receivers.contains(&part);
            let (predicate, cure) = match (harm, self.cells.wiring(part)) {
                (Harm::Shorts, Wiring::Interconnect) => (
                    "lies across lit cells, and shorts them",
                    "a tunnel junction belongs in series".to_owned(),
                ),
                (Harm::Shorts, _) if is_cell => (
                    "is dark, and shorts the lit cells beside it, whose voltage is higher",
                    format!("if it is a bypass diode, {turn}; a weaker string needs a blocking diode"),
                ),
                (Harm::Shorts, _) => (
                    "seems wired backwards: a bypass diode has its anode at the cell's n side, or it shorts the cell",
                    turn.to_owned(),
                ),
                (Harm::Blocks, kind) => (
                    "seems wired backwards: a blocking diode has its anode at the cells' p side, or its cathode \
                     at their n side, or it blocks their current",
                    match kind {
                        Wiring::Cell => format!("{turn}; if it is a cell in the shade, give it `il = 0`"),
                        _ => turn.to_owned(),
                    },
                ),
            };
            topology.fault_at(part, format!("`{}` {predicate}", topology.part_name(part))).help(cure)
        };
        self.harmful.iter().take(MOST_WARNINGS + 1).map(warning).collect()
    }
}
