//! The parts of a random circuit, each with its netlist keys and its law written out anew.

use crate::synthetic::Dice;

/// k/q.
const VOLTS_PER_KELVIN: f64 = 1.380_649e-23 / 1.602_176_634e-19;
const T_REF: f64 = 298.15;

#[derive(Clone, Debug)]
pub struct Part {
    pub kind: &'static str,
    pub nodes: [usize; 2],
    pub values: Vec<(&'static str, f64)>,
    /// The place of the subcell that lights this one, and the fraction.
    pub coupling: Option<(usize, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub suns: f64,
    pub celsius: f64,
}

impl Part {
    fn new(kind: &'static str, values: Vec<(&'static str, f64)>) -> Self {
        Self { kind, nodes: [0; 2], values, coupling: None }
    }

    pub fn resistor(ohms: f64) -> Self {
        Self::new("resistor", vec![("r", ohms)])
    }

    /// Per area, so that it serves in a mesh too.
    pub fn subcell(dice: &mut Dice, eg: f64) -> Self {
        let activation = eg / (VOLTS_PER_KELVIN * T_REF);
        let j01 = dice.log_uniform(1e2, 1e6) * (-activation).exp();
        let mut values = vec![("jl", dice.uniform(0.01, 0.02)), ("j01", j01), ("eg", eg)];
        if chance(dice, 0.6) {
            values.push(("j02", dice.log_uniform(0.1, 100.0) * (-0.5 * activation).exp()));
        }
        if chance(dice, 0.2) {
            values.push(("n1", dice.uniform(1.0, 1.6)));
        }
        let avalanche = chance(dice, 0.15);
        // With no series resistance, a voltage can lie beyond the avalanche's pole, where there is no solution.
        if avalanche || chance(dice, 0.7) {
            let most = if chance(dice, 0.05) { 1e3 } else { 0.3 };
            values.push(("rs_area", dice.log_uniform(1e-6, most)));
        }
        if avalanche || chance(dice, 0.65) {
            values.push(("rsh_area", dice.log_uniform(10.0, 1e12)));
        }
        if avalanche {
            let (a, vbr) = (dice.log_uniform(1e-4, 0.1), dice.uniform(-15.0, -2.0));
            values.extend([("bishop_a", a), ("bishop_vbr", vbr), ("bishop_m", dice.uniform(2.0, 4.0))]);
        } else if chance(dice, 0.15) {
            values.extend([("jb", dice.log_uniform(1e-12, 1e-3)), ("b", dice.uniform(0.15, 0.6))]);
        }
        Self::new("subcell", values)
    }

    pub fn tunnel(dice: &mut Dice, jp: f64) -> Self {
        let (vp, vf) = (dice.uniform(0.05, 0.2), dice.uniform(0.7, 1.2));
        let js = jp * (-vf / (VOLTS_PER_KELVIN * T_REF)).exp();
        let jv = jp / dice.uniform(8.0, 40.0);
        let mut values =
            vec![("jp", jp), ("vp", vp), ("jv", jv), ("vv", 0.7 * vf), ("js", js), ("eg", vf + 0.3)];
        if chance(dice, 0.3) {
            values.push(("rs_area", dice.log_uniform(1e-3, 1.0) / jp));
        }
        Self::new("tunnel", values)
    }

    pub fn bypass(dice: &mut Dice) -> Self {
        let mut values =
            vec![("richardson", 80.0), ("barrier", dice.uniform(0.55, 0.9)), ("n", dice.uniform(1.0, 1.3))];
        if chance(dice, 0.8) {
            values.push(("rs_area", dice.log_uniform(1e-4, 0.1)));
        }
        if chance(dice, 0.5) {
            values.push(("rsh_area", dice.log_uniform(1e4, 1e12)));
        }
        Self::new("schottky", values)
    }

    pub fn get(&self, key: &str) -> Option<f64> {
        self.values.iter().find(|value| value.0 == key).map(|value| value.1)
    }

    pub fn keys(&self) -> String {
        let values = self.values.iter().map(|(key, value)| format!(", {key} = {value:e}"));
        format!("type = \"{}\"{}", self.kind, values.collect::<String>())
    }

    /// Its area is 1 cm².
    pub fn rs(&self) -> f64 {
        self.get("rs_area").unwrap_or(0.0)
    }

    pub fn terminal_shunt(&self) -> f64 {
        self.get("rsh_area").filter(|_| self.kind == "schottky").map_or(0.0, f64::recip)
    }

    fn diode(&self, key: &str, n: f64, u: f64, celsius: f64) -> f64 {
        let (kelvin, eg) = (celsius + 273.15, self.get("eg").unwrap_or(0.0));
        let warming = 3.0 * (kelvin / T_REF).ln() + eg / VOLTS_PER_KELVIN * (1.0 / T_REF - 1.0 / kelvin);
        self.get(key)
            .map_or(0.0, |j0| j0 * (warming / n).exp() * (u / (n * VOLTS_PER_KELVIN * kelvin)).exp_m1())
    }

    pub fn emission(&self, u: f64, celsius: f64) -> f64 {
        self.diode("j01", self.get("n1").unwrap_or(1.0), u, celsius)
    }

    /// The current at the junction voltage `u`, without coupled light.
    pub fn current(&self, u: f64, Conditions { suns, celsius }: Conditions) -> f64 {
        let value = |key| self.get(key).unwrap_or(0.0);
        match self.kind {
            "resistor" => u / value("r"),
            "schottky" => {
                let kelvin = celsius + 273.15;
                let vt = VOLTS_PER_KELVIN * kelvin;
                value("richardson")
                    * kelvin
                    * kelvin
                    * (-value("barrier") / vt).exp()
                    * (u / (value("n") * vt)).exp_m1()
            }
            "tunnel" => {
                let x = u / value("vp");
                value("jp") * x * (1.0 - x).exp()
                    + value("jv") * (-5.0 * value("vv")).exp() * (5.0 * u).exp_m1()
                    + self.diode("js", 1.0, u, celsius)
            }
            _ => {
                let gain = self
                    .get("bishop_a")
                    .map_or(0.0, |a| a * (1.0 - u / value("bishop_vbr")).max(0.0).powf(-value("bishop_m")));
                let breakdown = self.get("b").map_or(0.0, |b| value("jb") * (-u / b).exp_m1());
                self.emission(u, celsius) + self.diode("j02", 2.0, u, celsius) - breakdown
                    + self.get("rsh_area").map_or(0.0, |rsh| u / rsh * (1.0 + gain))
                    - value("jl") * suns * self.get("light").unwrap_or(1.0)
            }
        }
    }
}

pub fn chance(dice: &mut Dice, probability: f64) -> bool {
    dice.uniform(0.0, 1.0) < probability
}

/// From `least` to `most`, both included.
pub fn count(dice: &mut Dice, least: usize, most: usize) -> usize {
    dice.uniform(least as f64, most as f64 + 1.0) as usize
}
