//! Names that ngspice takes as names: lower-case ASCII, each unlike the others.

use std::collections::HashSet;

use crate::circuit::Topology;

const LONGEST: usize = 48;

pub(super) struct Names {
    nodes: Vec<String>,
    parts: Vec<String>,
}

impl Names {
    pub(super) fn new(topology: &Topology, reference: u32) -> Self {
        let nodes = distinct((0..topology.node_count as u32).map(|node| topology.node_name(node)));
        let mut nodes: Vec<String> = nodes.into_iter().map(|name| format!("n_{name}")).collect();
        nodes[reference as usize] = "0".into();
        Self { nodes, parts: distinct((0..topology.parts.len() as u32).map(|part| topology.part_name(part))) }
    }

    pub(super) fn node(&self, node: u32) -> &str {
        &self.nodes[node as usize]
    }

    pub(super) fn part(&self, part: u32) -> &str {
        &self.parts[part as usize]
    }

    /// The voltage between two nodes, as the control section writes it.
    pub(super) fn voltage(&self, [plus, minus]: [u32; 2]) -> String {
        match [self.node(plus), self.node(minus)] {
            ["0", "0"] => "0".into(),
            [plus, "0"] => format!("v({plus})"),
            ["0", minus] => format!("(-v({minus}))"),
            [plus, minus] => format!("(v({plus})-v({minus}))"),
        }
    }
}

/// `String[4].cell` becomes `string_4_cell`. Only a name that was taken has two underscores in a row.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken = HashSet::new();
    let plain = |(place, name): (usize, String)| {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let mut plain = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
        plain.truncate(LONGEST);
        if !plain.is_empty() && taken.insert(plain.clone()) { plain } else { format!("{plain}__{place}") }
    };
    names.enumerate().map(plain).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_that_differ_only_in_case_or_script_stay_apart() {
        let names = super::distinct(["A[1].x", "a_1_X", "太", "陽", "$(x)\n#"].map(String::from).into_iter());
        assert_eq!(names, ["a_1_x", "a_1_x__1", "__2", "__3", "x"]);
    }
}
