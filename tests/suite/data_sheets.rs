//! Cells from the four figures of a data sheet.

use mjsim::Run;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::sandbox::Sandbox;
use crate::solving::{assert_close, attempts, iv, warnings};

const SHEET: &str = "voc = 38.3, isc = 9.4, vmp = 31.2, imp = 8.8, cells = 60";

fn cell(kind: &str, keys: &str) -> String {
    format!("elements.cell = {{ type = '{kind}', nodes = ['out', '0'], {keys} }}\n")
}

#[track_caller]
fn assert_figures(run: &Run, figures: [f64; 4], relative: f64) {
    for (name, figure) in ["voc", "isc", "vmp", "imp"].into_iter().zip(figures) {
        assert_close(run.metric(name).unwrap(), figure, relative);
    }
}

#[test]
fn every_possible_sheet_is_passed_through() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut uniform = || f64::from(random.next_u32()) / f64::from(u32::MAX);
    for case in 0..1500 {
        let (voc, isc) = (10f64.powf(4.0 * uniform() - 1.0), 10f64.powf(8.0 * uniform() - 6.0));
        // Two in three lie within a thousandth to a tenth of an end of the range.
        let mut share = |kind: usize| match kind % 3 {
            0 => 0.51 + 0.48 * uniform(),
            1 => 0.5 + 10f64.powf(-1.0 - 2.0 * uniform()),
            _ => 1.0 - 10f64.powf(-1.0 - 2.0 * uniform()),
        };
        let (vmp, imp) = (voc * share(case), isc * share(case / 3));
        let cells = 1.0 + (200.0 * uniform().powi(4)).floor();
        let keys = format!("voc = {voc:e}, isc = {isc:e}, vmp = {vmp:e}, imp = {imp:e}, cells = {cells}");
        println!("{keys}");
        assert_figures(&iv(&cell("datasheet", &keys), "points = 0"), [voc, isc, vmp, imp], 1e-6);
    }
}

#[test]
fn a_sheet_made_from_a_diode_gives_that_diode_back() {
    let rows = "from = -5; to = 40; points = 46";
    let diode = iv(&cell("subcell", "il = 9, i01 = 1e-8, n1 = 72, rs = 0.3, rsh = 400"), rows);
    let [voc, isc, vmp, imp] = ["voc", "isc", "vmp", "imp"].map(|name| diode.metric(name).unwrap());
    let sheet = iv(
        &cell("datasheet", &format!("voc = {voc}, isc = {isc}, vmp = {vmp}, imp = {imp}, cells = 60")),
        rows,
    );
    for (ours, theirs) in sheet.column("current").unwrap().iter().zip(diode.column("current").unwrap()) {
        assert_close(*ours, *theirs, 1e-5);
    }
}

#[test]
fn the_figures_move_by_their_coefficients() {
    let hot =
        |keys: &str| iv(&cell("datasheet", &format!("{SHEET}, temperature = 75, {keys}")), "points = 0");
    assert_figures(&hot("dvoc_dt = '-120 mV/K'"), [32.3, 9.4, 25.2, 8.8], 1e-7);
    assert_figures(
        &hot("dvoc_dt = -0.12, disc_dt = '4 mA/K', dvmp_dt = -0.13, dimp_dt = 1e-3"),
        [32.3, 9.6, 24.7, 8.85],
        1e-7,
    );
    let shares = hot("tc_voc = '-0.3 %/K', tc_isc = '0.05 %/K', tc_pmax = '-0.4 %/K'");
    assert_figures(&shares, [38.3 * 0.85, 9.4 * 1.025, 31.2 * 0.8 / 1.025, 8.8 * 1.025], 1e-7);
}

#[test]
fn in_the_cold_imp_is_held_below_isc() {
    let cold = cell("azur_3g30c", "temperature = -100");
    let run = iv(&cold, "points = 0");
    assert_close(run.metric("imp").unwrap() / run.metric("isc").unwrap(), 0.985, 1e-7);
    assert!(warnings(&cold, "type = 'iv'; port = ['out', '0']")[0].contains("Imp is held"));
}

#[test]
fn the_figures_hold_at_the_rated_concentration() {
    let rated =
        format!("conditions.suns = 500\n{}", cell("datasheet", &format!("{SHEET}, rated_suns = 500")));
    assert_figures(&iv(&rated, "points = 0"), [38.3, 9.4, 31.2, 8.8], 1e-7);
}

