//! The junctions that follow their temperature in closed form, eight at a time.

use super::Network;
use super::ids::{LANES, Lane};
use super::packs::{Lanes, Pack};
use crate::devices::{Arrhenius, Warming};
use crate::math::index::Per;
use crate::math::simd::{Kernel, dispatch, exp_and_expm1, one_pack_at_a_time};

#[derive(Clone, Debug, Default)]
pub(in crate::solver) struct WarmPacks(Vec<WarmPack>);

#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
struct WarmPack {
    terms: [WarmTerms; 3],
    photocurrent: [Lanes; 2],
    /// 1/T, as of the latest temperatures.
    inverse: Lanes,
    bodies: [u32; LANES],
    is_used: [bool; LANES],
    /// Whether each term changes in any lane.
    changes: [bool; 3],
    index: usize,
}

#[derive(Clone, Debug, Default)]
struct WarmTerms {
    amplitude: Lanes,
    power: Lanes,
    activation: Lanes,
    rate: Lanes,
    rate_per_y: Lanes,
}

impl WarmPacks {
    /// The lanes come in ascending order.
    pub fn add(&mut self, lane: Lane, body: u32, form: &Arrhenius) {
        if self.0.last().is_none_or(|last| last.index != lane.pack()) {
            self.0.push(WarmPack { index: lane.pack(), ..WarmPack::default() });
        }
        let (Some(pack), l) = (self.0.last_mut(), lane.slot()) else { return };
        for (k, (terms, term)) in pack.terms.iter_mut().zip(&form.terms).enumerate() {
            (terms.amplitude[l], terms.rate[l]) = (term.at_reference.amplitude, term.at_reference.rate);
            (terms.power[l], terms.activation[l], terms.rate_per_y[l]) =
                (term.power, term.activation, term.rate_per_y);
            pack.changes[k] |= [term.power, term.activation, term.rate_per_y] != [0.0; 3];
        }
        [pack.photocurrent[0][l], pack.photocurrent[1][l]] = form.photocurrent;
        (pack.bodies[l], pack.is_used[l]) = (body, true);
    }

    /// Puts those junctions of the network at the temperatures of their bodies.
    pub fn load(&mut self, network: &mut Network, bodies: &[Warming]) {
        dispatch(Load { warm: &mut self.0, packs: network.junctions.packs_mut(), bodies });
    }

    /// After `load`: how their currents change per kelvin, and how those of their first two terms do.
    pub fn differentiate(
        &self,
        network: &Network,
        u: &Per<Lane, f64>,
        level: f64,
        changes: &mut Per<Lane, [f64; 2]>,
    ) {
        let (packs, u, changes) = (network.junctions.packs(), u.as_chunks().0, changes.as_chunks_mut().0);
        dispatch(Differentiate { warm: &self.0, packs, u, level, changes });
    }
}

struct Load<'a> {
    warm: &'a mut [WarmPack],
    packs: &'a mut [Pack],
    bodies: &'a [Warming],
}

impl Kernel for Load<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        for warm in self.warm {
            one_pack_at_a_time();
            let (pack, [mut x, mut y, mut kelvin]) = (&mut self.packs[warm.index], [[0.0; LANES]; 3]);
            for l in 0..LANES {
                let at = &self.bodies[warm.bodies[l] as usize];
                (x[l], y[l], kelvin[l], warm.inverse[l]) = (at.x, at.y, at.kelvin, at.inverse);
            }
            let keep = |old: &mut Lanes, new: Lanes| {
                *old = std::array::from_fn(|l| if warm.is_used[l] { new[l] } else { old[l] });
            };
            let mut steepness = pack.inverse_peak_voltage.map(|inverse| 2.0 * inverse);
            for (k, (own, term)) in warm.terms.iter().zip(&mut pack.terms).enumerate() {
                if warm.changes[k] {
                    let (mut amplitude, mut rate) = ([0.0; LANES], [0.0; LANES]);
                    for l in 0..LANES {
                        amplitude[l] = own.amplitude[l]
                            * exp_and_expm1(own.power[l] * x[l] + own.activation[l] * y[l]).0;
                        rate[l] = own.rate[l] + own.rate_per_y[l] * y[l];
                    }
                    keep(&mut term.amplitude, amplitude);
                    keep(&mut term.rate, rate);
                }
                steepness = std::array::from_fn(|l| steepness[l].max(term.rate[l].abs()));
            }
            pack.steepness = steepness;
            keep(
                &mut pack.photocurrent,
                std::array::from_fn(|l| warm.photocurrent[0][l] + warm.photocurrent[1][l] * kelvin[l]),
            );
        }
    }
}

struct Differentiate<'a> {
    warm: &'a [WarmPack],
    packs: &'a [Pack],
    u: &'a [Lanes],
    level: f64,
    changes: &'a mut [[[f64; 2]; LANES]],
}

impl Kernel for Differentiate<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self) {
        for warm in self.warm {
            one_pack_at_a_time();
            let (pack, u) = (&self.packs[warm.index], &self.u[warm.index]);
            let (mut all, mut diodes) = ([0.0; LANES], [0.0; LANES]);
            for (k, (own, term)) in warm.terms.iter().zip(&pack.terms).enumerate() {
                if warm.changes[k] {
                    for l in 0..LANES {
                        let ((exp, expm1), inverse) = (exp_and_expm1(term.rate[l] * u[l]), warm.inverse[l]);
                        let of_amplitude = (own.power[l] + own.activation[l] * inverse) * expm1;
                        all[l] += term.amplitude[l]
                            * inverse
                            * (of_amplitude + own.rate_per_y[l] * inverse * u[l] * exp);
                    }
                }
                if k == 1 {
                    diodes = all;
                }
            }
            self.changes[warm.index] =
                std::array::from_fn(|l| [all[l] - self.level * warm.photocurrent[1][l], diodes[l]]);
        }
    }
}
