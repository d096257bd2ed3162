//! Subcells from a Voc or a band gap, and the light of lasers and filtered radiators.

use std::f64::consts::PI;

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, assert_near, attempts, iv};

const CHARGE: f64 = 1.602176634e-19;
const PLANCK: f64 = 6.62607015e-34;
const LIGHT_SPEED: f64 = 299_792_458.0;
const VOLTS_PER_KELVIN: f64 = 1.380649e-23 / CHARGE;
const EV_NM: f64 = 1e9 * PLANCK * LIGHT_SPEED / CHARGE;
const SUN: &str = "conditions.spectrum = 'am1.5g'\n";
const IV: &str = "analyses.iv = { type = 'iv', port = ['out', '0'], area = 1";

fn cell(keys: &str) -> String {
    format!("elements.cell = {{ type = 'subcell', nodes = ['out', '0'], {keys} }}\n")
}

fn metric(netlist: &str, name: &str) -> f64 {
    iv(netlist, "points = 0; area = 1").metric(name).unwrap()
}

fn metric_in(sandbox: &Sandbox, name: &str) -> f64 {
    sandbox.json("run a.toml")["analyses"]["iv"]["runs"][0]["metrics"][name].as_f64().unwrap()
}

/// A black body's photons times q, in A/cm², with each weighted by `weight(eV)`: Simpson's rule between two energies.
fn planck(kelvin: f64, [from, to]: [f64; 2], weight: impl Fn(f64) -> f64) -> f64 {
    let step = (to - from) / 20_000.0;
    let term = |k: usize| {
        let (energy, simpson) =
            (from + k as f64 * step, if k.is_multiple_of(20_000) { 1 } else { 2 + 2 * (k % 2) });
        simpson as f64 * weight(energy) * energy * energy / (energy / (VOLTS_PER_KELVIN * kelvin)).exp_m1()
    };
    2e-4 * PI * CHARGE.powi(4) / (PLANCK.powi(3) * LIGHT_SPEED.powi(2))
        * (0..=20_000).map(term).sum::<f64>()
        * step
        / 3.0
}

#[test]
fn voc_is_met_beside_the_other_terms() {
    for keys in [
        "jl = 0.03",
        "il = 2, i02 = 1e-10, rsh = 50, rs = 0.1, n1 = 1.1",
        "jl = 0.03, area = 4, rsh = 1e3, bishop_a = 0.1",
    ] {
        assert_close(metric(&cell(&format!("voc = 1.03, {keys}")), "voc"), 1.03, 1e-9);
    }
    let bright = metric(&cell("voc = 1.03, jl = 0.03, light = 100"), "voc");
    assert_close(bright, 1.03 + VOLTS_PER_KELVIN * 298.15 * 100f64.ln(), 1e-9);
}

#[test]
fn a_sweep_of_spectra_does_not_solve_voc_anew() {
    let sweep = "type = 'iv'; port = ['out', '0']; sweep = { spectrum = ['am1.5g', 'am0'] }";
    let runs = attempts(&format!("{SUN}{}", cell("voc = 1.03, eg = 1.42, eqe = 0.9")), sweep);
    let gain = runs[1].metric("isc").unwrap() / runs[0].metric("isc").unwrap();
    assert_close(runs[0].metric("voc").unwrap(), 1.03, 1e-9);
    assert_close(runs[1].metric("voc").unwrap(), 1.03 + VOLTS_PER_KELVIN * 298.15 * gain.ln(), 1e-9);
}

#[test]
fn ere_gives_the_emission_of_a_black_body_above_the_gap() {
    for (celsius, ere) in [(25.0, 1.0), (90.0, 0.01)] {
        let kelvin = celsius + 273.15;
        let j01 = planck(kelvin, [1.1, 2.6], |_| 1.0) / ere;
        let voc = metric(&cell(&format!("jl = 0.04, eg = 1.1, ere = {ere}, temperature = {celsius}")), "voc");
        assert_close(voc, VOLTS_PER_KELVIN * kelvin * (0.04 / j01).ln_1p(), 1e-9);
    }
}

#[test]
fn one_and_two_gaps_reach_their_detailed_balance_limits() {
    assert_near(
        metric(&format!("{SUN}{}", cell("eg = 1.337, eqe = 1, ere = 1")), "efficiency"),
        0.338,
        0.0005,
    );
    let results = mjsim::Netlist::load("netlists/two_gaps.toml").unwrap().run("iv").unwrap();
    let best = results.runs().iter().map(|run| run.metric("efficiency").unwrap()).fold(0.0, f64::max);
    assert_near(best, 0.458, 0.002);
}