#[test]
fn library_cells_have_their_sheets_figures_new_and_aged() {
    let per_area = |voc, jsc: f64, vmp, jmp: f64| [voc, jsc * 30.18e-3, vmp, jmp * 30.18e-3];
    for (name, fluence, figures) in [
        ("azur_3g30c", 0.0, [2.700, 0.5202, 2.411, 0.5044]),
        ("azur_3g30c", 1e15, [2.522, 0.5019, 2.246, 0.4866]),
        // Half way to the first fluence, and half way between two in the logarithm.
        ("azur_3g30c", 1.25e14, [2.658, 0.51935, 2.378, 0.5038]),
        ("azur_3g30c", 5e29f64.sqrt(), [2.543, 0.50795, 2.268, 0.4936]),
        ("azur_4g32c", 0.0, [3.451, 0.4576, 3.025, 0.4335]),
        ("azur_4g32c", 1e16, [2.955, 0.3651, 2.581, 0.3209]),
        ("spectrolab_xtj_prime", 0.0, per_area(2.720, 18.0, 2.406, 17.5)),
        ("spectrolab_xtj_prime", 1e15, per_area(2.720 * 0.87, 18.0 * 0.98, 2.406 * 0.87, 17.5 * 0.97)),
        ("solaero_ztj", 0.0, per_area(2.726, 17.4, 2.41, 16.5)),
        ("solaero_ztj", 3e15, per_area(2.726 * 0.86, 17.4 * 0.89, 2.41 * 0.87, 16.5 * 0.86)),
    ] {
        let t_ref = if name == "azur_4g32c" { 25 } else { 28 };
        assert_figures(
            &iv(&cell(name, &format!("fluence = {fluence:e}, temperature = {t_ref}")), "points = 0"),
            figures,
            1e-7,
        );
    }
    let aged = iv(&cell("azur_3g30c", "fluence = 1e15, temperature = 78, area = 60.36"), "area = 60.36");
    assert_figures(
        &aged,
        [2.522 - 0.335, 2.0 * (0.5019 + 0.019), 2.246 - 0.36, 2.0 * (0.4866 + 0.014)],
        1e-7,
    );
    assert_close(aged.metric("efficiency").unwrap(), 1.886 * 0.5006 / (30.18 * 0.1367), 1e-7);
}

#[test]
fn an_impossible_sheet_is_refused_by_its_figures() {
    for (kind, keys, words) in [
        ("datasheet", "voc = 2.7, isc = 0.52, vmp = 2.8, imp = 0.5", "`vmp` is 2.8 V and `voc` 2.7 V"),
        ("datasheet", "voc = 2.7, isc = 520, vmp = 2.4, imp = 0.5", "`imp` is 0.5 A and `isc` 520 A"),
        ("datasheet", "voc = 2.7, isc = 0.52, vmp = 2.4", "`imp` or `jmp`"),
        ("datasheet", &format!("{SHEET}, temperature = 50"), "`dvoc_dt` or `tc_voc`"),
        ("datasheet", &format!("{SHEET}, tc_voc = -0.3"), "write its unit"),
        ("datasheet", &format!("{SHEET}, fluence = 1e14"), "needs `ageing`"),
        ("azur_3g30c", "fluence = 2e15", "ends at 1e15"),
    ] {
        Sandbox::with(&cell(kind, keys)).refuses("check a.toml", words);
    }
}

#[test]
fn check_shows_the_diode() {
    let shown = Sandbox::with(&cell("datasheet", SHEET)).prints("check a.toml");
    assert!(["i01", "rs", "rsh", "n1"].iter().all(|key| shown.contains(key)), "{shown}");
}

#[test]
fn the_irradiance_of_a_run_does_not_depend_on_the_run_before() {
    let sweep = "type = 'iv'; port = ['out', '0']; aperture = 60.36; sweep = { 'cell[1].rated_irradiance' = [0.1, 0.1367] }";
    let runs = attempts(&cell("azur_3g30c", "series = 2, temperature = 28, fluence = '0 e/cm2'"), sweep);
    assert_close(runs[1].metric("efficiency").unwrap(), 2.411 * 0.5044 / (30.18 * 0.1367), 1e-7);
}

#[test]
fn likely_slips_get_a_warning() {
    for (kind, keys, words) in [
        ("datasheet", &*format!("{SHEET}, tc_isc = 0.015"), "write the unit"),
        ("datasheet", &format!("{SHEET}, rated_irradiance = 0.1"), "give its `area`"),
        ("subcell", "il = 1, voc = 12", "no such Voc"),
    ] {
        assert!(Sandbox::with(&cell(kind, keys)).ends_with(0, "check a.toml").err.contains(words), "{keys}");
    }
}