#[test]
fn each_subcell_passes_what_it_does_not_take() {
    let stack = "conditions.spectrum = { laser = 808, irradiance = '2 W/cm2' }
        elements.low = { type = 'subcell', nodes = ['out', '0'], eg = 1.42, eqe = 0.9, ere = 1, behind = 'mid' }
        elements.mid = { type = 'subcell', nodes = ['b', '0'], eg = 1.42, eqe = 0.5, ere = 1, behind = 'top' }
        elements.top = { type = 'subcell', nodes = ['a', '0'], eg = 1.42, eqe = 0.2, ere = 1, behind = 'wide' }
        elements.wide = { type = 'subcell', nodes = ['c', '0'], eg = 1.9, eqe = 1, ere = 1 }";
    let run = iv(stack, "area = 1");
    assert_close(run.metric("isc").unwrap(), 2.0 * 808.0 / EV_NM * 0.8 * 0.5 * 0.9, 1e-9);
    assert_close(run.metric("efficiency").unwrap(), run.metric("pmax").unwrap() / 2.0, 1e-12);
}

#[test]
fn a_materials_edge_moves_with_its_temperature() {
    // Varshni's law gives GaAs 1.4233 eV at 25 °C and 1.3886 eV at 100 °C, and 885 nm is 1.4010 eV.
    let current = |keys: &str| {
        let netlist = format!(
            "conditions.spectrum = {{ laser = '885 nm', irradiance = 1 }}\n{}",
            cell(&format!("material = 'GaAs', eqe = 1, ere = 1, {keys}"))
        );
        iv(&netlist, "from = 0; to = 0.1; points = 2").column("current").unwrap()[0]
    };
    assert_eq!([current("temperature = 25"), current("temperature = 100, eqe_shift = false")], [0.0; 2]);
    assert_close(current("temperature = 100"), 885.0 / EV_NM, 1e-9);
    let gap = 1.519 - 0.5405e-3 * 373.15 * 373.15 / (373.15 + 204.0);
    let voc = |keys: &str| metric(&cell(&format!("jl = 0.03, ere = 1, temperature = 100, {keys}")), "voc");
    assert_close(voc("material = 'GaAs'"), voc(&format!("eg = {gap}")), 1e-10);
}

#[test]
fn what_a_filter_stops_is_neither_light_nor_heat() {
    let netlist = format!(
        "conditions.spectrum = {{ blackbody = 1400, filter = {{ from = '1.2 um', to = 2500 }} }}\n{}",
        cell("eg = 0.6, eqe = 0.8, ere = 0.01")
    );
    let run = iv(&netlist, "area = 1; subgap_reflectance = 0.9");
    let (above, below) = ([0.6, EV_NM / 1200.0], [EV_NM / 2500.0, 0.6]);
    assert_close(run.metric("isc").unwrap(), planck(1400.0, above, |_| 0.8), 1e-7);
    let absorbed = planck(1400.0, above, |ev| ev) + planck(1400.0, below, |ev| 0.1 * ev);
    assert_close(run.metric("tpv_efficiency").unwrap(), run.metric("pmax").unwrap() / absorbed, 1e-7);
}

#[test]
fn emissivity_filter_and_reflectance_may_be_files() {
    let sandbox = Sandbox::with(&format!(
        "conditions.spectrum = {{ blackbody = 1400, emissivity = 'e.csv', filter = 't.csv' }}\n{}{IV}, subgap_reflectance = 'r.csv' }}",
        cell("eg = 0.6, eqe = 1, ere = 0.01")
    ));
    sandbox.write("e.csv", "Wavelength (um),Emissivity\n1,0.9\n2,0.6\n3,0.3\n");
    sandbox.write("t.csv", "Wavelength (nm),Transmittance (%)\n1000,80\n2000,80\n3000,80\n");
    sandbox.write("r.csv", "Wavelength (nm),Reflectance\n2000,0.8\n3000,0.9\n4000,1\n");
    let share = |ev: f64| 0.8 * (1.2 - 0.3e-3 * EV_NM / ev).clamp(0.3, 0.9);
    assert_close(metric_in(&sandbox, "isc"), planck(1400.0, [0.6, 5.0], share), 1e-6);
    let lost = |ev: f64| ev * share(ev) * (0.4 - 1e-4 * EV_NM / ev).max(0.0);
    let absorbed = planck(1400.0, [0.6, 5.0], |ev| ev * share(ev)) + planck(1400.0, [0.3, 0.6], lost);
    assert_close(metric_in(&sandbox, "tpv_efficiency"), metric_in(&sandbox, "pmax") / absorbed, 1e-6);
}

#[test]
fn noise_beyond_the_edge_of_an_eqe_does_not_set_voc() {
    let voc = |tail: &str| {
        let sandbox = Sandbox::with(&format!("{SUN}{}{IV} }}", cell("eqe = 'q.csv', ere = 1")));
        sandbox.write("q.csv", format!("Wavelength (nm),EQE\n400,0.9\n600,0.9\n860,0.9\n880,0\n{tail}"));
        metric_in(&sandbox, "voc")
    };
    assert_near(voc("1000,0.0004\n1100,0.0002\n1200,0.0003\n"), voc(""), 1e-4);
}

#[test]
fn keys_that_contradict_each_other_are_refused() {
    let other = "elements.top = { type = 'subcell', nodes = ['out', '0'], eg = 1.9, eqe = 1, ere = 1, behind = 'cell' }";
    for (keys, rest, words) in [
        ("jl = 0.03, voc = 1, i01 = 1e-19", "", "`voc`"),
        ("jl = 0.03, ere = 1", "", "needs `eg`"),
        ("jl = 0.03, ere = 1, eg = 1.4, n1 = 2", "", "`n1` = 1"),
        ("jl = 0.03, voc = 1, rsh = 10", "", "hold Voc to 0.3 V"),
        ("voc = 1", "", "needs a photocurrent"),
        ("jl = 0.03, voc = 1, material = 'GaAs', deg_dt = -4e-4", "", "`deg_dt`"),
        ("eg = 1.4, eqe = 1, ere = 1, behind = 'tpo'", other, "`top`"),
        ("eg = 1.4, eqe = 1, ere = 1, behind = 'top'", other, "behind"),
    ] {
        Sandbox::with(&format!("{SUN}{}{rest}", cell(keys))).refuses("check a.toml", words);
    }
}

fn filtered(file: &str) -> Sandbox {
    let sandbox = Sandbox::with(&format!(
        "conditions.spectrum = {{ blackbody = 1400, filter = 't.csv' }}\n{}{IV} }}",
        cell("eg = 0.6, eqe = 1, ere = 0.01")
    ));
    sandbox.write("t.csv", file);
    sandbox
}

#[test]
fn a_filter_is_read_in_the_terms_of_its_headings() {
    let expected =
        planck(1400.0, [0.6, 5.0], |ev| 0.1 + 0.8 * ((2000.0 - EV_NM / ev) / 750.0).clamp(0.0, 1.0));
    for file in [
        "Wavenumber (cm-1),%T\n400,10\n5000,10\n8000,90\n",
        "[1/cm],T\n2500,0.1\n5000,0.1\n8000,0.9\n",
        "nm,OD\n1250,0.04575749056\n2000,1\n2500,1\n",
        "nm,T (C),Transmission (%)\n1250,25,90\n2000,26,10\n2500,25,10\n",
    ] {
        assert_close(metric_in(&filtered(file), "isc"), expected, 1e-6);
    }
    for heading in ["R (%)", "Reflectance", "Emissivity"] {
        filtered(&format!("nm,{heading}\n1250,0.1\n2000,0.9\n2500,0.9\n"))
            .refuses("check a.toml", "no transmittance");
    }
}

#[test]
fn an_eqe_that_ends_on_a_floor_of_noise_gets_a_warning() {
    for (floor, is_warned) in [(0.002, true), (0.0, false)] {
        let sandbox = Sandbox::with(&format!("{SUN}{}{IV} }}", cell("eqe = 'q.csv', ere = 1")));
        let row = |nm: u32| {
            format!("{nm},{}\n", floor + 0.9 / (1.0 + ((1.42 - EV_NM / f64::from(nm)) / 0.008).exp()))
        };
        sandbox.write("q.csv", format!("nm,EQE\n{}", String::from_iter((350..1200).step_by(5).map(row))));
        assert_eq!(sandbox.ends_with(0, "check a.toml").err.contains("never falls"), is_warned);
    }
}

#[test]
fn a_source_takes_no_key_of_another() {
    for (source, words) in [
        ("laser = 808, irradiance = 1, view_factor = 0.5", "a laser has no"),
        ("laser = 980, irradiance = 1, blackbody = 1400", "follows from its temperature"),
        ("blackbody = 1400, filter = { from = 1.2 }", "1.2 um"),
    ] {
        Sandbox::with(&format!(
            "conditions.spectrum = {{ {source} }}\n{}",
            cell("eg = 0.6, eqe = 1, ere = 1")
        ))
        .refuses("check a.toml", words);
    }
}

#[test]
fn a_set_spectrum_does_not_solve_voc_anew() {
    let netlist = format!(
        "conditions.spectrum = {{ laser = 808, irradiance = 1 }}\nset = {{ 'spectrum.irradiance' = 10 }}\n{}",
        cell("eg = 1.4, eqe = 1, voc = 1.1")
    );
    assert_close(metric(&netlist, "voc"), 1.1 + VOLTS_PER_KELVIN * 298.15 * 10f64.ln(), 1e-9);
}

#[test]
fn a_probed_value_follows_a_stepped_source() {
    let netlist = format!(
        "conditions.spectrum = {{ laser = 808, irradiance = 1 }}\n{}",
        cell("eg = 1.4, eqe = 1, ere = 1")
    );
    let run = attempts(
        &netlist,
        "type = 'dc'; vary = 'spectrum.irradiance'; values = [1, 10]; probes = ['value(cell.jl)']",
    )
    .remove(0);
    assert_close(run.column("value(cell.jl)").unwrap()[1], 10.0 * 808.0 / EV_NM, 1e-9);
}

#[test]
fn a_spectrum_in_use_wins_over_a_sheets_irradiance() {
    let beside = "elements.other = { type = 'azur_3g30c', nodes = ['a', '0'] }";
    assert_near(
        metric(&format!("{SUN}{}{beside}", cell("eg = 1.337, eqe = 1, ere = 1")), "efficiency"),
        0.338,
        0.0005,
    );
}
